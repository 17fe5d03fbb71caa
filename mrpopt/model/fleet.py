"""One fleet with its crew and its rates."""

import dataclasses
import functools
import inspect
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self, get_args, get_type_hints

from pydantic import PydanticSchemaGenerationError

from mrpopt._checks import Checked, Text, check, field_types, invalid
from mrpopt._notebook import Tabular
from mrpopt.errors import InputError
from mrpopt.model.combinations import (
    check_ample,
    check_combinations,
    check_planned_work,
    check_uninterrupted,
)
from mrpopt.model.conditions import Condition, checked_conditions
from mrpopt.model.fields import (
    AMPLE,
    About,
    Chance,
    Count,
    Crew,
    Delay,
    MeanTime,
    Policy,
    PositiveCount,
    Rate,
    RateOrZero,
    Variation,
    a_rate,
    about,
)
from mrpopt.model.hours import checked_hours
from mrpopt.model.week import (
    Period,
    Shift,
    check_needs,
    checked_periods,
    checked_shifts,
    with_crew_of_shifts,
    with_parts_changed,
)


def as_rates(given: dict[str, Any]) -> dict[str, Any]:
    """Return the same keywords, with each mean time turned into its rate."""
    fields = {name: value for name, value in given.items() if name not in MEAN_TIMES}
    for name, rate in MEAN_TIMES.items():
        if given.get(name) is None:
            continue
        if rate in given:
            raise invalid(name, given[name], f"{rate} is given too, so keep only one of them")
        fields[rate] = 1 / check(name, given[name], MeanTime)
    return fields


class TakesMeanTimes(type):
    """A metaclass that lets a dataclass accept mean times in place of its rates."""

    def __call__(cls, *args: Any, **given: Any) -> Any:
        if not MEAN_TIMES.keys().isdisjoint(given):
            given = as_rates(given)
        if stand_ins := getattr(cls, "_stand_ins", None):
            given = stand_ins() | given
        if given.get("shifts") and has_built_in(cls, "shifts"):
            given = with_crew_of_shifts(given)
        return super().__call__(*args, **given)

    @property
    def __signature__(cls) -> inspect.Signature:
        """The signature for `help`: the fields with their plain types, and then the mean times."""
        types = get_type_hints(cls)
        _, *fields = inspect.signature(cls.__init__).parameters.values()  # type: ignore[misc]
        keyword = inspect.Parameter.KEYWORD_ONLY
        means = [
            inspect.Parameter(name, keyword, default=None, annotation=float | None)
            for name, rate in MEAN_TIMES.items()
            if name not in types and rate in {field.name for field in fields}
        ]
        plain = [x.replace(annotation=types.get(x.name, x.annotation)) for x in fields]
        return inspect.Signature([*plain, *means])


