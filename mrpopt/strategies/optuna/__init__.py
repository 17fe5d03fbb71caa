"""Black-box search with Optuna."""

import bisect
import importlib.util
import itertools
import math
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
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

_MAX_REPEATS = 200  # The run ends after this many trials in a row bring no new design.
_Name = Literal["tpe", "random", "qmc", "nsga2", "cmaes", "gp"]
_PACKAGES = {"cmaes": "cmaes", "gp": "torch"}


@dataclass(frozen=True)
class Optuna(Strategy):
    """Sample designs with Optuna, telling it each requirement as a constraint.

    With no `trials` and no limit on the run, it stops after 300 evaluations.

    Attributes:
        sampler: "tpe", "random" (the baseline), "qmc", "nsga2", "cmaes" or "gp"; a function that
            takes the run's seed and returns a sampler; or a sampler object. Each run works on a
            copy of the object, which keeps its own seed except in a comparison.
        trials: the maximum number of trials. A trial that repeats a design costs no evaluation.
        storage: a file or a database URL in which to keep the study. A later run resumes it, and
            several processes may share it.
        study: the study's name within the storage. In a comparison or a sweep, each run has a study
            of its own, whose name begins with this.
        neighbours: after a repeated design, queue a new design one step away. This is not part of
            any sampler's method, but it stops a converged sampler from repeating itself.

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
        if not callable(self.sampler) and not hasattr(self.sampler, "sample_independent"):
            check("sampler", self.sampler, _Name)
        if isinstance(self.storage, str):
            object.__setattr__(self, "storage", Address(self.storage))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle a sampler object separately, so that one with a lock can reach a worker."""
        if not _is_sampler_object(self.sampler):
            return vars(self)
        from mrpopt.strategies.optuna.samplers import Portable

        return vars(self) | {"sampler": Portable(self.sampler)}

    def _revision(self) -> int:
        return 1  # Random designs became uniform, and `neighbours` became optional.

    def prepare(self, problem: Problem) -> None:
        package = _PACKAGES.get(self.sampler) if isinstance(self.sampler, str) else None
        if package and not importlib.util.find_spec(package):
            remedy = f"run `pip install {package}`, or choose another sampler"
            raise UnsupportedError(f"the {self.sampler} sampler needs {package}: {remedy}")
        with warnings.catch_warnings(action="ignore"):  # In a notebook, its progress bar warns.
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
        from mrpopt.strategies.optuna.samplers import ignores_constraints, is_uniform, make_sampler

        study, repeats = stored.study, 0
        allowed = allowance(search) if self.trials is None else math.inf
        # The sampler must be in place before the first trial, because GridSampler prepares it.
        study.sampler = make_sampler(self.sampler, search.seed, 0)
        uniform, penalised = is_uniform(study.sampler), ignores_constraints(study.sampler)
        for turn in itertools.count() if self.trials is None else range(self.trials):
            for design in stored.new_incumbents():  # Another process found these.
                search.evaluate(**design)
            if search.evaluations >= allowed or not search.proceed():
                return
            if repeats >= _MAX_REPEATS:
                search.give_up()
            with stored.trial() as trial:
                if turn == 0 and trial.number:  # The study already holds trials of other runs.
                    study.sampler = make_sampler(self.sampler, search.seed, trial.number)
                design = _suggest(trial, search, uniform)
                repeats = repeats + 1 if design in stored else 0
                if not repeats:
                    evaluation = search.evaluate(**design)
                    stored.add(design, evaluation.objective, evaluation.excess)
                stored.tell(trial, design, penalised)
            if stored.is_exhausted:
                return
            if repeats and self.neighbours:
                _queue_neighbour(search, stored, trial)


def _is_sampler_object(option: Any) -> bool:
    return not isinstance(option, str) and not callable(option)


def with_seeded_sampler(strategy: Strategy) -> Strategy:
    """Return a strategy whose sampler object, if it has one, takes its seed from each run."""
    if not isinstance(strategy, Optuna) or not _is_sampler_object(strategy.sampler):
        return strategy
    from mrpopt.strategies.optuna.samplers import reseeded

    seeded = partial(reseeded, strategy.sampler)
    seeded.__name__ = type(strategy.sampler).__name__  # type: ignore[attr-defined]
    return replace(strategy, sampler=seeded)


def with_own_study(strategy: Strategy, *names: str) -> Strategy:
    """Return a strategy that stores its trials, if it stores any, in a new Optuna study."""
    if not isinstance(strategy, Optuna) or strategy.storage is None:
        return strategy
    sampler = strategy.sampler
    if not isinstance(sampler, str):
        sampler = getattr(sampler, "__name__", type(sampler).__name__)
    parts = (strategy.study, sampler, *names, uuid.uuid4().hex[:12])
    # A database limits the name to 512 characters.
    return replace(strategy, study="/".join(part[:150] for part in parts if part))


def _suggest(trial: "optuna.Trial", search: Search, uniform: bool = False) -> dict[str, Any]:
    """Draw a design from the trial.

    V is drawn from its whole range and then capped at R, because a range that moves with R misleads
    TPE. Capping favours V = R, so a `uniform` sampler draws the index of a pair (R, V) instead, as
    the parameter "crew".
    """
    design = {name: search.ends(name)[0] for name in DECISIONS}
    paired = (
        ("repairers", "vacation_size") if uniform and "vacation_size" in search.decisions else ()
    )
    if paired:
        R, V = (np.array(search.choices(name)) for name in paired)
        offsets = np.append(0, np.searchsorted(V, R, "right").cumsum())  # Each R's first pair.
        pair = trial.suggest_int("crew", 0, int(offsets[-1]) - 1)
        row = int(np.searchsorted(offsets, pair, "right")) - 1
        design |= {"repairers": int(R[row]), "vacation_size": int(V[pair - offsets[row]])}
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
    """Queue an untried design that is one or two steps from this trial's."""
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
    """Silence Optuna's log and warnings."""
    from optuna import logging

    verbosity = logging.get_verbosity()
    logging.set_verbosity(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.set_verbosity(verbosity)
