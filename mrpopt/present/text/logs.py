"""The text of a fit: its reading, its plan, its estimates and its back-tests."""

import math

from mrpopt._notices import as_notice
from mrpopt.logs.fitting.caveats import MINOR_NOTES
from mrpopt.logs.fitting.comparison import FAILURE_RATE, Comparison, Rate
from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.text import cells, designs, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.reading import how_read, splits
from mrpopt.present.text.words import counted, figure
from mrpopt.problem.problem import evaluator_of
from mrpopt.search.result import Result

_BACKTEST_ROWS = 20


def fit(
    found: Fit,
    details: bool = False,
    earlier: Comparison | None = None,
    searched: Result | None = None,
) -> Blocks:
    """Yield what `mrpopt fit` prints, apart from its warnings.

    A refit opens with `earlier`. If its model has been edited, the plan is that of `searched`.
    """
    if earlier:
        yield Paragraph(f"The earlier plan {_verdict(earlier)}.", "lead")
        yield from _comparison(earlier)
    yield Paragraph(summary(found), "lead")
    for block in how_read(found.account):
        if details or isinstance(block, Paragraph):
            yield block
    for note in found.notes:
        if details or as_notice(note).message not in MINOR_NOTES:
            yield Paragraph(note, "aside")
    yield from _edited_plan(found, searched) if searched else _plan(found)
    yield from _plan_details(found) if details and not searched else ()
    # The comparison already has the main estimates, if it covers the whole log.
    if details or not earlier or earlier.window != found.window:
        yield from estimates(found, tests=details, variation=details)
    if details:
        yield from splits(found.account, found.time_unit)
        yield from _conditions(found)
        yield from _backtest(found)
        yield from _halves(found)
        return
    for split in found.account.splits[:1]:
        groups = ", ".join(f"{x.value or '(blank)'} {x.outages:,}" for x in split.groups)
        yield Paragraph(f"The outages by {split.column!r}, which all count as failures: {groups}.")
    groups = "the groups of outages, " if found.account.splits else ""
    left_out = "the rows left out, " if found.account.left_out else ""
    yield Paragraph(f"Give --details for {groups}{left_out}the back-tests and more.", "aside")


def summary(found: Fit) -> str:
    failures = counted(found.episodes, "failure")
    return f"{failures} in a fleet of {found.fleet_size:,}, {_window(found.window)}"


def disagreement(compared: Comparison | None) -> Blocks:
    """Yield what a report says if its log contradicts its model, or ignores an edited input."""
    if compared and compared.contradicted:
        text = f"The log contradicts the model. A plan from the model alone {_verdict(compared)}."
        yield Paragraph(text, "warning")
        yield from _comparison(compared)
    for note in compared.not_replayed if compared else ():
        yield Paragraph(note, "warning")


def _verdict(compared: Comparison) -> str:
    return f"{'held' if compared.held else 'did not hold'} from {_window(compared.window)}"


def _comparison(compared: Comparison) -> Blocks:
    its = "Scaled to the size of the log's fleet, its" if compared.scaled else "Its"
    for outcome in sorted(compared.outcomes, key=lambda outcome: outcome.held)[: words.MOST_KINDS]:
        yield Paragraph(
            f"{its} {_spares(outcome.planned)}{outcome.kind and f' of {outcome.kind}'} sufficed "
            f"{cells.percent(outcome.sufficed) if outcome.sufficed < 1 else 'all'} of the time. "
            f"The target took {_spares(outcome.needed)}."
        )
    per, units, rows = words.per(compared.time_unit), words.units(compared.time_unit), []
    for rate in compared.rates:
        is_rate = rate.name == FAILURE_RATE
        name = f"Failure rate, {per}" if is_rate else f"Mean {rate.name}, in {units}"
        figures = _figure(rate.planned), _figure(rate.observed), _interval(rate.interval)
        rows.append((name + (rate.kind and f": {rate.kind}"), _change(rate), *figures))
    header = ("Quantity", "In the log it is", "Planned", "Observed", "95% interval")
    yield Table(header, tuple(rows), words=2)  # A report hashes its blocks to drop repeats.


def _change(rate: Rate) -> str:
    if rate.is_close:
        return "about as planned"
    change = "higher" if rate.observed > rate.planned else "lower"
    if rate.planned:
        change = f"{abs(rate.observed / rate.planned - 1):.0%} {change}"
    if not rate.differs:
        return f"{change}, perhaps by chance"
    is_covered = rate.planned < rate.observed <= rate.covered
    return f"{change}, within the margin" if is_covered else change


