"""Working time, with offsets from UTC and with clocks that change."""

import numpy as np
import pandas as pd
import pytest
from paper_problems import MODELS, close

import mrpopt
from mrpopt.logs.fitting.working_hours import WorkingClock
from mrpopt.logs.reading.read import read_history

DAY = pd.Timedelta("1D")


def days(*times):
    """Local times in Berlin, as days since 1970."""
    epoch = pd.Timestamp(0, tz="UTC")
    return np.array([(pd.Timestamp(time, tz="Europe/Berlin") - epoch) / DAY for time in times])


@pytest.fixture(scope="module")
def berlin():
    starts = pd.date_range("2024-01-01 09:00", periods=52, freq="7D")
    log = pd.DataFrame({"Asset": ["A", "B"] * 26, "Start": starts, "End": starts + DAY})
    return read_history(log, timezone="Europe/Berlin")


@pytest.mark.parametrize(("saturday", "hours"), [("03-23", 8), ("03-30", 7), ("10-26", 9)])
def test_a_night_counts_for_its_true_length(berlin, saturday, hours):
    noon = days(f"2024-{saturday} 12:00")[0]
    worked = WorkingClock(berlin, "Mon-Sun 22-06").working_time(np.array([noon, noon + 1]))
    assert 24 * np.diff(worked)[0] == close(hours, 1e-6)


@pytest.mark.parametrize("hours", ["Mon-Sun 22-06", "Mon-Fri 8-16", "Sun 0-2:30", "Sun 2:30-9"])
@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
def test_working_time_is_a_count_of_the_open_minutes(berlin, hours, start):
    minutes = pd.date_range(start, periods=4 * 1440, freq="min", tz="Europe/Berlin")
    hour, day = np.asarray(minutes.hour + minutes.minute / 60), minutes.day_of_week
    is_open = {
        "Mon-Sun 22-06": (hour >= 22) | (hour < 6),
        "Mon-Fri 8-16": (day < 5) & (hour >= 8) & (hour < 16),
        "Sun 0-2:30": (day == 6) & (hour < 2.5),
        "Sun 2:30-9": (day == 6) & (hour >= 2.5) & (hour < 9),
    }[hours]
    times = days(start)[0] + (np.arange(len(minutes)) + 0.5) / 1440
    clock = WorkingClock(berlin, hours)
    worked = clock.working_time(times)
    counted = np.cumsum(is_open) - is_open / 2
    assert 1440 * (worked - worked[0]) == pytest.approx(counted - counted[0], abs=1e-3)
    assert clock.calendar_time(worked[is_open], True) == pytest.approx(times[is_open], abs=1e-7)


def test_working_hours_follow_each_timestamps_own_offset():
    log = pd.read_csv(MODELS / "pumps-log.csv", dtype=str)[:600]
    local, offset = (
        mrpopt.fit(table, 630, machines=600, steady=True)
        for table in (log, log.assign(**{name: log[name] + "-08:00" for name in log.columns[1:]}))
    )
    assert (offset.crew_hours, offset.repair_rate) == (
        "Mon-Fri 8-16",
        close(local.repair_rate, 1e-6),
    )
    assert 24 / offset.repair_rate == close(2, 0.1)
