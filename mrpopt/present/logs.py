"""What to say about a fit and its back-test."""

import math

from mrpopt.logs.fitting.fit import Fit
from mrpopt.present import words
from mrpopt.present.blocks import Blocks, Paragraph, Table
from mrpopt.present.reading import how_read
from mrpopt.present.words import counted, figure

_TRIALS_SHOWN = 20


def fit(found: Fit) -> Blocks:
    """All that `mrpopt fit` says, apart from its warnings."""
    since, until = map(figure, found.window)
    fleet = f"a fleet of {found.fleet_size:,}"
    yield Paragraph(f"{counted(found.episodes, 'failure')} in {fleet}, {since} to {until}", "lead")
    yield from how_read(found.account)
    for note in found.notes:
        yield Paragraph(note, "aside")
    yield from estimates(found)
    yield from backtest(found)
    s = found.problem.system
    split = f"{counted(s.machines, 'needed machine')} and {counted(s.standbys, 'spare')}"
    yield Paragraph(f"The model splits the fleet into {split} (--machines).")


def estimates(found: Fit) -> Blocks:
    per, units, steady = words.per(found.time_unit), words.units(found.time_unit), found.steadiness
    values = [
        (f"Failure rate, {per} of uptime", found.failure_rate, found.failure_rate_interval),
        (f"Repair rate, {per}", found.repair_rate, found.repair_rate_interval),
        (f"Mean downtime, in {units}", found.mean_downtime, ()),
        (f"Mean wait for repair, in {units}", found.mean_wait, ()),
        ("Variation of downtime (the model assumes 1)", found.downtime_cv, ()),
        ("Units down, on average", found.mean_down, ()),
    ]
    rows = [
        (name, figure(value, 4), " to ".join(figure(end, 4) for end in interval))
        for name, value, interval in values
        if value is not None
    ]
    yield Table(("Estimate", "Value", "95% interval"), rows)
    if not math.isnan(steady.dispersion):
        yield Paragraph(
            f"Failures {'cluster' if steady.clustered else 'show no clustering'} "
            f"(p = {steady.cluster_p:.2g}), and their rate "
            f"{'drifts' if steady.drifting else 'shows no drift'} (p = {steady.drift_p:.2g})."
        )


def backtest(found: Fit, marked: int | None = None) -> Blocks:
    """The back-test at a spread of spares, with those that matter and `marked` among them."""
    trials = found._trials
    step = -(-len(trials) // _TRIALS_SHOWN)
    telling = (found.spares_observed, found.spares_predicted, marked, len(trials) - 1)
    rows = [
        (str(S), f"{observed:.4f}", f"{predicted:.4f}")
        for S, observed, predicted in trials
        if S % step == 0 or S in telling
    ]
    title = "Back-test: the share of time that so many spares sufficed"
    yield Table(("Spares", "In the log", "By the model"), rows, title, words=0)
    in_log, by_model = (
        "more spares than the fleet has" if spares is None else counted(spares, "spare")
        for spares in telling[:2]
    )
    target = found.problem.require.availability
    verdict = f"The model says {by_model}{', so it is optimistic' * found.optimistic}."
    yield Paragraph(f"Availability {target:.15g} took {in_log} in the log. {verdict}")
