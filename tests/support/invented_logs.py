"""Failure logs made up with known rates."""

import bisect
import heapq

import numpy as np
import pandas as pd


def independent(seed, units=40, days=400.0, lifetime=50.0, downtime=2.0, cv=1.0):
    """Units that never wait for repair. Outages still under way at the end are open."""
    rng, rows = np.random.default_rng(seed), []
    for unit in range(units):
        time = rng.exponential(lifetime)
        while time < days:
            end = time + rng.gamma(1 / cv**2, downtime * cv**2)
            rows.append((f"U{unit}", time, end if end < days else None))
            time = end + rng.exponential(lifetime)
    return pd.DataFrame(rows, columns=["unit", "start", "end"])


def queueing(seed, units=30, crew=2, days=3000.0, lifetime=40.0, repair=2.0):
    """Units that queue for a small crew, with the start of each repair."""
    rng, rows, free = np.random.default_rng(seed), [], [0.0] * crew
    failures = sorted((rng.exponential(lifetime), unit) for unit in range(units))
    while failures[0][0] < days:
        time, unit = heapq.heappop(failures)
        begun = max(time, heapq.heappop(free))
        heapq.heappush(free, end := begun + rng.exponential(repair))
        heapq.heappush(failures, (end + rng.exponential(lifetime), unit))
        rows.append((unit, time, begun, end))
    return pd.DataFrame(rows, columns=["machine", "failed at", "repair started", "restored"])


def with_storms(log, units=40, storms=(50, 170, 300)):
    """A few days on which half the fleet fails together."""
    rows = [(f"U{unit}", day + unit / 100, day + 4) for day in storms for unit in range(units // 2)]
    return pd.concat([log, pd.DataFrame(rows, columns=log.columns)], ignore_index=True)


def seasonal(
    seed,
    units=40,
    crew=None,
    days=6000.0,
    lifetime=50.0,
    repair=2.0,
    cv=1.0,
    seasons=((1.0, 1.0, 1.0),),
    year=1000.0,
):
    """A fleet that goes through `seasons` each year: (share, failure factor, repair factor).

    With a `crew`, the units queue for it, and the log has the start of each repair.
    """
    rng, rows = np.random.default_rng(seed), []
    shares, failing, repairing = np.array(seasons).T
    turns, fastest = np.cumsum(shares)[:-1] * year, failing.max() / lifetime
    free = [0.0] * (crew or units)
    chances = sorted((rng.exponential(1 / fastest), unit) for unit in range(units))
    while chances[0][0] < days:
        time, unit = heapq.heappop(chances)
        season = bisect.bisect(turns, time % year)
        if rng.random() < failing[season] / failing.max():
            begun = max(time, heapq.heappop(free))
            end = begun + rng.gamma(1 / cv**2, repair * cv**2) / repairing[season]
            heapq.heappush(free, end)
            rows.append((unit, time, begun, end))
            time = end
        heapq.heappush(chances, (time + rng.exponential(1 / fastest), unit))
    log = pd.DataFrame(rows, columns=["unit", "start", "repair started", "end"])
    return log if crew else log.drop(columns="repair started")