@dataclass(frozen=True, kw_only=True, repr=False)
class System(Checked, Tabular, metaclass=TakesMeanTimes):
    """A fleet and its crew. The defaults give Wu and Ke's (V, R) synchronous single vacation.

    Any rate may be given as a mean time instead: `mean_lifetime`, `mean_standby_lifetime`,
    `mean_repair_time`, `mean_vacation_time`, `mean_vacation_repair_time`, `mean_repairer_lifetime`,
    `mean_repairer_recovery_time` and `mean_time_between_common_causes`.

    Attributes:
        machines: M, the machines that must run.
        standbys: S, the warm spares.
        repairers: R, the whole crew, or "ample" if no repair ever waits.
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
        crew_hours: when the crew works, such as "Mon-Fri 8-16"; by default always.
        operating_hours: when the machines run, fail and are needed; by default always.
        mean_delay: the calendar time for which a failed machine is down before it joins the queue.
        delay_cv: the standard deviation of that delay over its mean.
        delivery_interval: after its delay, a failed machine also waits for the next delivery.
            Deliveries come at this fixed interval, counted from Monday 0:00.
        planned_interval: the mean calendar time until a machine's next planned job falls due.
        mean_planned_time: the hands-on time of one planned job.
        shifts: in place of `repairers` and `crew_hours`, each a `Shift` or a dict of its fields.
            `repairers` is then their total.
        demand: in place of `operating_hours`, each a `Period` or a dict of its fields.
        time_unit: the unit of the rates and times, which hours need. A `Problem` supplies its own.
        conditions: stretches of time with other rates, each a `Condition` or a dict of its fields.

    Raises:
        InputError: if a value is out of range, or two options cannot be combined.

    Example:
        >>> System(machines=5, repairers=1, mean_lifetime=20, mean_repair_time=2).repair_rate
        0.5
    """

    machines: Annotated[PositiveCount, About("Machines needed")]
    standbys: Annotated[Count, About("Spares")] = 0
    repairers: Annotated[Crew, About("Repairers")]
    vacation_size: Annotated[Count, About("Group for other work")] = 0
    failure_rate: Annotated[
        Rate,
        a_rate(
            "Failure rate",
            "mean_lifetime",
            "Mean time between failures",
            scaled_by="failure_factor",
        ),
    ]
    standby_failure_rate: Annotated[
        RateOrZero,
        a_rate(
            "Failure rate of a spare",
            "mean_standby_lifetime",
            "Mean life of a waiting spare",
            scaled_by="failure_factor",
        ),
    ] = 0.0
    repair_rate: Annotated[
        Rate,
        a_rate("Repair rate", "mean_repair_time", "Mean repair time", scaled_by="repair_factor"),
    ]
    vacation_rate: Annotated[
        RateOrZero | None,
        a_rate("Rate of return from other work", "mean_vacation_time", "Mean stint of other work"),
    ] = None
    vacation_policy: Annotated[Policy, About("Stints of other work in a row", role="option")] = (
        "single"
    )
    vacation_repair_rate: Annotated[
        RateOrZero,
        a_rate(
            "Repair rate during other work",
            "mean_vacation_repair_time",
            "Mean repair time during other work",
            scaled_by="repair_factor",
            role="option",
        ),
    ] = 0.0
    repairer_failure_rate: Annotated[
        RateOrZero,
        a_rate(
            "Rate at which a repairer drops out",
            "mean_repairer_lifetime",
            "Mean work before a repairer drops out",
            role="option",
        ),
    ] = 0.0
    repairer_recovery_rate: Annotated[
        RateOrZero,
        a_rate(
            "Rate at which a repairer comes back",
            "mean_repairer_recovery_time",
            "Mean absence of a repairer",
            role="detail",
        ),
    ] = 0.0
    switch_failure_probability: Annotated[
        Chance, About("Chance that a spare fails to start", role="option")
    ] = 0.0
    common_cause_rate: Annotated[
        RateOrZero,
        a_rate(
            "Rate of mass failures",
            "mean_time_between_common_causes",
            "Mean time between mass failures",
            scaled_by="failure_factor",
            role="option",
        ),
    ] = 0.0
    common_cause_size: Annotated[
        PositiveCount | None, About("Machines in a mass failure", role="detail")
    ] = None
    repair_cv: Annotated[Variation, About("Variation of repair times", role="option")] = 1.0
    crew_hours: Annotated[
        str | None, About("Hours of the crew", role="option", check=checked_hours)
    ] = None
    operating_hours: Annotated[
        str | None, About("Hours of operation", role="option", check=checked_hours)
    ] = None
    mean_delay: Annotated[Delay, About("Mean delay before repair", "time", role="option")] = 0.0
    delay_cv: Annotated[Variation, About("Variation of the delay", role="detail")] = 1.0
    delivery_interval: Annotated[Delay, About("Time between deliveries", "time", role="option")] = (
        0.0
    )
    planned_interval: Annotated[
        MeanTime | None, About("Time between planned jobs, for one machine", "time", role="option")
    ] = None
    mean_planned_time: Annotated[
        MeanTime | None, About("Mean time of a planned job", "time", role="detail")
    ] = None
    shifts: Annotated[tuple[Shift, ...], About("Shifts", role="option", check=checked_shifts)] = ()
    demand: Annotated[
        tuple[Period, ...], About("Periods of demand", role="option", check=checked_periods)
    ] = ()
    time_unit: Annotated[Text | None, About("Unit of time", role="detail")] = None
    conditions: Annotated[tuple[Condition, ...], About("Conditions", check=checked_conditions)] = ()

    def __post_init__(self) -> None:
        has_week = has_built_in(type(self), "shifts")
        if has_week and (self.shifts or self.demand):
            # Check now, because the loop below turns "24/7" into None, which hides a conflict.
            check_combinations(self, self)
        for name in field_types(type(self)):
            value = getattr(self, name)
            if name == "repairers" and has_week and self.shifts:
                continue  # This is the total of the shifts, which may be 0.
            if name not in DEFAULTS or value is not DEFAULTS[name]:
                object.__setattr__(self, name, check_field(type(self), name, value))
        if has_week:
            self._check_week()
        if self.repairers == AMPLE:
            check_ample(self)
        elif self.vacation_size > self.repairers:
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

    def _check_week(self) -> None:
        if self.shifts or self.demand or self.planned_interval:
            check_planned_work(self)
            check_combinations(self, self)
        if self.demand:
            check_needs(self.demand, {"": self.machines})

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed. A mean time takes the place of its rate.

        A field of one shift or period is named as in `replace(**{"night.repairers": 2})`.
        """
        changes = as_rates(changes)
        if has_built_in(type(self), "shifts"):
            changes = with_parts_changed(self.shifts, self.demand, changes)
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """The fields and their values. An option is left out while it has its default."""
        values = super().to_dict()
        for name in (*OPTIONS, *DETAILS, "conditions"):
            if name in values and values[name] == DEFAULTS[name] == getattr(type(self), name, None):
                del values[name]
        for name in ("shifts", "demand", "conditions"):
            if name in values and has_built_in(type(self), name):
                values[name] = [part.to_dict() for part in values[name]]
        return values

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.to_dict())
        return f"{type(self).__qualname__}({fields})"


# These tables are all derived from the annotations above.
FIELDS = about(System)
DEFAULTS = {
    field.name: field.default
    for field in dataclasses.fields(System)
    if field.default is not dataclasses.MISSING
}
MEAN_TIME_OF = {name: x.mean_time[0] for name, x in FIELDS.items() if x.mean_time}
MEAN_TIMES = {mean: rate for rate, mean in MEAN_TIME_OF.items()}
OPTIONS = tuple(name for name, x in FIELDS.items() if x.role == "option")
DETAILS = tuple(name for name, x in FIELDS.items() if x.role == "detail")
HOURS = tuple(name for name, x in FIELDS.items() if x.check is checked_hours)

# A user's chain may give these names its own meaning, because early releases did not use them.
_OWN_MEANING_ALLOWED = (
    *(*HOURS, "mean_delay", "delay_cv", "time_unit"),
    *("shifts", "demand", "planned_interval", "mean_planned_time", "delivery_interval"),
)


@functools.cache
def has_built_in(cls: type, name: str) -> bool:
    """Return whether a class inherits the field `name` from `System` without redefining it."""
    return name in field_types(cls) and field_type(cls, name) == field_types(System)[name]


def field_type(cls: type, name: str) -> Any:
    """Return the annotation that checks a field. A subclass cannot loosen that of `System`."""
    own = name not in FIELDS or name in _OWN_MEANING_ALLOWED
    return field_types(cls if own else System)[name]


def check_field(cls: type, name: str, value: Any) -> Any:
    """Check and convert `value` as the field `name` of this class, or raise an `InputError`."""
    return (_cached_check if type(value) in (int, float, str) else _checked)(cls, name, value)


def _checked(cls: type, name: str, value: Any) -> Any:
    annotation = field_type(cls, name)
    for note in getattr(annotation, "__metadata__", ()):
        if isinstance(note, About) and note.check:
            return note.check(name, value)
    try:
        return check(name, value, annotation)
    except PydanticSchemaGenerationError:  # A chain's own field may be of any type.
        return value


# Cache the checks, because a search builds thousands of systems with mostly the same fields.
_cached_check = functools.lru_cache(maxsize=256, typed=True)(_checked)


@functools.cache
def numeric_fields(cls: type[System]) -> Mapping[str, type]:
    """Return the fields that hold a number, each with `int` or `float`."""
    built_in = {k: x for k, x in get_type_hints(System).items() if k not in _OWN_MEANING_ALLOWED}
    hints = get_type_hints(cls) | built_in | {"repairers": int}
    return {
        name: number_type
        for name in field_types(cls)
        for number_type in (int, float)
        if hints[name] is number_type or get_args(hints[name]) == (number_type, type(None))
    }


def needed_fields(cls: type[System]) -> list[str]:
    """Return the fields that have no default."""
    optional: Container[str] = getattr(cls, "_stand_ins", dict)()
    fields = [field for field in dataclasses.fields(cls) if field.name not in optional]
    return [x.name for x in fields if x.default is x.default_factory is dataclasses.MISSING]


def crew_size(system: System) -> int:
    """Return R as a number. An ample crew acts as one with a repairer for every machine."""
    return system.machines + system.standbys if system.repairers == AMPLE else system.repairers


def as_system(thing: Any) -> System:
    """Return the system itself, or the one that a result or an evaluation holds."""
    if isinstance(thing, System):
        return thing
    held = getattr(thing, "system", thing)
    if isinstance(held, System) and not hasattr(thing, "costs"):
        return held
    if held is None and thing is not None:
        raise InputError("this result has no design, and so no system: see its status and reason")
    raise invalid("system", thing, "give a System, such as problem.system, or a result")
