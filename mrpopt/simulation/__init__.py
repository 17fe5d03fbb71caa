"""Discrete-event simulation of a model's rules. It shares no code with the exact methods."""
