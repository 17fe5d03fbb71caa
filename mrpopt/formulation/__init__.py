"""The Pyomo model, its solvers and its export."""
