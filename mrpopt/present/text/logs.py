"""What to say about a fit, its back-test and its plan."""

import math

from mrpopt.logs.fitting.backtest import spares_needed
from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.text import cells, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.reading import how_read, splits
from mrpopt.present.text.words import counted, figure
from mrpopt.solver.choice import capabilities_of

_TRIALS_SHOWN = 20


def fit(found: Fit) -> Blocks:
    """All that `mrpopt fit` says, apart from its warnings."""
    since, until = map(figure, found.window)
    fleet = f"a fleet of {found.fleet_size:,}"
    yield Paragraph(f"{counted(found.episodes, 'failure')} in {fleet}, {since} to {until}", "lead")
    yield from how_read(found.account)
    yield from splits(found.account, found.time_unit)
    for note in found.notes:
        yield Paragraph(note, "aside")
    yield from estimates(found)
    yield from conditions(found)
    yield from backtest(found)
    yield from halves(found)
    yield from plan(found)


def estimates(found: Fit, tests: bool = True) -> Blocks:
    """`tests` adds the p-values of the tests of steadiness."""
    per, units, steady = words.per(found.time_unit), words.units(found.time_unit), found.steadiness
    model = found.findings.model
    uptime = "operating time" if model.brief.operating_hours else "uptime"
    values = [
        (f"Failure rate, {per} of {uptime}", found.failure_rate, found.failure_rate_interval),
        (f"Repair rate, {per}", found.repair_rate, found.repair_rate_interval),
        (f"Mean downtime, in {units}", found.mean_downtime, ()),
        (f"Mean wait for repair, in {units}", found.mean_wait, ()),
        (f"Of which a delay before the queue, in {units}", found.mean_delay or None, ()),
        ("Variation of downtime", found.downtime_cv, ()),
        ("Variation of repair time", model.rates[""].repair.cv if model.crew else None, ()),
        ("Units down, on average", found.mean_down, ()),
    ]
    rows = [
        (name, _figure(value), " to ".join(figure(x, 4) for x in interval))
        for name, value, interval in values
        if value is not None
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
    if model.crew:
        yield Paragraph(f"The crew works {words.hours(model.crew.hours)}.")
    if tests and not math.isnan(steady.dispersion):
        yield Paragraph(
            f"Failures {'cluster' if steady.clustered else 'show no clustering'} "
            f"(p = {steady.cluster_p:.2g}), and their rate "
            f"{'drifts' if steady.drifting else 'shows no drift'} (p = {steady.drift_p:.2g})."
        )


def conditions(found: Fit) -> Blocks:
    """The conditions that were fitted, or why there are none."""
    model = found.findings.model
    ratio, p = model.variation
    queue = "Without its queue, the" if model.crew else "The"
    varies = f"{queue} number down has {ratio:.2g} times the variance of steady rates (p = {p:.2g})"
    if not model.fleet.conditions:
        why = "as asked (--steady)" if model.brief.steady else "as the log supports none"
        yield Paragraph(f"{varies}. The model has no conditions, {why}.")
        return
    yield Paragraph(f"{varies}. The model has {len(model.fleet.conditions)} conditions.")
    rows = [(words.percent(x.share), f"× {x.failure_factor:.3g}") for x in model.fleet.conditions]
    yield Table(("Share of the time", "Failure rate over repair rate"), rows, words=0)


def backtest(found: Fit) -> Blocks:
    """The back-test of each kind at a spread of spares, with those that matter among them."""
    findings, target = found.findings, found.findings.model.brief.target
    for kind, trials in findings.trials.items():
        step = -(-len(trials) * len(findings.trials) // _TRIALS_SHOWN)
        needs = [spares_needed({kind: trials}, by, target) for by in trials[0]._fields[1:]]
        telling = (*needs, (findings.plan.spares or {}).get(kind), len(trials) - 1)
        rows = [
            (cells.plain(S), *map(_share, shares))
            for S, *shares in trials
            if S % step == 0 or S in telling
        ]
        title = f"Back-test{kind and f' of {kind}'}: the share of time that so many spares sufficed"
        yield Table(("Spares", "In the log", "Steady model", "Fitted model"), rows, title, words=0)
        in_log, steady, fitted = map(_spares, needs)
        says = f"The steady model says {steady}, and the fitted one {fitted}"
        if steady == fitted:
            says = f"The model says {fitted}"
        yield Paragraph(f"Availability {_target(found)} took {in_log} in the log. {says}.")
    if not capabilities_of(findings.model.fleet).exact:
        yield Paragraph(
            "The models' shares are simulated. `mrpopt evaluate` gives intervals.", "aside"
        )


def halves(found: Fit) -> Blocks:
    """How a plan from each half of the log did in the other."""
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


def plan(found: Fit) -> Blocks:
    """The spares to keep, and what the margin has to do with them."""
    model, spares, s = found.findings.model, found.spares_planned, found.problem.system
    machines = counted(s.machines, "needed machine")
    crew = f", with a crew of {s.repairers:,}" if model.crew else ""
    if spares is None:
        yield Paragraph(f"No plan was found for {machines}{crew}.", "lead")
    else:
        goal = f"availability {_target(found)}"
        yield Paragraph(f"Plan: {_spares(spares)} for {machines}{crew}, at {goal}.", "lead")
        if found.kinds:
            each = [f"{x['spares_planned']:,} {kind}" for kind, x in found.kinds.items()]
            yield Paragraph(f"The spares are {words.listed(each)}.")
    if found.margin:
        adds = found.spares_for_margin
        yield Paragraph(
            f"The margin allows for failures {words.percent(found.margin)} more frequent "
            f"(--margin): {model.margin.reason}."
            + ("" if adds is None else f" It adds {_spares(adds) if adds else 'no spare'}.")
        )
    else:
        yield Paragraph("There is no margin (--margin): the future is taken to be like the log.")
    if (fewest := found.findings.without_queue) not in (None, spares):
        yield Paragraph(f"With a crew so large that no repair waits, {_spares(fewest)} would do.")
    if found.findings.machines_given:
        yield Paragraph(f"Today's fleet has {_spares(s.standbys)} beside its {machines}.")
    elif spares is not None:
        yield Paragraph(
            "The log does not say how many machines are needed (--machines), so the plan is for "
            "about as many as this fleet can keep running."
        )
        if (reserve := model.reserves.get("") or 0) > spares + 1:
            yield Paragraph(
                f"That is a fleet of {s.machines + spares:,}. The log's {found.fleet_size:,} have "
                f"more failures, and would need {_spares(reserve)} among them."
            )


def _figure(value: float) -> str:
    return cells.as_shown(figure(value, 4), value)


def _share(value: float) -> str:
    return cells.as_shown(f"{value:.4f}", value)


def _spares(count: int | None) -> str:
    return "more spares than the fleet has" if count is None else counted(count, "spare")


def _target(found: Fit) -> str:
    return f"{found.problem.require.availability:.15g}"
