"""The multiple-choice knapsack problem: one option from each group, under a few common limits.

Lagrangian relaxation gives a lower bound, and its reduced costs rule out most options. HiGHS then
chooses among the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.search.run import Run

_CORE = 60  # the number of options, besides each group's best, in the first call of HiGHS
_GAP = 1e-9
_ALMOST = 0.999  # This shrinks `least_step` slightly, so that rounding cannot hide a whole step.
_TOLERANCE = 1e-9  # by which HiGHS may exceed a limit whose largest term is scaled to 1
_AUDITED = 2000  # every pair among this many options is tried against the solver's bound
_WORK_PER_NODE = 5e4  # of HiGHS's tree, in levels of the recursion


class Knapsack(NamedTuple):
    """Minimise Σ value[k, choice[k]], with Σ loads[i, k, choice[k]] ≤ room[i] for each limit i.

    An option that may not be chosen has an infinite value.
    """

    value: Array
    loads: Array
    room: Array

    def total(self, choice: Array) -> float:
        return float(self.value[np.arange(len(choice)), choice].sum())

    def least_step(self) -> float:
        """Return a number that divides the difference of any two totals, such as a cent, or 0."""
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
    """A lower bound, the reduced cost by which each option raises it, and a choice near it."""

    bound: float
    reduced: Array
    choice: Array


def relax(problem: Knapsack) -> Relaxation:
    """Return the Lagrangian relaxation.

    Each multiplier in turn is set, by bisection, to the least value at which its limit is met.
    """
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


def solve(problem: Knapsack, run: Run, most_nodes: int | None = None) -> tuple[Array | None, float]:
    """Return the best choice that was found, and a lower bound on the value of any choice.

    At a limit of the run, or on Ctrl-C, it returns the best choice so far. The run then stops at
    its next `tick`. With `most_nodes`, each call of HiGHS explores no more nodes than that.
    """
    bound, reduced, choice = relax(problem)
    if bound == math.inf:
        return None, bound
    best = choice if problem.fits(choice) else None
    order = np.sort(reduced[np.isfinite(reduced)])
    reach = order[min(len(choice) + _CORE, len(order) - 1)]  # the largest reduced cost in play
    step = _ALMOST * problem.least_step()  # a better choice is better by at least this
    while True:
        value = math.inf if best is None else problem.total(best)
        if value - bound < step:
            return best, value
        if value - bound <= _GAP * abs(value) < math.inf or run.must_stop():
            return best, bound
        reach = min(reach, value - step - bound, order[-1])
        found, core_bound = _solve_core(problem, reduced <= reach, step, run, most_nodes)
        if found is not None and problem.total(found) < value:
            best, value = found, problem.total(found)
        if value - core_bound < step:
            core_bound = max(core_bound, value)
        if reach >= min(value - step - bound, order[-1]):  # no option left out could do better
            if best is not None and _is_beaten(problem, best, reduced, core_bound):
                return best, bound
            return best, max(bound, min(core_bound, value))
        reach = math.inf


def _solve_core(
    problem: Knapsack, kept: Array, step: float, run: Run, most_nodes: int | None
) -> tuple[Array | None, float]:
    """Return the best choice among the options that are kept, and HiGHS's bound for those."""
    import highspy

    cheapest = np.where(kept, problem.value, np.inf).argmin(axis=1)
    if problem.fits(cheapest):
        return cheapest, problem.total(cheapest)
    # Each binary variable puts another option in the place of its group's cheapest.
    groups, options = np.nonzero(kept & (np.arange(kept.shape[1]) != cheapest[:, None]))
    extra = problem.value[groups, options] - problem.value[groups, cheapest[groups]]
    loads = problem.loads[:, groups, options] - problem.loads[:, groups, cheapest[groups]]
    room, sizes = problem.room - problem.used(cheapest), abs(loads).max(axis=1, initial=0)
    if (room[sizes == 0] < 0).any():
        return None, math.inf
    unit, count = extra.max() / 1000 or 1.0, len(groups)
    columns, ones = np.arange(count, dtype=np.int32), np.ones(count)

    highs: Any = highspy.Highs()
    settings = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": max(_GAP * abs(problem.total(cheapest)) / 2, _ALMOST * step) / unit,
        "mip_feasibility_tolerance": _TOLERANCE,
        "time_limit": max(min(run.seconds_left, 1e6), 0.01),
    } | ({"mip_max_nodes": most_nodes} if most_nodes else {})
    for name, setting in settings.items():
        highs.setOptionValue(name, setting)
    highs.addVars(count, 0 * ones, ones)
    highs.changeColsCost(count, columns, extra / unit)
    highs.changeColsIntegrality(count, columns, ones.astype(np.uint8))
    starts = np.flatnonzero(np.diff(groups, prepend=-1)).astype(np.int32)
    at_most_one = np.ones(len(starts))
    highs.addRows(len(starts), 0 * at_most_one, at_most_one, count, starts, columns, ones)
    for load, left, size in zip(loads, room, sizes, strict=True):
        if size:
            highs.addRow(-math.inf, left / size, count, columns, load / size)
    _run_until_stopped(highs, run)

    if highs.getModelStatus().name == "kInfeasible":
        return None, math.inf
    choice, taken = cheapest.copy(), np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    choice[groups[taken]] = options[taken]
    bound = problem.total(cheapest) + unit * highs.getInfo().mip_dual_bound
    return choice if problem.fits(choice) else None, bound


