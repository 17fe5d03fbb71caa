"""The checks that a report puts every design through, and a safer design that passes them."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Protocol

from mrpopt.errors import MrpoptError, TooLargeError
from mrpopt.model.fleet import crew_size
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import Range
from mrpopt.problem.stress import Stress, names_of, under
from mrpopt.search.result import Result
from mrpopt.solver.designs import work
from mrpopt.studies.simulate import simulate

VARIATION = 3.0  # of repair times, at the low end of what public logs show
# For a model with no stress cases of its own.
_USUAL = (
    Stress(name="failures 20% more frequent", failure_factor=1.2),
    Stress(name="repairs 20% longer", repair_factor=1 / 1.2),
    Stress(name="irregular repair times", repair_cv=VARIATION),
)
SIMULATED, LOG = "irregular repair times in a simulation", "the history in the log"
_QUICK_WORK = 1e7  # in levels of the recursion: about a fifth of a second


class History(Protocol):
    """What the checks need of a fitted log."""

    @property
    def fleet_size(self) -> int: ...

    @property
    def findings(self) -> "_Findings": ...


class _Findings(Protocol):
    def sufficed(self, standbys: int, /) -> float: ...


class Outcome(NamedTuple):
    """One design in one check. The log has no cost."""

    availability: float
    cost: float | None
    passed: bool


class Checks:
    """The model's stress cases or else the usual ones, a simulation, and the log if there is one.

    With `quick` there is no simulation, and no usual case that would keep a reader waiting.

    Attributes:
        cases: the stress cases that a safer design must meet.
        left_out: the checks that this model cannot take, each with the reason.
    """

    def __init__(
        self,
        problem: Problem,
        best: Evaluation,
        fit: History | None,
        seed: int,
        quick: bool = False,
    ) -> None:
        self._problem, self._fit, self._seed, self._quick = problem, fit, seed, quick
        service = dataclasses.replace(problem.require, budget=None)
        self._plain = problem.replace(stress=(), goal="cost", require=service)
        self.cases: list[Stress] = []
        self.left_out: dict[str, str] = {}
        self._asked = cases = problem.stress or [x for x in _USUAL if _strains(x, best)]
        for name, case in zip(names_of(cases), cases, strict=True):
            try:
                self._in_case(case, best)
                self.cases.append(dataclasses.replace(case, name=name))
            except TooLargeError as error:
                self.left_out[name] = str(error)
            except MrpoptError:
                self.left_out[name] = "the solver cannot combine that with this model's other rules"

    def of(self, at: Evaluation) -> dict[str, Outcome]:
        """A design's outcome in each check that it can be put through."""
        outcomes = {}
        for name, check in self._all():
            with suppress(MrpoptError):  # a design that is beyond a stated limit
                outcomes[name] = check(at)
        return outcomes

    def safer(self, search: Callable[[Problem], Result]) -> Result:
        """Search for a design that also meets every case, and has the spares that the log took."""
        ranges, target = self._problem.ranges, self._problem.require.availability
        if self._fit and target and (span := ranges.get("standbys")):
            sizes = range(self._fit.fleet_size)
            needed = next((S for S in sizes if self._fit.findings.sufficed(S) >= target), 0)
            ranges["standbys"] = Range(max(span.min, needed), max(span.max, 2 * needed), span.step)
        problem = self._plain if self._problem.goal == "cost" else self._problem
        if ranges != self._problem.ranges:  # otherwise default ranges stay free to widen
            problem = problem.replace(search=ranges)
        return search(problem.replace(stress=self.cases))

    def _all(self) -> Iterator[tuple[str, Callable[[Evaluation], Outcome]]]:
        for case in self.cases:
            yield case.name, partial(self._in_case, case)
        varied = [x for x in self._asked if (x.repair_cv or 0) > 1]
        if varied and not self._quick and not hasattr(self._problem.system, "moves"):
            yield SIMULATED, partial(self._simulated, varied[0])
        if self._fit:
            yield LOG, partial(self._in_log, self._fit)

    def _in_case(self, case: Stress, at: Evaluation) -> Outcome:
        system = under(case, at.system)
        if self._quick and not self._problem.stress and work(system) > _QUICK_WORK:
            raise TooLargeError("it takes long, and is left to the report")
        there = self._plain.evaluate(system)
        return Outcome(there.measures.availability, there.cost, there.feasible)

    def _simulated(self, case: Stress, at: Evaluation) -> Outcome:
        """It fails only if its whole interval lies below the target."""
        run = simulate(self._plain.replace(system=under(case, at.system)), seed=self._seed)
        found, target = run.measures["availability"], self._problem.require.availability or 0
        return Outcome(found.mean, run.cost.mean, found.high >= target)

    def _in_log(self, fit: History, at: Evaluation) -> Outcome:
        share = fit.findings.sufficed(at.system.standbys)
        return Outcome(share, None, share >= (self._problem.require.availability or 0))


def _strains(case: Stress, at: Evaluation) -> bool:
    """Whether a usual case asks more than the model does. With no queue, variation is harmless."""
    s = at.system
    queues = crew_size(s) < s.machines + s.standbys
    return case.repair_cv is None or (queues and s.repair_cv < case.repair_cv)


def failed(outcomes: Mapping[str, Outcome]) -> list[str]:
    return [name for name, outcome in outcomes.items() if not outcome.passed]
