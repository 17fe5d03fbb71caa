"""The search for workshops: for each crew that is tried, the spares of all kinds at once."""
