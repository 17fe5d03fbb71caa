"""One history, and the means to write it as many programs would."""

import invented_logs
import pandas as pd
import pytest
from paper_problems import close

from mrpopt import InputError, fit

FLEET = 8
WINDOW = {"since": "2025-01-01", "until": "2025-07-01"}


def history(seed=2, downtime=0.8):
    """Outages to the minute, all finished, in the order of their starts."""
    days = invented_logs.independent(
        seed, units=FLEET, days=170, lifetime=30, downtime=downtime
    ).dropna()
    first = pd.Timestamp("2025-01-02")
    start = first + pd.to_timedelta((days["start"] * 1440).round(), "min")
    end = first + pd.to_timedelta((days["end"] * 1440).round() + 3, "min")
    table = pd.DataFrame({"unit": days["unit"], "start": start, "end": end})
    apart = ~(table["start"] <= table.groupby("unit")["end"].shift())
    return table[apart].sort_values("start").reset_index(drop=True)


def figures(found):
    return [found.episodes, found.failure_rate, found.mean_downtime, found.mean_down]


def by_hand(table):
    """`figures` in `WINDOW`, for outages that do not overlap."""
    down = (table["end"] - table["start"]).sum() / pd.Timedelta("1D")
    count, days = len(table), 181
    return close([count, count / (FLEET * days - down), down / count, down / days], 1e-4)


def fitted(path, content, **options):
    """The fit to a file with this content: bytes, text, or columns by name."""
    if isinstance(content, dict):
        content = pd.DataFrame(content)
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return fit(path, FLEET, **WINDOW | options)


def assert_asked(path, table, content, question, answer):
    """The file draws the question, and the answer, if there is one, gives the table's fit."""
    with pytest.raises(InputError, match=question):
        fitted(path, content)
    if answer:
        assert figures(fitted(path, content, **answer)) == by_hand(table)


def named(header, *columns):
    return dict(zip(header.split(","), columns, strict=True))


def cycle(table, *values):
    return [values[at % len(values)] for at in range(len(table))]


def spelt(times, form):
    return times.dt.strftime(form)


def serial(times):
    return ((times - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")).round(6)


def unix(times, unit="s"):
    return (times - pd.Timestamp(0)) // pd.Timedelta(1, unit)


def as_events(table, names, down, up, between=()):
    """A row for each event. `between` has labels for moments within each outage."""
    length = table["end"] - table["start"]
    times = [table["start"] + length * (at + 1) / (len(between) + 1) for at in range(len(between))]
    steps = zip([down, *between, up], [table["start"], *times, table["end"]], strict=True)
    unit, time, state = names
    parts = [pd.DataFrame({unit: table["unit"], time: t.dt.floor("s"), state: x}) for x, t in steps]
    return pd.concat(parts).sort_values(time, kind="stable").reset_index(drop=True)


def as_states(table):
    """A row for each stretch of running, too."""
    down = table.sort_values(["unit", "start"]).assign(state="Breakdown")
    until = down.groupby("unit")["start"].shift(-1).fillna(pd.Timestamp("2025-07-01"))
    up = down.assign(start=down["end"], end=until, state=cycle(down, "Running", "Idle", "Running"))
    return pd.concat([down, up]).sort_values("start").reset_index(drop=True)
