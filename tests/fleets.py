"""Failure logs made up with known rates."""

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
