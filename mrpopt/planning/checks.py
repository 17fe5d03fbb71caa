"""Put designs through the checks: the stress cases, and a replay of the failure log."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import Frozen
from mrpopt.errors import MrpoptError, TooLargeError, UnsupportedError, notice_of
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import FieldKey, model_of, value_of
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import LOG_CHECK, Candidate, Outcome
from mrpopt.problem.evaluation import Evaluation, limits_failed, quantities_of
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS
from mrpopt.problem.stress import Stress, names_of, under
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.designs import work

if TYPE_CHECKING:
    from mrpopt.logs.fitting.fit import Fit

_SLOW_WORK = 1e7  # in levels of the recursion, which is about a fifth of a second
_REPLAYED = (*COUNTS, "machines", "vacation_rate")  # the decisions that a log's replay can change


def applicable_checks(
    checks: Sequence[Stress], design: System
) -> tuple[tuple[Stress, ...], dict[str, str]]:
    """Return the checks that a design can take, and the reason for leaving out each other one.

    A check that is no harder than the model itself is in neither.
    """
    applicable, left_out = [], {}
    for name, case in zip(names_of(checks), checks, strict=True):
        if not _is_harder(case, design):
            continue
        try:
            stressed = under(case, design)
            if case.repair_cv and _is_slow(stressed):
                raise TooLargeError
            applicable.append(case)
        except TooLargeError:
            left_out[name] = "it is slow in so large a fleet, so add it as a stress case to run it"
        except MrpoptError:
            left_out[name] = "it cannot be combined with this model's other rules"
    return tuple(applicable), left_out


def _is_slow(system: System) -> bool:
    """Return whether a Markov chain is too slow for a check that the user did not ask for."""
    return capabilities_of(system).passage_times and work(system) > _SLOW_WORK


def _is_harder(case: Stress, design: System) -> bool:
    """Return whether a case is harder than the model itself.

    Variation in repair times changes no long-run measure unless repairs can queue.
    """
    if case.repair_cv is None or (case.failure_factor, case.repair_factor) != (1, 1):
        return True
    model = model_of(design)
    variation = max((kind.repair_cv for kind in model.kinds), default=math.inf)
    return variation < case.repair_cv and model.can_queue


class Checker:
    """Puts each design through the same checks, once.

    Attributes:
        plain: the problem with no stress case.
        stressed: the problem with every check as a stress case.
        candidates: every design that has been checked so far.
    """

    def __init__(
        self,
        problem: Problem,
        checks: Sequence[Stress],
        fit: "Fit | None",
        today: System | None,
        effort: Effort,
    ) -> None:
        self._problem, self._fit, self._today, self._effort = problem, fit, today, effort
        self.plain = problem.replace(stress=()) if problem.stress else problem
        has_these_cases = tuple(checks) == tuple(problem.stress)
        self.stressed = problem if has_these_cases else problem.replace(stress=checks)
        self.candidates: dict[System, Candidate] = {}
        self._evaluations: dict[tuple[tuple[Stress, ...], System], Evaluation] = {}

    def remember(self, problem: Problem, evaluation: Evaluation | None) -> None:
        """Keep an evaluation that a search has made, so that it is not repeated."""
        if evaluation:
            self._evaluations.setdefault((tuple(problem.stress), evaluation.system), evaluation)

    def evaluate(self, problem: Problem, design: System) -> Evaluation:
        key = tuple(problem.stress), design
        if key not in self._evaluations:
            self._evaluations[key] = self._effort.evaluate(problem, design)
        return self._evaluations[key]

    def check(self, design: System) -> Candidate:
        if design not in self.candidates:
            self.candidates[design] = self._run_checks(design)
        return self.candidates[design]

    def _run_checks(self, design: System) -> Candidate:
        names = names_of(self.stressed.stress)
        outcomes: dict[str, Outcome] = {}
        untested: dict[str, str] = {}
        try:
            stressed = self.evaluate(self.stressed, design)
            if self.stressed is not self._problem:  # Only its outcomes are needed from now on.
                del self._evaluations[tuple(self.stressed.stress), design]
            failed = limits_failed(stressed)
            for case, name in enumerate(names, 1):
                values = self._quantities_to_keep(quantities_of(stressed)[case])
                outcomes[name] = Outcome(values, tuple(x for x in failed if x.case == case))
        except MrpoptError:
            untested = dict.fromkeys(names, "the design is too large to solve in that case")
        shares: Mapping[str, Array] = {}
        if self._fit:
            try:
                shares = self.replay_log(design)
                outcomes[LOG_CHECK] = self._outcome_in_log(design, shares)
            except UnsupportedError as error:
                untested[LOG_CHECK] = notice_of(error)
        evaluation = self.evaluate(self.plain, design)
        return Candidate(evaluation, Frozen(outcomes), Frozen(untested), Frozen(shares))

    def _quantities_to_keep(self, values: Quantities) -> Quantities:
        """Return only the quantities that an outcome shows, since a large pool has very many."""
        limited = {limit.key(limit.name) for limit in evaluator_of(self.plain).limits}
        keys = {"availability", "cost", "intervals", *limited}
        return {k: x for k, x in values.items() if k in keys or k.endswith(".availability")}

    def replay_log(self, design: System) -> Mapping[str, Array]:
        """Return `Candidate.log_shares`, or raise `UnsupportedError` if the log cannot tell."""
        assert self._fit is not None
        for key in evaluator_of(self._problem).space.free:
            is_changed = value_of(design, key) != value_of(self._problem.system, key)
            if is_changed and FieldKey.parse(key).name not in _REPLAYED:
                raise UnsupportedError("the log cannot test rates and times other than today's")
        return self._fit.findings.design_test.shares(design, self._today)

    @property
    def limits_in_log(self) -> list[Limit]:
        """The limits that a log can test, which are those on the availability of each stock."""
        parts = set(model_of(self._problem.system).parts)
        limits = evaluator_of(self.plain).limits
        return [x for x in limits if x.name == "availability" and x.kind in parts and not x.period]

    def _outcome_in_log(self, design: System, shares: Mapping[str, Array]) -> Outcome:
        values = {}
        for kind, by_spares in shares.items():
            spares = min(value_of(design, str(FieldKey(kind, "standbys"))), len(by_spares))
            values[str(FieldKey(kind, "availability"))] = float(np.append(by_spares, 1)[spares])
        return Outcome(values, tuple(x for x in self.limits_in_log if not x.met(values)))
