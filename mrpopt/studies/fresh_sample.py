"""Score the designs of a simulated problem on one common sample, as SimOpt does.

A search keeps the design with the luckiest estimate, so its own figures are biased. Here every
design of every run is simulated again with the same random numbers, which no search has used. The
same design therefore gets the same score in every run, on every worker and in every later call.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from mrpopt.problem.evaluation import Evaluation, judged, quantities_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.limits import estimate_in
from mrpopt.problem.objective import MINIMISED
from mrpopt.problem.problem import Problem, evaluator_of, with_default_ranges
from mrpopt.studies.records import Record

_SEED = 2**34  # No user's seed is this large, nor any seed that a search derives from one.
_EFFORT = (4.0,)  # The simulation is 16 times as long as a search's first one of a design.


class FreshSample:
    """The common sample of one problem. It simulates each design once."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._evaluations: dict[Any, Evaluation] = {}

    @cached_property
    def _evaluator(self) -> Evaluator:
        return evaluator_of(with_default_ranges(self._problem))

    def evaluate(self, design: Mapping[str, Any]) -> Evaluation:
        """Evaluate a design, which may be given as a run's record."""
        evaluator = self._evaluator
        decisions = tuple((x, design.get(f"system.{x}", design.get(x))) for x in evaluator.ranges)
        if decisions not in self._evaluations:
            system = evaluator.system.replace(**dict(decisions))
            self._evaluations[decisions] = evaluator.evaluate(system, seed=_SEED, efforts=_EFFORT)
        return self._evaluations[decisions]

    def is_feasible(self, evaluation: Evaluation) -> bool:
        """Judge by the estimates themselves, since the search has already applied its margin."""
        within_budget = evaluation.objective <= self._evaluator.max_objective
        return within_budget and all(x.allows(x.value(values)) for x, values in judged(evaluation))

    def scored(self, record: Record, incumbents: Iterable[tuple[int, float, Record]]) -> Record:
        """Return a run's record with the sample's figures in place of the run's own.

        Args:
            record: the run. Its own estimate of the objective is kept as `own_estimate`.
            incumbents: the evaluations, seconds and design at each change of its best design.
        """
        history = [[count, seconds, self._objective(x)] for count, seconds, x in incumbents]
        objective = "objective" if "objective" in record else "cost"
        scores = {"own_estimate": record[objective], "half_width": None, "infeasible": False}
        if record["cost"] is not None:
            final = self.evaluate(record)
            scores["availability"] = final.measures.availability
            if self.is_feasible(final):
                scores |= {"cost": final.cost, objective: final.objective}
                minimised = MINIMISED[self._problem.goal]
                _, low, high = estimate_in(quantities_of(final)[0], minimised)
                scores["half_width"] = (high - low) / 2
            else:
                scores |= {"cost": None, objective: None, "infeasible": True}
        last = math.inf if record["cost"] is None else self._objective(record)
        # The run's final check may have rejected its last incumbent, or preferred another design.
        if last != (history[-1][2] if history else math.inf):
            history.append([record["evaluations"], record["seconds"], last])
        return record | scores | {"history": history}

    def _objective(self, design: Mapping[str, Any]) -> float:
        evaluation = self.evaluate(design)
        return evaluation.objective if self.is_feasible(evaluation) else math.inf


def needs_scoring(record: Record) -> bool:
    """Return whether an earlier release stored this run with its own simulated estimates."""
    return (
        record.get("method") == "simulation" and "history" in record and "half_width" not in record
    )
