"""Choose a strategy by name or for the problem, and run it."""

import copy
import dataclasses
import math
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from typing import Annotated, Any

from mrpopt import _jit
from mrpopt._checks import (
    Checked,
    Positive,
    Seed,
    check,
    check_type,
    context,
    invalid,
    unknown,
    whole,
)
from mrpopt._passwords import split
from mrpopt.errors import UnsupportedError
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.pool import rounded
from mrpopt.search.result import Result, conclude
from mrpopt.search.run import Progress
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy, with_options
from mrpopt.strategies.annealing import Annealing
from mrpopt.strategies.auto import Auto, choose, chosen_by
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import Exhaustive
from mrpopt.strategies.nested import Nested
from mrpopt.strategies.optuna import Optuna
from mrpopt.strategies.pymoo import Pymoo
from mrpopt.strategies.pyomo import Pyomo
from mrpopt.strategies.scipy import Scipy
from mrpopt.strategies.two_stage import TwoStage

ENTRY_POINTS = "mrpopt.strategies"
CAP_SECONDS = 60.0


@dataclasses.dataclass(frozen=True)
class Limits(Checked):
    max_evaluations: Annotated[int, whole(1, 10**15)] | None = None
    time_limit: Positive | None = None


BUILT_IN: dict[str, type[Strategy]] = {
    kind.name: kind
    for kind in (
        *(Auto, Exhaustive, BranchAndBound, Nested, Optuna),
        *(Scipy, TwoStage, Pyomo, Pymoo, Annealing),
    )
}


def optimize(
    problem: Problem,
    strategy: str | Strategy = "auto",
    *,
    seed: int = 0,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Find the cheapest design that meets the requirements.

    Args:
        problem: what to solve.
        strategy: a name, a name with options ("optuna:sampler=random"), or a `Strategy`.
        seed: for any random choices. The same seed gives the same result.
        max_evaluations: the most designs to solve.
        time_limit: the most seconds to search. At a limit, or on Ctrl-C, the result holds the
            best design so far.
        progress: called now and then with the evaluations, seconds and best cost so far.
        options: for the strategy, such as `sampler="random"`.

    Returns:
        The `Result`, whose design has been evaluated again.

    Raises:
        InputError: if the strategy, an option or a limit is wrong.
        UnsupportedError: if the strategy does not declare that it takes this problem.

    Example:
        >>> problem = load("models/wu-ke.toml")
        >>> optimize(problem, "branch-and-bound").status
        'optimal'
    """
    check_type("problem", problem, Problem)
    chosen, limits = resolve(strategy, options), Limits(max_evaluations, time_limit)
    result = run(problem, chosen, check("seed", seed, Seed), limits, progress)
    has_own_rows = isinstance(chosen, Pyomo) and chosen.model is not None  # unknown to `auto`
    if problem.stress and result.best and result.stopped != "interrupt" and not has_own_rows:
        seconds = max(limits.time_limit - result.seconds, 1.0) if limits.time_limit else None
        without = _without_stress(result, seed, seconds, progress)
        return dataclasses.replace(result, without_stress=without)
    return result


def _without_stress(
    result: Result, seed: int, seconds: float | None, progress: Callable[[Progress], None] | None
) -> Evaluation | None:
    """A second search, by `auto`. It is not part of the strategy's evaluations or its time.

    None if it stopped before it could tell whether the stress cases matter.
    """
    plain = result.problem.replace(stress=())

    def waiting(now: Progress) -> None:
        if progress:
            progress(Progress(result.evaluations, result.seconds + now.seconds, result.objective))

    second = run(plain, Auto(), seed, Limits(time_limit=seconds), waiting)
    found = [second.best, plain.evaluate(result, seed=seed)]
    best = min(filter(None, found), key=lambda at: rounded(at.objective))
    return None if second.stopped and result.problem.evaluate(best).feasible else best


def run(
    problem: Problem,
    strategy: Strategy,
    seed: int,
    limits: Limits,
    progress: Callable[[Progress], None] | None = None,
    capped: bool = False,
) -> Result:
    """`optimize`, on checked arguments. A `capped` run with no limits stops after a minute."""
    if capped or not isinstance(strategy, Auto | Exhaustive):  # so that their times compare
        _jit.always_compile()
    capped, spent = capped or isinstance(strategy, Auto), 0.0
    if reason := strategy.supports.refusal(evaluator_of(problem)):
        raise _refused(strategy, problem, reason)
    if evaluator_of(problem).has_default_ranges:
        started = _jit.clock()
        if limits.time_limit:  # ranges that the limit cuts short must not stay with the problem
            problem = copy.copy(problem)
            vars(problem)["_evaluator"] = copy.copy(evaluator_of(problem))
        evaluator_of(problem).defaults_by(started + (limits.time_limit or math.inf) / 2)
        spent = _jit.clock() - started

    strategy = chosen_by(strategy, problem) if isinstance(strategy, Auto) else strategy
    if reason := strategy.refusal(problem):
        raise _refused(strategy, problem, reason)
    strategy.prepare(problem)
    search = Search(problem, seed, limits.max_evaluations, limits.time_limit, progress, spent=spent)
    if capped and not search.limited:
        search.time_limit = CAP_SECONDS
    stopped = search.until_stopped(lambda: strategy.run(search))
    return conclude(search, strategy.name, stopped)


def _refused(strategy: Strategy, problem: Problem, reason: str) -> UnsupportedError:
    able = choose(problem).name
    return UnsupportedError(f"{strategy.name} cannot take this problem: {reason}. Use {able}.")


def resolve(strategy: str | Strategy, options: Mapping[str, Any] | None = None) -> Strategy:
    """The strategy that a name, with any ":option=value" after it, stands for."""
    options = dict(options or {})
    if isinstance(strategy, str):
        name, *given = split(r":(?=[\w-]+=)", strategy.strip())
        pairs = (text.split("=", 1) for text in given)
        options = {key.replace("-", "_"): value for key, value in pairs} | options
        strategy = _named(name)()
    if not isinstance(strategy, Strategy):
        raise invalid("strategy", strategy, f"give a Strategy or one of {', '.join(BUILT_IN)}")
    with context(f"strategy {strategy.name}: "):
        return with_options(strategy, options) if options else strategy


def _named(name: str) -> type[Strategy]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    plugins = entry_points(group=ENTRY_POINTS)
    if name not in plugins.names:
        raise unknown("strategy", name, [*BUILT_IN, *sorted(plugins.names)])
    try:
        kind: type[Strategy] = plugins[name].load()
    except Exception as error:
        raise UnsupportedError(f"strategy {name} failed to load ({error}): reinstall it") from error
    return kind
