"""Derivatives, by solving a system with a tiny imaginary part on one of its fields."""

import dataclasses
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from mrpopt._checks import invalid
from mrpopt.errors import InputError
from mrpopt.markov.graph import Graph
from mrpopt.model.chain import Chain, Counts
from mrpopt.model.during import factors_of, steady_parts
from mrpopt.model.exploration import Visit, explore
from mrpopt.model.fleet import System, numeric_fields
from mrpopt.model.rules import SYMBOLS, Rules, rules_of
from mrpopt.solver import long_run, own_chain
from mrpopt.solver.sums import VALUES

_STEP = 1e-20  # of the field: its square is lost to rounding
_BOTH_SIDES, _ONE_SIDE = 1e-5, 1e-7  # of the field: these balance rounding against curvature


def continuous_fields(system: System) -> list[str]:
    if not isinstance(system, Chain):
        return list(SYMBOLS)
    return [name for name, kind in numeric_fields(type(system)).items() if kind is float]


def slopes_of(system: System, name: str) -> dict[str, float]:
    """The derivative of each of the `VALUES` by a continuous field."""
    step = _STEP * _scale(system, name)
    if isinstance(system, Chain):
        parts = [
            long_run.of_chain(part, _stepped_graph(part, name, step * factors_of(x).get(name, 1)))
            for x, part in steady_parts(system)
        ]
        values = long_run.over_conditions(system, parts).values
    else:
        values = long_run.of_rules(_stepped_rules(system, name, step), system).values
    return {value: float(x.imag) / step for value, x in zip(VALUES, values, strict=True)}


def _scale(system: System, name: str) -> float:
    """The size of a field, or of one like it if it is 0."""
    usual = min(system.failure_rate, system.repair_rate) if name.endswith("rate") else 1.0
    return abs(getattr(system, name) or usual)


def _stepped_rules(system: System, name: str, step: float) -> Rules:
    fields: list[Any] = list(rules_of(system))
    fields[-len(SYMBOLS) :] = map(complex, fields[-len(SYMBOLS) :])
    fields[Rules._fields.index(SYMBOLS[name])] += step * 1j
    f = Rules(*fields)
    if f.breakdown and not f.recovery:
        raise invalid("rate", name, "its derivative needs a repairer_recovery_rate, so give one")
    if f.cv != 1 and (f.breakdown or f.vacation_repair):
        remedy = "repair_cv does not go with repairs that are interrupted, so it has no derivative"
        raise invalid("rate", name, remedy)
    return f


def _stepped_graph(chain: Chain, name: str, step: float) -> Graph:
    """A chain whose rates and counts have their slopes, times `step`, as imaginary parts.

    Its methods may do anything with a field, so they are given real numbers on either side of it.
    """
    here = explore(chain)
    low, high, width = _either_side(chain, name, here)
    found = {}
    for state, visit in (low | high | here).items():
        below, above = low.get(state, visit), high.get(state, visit)
        rates = {
            to: complex(
                visit.rates.get(to, 0),
                (above.rates.get(to, 0) - below.rates.get(to, 0)) / width * step,
            )
            for to in below.rates | above.rates | visit.rates
        }
        sides = map(dataclasses.astuple, (visit.counts, below.counts, above.counts))
        counts = [complex(x, (b - a) / width * step) for x, a, b in zip(*sides, strict=True)]
        found[state] = Visit(Counts(*counts), rates)  # type: ignore[arg-type]
    lam = complex(chain.failure_rate, step if name == "failure_rate" else 0)
    alpha = complex(chain.standby_failure_rate, step if name == "standby_failure_rate" else 0)
    return own_chain.as_graph(found, lam, alpha)


Explored = dict[Hashable, Visit]


def _either_side(chain: Chain, name: str, here: Explored) -> tuple[Explored, Explored, float]:
    """The chain with the field a little lower and a little higher, as far as it may go."""
    value, scale = getattr(chain, name) or 0.0, _scale(chain, name)

    def at(x: float) -> Explored:
        return here if x == value else explore(chain.replace(**{name: x}))

    for down, up in ((_BOTH_SIDES, _BOTH_SIDES), (0, _ONE_SIDE), (_ONE_SIDE, 0)):
        low, high = value - down * scale, value + up * scale
        with suppress(InputError):
            return at(low), at(high), high - low
    return here, here, 1.0  # the chain takes no other value, as for an option that it never reads
