"""Fit the model to a failure log, and say how far it can be trusted."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from mrpopt._checks import Share, check, context, invalid, number, rules
from mrpopt._files import PathLike, write_text
from mrpopt._notebook import Tabular
from mrpopt.logs.fitting import estimates, model_file
from mrpopt.logs.fitting.backtest import Half, spares_needed
from mrpopt.logs.fitting.crew import crew_of
from mrpopt.logs.fitting.estimates import Interval, Steadiness
from mrpopt.logs.fitting.findings import Findings, investigate
from mrpopt.logs.fitting.model import Brief
from mrpopt.logs.reading.account import Account
from mrpopt.logs.reading.outages.categories import sizes_of_kinds
from mrpopt.logs.reading.read import Logs, read_history, without_filters
from mrpopt.model.fields import PositiveCount
from mrpopt.model.hours import checked_hours
from mrpopt.problem.problem import Problem, build

if TYPE_CHECKING:
    import pandas as pd

_Margin = Annotated[
    float, number("a fraction from 0 to 4, such as 0.25 for failures 25% more frequent", ge=0, le=4)
]
_MOST_DOUBTS = 100  # that a model file takes
_NOT_PLAIN = ("problem", "repair_times", "halves", "account")


@dataclass(frozen=True)
class Fit(Tabular):
    """The outcome of `fit`. Times and rates are in `time_unit`, and intervals are at 95%.

    Attributes:
        episodes: the failures in the window, with each unit's overlapping outages merged.
        censored: the episodes still open at its end.
        merged: the outages that were merged into another.
        failure_rate: failures per unit of uptime of one machine.
        repair_rate: the model's: 1 / the mean hands-on time, or else 1 / `mean_downtime`.
        mean_downtime: the time spent down, per finished episode.
        downtime_cv: the coefficient of variation of finished episodes.
        mean_wait: the part of the downtime before repair, if the log separates it.
        mean_delay: the part of that wait which neither the queue nor closed hours explain.
        crew_hours: those that were given, or that the log shows. None is round the clock.
        kinds: with a `kind_column`, the same estimates for each kind. Counts of spares are totals.
        mean_down: the mean number of units down.
        steadiness: whether failures cluster or drift.
        spares_observed, spares_predicted, spares_fitted: how many of the fleet must be spares for
            the target: in the log, by the steady model, and by the fitted one without its margin.
            None if no number is enough.
        spares_planned: the plan, which `optimize` gives for `problem` while it has no prices.
        margin: by how much more frequent the failures are in the plan's stress case.
        spares_for_margin: how many of the plan's spares are there for that.
        halves: a plan from each half of the log, and how it did in the other.
        problem: the fitted model, with its conditions, its margin and its doubts, and no prices.
        window: the first and the last time observed.
        rows: how many rows the log has.
        notes: what was guessed or assumed.
        warnings: where the log is at fault, or at odds with the model.
        repair_times: the finished repairs (or downtimes), for `simulate`.
        account: how the log was read. Internal: use `columns`, `rows` and `unused`.

    Example:
        >>> found = fit("models/invented-log.csv", fleet_size=40)
        >>> found.problem.system.repairers, list(found.backtest)[:2]
        (4, ['standbys', 'observed'])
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
    spares_fitted: int | None = field(default=None, kw_only=True)
    spares_planned: int | None = field(default=None, kw_only=True)
    margin: float = field(default=0.0, kw_only=True)
    spares_for_margin: int | None = field(default=None, kw_only=True)
    halves: tuple[Half, ...] = field(default=(), repr=False, kw_only=True)
    mean_delay: float = field(default=0.0, kw_only=True)
    crew_hours: str | None = field(default=None, kw_only=True)
    kinds: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False, kw_only=True)
    account: Account = field(default_factory=Account, repr=False, kw_only=True)
    _findings: Findings = field(repr=False, kw_only=True)
    _document: dict[str, Any] = field(repr=False, compare=False, kw_only=True)

    @property
    def findings(self) -> Findings:
        """How the model was chosen. Internal."""
        return self._findings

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
        """For each number of `standbys`, the availability `observed`, `predicted` and `fitted`.

        `predicted` is by the steady model, and `fitted` by the written one without its margin.
        With several kinds, each has its own rows, under `kind`.
        """
        import pandas as pd

        return pd.DataFrame(self._trials())

    def _trials(self) -> list[dict[str, Any]]:
        return [
            trial._asdict() | ({"kind": kind} if kind else {})
            for kind, trials in self.findings.trials.items()
            for trial in trials
        ]

    @property
    def optimistic(self) -> bool:
        """Whether the steady model asks for fewer spares than the log needed."""
        observed = math.inf if self.spares_observed is None else self.spares_observed
        return self.spares_predicted is not None and self.spares_predicted < observed

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.findings.out_of_reach(), *self._document.get("doubts", ()))

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt fit --json` prints."""
        plain = [name for name in rules(Fit) if name not in _NOT_PLAIN]
        flags = {"clustered": self.steadiness.clustered, "drifting": self.steadiness.drifting}
        return {name: getattr(self, name) for name in plain} | {
            "steadiness": self.steadiness._asdict() | flags,
            "optimistic": self.optimistic,
            "system": self.problem.system.to_dict(),
            "availability": self.problem.require.availability,
            **self.account.to_dict(),
            "warnings": self.warnings,
            "backtest": self._trials(),
            "halves": [half._asdict() for half in self.halves],
            "variation": self.findings.model.variation._asdict(),
        }

    def _rows(self) -> dict[str, Any]:
        return {k: x for k, x in super()._rows().items() if "." not in k and k != "availability"}

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>⚠ {html.escape(warning)}</p>" for warning in self.warnings)
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}</div>{super()._repr_html_()}'

    def save(self, path: PathLike) -> None:
        """Write a model file that runs as it is, and marks what is still to be supplied."""
        write_text(path, model_text(self))


def model_text(found: Fit) -> str:
    """What `Fit.save` writes."""
    since, until = found.window
    heading = f"Fitted to {found.episodes} failures from {since} to {until}."
    return model_file.as_text(found._document, found.findings, heading)  # noqa: SLF001


def fit(
    log: Logs,
    fleet_size: int | Mapping[str, int],
    *,
    availability: float = 0.99,
    machines: int | Mapping[str, int] | None = None,
    repairers: int | None = None,
    crew_hours: str | None = None,
    operating_hours: str | None = None,
    steady: bool = False,
    margin: float | None = None,
    **reading: Any,
) -> Fit:
    """Fit the model that a failure log supports, plan with it, and test it against that log.

    Args:
        log: a file or a DataFrame with a row for each outage or each event, or a list of them.
        fleet_size: all the units, spares and those that never failed included. With a
            `kind_column`, those of each kind: {"diesel": 70, "electric": 31}.
        availability: the target.
        machines: how many units must run, in all or of each kind. By default, the most at which the
            model meets the target.
        repairers: today's crew, for a log with the start of repair. It counts repairs at once. By
            default, it is the most that the log has.
        crew_hours: when that crew works, such as "Mon-Fri 8-16"; by default as the log shows.
        operating_hours: when the machines run; by default always.
        steady: fit constant rates and exponential repairs, with no margin unless one is given.
        margin: 0.25 to plan for failures 25% more frequent than in the log, or 0 for no margin. By
            default it is chosen from the log.
        reading: how to read the log, such as `id_column`, `kind_column`, `since` and `exclude`.
            `docs/log-formats.md` has them all.

    Returns:
        The `Fit`. Its `problem.to_dict()["log"]` has the arguments for the next export.

    Raises:
        InputError: if the log cannot be read, or can be read in more than one way. The notes of the
            exception then show the likeliest reading.

    Example:
        >>> fit("models/invented-log.csv", fleet_size=40).episodes > 30
        True
    """
    sizes, needed = _by_kind("fleet_size", fleet_size), _by_kind("machines", machines or {})
    target = check("availability", availability, Share)
    repairers = check("repairers", repairers, PositiveCount | None)
    steady = check("steady", steady, bool)
    margin = check("margin", margin, _Margin | None)
    working = checked_hours("crew_hours", crew_hours)
    operating = checked_hours("operating_hours", operating_hours)
    check("machines", None if isinstance(machines, Mapping) else machines, PositiveCount | None)
    history = read_history(log, sum(sizes.values()), **reading)
    with context(history.where):
        sizes = sizes_of_kinds(history, sizes)
        _check_machines(needed, sizes)
        for name, hours in (("crew_hours", working), ("operating_hours", operating)):
            if hours and not history.week:
                raise invalid(name, hours, "the log's times are plain numbers, so give it dates")
        crew = None
        if estimates.separates_waiting(history):
            crew = crew_of(history, repairers, working, stated=crew_hours is not None)
        brief = Brief(sizes, target, crew, steady, margin, operating)
        findings = investigate(history, brief, needed, without_filters(log, history))
        notes = findings.notes(crew_given=repairers is not None or working is not None)
        return _outcome(findings, (*history.account.notes, *notes))


def _by_kind(name: str, given: object) -> dict[str, int]:
    if not isinstance(given, Mapping) or (name == "fleet_size" and not given):
        return {"": check(name, given, PositiveCount)}
    return {str(k): check(f"{name}.{k}", x, PositiveCount) for k, x in given.items()}


def _check_machines(needed: Mapping[str, int], sizes: Mapping[str, int]) -> None:
    for kind, machines in needed.items():
        if kind not in sizes:
            example = f"as {next(iter(sizes))}={machines}" if "" not in sizes else "as one number"
            raise invalid("machines", {kind: machines} if kind else machines, f"give it {example}")
        if machines > sizes[kind]:
            raise invalid("machines", machines, f"give at most the fleet's size, {sizes[kind]}")


def _outcome(findings: Findings, notes: tuple[str, ...]) -> Fit:
    history, model, trials = findings.history, findings.model, findings.trials
    brief, account, rates = model.brief, history.account, model.rates[""]
    document: dict[str, Any] = {"name": f"Fitted to {history.name}", "time_unit": history.time_unit}
    if doubts := [*findings.doubts(), *account.warnings]:
        document["doubts"] = doubts[:_MOST_DOUBTS]
    document |= model_file.tables(findings)
    downtime = estimates.repair_durations(history, hands_on=False)
    waits = (o := history.episodes).repair - o.start
    spares, bare = findings.plan.spares, findings.without_margin
    planned = None if spares is None else sum(spares.values())
    return Fit(
        fleet_size=brief.fleet_size,
        time_unit=history.time_unit,
        episodes=rates.failures,
        censored=account.censored,
        merged=account.merged,
        failure_rate=rates.failure_rate,
        failure_rate_interval=rates.failure_rate_interval,
        repair_rate=1 / rates.repair.mean,
        repair_rate_interval=rates.repair.rate,
        mean_downtime=downtime.mean,
        downtime_cv=downtime.cv,
        mean_wait=float(waits[np.isfinite(waits)].mean()) if brief.crew else None,
        mean_down=history.mean_down,
        steadiness=rates.steadiness,
        spares_observed=spares_needed(trials, "observed", brief.target),
        spares_predicted=spares_needed(trials, "predicted", brief.target),
        problem=build(document, {}),
        window=history.window,
        rows=account.rows,
        notes=notes,
        repair_times=tuple(rates.repair.sample.tolist()),
        spares_fitted=spares_needed(trials, "fitted", brief.target),
        spares_planned=planned,
        margin=model.margin.size,
        spares_for_margin=None if planned is None or bare is None else planned - bare,
        halves=findings.halves,
        mean_delay=model.mean_delay,
        crew_hours=model.crew.hours if model.crew else None,
        kinds={kind: _of_kind(findings, kind) for kind in brief.sizes if kind},
        account=account,
        _findings=findings,
        _document=document,
    )


def _of_kind(findings: Findings, kind: str) -> dict[str, Any]:
    model, rates, spares = findings.model, findings.model.rates[kind], findings.plan.spares
    trials = {kind: findings.trials[kind]}
    return {
        "fleet_size": model.brief.sizes[kind],
        "episodes": rates.failures,
        "failure_rate": rates.failure_rate,
        "failure_rate_interval": rates.failure_rate_interval,
        "repair_rate": 1 / rates.repair.mean,
        "repair_rate_interval": rates.repair.rate,
        "mean_delay": model.delays.get(kind, 0.0),
        "mean_downtime": estimates.repair_durations(findings.history.of_kind(kind), False).mean,
        "spares_observed": spares_needed(trials, "observed", model.brief.target),
        "spares_planned": None if spares is None else spares[kind],
    }
