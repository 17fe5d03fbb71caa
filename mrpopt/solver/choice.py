"""Which method solves a system. Each is tried only on the options that it declares."""

from typing import Literal

from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, options_of
from mrpopt.model.kinds import as_one_fleet
from mrpopt.model.rules import SUPPORTED
from mrpopt.solver import product_form

Solver = Literal["chain", "product form", "simulation"]


def has_one_chain(system: System) -> bool:
    """Whether a system is one fleet with a counted crew, which its Markov chain solves."""
    return set(options_of(system)) <= {*SUPPORTED, "model"} - {AMPLE}


def solver_for(system: System) -> Solver:
    """The first that applies. The simulation in its turn refuses what it does not declare."""
    if set(options_of(as_one_fleet(system))) <= {*SUPPORTED, "model"}:
        return "chain"
    return "product form" if product_form.holds(system) else "simulation"
