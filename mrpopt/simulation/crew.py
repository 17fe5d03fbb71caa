"""The crew's events: jobs begin, pause and end, and repairers leave and come back."""

import math
from typing import Any

from mrpopt._jit import helper, lean_helper
from mrpopt.simulation.bookkeeping import (
    exponential,
    is_closed,
    schedule,
    schedule_work,
    tally_of,
    unit_time,
    update_tally,
)
from mrpopt.simulation.machines import join_queue, update_kind
from mrpopt.simulation.state import (
    ARRIVES,
    GROUP_REPAIR,
    INTERRUPTED,
    NO_JOB,
    OPENING,
    RECOVERY,
    REPAIRED,
    RETURN,
    SERVICED,
    State,
)
from mrpopt.simulation.week import clock_time, next_open


@lean_helper
def _leave_queue(s: State) -> Any:
    """Take the job that has waited longest among those of the best priority."""
    priority = 0
    while s.queues[priority]["first"] == NO_JOB:
        priority += 1
    job = s.queues[priority]["first"]
    s.queues[priority]["first"] = s.jobs[job]["next"]
    update_tally(s, s.jobs[job]["kind"])
    s.kinds[s.jobs[job]["kind"]]["queued"] -= 1
    s.crew[0]["queued"] -= 1
    return job


@lean_helper
def _finish(s: State, job: int, is_planned: bool) -> None:
    crew, k = s.crew[0], s.jobs[job]["kind"]
    if is_planned:
        s.kinds[k]["planned"] -= 1
    else:
        tally_of(s, k)["repairs"] += 1
        tally_of(s, k)["departures"] += 1
    s.jobs[job]["next"], crew["unused"] = crew["unused"], job
    s.kinds[k]["down"] -= 1
    update_kind(s, k, s.others)


@lean_helper
def _go_on_vacation(s: State) -> None:
    crew = s.crew[0]
    if len(s.vacations):
        length = s.vacations[crew["vacations_drawn"] % len(s.vacations)]
        crew["vacations_drawn"] += 1
    else:
        length = unit_time(s.others, 1.0)
    tally_of(s, len(s.kinds))["vacations"] += 1
    mean = crew["vacation_time"]
    schedule_work(s, RETURN, length * mean if mean < math.inf else mean)


@lean_helper
def _schedule_recovery(s: State) -> None:
    rate = s.crew[0]["down"] * s.crew[0]["repairer_recovery_rate"]
    schedule_work(s, RECOVERY, exponential(s.others, rate))


@lean_helper
def _interrupt(s: State, job: int) -> None:
    """Handle the failure of a job's repairer. The job returns to the front of its queue."""
    crew, kind = s.crew[0], s.kinds[s.jobs[job]["kind"]]
    queue = s.queues[kind["queue"]]
    if queue["first"] == NO_JOB:
        queue["last"] = job
    s.jobs[job]["next"], queue["first"] = queue["first"], job
    crew["queued"] += 1
    kind["queued"] += 1
    tally_of(s, len(s.kinds))["repairer_failures"] += 1
    crew["down"] += 1
    _schedule_recovery(s)


@helper
def _add_to_begun(s: State, job: int) -> None:
    """Add a job to `State.begun`: a planned job last, and a repair ahead of the planned jobs."""
    place, is_repair = s.crew[0]["begun"], s.jobs[job]["stage"] != SERVICED
    while is_repair and place > 0 and s.jobs[s.begun[place - 1]]["stage"] == SERVICED:
        s.begun[place] = s.begun[place - 1]
        place -= 1
    s.begun[place] = job
    s.crew[0]["begun"] += 1


@helper
def _remove_from_begun(s: State, job: int) -> None:
    s.crew[0]["begun"] -= 1
    is_behind = False
    for place in range(s.crew[0]["begun"]):
        is_behind = is_behind or s.begun[place] == job
        if is_behind:
            s.begun[place] = s.begun[place + 1]


@helper
def job_event(s: State, job: int) -> None:
    """Handle a job's arrival at the shop, its interruption or its end."""
    crew, stage, k = s.crew[0], s.jobs[job]["stage"], s.jobs[job]["kind"]
    update_tally(s, k)
    if stage == ARRIVES:
        s.kinds[k]["delayed"] -= 1
        join_queue(s, job)
        return
    s.kinds[k]["busy"] -= 1
    if stage == INTERRUPTED:
        _interrupt(s, job)
        return
    if crew["changes"]:
        _remove_from_begun(s, job)
    crew["free"] += 1
    _finish(s, job, stage == SERVICED)
    # The group leaves when exactly its number of repairers have nothing to do.
    if not crew["away"] and 0 < crew["vacation_size"] == crew["free"] - crew["queued"]:
        crew["away"] = crew["vacation_size"]
        crew["free"] -= crew["away"]
        _go_on_vacation(s)


