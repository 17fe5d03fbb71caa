"""The machines' events: they fail, are delayed, join the queue, and fall due for planned work.

Failures come by thinning (Lewis and Shedler, 1979): they are proposed as if all the machines that
are needed ran, and accepted in proportion to those that do. So designs with one seed meet the same
failures and work. If most proposals are rejected, as under an overloaded crew, thinning stops and
the kind's failures are drawn at their true rate.
"""

from typing import Any

import numpy as np

from mrpopt._jit import helper, lean_helper
from mrpopt.simulation.bookkeeping import (
    append,
    exponential,
    is_closed,
    new_job,
    schedule,
    surplus,
    tally_of,
    unit_time,
    update_tally,
)
from mrpopt.simulation.state import (
    ARRIVES,
    COMMON_CAUSE,
    CREW_EVENTS,
    FALLS_DUE,
    KIND_EVENTS,
    RUNNING_FAILS,
    SPARE_FAILS,
    State,
)
from mrpopt.simulation.week import calendar_time

_REJECTIONS_PER_FAILURE = 4  # Each accepted failure allows this many more rejections.


@helper
def _running(kind: Any) -> Any:
    """Return the machines that can fail as they run. A shortage does not slow a Poisson stream."""
    working = kind["size"] - kind["down"]
    return kind["needed"] if kind["is_stream"] and working else min(kind["needed"], working)


@lean_helper
def schedule_failure(s: State, k: int, cause: int, rng: Any) -> None:
    kind = s.kinds[k]
    if cause == RUNNING_FAILS:
        rate = kind["proposing"] * kind["failure_rate"]
    elif cause == SPARE_FAILS:
        rate = max(surplus(kind), 0) * kind["standby_failure_rate"]
    else:
        rate = kind["common_cause_rate"]
    time = calendar_time(s.operating_clock, s.crew[0]["operating"] + exponential(rng, rate))
    schedule(s, CREW_EVENTS + KIND_EVENTS * k + cause, time)


@lean_helper
def update_kind(s: State, k: int, rng: Any) -> None:
    """After a change in the machines down or needed, count any new shortage and reset the rates."""
    crew, kind = s.crew[0], s.kinds[k]
    is_short = surplus(kind) < 0 and (crew["is_operating"] != 0 or kind["is_short"] != 0)
    change = int(is_short) - kind["is_short"]
    if change:
        tally_of(s, k)["shortages"] += change > 0
        tally_of(s, len(s.kinds))["shortages"] += change > 0 and crew["kinds_short"] == 0
        crew["kinds_short"] += change
        kind["is_short"] += change
    proposing = kind["needed"] if kind["rejections_left"] > 0 else _running(kind)
    if proposing != kind["proposing"]:
        kind["proposing"] = proposing
        schedule_failure(s, k, RUNNING_FAILS, rng)
    if kind["standby_failure_rate"]:
        schedule_failure(s, k, SPARE_FAILS, s.others)


@lean_helper
def join_queue(s: State, job: int) -> None:
    crew, k = s.crew[0], s.jobs[job]["kind"]
    append(s, s.queues[s.kinds[k]["queue"]], job)
    crew["queued"] += 1
    s.kinds[k]["queued"] += 1
    available = crew["free"] + crew["away"] * (crew["vacation_repair_rate"] > 0)
    tally_of(s, k)["arrivals"] += 1
    tally_of(s, k)["blocked"] += crew["queued"] > available or is_closed(s)


@helper
def _machines_lost(s: State, k: int, cause: int) -> Any:
    """Return how many machines a failure takes down, which is 0 if thinning rejects it."""
    kind, tally = s.kinds[k], tally_of(s, k)
    working, spares = kind["size"] - kind["down"], max(surplus(kind), 0)
    if cause == SPARE_FAILS:
        return 1
    if cause == COMMON_CAUSE:
        tally["common_causes"] += 1
        return min(kind["common_cause_size"] or working, working)
    if s.failures.random() * kind["proposing"] >= _running(kind):
        kind["rejections_left"] -= 1
        return 0
    kind["rejections_left"] += _REJECTIONS_PER_FAILURE * (kind["rejections_left"] > 0)
    tally["demands"] += 1
    tally["filled"] += spares > 0
    lost, chance = 1, kind["switch_failure_probability"]
    while chance and lost <= spares and s.others.random() < chance:
        lost += 1
    return lost


@helper
def fail(s: State, k: int, cause: int) -> None:
    """Handle a proposed failure: send each machine lost to its delay, or else to the queue."""
    crew, kind, rng = s.crew[0], s.kinds[k], s.failures if cause == RUNNING_FAILS else s.others
    update_tally(s, k)
    schedule_failure(s, k, cause, rng)
    lost = _machines_lost(s, k, cause)
    for _ in range(max(lost, 1)):  # A rejected failure draws too, so that designs stay in step.
        work = unit_time(rng, kind["repair_cv"])
        delay = kind["mean_delay"] * unit_time(rng, kind["delay_cv"]) if kind["mean_delay"] else 0.0
        if not lost:
            if kind["rejections_left"] > 0:
                return
            break  # Thinning has just stopped, so `update_kind` must reset the rate.
        if len(s.repairs):
            work = s.repairs[crew["repairs_drawn"] % len(s.repairs)]
            crew["repairs_drawn"] += 1
        rng = s.others  # Only the first machine lost draws from the common stream.
        job, interval = new_job(s, k), kind["delivery_interval"]
        s.jobs[job]["work"] = work / kind["repair_rate"]
        if delay or interval:
            kind["delayed"] += 1
            s.jobs[job]["stage"] = ARRIVES
            ready = crew["now"] + delay
            schedule(s, job, np.ceil(ready / interval) * interval if interval else ready)
        else:
            join_queue(s, job)
    kind["down"] += lost
    tally_of(s, k)["losses"] += lost
    update_kind(s, k, s.others)


@lean_helper
def schedule_planned_job(s: State, k: int) -> None:
    """Propose the next planned job at the rate of the whole fleet. It is thinned when it comes."""
    kind = s.kinds[k]
    rate = kind["size"] / kind["planned_interval"] if kind["planned_interval"] else 0.0
    time = s.crew[0]["now"] + exponential(s.others, rate)
    schedule(s, CREW_EVENTS + KIND_EVENTS * k + FALLS_DUE, time)


@helper
def fall_due(s: State, k: int) -> None:
    """Handle a proposed planned job, which is rejected if its machine already has one."""
    crew, kind = s.crew[0], s.kinds[k]
    schedule_planned_job(s, k)
    if s.others.random() * kind["size"] >= kind["due"] + kind["planned"]:
        update_tally(s, k)
        job = new_job(s, k)
        s.jobs[job]["work"] = crew["now"]
        append(s, kind, job)
        kind["due"] += 1
        crew["due"] += 1
