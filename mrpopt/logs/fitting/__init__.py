"""Fit a model to the outages of a log, and check it against them. Start with `fit.py`."""