@helper
def crew_event(s: State, event: int) -> None:
    """Handle the end of a vacation, a repair by the absent group, or a repairer's recovery."""
    crew = s.crew[0]
    if event == RETURN and crew["multiple"] and not crew["queued"]:
        _go_on_vacation(s)
    elif event == RETURN:
        crew["free"] += crew["away"]
        crew["away"] = 0
    elif event == GROUP_REPAIR:
        _finish(s, _leave_queue(s), False)
        crew["helping"] = 0  # so that the group's next repair is scheduled
    elif event == RECOVERY:
        crew["down"] -= 1
        crew["free"] += 1
        _schedule_recovery(s)


@lean_helper
def _pause_or_resume(s: State) -> None:
    """Give the repairers on duty to the first of the begun jobs, and pause the others."""
    crew = s.crew[0]
    while crew["free"] < 0 or (crew["free"] and crew["paused"]):
        pausing = crew["free"] < 0
        job = s.begun[crew["begun"] - crew["paused"] - pausing]
        update_tally(s, s.jobs[job]["kind"])
        if pausing:
            end = s.agenda[s.agenda[job]["place"]]["time"]
            s.jobs[job]["work"] = clock_time(s.crew_clock, end) - crew["working"]
        schedule_work(s, job, math.inf if pausing else s.jobs[job]["work"])
        change = 1 if pausing else -1
        crew["free"] += change
        crew["paused"] += change
        s.kinds[s.jobs[job]["kind"]]["busy"] -= change


@lean_helper
def _begin(s: State, job: int, work: float) -> None:
    s.crew[0]["free"] -= 1
    s.kinds[s.jobs[job]["kind"]]["busy"] += 1
    if s.crew[0]["changes"]:
        _add_to_begun(s, job)
    schedule_work(s, job, work)


@helper
def _next_for_planned_work(s: State) -> Any:
    """Return the kind whose planned job is next, by priority and then by due time, or -1.

    A kind is eligible only while more of its machines work than are needed.
    """
    chosen, best = -1, (len(s.queues), 0.0)
    for k in range(len(s.kinds)):
        kind = s.kinds[k]
        needed = kind["needed"] * s.crew[0]["is_operating"]
        if kind["due"] and kind["size"] - kind["down"] > needed:
            rank = kind["queue"], s.jobs[kind["first"]]["work"]
            if rank < best:
                chosen, best = k, rank
    return chosen


@lean_helper
def _begin_planned_jobs(s: State) -> None:
    crew = s.crew[0]
    while crew["free"]:
        k = _next_for_planned_work(s)
        if k < 0:
            return
        update_tally(s, k)
        kind = s.kinds[k]
        job = kind["first"]
        kind["first"], s.jobs[job]["stage"] = s.jobs[job]["next"], SERVICED
        crew["due"] -= 1
        kind["due"] -= 1
        kind["planned"] += 1
        kind["down"] += 1
        tally_of(s, k)["planned_jobs"] += 1
        update_kind(s, k, s.others)
        _begin(s, job, unit_time(s.others, 1.0) * kind["mean_planned_time"])


@helper
def assign_work(s: State, is_opening: bool) -> None:
    """Give free repairers the paused jobs, then the queued repairs, and then planned jobs.

    A group that repairs while it is away takes what is left of the queue.
    """
    crew = s.crew[0]
    if crew["changes"]:
        _pause_or_resume(s)
    helpers = crew["away"] if crew["vacation_repair_rate"] else 0
    may_start = crew["queued"] > crew["helping"] and crew["free"] + helpers > crew["helping"]
    if may_start and not is_opening and is_closed(s):
        schedule(s, OPENING, next_open(s.crew_clock, crew["now"]))
        return
    while crew["free"] and crew["queued"]:
        job = _leave_queue(s)
        work = s.jobs[job]["work"]
        until_repairer_fails = exponential(s.others, crew["repairer_failure_rate"])
        s.jobs[job]["stage"] = INTERRUPTED if until_repairer_fails < work else REPAIRED
        s.jobs[job]["work"] = work - until_repairer_fails
        _begin(s, job, min(work, until_repairer_fails))
    if crew["due"] and crew["free"] and not is_closed(s):
        _begin_planned_jobs(s)
    helping = min(helpers, crew["queued"])
    if helping != crew["helping"]:
        update_tally(s, 0)  # only a single fleet has working vacations
        crew["helping"] = helping
        rate = helping * crew["vacation_repair_rate"]
        schedule_work(s, GROUP_REPAIR, exponential(s.others, rate))
