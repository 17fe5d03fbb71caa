"""The hands-on time of each job, which may be much less than the time for which it was open."""

from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting.working_hours import WorkingClock
from mrpopt.logs.reading.history import History, Jobs


def has_labour(history: History) -> bool:
    """Return whether most finished episodes have booked labour. A zero means none was booked."""
    if not (history.jobs.labour > 0).any():
        return False
    is_booked = episodes_as_jobs(history).labour[history.repaired] > 0
    return bool(2 * is_booked.sum() > len(is_booked))


def has_holds(history: History) -> bool:
    return bool((history.jobs.hold > 0).any())


def with_hands_on_time(history: History, hours: str | None) -> History:
    """Move each start of repair so that only hands-on time lies between it and the end.

    All the time that is not work then comes before the repair, where the rest of the fit divides it
    into queueing and delay. Labour can exceed a job's downtime if several people shared the job.
    Its repair then starts before its failure, which keeps both the mean work and the mean downtime.
    """
    by_labour = has_labour(history)
    if not by_labour and not has_holds(history):
        return history
    jobs, clock = episodes_as_jobs(history), WorkingClock(history, hours)
    if by_labour:
        known = (jobs.labour > 0) & np.isfinite(jobs.end)
        worked = clock.working_time(jobs.end[known]) - jobs.labour[known]
        repair = np.full(len(known), np.inf)
        repair[known] = clock.calendar_time(worked, is_start=True)
    else:
        is_timed = np.isfinite(jobs.repair) | ~np.isfinite(jobs.repair).any()
        repair = np.where(is_timed & np.isfinite(jobs.end), after_hold(jobs), np.inf)
    return replace(history, episodes=history.episodes._replace(repair=repair), jobs=Jobs.none())


def work_of(jobs: Jobs, clock: WorkingClock) -> Array:
    """Return the hands-on time of jobs that are not among the episodes, such as planned work.

    It is the labour if any was booked, and otherwise the working time for which the job was open
    and not on hold. A job with no figure of its own gets the mean of the others.
    """
    if (known := jobs.labour > 0).any():
        work = jobs.labour[known]
    else:
        finished = jobs.pick(known := np.isfinite(jobs.end))
        work = clock.working_time(finished.end) - clock.working_time(after_hold(finished))
    all_work = np.full(len(known), work.mean() if len(work) else 0.0)
    all_work[known] = work
    return all_work


def opened_at(jobs: Jobs) -> Array:
    """Return the start of work on each job, or else the start of its outage."""
    return np.where(np.isfinite(jobs.repair), jobs.repair, jobs.start)


def after_hold(jobs: Jobs) -> Array:
    """Return when work on each job would have begun if all its time on hold had come first."""
    return np.asarray(np.minimum(opened_at(jobs) + np.nan_to_num(jobs.hold), jobs.end))


def episodes_as_jobs(history: History) -> Jobs:
    """Give each episode the total labour of its rows, their longest hold and one technician."""
    episodes, jobs = history.episodes, history.jobs
    count = len(episodes.row)
    # Episodes are ordered by unit and start, so a row belongs to the last episode sorted before it.
    order = np.lexsort((np.r_[episodes.start, jobs.start], np.r_[episodes.unit, jobs.unit]))
    is_row = order >= count
    episode = np.maximum.accumulate(np.where(is_row, 0, order))[is_row]
    rows = jobs.pick(order[is_row] - count)
    labour = np.bincount(episode, np.nan_to_num(rows.labour), minlength=count)
    hold, technician = np.zeros(count), np.full(count, -1)
    np.fmax.at(hold, episode, rows.hold)
    np.maximum.at(technician, episode, rows.technician)
    return Jobs(*episodes, labour, hold, technician)
