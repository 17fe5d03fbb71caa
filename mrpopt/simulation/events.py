"""The event loop of every built-in model: machines fail, are delayed, queue and are repaired.

Failures come by thinning (Lewis and Shedler, 1979): they are proposed as if all M machines ran, and
accepted in proportion to those that do. So designs with one seed meet the same failures and work.
"""

import math
from typing import Any

from mrpopt._arrays import Array
from mrpopt._jit import compiled, helper, lean_helper
from mrpopt.simulation.agenda import plan
from mrpopt.simulation.state import (
    ARRIVES,
    CAUSES,
    COMMON_CAUSE,
    CREW_EVENTS,
    GROUP_REPAIR,
    INTERRUPTED,
    NO_JOB,
    OF_RUNNING,
    OF_SPARE,
    OPENING,
    RECOVERY,
    REPAIRED,
    RETURN,
    State,
)
from mrpopt.simulation.week import next_open, reading, when

_THINNEST = 16  # with fewer than one machine in so many running, only their failures are proposed
_FIXED = 1e-15  # a coefficient of variation below this is lost in rounding


@lean_helper
def _gamma(rng: Any, cv: float) -> Any:
    """A time with mean 1."""
    if cv < _FIXED:
        return 1.0
    return rng.standard_exponential() if cv == 1 else rng.standard_gamma(1 / cv**2) * cv**2


@helper
def _plan(s: State, event: int, time: float) -> None:
    plan(s.agenda, s.crew[0]["events"], event, max(time, s.crew[0]["now"]))


@lean_helper
def _plan_work(s: State, event: int, span: float) -> None:
    """Plan an event after a span of the crew's hours."""
    _plan(s, event, when(s.crew_week, s.crew[0]["working"] + span))


@lean_helper
def _is_closed(s: State) -> Any:
    return next_open(s.crew_week, s.crew[0]["now"]) > s.crew[0]["now"]


@helper
def _wait(rng: Any, rate: float) -> Any:
    return _gamma(rng, 1.0) / rate if rate else math.inf


@lean_helper
def _plan_failure(s: State, k: int, cause: int, rng: Any) -> None:
    kind = s.kinds[k]
    if cause == OF_RUNNING:
        rate = kind["pace"] * kind["failure_rate"]
    elif cause == OF_SPARE:
        rate = max(kind["standbys"] - kind["down"], 0) * kind["standby_failure_rate"]
    else:
        rate = kind["common_cause_rate"]
    time = when(s.operating_week, s.crew[0]["operating"] + _wait(rng, rate))
    _plan(s, CREW_EVENTS + CAUSES * k + cause, time)


@helper
def _running(kind: Any) -> Any:
    return kind["machines"] - max(kind["down"] - kind["standbys"], 0)


@helper
def _advance(s: State, time: float) -> None:
    """Move the clocks on, and add to the tally of the whole."""
    crew, whole = s.crew[0], s.tallies[-1]
    operating, working = reading(s.operating_week, time), reading(s.crew_week, time)
    ran, worked = operating - crew["operating"], working - crew["working"]
    whole["short"] += ran * (crew["kinds_short"] > 0)
    whole["free"] += worked * crew["free"]
    whole["away"] += worked * crew["away"]
    whole["down"] += worked * crew["down"]
    whole["all_busy"] += worked * (crew["free"] == 0)
    crew["operating_away"] += ran * (crew["away"] > 0)
    crew["now"], crew["operating"], crew["working"] = time, operating, working


@lean_helper
def _account(s: State, k: int) -> None:
    """Bring a kind's tally up to date. This must precede any change to the kind."""
    crew, kind, tally = s.crew[0], s.kinds[k], s.tallies[k]
    passed, ran = crew["now"] - kind["now"], crew["operating"] - kind["operating"]
    down, queued = kind["down"], kind["queued"] - crew["helping"]
    tally["short"] += ran * (down > kind["standbys"])
    tally["running"] += ran * _running(kind)
    tally["spares"] += ran * max(kind["standbys"] - down, 0)
    tally["failed"] += ran * down
    tally["queued"] += ran * queued
    tally["delayed"] += ran * kind["delayed"]
    tally["busy"] += (crew["working"] - kind["working"]) * kind["busy"]
    tally["downtime"] += passed * down
    tally["waited"] += passed * queued
    s.levels[kind["first_level"] + down, 0] += ran
    s.levels[kind["first_level"] + down, 1] += crew["operating_away"] - kind["operating_away"]
    kind["now"], kind["working"] = crew["now"], crew["working"]
    kind["operating"], kind["operating_away"] = crew["operating"], crew["operating_away"]