def _run_until_stopped(highs: Any, run: Run) -> None:
    """Run HiGHS with a callback that counts its work, and stops it at a limit or on Ctrl-C."""
    counted = 0

    def check(event: Any) -> None:
        nonlocal counted
        new_nodes = max(event.data_out.mip_node_count - counted, 0)
        counted += new_nodes
        if run.must_stop(new_nodes * _WORK_PER_NODE):
            event.interrupt()

    highs.cbMipInterrupt.subscribe(check)
    try:
        highs.run()
    except KeyboardInterrupt as interrupt:  # It arrived in the callback, outside `must_stop`.
        run.stop_at_next_tick(interrupt)


def _is_beaten(problem: Knapsack, choice: Array, reduced: Array, bound: float) -> bool:
    """Audit the solver: whether a change in one or two groups gives a value below its bound."""
    count = min(len(choice) + _AUDITED, np.isfinite(reduced).sum())
    groups, options = np.unravel_index(np.argsort(reduced, axis=None)[:count], reduced.shape)
    changed = np.flatnonzero(options != choice[groups])[:_AUDITED]
    groups, options = groups[changed], options[changed]
    extra = problem.value[groups, options] - problem.value[groups, choice[groups]]
    loads = problem.loads[:, groups, options] - problem.loads[:, groups, choice[groups]]
    value, room = problem.total(choice), problem.room - problem.used(choice)
    needed = min(bound, value) - _GAP * abs(value) - value  # the change that would beat the bound
    # Each change is paired with every other one, and the first "change" is none at all.
    firsts = [(-1, 0.0, np.zeros(len(room))), *zip(groups, extra, loads.T, strict=True)]
    for group, first_extra, first_load in firsts:
        fits = (loads <= (room - first_load)[:, None]).all(axis=0)
        if (fits & (groups != group) & (first_extra + extra < needed)).any():
            return True
    return False


def marginal_analysis(cost: Array, loss: Array) -> list[tuple[int, int, int]]:
    """Return the efficient choices of cost against loss (Fox, 1966), as a list of steps.

    A step is a group, its option before the step, and its option after it. The steps start from
    the cheapest option of each group, and follow each group's lower convex hull.
    """
    groups, here = np.arange(len(cost)), cost.argmin(axis=1)
    steps: list[tuple[float, int, int, int]] = []
    while len(groups):  # Every group that can still improve takes one step along its hull.
        gain = loss[groups, here][:, None] - loss[groups]
        extra = cost[groups] - cost[groups, here][:, None]
        prices = np.where(gain > 0, extra / np.maximum(gain, 1e-200), np.inf)
        price, there = prices.min(axis=1), prices.argmin(axis=1)
        moves = np.isfinite(price)
        steps += zip(*(x[moves].tolist() for x in (price, groups, here, there)), strict=True)
        groups, here = groups[moves], there[moves]
    return [(group, before, after) for _, group, before, after in sorted(steps)]
