"""Robustness checks, and the design to recommend: the best one that passes them."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._optimize import Limits, run
from mrpopt.errors import MrpoptError, TooLargeError, UnsupportedError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.kinds import Workshop, prefix_of
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.model.options import states_own_rules
from mrpopt.problem.evaluation import Evaluation, judged, quantities_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluated, evaluator_of
from mrpopt.problem.space import COUNTS, Range
from mrpopt.problem.stress import Stress, names_of, under
from mrpopt.search.result import Result
from mrpopt.search.run import Progress
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.designs import work
from mrpopt.strategies.auto import WinnerOnly

TODAY, RECOMMENDED, LEANEST, CLOSEST = "Today", "Recommended", "Leanest", "Closest"
LOG = "the history in the log"
VARIATION = 3.0  # of repair times, at the low end of what public logs show
# For a model with no stress cases of its own.
_USUAL = (
    Stress(name="failures 20% more frequent", failure_factor=1.2),
    Stress(name="repairs 20% longer", repair_factor=1 / 1.2),
    Stress(name="irregular repair times", repair_cv=VARIATION),
)
_QUICK_WORK = 1e7  # in levels of the recursion: about a fifth of a second
_NEGLIGIBLE_WORK = 5e4
_LARGER_CREWS = 2  # that are tried when a design fails the log
_REPLAYED = (*COUNTS, "machines", "vacation_rate")  # decisions that the log's test judges itself

# From a design and today's: by kind, the share of a log's time that 0, 1, ... spares sufficed.
LogTest = Callable[[System, System | None], Mapping[str, Array]]


class Searcher(NamedTuple):
    """The further searches and evaluations of a plan. Each may take `seconds()` at most."""

    seed: int
    seconds: Callable[[], float | None]
    progress: Callable[[Progress], None] | None = None

    def __call__(self, problem: Problem) -> Result:
        """`optimize` with no second search for the stress cases. Ctrl-C ends more than that."""
        result = run(problem, WinnerOnly(), self.seed, Limits(None, self.seconds()), self.progress)
        if result.stopped == "interrupt":
            raise KeyboardInterrupt
        return result

    def evaluate(self, problem: Problem, design: System) -> Evaluation:
        return evaluated(problem, design, seed=self.seed, seconds=self.seconds() or math.inf)


class Outcome(NamedTuple):
    """One design in one check: the quantities, and the limits on them that it fails."""

    values: Quantities
    failed: tuple[Limit, ...]


class Recommendation:
    """The designs that a planner compares, and how each fares in the checks.

    The checks are the model's stress cases or else the usual ones, and the log if there is one.

    Attributes:
        found: what `optimize` gave for the problem.
        basis: the search that gave the design to act on.
        designs: by name, of Today, Recommended, Leanest and Closest.
        chosen: the name of the design to act on. It is Leanest if none passes every check.
        outcomes: by design and by check. A check that a design cannot be put to has a reason.
        left_out: the checks that this model cannot take, each with the reason.
        target_dropped: whether the budget cannot buy the target, so that the most it can is shown.
        proved: whether no better design passes the checks.
    """

    def __init__(self, found: Result, search: Searcher, log: LogTest | None) -> None:
        self.found = self.basis = found
        self.problem, self._search, self._log = found.problem, search, log
        self._checks: dict[System, Evaluation] = {}  # of each design, in all the cases
        self.left_out: dict[str, str] = {}
        self.outcomes: dict[str, dict[str, Outcome | str]] = {}
        self.designs = {TODAY: found.today} if found.today else {}
        self.target_dropped, self.proved = False, found.status == "optimal"
        if found.best:
            self._checked = self.problem.replace(stress=self._cases(found.best.system))
            self._choose(found.best)
            self.outcomes = {name: self._outcomes(at.system) for name, at in self.designs.items()}
        elif (within_budget := self._without_target()) and within_budget.system:
            self.basis, self.target_dropped = within_budget, True
            self.proved = within_budget.status == "optimal"
            self.designs[RECOMMENDED] = search.evaluate(self.problem, within_budget.system)
        elif found.closest:
            self.designs[CLOSEST] = found.closest
        self.chosen = next((x for x in (RECOMMENDED, LEANEST, CLOSEST) if x in self.designs), None)

    @property
    def design(self) -> Evaluation | None:
        """The design to act on, or the closest to one."""
        return self.designs[self.chosen] if self.chosen else None

    @property
    def has_log(self) -> bool:
        return self._log is not None

    def failed(self, name: str) -> list[str]:
        """The checks that a design fails."""
        outcomes = self.outcomes.get(name, {}).items()
        return [check for check, x in outcomes if isinstance(x, Outcome) and x.failed]

    def passed(self, name: str) -> list[str]:
        outcomes = self.outcomes.get(name, {}).items()
        return [check for check, x in outcomes if isinstance(x, Outcome) and not x.failed]

    def _cases(self, design: System) -> tuple[Stress, ...]:
        cases = []
        for case in () if self.problem.stress else (x for x in _USUAL if _strains(x, design)):
            try:
                there = under(case, design)
                is_chain = capabilities_of(there).passage_times
                if case.repair_cv and is_chain and work(there) > _QUICK_WORK:
                    raise TooLargeError
                cases.append(case)
            except TooLargeError:
                self.left_out[case.name] = (
                    "it takes long in so large a fleet: add it as a stress case"
                )
            except MrpoptError:
                self.left_out[case.name] = "it cannot be combined with this model's other rules"
        return tuple(self.problem.stress or cases)

    def _choose(self, best: Evaluation) -> None:
        safe, leanest = self._kept(self.found), self.found.without_stress or best
        # A case that is slow to solve joins the search only if it binds.
        quick = [x for x in self._checked.stress if _is_quick(x, best.system)]
        for cases in filter(None, dict.fromkeys([tuple(quick), self._checked.stress])):
            if safe.system and any(x.failed for x in self._in_cases(safe.system).values()):
                safe = self._kept(self._search(self.problem.replace(stress=cases)))
        self.proved = safe.status == "optimal"
        if (
            safe.system
            and isinstance(in_log := self._in_log(safe.system), Outcome)
            and in_log.failed
        ):
            safe, self.proved = self._enough_for_the_log(safe.system) or safe, False
        outcomes = self._outcomes(safe.system).values() if safe.system else ()
        if safe.system and not any(isinstance(x, Outcome) and x.failed for x in outcomes):
            self.basis = safe
            self.designs[RECOMMENDED] = self._search.evaluate(self.problem, safe.system)
        else:
            leanest, self.proved = best, self.found.status == "optimal"
        if RECOMMENDED not in self.designs or leanest.system != safe.system:
            self.designs[LEANEST] = leanest

    def _kept(self, result: Result) -> Result:
        """A search that had all the checks has put its own design to them."""
        if result.best and result.problem.stress == self._checked.stress:
            self._checks[result.best.system] = result.best
        return result

    def _enough_for_the_log(self, design: System) -> Result | None:
        """The best design with the spares that the log took, for this crew or a larger one."""
        evaluator, found = evaluator_of(self.problem), []
        crews: list[dict[str, int]] = [{}]
        if "repairers" in evaluator.ranges:
            sizes = [R for R in evaluator.space.counts[1] if crew_size(design) <= R]
            crews = [{"repairers": R} for R in sizes[: 1 + _LARGER_CREWS]]
        for crew in crews:
            with suppress(UnsupportedError):
                shares = self.shares_in_log(design.replace(**crew))
                spares = {
                    name: _from(evaluator, name, int(shares[limit.kind].searchsorted(limit.target)))
                    for limit in self._availabilities()
                    if (name := limit.key("standbys")) in evaluator.ranges
                }
                if all(spares.values()):
                    held = (
                        evaluator.ranges | {name: Range(R, R) for name, R in crew.items()} | spares
                    )
                    found.append(self._kept(self._search(self._checked.replace(search=held))))
        feasible = [result for result in found if result.best]
        return min(feasible, key=lambda result: result.objective or 0, default=None)

    def _without_target(self) -> Result | None:
        if self.problem.goal != "availability" or not self.problem.require.availability:
            return None
        require = dataclasses.replace(self.problem.require, availability=None)
        return self._search(self.problem.replace(require=require))

    def _outcomes(self, system: System) -> dict[str, Outcome | str]:
        outcomes: dict[str, Outcome | str]
        try:
            outcomes = dict(self._in_cases(system))
        except MrpoptError:  # a design that is beyond a stated limit
            outcomes = dict.fromkeys(names_of(self._checked.stress), "it is too large to solve")
        return outcomes | ({LOG: in_log} if (in_log := self._in_log(system)) else {})

    def _in_cases(self, design: System) -> dict[str, Outcome]:
        if design not in self._checks:
            self._checks[design] = self._search.evaluate(self._checked, design)
        at = self._checks[design]
        failed = [limit for limit, values in judged(at) if not limit.met(values)]
        return {
            name: Outcome(quantities_of(at)[case], tuple(x for x in failed if x.case == case))
            for case, name in enumerate(names_of(self._checked.stress), 1)
        }

    def _in_log(self, design: System) -> Outcome | str | None:
        if not self._log:
            return None
        try:
            shares = self.shares_in_log(design)
        except UnsupportedError as reason:
            return str(reason)
        values = {}
        for kind, own in shares.items():
            prefix = prefix_of(kind)
            spares = value_of(design, f"{prefix}standbys")
            values[f"{prefix}availability"] = float(np.append(own, 1)[min(spares, len(own))])
        return Outcome(values, tuple(x for x in self._availabilities() if not x.met(values)))

    def shares_in_log(self, design: System) -> Mapping[str, Array]:
        """What the `LogTest` gives. A log knows only the rates that the fleet has had."""
        assert self._log is not None
        for name in evaluator_of(self.problem).space.free:
            is_changed = value_of(design, name) != value_of(self.problem.system, name)
            if is_changed and name.rpartition(".")[2] not in _REPLAYED:
                raise UnsupportedError("it cannot speak for other rates and times than today's")
        return self._log(design, self.found.today.system if self.found.today else None)

    def _availabilities(self) -> list[Limit]:
        """The limits that a log can test: that on each kind's availability."""
        has_kinds = isinstance(self.problem.system, Workshop)
        limits = (
            x for x in evaluator_of(self.problem).limits if x.name == "availability" and not x.case
        )
        return [limit for limit in limits if bool(limit.kind) == has_kinds]


def _from(evaluator: Evaluator, name: str, least: int) -> Range | None:
    """The part of a count's range from `least` on. Only a default range may grow to hold it."""
    span, values = evaluator.ranges[name], evaluator.space[name].values
    if name not in evaluator.stated_ranges:
        return Range(least, max(span.max, 2 * least))
    return Range(values[values >= least][0], span.max, span.step) if least <= values[-1] else None


def _is_quick(case: Stress, design: System) -> bool:
    """Whether a case takes no longer than the others. In a simulation all take alike."""
    if case.repair_cv is None or not capabilities_of(design).exact:
        return True
    return work(under(case, design)) < _NEGLIGIBLE_WORK


def _strains(case: Stress, design: System) -> bool:
    """Whether a usual case asks more than the model does. With no queue, variation is harmless."""
    if case.repair_cv is None:
        return True
    if states_own_rules(design) or design.repairers == AMPLE:
        return False
    queues = crew_size(design) < design.machines + design.standbys
    return queues and max(kind.repair_cv for kind in model_of(design).kinds) < case.repair_cv
