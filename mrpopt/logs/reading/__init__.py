"""File → outages. `read.py` is the way in, and tells the steps.

Headers propose a reading. Values rule readings out, or choose among those that headers support.
"""