@lean_helper
def _take_down(s: State, k: int, machines: int) -> None:
    """Change the number of a kind that are down, and with it the rates of its failures."""
    crew, kind = s.crew[0], s.kinds[k]
    was_short = kind["down"] > kind["standbys"]
    kind["down"] += machines
    change = int(kind["down"] > kind["standbys"]) - int(was_short)
    s.tallies[k]["shortages"] += change > 0
    s.tallies[-1]["shortages"] += change > 0 and crew["kinds_short"] == 0
    crew["kinds_short"] += change
    running = _running(kind)
    pace = kind["machines"] if _THINNEST * (running + 1) > kind["machines"] else running
    if pace != kind["pace"]:
        kind["pace"] = pace
        _plan_failure(s, k, OF_RUNNING, s.others)
    if kind["standby_failure_rate"]:
        _plan_failure(s, k, OF_SPARE, s.others)


@lean_helper
def _join_queue(s: State, job: int) -> None:
    crew, k = s.crew[0], s.jobs[job]["kind"]
    s.jobs[job]["next"] = NO_JOB
    if crew["queued"]:
        s.jobs[crew["last"]]["next"] = job
    else:
        crew["first"] = job
    crew["last"] = job
    crew["queued"] += 1
    s.kinds[k]["queued"] += 1
    hands = crew["free"] + crew["away"] * (crew["vacation_repair_rate"] > 0)
    s.tallies[k]["arrivals"] += 1
    s.tallies[k]["blocked"] += crew["queued"] > hands or _is_closed(s)


@lean_helper
def _leave_queue(s: State) -> Any:
    crew = s.crew[0]
    job = crew["first"]
    _account(s, s.jobs[job]["kind"])
    s.kinds[s.jobs[job]["kind"]]["queued"] -= 1
    crew["first"] = s.jobs[job]["next"]
    crew["queued"] -= 1
    return job


@helper
def _machines_lost(s: State, k: int, cause: int) -> Any:
    """How many machines a failure takes down. Spares step in, so in effect they go first."""
    kind, tally = s.kinds[k], s.tallies[k]
    running, spares = _running(kind), max(kind["standbys"] - kind["down"], 0)
    if cause == OF_SPARE:
        return 1
    if cause == COMMON_CAUSE:
        tally["common_causes"] += 1
        return min(kind["common_cause_size"] or running + spares, running + spares)
    if s.failures.random() * kind["pace"] >= running:
        return 0
    tally["demands"] += 1
    tally["filled"] += spares > 0
    lost, chance = 1, kind["switch_failure_probability"]
    while chance and lost <= spares and s.others.random() < chance:
        lost += 1
    return lost


@helper
def _failure(s: State, k: int, cause: int) -> None:
    crew, kind, rng = s.crew[0], s.kinds[k], s.failures if cause == OF_RUNNING else s.others
    _account(s, k)
    _plan_failure(s, k, cause, rng)
    lost = _machines_lost(s, k, cause)
    for _ in range(max(lost, 1)):  # a failure that is not accepted uses its draws all the same
        work = _gamma(rng, kind["repair_cv"])
        delay = kind["mean_delay"] * _gamma(rng, kind["delay_cv"]) if kind["mean_delay"] else 0.0
        if not lost:
            return
        if len(s.repairs):
            work = s.repairs[crew["repairs_drawn"] % len(s.repairs)]
            crew["repairs_drawn"] += 1
        job, rng = crew["unused"], s.others
        if job == NO_JOB:
            job = crew["events"]
            crew["events"] += 1
        else:
            crew["unused"] = s.jobs[job]["next"]
        s.jobs[job]["kind"], s.jobs[job]["work"] = k, work / kind["repair_rate"]
        if delay:
            kind["delayed"] += 1
            s.jobs[job]["stage"] = ARRIVES
            _plan(s, job, crew["now"] + delay)
        else:
            _join_queue(s, job)
    _take_down(s, k, lost)


@lean_helper
def _finish(s: State, job: int) -> None:
    crew, k = s.crew[0], s.jobs[job]["kind"]
    s.tallies[k]["repairs"] += 1
    s.tallies[k]["departures"] += 1
    s.jobs[job]["next"], crew["unused"] = crew["unused"], job
    _take_down(s, k, -1)


