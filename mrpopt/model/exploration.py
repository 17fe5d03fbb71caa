"""Every state that a chain of one's own can reach."""

from collections.abc import Hashable
from typing import NamedTuple

from mrpopt._checks import shown
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.chain import (
    MAX_MOVES,
    Chain,
    Counts,
    checked_counts,
    checked_moves,
    checked_start,
)

MAX_STATES = 250_000
_MAX_WRITTEN = 4000  # characters of one state; only a state that keeps growing is longer
_LOOK_EVERY = 256


class Visit(NamedTuple):
    """What a state counts as, and the rate from it to each next one."""

    counts: Counts
    rates: dict[Hashable, float]


def explore(chain: Chain) -> dict[Hashable, Visit]:
    """Every state that the chain can reach. The start comes first."""
    start = checked_start(chain)
    found = {start: Visit(checked_counts(chain, start), {})}
    states, arcs = [start], 0
    for state in states:
        rates = found[state].rates
        for target, rate in checked_moves(chain, state):
            rates[target] = rates.get(target, 0.0) + rate
            arcs += 1
            if target not in found:
                found[target] = Visit(_counts_after(chain, state, target), {})
                states.append(target)
                if len(states) > MAX_STATES:
                    raise _endless(chain, f"more than {MAX_STATES:,} states", state, target)
                if len(states) % _LOOK_EVERY == 0 and _keeps_growing(target):
                    raise _endless(chain, "states that keep getting longer", state, target)
            if arcs > MAX_MOVES:
                raise _endless(chain, f"more than {MAX_MOVES:,} moves", state, target)
    return found


def _counts_after(chain: Chain, state: Hashable, target: Hashable) -> Counts:
    try:
        return checked_counts(chain, target)
    except InputError as error:
        move = f"The move from {shown(state)} to {shown(target)} leads there"
        raise InputError(f"{error}. {move}: give it a rate of 0 if it cannot happen") from None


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
