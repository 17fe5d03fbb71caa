"""The multiple-choice knapsack problem: one option from each group, under a few common limits.

Lagrangian relaxation gives a lower bound, and its reduced costs rule out most options. Pyomo and
HiGHS choose among the rest.
"""

import math
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array

_CORE = 60  # options beyond the best of each group, among which a first answer is sought
_GAP = 1e-9
_NEARLY = 0.999
_TOLERANCE = 1e-9  # by which HiGHS may exceed a limit, whose largest term is scaled to 1
_AUDITED = 2000  # options, of which every pair is tried against the solver's bound


class Knapsack(NamedTuple):
    """Minimise Σ value[k, choice[k]], with Σ loads[i, k, choice[k]] ≤ room[i] for each limit i.

    An option that may not be chosen has an infinite value.
    """

    value: Array
    loads: Array
    room: Array

    def total(self, choice: Array) -> float:
        return float(self.value[np.arange(len(choice)), choice].sum())

    def grain(self) -> float:
        """The step between the totals of any two choices, as with prices in whole cents, or 0."""
        extra = (self.value - self.value.min(axis=1, keepdims=True))[np.isfinite(self.value)]
        for scale in 10.0 ** np.arange(5):
            whole = np.rint(scaled := extra * scale)
            if whole.max() < 1e9 and np.allclose(scaled, whole, rtol=1e-13, atol=1e-11):
                return float(np.gcd.reduce(whole.astype(np.int64)) / scale)
        return 0.0

    def used(self, choice: Array) -> Array:
        return np.asarray(self.loads[:, np.arange(len(choice)), choice].sum(axis=1))

    def fits(self, choice: Array) -> bool:
        return bool((self.used(choice) <= self.room).all())


class Relaxation(NamedTuple):
    """A lower bound, the least by which each option raises it, and a choice that is near it."""

    bound: float
    reduced: Array
    choice: Array


def relax(problem: Knapsack) -> Relaxation:
    """Each multiplier in turn is set, by bisection, to the least at which its limit is met."""
    value, loads, room = problem
    possible = np.isfinite(value)
    least = np.where(possible, loads, np.inf).min(axis=2).sum(axis=1)
    if not possible.any(axis=1).all() or (least > room).any():
        return Relaxation(math.inf, value, value.argmin(axis=1))
    multipliers = np.zeros(len(room))
    for i in [*range(len(room))] * (1 if len(room) == 1 else 4):
        multipliers[i] = 0
        others = value + np.tensordot(multipliers, loads, 1)
        if problem.used(others.argmin(axis=1))[i] > room[i]:
            low, high = -100.0, 100.0  # powers of ten
            for _ in range(45):
                middle = (low + high) / 2
                fits = problem.used((others + 10**middle * loads[i]).argmin(axis=1))[i] <= room[i]
                low, high = (low, middle) if fits else (middle, high)
            multipliers[i] = 10**high
    priced = value + np.tensordot(multipliers, loads, 1)
    lowest = priced.min(axis=1)
    rounding = 1e-13 * (abs(lowest).sum() + multipliers @ abs(room))
    bound = lowest.sum() - multipliers @ room - rounding
    return Relaxation(float(bound), priced - lowest[:, None], priced.argmin(axis=1))


def solve(problem: Knapsack, seconds: float) -> tuple[Array | None, float]:
    """The best choice that was found, and a lower bound on the value of any."""
    bound, reduced, choice = relax(problem)
    if bound == math.inf:
        return None, bound
    best = choice if problem.fits(choice) else None
    order = np.sort(reduced[np.isfinite(reduced)])
    reach = order[min(len(choice) + _CORE, len(order) - 1)]
    step = _NEARLY * problem.grain()  # a better choice is better by at least this
    while True:
        value = math.inf if best is None else problem.total(best)
        if value - bound < step:
            return best, value
        if value - bound <= _GAP * abs(value) < math.inf:
            return best, bound
        reach = min(reach, value - step - bound, order[-1])
        found, within = _with_highs(problem, reduced <= reach, step, seconds / 2)
        if found is not None and problem.total(found) < value:
            best, value = found, problem.total(found)
        if value - within < step:
            within = max(within, value)
        if reach >= min(value - step - bound, order[-1]):  # no option left out could do better
            if best is not None and _is_beaten(problem, best, reduced, within):
                return best, bound
            return best, max(bound, min(within, value))
        reach = math.inf


