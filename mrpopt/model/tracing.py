"""A chain explored once with symbols in place of some fields, which gives each rate as a formula.

One trace serves solves at other rates, exact derivatives, the bounds, the Pyomo model and the
balance equations. A built-in model is traced through `FleetChain`.
"""

import dataclasses
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import TooLargeError
from mrpopt.model.chain import Chain, Counts
from mrpopt.model.chain_checks import MAX_MOVE_RATE, MIN_MOVE_RATE, Move, checked_moves
from mrpopt.model.exploration import Exploration, StateSpace, explore
from mrpopt.model.fleet import System, numeric_fields
from mrpopt.model.fleet_chain import FleetChain, as_chain
from mrpopt.model.reads import Omitted, watched
from mrpopt.model.symbols import (
    Assumptions,
    Expression,
    Monomial,
    monomial_at,
    plain_value,
    terms_of,
)

_MAX_KEPT_STATES = 500_000  # in all the traces of one search


class Coefficients(NamedTuple):
    """A trace's formulas as tables, with a column for each of the `monomials`. Column 0 is 1.

    Attributes:
        rates: a row for each move.
        extra: for each extra count, a row for each state.
        failure_rate: a single row, for the chain's field of that name.
    """

    monomials: list[Monomial]
    rates: Array
    extra: dict[str, Array]
    failure_rate: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """The states of a chain, and its rates as formulas in the traced fields.

    Attributes:
        chain: what was traced.
        symbols: the `Expression` that stood for each traced field.
        space: the states, the moves and the counts, at the chain's own values.
        rates: the rate of each move: an `Expression`, or a number if it reads no traced field.
        extra: likewise, the extra counts of each state.
        assumptions: what must stay true for the formulas to hold at other values.
    """

    chain: Chain
    symbols: Mapping[str, Expression]
    space: StateSpace
    rates: Sequence[Any]
    extra: Sequence[Mapping[str, Any]]
    assumptions: Assumptions

    def arcs(self) -> Iterator[tuple[int, int, Any]]:
        """Yield the origin, the target and the rate of each move that leads to another state."""
        for move, target in zip(self.space.arcs.tolist(), self.space.targets.tolist(), strict=True):
            yield int(self.space.origins[move]), target, self.rates[move]

    def public_states(self) -> tuple[list[Hashable], tuple[str, ...]]:
        """Return the states as `generator` names them, and the names of their parts."""
        if isinstance(self.chain, FleetChain):
            return self.chain.public_states(self.space.states)
        return self.space.states, ("state",)

    @cached_property
    def coefficients(self) -> Coefficients:
        names = list(self.space.extra)
        numbers = [
            *self.rates,
            *(counts.get(name, 0) for name in names for counts in self.extra),
            self.symbols.get("failure_rate", self.chain.failure_rate),
        ]
        places: dict[Monomial, int] = {(): 0}
        entries = [
            (row, places.setdefault(monomial, len(places)), coefficient)
            for row, number in enumerate(numbers)
            for monomial, coefficient in terms_of(number)
        ]
        rows, columns, values = zip(*entries, strict=True)
        table = np.zeros((len(numbers), len(places)))
        table[rows, columns] = values
        rates, extra = np.split(table[:-1], [len(self.rates)])
        by_name = extra.reshape(len(names), len(self.extra), len(places))
        return Coefficients(list(places), rates, dict(zip(names, by_name, strict=True)), table[-1])

    def at(self, values: Mapping[str, Any]) -> tuple[StateSpace, Array]:
        """Return what `explore` would at other values of the traced fields, which may be complex.

        The caller must check that the `assumptions` hold there.
        """
        tables = self.coefficients
        monomials = np.array([monomial_at(monomial, values) for monomial in tables.monomials])
        extra = {name: table @ monomials for name, table in tables.extra.items()}
        return self.space._replace(extra=extra), tables.rates @ monomials


def trace(
    system: System, fields: Collection[str] | None = None, scales: Mapping[str, float] = {}
) -> Trace:
    """Explore a user's chain or a built-in model with symbols for some fields.

    Args:
        system: its conditions are ignored.
        fields: by default every continuous field. One that is 0 or unset stays as it is.
        scales: a field listed here stands for its symbol times this factor, as in a stress case.
    """
    chain = as_chain(system)
    if fields is None:
        fields = [name for name, kind in numeric_fields(type(chain)).items() if kind is float]
    values = {name: getattr(chain, name) for name in fields}
    values = {name: x for name, x in values.items() if x and not isinstance(x, Omitted)}
    try:
        return _Tracer(chain, values, scales).finished()
    except TooLargeError:
        raise
    except Exception as error:  # Some code, such as a compiled function, takes only real floats.
        found = _Tracer(chain, {}, {}).finished()
        operation = f"code that needs a plain number ({type(error).__name__})"
        found.assumptions.conversions.update(dict.fromkeys(values, operation))
        return found


