"""Logs of an invented workshop, in which the true work and the true crew are known."""

import heapq

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2024-01-01")


def as_dates(hours):
    return MONDAY + pd.to_timedelta(np.round(np.asarray(hours) * 3600), "s")


def waiting_for_parts(seed=0, crew=3, units=200, days=120, lifetime=240.0, work=2.0, parts=30.0):
    """Jobs that are opened at once, and worked on when the parts have come. Times are in hours."""
    rng, rows = np.random.default_rng(seed), []
    free = [(0.0, person) for person in range(crew)]
    failures = rng.exponential(lifetime, units)
    ready = [(time + rng.exponential(parts), time, unit) for unit, time in enumerate(failures)]
    heapq.heapify(ready)
    while ready[0][0] < 24 * days:
        arrives, failed, unit = heapq.heappop(ready)
        free_at, person = heapq.heappop(free)
        begun, labour = max(arrives, free_at), rng.exponential(work)
        heapq.heappush(free, (begun + labour, person))
        opened = failed + (arrives - failed) / 50
        rows.append(
            (f"U{unit}", failed, opened, begun + labour, labour, begun - opened, f"T{person}")
        )
        failed = begun + labour + rng.exponential(lifetime)
        heapq.heappush(ready, (failed + rng.exponential(parts), failed, unit))
    columns = [
        "Asset",
        "Reported",
        "Started",
        "Finished",
        "Labour (h)",
        "On hold (h)",
        "Technician",
    ]
    log = pd.DataFrame(rows, columns=columns).sort_values("Reported", ignore_index=True)
    return log.assign(**{name: as_dates(log[name]) for name in columns[1:4]})


def codes(notices):
    return [getattr(notice, "code", "text") for notice in notices]
