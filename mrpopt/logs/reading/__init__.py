"""File → outages. `read.py` is the way in, and tells the steps.

Values decide what a column can be. The words of its header only rank what is left.
"""
