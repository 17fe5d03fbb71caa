"""What a log says of the work behind its outages."""

import log_exports
import numpy as np
import pandas as pd
from log_exports import cycle
from paper_problems import close

from mrpopt.logs.reading.read import read_history

H = log_exports.history()
WORK = {"Spent (min)": 30, "Paused (h)": 2, "Who": cycle(H, "T1", "T2", "")}
LOG = H.assign(**WORK, Type=cycle(H, "repair", "repair", "service", "test"))
COLUMNS = {"labour_column": "Spent (min)", "hold_column": "Paused (h)", "technician_column": "Who"}


def test_each_job_has_its_labour_its_hold_and_its_technician():
    history = read_history(LOG, time_unit="hour", **COLUMNS)
    jobs = history.jobs
    assert [*jobs.labour, *jobs.hold] == close([0.5] * len(H) + [2] * len(H))
    names = [[*history.technicians, ""][x] for x in jobs.technician[np.argsort(jobs.row)]]
    assert names == WORK["Who"]


def test_planned_and_dropped_rows_keep_their_labour_and_are_no_failures():
    filters = {"planned": "Type=service", "exclude": "test"}
    history = read_history(LOG, time_unit="hour", **COLUMNS, **filters, **log_exports.WINDOW)
    counts = LOG["Type"].value_counts()
    assert len(history.episodes.row) == counts["repair"]
    assert history.planned.labour.sum() == close(counts["service"] / 2)
    assert history.dropped["--exclude 'test'"].labour.sum() == close(counts["test"] / 2)


def test_the_hour_of_the_week_follows_each_timestamps_own_offset():
    local = pd.date_range("2025-03-03 09:00", periods=8, freq="7D", tz="America/Los_Angeles")
    log = pd.DataFrame({"Unit": "a", "Start": local, "End": local + pd.Timedelta("2h")})
    history = read_history(log.astype(str))
    assert list(history.week(history.episodes.start) % 168) == close([9] * 8, 1e-6)
