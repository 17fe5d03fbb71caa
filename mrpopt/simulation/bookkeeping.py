"""What every event needs: random times, the agenda, lists of jobs, and the tallies."""

import math
from typing import Any

from mrpopt._jit import helper, lean_helper
from mrpopt.simulation.agenda import move
from mrpopt.simulation.random_times import MIN_CV
from mrpopt.simulation.state import NO_JOB, State
from mrpopt.simulation.week import calendar_time, clock_time, next_open


@lean_helper
def unit_time(rng: Any, cv: float) -> Any:
    """Draw a gamma time with mean 1."""
    if cv < MIN_CV:
        return 1.0
    return rng.standard_exponential() if cv == 1 else rng.standard_gamma(1 / cv**2) * cv**2


@lean_helper
def exponential(rng: Any, rate: float) -> Any:
    return rng.standard_exponential() / rate if rate else math.inf


@lean_helper
def schedule(s: State, event: int, time: float) -> None:
    move(s.agenda, s.crew[0]["events"], event, max(time, s.crew[0]["now"]))


@lean_helper
def schedule_work(s: State, event: int, work: float) -> None:
    """Schedule an event for when this much of the crew's hours has passed."""
    schedule(s, event, calendar_time(s.crew_clock, s.crew[0]["working"] + work))


@lean_helper
def is_closed(s: State) -> Any:
    """Return whether the present moment is outside the crew's hours."""
    return next_open(s.crew_clock, s.crew[0]["now"]) > s.crew[0]["now"]


@helper
def new_job(s: State, k: int) -> Any:
    """Return the index of an unused job, which now belongs to kind `k`."""
    crew = s.crew[0]
    job = crew["unused"]
    if job == NO_JOB:
        job = crew["events"]
        crew["events"] += 1
    else:
        crew["unused"] = s.jobs[job]["next"]
    s.jobs[job]["kind"] = k
    return job


@helper
def append(s: State, ends: Any, job: int) -> None:
    """Add a job to the linked list whose "first" and "last" are in the record `ends`."""
    s.jobs[job]["next"] = NO_JOB
    if ends["first"] == NO_JOB:
        ends["first"] = job
    else:
        s.jobs[ends["last"]]["next"] = job
    ends["last"] = job


@helper
def tally_of(s: State, k: int) -> Any:
    """Return a kind's tally in the present period. That of the whole follows the last kind's."""
    return s.tallies[s.crew[0]["tally_row"] + k]


@helper
def surplus(kind: Any) -> Any:
    """Return how many more machines work than are needed. It is negative in a shortage."""
    return kind["size"] - kind["down"] - kind["needed"]


@helper
def advance(s: State, time: float) -> None:
    """Move the clocks on, and add the time that has passed to the tally of the whole."""
    crew, whole = s.crew[0], tally_of(s, len(s.kinds))
    operating, working = clock_time(s.operating_clock, time), clock_time(s.crew_clock, time)
    ran, worked = operating - crew["operating"], working - crew["working"]
    whole["short"] += ran * (crew["kinds_short"] > 0)
    whole["free"] += worked * crew["free"]
    whole["away"] += worked * crew["away"]
    whole["down"] += worked * crew["down"]
    whole["all_busy"] += worked * (crew["free"] <= 0)
    crew["operating_away"] += ran * (crew["away"] > 0)
    crew["now"], crew["operating"], crew["working"] = time, operating, working


@lean_helper
def update_tally(s: State, k: int) -> None:
    """Bring a kind's tally up to date. This must precede any change to the kind."""
    crew, kind, tally = s.crew[0], s.kinds[k], tally_of(s, k)
    passed, ran = crew["now"] - kind["now"], crew["operating"] - kind["operating"]
    down, queued, spares = kind["down"], kind["queued"] - crew["helping"], surplus(kind)
    tally["short"] += ran * (spares < 0)
    tally["missing"] += ran * max(-spares, 0)
    tally["spares"] += ran * max(spares, 0)
    tally["failed"] += ran * down
    tally["queued"] += ran * queued
    tally["delayed"] += ran * kind["delayed"]
    tally["busy"] += (crew["working"] - kind["working"]) * kind["busy"]
    tally["downtime"] += passed * (down - kind["planned"])
    tally["waited"] += passed * queued
    if kind["planned_interval"]:
        tally["due"] += passed * kind["due"]
        tally["planned"] += passed * kind["planned"]
    level = crew["level_row"] + kind["first_level"] + down
    s.levels[level, 0] += ran
    s.levels[level, 1] += crew["operating_away"] - kind["operating_away"]
    kind["now"], kind["working"] = crew["now"], crew["working"]
    kind["operating"], kind["operating_away"] = crew["operating"], crew["operating_away"]
