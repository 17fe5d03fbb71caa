"""Failure logs: `reading` turns a file into outages, and `fitting` turns outages into a model."""