class _Tracer(Exploration):
    """An exploration that passes plain values on to the checks, and keeps the formulas."""

    def __init__(
        self, chain: Chain, values: Mapping[str, float], scales: Mapping[str, float]
    ) -> None:
        self._assumptions = Assumptions()
        self._symbols = {
            name: Expression.of_field(name, value, self._assumptions, scales.get(name, 1.0))
            for name, value in values.items()
        }
        self._rates: list[Any] = []
        self._extra: list[Mapping[str, Any]] = []
        super().__init__(chain, watched(chain, self._symbols))

    def moves_of(self, state: Hashable) -> list[Move]:
        return checked_moves(self._copy, state, self._rates)

    def counts_of(self, state: Hashable) -> Counts:
        counts = self._copy.counts(state)
        self._extra.append(counts.extra or {})
        if Expression in map(type, vars(counts).values()):
            traced = {k: x for k, x in vars(counts).items() if type(x) is Expression}
            numbers: Any = {k: x.as_number(f"the count {k}") for k, x in traced.items()}
            counts = dataclasses.replace(counts, **numbers)
        if counts.extra and Expression in map(type, counts.extra.values()):
            extra = {name: plain_value(x) for name, x in counts.extra.items()}
            counts = dataclasses.replace(counts, extra=extra)
        return counts

    def finished(self) -> Trace:
        space, _, values = self.run()
        for move in np.flatnonzero(values == 0).tolist():
            bool(self._rates[move])  # This records the assumption that the move does not happen.
        return Trace(self._chain, self._symbols, space, self._rates, self._extra, self._assumptions)


class _KeptTraces:
    """The traces of one search, one for each choice of the fields that are not traced."""

    def __init__(self, fields: Collection[str]) -> None:
        self._fields = fields
        self._traces: dict[Hashable, Trace | None] = {}
        self._states = self.reuses = 0

    def find(self, chain: Chain) -> Trace | None:
        """Return the trace of this chain's choice, if its assumptions hold for this chain."""
        values = {name: x for name in self._fields if (x := getattr(chain, name, None))}
        others = (getattr(chain, x.name) for x in dataclasses.fields(chain) if x.name not in values)
        key = (type(chain), *values, *map(_as_key, others))
        if key not in self._traces:  # Tracing is worthwhile only if a choice is solved again.
            self._traces[key] = None
            return None
        if (found := self._traces[key]) is None:
            if self._states > _MAX_KEPT_STATES:
                self._traces, self._states = {}, 0
            found = self._traces[key] = trace(chain, values)
            self._states += len(found.space.states)
        with suppress(ArithmeticError, TypeError):  # The chain's own code will report the error.
            if found.assumptions.hold_at(values):
                self.reuses += 1
                return found
        return None


def _as_key(value: Any) -> Hashable:
    """Return a key for a field. An unhashable one is ignored, since no search changes it."""
    try:
        hash(value)
    except TypeError:
        return None
    return (value,)


_KEPT: ContextVar[_KeptTraces | None] = ContextVar("kept_traces", default=None)


@contextmanager
def keeping_traces(fields: Collection[str]) -> Iterator[None]:
    """Within this block, a chain is solved from a trace when only these fields have changed.

    The block should be one search. Between searches, users may change what their code reads.
    """
    token = _KEPT.set(_KeptTraces(fields) if fields else None)
    try:
        yield
    finally:
        _KEPT.reset(token)


def trace_reuses() -> int:
    """Return how often a kept trace has stood in for a chain's own code in the current block."""
    kept = _KEPT.get()
    return kept.reuses if kept else 0


def _kept_trace(chain: Chain) -> Trace | None:
    kept = _KEPT.get()
    return kept.find(chain) if kept else None


def _values(found: Trace, chain: Chain) -> dict[str, Any]:
    return {name: getattr(chain, name) for name in found.symbols}


def states_and_rates(chain: Chain, firsts: Sequence[Hashable] = ()) -> tuple[StateSpace, Array]:
    """Return `explore(chain, firsts)`, from a kept trace if there is one."""
    if firsts and list(firsts) == [chain.start()]:
        firsts = ()
    if not firsts and (found := _kept_trace(chain)):
        with suppress(ArithmeticError):  # The chain's own code will report the error.
            space, rates = found.at(_values(found, chain))
            is_valid = rates.dtype == float and ((rates >= 0) & (rates <= MAX_MOVE_RATE)).all()
            if is_valid and (rates[space.arcs] >= MIN_MOVE_RATE).all():
                return space, rates
    return explore(chain, firsts)


def with_complex_step(chain: Chain, name: str, step: float) -> tuple[StateSpace, Array] | None:
    """Return the states and the rates when a field has the imaginary part `step`.

    Return None if the formulas may not hold on both sides of the field's value.
    """
    found = _kept_trace(chain)
    if not (found and name in found.symbols):
        found = trace(chain, [name])
    values = _values(found, chain)
    if name not in values or not found.assumptions.hold_around(values):
        return None
    space, rates = found.at(values | {name: values[name] + 1j * step})
    return (space, rates.astype(complex)) if (rates[space.arcs].real > 0).all() else None
