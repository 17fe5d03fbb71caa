"""Read a log file into a history of outages. `read.py` is the entry point."""
