"""From a file to a history of outages. `read.py` is the entry point, and lists the steps."""
