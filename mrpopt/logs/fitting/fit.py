"""Fit the model to a failure log, and say how far it can be trusted."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from mrpopt._checks import Share, check, context, field_types, invalid, number
from mrpopt._files import PathLike, write_text
from mrpopt._notebook import Tabular
from mrpopt.logs.fitting import caveats, model_file
from mrpopt.logs.fitting.backtest import Half
from mrpopt.logs.fitting.comparison import Comparison, compare
from mrpopt.logs.fitting.crew import find_crew
from mrpopt.logs.fitting.estimates import Interval, repair_durations
from mrpopt.logs.fitting.findings import Findings, investigate
from mrpopt.logs.fitting.fleet_growth import join_times
from mrpopt.logs.fitting.hands_on import with_hands_on_time
from mrpopt.logs.fitting.model import FitSettings
from mrpopt.logs.fitting.replay import mean_wait
from mrpopt.logs.fitting.steadiness import Steadiness
from mrpopt.logs.reading.account import Account
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.outages.categories import sizes_of_kinds
from mrpopt.logs.reading.read import Logs, read_history
from mrpopt.model.fields import PositiveCount
from mrpopt.model.hours import checked_hours
from mrpopt.problem.problem import Problem, build

if TYPE_CHECKING:
    import pandas as pd

MAX_MARGIN = 4
_Margin = Annotated[
    float,
    number(
        "a fraction from 0 to 4, such as 0.25 for failures 25% more frequent", ge=0, le=MAX_MARGIN
    ),
]
_NOT_IN_JSON = ("problem", "repair_times", "halves", "account")
# The keys of a model's [log] table that describe the fleet. The others say how to read the log.
FLEET_OPTIONS = ("fleet_size", "repairers", "crew_hours", "operating_hours", "joined")


@dataclass(frozen=True)
class Fit(Tabular):
    """The outcome of `fit`. Times and rates are in `time_unit`, and intervals are at 95%.

    Attributes:
        episodes: the failures in the window, with each unit's overlapping outages merged.
        censored: the episodes still open at its end.
        merged: the outages that were merged into another.
        failure_rate: failures per unit of uptime of one machine.
        repair_rate: 1 / the mean hands-on time, or 1 / `mean_downtime` if the log has none.
        mean_downtime: the time spent down, per finished episode.
        downtime_cv: the coefficient of variation of finished episodes.
        mean_wait: the part of the downtime that is not repair, if the log separates them.
        mean_delay: the part of that wait which neither the queue nor closed hours explain.
        crew_hours: the hours that were given or that the log shows, or None for round the clock.
        kinds: with a `kind_column`, the same estimates for each kind. Counts of spares are totals.
        mean_down: the mean number of units down.
        steadiness: whether failures cluster or drift.
        spares_observed, spares_predicted, spares_fitted: how many of the fleet must be spares for
            the target: in the log, by the steady model, and by the fitted one without its margin.
            None if no number is enough.
        spares_planned: the plan, which `optimize` gives for `problem` while it has no prices.
        margin: how much more frequent failures are in the plan's stress case, such as 0.25.
        spares_for_margin: how many of the plan's spares are due to the margin.
        halves: a plan from each half of the log, and how it did in the other.
        problem: the fitted model, with its conditions, its margin and its doubts, and no prices.
        window: the first and the last time observed.
        rows: how many rows the log has.
        notes: what was guessed or assumed.
        warnings: faults in the log, and ways in which it disagrees with the model.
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
    _warnings: tuple[str, ...] = field(repr=False, kw_only=True)
    _findings: Findings = field(repr=False, compare=False, kw_only=True)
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
            dict(zip(("standbys", *test._fields), (spares, *shares), strict=True))
            | ({"kind": kind} if kind else {})
            for kind, test in self.findings.backtests.items()
            for spares, shares in enumerate(np.transpose(test).tolist())
        ]

    @property
    def optimistic(self) -> bool:
        """Whether the steady model asks for fewer spares than the log needed."""
        observed = math.inf if self.spares_observed is None else self.spares_observed
        return self.spares_predicted is not None and self.spares_predicted < observed

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings

    def to_dict(self) -> dict[str, Any]:
        """Everything that `mrpopt fit --json` prints."""
        plain = [name for name in field_types(Fit) if name not in _NOT_IN_JSON]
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

    def compared_with(self, problem: Problem) -> Comparison:
        """Compare the rates and the plan of another model with this log. Internal."""
        return compare(problem, self.findings)

    def model_text(self) -> str:
        """Return the text that `save` writes. Internal."""
        return model_file.as_text(self._document, self.findings)

    def save(self, path: PathLike) -> None:
        """Write a model file that runs as it is, and marks what is still to be supplied."""
        write_text(path, self.model_text())


