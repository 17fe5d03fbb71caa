"""Every state that a user's chain can reach, by breadth-first search.

The states of the last chain of each class are cached, and reused if the next chain differs only
in its rates. Its methods are still called for every state, so any other change is noticed.
"""

import itertools
import weakref
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.chain import Chain, Counts
from mrpopt.model.chain_checks import (
    MAX_MOVE_RATE,
    MAX_MOVES,
    MIN_MOVE_RATE,
    Move,
    check_names,
    checked_counts,
    checked_moves,
    checked_start,
)
from mrpopt.model.reads import MissingField, watched

MAX_STATES = 250_000
_MAX_STATE_TEXT = 4000  # characters. Only a state that keeps growing has a longer `repr`.
_GROWTH_CHECK_INTERVAL = 256  # states
_MAX_CACHED_STATES = 20_000  # for each class of chain


class StateSpace(NamedTuple):
    """A chain without its rates. The moves are numbered in the order of their states.

    Attributes:
        states: in the order in which they were reached.
        origins: the state of each move.
        arcs: the moves that lead to another state at a rate above 0.
        starts, targets: of those arcs, as in a `Graph`.
        counts: a row for each state, as `checked_counts` gives it.
        extra: by name, an extra count of each state.
        events: by name, the moves that are that event.
    """

    states: list[Hashable]
    origins: Array
    arcs: Array
    starts: Array
    targets: Array
    counts: Array
    extra: dict[str, Array]
    events: dict[str, Array]


class _Structure(NamedTuple):
    """What a chain's methods returned, with each rate reduced to whether it is above 0."""

    fields: list[Any]
    moves_per_state: list[int]
    targets: Sequence[Hashable]
    events: Sequence[str | None]
    is_positive: bytes
    counts: list[dict[str, Any]]


_LAST_EXPLORED: weakref.WeakKeyDictionary[type, tuple[StateSpace, _Structure]] = (
    weakref.WeakKeyDictionary()
)


def explore(chain: Chain, firsts: Sequence[Hashable] = ()) -> tuple[StateSpace, Array]:
    """Return the states reached from `firsts`, or else from the start, and each move's rate."""
    if not firsts and (last := _LAST_EXPLORED.get(type(chain))):
        with suppress(Exception):  # The full search will report the error.
            if (rates := _rates_if_same_structure(chain, *last)) is not None:
                return last[0], rates
    space, structure, rates = Exploration(chain, watched(chain), firsts).run()
    if not firsts and len(space.states) <= _MAX_CACHED_STATES:
        _LAST_EXPLORED[type(chain)] = space, structure
    return space, rates


def _rates_if_same_structure(chain: Chain, space: StateSpace, before: _Structure) -> Array | None:
    if _other_than_rates(chain) != before.fields:
        return None
    copy = watched(chain)
    if copy.start() != space.states[0]:
        return None
    moves = [[*copy.moves(state)] for state in space.states]
    structure, rates = _structure(chain, moves, [*map(copy.counts, space.states)])
    if structure != before or rates.dtype != float:
        return None
    given = rates[rates != 0]
    return rates if given.min() >= MIN_MOVE_RATE and given.max() <= MAX_MOVE_RATE else None


def _structure(
    chain: Chain, moves: list[list[Any]], counts: list[Counts]
) -> tuple[_Structure, Array]:
    columns = [*itertools.zip_longest(*itertools.chain.from_iterable(moves))] or [(), ()]
    targets, given, events = columns if len(columns) > 2 else (*columns, (None,) * len(columns[0]))
    rates = np.array(given)
    shape = [*map(len, moves)], targets, events, (rates > 0).tobytes()
    return _Structure(_other_than_rates(chain), *shape, [*map(vars, counts)]), rates


def _other_than_rates(chain: Chain) -> list[Any]:
    return [value for value in vars(chain).values() if type(value) is not float]


