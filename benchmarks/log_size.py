"""The CPU time and the memory of `fit` for a million rows, beside those of the release."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import ROOT, alone, printed_by, table, unpack_release

FLEET, ROWS = 5000, 1_000_000
# Run in the folder of each version. The small log takes the imports and compilation off the clock.
TIMED = f"""
import resource, sys, time, mrpopt
mrpopt.fit(sys.argv[1], {FLEET})
started = time.process_time()
found = mrpopt.fit(sys.argv[2], {FLEET})
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(time.process_time() - started, memory, found.episodes)
"""


def outages(rows: int) -> pd.DataFrame:
    """Ten years of them, at random."""
    rng = np.random.default_rng(0)
    start = np.datetime64("2015-01-01T00:00:00") + rng.integers(3650 * 86400, size=rows)
    end = start + rng.exponential(3600, rows).astype(int) + 60
    return pd.DataFrame(
        {"unit": [f"U{i % FLEET}" for i in range(rows)], "start": start, "end": end}
    )


def as_numbers(log: pd.DataFrame) -> pd.DataFrame:
    days = (log[["start", "end"]] - pd.Timestamp("2015-01-01")) / pd.Timedelta("1D")
    return log[["unit"]].join(days.round(5))


def as_events(log: pd.DataFrame) -> pd.DataFrame:
    half = log[: len(log) // 2].rename(columns={"start": "down", "end": "up"})
    return half.melt("unit", var_name="event", value_name="time").sort_values("time")


def as_tickets(log: pd.DataFrame) -> pd.DataFrame:
    notes = [f"Fault {i % 5000} on the belt" for i in log.index]
    return log.assign(ticket=log.index + 1, site="North", cost=log.index % 997, notes=notes)


FORMS: dict[str, Callable[[pd.DataFrame], str]] = {
    "ISO dates": lambda log: log.to_csv(index=False),
    "day-first dates": lambda log: log.to_csv(index=False, date_format="%d/%m/%Y %H:%M"),
    "plain numbers": lambda log: as_numbers(log).to_csv(index=False),
    "events": lambda log: as_events(log).to_csv(index=False),
    "four more columns": lambda log: as_tickets(log).to_csv(index=False),
    "JSON records": lambda log: log.to_json(orient="records", date_format="iso"),
}


def write(path: Path, form: str, rows: int) -> None:
    path.write_text(FORMS[form](outages(rows)))


def compared(folder: Path, forms: list[str]) -> Iterator[list[str]]:
    unpack_release(folder)
    small, large = folder / "small", folder / "large"
    for form in forms:
        alone(write, small, form, 2000)
        alone(write, large, form, ROWS)
        seconds, memory, episodes = printed_by(ROOT, TIMED, small, large)
        released = printed_by(folder, TIMED, small, large)
        ratios = (f"{seconds / released[0]:.2f}×", f"{memory / released[1]:.2f}×")
        yield [
            form,
            f"{seconds:.1f}",
            ratios[0],
            f"{memory:.0f}",
            ratios[1],
            f"{episodes - released[2]:.0f}",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = "log | CPU seconds | of the release's | peak MB | of the release's | more episodes"
        table(header, compared(Path(folder), sys.argv[1:] or list(FORMS)))
