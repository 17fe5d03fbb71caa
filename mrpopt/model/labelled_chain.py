"""A chain with named states and its rates as formulas, for balance equations and diagrams."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from mrpopt.model.fields import MAX_RATE, MIN_RATE
from mrpopt.model.fleet import System
from mrpopt.model.symbols import Terms, fields_in, terms_of
from mrpopt.model.tracing import trace


class LabelledChain(NamedTuple):
    """The states of a chain, and the rates between them.

    Attributes:
        failed: for each state, as `generator` names it, the number of machines down.
        labels: the names of the parts of a state.
        rates: the total rate from each state to each other one.
        as_numbers: the fields that appear as numbers, because the chain's code passes them to a
            function such as `math.exp`.
        compared: the fields on whose values the chain's code branches, as in `min(rate, 3)`.
    """

    failed: Mapping[Hashable, int]
    labels: tuple[str, ...]
    rates: Mapping[tuple[Hashable, Hashable], Terms]
    as_numbers: Sequence[str] = ()
    compared: Sequence[str] = ()


def symbolic_chain(system: System) -> LabelledChain:
    """Trace the states that a built-in model or a user's chain can reach, without conditions."""
    traced = trace(system)
    states, labels = traced.public_states()
    rates: dict[tuple[Hashable, Hashable], Any] = {}
    for origin, target, rate in traced.arcs():
        arc = states[origin], states[target]
        rates[arc] = rates.get(arc, 0) + rate
    failed = dict(zip(states, traced.space.counts[:, 0].astype(int).tolist(), strict=True))
    lost = [name for name in traced.assumptions.conversions if getattr(system, name) != 1]
    positive = dict.fromkeys(traced.symbols, (MIN_RATE, MAX_RATE))
    varying = (x for x in traced.assumptions.comparisons if not x.holds_throughout(positive))
    compared = {name for comparison in varying for name in fields_in(comparison.difference)}
    formulas = {arc: terms_of(x) for arc, x in rates.items()}
    return LabelledChain(failed, labels, formulas, lost, sorted(compared))
