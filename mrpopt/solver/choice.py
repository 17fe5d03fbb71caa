"""Which method solves a system. Each is tried only on the options that it declares."""

from typing import Literal

from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.model.options import states_own_rules
from mrpopt.model.rules import SUPPORTED, during, rules_of
from mrpopt.solver.elimination import built_in
from mrpopt.solver.elimination.truncation import top_level
from mrpopt.solver.product_form import network as product_form

Solver = Literal["chain", "product form", "simulation"]


def has_one_chain(system: System) -> bool:
    """Whether a system is one fleet with a counted crew, which its Markov chain solves."""
    return set(model_of(system).features) <= {*SUPPORTED, "model"} - {AMPLE}


def solver_for(system: System) -> Solver:
    """The first that applies. The simulation in its turn refuses what it does not declare."""
    if set(model_of(fleet := model_of(system).unnamed.system).features) <= {*SUPPORTED, "model"}:
        return "simulation" if _is_too_large(fleet) else "chain"
    return "product form" if product_form.holds(system) else "simulation"


def _is_too_large(fleet: System) -> bool:
    """Whether the chain of a built-in model is beyond the limits of the elimination."""
    if states_own_rules(fleet) or built_in.takes_recursion(f := rules_of(fleet)):
        return False
    parts = [during(f, condition) for condition in fleet.conditions] or [f]
    return not all(built_in.can_eliminate(part, top_level(part)) for part in parts)


def refuse_too_large(system: System) -> None:
    """For a search that keeps to exact methods."""
    if has_one_chain(system) and _is_too_large(system):
        raise built_in.too_large(rules_of(system), "too many states to solve")