def fit(
    log: "Logs | History",
    fleet_size: int | Mapping[str, int],
    *,
    availability: float = 0.99,
    machines: int | Mapping[str, int] | None = None,
    repairers: int | None = None,
    crew_hours: str | None = None,
    operating_hours: str | None = None,
    steady: bool = False,
    margin: float | None = None,
    joined: Mapping[str, int] | None = None,
    **reading: Any,
) -> Fit:
    """Fit the model that a failure log supports, plan with it, and test it against that log.

    Args:
        log: a file or a DataFrame with a row for each outage or each event, or a list of them.
        fleet_size: all the units, including spares and units that never failed. With a
            `kind_column`, give those of each kind: {"diesel": 70, "electric": 31}.
        availability: the target.
        machines: how many units must run, in all or of each kind. By default, the most at which the
            model meets the target.
        repairers: today's crew, as the number of repairs that can go on at once, for a log with
            hands-on times. By default it is estimated from the log.
        crew_hours: when that crew works, such as "Mon-Fri 8-16"; by default as the log shows.
        operating_hours: when the machines run; by default always.
        steady: fit constant rates and exponential repairs, with no margin unless one is given.
        margin: 0.25 to plan for failures 25% more frequent than in the log, or 0 for no margin. By
            default it is chosen from the log.
        joined: how many of the units joined the fleet at each time, as in {"2025-04-01": 20}, or
            with kinds {"diesel@2025-04-01": 20}. By default, as a column of the log shows.
        reading: how to read the log, such as `id_column`, `labour_column`, `hold_column`,
            `technician_column`, `planned`, `exclude` and `encoding`. `docs/log-formats.md` lists
            them all.

    Returns:
        The `Fit`. Its `problem.to_dict()["log"]` has the arguments for the next export.

    Raises:
        InputError: if the log cannot be read, or can be read in more than one way. The exception's
            `candidates` are then the possible readings, with the likeliest first.

    Example:
        >>> fit("models/invented-log.csv", fleet_size=40).episodes > 30
        True
    """
    sizes, needed = by_kind("fleet_size", fleet_size), by_kind("machines", machines or {})
    target = check("availability", availability, Share)
    repairers = check("repairers", repairers, PositiveCount | None)
    steady = check("steady", steady, bool)
    margin = check("margin", margin, _Margin | None)
    working = checked_hours("crew_hours", crew_hours)
    operating = checked_hours("operating_hours", operating_hours)
    check("machines", None if isinstance(machines, Mapping) else machines, PositiveCount | None)
    history = log if isinstance(log, History) else read_history(log, sum(sizes.values()), **reading)
    with context(history.where):
        sizes = sizes_of_kinds(history, sizes)
        _check_machines(needed, sizes)
        for name, hours in (("crew_hours", working), ("operating_hours", operating)):
            if hours and not history.week:
                raise invalid(name, hours, "the log's times are plain numbers, so give it dates")
        joins = join_times(history, sizes, joined)
        crew = find_crew(history, repairers, working, hours_given=crew_hours is not None)
        if crew:
            history = with_hands_on_time(history, crew.hours)
        settings = FitSettings(sizes, needed, target, crew, steady, margin, operating, joins)
        findings = investigate(history, settings)
        notes = caveats.notes(findings, crew_given=repairers is not None or working is not None)
        return _as_fit(findings, (*history.account.notes, *notes), joined)


def by_kind(name: str, given: object) -> dict[str, int]:
    """Check a count or a dict of counts by kind. A single count is returned under ""."""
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


def _as_fit(findings: Findings, notes: tuple[str, ...], joined: Mapping[str, int] | None) -> Fit:
    history, model = findings.history, findings.model
    settings, account, rates = model.settings, history.account, model.rates[""]
    doubts = [*caveats.doubts(findings), *account.warnings]
    document = model_file.tables(findings, doubts, joined)
    _, predicted, fitted = findings.spares_needed("")
    return Fit(
        **_figures(findings, ""),
        time_unit=history.time_unit,
        censored=account.censored,
        merged=account.merged,
        downtime_cv=repair_durations(history, hands_on=False).cv,
        mean_wait=mean_wait(history) if settings.crew else None,
        mean_down=history.mean_down,
        steadiness=rates.steadiness,
        spares_predicted=predicted,
        problem=build(document, {}),
        window=history.window,
        rows=account.rows,
        notes=notes,
        repair_times=tuple(rates.repair.sample.tolist()),
        spares_fitted=fitted,
        margin=model.margin.size,
        spares_for_margin=findings.for_margin,
        halves=findings.halves,
        crew_hours=model.crew.hours if model.crew else None,
        kinds={kind: _figures(findings, kind) for kind in settings.sizes if kind},
        account=account,
        _warnings=(*caveats.why_no_plan(findings), *doubts),
        _findings=findings,
        _document=document,
    )


def _figures(findings: Findings, kind: str) -> dict[str, Any]:
    """Return the figures that a fit gives for each kind, or with "" for the whole fleet."""
    model, rates, spares = findings.model, findings.model.rates[kind], findings.spares
    return {
        "fleet_size": model.settings.sizes.get(kind, model.settings.fleet_size),
        "episodes": rates.failures,
        "failure_rate": rates.failure_rate,
        "failure_rate_interval": rates.failure_rate_interval,
        "repair_rate": 1 / rates.repair.mean,
        "repair_rate_interval": rates.repair.rate_interval,
        "mean_delay": model.delays.get(kind, model.mean_delay),
        "mean_downtime": findings.history.of_kind(kind).mean_downtime(),
        "spares_observed": findings.spares_needed(kind)[0],
        "spares_planned": spares and spares.get(kind, sum(spares.values())),
    }
