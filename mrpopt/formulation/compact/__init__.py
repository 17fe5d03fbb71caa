"""The compact formulation, for built-in models whose state is only a phase and a number down."""
