"""Make a plan: search, put every design seen through the checks, and recommend the best.

The cheapest design sits on its limit, so it usually fails any harder check. A second search then
has the checks as stress cases. Searches only propose candidates. The recommendation is the best
candidate that passes, so a search that is cut short or misled cannot make it worse than today's.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from mrpopt._checks import Frozen, check_type
from mrpopt._notices import TEXT, as_notice
from mrpopt.errors import UnsupportedError
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.planning.checks import Checker, applicable_checks
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import (
    BEST_IN_RANGES,
    BUILT_IN_CHECKS,
    CLOSEST,
    LOG_CHECK,
    RECOMMENDED,
    TODAY,
    Candidate,
    Plan,
    unchecked_role,
)
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Range
from mrpopt.problem.stress import Stress, under
from mrpopt.search.conclusion import OPEN_RANGES
from mrpopt.search.pool import Ties, rounded
from mrpopt.search.result import Result
from mrpopt.solver.designs import work

if TYPE_CHECKING:
    from mrpopt.logs.fitting.fit import Fit

_NEGLIGIBLE_WORK = 5e4  # in levels of the recursion
_LARGER_CREWS = 2  # how many larger crews are tried when a design fails in the log


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the planning. `found` has the best design so far, which is unchecked."""

    def __init__(self, found: Result) -> None:
        self.found = found


def make_plan(
    problem: Problem,
    effort: Effort,
    fit: "Fit | None" = None,
    checks: Sequence[Stress] = BUILT_IN_CHECKS,
    on_provisional: Callable[[Plan], None] | None = None,
) -> Plan:
    """Return the recommendation for a problem, without the parts that `details.py` adds.

    Args:
        problem: what to plan for.
        effort: the seed, the time limit and the progress callback.
        fit: a failure log, which is then one more check.
        checks: the checks for a problem that has no stress cases of its own.
        on_provisional: called with an unchecked plan as soon as the first search has ended.
    """
    check_type("problem", problem, Problem)
    found = effort.optimize(problem)
    if found.stopped == "interrupt":
        raise Interrupted(found)
    try:
        if on_provisional and found.best:
            on_provisional(_provisional(found, found.best, effort.seed))
        return _Planner(found, effort, fit, checks).plan()
    except KeyboardInterrupt:
        raise Interrupted(found) from None


def with_design(plan: Plan, role: str, decisions: Mapping[str, Any], effort: Effort) -> Plan:
    """Return the plan with one more design, which has been put through the same checks.

    `decisions` has a value for each searched field. A design outside the ranges is ignored.
    """
    evaluator, base = evaluator_of(plan.problem), plan.design
    space = evaluator.space
    if not base or decisions.keys() != set(space.free):
        return plan
    design = space.moved(space.design_of(base.system), **decisions)
    if design not in space:
        return plan
    system = evaluator.system_at(space.typed(design))
    known = {candidate.evaluation.system: candidate for candidate in plan.candidates.values()}
    today = plan.today.system if plan.today else None
    checker = Checker(plan.problem, plan.checks, plan.fit, today, effort)
    candidate = known.get(system) or checker.check(system)
    return dataclasses.replace(plan, candidates=Frozen({**plan.candidates, role: candidate}))


def _provisional(found: Result, best: Evaluation, seed: int) -> Plan:
    role = unchecked_role(found.problem)
    designs = {TODAY: found.today, role: best}
    return Plan(
        found=found,
        search=found,
        candidates=Frozen({role: Candidate(x) for role, x in designs.items() if x}),
        chosen=role,
        seed=seed,
        stopped=found.stopped,
        notes=_merged_notes([found]),
        provisional=True,
    )


