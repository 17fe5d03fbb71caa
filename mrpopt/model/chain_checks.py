"""Checks on what a chain's own methods return. Each error names the state and the move."""

import math
from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any

from mrpopt._checks import quoted
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.chain import Chain, Counts
from mrpopt.model.fleet import MEAN_TIMES, numeric_fields
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.model.symbols import plain_value

MAX_MOVE_RATE, MIN_MOVE_RATE = 1e60, 1e-300
MAX_MOVES = 2_000_000
MAX_NAMES = 200
# The order in which `checked_counts` gives a state's counts.
COUNTED = (
    *("failed", "queued", "operating", "standby", "busy", "on_vacation", "idle", "repairers_down"),
    "available",
)
_HASHABLE = "a state must be hashable, such as a tuple of numbers"
_SLACK = 1e-9  # Counts may be fractions, whose sums have rounding errors.
_RESERVED = (
    *("cost", "one", "capacity", "formula", "intervals"),
    *("filled", "unfilled", "time", "kinds"),
)

Move = tuple[Hashable, float, str | None]


def checked_start(chain: Chain) -> Hashable:
    if not _is_hashable(start := chain.start()):
        raise InputError(f"{type(chain).__name__}.start() gives {quoted(start)}: {_HASHABLE}")
    return start


def checked_moves(chain: Chain, state: Hashable, formulas: list[Any] | None = None) -> list[Move]:
    """Return the moves out of `state`, with their events. Those at rate 0 may lead to anything.

    If `formulas` is given, a rate may be an `Expression`, and each rate is appended to it.
    """
    moves: list[Move] = []
    move: Any
    for place, move in enumerate(chain.moves(state) or ()):
        if place == MAX_MOVES:
            fault = f"there are more than {MAX_MOVES:,} moves, such as {quoted(move)}: yield fewer"
            raise TooLargeError(*_error(chain, state, fault).args)
        size = len(move) if isinstance(move, (tuple, list)) else 0
        if size != 2 and (size != 3 or not isinstance(move[2], str)):
            remedy = "yield the next state and a rate, and then any name for the event"
            raise _error(chain, state, f"a move is {quoted(move)}: {remedy}")
        target, rate = move[0], move[1]
        if formulas is not None:
            formulas.append(rate)
            rate = plain_value(rate)
        is_number = type(rate) is float or _is_number(rate)
        if not is_number or not (MIN_MOVE_RATE <= rate <= MAX_MOVE_RATE or rate == 0):
            remedy = "give 0 or a positive number, from 1e-300 to 1e60"
            fault = f"the move to {quoted(target)} has rate {quoted(rate)}: {remedy}"
            raise _error(chain, state, fault)
        if rate and not _is_hashable(target):
            raise _error(chain, state, f"a move leads to {quoted(target)}: {_HASHABLE}")
        moves.append((target, float(rate), move[2] if size == 3 else None))
    return moves


def checked_counts(chain: Chain, state: Hashable, c: Counts) -> tuple[float, ...]:
    """Return a state's counts in the order of `COUNTED`, with the defaults filled in."""
    if not isinstance(c, Counts):
        raise _error(chain, state, f"counts() gives {quoted(c)}: return a mrpopt.Counts")
    failed, busy, away, down = c.failed, c.busy, c.on_vacation, c.repairers_down
    queued, idle, operating, standby = c.queued, c.idle, c.operating, c.standby
    for x in (failed, busy, away, down, queued or 0, idle or 0, operating or 0, standby or 0):
        if not ((type(x) is int or _is_number(x)) and 0 <= x < math.inf):
            raise _error(chain, state, f"{_described(c)}: each count must be a number, 0 or more")
    if c.extra is not None and not _are_extra_counts(c.extra):
        raise _error(
            chain, state, f"extra is {quoted(c.extra)}: give a finite number for each name"
        )

    R: Any = chain.repairers
    M, S = chain.machines, chain.standbys
    working, taken = M + S - failed, busy + away + down
    if queued is None:
        queued = failed - busy if failed or c.available is None else 0
    if idle is None:
        idle = R - taken if R > taken else 0
    if operating is None:
        operating = M if c.available is None or c.available else M - 1
        operating = working if working < operating else operating
    if standby is None:
        standby = max(min(S - failed, working - operating), 0) if failed < S else 0
    if failed % 1 or working < 0:
        fault = f"failed must be a whole number, at most machines + standbys = {M + S}"
    elif queued < 0:
        fault = "busy exceeds failed, so lower it, or give queued if repairers share a machine"
    elif queued > failed:
        fault = "queued cannot exceed failed"
    elif taken + idle > R + _SLACK:
        fault = f"busy, on_vacation, idle and repairers_down add up to more than repairers = {R}"
    elif operating > M:
        fault = f"operating cannot exceed machines = {M}"
    elif operating + standby > working + _SLACK:
        fault = f"failed, operating and standby add up to more than machines + standbys = {M + S}"
    elif c.available not in (None, True, False):
        fault = f"available is {quoted(c.available)}, and must be True or False"
    else:
        available = operating == M if c.available is None else bool(c.available)
        return failed, queued, operating, standby, busy, away, idle, down, available
    raise _error(chain, state, f"{_described(c)}: {fault}")


def check_names(chain: Chain, extra: Collection[str], events: Collection[str]) -> None:
    """Refuse a name that is taken, since each extra count and each event becomes a measure."""
    names = [name.replace(" ", "_") for name in (*extra, *events)]
    if len(names) > MAX_NAMES:
        fault = f"more than {MAX_NAMES} names of counts and events, such as {quoted(names[-1])}"
        raise InputError(f"{type(chain).__name__} has {fault}: use fewer")
    for name in names:
        taken = (*MEASURE_FIELDS, *MEAN_TIMES, *numeric_fields(type(chain)), *_RESERVED)
        if name in taken or names.count(name) > 1 or not 0 < len(name) <= 100 or "." in name:
            raise InputError(
                f"{type(chain).__name__} calls a count or an event {quoted(name)}: give it a short "
                "name of its own, with no dot, that no measure, field, count or event has"
            )


def _are_extra_counts(extra: object) -> bool:
    return isinstance(extra, Mapping) and all(
        isinstance(name, str) and _is_number(x) and math.isfinite(x) for name, x in extra.items()
    )


def _is_hashable(state: object) -> bool:
    try:
        hash(state)
    except TypeError:
        return False
    return True


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or isinstance(value, Real) or type(value).__name__ == "bool"


def _described(counts: Counts) -> str:
    pairs = vars(counts).items()
    listed = [f"{name} = {x!r}" for name, x in pairs if x or name in ("failed", "busy")]
    return f"the counts are {', '.join(listed)}"


def _error(chain: Chain, state: Hashable, fault: str) -> InputError:
    return InputError(f"{type(chain).__name__}, in state {quoted(state)}: {fault}")
