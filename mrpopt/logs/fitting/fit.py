"""Fit the model to a failure log, and say how far it can be trusted."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mrpopt._checks import Share, check, context, invalid, rules
from mrpopt._files import PathLike, write_text
from mrpopt._notebook import Tabular
from mrpopt.logs.fitting import estimates
from mrpopt.logs.fitting.backtest import Trial, backtest, spares_needed
from mrpopt.logs.fitting.estimates import Interval, Steadiness
from mrpopt.logs.reading.account import Account
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.read import Logs, read_history
from mrpopt.problem.files import to_toml
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.space import Range
from mrpopt.system.fleet import MAX_COUNT, PositiveCount, System

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Fit(Tabular):
    """The outcome of `fit`. Times and rates are in `time_unit`, and intervals are at 95%.

    Attributes:
        episodes: the failures in the window, with each unit's overlapping outages merged.
        censored: the episodes still open at its end.
        merged: the outages that were merged into another.
        failure_rate: failures per unit of uptime of one machine.
        repair_rate: 1 / the mean hands-on time, or 1 / `mean_downtime` if the log has no start
            of repair.
        mean_downtime: the time spent down, per finished episode.
        downtime_cv: the coefficient of variation of finished episodes. The model assumes 1.
        mean_wait: the part of the downtime before repair, if the log separates it.
        mean_down: the mean number of units down.
        steadiness: whether failures cluster or drift.
        spares_observed, spares_predicted: the spares that the log, and the model, need for the
            target. None if no number is enough.
        problem: the fitted model, with stand-ins for the costs.
        window: the first and the last time observed.
        rows: how many rows the log has.
        notes: what was guessed or assumed.
        warnings: where the log is at fault, or at odds with the model.
        repair_times: the finished repairs (or downtimes), for `simulate`.
        account: how the log was read. Internal: use `columns`, `rows` and `unused`.
    """

    fleet_size: int
    time_unit: str
    episodes: int
    censored: int
    merged: int
    failure_rate: float
    failure_rate_interval: Interval
    repair_rate: float
    repair_rate_interval: Interval
    mean_downtime: float
    downtime_cv: float
    mean_wait: float | None
    mean_down: float
    steadiness: Steadiness
    spares_observed: int | None
    spares_predicted: int | None
    problem: Problem = field(repr=False)
    window: tuple[str | float, str | float]
    rows: int
    notes: tuple[str, ...] = field(repr=False)
    repair_times: tuple[float, ...] = field(repr=False)
    account: Account = field(default_factory=Account, repr=False, kw_only=True)
    _trials: tuple[Trial, ...] = field(repr=False)

    @property
    def columns(self) -> dict[str, str]:
        """The column that was read for each role."""
        return dict(self.account.columns)

    @property
    def unused(self) -> dict[str, tuple[int, ...]]:
        """The numbers of the rows left out, by reason."""
        return dict(self.account.unused)

    @property
    def backtest(self) -> "pd.DataFrame":
        """For each number of `standbys`, the availability `observed` and `predicted`."""
        import pandas as pd

        return pd.DataFrame(self._trials)

    @property
    def optimistic(self) -> bool:
        """Whether the model asks for fewer spares than the log needed."""
        observed = math.inf if self.spares_observed is None else self.spares_observed
        return self.spares_predicted is not None and self.spares_predicted < observed

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._doubts(), *self.account.warnings)

    def _doubts(self) -> Iterator[str]:
        steadiness = self.steadiness
        if self.optimistic:
            S, observed, predicted = self._trials[self.spares_predicted or 0]
            needed = self.spares_observed or "more than the fleet has"
            yield (
                f"The model is optimistic. It says that {S} spares give {predicted:.1%} "
                f"availability, but in the log they sufficed {observed:.1%} of the time, and the "
                f"target took {needed}."
            )
        if steadiness.clustered:
            yield (
                f"Failures cluster: their counts vary {steadiness.dispersion:.1f} times as much as "
                "at the steady rate that the model assumes."
            )
        if steadiness.drifting:
            yield (
                "The failure rate drifts: in the second half of the log it is "
                f"{steadiness.drift:.2f} times that in the first. Consider fitting the recent "
                "part, with --since."
            )
        if self.downtime_cv > 1.5:
            yield (
                f"Downtimes vary more than the model assumes (coefficient of variation "
                f"{self.downtime_cv:.2f}, not 1). That matters once repairs queue: check a design "
                "with `mrpopt simulate --repair-cv`."
            )

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt fit --json` prints."""
        plain = [name for name in rules(Fit) if name not in ("problem", "repair_times", "account")]
        flags = {"clustered": self.steadiness.clustered, "drifting": self.steadiness.drifting}
        return {name: getattr(self, name) for name in plain} | {
            "steadiness": self.steadiness._asdict() | flags,
            "optimistic": self.optimistic,
            "system": self.problem.system.to_dict(),
            "availability": self.problem.require.availability,
            **self.account.to_dict(),
            "warnings": self.warnings,
            "backtest": [trial._asdict() for trial in self._trials],
        }

    def _rows(self) -> dict[str, Any]:
        return {k: x for k, x in super()._rows().items() if "." not in k and k != "availability"}

    def save(self, path: PathLike) -> None:
        """Write a model file that runs as it is, and marks what is still to be supplied."""
        write_text(path, self._to_toml())

    def _to_toml(self) -> str:
        supply = "TO SUPPLY: cost per {} per " + self.time_unit
        comments = {
            "system.machines": f"those needed, of a fleet of {self.fleet_size}",
            "system.failure_rate": "95%: {:.4g} to {:.4g}".format(*self.failure_rate_interval),
            "system.standby_failure_rate": "spares fail like the rest",
            "system.repair_rate": "95%: {:.4g} to {:.4g}".format(*self.repair_rate_interval),
            "system.repairers": "TO SUPPLY: today's crew, if it is not this"
            if self.mean_wait is not None
            else "ample, and not searched: the downtimes include any wait",
            "costs": "stand-ins, under which the smallest design is the cheapest",
            "costs.standby_owned": supply.format("spare"),
            "costs.shortage": supply.format("missing machine"),
            "costs.repairer": supply.format("repairer"),
            "require.availability": "TO SUPPLY: your own target",
        }
        document = self.problem.to_dict()
        document["costs"] = {k: x for k, x in document["costs"].items() if x or k == "shortage"}
        del document["system"]["vacation_size"]
        since, until = self.window
        remarks = [f"Fitted to {self.episodes} failures from {since} to {until}.", *self._doubts()]
        lines = (f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, 96))
        return "".join(lines) + "\n" + to_toml(document, comments)


