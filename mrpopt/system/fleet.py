"""One fleet with its crew and its rates."""

import dataclasses
import functools
import inspect
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args, get_type_hints

from pydantic import AfterValidator, Field, PydanticSchemaGenerationError

from mrpopt._checks import Checked, check, invalid, number, rules, whole
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.system.conditions import Condition, checked_conditions

MAX_COUNT = 10_000_000
# Within these, one step of the recursion stays far inside the range of a double.
MIN_RATE, MAX_RATE = 1e-30, 1e30

MEAN_TIMES = {
    "mean_lifetime": "failure_rate",
    "mean_standby_lifetime": "standby_failure_rate",
    "mean_repair_time": "repair_rate",
    "mean_vacation_time": "vacation_rate",
    "mean_vacation_repair_time": "vacation_repair_rate",
    "mean_repairer_lifetime": "repairer_failure_rate",
    "mean_repairer_recovery_time": "repairer_recovery_rate",
    "mean_time_between_common_causes": "common_cause_rate",
}
MEAN_TIME_OF = {rate: mean for mean, rate in MEAN_TIMES.items()}
# The fields that change the paper's chain, and those that matter only beside one of them.
OPTIONS = (
    "vacation_policy",
    "vacation_repair_rate",
    "repairer_failure_rate",
    "switch_failure_probability",
    "common_cause_rate",
    "repair_cv",
)
DETAILS = ("repairer_recovery_rate", "common_cause_size")


def _zero_or_rate(value: float) -> float:
    if 0 < value < MIN_RATE:
        raise ValueError
    return value + 0.0  # turns -0.0 into 0.0


Count = Annotated[int, whole(0, MAX_COUNT)]
PositiveCount = Annotated[int, whole(1, MAX_COUNT)]
Rate = Annotated[float, number("a positive number, from 1e-30 to 1e30", ge=MIN_RATE, le=MAX_RATE)]
RateOrZero = Annotated[
    float,
    number("0 or a positive number, from 1e-30 to 1e30", ge=0, le=MAX_RATE),
    AfterValidator(_zero_or_rate),
]
MeanTime = Annotated[float, number("a positive time, from 1e-29 to 1e29", ge=1e-29, le=1e29)]
Chance = Annotated[float, number("a chance from 0 to 1", ge=0, le=1)]
Variation = Annotated[float, number("a coefficient of variation, from 0 to 100", ge=0, le=100)]
Policy = Annotated[Literal["single", "multiple"], Field(description='"single" or "multiple"')]


def _as_rates(given: dict[str, Any]) -> dict[str, Any]:
    """The same keywords, with each mean time turned into its rate."""
    fields = {name: value for name, value in given.items() if name not in MEAN_TIMES}
    for name, rate in MEAN_TIMES.items():
        if given.get(name) is None:
            continue
        if rate in given:
            raise invalid(name, given[name], f"{rate} is given too, so keep only one of them")
        fields[rate] = 1 / check(name, given[name], MeanTime)
    return fields


class _TakesMeanTimes(type):
    """Lets a system take mean times, whichever `__init__` its dataclass has been given."""

    def __call__(cls, *args: Any, **given: Any) -> Any:
        if not MEAN_TIMES.keys().isdisjoint(given):
            given = _as_rates(given)
        return super().__call__(*args, **given)

    @property
    def __signature__(cls) -> inspect.Signature:
        """What `help` shows: the fields with their plain types, and then the mean times."""
        types = get_type_hints(cls)
        _, *fields = inspect.signature(cls.__init__).parameters.values()  # type: ignore[misc]
        keyword = inspect.Parameter.KEYWORD_ONLY
        means = [
            inspect.Parameter(name, keyword, default=None, annotation=float | None)
            for name in MEAN_TIMES
            if name not in types
        ]
        plain = [x.replace(annotation=types.get(x.name, x.annotation)) for x in fields]
        return inspect.Signature([*plain, *means])


