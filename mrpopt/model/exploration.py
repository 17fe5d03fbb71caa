"""Every state that a chain of one's own can reach, by breadth-first search."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from mrpopt._checks import shown
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.chain import Chain
from mrpopt.model.chain_checks import (
    MAX_MOVES,
    check_names,
    checked_counts,
    checked_moves,
    checked_start,
)

MAX_STATES = 250_000
_MAX_WRITTEN = 4000  # characters of one state; only a state that keeps growing is longer
_LOOK_EVERY = 256


class Explored(NamedTuple):
    """The states in the order in which they were reached, from the start, and the arcs of each.

    Attributes:
        starts, targets, rates: as in a `Graph`.
        counts: those of each state, as `checked_counts` gives them.
        extra, events: by name and by the state's number, an extra count and an event's rate.
    """

    states: list[Hashable]
    starts: list[int]
    targets: list[int]
    rates: list[float]
    counts: list[tuple[float, ...]]
    extra: dict[str, dict[int, float]]
    events: dict[str, dict[int, float]]


def explore(chain: Chain, firsts: Sequence[Hashable] = ()) -> Explored:
    """The states that can be reached from the chain's start, or else from `firsts`."""
    states = list(firsts or [checked_start(chain)])
    found = Explored(states, [0], [], [], [], defaultdict(dict), defaultdict(dict))
    _, starts, targets, rates, _, _, events = found
    numbers = {state: number for number, state in enumerate(states)}
    for state in states:
        _count(chain, found, state)
    for here, state in enumerate(states):
        for target, rate, event in checked_moves(chain, state):
            if event is not None:
                events[event][here] = events[event].get(here, 0.0) + rate
            if not rate:
                continue
            number = numbers.get(target)
            if number is None:
                number = numbers[target] = len(states)
                states.append(target)
                _reach(chain, found, state, target)
            if number != here:
                targets.append(number)
                rates.append(rate)
        starts.append(len(targets))
        if len(targets) > MAX_MOVES:
            raise _endless(chain, f"more than {MAX_MOVES:,} moves", state, states[targets[-1]])
    check_names(chain, found.extra, events)
    return found


def _count(chain: Chain, found: Explored, state: Hashable) -> None:
    counts, extra = checked_counts(chain, state)
    if extra:
        for name, value in extra.items():
            found.extra[name][len(found.counts)] = value
    found.counts.append(counts)


def _reach(chain: Chain, found: Explored, state: Hashable, target: Hashable) -> None:
    try:
        _count(chain, found, target)
    except InputError as error:
        move = f"The move from {shown(state)} to {shown(target)} leads there"
        raise InputError(f"{error}. {move}: give it a rate of 0 if it cannot happen") from None
    size = len(found.states)
    if size > MAX_STATES:
        raise _endless(chain, f"more than {MAX_STATES:,} states", state, target)
    if size % _LOOK_EVERY == 0 and _keeps_growing(target):
        raise _endless(chain, "states that keep getting longer", state, target)


def _keeps_growing(state: Hashable) -> bool:
    try:
        written = repr(state)
    except (RecursionError, ValueError):  # nested too deeply, or too many digits
        return True
    return len(written) > _MAX_WRITTEN or "(" * 200 in written


def _endless(chain: Chain, what: str, state: Hashable, target: Hashable) -> TooLargeError:
    return TooLargeError(
        f"{type(chain).__name__} has {what}, which is beyond the limit. The last move tried leads "
        f"from state {shown(state)} to {shown(target)}: if such moves can go on for ever, give "
        "them a rate of 0 where they should stop"
    )
