"""A model of one's own: its states, its moves, and what each state counts as."""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import astuple, dataclass
from functools import cache
from numbers import Real
from types import CodeType
from typing import Any

from mrpopt._checks import invalid, shown
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import DEFAULTS, DETAILS, OPTIONS, System, crew_size

MAX_MOVE_RATE, MIN_MOVE_RATE = 1e60, 1e-300
MAX_MOVES = 2_000_000
_HASHABLE = "a state must be hashable, such as a tuple of numbers"
_SLACK = 1e-9  # counts may be fractions, whose sums round


@dataclass(frozen=True, slots=True)
class Counts:
    """What one state of a `Chain` means. It is available when `operating` is M.

    Attributes:
        failed: machines down, a whole number.
        busy: repairers at work.
        on_vacation: repairers away.
        queued: machines waiting for a repairer; by default `failed` − `busy`.
        idle: repairers with nothing to do; by default the rest of the crew.
        operating: machines running; by default as many as are not down, up to M.
        standby: spares ready; by default S − `failed`, or none.
        repairers_down: repairers who have failed.
    """

    failed: int
    busy: float
    on_vacation: float = 0
    queued: float | None = None
    idle: float | None = None
    operating: float | None = None
    standby: float | None = None
    repairers_down: float = 0


@dataclass(frozen=True, kw_only=True, repr=False)
class Chain(System):
    """A system with rules of your own. Subclass it as a frozen, keyword-only dataclass.

    Give it `start`, `moves` and `counts`, and any further fields; the numeric ones can be searched.
    A state is any hashable value.
    """

    def start(self) -> Hashable:
        """The state in which the fleet begins."""
        raise NotImplementedError

    def moves(self, state: Any) -> Iterable[tuple[Hashable, float]]:
        """Yield each next state with its rate. A move at rate 0 is ignored."""
        raise NotImplementedError

    def counts(self, state: Any) -> Counts:
        """What the machines and the crew are doing in `state`."""
        raise NotImplementedError

    def failures(self, n: int) -> float:
        """λₙ, the rate of failures when n machines are down."""
        running = max(min(self.machines, self.machines + self.standbys - n), 0)
        return running * self.failure_rate + max(self.standbys - n, 0) * self.standby_failure_rate

    def __init_subclass__(cls) -> None:
        if "__repr__" not in vars(cls):  # or its dataclass would list every option that is not set
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        super().__post_init__()
        kind = type(self)
        for method in ("start", "moves", "counts"):
            if getattr(kind, method) is getattr(Chain, method):
                raise InputError(
                    f"{kind.__name__} has no {method}(): a subclass of Chain needs start(), "
                    "moves(state) and counts(state)"
                )
        if self.repairers == AMPLE:
            raise invalid("repairers", AMPLE, "a chain counts its own crew, so give a number")
        for name in (*OPTIONS, *DETAILS):
            if getattr(self, name) != DEFAULTS[name] and name not in _names_used(kind):
                remedy = (
                    f"the rules of {kind.__name__} never read it, so leave it out, "
                    "or declare it as a field of the chain and use it in moves()"
                )
                raise invalid(name, getattr(self, name), remedy)


@cache
def _names_used(kind: type) -> frozenset[str]:
    """The fields that a chain's own classes declare, and the names that their methods mention."""
    names: set[str] = set()
    for base in kind.__mro__:
        if base not in Chain.__mro__:
            names.update(vars(base), vars(base).get("__annotations__", ()))
            for member in vars(base).values():
                function = getattr(member, "fget", getattr(member, "func", member))
                code = getattr(function, "__code__", None)
                if code and code.co_name not in _WRITTEN_BY_DATACLASS:
                    names.update(_mentioned(code))
    return frozenset(names)


_WRITTEN_BY_DATACLASS = ("__init__", "__eq__", "__hash__", "__setattr__", "__delattr__")


