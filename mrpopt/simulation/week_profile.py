"""The typical week of a model, hour by hour, from a run that is folded over its weeks."""

import math

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.calendar import WeekProfile
from mrpopt.model.during import steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.hours import HOURS_PER_WEEK
from mrpopt.model.normal_form import Model, model_of
from mrpopt.simulation.run_length import Length, durations
from mrpopt.simulation.runs import WARM_UP, Replication, TimeDistributions, check_size
from mrpopt.simulation.tally import TRACE

_HOURS = int(HOURS_PER_WEEK)
_FAILURES = 500_000
_MAX_WEEKS, _MIN_WEEKS, _MAX_KIND_WEEKS = 10_000, 20, 100_000


def week_profile(system: System, seed: int) -> WeekProfile:
    """Simulate the typical week of a model that has hours."""
    check_size(system)
    model, (conditions, parts) = model_of(system), zip(*steady_parts(system), strict=True)
    hour = 1 / model.calendar.hours_per_unit
    most = max(min(_MAX_WEEKS, _MAX_KIND_WEEKS // len(model.kinds)) // len(parts), _MIN_WEEKS)
    down, short, total = np.zeros(_HOURS), np.zeros(_HOURS), 0
    streams = np.random.default_rng(seed).spawn(len(parts))
    times = durations(parts, Length(failures=_FAILURES))
    for condition, part, time, rng in zip(conditions, parts, times, streams, strict=True):
        weeks = min(math.ceil(time / (_HOURS * hour)), most)
        path = Replication(model_of(part), TimeDistributions(), rng)
        path.warm_up(math.ceil(WARM_UP * time / (_HOURS * hour)) * _HOURS * hour)
        path.run(weeks * _HOURS * hour, trace := np.zeros(weeks * _HOURS, TRACE))
        down += condition.share * trace["down"].reshape(weeks, -1).mean(axis=0) / hour
        short += condition.share * trace["short"].reshape(weeks, -1).mean(axis=0) / hour
        total += weeks
    needed, on_duty = _timetable(model)
    working = np.maximum(system.machines + system.standbys - down, 0)
    return WeekProfile(needed, working, on_duty, short.clip(0, 1), total)


def _timetable(model: Model) -> tuple[Array, Array]:
    """Return the machines needed and the repairers on duty, as means over each hour."""
    needs, steps = list(map(model.needed_in, model.calendar.periods)), model.calendar.steps()
    starts = np.array([*(step.start for step in steps), HOURS_PER_WEEK])

    def by_hour(values: list[int]) -> Array:
        integral = np.append(0, np.cumsum(np.diff(starts) * values))
        return np.asarray(np.diff(np.interp(np.arange(_HOURS + 1), starts, integral)))

    needed = by_hour([0 if step.period is None else needs[step.period] for step in steps])
    on_duty = by_hour([step.on_duty or 0 for step in steps])
    return needed, np.full(_HOURS, math.nan) if model.crew.is_ample else on_duty
