"""Black-box search with Optuna."""

import bisect
import copy
import importlib.util
import io
import itertools
import math
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np

from mrpopt._checks import check, whole
from mrpopt._passwords import Address
from mrpopt.errors import UnsupportedError
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import DECISIONS
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.cube import Span, allowance

if TYPE_CHECKING:
    import optuna

    from mrpopt.strategies.optuna.storage import StoredStudy

_STALL = 200  # trials in a row that bring no new design end the run
_Name = Literal["tpe", "random", "qmc", "nsga2", "cmaes", "gp"]
_PACKAGES = {"cmaes": "cmaes", "gp": "torch"}


@dataclass(frozen=True)
class Optuna(Strategy):
    """Sample designs with Optuna, telling it each requirement as a constraint.

    With no `trials` and no limit on the run, it stops after 300 evaluations.

    Attributes:
        sampler: "tpe", "random" (the baseline), "qmc", "nsga2", "cmaes" or "gp"; or any of Optuna's
            sampler objects. Each run works on a copy of that, with the object's own seed.
        trials: the most trials to run. A trial that repeats a design costs no evaluation.
        storage: a file or a database URL in which to keep the study. A later run resumes it, and
            several processes may share it.
        study: the study's name within the storage. In a comparison or a sweep, each run has a study
            of its own, whose name begins with this.
        neighbours: after a repeat, queue a new design one step away. This is no part of any
            sampler's method, but it keeps one that has converged from repeating itself.

    The result's `study` is Optuna's own, for its plots and importances.

    Example:
        >>> result = optimize(paper_problems()[0], Optuna(sampler="random", trials=20))
        >>> result.study.sampler
        <optuna.samplers._random.RandomSampler object at ...>
    """

    name: ClassVar[str] = "optuna"
    supports: ClassVar[Supports] = Supports.ANYTHING

    sampler: Any = "tpe"
    trials: Annotated[int, whole(1, 10**7)] | None = None
    storage: str | Path | None = None
    study: str = "mrpopt"
    neighbours: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not hasattr(self.sampler, "sample_independent"):
            check("sampler", self.sampler, _Name)
        if isinstance(self.storage, str):
            object.__setattr__(self, "storage", Address(self.storage))

    def _revision(self) -> int:
        return 1  # uniform random designs, and no neighbours unless they are asked for

    def prepare(self, problem: Problem) -> None:
        package = _PACKAGES.get(self.sampler) if isinstance(self.sampler, str) else None
        if package and not importlib.util.find_spec(package):
            remedy = f"run `pip install {package}`, or choose another sampler"
            raise UnsupportedError(f"the {self.sampler} sampler needs {package}: {remedy}")
        with warnings.catch_warnings(action="ignore"):  # in a notebook, about its progress bar
            importlib.import_module("mrpopt.strategies.optuna.storage")
            if package:
                importlib.import_module(package)

    def run(self, search: Search) -> None:
        from mrpopt.strategies.optuna.storage import opened

        with quiet(), opened(search.problem, self.storage, self.study, search.note) as stored:
            search.study = stored.study
            incumbents = stored.new_incumbents()
            if len(stored):
                search.note(f"Resumed the stored study. Designs reused from it: {len(stored):,}.")
            for design in incumbents:
                search.evaluate(**design)
            self._sample(search, stored)

    def _sample(self, search: Search, stored: "StoredStudy") -> None:
        study, stalled = stored.study, 0
        allowed = allowance(search) if self.trials is None else math.inf
        if not isinstance(self.sampler, str):
            study.sampler = _copied(self.sampler)
        for turn in itertools.count() if self.trials is None else range(self.trials):
            for design in stored.new_incumbents():  # found by another process
                search.evaluate(**design)
            if search.evaluations >= allowed or not search.proceed():
                return
            if stalled >= _STALL:
                search.give_up()
            with stored.trial() as trial:
                # By the trial's number, so that no other run replays this one.
                if turn == 0 and isinstance(self.sampler, str):
                    study.sampler = self._named_sampler(search.seed, trial.number)
                design = _suggest(trial, search, uniform=self.sampler in ("random", "qmc"))
                stalled = stalled + 1 if design in stored else 0
                if not stalled:
                    evaluation = search.evaluate(**design)
                    stored.add(design, evaluation.objective, evaluation.excess)
                stored.tell(trial, design, penalised=self.sampler == "cmaes")
            if stored.is_exhausted:
                return
            if stalled and self.neighbours:
                _queue_neighbour(search, stored, trial)

    def _named_sampler(self, seed: int, first_trial: int) -> "optuna.samplers.BaseSampler":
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


def _copied(sampler: "optuna.samplers.BaseSampler") -> Any:
    """A deep copy. The locks that some samplers hold cannot be copied, and are made anew."""
    import cloudpickle

    class Copier(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: Any) -> Any:
            is_lock = isinstance(thing, type(threading.Lock()))
            return (threading.Lock, ()) if is_lock else super().reducer_override(thing)

    try:
        return copy.deepcopy(sampler)
    except TypeError:
        Copier(file := io.BytesIO()).dump(sampler)
        return cloudpickle.loads(file.getvalue())


def with_own_study(strategy: Strategy, *names: str) -> Strategy:
    """A strategy for one run of many. If it stores its trials, it does so in a new study."""
    if not isinstance(strategy, Optuna) or strategy.storage is None:
        return strategy
    sampler = (
        strategy.sampler if isinstance(strategy.sampler, str) else type(strategy.sampler).__name__
    )
    parts = (strategy.study, sampler, *names, uuid.uuid4().hex[:12])
    # A database takes a name of 512 characters.
    return replace(strategy, study="/".join(part[:150] for part in parts if part))


def _suggest(trial: "optuna.Trial", search: Search, uniform: bool = False) -> dict[str, Any]:
    """V is drawn from its whole range and capped at R: a range that moves with R misleads TPE.

    That favours V = R. A `uniform` sampler draws the number of a pair (R, V) instead, as "crew".
    """
    design = {name: search.ends(name)[0] for name in DECISIONS}
    paired = (
        ("repairers", "vacation_size") if uniform and "vacation_size" in search.decisions else ()
    )
    if paired:
        R, V = (np.array(search.choices(name)) for name in paired)
        before = np.append(0, np.searchsorted(V, R, "right").cumsum())
        number = trial.suggest_int("crew", 0, int(before[-1]) - 1)
        place = int(np.searchsorted(before, number, "right")) - 1
        design |= {"repairers": int(R[place]), "vacation_size": int(V[number - before[place]])}
    for name in (name for name in search.decisions if name not in paired):
        choices = search.choices(name)
        if isinstance(choices, range):
            design[name] = trial.suggest_int(name, choices[0], choices[-1], step=choices.step)
        elif choices:
            design[name] = choices[trial.suggest_int(f"{name}_index", 0, len(choices) - 1)]
        else:
            span = Span.of(search, name)
            design[name] = trial.suggest_float(name, span.low, span.high, log=span.log)
    if design["vacation_size"] > design["repairers"]:
        sizes = search.choices("vacation_size") or ()
        design["vacation_size"] = sizes[bisect.bisect(sizes, design["repairers"]) - 1]
    return design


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
        if _suggest(FixedTrial(params), search, "crew" in params) not in stored:  # type: ignore[arg-type]
            stored.study.enqueue_trial(params)
            return


@contextmanager
def quiet() -> Iterator[None]:
    from optuna import logging

    verbosity = logging.get_verbosity()
    logging.set_verbosity(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.set_verbosity(verbosity)
