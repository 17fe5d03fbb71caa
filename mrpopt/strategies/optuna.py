"""Black-box search with Optuna."""

import importlib.util
import itertools
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np

from mrpopt._checks import whole
from mrpopt.errors import UnsupportedError
from mrpopt.problem.problem import Evaluation, Problem
from mrpopt.problem.space import COUNTS, Design
from mrpopt.search.log_scale import Scale
from mrpopt.search.search import Search, Stopped
from mrpopt.search.strategy import Strategy

if TYPE_CHECKING:
    import optuna

    from mrpopt.search.optuna_storage import StoredStudy

_DEFAULT_EVALUATIONS = 300
_STALL = 200  # trials in a row that bring no new design end the run
_PACKAGES = {"cmaes": "cmaes", "gp": "torch"}


@dataclass(frozen=True)
class Optuna(Strategy):
    """Sample designs with Optuna, telling it each requirement as a constraint.

    With no `trials` and no limit on the run, it stops after 300 evaluations.

    Attributes:
        sampler: "tpe", "random" (the baseline), "qmc", "nsga2", "cmaes" or "gp".
        trials: the most trials to run. A trial that repeats a design costs no evaluation.
        storage: a file or a database URL in which to keep the study. A later run resumes it, and
            several processes may share it.
        study: the study's name within the storage.
    """

    name: ClassVar[str] = "optuna"

    sampler: Literal["tpe", "random", "qmc", "nsga2", "cmaes", "gp"] = "tpe"
    trials: Annotated[int, whole(1, 10**7)] | None = None
    storage: str | Path | None = None
    study: str = "mrpopt"

    def prepare(self, problem: Problem) -> None:
        package = _PACKAGES.get(self.sampler)
        if package and not importlib.util.find_spec(package):
            remedy = f"run `pip install {package}`, or choose another sampler"
            raise UnsupportedError(f"the {self.sampler} sampler needs {package}: {remedy}")
        with warnings.catch_warnings(action="ignore"):  # in a notebook, about its progress bar
            importlib.import_module("mrpopt.search.optuna_storage")

    def run(self, search: Search) -> None:
        from mrpopt.search.optuna_storage import StoredStudy

        with _quiet():
            stored = StoredStudy(search.problem, self.storage, self.study)
            try:
                self._sample(search, stored)
            finally:
                stored.close()

    def _sample(self, search: Search, stored: "StoredStudy") -> None:
        study, stalled = stored.study, 0
        unlimited = self.trials is None and not search._limited
        for turn in itertools.count() if self.trials is None else range(self.trials):
            for design in stored.new_leaders():  # found by an earlier run, or another process
                search._evaluate(design)
            if search._exhausted or (unlimited and search.evaluations >= _DEFAULT_EVALUATIONS):
                return
            if stalled >= _STALL:
                raise Stopped("repeats")
            search._check_limits()
            with stored.trial() as trial:
                if turn == 0:  # by the trial's number, so that no other run replays this one
                    study.sampler = self._sampler(search.seed, trial.number)
                design = _suggest(trial, search)
                stalled = stalled + 1 if design in stored else 0
                if not stalled:
                    evaluation = search._evaluate(design, finishing=True)
                    stored.add(design, evaluation.cost, _constraints(search.problem, evaluation))
                stored.tell(trial, design, penalised=self.sampler == "cmaes")
            if stalled and self.sampler not in ("random", "qmc"):
                _queue_neighbour(search, stored, trial)

    def _sampler(self, seed: int, first_trial: int) -> "optuna.samplers.BaseSampler":
        from optuna import samplers

        if self.sampler == "qmc":  # one sequence, whose position the storage keeps
            return samplers.QMCSampler(seed=seed, scramble=True)
        if first_trial:
            seed = int(np.random.SeedSequence([seed, first_trial]).generate_state(1)[0])
        makers: dict[str, Callable[[], samplers.BaseSampler]] = {
            "tpe": lambda: samplers.TPESampler(seed=seed, multivariate=True),
            "random": lambda: samplers.RandomSampler(seed=seed),
            "nsga2": lambda: samplers.NSGAIISampler(seed=seed, population_size=20),
            "cmaes": lambda: samplers.CmaEsSampler(seed=seed, with_margin=True),
            "gp": lambda: samplers.GPSampler(seed=seed, deterministic_objective=True),
        }
        return makers[self.sampler]()


def _suggest(trial: "optuna.Trial", search: Search) -> Design:
    """V is drawn from its whole range and capped at R: a range that moves with R misleads TPE."""
    values: dict[str, float] = {}
    for name in search.decisions:
        axis = getattr(search._space, name)
        if name in COUNTS:
            values[name] = trial.suggest_int(name, axis[0], axis[-1], step=axis.step)
        elif axis.grid:
            values[name] = axis.grid[trial.suggest_int(f"{name}_index", 0, len(axis.grid) - 1)]
        else:
            low, high, _ = Scale.of(search.problem, name)
            values[name] = trial.suggest_float(name, low, high, log=0 < 10 * axis.low <= high)
    return search._design(values)


def _queue_neighbour(search: Search, stored: "StoredStudy", trial: "optuna.Trial") -> None:
    """After a repeat, queue a new design one step away. A converged sampler repeats for ever."""
    from optuna.trial import FixedTrial

    rng = np.random.default_rng([search.seed, trial.number])
    for reach in (1, 1, 1, 1, 2, 2, 2, 2):
        params = dict(trial.params)
        for name, span in trial.distributions.items():
            if step := getattr(span, "step", None):
                moved = params[name] + step * int(rng.integers(-reach, reach + 1))
                params[name] = min(max(moved, span.low), span.high)  # type: ignore[attr-defined]
        if _suggest(FixedTrial(params), search) not in stored:  # type: ignore[arg-type]
            stored.study.enqueue_trial(params)
            return


def _constraints(problem: Problem, evaluation: Evaluation) -> dict[str, float]:
    """A number for each requirement, above 0 exactly when the design fails it."""
    values = vars(evaluation.measures)
    excess = {limit.name: float(limit.excess(values)) for limit in problem._limits}
    if evaluation.budget_objective is not None:
        excess["budget"] = evaluation.budget_objective
    return {
        name: max(value, 1e-300) if name in evaluation.unmet else min(value, 0.0)
        for name, value in excess.items()
    }


@contextmanager
def _quiet() -> Iterator[None]:
    from optuna import logging

    verbosity = logging.get_verbosity()
    logging.set_verbosity(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.set_verbosity(verbosity)