class _Planner:
    """Turns the result of `optimize` into a plan, with as few further searches as it can."""

    def __init__(
        self, found: Result, effort: Effort, fit: "Fit | None", checks: Sequence[Stress]
    ) -> None:
        self._found, self._problem, self._effort, self._fit = found, found.problem, effort, fit
        self._evaluator, self._searches = evaluator_of(found.problem), [found]
        self._today = found.today.system if found.today else None
        self._checks, self._left_out = tuple(self._problem.stress), dict[str, str]()
        typical = found.best or found.today
        if typical and typical.feasible and not self._checks:
            self._checks, self._left_out = applicable_checks(checks, typical.system)
        self._checker = Checker(self._problem, self._checks, fit, self._today, effort)
        for evaluation in (found.best, found.today, found.closest, *found.runners_up):
            self._checker.remember(self._problem, evaluation)

    def plan(self) -> Plan:
        for evaluation in (self._found.today, self._found.without_stress, self._found.best):
            if evaluation:
                self._checker.check(evaluation.system)
        search, is_narrowed = self._search_with_checks()
        if search.stopped or not search.best:
            self._check_runners_up()
        roles, target_dropped = self._roles(), False
        if not roles and (within_budget := self._search_without_target()) and within_budget.system:
            search, target_dropped = within_budget, True
            roles[RECOMMENDED] = self._checker.check(within_budget.system)
        elif not roles and self._found.closest:
            roles[CLOSEST] = self._checker.check(self._found.closest.system)

        chosen = next(iter(roles), None)
        today = {TODAY: self._checker.check(self._today)} if self._today else {}
        design = roles[chosen].evaluation if chosen else None
        recommended = design if chosen == RECOMMENDED else None
        # A search in ranges that the log has narrowed proves nothing about the whole ranges.
        proof = None if is_narrowed else search
        return Plan(
            found=self._found,
            search=search,
            candidates=Frozen(today | roles),
            chosen=chosen,
            checks=self._checks,
            checks_left_out=Frozen(self._left_out),
            fit=self._fit,
            log_comparison=self._fit.compared_with(self._problem) if self._fit else None,
            seed=self._effort.seed,
            proved=_proves(proof if recommended else self._found, design),
            stopped=next((x.stopped for x in self._searches if x.stopped), None),
            notes=_merged_notes([self._found, search]),
            target_dropped=target_dropped,
            recommended=recommended and self._checker.evaluate(self._problem, recommended.system),
            alternatives=_alternatives(search, design) if design else (),
        )

    def _search(self, problem: Problem) -> Result:
        """Search from the best candidates so far, and add the design found to the candidates."""
        starts = [x.evaluation.system for x in self._ranked() if x.evaluation.feasible]
        result = self._effort.search(problem, starts)
        self._searches.append(result)
        if result.best and problem.require == self._problem.require:
            self._checker.remember(problem, result.best)
            self._checker.check(result.best.system)
        return result

    def _search_with_checks(self) -> tuple[Result, bool]:
        """Return the last search that was needed, and whether the log narrowed its ranges."""
        search = self._found
        if not search.best:
            return search, False
        # A check that is slow to solve joins the search only if the quick ones are not enough.
        quick = tuple(case for case in self._checks if _is_quick(case, search.best))
        for cases in filter(None, dict.fromkeys([quick, self._checks])):
            if search.system and set(self._failed_checks(search.system)) - {LOG_CHECK}:
                search = self._search(self._problem.replace(stress=cases))
        if search.system and LOG_CHECK in self._failed_checks(search.system):
            return self._search_with_log(search.system) or search, True
        return search, False

    def _failed_checks(self, design: System) -> list[str]:
        return self._checker.check(design).failed_checks

    def _search_with_log(self, design: System) -> Result | None:
        """Find the best design with the spares that the log needed, for this crew or a larger."""
        evaluator, results = self._evaluator, []
        crews: list[dict[str, int]] = [{}]
        if "repairers" in evaluator.ranges:
            sizes = evaluator.space["repairers"].values
            larger = sizes[sizes >= model_of(design).crew.size][: 1 + _LARGER_CREWS]
            crews = [{"repairers": size} for size in larger.tolist()]
        for crew in crews:
            with suppress(UnsupportedError):
                shares = self._checker.replay_log(design.replace(**crew))
                ranges = {name: Range(size, size) for name, size in crew.items()} | {
                    key: _range_from(evaluator, key, int(shares[x.kind].searchsorted(x.target)))
                    for x in self._checker.limits_in_log
                    if (key := x.key("standbys")) in evaluator.ranges
                }
                if all(ranges.values()):
                    narrowed = self._checker.stressed.replace(search=evaluator.ranges | ranges)
                    results.append(self._search(narrowed))
        return min((x for x in results if x.best), key=lambda x: x.objective or 0, default=None)

    def _search_without_target(self) -> Result | None:
        """Find the most availability that the budget buys, if it cannot reach the target."""
        if self._problem.goal != "availability" or not self._problem.require.availability:
            return None
        require = dataclasses.replace(self._problem.require, availability=None)
        return self._search(self._problem.replace(require=require))

    def _check_runners_up(self) -> None:
        """Check the designs that the first search confirmed, until one of them passes."""
        for evaluation in self._found.runners_up:
            passing = [x.evaluation for x in self._ranked() if x.passes]
            if passing and self._rank(passing[0]) <= self._rank(evaluation):
                return
            self._checker.check(evaluation.system)

    def _ranked(self) -> list[Candidate]:
        return sorted(self._checker.candidates.values(), key=lambda x: self._rank(x.evaluation))

    def _rank(self, evaluation: Evaluation) -> tuple[float, ...]:
        """Order designs as a search does, except that today's wins a tie in a priced problem."""
        is_change = bool(self._evaluator.cost_weights) and evaluation.system != self._today
        size = Ties(self._evaluator).rank(self._evaluator.space.design_of(evaluation.system))
        return rounded(evaluation.objective), rounded(evaluation.cost), is_change, *size

    def _roles(self) -> dict[str, Candidate]:
        """Give each design that is worth showing its role. The one to act on comes first."""
        space = self._evaluator.space
        ranked = [x for x in self._ranked() if x.evaluation.feasible]
        # A design that could not be solved in some stress case has not been shown to pass it.
        passing = [x for x in ranked if x.passes and not x.untested.keys() - {LOG_CHECK}]
        if self._problem.stress and not self._found.best and not passing:
            return {}  # The model's own stress cases are requirements, and no design meets them.
        roles = {RECOMMENDED: passing[0]} if passing else {}
        # Today's design may lie outside the ranges. It is then only recommended, never leanest.
        outside = self._today if self._today and space.design_of(self._today) not in space else None
        inside = [x for x in ranked if x.evaluation.system != outside]
        if inside and (not passing or ranked.index(inside[0]) < ranked.index(passing[0])):
            roles[unchecked_role(self._problem)] = inside[0]
        if passing[1:] and passing[0].evaluation.system == outside:
            roles[BEST_IN_RANGES] = passing[1]
        return roles


