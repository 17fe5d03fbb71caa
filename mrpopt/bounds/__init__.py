"""Boxes of designs, the bounds on them, and the tree that prunes them."""