def estimates(found: Fit, tests: bool = True, variation: bool = True) -> Blocks:
    """Yield the fitted figures. `tests` adds the tests of whether the failure rate is steady."""
    per, units, steady = words.per(found.time_unit), words.units(found.time_unit), found.steadiness
    model = found.findings.model
    uptime = "operating time" if model.settings.operating_hours else "uptime"
    low, high = found.repair_rate_interval
    in_hours = model.crew and found.time_unit == "day" and found.repair_rate > 1
    scale, repair_units = (24, "hours") if in_hours else (1, units)
    repair = scale / found.repair_rate, (scale / high, scale / low)
    values: list[tuple[str, float | None, tuple[float, ...]]] = [
        (f"Failure rate, {per} of {uptime}", found.failure_rate, found.failure_rate_interval),
        (f"Mean downtime, in {units}", found.mean_downtime, () if model.crew else repair[1]),
    ]
    if model.crew:
        values += [
            (f"Mean hands-on time, in {repair_units}", *repair),
            (f"Mean wait for repair, in {units}", found.mean_wait, ()),
            (f"Of which a delay before the queue, in {units}", found.mean_delay or None, ()),
        ]
    if variation:
        values += [
            (f"Repair rate, {per}", found.repair_rate, found.repair_rate_interval),
            ("Variation of downtime", found.downtime_cv, ()),
            ("Variation of repair time", model.rates[""].repair.cv if model.crew else None, ()),
            ("Units down, on average", found.mean_down, ()),
        ]
    rows = [
        (name, _figure(x), _interval(interval)) for name, x, interval in values if x is not None
    ]
    yield Table(("Estimate", "Value", "95% interval"), rows)
    if found.kinds:
        header = ("Kind", "Units", "Failures", "Lifetime", "Repair time", "Delay", "Downtime")
        lines = [
            [kind, cells.plain(x["fleet_size"]), cells.plain(x["episodes"])]
            + [_figure(1 / x[rate]) for rate in ("failure_rate", "repair_rate")]
            + [_figure(x[time]) for time in ("mean_delay", "mean_downtime")]
            for kind, x in found.kinds.items()
        ]
        yield Table(header, lines, f"Each kind, with its mean times in {units}")
    if model.crew and variation:
        yield Paragraph(f"The crew works {words.hours(model.crew.hours)}.")
    if tests and not math.isnan(steady.dispersion):
        yield Paragraph(
            f"Failures {'cluster' if steady.clustered else 'show no clustering'} "
            f"(p = {steady.cluster_p:.2g}), and their rate "
            f"{'drifts' if steady.drifting else 'shows no drift'} (p = {steady.drift_p:.2g})."
        )


def _conditions(found: Fit) -> Blocks:
    """Yield the conditions that were fitted, or say why there are none."""
    model = found.findings.model
    ratio, p = model.variation
    queue = "Without its queue, the" if model.crew else "The"
    varies = f"{queue} number down has {ratio:.2g} times the variance of steady rates (p = {p:.2g})"
    if not model.fleet.conditions:
        why = "as asked (--steady)" if model.settings.steady else "as the log supports none"
        yield Paragraph(f"{varies}. The model has no conditions, {why}.")
        return
    yield Paragraph(f"{varies}. The model has {len(model.fleet.conditions)} conditions.")
    rows = [(words.percent(x.share), f"× {x.failure_factor:.3g}") for x in model.fleet.conditions]
    yield Table(("Share of the time", "Failure rate over repair rate"), rows, words=0)


def _backtest(found: Fit) -> Blocks:
    """Yield the back-test of each kind, at evenly spaced numbers of spares and at the key ones."""
    findings = found.findings
    for kind, test in findings.backtests.items():
        count, needs = len(test.observed), findings.spares_needed(kind)
        step = math.ceil(count * len(findings.backtests) / _BACKTEST_ROWS)
        key_counts = (*needs, (findings.spares or {}).get(kind), count - 1)
        rows = [
            (cells.plain(spares), *(_share(float(shares[spares])) for shares in test))
            for spares in range(count)
            if spares % step == 0 or spares in key_counts
        ]
        title = f"Back-test{kind and f' of {kind}'}: the share of time that the spares sufficed"
        yield Table(("Spares", "In the log", "Steady model", "Fitted model"), rows, title, words=0)
        in_log, steady, fitted = map(_spares, needs)
        says = f"The steady model says {steady}, and the fitted one {fitted}"
        if steady == fitted:
            says = f"The model says {fitted}"
        yield Paragraph(f"Availability {_target(found)} took {in_log} in the log. {says}.")
    if findings.simulated:
        yield Paragraph(
            "The models' shares are simulated. `mrpopt evaluate` gives intervals.", "aside"
        )