def fit(
    log: Logs,
    fleet_size: int,
    *,
    availability: float = 0.99,
    machines: int | None = None,
    repairers: int | None = None,
    **reading: Any,
) -> Fit:
    """Estimate the rates from a failure log, and test the model against that log.

    Args:
        log: a file or a DataFrame with a row for each outage or each event, or a list of them.
        fleet_size: all the units, spares and those that never failed included.
        availability: the target.
        machines: how many units must run. By default, the most at which the model meets the target.
        repairers: today's crew, for a log with the start of repair. By default, the most repairs
            that ran at once.
        reading: how to read the log, such as `id_column`, `duration_column`, `since` and
            `exclude`. `docs/log-formats.md` has them all.
    """
    size = check("fleet_size", fleet_size, PositiveCount)
    target = check("availability", availability, Share)
    machines = check("machines", machines, PositiveCount | None)
    repairers = check("repairers", repairers, PositiveCount | None)
    if machines and machines > size:
        raise invalid("machines", machines, f"give at most the fleet's size, {size}")
    history = read_history(log, size, **reading)
    with context(history.where):
        return _fit(history, size, target, machines, repairers)


def repair_durations(history: History) -> tuple[estimates.Durations, bool]:
    """Hands-on times and True, if most finished episodes have them. Else downtimes and False."""
    episodes = history.episodes
    timed = np.isfinite(episodes.repair[history.repaired])
    separate = bool(2 * timed.sum() > len(timed))
    return estimates.durations(history, episodes.repair if separate else episodes.start), separate


def _fit(
    history: History,
    size: int,
    target: float,
    machines: int | None,
    repairers: int | None,
) -> Fit:
    episodes, account, unit = history.episodes, history.account, history.time_unit
    name, notes = history.name, list(account.notes)
    lam, lam_interval, steadiness = estimates.failure_rate(history, size)
    downtime = estimates.durations(history, episodes.start)
    repair, separate = repair_durations(history)
    if not separate:
        notes.append(
            "The log cannot separate waiting from repair, so the crew is held ample and out of "
            "the search: sizing it from downtimes would count the wait twice."
            + " The crew given is not used."
            * bool(repairers)
        )
    elif not repairers:
        timed = np.isfinite(episodes.repair)
        repairers = max(
            1, int(history.overlap(episodes.repair[timed], episodes.end[timed])[1].max())
        )
        notes.append(f"The crew is taken as {repairers}, the most repairs at once (--repairers).")
    if math.isnan(steadiness.dispersion):
        notes.append("There are too few failures to tell whether they cluster or drift.")

    fleet = System(
        machines=size,
        repairers=repairers if separate and repairers else size,
        failure_rate=lam,
        standby_failure_rate=lam,
        repair_rate=1 / repair.mean,
    )
    trials = backtest(history, fleet, target)
    observed, predicted = (spares_needed(trials, by, target) for by in ("observed", "predicted"))
    machines = machines or (size - predicted if predicted is not None else 1)
    times, down = history.down
    return Fit(
        fleet_size=size,
        time_unit=unit,
        episodes=int(history.failed.sum()),
        censored=account.censored,
        merged=account.merged,
        failure_rate=lam,
        failure_rate_interval=lam_interval,
        repair_rate=1 / repair.mean,
        repair_rate_interval=repair.rate,
        mean_downtime=downtime.mean,
        downtime_cv=downtime.cv,
        mean_wait=max(downtime.mean - repair.mean, 0.0) if separate else None,
        mean_down=float(down @ np.diff(times) / history.length),
        steadiness=steadiness,
        spares_observed=observed,
        spares_predicted=predicted,
        problem=_model(fleet, machines, len(trials), separate, target, f"Fitted to {name}", unit),
        window=history.window,
        rows=account.rows,
        notes=tuple(notes),
        repair_times=tuple(repair.sample.tolist()),
        account=account,
        _trials=trials,
    )


def _model(
    fleet: System, machines: int, spares: int, separate: bool, target: float, name: str, unit: str
) -> Problem:
    """The fleet split into machines and spares, with room to search well past `spares`."""
    standbys = fleet.machines - machines
    most = min(max(2 * spares + 5, standbys), MAX_COUNT)
    search = {"standbys": Range(0, most)}
    if separate:
        search["repairers"] = Range(1, min(max(2 * fleet.repairers, most), MAX_COUNT))
    crew = fleet.repairers if separate else min(machines + most, MAX_COUNT)
    system = fleet.replace(machines=machines, standbys=standbys, repairers=crew)
    costs = Costs(standby_owned=1, repairer=int(separate))
    return Problem(system, costs, Requirements(availability=target), search, name, unit)
