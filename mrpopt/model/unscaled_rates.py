"""The rates of a user's chain that a failure factor or a repair factor does not reach.

The factors multiply only the built-in rates. A chain's own rates, such as that of a second
repairer, stay as they are, so a stress case may be milder than its author meant.
"""

import numpy as np

from mrpopt.model.chain import REPAIR, Chain
from mrpopt.model.fleet import FIELDS, System
from mrpopt.model.symbols import fields_in, terms_of
from mrpopt.model.tracing import trace


def unscaled_rates(system: System) -> dict[str, list[str]]:
    """Return the failure rates that "failure_factor" misses, and likewise for "repair_factor".

    A failure is a move that takes machines down. A repair is a move that the chain calls "repair",
    or if it names none, a move that brings machines back. A built-in model has no such rates.
    """
    if not isinstance(system, Chain):
        return {}
    traced = trace(system)
    space = traced.space
    failed = space.counts[:, 0]
    rise = failed[space.targets] - failed[space.origins[space.arcs]]
    moves = {
        "failure_factor": space.arcs[rise > 0],
        "repair_factor": space.events.get(REPAIR, space.arcs[rise < 0]),
    }
    unscaled = {}
    for factor, numbers in moves.items():
        scaled = {name for name, about in FIELDS.items() if about.scaled_by == factor}
        terms = {term for move in np.unique(numbers) for term, _ in terms_of(traced.rates[move])}
        missed = [
            fields for term in terms if scaled.isdisjoint(fields := {*fields_in(((term, 1),))})
        ]
        names = {name for fields in missed for name in _rates_among(fields)}
        unscaled[factor] = [name for name in traced.symbols if name in names]
    return unscaled


def _rates_among(fields: set[str]) -> set[str]:
    """Return the rates and times among a term's fields, leaving out any probabilities."""
    return {name for name in fields if name.endswith(("rate", "time"))} or fields