@lean_helper
def _go_on_vacation(s: State) -> None:
    crew = s.crew[0]
    if len(s.vacations):
        span = s.vacations[crew["vacations_drawn"] % len(s.vacations)]
        crew["vacations_drawn"] += 1
    else:
        span = _gamma(s.others, 1.0)
    s.tallies[-1]["vacations"] += 1
    time = crew["vacation_time"]
    _plan_work(s, RETURN, span * time if time < math.inf else time)


@helper
def _job_event(s: State, job: int) -> None:
    crew, stage, k = s.crew[0], s.jobs[job]["stage"], s.jobs[job]["kind"]
    _account(s, k)
    if stage == ARRIVES:
        s.kinds[k]["delayed"] -= 1
        _join_queue(s, job)
        return
    s.kinds[k]["busy"] -= 1
    if stage == INTERRUPTED:  # its repairer is down, and it goes to the front of the queue
        if not crew["queued"]:
            crew["last"] = job
        s.jobs[job]["next"], crew["first"] = crew["first"], job
        crew["queued"] += 1
        s.kinds[k]["queued"] += 1
        s.tallies[-1]["repairer_failures"] += 1
        crew["down"] += 1
        _plan_work(s, RECOVERY, _wait(s.others, crew["down"] * crew["repairer_recovery_rate"]))
        return
    crew["free"] += 1
    _finish(s, job)
    if not crew["away"] and 0 < crew["vacation_size"] == crew["free"] - crew["queued"]:
        crew["away"] = crew["vacation_size"]
        crew["free"] -= crew["away"]
        _go_on_vacation(s)


@helper
def _crew_event(s: State, event: int) -> None:
    crew = s.crew[0]
    if event == RETURN and crew["multiple"] and not crew["queued"]:
        _go_on_vacation(s)
    elif event == RETURN:
        crew["free"] += crew["away"]
        crew["away"] = 0
    elif event == GROUP_REPAIR:
        _finish(s, _leave_queue(s))
        crew["helping"] = 0  # so that the group's next repair is planned
    elif event == RECOVERY:
        crew["down"] -= 1
        crew["free"] += 1
        _plan_work(s, RECOVERY, _wait(s.others, crew["down"] * crew["repairer_recovery_rate"]))


@helper
def _share_out(s: State, opening: bool) -> None:
    """Those present take all that they can, and a group that works while away takes more."""
    crew = s.crew[0]
    helpers = crew["away"] if crew["vacation_repair_rate"] else 0
    may_start = crew["queued"] > crew["helping"] and crew["free"] + helpers > crew["helping"]
    if may_start and not opening and _is_closed(s):
        _plan(s, OPENING, next_open(s.crew_week, crew["now"]))
        return
    while crew["free"] and crew["queued"]:
        job = _leave_queue(s)
        crew["free"] -= 1
        s.kinds[s.jobs[job]["kind"]]["busy"] += 1
        work, lasts = s.jobs[job]["work"], _wait(s.others, crew["repairer_failure_rate"])
        s.jobs[job]["stage"] = INTERRUPTED if lasts < work else REPAIRED
        s.jobs[job]["work"] = work - lasts
        _plan_work(s, job, min(work, lasts))
    helping = min(helpers, crew["queued"])
    if helping != crew["helping"]:
        _account(s, 0)  # only a single fleet has working vacations
        crew["helping"] = helping
        _plan_work(s, GROUP_REPAIR, _wait(s.others, helping * crew["vacation_repair_rate"]))


@lean_helper
def _run_until(s: State, end: float) -> None:
    first_job = CREW_EVENTS + CAUSES * len(s.kinds)
    while True:
        time, event = s.agenda[0]["time"], s.agenda[0]["event"]
        _advance(s, min(time, end))
        if time >= end:
            return
        if CREW_EVENTS <= event < first_job:
            _failure(s, (event - CREW_EVENTS) // CAUSES, (event - CREW_EVENTS) % CAUSES)
        else:
            _plan(s, event, math.inf)
            if event >= first_job:
                _job_event(s, event)
            else:
                _crew_event(s, event)
        _share_out(s, event == OPENING)


@compiled
def act_out(s: State, duration: float, trace: Array) -> None:
    """Carry on for a while. `trace` receives the integral of the number down, part by part."""
    start = s.crew[0]["now"]
    for k in range(len(s.kinds) if start == 0 else 0):
        _take_down(s, k, 0)
        _plan_failure(s, k, COMMON_CAUSE, s.others)
    for part in range(len(trace)):
        _run_until(s, start + duration * (part + 1) / len(trace))
        for k in range(len(s.kinds)):
            trace[part] -= s.tallies[k]["downtime"]
            _account(s, k)
            trace[part] += s.tallies[k]["downtime"]
