"""The rules of a fleet acted out, with no code from the solver."""
