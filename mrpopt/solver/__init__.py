"""The solver layer, which computes the measures of a system."""