class Exploration:
    """One breadth-first search. It calls the methods of `copy`, a watched copy of `chain`."""

    def __init__(self, chain: Chain, copy: Chain, firsts: Sequence[Hashable] = ()) -> None:
        self._chain, self._copy = chain, copy
        self._states = list(firsts or [checked_start(copy)])
        self._numbers = {state: number for number, state in enumerate(self._states)}
        self._given: list[Counts] = []
        self._counts: list[tuple[float, ...]] = []
        self._moves: list[list[Move]] = []
        self._ends: list[int] = []  # each move's target, or its origin if its rate is 0

    def moves_of(self, state: Hashable) -> list[Move]:
        return checked_moves(self._copy, state)

    def counts_of(self, state: Hashable) -> Counts:
        return self._copy.counts(state)

    def run(self) -> tuple[StateSpace, _Structure, Array]:
        chain, ends, numbers, arcs = self._chain, self._ends, self._numbers, 0
        for state in self._states:
            self._count(state)
        for here, state in enumerate(self._states):  # The list grows during the loop.
            self._moves.append(self.moves_of(state))
            for target, rate, _ in self._moves[-1]:
                number = numbers.get(target) if rate else here
                ends.append(self._reach(state, target) if number is None else number)
                if number != here and (arcs := arcs + 1) > MAX_MOVES:
                    raise _endless(chain, f"more than {MAX_MOVES:,} moves", state, target)
        structure, rates = _structure(chain, self._moves, self._given)
        return self._space(structure), structure, rates

    def _count(self, state: Hashable) -> None:
        self._given.append(self.counts_of(state))
        self._counts.append(checked_counts(self._chain, state, self._given[-1]))

    def _reach(self, state: Hashable, target: Hashable) -> int:
        number = self._numbers[target] = len(self._states)
        self._states.append(target)
        try:
            self._count(target)
        except MissingField:
            raise
        except InputError as error:
            move = f"The move from {quoted(state)} to {quoted(target)} leads there"
            raise InputError(f"{error}. {move}: give it a rate of 0 if it cannot happen") from None
        if number >= MAX_STATES:
            raise _endless(self._chain, f"more than {MAX_STATES:,} states", state, target)
        if (number + 1) % _GROWTH_CHECK_INTERVAL == 0 and _keeps_growing(target):
            raise _endless(self._chain, "states that keep getting longer", state, target)
        return number

    def _space(self, structure: _Structure) -> StateSpace:
        size, ends = len(self._states), np.array(self._ends, np.int64)
        origins = np.repeat(np.arange(size), structure.moves_per_state)
        arcs = np.flatnonzero(ends != origins)
        starts = origins[arcs].searchsorted(np.arange(size + 1))
        extras = [x.extra or {} for x in self._given]
        names = dict.fromkeys(itertools.chain.from_iterable(extras))
        events = [name for name in dict.fromkeys(structure.events) if name is not None]
        check_names(self._chain, names, events)
        extra = {name: np.array([x.get(name, 0) for x in extras], float) for name in names}
        labels = np.array(structure.events if events else (), object)
        moves = {name: np.flatnonzero(labels == name) for name in events}
        counts = np.array(self._counts, float)
        return StateSpace(self._states, origins, arcs, starts, ends[arcs], counts, extra, moves)


def _keeps_growing(state: Hashable) -> bool:
    try:
        written = repr(state)
    except (RecursionError, ValueError):  # It is nested too deeply, or has too many digits.
        return True
    return len(written) > _MAX_STATE_TEXT or "(" * 200 in written


def _endless(chain: Chain, what: str, state: Hashable, target: Hashable) -> TooLargeError:
    return TooLargeError(
        f"{type(chain).__name__} has {what}, which is beyond the limit. The last move tried leads "
        f"from state {quoted(state)} to {quoted(target)}: if such moves can go on for ever, give "
        "them a rate of 0 where they should stop"
    )
