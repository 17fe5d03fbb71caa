"""How well the plans of `fit` hold on real fleets: in the log itself, and on history it never saw.

    python benchmarks/unseen_history.py FOLDER

FOLDER has NAME.csv for each fleet, with the columns unit, start and end in days from 0, and an
index.json such as {"NAME": {"fleet_size": 400, "days": 349}}. An end on the last day is still open.
Each plan goes the user's way, from `fit` through the written file to `optimize`, and is scored by
a count made here.
"""

import argparse
import itertools
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import table

import mrpopt

TARGETS = (0.9, 0.95, 0.99)
METHODS = {
    "`--steady`": {"steady": True},
    "`--margin 0`": {"margin": 0},
    "`--margin 0.25`": {"margin": 0.25},
    "the default": {},
}
Window = tuple[float, float]


class Fleet(NamedTuple):
    name: str
    size: int
    days: float
    log: pd.DataFrame

    def plan(self, window: Window, target: float, **options: Any) -> tuple[int, mrpopt.Fit]:
        """The spares planned by one who has seen only this window."""
        since, until = window
        log = self.log[(self.log["end"] >= since) & (self.log["start"] <= until)]
        log = log.assign(end=log["end"].where(log["end"] < until))
        found = mrpopt.fit(log, self.size, availability=target, since=since, until=until, **options)
        with tempfile.TemporaryDirectory() as folder:
            found.save(path := Path(folder, "model.toml"))
            spares = mrpopt.optimize(mrpopt.load(path)).system.standbys
        assert spares == found.spares_planned
        return spares, found

    def needed(self, window: Window, target: float) -> int:
        """The fewest spares that sufficed for this share of the window."""
        times = np.r_[window, self.log["start"], self.log["end"]].clip(*window)
        steps = np.repeat([0, 1, -1], [2, len(self.log), len(self.log)])
        order = np.argsort(times, kind="stable")
        down = steps[order].cumsum()[:-1].clip(min=0)
        spent = np.bincount(down, np.diff(times[order])).cumsum()
        return int(np.searchsorted(spent / spent[-1], target))


def fleets(folder: Path) -> Iterator[Fleet]:
    for name, about in json.loads((folder / "index.json").read_text()).items():
        yield Fleet(name, about["fleet_size"], about["days"], pd.read_csv(folder / f"{name}.csv"))


def in_the_log(fleet: Fleet) -> list[object]:
    whole = (0.0, fleet.days)
    columns = [[fleet.needed(whole, target) for target in TARGETS]]
    for options in ({"steady": True}, {"margin": 0}, {}):
        plans = [fleet.plan(whole, target, **options) for target in TARGETS]
        columns.append([spares for spares, _ in plans])
    found = plans[-1][1]
    spares = (", ".join(map(str, column)) for column in columns)
    return [fleet.name, *spares, len(found.problem.system.conditions), f"{found.margin:.0%}"]


def unseen(fleets: list[Fleet], parts: int, options: dict[str, Any]) -> str:
    """Plan on each part of each log, and test on the parts beside it."""
    trials = []
    for fleet, target in itertools.product(fleets, TARGETS):
        windows = list(itertools.pairwise(np.linspace(0, fleet.days, parts + 1).tolist()))
        plans = [fleet.plan(window, target, **options)[0] for window in windows]
        needs = [fleet.needed(window, target) for window in windows]
        trials += [
            *zip(plans[:-1], needs[1:], strict=True),
            *zip(plans[1:], needs[:-1], strict=True),
        ]
    planned, needed = np.array(trials).T
    met, excess = (planned >= needed).sum(), np.exp(np.log((planned + 1) / (needed + 1)).mean())
    return f"{met / len(trials):.0%} ({met} of {len(trials)}) | {excess:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="of histories, with their index.json")
    parser.add_argument("--parts", type=int, default=2, help="to cut each log into; 2 by default")
    arguments = parser.parse_args()
    found = list(fleets(arguments.folder))
    header = "fleet | needed | `--steady` | `--margin 0` | the default | conditions | margin"
    table(header, map(in_the_log, found))
    rows = ([name, unseen(found, arguments.parts, options)] for name, options in METHODS.items())
    table("plan | target met | excess", rows)