@dataclass(frozen=True, kw_only=True, repr=False)
class System(Checked, Tabular, metaclass=_TakesMeanTimes):
    """A fleet and its crew. The defaults give Wu and Ke's (V, R) synchronous single vacation.

    Any rate may be given as a mean time instead: `mean_lifetime`, `mean_standby_lifetime`,
    `mean_repair_time`, `mean_vacation_time`, `mean_vacation_repair_time`, `mean_repairer_lifetime`,
    `mean_repairer_recovery_time` and `mean_time_between_common_causes`.

    Attributes:
        machines: M, the machines that must run.
        standbys: S, the warm spares.
        repairers: R, the whole crew.
        vacation_size: V, how many of the crew leave together when a repair leaves V of them idle.
        failure_rate: λ, of a running machine.
        standby_failure_rate: α, of a waiting spare.
        repair_rate: μ, of one repairer.
        vacation_rate: θ, at which the group returns. Needed only if V is above 0.
        vacation_policy: with "multiple", a group that returns to no queue leaves again at once.
        vacation_repair_rate: at which each of the group repairs while it is away.
        repairer_failure_rate: at which a busy repairer goes down.
        repairer_recovery_rate: at which one who is down comes back.
        switch_failure_probability: the chance that a spare fails as it is switched in.
        common_cause_rate: of events that take several machines down at once.
        common_cause_size: how many such an event takes down; by default all.
        repair_cv: the standard deviation of a repair time over its mean.
        conditions: stretches of time with other rates, each a `Condition` or a dict of its fields.
    """

    machines: PositiveCount
    standbys: Count = 0
    repairers: PositiveCount
    vacation_size: Count = 0
    failure_rate: Rate
    standby_failure_rate: RateOrZero = 0.0
    repair_rate: Rate
    vacation_rate: RateOrZero | None = None
    vacation_policy: Policy = "single"
    vacation_repair_rate: RateOrZero = 0.0
    repairer_failure_rate: RateOrZero = 0.0
    repairer_recovery_rate: RateOrZero = 0.0
    switch_failure_probability: Chance = 0.0
    common_cause_rate: RateOrZero = 0.0
    common_cause_size: PositiveCount | None = None
    repair_cv: Variation = 1.0
    conditions: tuple[Condition, ...] = ()

    def __post_init__(self) -> None:
        for name in rules(type(self)):
            value = getattr(self, name)
            if name not in DEFAULTS or value is not DEFAULTS[name]:
                object.__setattr__(self, name, check_field(type(self), name, value))
        if self.vacation_size > self.repairers:
            remedy = f"it cannot exceed repairers = {self.repairers}, so lower it or add repairers"
            raise invalid("vacation_size", self.vacation_size, remedy)
        if self.vacation_size and self.vacation_rate is None:
            remedy = "give a vacation_rate (or a mean_vacation_time), or set it to 0"
            raise invalid("vacation_size", self.vacation_size, remedy)
        if self.repairer_failure_rate and not self.repairer_recovery_rate:
            remedy = "give a repairer_recovery_rate (or a mean_repairer_recovery_time) too"
            raise invalid("repairer_failure_rate", self.repairer_failure_rate, remedy)
        if self.repair_cv != 1:
            check_uninterrupted(self, "repair_cv", self.repair_cv)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. A mean time takes the place of its rate."""
        return dataclasses.replace(self, **_as_rates(changes))

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values. An option is left out while it has its default."""
        values = super().to_dict()
        for name in (*OPTIONS, *DETAILS, "conditions"):
            if values[name] == DEFAULTS[name] == getattr(type(self), name, None):
                del values[name]
        if self.conditions:
            values["conditions"] = [condition.to_dict() for condition in self.conditions]
        return values

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.to_dict())
        return f"{type(self).__qualname__}({fields})"


DEFAULTS = {
    field.name: field.default
    for field in dataclasses.fields(System)
    if field.default is not dataclasses.MISSING
}


def check_uninterrupted(system: System, name: str, value: object) -> None:
    """Refuse `name`, which asks for other than exponential repairs, if they can be interrupted."""
    for option in ("vacation_repair_rate", "repairer_failure_rate"):
        if getattr(system, option):
            remedy = f"it cannot be combined with {option}, which interrupts repairs, so drop one"
            raise invalid(name, value, remedy)


def check_field(kind: type[System], name: str, value: Any) -> Any:
    """`value` as the field `name` of a system of this kind, or an `InputError`."""
    if name == "conditions":
        return checked_conditions(value)
    try:
        return check(name, value, rules(System).get(name) or rules(kind)[name])
    except PydanticSchemaGenerationError:  # a chain's own field may be of any type
        return value


@functools.cache
def numeric_fields(kind: type[System]) -> Mapping[str, type]:
    """The fields that hold a number, each with `int` or `float`."""
    hints = get_type_hints(kind) | get_type_hints(System)
    return {
        name: number_type
        for name in rules(kind)
        for number_type in (int, float)
        if hints[name] is number_type or get_args(hints[name]) == (number_type, type(None))
    }


def options_of(system: System) -> tuple[str, ...]:
    """What makes this chain differ from the paper's, conditions aside. For a `Chain`, "model"."""
    if hasattr(system, "moves"):
        return ("model",)
    return tuple(name for name in OPTIONS if getattr(system, name) != DEFAULTS[name])


_extras = operator.attrgetter(*OPTIONS, "conditions")
_NO_EXTRAS = tuple(DEFAULTS[name] for name in (*OPTIONS, "conditions"))


def is_plain(system: System) -> bool:
    """Whether this is a `System` itself, with no option and no conditions. A quick test."""
    return type(system) is System and _extras(system) == _NO_EXTRAS


def paper_model(system: System) -> System:
    """The same fleet and conditions under the paper's rules."""
    kept = [name for name in rules(System) if name not in (*OPTIONS, *DETAILS)]
    return System(**{name: getattr(system, name) for name in kept})


def as_system(thing: Any) -> System:
    """A system itself, or the one that a result or an evaluation holds."""
    if isinstance(thing, System):
        return thing
    held = getattr(thing, "system", thing)
    if isinstance(held, System) and not hasattr(thing, "costs"):
        return held
    if held is None and thing is not None:
        raise InputError("this result has no design, and so no system: see its status and reason")
    raise invalid("system", thing, "give a System, such as problem.system, or a result")
