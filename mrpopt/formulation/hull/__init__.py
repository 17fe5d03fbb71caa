"""The formulation for any chain: the convex hull of a block of probabilities for each choice."""