def _with_highs(
    problem: Knapsack, kept: Array, step: float, seconds: float
) -> tuple[Array | None, float]:
    """The best choice among the options that are kept, and HiGHS's bound for those."""
    import pyomo.environ as pyo

    from mrpopt.formulation.solvers import read_by_highs

    first = np.where(kept, problem.value, np.inf).argmin(axis=1)
    if problem.fits(first):
        return first, problem.total(first)
    # Each variable puts another option in the place of its group's cheapest.
    groups = np.arange(len(first))
    options = [(k, s) for k, s in np.argwhere(kept).tolist() if s != first[k]]
    if not options:
        return None, math.inf
    extra = problem.value - problem.value[groups, first][:, None]
    loads = problem.loads - problem.loads[:, groups, first][:, :, None]
    room = problem.room - problem.used(first)
    unit = max(extra[x] for x in options) / 1000 or 1.0

    m = pyo.ConcreteModel()
    m.take = pyo.Var(options, domain=pyo.Binary)
    m.cost = pyo.Objective(expr=sum(extra[x] / unit * m.take[x] for x in options))
    m.one_each, m.limits = pyo.ConstraintList(), pyo.ConstraintList()
    for k in {k for k, _ in options}:
        others = (s for s in np.flatnonzero(kept[k]).tolist() if s != first[k])
        m.one_each.add(sum(m.take[k, s] for s in others) <= 1)
    for load, left in zip(loads, room, strict=True):
        if size := max(abs(load[x]) for x in options):
            m.limits.add(sum(load[x] / size * m.take[x] for x in options) <= left / size)
        elif left < 0:
            return None, math.inf

    settings = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": max(_GAP * abs(problem.total(first)) / 2, _NEARLY * step) / unit,
        "mip_feasibility_tolerance": _TOLERANCE,
        "time_limit": max(min(seconds, 1e6), 0.01),
    }
    with tempfile.TemporaryDirectory() as folder:
        highs, columns = read_by_highs(m, Path(folder), settings)
    highs.run()
    if highs.getModelStatus().name == "kInfeasible":
        return None, math.inf
    bound, choice = problem.total(first) + unit * highs.getInfo().mip_dual_bound, first.copy()
    for variable, taken in zip(columns, highs.getSolution().col_value, strict=False):
        if variable is not None and taken > 0.5:
            choice[variable.index()[0]] = variable.index()[1]
    return choice if problem.fits(choice) else None, bound


def _is_beaten(problem: Knapsack, choice: Array, reduced: Array, bound: float) -> bool:
    """The audit: whether a change in one or two groups gives a value below the solver's bound."""
    likeliest = np.argsort(reduced, axis=None)[
        : min(len(choice) + _AUDITED, np.isfinite(reduced).sum())
    ]
    groups, options = np.unravel_index(likeliest, reduced.shape)
    changed = np.flatnonzero(options != choice[groups])[:_AUDITED]
    groups, options = np.append(groups[changed], 0), np.append(options[changed], choice[0])
    extra = problem.value[groups, options] - problem.value[groups, choice[groups]]
    loads = problem.loads[:, groups, options] - problem.loads[:, groups, choice[groups]]
    apart = groups[:, None] != groups
    apart[-1] = apart[:, -1] = True  # the last option changes nothing
    value = problem.total(choice)
    better = apart & (value + extra[:, None] + extra < min(bound, value) - _GAP * abs(value))
    for load, left in zip(loads, problem.room - problem.used(choice), strict=True):
        better &= load[:, None] + load <= left
    return bool(better.any())


def marginal_analysis(cost: Array, loss: Array) -> list[tuple[int, int, int]]:
    """Return the efficient choices of cost against loss (Fox, 1966), as a list of steps.

    A step is a group, its option before the step, and its option after it.
    They start from the cheapest option of each group, and follow each group's lower convex hull.
    """
    steps = []
    for k, here in enumerate(cost.argmin(axis=1).tolist()):
        while (better := np.flatnonzero((loss[k] < loss[k, here]) & np.isfinite(cost[k]))).size:
            prices = (cost[k, better] - cost[k, here]) / np.maximum(
                loss[k, here] - loss[k, better], 1e-200
            )
            before, here = here, int(better[prices.argmin()])
            steps.append((float(prices.min()), k, before, here))
    return [(k, before, after) for _, k, before, after in sorted(steps)]