def _halves(found: Fit) -> Blocks:
    """Yield how the plan from each half of the log did in the other half."""
    if not found.halves:
        yield Paragraph(
            "Half of the log gives no plan to test on the other: it is too short, or no "
            "number of spares is enough."
        )
        return
    rows = [
        (
            f"{half.planned_on} half",
            f"{half.tested_on} half",
            "met" if half.met else "missed",
            cells.plain(half.spares),
            "-" if half.needed is None else cells.plain(half.needed),
            _share(half.availability),
        )
        for half in found.halves
    ]
    header = ("Planned on", "Tested on", "Target", "Spares", "Needed", "Availability")
    yield Table(header, rows, "On unseen history: the same method, given half of the log", words=3)
    if len(rows) == 1:
        yield Paragraph(f"No plan could be made from the {found.halves[0].tested_on} half.")


def _plan(found: Fit) -> Blocks:
    """Yield the spares to keep, with the main evidence for them."""
    findings, spares, system = found.findings, found.spares_planned, found.problem.system
    machines, crew = counted(system.machines, "needed machine"), findings.model.crew
    staff = f", with a crew of {crew.size:,} working {words.hours(crew.hours)}" if crew else ""
    if spares is None:
        yield Paragraph(f"No plan was found for {machines}{staff}.", "lead")
    else:
        goal = f"availability {_target(found)}"
        yield Paragraph(f"Plan: {_spares(spares)} for {machines}{staff}, at {goal}.", "lead")
        if found.kinds:
            each = [f"{kind['spares_planned']:,} {name}" for name, kind in found.kinds.items()]
            yield Paragraph(f"The spares are {words.listed(each)}.")
    margin = "There is no margin (--margin)."
    if found.margin:
        added = found.spares_for_margin
        share = f"{added:,} of the spares" if added else "none of the spares"
        margin = f"The margin (--margin) allows for {words.percent(found.margin)} more failures"
        margin += "." if added is None else f", which takes {share}."
    yield Paragraph(margin)
    yield _in_the_log(found)
    if findings.model.settings.machines_given:
        yield Paragraph(f"Today's fleet has {_spares(system.standbys)} beside its {machines}.")
    elif spares is not None:
        yield Paragraph(
            "The plan is for about as many machines as this fleet can run (--machines)."
        )


def _edited_plan(found: Fit, searched: Result) -> Blocks:
    """Yield the design that `optimize` gives, with the prices, shifts and other edits."""
    problem = searched.problem
    if best := searched.best:
        machines = counted(best.system.machines, "needed machine")
        yield Paragraph(f"Plan: {words.staffed(best, problem)} for {machines}.", "lead")
        cost = f" It {designs.cost(best, problem)}." if evaluator_of(problem).cost_weights else ""
        yield Paragraph(f"That allows for your edits to the model.{cost}")
    else:
        yield Paragraph("No plan was found for the model with your edits.", "lead")
    if searched.stopped:
        yield Paragraph("The search was cut short, and `mrpopt optimize` may find a better plan.")
    yield _in_the_log(found)


def _in_the_log(found: Fit) -> Paragraph:
    is_given = found.findings.model.settings.machines_given
    among = f" among its {found.fleet_size:,} units" if is_given else ""
    return Paragraph(f"In the log itself, the target took {_spares(found.spares_observed)}{among}.")


def _plan_details(found: Fit) -> Blocks:
    findings, spares = found.findings, found.spares_planned
    if found.margin:
        yield Paragraph(
            f"The margin is {words.percent(found.margin)}: {findings.model.margin.reason}."
        )
    if (fewest := findings.without_queue) not in (None, spares):
        yield Paragraph(f"With a crew so large that no repair waits, {_spares(fewest)} would do.")
    reserve = findings.model.reserves.get("") or 0
    if spares is not None and not findings.model.settings.machines_given and reserve > spares + 1:
        yield Paragraph(
            f"The planned fleet has {found.problem.system.machines + spares:,} units. The log's "
            f"{found.fleet_size:,} have more failures, and would need {_spares(reserve)}."
        )


def _window(window: tuple[str | float, str | float]) -> str:
    return " to ".join(figure(end).removesuffix(" 00:00:00") for end in window)


def _interval(interval: tuple[float, ...]) -> str:
    return " to ".join(figure(end, 4) for end in interval)


def _figure(value: float) -> str:
    return cells.as_shown(figure(value, 4), value)


def _share(value: float) -> str:
    return cells.as_shown(f"{value:.4f}", value)


def _spares(count: int | None) -> str:
    return "more spares than the fleet has" if count is None else counted(count, "spare")


def _target(found: Fit) -> str:
    return f"{found.problem.require.availability:.15g}"
