"""Widen the default ranges, and prove where they are wide enough.

A feasible design is found first. A count's *cap* is the value above which the lower bound from the
prices exceeds that design's cost, so that no better design lies there. A range is *closed* if its
*top* (upper end) reaches its cap, and otherwise *open*. Only exact solves are used: a simulated
problem gets generous ranges from formulas, which the search itself widens if it needs to.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from mrpopt import _jit
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.fields import MAX_COUNT
from mrpopt.problem import cost_bound
from mrpopt.problem.default_ranges import Counts, DefaultRanges, Staffing
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.objective import is_free

_MARGINS = [2**k for k in range(1, 11)]  # in standard deviations of the offered load
_WORK_LIMIT = 2e8  # No more designs are tried after this much work, which takes about a second.
_WORK_PER_TRIAL = 1e6  # in addition to its solve
_MAX_TOTAL_WIDTH = 2000  # of all ranges, except that one fleet's may grow to 128 times their start
_TOP_WITH_VACATION_REWARD = 128  # A vacation reward widens the ranges at least this far.
_MAX_ADJUSTED_COUNTS = 10  # With more counts than this, none is adjusted to satisfy a constraint.


def searched_ranges(evaluator: Evaluator, deadline: float = math.inf) -> DefaultRanges:
    """Return the default ranges of a problem. No design is tried after `deadline`."""
    staffing, is_exact = evaluator.staffing, evaluator.capabilities.exact
    tops = staffing.first_tops()
    spread = 128 if evaluator.is_one_chain else 1
    width = _MAX_TOTAL_WIDTH // (len(tops) or 1)
    widest = {name: min(max(spread * top, width), MAX_COUNT) for name, top in tops.items()}
    # Extra units with no price always look better, so widen their range only to reach feasibility.
    free = [name for name in tops if is_free(evaluator.costs, name) and len(tops) <= 2]

    trials = _Trials(evaluator, deadline)
    caps: Counts = {}
    if is_exact:
        trials.find_feasible(tops, free)
        caps = trials.lowered_caps(tops, widest, free) if _can_close(evaluator) else {}
    caps = {name: cap for name, cap in caps.items() if name not in free or cap <= tops[name]}
    reference = (trials.best or {}) if is_exact else staffing.guess(2)
    for name, value in reference.items():
        beyond = value if name in free and value <= tops[name] else min(2 * value, MAX_COUNT)
        tops[name] = max(tops[name], caps.get(name, beyond))
    tops |= {name: max(tops[name], cap) for name, cap in caps.items()}
    if tops.keys() & {*evaluator.model.crew_keys} and not evaluator.capabilities.markov_chain:
        affordable = _caps(evaluator, trials.cost, trials.best, widest)
        for name, spares in staffing.spares_for_the_smallest_crew().items():
            if name not in caps and name not in free:
                tops[name] = max(tops[name], min(spares, affordable.get(name, widest[name])))
    still_open = tuple(name for name in tops if name not in caps)
    return DefaultRanges(staffing.ranges_up_to(tops), still_open, trials.best)


def closed_by(evaluator: Evaluator, cost: float, best: Counts) -> DefaultRanges:
    """Return the default ranges, closing each one that this feasible design proves wide enough."""
    defaults, tops = evaluator.defaults, _tops(evaluator)
    caps = _caps(evaluator, cost, best, _doubled(tops, tops)) if _can_close(evaluator) else {}
    still_open = tuple(name for name in defaults.open if caps.get(name, math.inf) > tops[name])
    return DefaultRanges(defaults.ranges, still_open, best)


def widened(evaluator: Evaluator, names: Collection[str]) -> DefaultRanges:
    """Return the default ranges, with those of `names` about twice as wide."""
    tops = _doubled(_tops(evaluator), names)
    # Vacations may begin to pay only in a much larger design. Look that far where it is cheap.
    if evaluator.capabilities.shared_work and evaluator.costs.vacation_reward:
        tops |= {name: max(tops[name], _TOP_WITH_VACATION_REWARD) for name in names}
    return evaluator.defaults._replace(ranges=evaluator.staffing.ranges_up_to(tops))


def _tops(evaluator: Evaluator) -> Counts:
    return {name: int(evaluator.defaults.ranges[name].max) for name in evaluator.staffing.names}


def _doubled(tops: Counts, names: Collection[str]) -> Counts:
    return tops | {name: min(2 * tops[name] + 8, MAX_COUNT) for name in names}


def _can_close(evaluator: Evaluator) -> bool:
    """Return whether the caps are valid: costs must be exact, and only the counts may vary."""
    staffing = evaluator.staffing
    only_counts_vary = all(x.low == x.high or x.name in staffing.names for x in staffing.stated)
    return evaluator.capabilities.exact and only_counts_vary


class _Trials:
    """Tries designs with a fixed vacation group, and keeps the cheapest feasible one."""

    def __init__(self, evaluator: Evaluator, deadline: float) -> None:
        self.best: Counts | None = None
        self.cost = math.inf
        self._evaluator, self._staffing = evaluator, evaluator.staffing
        self._deadline, self._work = deadline, 0.0
        self._tried: list[Counts] = []

    def find_feasible(self, tops: Counts, free: list[str]) -> None:
        """Try ever more generous designs. The `free` counts stay within `tops` if they can."""
        for kept in dict.fromkeys([tuple(free), tuple(set(free) & {"repairers"}), ()]):
            for margin in _MARGINS:
                guess = self._staffing.guess(margin)
                self._try(self._allowed_near(guess | {k: min(guess[k], tops[k]) for k in kept}))
                if self.best is not None:
                    return

    def lowered_caps(self, tops: Counts, widest: Counts, free: list[str]) -> Counts:
        """Return the caps. While any is above its range, look for a cheaper design to lower it."""
        cheaper = self._descent(widest | dict.fromkeys(free, 0))
        while True:
            caps = _caps(self._evaluator, self.cost, self.best, widest)
            is_wide_enough = all(caps.get(name, math.inf) <= tops[name] for name in tops)
            if len(tops) > 2 or is_wide_enough or not next(cheaper, None):
                return caps

    def _allowed_near(self, counts: Counts) -> Counts:
        """Return the nearest design that the constraints allow, with at most one count changed."""
        criteria, fields = self._staffing.criteria, counts | {"vacation_size": self._staffing.group}
        if all(criteria.allows(fields)) or len(counts) > _MAX_ADJUSTED_COUNTS:
            return counts
        candidates = [(math.inf, counts)]
        for name, value in counts.items():
            values = np.arange(self._least(name), min(4 * value + 20, MAX_COUNT))
            allowed = values[criteria.allows_each(fields | {name: values}, len(values))]
            if len(distances := abs(np.log((allowed + 1) / (value + 1)))):
                candidates.append(
                    (distances.min(), counts | {name: int(allowed[distances.argmin()])})
                )
        return min(candidates, key=lambda pair: pair[0])[1]

    def _try(self, counts: Counts) -> None:
        criteria, stated = self._staffing.criteria, self._staffing.stated
        counts = counts | {x.name: x.nearest(counts[x.name]) for x in stated if x.name in counts}
        if self._work > _WORK_LIMIT or _jit.clock() > self._deadline or counts in self._tried:
            return
        self._tried.append(counts)
        fields = counts | {"vacation_size": self._staffing.group}
        if not all(criteria.allows(fields)):
            return
        with suppress(TooLargeError):
            system = criteria.system.replace(**fields)
            work = criteria.work_of(system)
            # A Markov chain that is too large has infinite work, so it needs no other check.
            is_chain = self._evaluator.capabilities.markov_chain
            if work > 5 * _WORK_LIMIT or not (is_chain or criteria.capabilities_at(system).exact):
                return
            self._work += work + _WORK_PER_TRIAL
            cost, unmet, _ = criteria.verdict(criteria.solve(system).cases)
            if set(unmet) <= {"budget"} and cost < self.cost:
                self.best, self.cost = counts, cost

    def _descent(self, widest: Counts) -> Iterator[Counts]:
        """Yield ever cheaper designs, found by a pattern search."""
        step = 0.5
        while step > 0.05 and (here := self.best):
            for neighbour in self._neighbours(here, step, widest):
                with suppress(InputError):  # A chain may refuse a design that no user asked for.
                    self._try(neighbour)
            if self.best is here:
                step /= 2
            else:
                yield self.best

    def _neighbours(self, here: Counts, step: float, widest: Counts) -> Iterator[Counts]:
        for name, value in here.items():
            for sign in (-1, 1):
                moved = value + sign * max(1, round(step * value))
                if self._least(name) <= moved <= widest[name]:
                    yield here | {name: moved}

    def _least(self, name: str) -> int:
        return max(self._staffing.group, 1) if name == "repairers" else 0


def _caps(evaluator: Evaluator, cost: float, best: Counts | None, widest: Counts) -> Counts:
    """Return the cap of each count for which one can be proved.

    Args:
        cost, best: the cost and the counts of the best feasible design known.
        widest: the highest value of each count at which to look for its cap.
    """
    staffing = evaluator.staffing
    criteria, names = staffing.criteria, staffing.names
    budget = criteria.require.budget or math.inf
    cost_limit = min(cost, budget) if criteria.goal == "cost" else budget
    caps: Counts = {}
    if cost_bound.holds(criteria) and cost_limit < math.inf and criteria.cost_weights:
        bounds = {name: _lower_bounds(staffing, name, widest[name]) for name in names}
        cheapest = {name: int(x.argmin()) + (name == "repairers") for name, x in bounds.items()}
        least = cost_bound.least_cost(criteria, _with_whole_crew_away(staffing, cheapest))
        room = cost_limit + 1e-8 * abs(cost_limit) - least
        for name, x in bounds.items():
            if x[-1] - x.min() > room:
                caps[name] = int((x - x.min() <= room).sum()) - (name != "repairers")
    elif not criteria.objective_weights and best and names[:1] == ["standbys"]:
        caps["standbys"] = best["standbys"]  # With nothing to minimise, the fewest spares win.

    model = criteria.model
    spares = [caps.get(name) if name in names else model.value(name) for name in model.spares]
    if "repairers" in names and None not in spares and not _idle_repairers_help(evaluator):
        enough = criteria.system.machines + sum(x or 0 for x in spares) + staffing.group
        caps["repairers"] = min(caps.get("repairers", enough), enough)
    return caps


def _lower_bounds(staffing: Staffing, name: str, widest: int) -> np.ndarray:
    """Return one count's term in the lower bound on cost, at each value of that count."""
    criteria, fields = staffing.criteria, {name: np.arange(int(name == "repairers"), widest + 1.0)}
    if name in criteria.model.crew_keys:
        return np.asarray(cost_bound.of_crew(criteria, _with_whole_crew_away(staffing, fields)))
    return np.asarray(cost_bound.of_kind(criteria, name.removesuffix("standbys"), fields))


def _with_whole_crew_away(staffing: Staffing, fields: cost_bound.Fields) -> cost_bound.Fields:
    model = staffing.criteria.model
    away = fields.get("repairers", model.crew.size) if model.can_take_vacations else 0
    return {**fields, "vacation_size": away}


def _idle_repairers_help(evaluator: Evaluator) -> bool:
    """Return whether it may pay to have more repairers than machines."""
    system, costs = evaluator.system, evaluator.costs
    earns = evaluator.model.can_take_vacations and costs.vacation_reward > costs.repairer
    is_needed = system.repairer_failure_rate or evaluator.require.utilization or evaluator.formulas
    return bool(earns or is_needed or not evaluator.capabilities.flow_balance)
