"""A user's own model: its states, its moves, and what each state counts as."""

import functools
import inspect
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from mrpopt._checks import invalid
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import DEFAULTS, DETAILS, FIELDS, OPTIONS, System
from mrpopt.model.reads import (
    MissingField,
    Omitted,
    OmittedCount,
    OmittedRate,
    Watched,
    ignoring_faulty_rules,
    walk,
)

# The events that give a chain its fill rate, and its throughput and cost per repair.
FAILURE, REPAIR = "failure", "repair"
# The placeholders for the fields of a fleet, which a chain may leave out if it never reads them.
_PLACEHOLDERS = {
    "machines": OmittedCount(1),
    "repairers": OmittedCount(1),
    "failure_rate": OmittedRate(1),
    "repair_rate": OmittedRate(1),
}
_STATES_TRIED = 10  # A new chain runs this many states, which reveals most forgotten fields.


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
        # The constructor that a frozen dataclass generates would take a third of a small solve.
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
        InputError: if a method is missing, if the methods read a field that was not given, or if an
            option is set that they never read.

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
    shifts: ClassVar[Any]  # type: ignore[misc]
    demand: ClassVar[Any]  # type: ignore[misc]
    planned_interval: ClassVar[Any]  # type: ignore[misc]
    mean_planned_time: ClassVar[Any]  # type: ignore[misc]
    delivery_interval: ClassVar[Any]  # type: ignore[misc]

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
        return {name: x for name, x in _PLACEHOLDERS.items() if not hasattr(cls, name)}

    def __init_subclass__(cls) -> None:
        if "__repr__" not in vars(cls):  # A generated one would list every unset option.
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        if isinstance(self, Watched):  # Its original has been checked.
            return
        omitted = [name for name in _PLACEHOLDERS if isinstance(getattr(self, name), Omitted)]
        super().__post_init__()
        for name in omitted:  # The checks have turned each into a plain number.
            object.__setattr__(self, name, _PLACEHOLDERS[name])
        for method in ("start", "moves", "counts"):
            if getattr(type(self), method) is getattr(Chain, method):
                raise InputError(
                    f"{type(self).__name__} has no {method}(): a subclass of Chain needs start(), "
                    "moves(state) and counts(state)"
                )
        if self.repairers == AMPLE:
            raise invalid("repairers", AMPLE, "a chain counts its own crew, so give a number")
        if omitted:
            _check_omitted_fields(self, omitted)
        _check_options(self)


def _check_omitted_fields(chain: Chain, omitted: list[str]) -> None:
    """Refuse a chain that needs a fleet's field after all, or whose conditions scale nothing."""
    says_when_available = False
    with ignoring_faulty_rules():
        for number, counts in enumerate(walk(chain, set()), 1):
            says_when_available |= getattr(counts, "available", None) is not None
            if says_when_available and number >= _STATES_TRIED:
                break
        if not says_when_available:
            raise MissingField.named(omitted[0])
    for factor in ("failure_factor", "repair_factor"):
        rates = {name for name, about in FIELDS.items() if about.scaled_by == factor}
        values = [getattr(x, factor) for x in chain.conditions if getattr(x, factor) != 1]
        if values and rates.intersection(omitted) and not _reads_any(chain, rates):
            remedy = f"the rules of {type(chain).__name__} read no rate that it scales, so sweep"
            raise invalid(factor, values[0], f"{remedy} the chain's own rates instead")


def _check_options(chain: Chain) -> None:
    for name in (*OPTIONS, *DETAILS):
        if getattr(chain, name) != DEFAULTS[name] and not _reads_any(chain, {name}):
            remedy = (
                f"the rules of {type(chain).__name__} never read it, so leave it out, "
                "or declare it as a field of the chain and use it in moves()"
            )
            raise invalid(name, getattr(chain, name), remedy)


def _reads_any(chain: Chain, names: set[str]) -> bool:
    """Return whether this chain, or an earlier one of its class, reads any of these fields.

    The earlier ones count because a search may try designs in which an option has no effect.
    """
    known = _fields_in_use(type(chain))
    with ignoring_faulty_rules():
        return bool(names & known) or any(names & known for _ in walk(chain, known))
    return True


@functools.lru_cache(maxsize=256)
def _fields_in_use(kind: type) -> set[str]:
    """Return the set that collects a class's reads. It begins with the fields that it declares."""
    own_classes = [base for base in kind.__mro__ if base not in Chain.__mro__]
    return {name for base in own_classes for name in (*vars(base), *inspect.get_annotations(base))}