def _mentioned(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _mentioned(constant)


def checked_start(chain: Chain) -> Hashable:
    if not _is_hashable(start := chain.start()):
        raise InputError(f"{type(chain).__name__}.start() gives {shown(start)}: {_HASHABLE}")
    return start


def checked_moves(chain: Chain, state: Hashable) -> list[tuple[Hashable, float]]:
    """The moves that lead out of `state`, or an error that shows the state and the move."""
    moves = []
    for place, move in enumerate(chain.moves(state) or ()):
        if place == MAX_MOVES:
            fault = f"there are more than {MAX_MOVES:,} moves, such as {shown(move)}: yield fewer"
            raise TooLargeError(*_fault(chain, state, fault).args)
        if not isinstance(move, tuple | list) or len(move) != 2:
            raise _fault(chain, state, f"a move is {shown(move)}: yield the next state and a rate")
        target, rate = move
        if not (_is_number(rate) and (rate == 0 or MIN_MOVE_RATE <= rate <= MAX_MOVE_RATE)):
            remedy = "give 0 or a positive number, from 1e-300 to 1e60"
            fault = f"the move to {shown(target)} has rate {shown(rate)}: {remedy}"
            raise _fault(chain, state, fault)
        if rate == 0:
            continue
        if not _is_hashable(target):
            raise _fault(chain, state, f"a move leads to {shown(target)}: {_HASHABLE}")
        if target != state:
            moves.append((target, float(rate)))
    return moves


def checked_counts(chain: Chain, state: Hashable) -> Counts:
    """The counts of `state` with none left out, or an error if they contradict each other."""
    c = chain.counts(state)
    if not isinstance(c, Counts):
        raise _fault(chain, state, f"counts() gives {shown(c)}: return a mrpopt.Counts")
    given = (c.failed, c.busy, c.on_vacation, c.repairers_down)
    optional = (c.queued, c.idle, c.operating, c.standby)
    if not all(map(_is_count, given)) or not all(x is None or _is_count(x) for x in optional):
        raise _fault(chain, state, f"{_short(c)}: each count must be a number, 0 or more")

    M, S, R = chain.machines, chain.standbys, crew_size(chain)
    working, taken = M + S - c.failed, c.busy + c.on_vacation + c.repairers_down
    queued = c.failed - c.busy if c.queued is None else c.queued
    idle = max(R - taken, 0) if c.idle is None else c.idle
    operating = min(M, working) if c.operating is None else c.operating
    standby = max(min(S - c.failed, working - operating), 0) if c.standby is None else c.standby
    if c.failed != int(c.failed) or working < 0:
        fault = f"failed must be a whole number, at most machines + standbys = {M + S}"
    elif queued < 0:
        fault = "busy exceeds failed, so lower it, or give queued if repairers share a machine"
    elif queued > c.failed:
        fault = "queued cannot exceed failed"
    elif taken + idle > R + _SLACK:
        fault = f"busy, on_vacation, idle and repairers_down add up to more than repairers = {R}"
    elif operating > M:
        fault = f"operating cannot exceed machines = {M}"
    elif operating + standby > working + _SLACK:
        fault = f"failed, operating and standby add up to more than machines + standbys = {M + S}"
    else:
        return Counts(
            int(c.failed), c.busy, c.on_vacation, queued, idle, operating, standby, c.repairers_down
        )
    raise _fault(chain, state, f"{_short(c)}: {fault}")


def _is_hashable(state: object) -> bool:
    try:
        hash(state)
    except TypeError:
        return False
    return True


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or isinstance(value, Real)


def _is_count(value: Any) -> bool:
    return _is_number(value) and 0 <= value < math.inf


def _short(counts: Counts) -> str:
    pairs = zip(Counts.__slots__, astuple(counts), strict=True)
    listed = [f"{name} = {x!r}" for name, x in pairs if x or name in ("failed", "busy")]
    return f"the counts are {', '.join(listed)}"


def _fault(chain: Chain, state: Hashable, fault: str) -> InputError:
    return InputError(f"{type(chain).__name__}, in state {shown(state)}: {fault}")
