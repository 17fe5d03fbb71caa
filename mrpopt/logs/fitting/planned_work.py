"""Planned jobs, which load the same crew as repairs but can wait until a machine can be spared."""

from dataclasses import replace

import numpy as np

from mrpopt.errors import InputError
from mrpopt.logs.fitting.crew import mean_delays
from mrpopt.logs.fitting.estimates import time_in_window
from mrpopt.logs.fitting.fleet_growth import mean_size
from mrpopt.logs.fitting.hands_on import work_of
from mrpopt.logs.fitting.model import FittedModel
from mrpopt.logs.fitting.spares import keyed
from mrpopt.logs.fitting.working_hours import WorkingClock
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.jobs import Jobs


def with_planned_work(model: FittedModel, history: History) -> FittedModel:
    """Add the log's planned jobs to a model that was fitted to its failures alone.

    That model counted the wait behind planned jobs as delay, so the delays are estimated again.
    """
    settings, crew, intervals, times = model.settings, model.crew, {}, {}
    for kind, size in settings.sizes.items():
        if not len((jobs := _jobs_of(history, kind)).row):
            continue
        downtimes = time_in_window(history, jobs)[np.isfinite(jobs.end)]
        work = work_of(jobs, WorkingClock(history, crew.hours)) if crew else downtimes
        if not work.any():
            raise InputError("the planned jobs take no time: give their labour, or exclude them")
        unit_time = mean_size(history, size, settings.joins[kind]) * history.length
        intervals[kind] = float(unit_time - downtimes.sum()) / len(jobs.row)
        times[kind] = float(work.mean())
    if not intervals:
        return model
    delays = mean_delays(history, crew, settings.sizes)
    fields = keyed("planned_interval", intervals) | keyed("mean_planned_time", times)
    return replace(model, delays=delays, planned=fields | keyed("mean_delay", delays))


def _jobs_of(history: History, kind: str) -> Jobs:
    """Return the planned jobs of one kind that began in the window."""
    jobs = history.planned.pick(history.planned.start >= history.since)
    if not kind:
        return jobs
    return jobs.pick((jobs.unit >= 0) & (np.array(history.kinds)[jobs.unit] == kind))