def _proves(search: Result | None, design: Evaluation | None) -> bool:
    """Return whether a search has proved its optimum, and the design is no worse than that."""
    if not search or not search.best or not design or search.status != "optimal":
        return False
    return rounded(design.objective) <= rounded(search.best.objective)


def _is_quick(case: Stress, best: Evaluation) -> bool:
    """Return whether a case is as quick to solve as the others, as every simulated case is."""
    if case.repair_cv is None or best.method == "simulation":
        return True
    return work(under(case, best.system)) < _NEGLIGIBLE_WORK


def _range_from(evaluator: Evaluator, key: str, least: int) -> Range | None:
    """Return the part of a count's range from `least` on. Only a default range may grow."""
    span, values = evaluator.ranges[key], evaluator.space[key].values
    if key not in evaluator.stated_ranges:
        return Range(least, max(span.max, 2 * least))
    return Range(values[values >= least][0], span.max, span.step) if least <= values[-1] else None


def _merged_notes(searches: Sequence[Result]) -> tuple[str, ...]:
    """Return the searches' notes. A later search's note replaces an earlier one of its code.

    The note on open ranges is left out, because a plan describes those in a planner's words.
    """
    notes: list[str] = []
    for search in searches:
        replaced = {as_notice(note).code for note in search.notes} - {TEXT.code}
        notes = [note for note in notes if as_notice(note).code not in replaced]
        notes += search.notes
    return tuple(x for x in dict.fromkeys(notes) if as_notice(x).code != OPEN_RANGES.code)


def _alternatives(search: Result, chosen: Evaluation) -> tuple[Evaluation, ...]:
    """Return the runners-up that have less of something than every better design has.

    If the goal is service, then worse service is an alternative only if it costs less.
    """
    keys, kept = evaluator_of(search.problem).space.free, [chosen]

    def has_less(one: System, other: System) -> bool:
        return any((value_of(one, key) or 0) < (value_of(other, key) or 0) for key in keys)

    for evaluation in search.runners_up:
        is_worse = rounded(evaluation.objective) >= rounded(chosen.objective)
        is_worth_it = search.problem.goal == "cost" or evaluation.cost < kept[-1].cost
        if is_worse and is_worth_it and all(has_less(evaluation.system, x.system) for x in kept):
            kept.append(evaluation)
    return tuple(kept[1:])
