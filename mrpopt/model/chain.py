"""A model of one's own: its states, its moves, and what each state counts as."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import CodeType
from typing import Any, ClassVar

from mrpopt._checks import invalid
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import DEFAULTS, DETAILS, FIELDS, OPTIONS, System

# The events that give a chain its fill rate, and its throughput and cost per repair.
FAILURE, REPAIR = "failure", "repair"
# For a field that a chain without a fleet never reads: its value, and the names that would read it.
_STAND_INS = {
    "machines": (1, {"machines", "failures"}),
    "repairers": (1, {"repairers"}),
    "failure_rate": (1.0, {"failure_rate", "failures"}),
    "repair_rate": (1.0, {"repair_rate"}),
}


@dataclass(frozen=True)
class Counts:
    """What one state of a `Chain` means. Each count's mean is a measure.

    Attributes:
        failed: machines down, a whole number.
        busy: repairers at work.
        on_vacation: repairers away.
        queued: machines waiting for a repairer; by default `failed` − `busy`.
        idle: repairers with nothing to do; by default the rest of the crew.
        operating: machines running; by default as many as are not down, up to M.
        standby: spares ready; by default S − `failed`, or none.
        repairers_down: repairers who have failed.
        available: whether the state counts as available; by default when `operating` is M.
        extra: further numbers by name, each of which becomes a measure.

    Example:
        >>> Counts(failed=3, busy=1, extra={"orbit": 2}).extra["orbit"]
        2
    """

    failed: int = 0
    busy: float = 0
    on_vacation: float = 0
    queued: float | None = None
    idle: float | None = None
    operating: float | None = None
    standby: float | None = None
    repairers_down: float = 0
    available: bool | None = None
    extra: Mapping[str, float] | None = None

    def __init__(
        self,
        failed: int = 0,
        busy: float = 0,
        on_vacation: float = 0,
        queued: float | None = None,
        idle: float | None = None,
        operating: float | None = None,
        standby: float | None = None,
        repairers_down: float = 0,
        available: bool | None = None,
        extra: Mapping[str, float] | None = None,
    ) -> None:
        # A frozen dataclass's own constructor would take a third of a small chain's solve.
        own = self.__dict__
        own["failed"], own["busy"], own["on_vacation"] = failed, busy, on_vacation
        own["queued"], own["idle"], own["operating"] = queued, idle, operating
        own["standby"], own["repairers_down"] = standby, repairers_down
        own["available"], own["extra"] = available, extra


@dataclass(frozen=True, kw_only=True, repr=False)
class Chain(System):
    """A system with rules of your own. Subclass it as a frozen, keyword-only dataclass.

    Give it `start`, `moves` and `counts`, and any further fields; the numeric ones can be searched.
    A state is any hashable value. A chain whose `counts` says what is `available` need not be given
    the fields of a fleet that it never reads.

    Raises:
        InputError: if a method is missing, or an option is set that the methods never read.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True, kw_only=True)
        ... class Switch(Chain):
        ...     def start(self):
        ...         return True
        ...     def moves(self, on):
        ...         yield not on, 1 if on else 3, "flip"
        ...     def counts(self, on):
        ...         return Counts(available=on)
        >>> solve(Switch()).availability, solve(Switch())["flip"]
        (0.75, 1.5)
    """

    # A chain has no weekly calendar. These are not its fields, so a subclass may use the names.
    shifts: ClassVar[Any]
    demand: ClassVar[Any]
    planned_interval: ClassVar[Any]
    mean_planned_time: ClassVar[Any]
    delivery_interval: ClassVar[Any]

    def start(self) -> Hashable:
        """The state in which the fleet begins."""
        raise NotImplementedError

    def moves(self, state: Any) -> Iterable[tuple[Hashable, float] | tuple[Hashable, float, str]]:
        """Yield each next state with its rate, and any name for its event. Rate 0 is no move.

        The events "failure" (of a running machine) and "repair" give the chain its fill rate, its
        throughput and its cost per repair.
        """
        raise NotImplementedError

    def counts(self, state: Any) -> Counts:
        """What the machines and the crew are doing in `state`."""
        raise NotImplementedError

    def failures(self, n: int) -> float:
        """λₙ, the rate of failures when n machines are down."""
        running = max(min(self.machines, self.machines + self.standbys - n), 0)
        return running * self.failure_rate + max(self.standbys - n, 0) * self.standby_failure_rate

    @classmethod
    def _stand_ins(cls) -> dict[str, Any]:
        used = _names_used(cls)
        unread = {name: x for name, (x, readers) in _STAND_INS.items() if used.isdisjoint(readers)}
        return unread if "available" in used else {}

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
        for factor in ("failure_factor", "repair_factor") if self.conditions else ():
            rates = {name for name, about in FIELDS.items() if about.scaled_by == factor}
            unread = rates & self._stand_ins().keys() and rates.isdisjoint(_names_used(kind))
            for value in (getattr(x, factor) for x in self.conditions if unread):
                if value != 1:
                    remedy = f"the rules of {kind.__name__} read no rate that it scales, so sweep"
                    raise invalid(factor, value, f"{remedy} the chain's own rates instead")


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
        elif isinstance(constant, tuple) and "available" in constant:  # a call's keywords
            yield "available"
