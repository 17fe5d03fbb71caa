"""The event loop of every built-in model, which also steps through the timetable of the week."""

import math

from mrpopt._arrays import Array
from mrpopt._jit import compiled, lean_helper
from mrpopt.simulation.bookkeeping import advance, schedule, update_tally
from mrpopt.simulation.crew import assign_work, crew_event, job_event
from mrpopt.simulation.machines import (
    fail,
    fall_due,
    schedule_failure,
    schedule_planned_job,
    update_kind,
)
from mrpopt.simulation.state import (
    COMMON_CAUSE,
    CREW_EVENTS,
    FALLS_DUE,
    KIND_EVENTS,
    NEXT_STEP,
    OPENING,
    State,
)


@lean_helper
def _take_step(s: State) -> None:
    """Change to the crew and the demand of the next step of the week."""
    crew, count = s.crew[0], len(s.steps)
    step, is_first = s.steps[crew["steps_taken"] % count], crew["steps_taken"] < 0
    crew["free"] += step["on_duty"] - crew["on_duty"]  # if it is negative, jobs will be paused
    crew["on_duty"] = step["on_duty"]
    row = step["period"] * (len(s.kinds) + 1)
    if is_first or row != crew["tally_row"] or step["is_operating"] != crew["is_operating"]:
        for k in range(len(s.kinds)):
            update_tally(s, k)
        crew["is_operating"], crew["tally_row"] = step["is_operating"], row
        crew["level_row"] = step["period"] * (len(s.levels) // len(s.needs))
        for k in range(len(s.kinds)):
            kind = s.kinds[k]
            kind["needed"] = s.needs[step["period"], k]
            update_kind(s, k, s.others if is_first or kind["rejections_left"] <= 0 else s.failures)
            if is_first:
                schedule_failure(s, k, COMMON_CAUSE, s.others)
                schedule_planned_job(s, k)
    crew["steps_taken"] += 1
    if count > 1:
        weeks, following = divmod(crew["steps_taken"], count)
        schedule(s, NEXT_STEP, weeks * s.crew_clock.week + s.steps[following]["start"])


@lean_helper
def _run_until(s: State, end: float) -> None:
    first_job = CREW_EVENTS + KIND_EVENTS * len(s.kinds)
    while True:
        time, event = s.agenda[0]["time"], s.agenda[0]["event"]
        advance(s, min(time, end))
        if time >= end:
            return
        if CREW_EVENTS <= event < first_job:
            k, cause = (event - CREW_EVENTS) // KIND_EVENTS, (event - CREW_EVENTS) % KIND_EVENTS
            if cause == FALLS_DUE:
                fall_due(s, k)
            else:
                fail(s, k, cause)
        else:
            schedule(s, event, math.inf)
            if event >= first_job:
                job_event(s, event)
            elif event == NEXT_STEP:
                _take_step(s)
            else:
                crew_event(s, event)
        # Simultaneous events, such as a delivery and a change of shift, all precede any new work.
        if s.agenda[0]["time"] >= time + s.crew[0]["instant"]:
            assign_work(s, event == OPENING)


@compiled
def run_for(s: State, duration: float, trace: Array) -> None:
    """Continue a run for `duration`. `trace` receives the running totals after each equal slice."""
    start = s.crew[0]["now"]
    if s.crew[0]["steps_taken"] < 0:
        schedule(s, NEXT_STEP, start)
    for part in range(len(trace)):
        _run_until(s, start + duration * (part + 1) / len(trace))
        for k in range(len(s.kinds)):
            update_tally(s, k)
        for row in range(len(s.tallies)):
            trace[part]["down"] += s.tallies[row]["downtime"] + s.tallies[row]["planned"]
            if (row + 1) % (len(s.kinds) + 1) == 0:
                trace[part]["short"] += s.tallies[row]["short"]
