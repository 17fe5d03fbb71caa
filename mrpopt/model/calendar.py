"""A model's week in normal form: its shifts, its periods of demand, and the steps between them.

`repairers` with `crew_hours` is a single shift, and `operating_hours` is a single period that needs
all the machines. Those two have the name "".
"""

import functools
from typing import NamedTuple

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt._units import SECONDS, time_unit
from mrpopt.model.hours import ALWAYS_OPEN, HOURS_PER_WEEK, is_open, open_share, spans, union
from mrpopt.model.kinds import Kind
from mrpopt.model.week import Period, Shift


class Step(NamedTuple):
    """A stretch of the week in which neither the demand nor the crew on duty changes.

    Attributes:
        start: its beginning, in hours from Monday 0:00. It lasts until the next step.
        period: the index of its period, or None if no machine is needed.
        on_duty: the repairers on duty, or None outside the hours of every shift.
    """

    start: float
    period: int | None
    on_duty: int | None


class WeekProfile(NamedTuple):
    """A model's typical week. Each array has a mean for each hour from Monday 0:00.

    Attributes:
        needed: the machines needed, in all the kinds.
        working: the machines that work, whether they run or wait.
        on_duty: the repairers on duty. It is NaN for an ample crew.
        short: the share of the hour with a shortage.
        weeks: how many weeks were simulated.
    """

    needed: Array
    working: Array
    on_duty: Array
    short: Array
    weeks: int


class Calendar(NamedTuple):
    """When the crew works and the machines are needed. There is at least one shift and period."""

    shifts: tuple[Shift, ...] = (Shift(name="", hours=ALWAYS_OPEN, repairers=1),)
    periods: tuple[Period, ...] = (Period(name="", hours=ALWAYS_OPEN),)
    time_unit: str | None = None

    @property
    def named_shifts(self) -> dict[str, Shift]:
        """The shifts that the user listed, by name."""
        return {shift.name: shift for shift in self.shifts if shift.name}

    @property
    def named_periods(self) -> dict[str, Period]:
        """The periods that the user listed, by name."""
        return {period.name: period for period in self.periods if period.name}

    @property
    def crew_hours(self) -> str | None:
        """The hours of all the shifts together, or None for round the clock."""
        return union(*(shift.hours for shift in self.shifts))

    @property
    def operating_hours(self) -> str | None:
        """The hours of all the periods together, or None for round the clock."""
        return union(*(period.hours for period in self.periods))

    @property
    def open_shares(self) -> tuple[float, float]:
        """The shares of calendar time in which the machines run, and in which the crew works."""
        return open_share(self.operating_hours), open_share(self.crew_hours)

    @property
    def has_hours(self) -> bool:
        """Whether anything depends on the time of the week."""
        return any(part.hours != ALWAYS_OPEN for part in (*self.shifts, *self.periods))

    @property
    def hours_per_unit(self) -> float:
        """The number of hours in the model's unit of time."""
        if self.time_unit is None:
            stated = [
                *(("shifts.hours" if x.name else "crew_hours", x.hours) for x in self.shifts),
                *(("demand.hours" if x.name else "operating_hours", x.hours) for x in self.periods),
            ]
            key, hours = min(stated, key=lambda pair: pair[1] == ALWAYS_OPEN)
            raise invalid(key, hours, 'hours need a time_unit, such as "day"')
        return SECONDS[time_unit("time_unit", self.time_unit)] / SECONDS["hour"]

    @property
    def mean_on_duty(self) -> float:
        """The mean number of repairers on duty during the crew's hours."""
        open_time = open_share(self.crew_hours)
        return sum(x.repairers * (open_share(x.hours) / open_time) for x in self.shifts)

    def mean_needed(self, kind: Kind) -> float:
        """Return the mean number of a kind that is needed during the operating hours."""
        if not kind.machines:
            return 0.0
        open_time = open_share(self.operating_hours)
        return sum(
            period.needs(kind.name, kind.machines) * (open_share(period.hours) / open_time)
            for period in self.periods
        )

    def failure_flow(self, kind: Kind) -> float:
        """Return a kind's failures per unit of operating time, if no machine is ever missing."""
        return self.mean_needed(kind) * kind.failure_rate + kind.demand_rate

    def can_spare_one(self, kind: Kind) -> bool:
        """Return whether a repairer is ever on duty while not every machine of a kind is needed."""
        needs = [period.needs(kind.name, kind.machines) for period in self.periods]
        size, staffed = kind.machines + kind.standbys, (x for x in self.steps() if x.on_duty)
        return any(step.period is None or needs[step.period] < size for step in staffed)

    def steps(self) -> list[Step]:
        """Divide the week at the start and the end of every shift and period."""
        parts = (*self.shifts, *self.periods)
        boundaries = [hour for part in parts for span in spans(part.hours) for hour in span]
        steps = []
        for hour in sorted({0.0, *boundaries} - {HOURS_PER_WEEK}):
            periods = [i for i, period in enumerate(self.periods) if is_open(period.hours, hour)]
            crews = [shift.repairers for shift in self.shifts if is_open(shift.hours, hour)]
            steps.append(Step(hour, periods[0] if periods else None, sum(crews) if crews else None))
        return steps


@functools.lru_cache(maxsize=256)
def single_shift(hours: str | None, repairers: int) -> tuple[Shift]:
    """Return the shift that `crew_hours` and `repairers` state."""
    shift = Shift(name="", hours=hours or ALWAYS_OPEN, repairers=0)
    object.__setattr__(shift, "repairers", repairers)  # an ample crew may exceed the usual limit
    return (shift,)


@functools.lru_cache(maxsize=256)
def single_period(hours: str | None) -> tuple[Period]:
    """Return the period that `operating_hours` states."""
    return (Period(name="", hours=hours or ALWAYS_OPEN),)
