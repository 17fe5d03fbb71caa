"""Each kind's expected rewards as a function of its own spares, with everything else fixed.

In the product form, the chance that n of a kind are down is P(n) ∝ Λ(n) · c(n). Λ is the product of
the failure rates below n, and the congestion c does not depend on the kind's own spares. So one
solve gives the whole curve exactly. For any other model, c is derived from a solved or simulated
distribution. That curve is an approximation, which may steer a search and is never shown.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.calendar import Calendar
from mrpopt.model.during import shares_of, steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.hours import HOURS_PER_WEEK, open_share
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import model_of
from mrpopt.model.week import Period
from mrpopt.solver.measures import Measures, values_of
from mrpopt.solver.product_form import log_weights as logs
from mrpopt.solver.product_form import network as product_form
from mrpopt.solver.product_form.network import Rewards as Rewards
from mrpopt.solver.solution import mixture


def exact_curves(
    system: System, spares: Sequence[Array], tick: Callable[[], object] = lambda: None
) -> list[Rewards]:
    """Return the curves of a system with the product form, at these spares of each kind.

    `tick` is called before each kind, so that a search can stop within a large pool.
    """
    parts: list[list[Rewards]] = []
    for _, part in steady_parts(system):
        kinds, tops = model_of(part).kinds, [int(x[-1]) for x in spares]
        congestion = product_form.congestion(kinds, part.repairers, tops)
        parts.append([])
        for of_kind in zip(kinds, spares, congestion, strict=True):
            tick()
            parts[-1].append(product_form.rewards(*of_kind))
    if len(parts) == 1:
        return parts[0]
    return [mixture(of_kind, shares_of(system)) for of_kind in zip(*parts, strict=True)]


def approximate_curves(measures: Measures, spares: Sequence[Array]) -> list[Rewards]:
    """Return curves that pass through the measures at the system's own spares.

    Those of a period of demand have names such as "peak.unavailability".
    """
    model, curves = model_of(measures.system), []
    calendar, by_kind = model.calendar, list(measures.kinds.values()) or [measures]
    shares = [open_share(x.hours) / calendar.open_shares[0] for x in calendar.periods]
    for kind, of_kind, counts in zip(model.kinds, by_kind, spares, strict=True):
        counts = np.append(counts, kind.standbys)  # `_scaled` removes this last point.
        parts = [
            _in_period(kind, x, of_kind.periods.get(x.name, of_kind), counts)
            for x in calendar.periods
        ]
        week = mixture(parts, shares)
        if kind.planned_interval:
            wait = min(of_kind.planned_wait, kind.planned_interval)
            chance = _chance_to_spare_one(calendar, parts)
            week["planned_wait"] = wait * chance[-1] / chance
        curve = _scaled(week, of_kind)
        for name, part in zip(calendar.named_periods, parts, strict=False):
            curve |= {f"{name}.{k}": x for k, x in _scaled(part, of_kind.periods[name]).items()}
        curves.append(curve)
    return curves


def _in_period(kind: Kind, period: Period, measures: Measures, spares: Array) -> Rewards:
    """Return a kind's curves in one period, where the machines not needed act as further spares."""
    extra = kind.machines and kind.machines - max(period.needs(kind.name, kind.machines), 1)
    if extra:
        kind = kind.replace(machines=kind.machines - extra, standbys=kind.standbys + extra)
    distribution = np.trim_zeros(measures.probabilities.sum(axis=0), "b")
    log_c = logs.of(distribution) - product_form.log_failures(kind, len(distribution))
    curve = product_form.rewards(kind, spares + extra, log_c[None])
    curve["failed"] = curve["queued"] = curve.pop("down")
    return curve


def _chance_to_spare_one(calendar: Calendar, periods: Sequence[Rewards]) -> Array:
    """Return the share of the crew's work time in which a machine can be taken for planned work.

    The wait of a planned job is taken to be inversely proportional to it.
    """
    fill_rates = [x["filled"] / np.maximum(x["filled"] + x["unfilled"], 1e-300) for x in periods]
    steps, total = calendar.steps(), np.full(len(periods[0]["filled"]), 1e-6)
    for step, length in zip(
        steps, np.diff([*(x.start for x in steps), HOURS_PER_WEEK]), strict=True
    ):
        chance = 1.0 if step.period is None else fill_rates[step.period]
        total += length * (step.on_duty or 0) * chance
    return total


def _scaled(curves: Rewards, measures: Measures) -> Rewards:
    """Scale each curve so that its last point is the measured value, and drop that point."""
    known = values_of(measures)
    known.pop("planned_wait", None)  # It may be infinite, and is already scaled.
    return {
        k: x[:-1] * (known[k] / x[-1] if k in known and x[-1] else 1) for k, x in curves.items()
    }
