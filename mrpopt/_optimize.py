"""Choose a strategy by name or for the problem, and run it."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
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
from mrpopt.errors import InputError, UnsupportedError
from mrpopt.problem.evaluation import Evaluation, limits_failed
from mrpopt.problem.problem import Problem, evaluated, evaluator_of, with_default_ranges
from mrpopt.search.conclusion import conclude, with_problem_notes
from mrpopt.search.meter import Progress
from mrpopt.search.pool import RUNNERS_UP, rounded
from mrpopt.search.result import Result
from mrpopt.search.run import Hints, Run
from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy, with_options
from mrpopt.search.widening import check_beyond, widen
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


@dataclasses.dataclass(frozen=True)
class Limits(Checked):
    max_evaluations: Annotated[int, whole(1, 10**15)] | None = None
    time_limit: Positive | None = None

    def after(self, result: Result) -> "Limits":
        """Return what remains after a result: at least one evaluation and a tenth of the time."""
        most, seconds = self.max_evaluations, self.time_limit
        return Limits(
            max(most - result.evaluations, 1) if most else None,
            max(seconds - result.seconds, seconds / 10) if seconds else None,
        )


BUILT_IN: dict[str, type[Strategy]] = {
    strategy_class.name: strategy_class
    for strategy_class in (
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
    seconds = limits.after(result).time_limit or math.inf
    is_in_use = evaluator_of(problem).origin.today_known
    is_candidate = isinstance(chosen, Auto) and result.status not in ("optimal", "infeasible")
    stated = _stated_design(result.problem, seed, seconds) if is_in_use or is_candidate else None
    result = dataclasses.replace(result, _today=stated if is_in_use else None)
    if stated and is_candidate:
        result = _with_candidate(result, stated)
    # The search without stress uses `auto`, which cannot see a Pyomo model's own constraints.
    has_own_constraints = isinstance(chosen, Pyomo) and chosen.model is not None
    if problem.stress and result.best and result.stopped != "interrupt" and not has_own_constraints:
        return _with_cost_of_safety(result, seed, limits, progress)
    return result


def _stated_design(problem: Problem, seed: int, seconds: float) -> Evaluation | None:
    """Evaluate the model's own design, which is today's or a fit's plan, if it is a valid one."""
    origin = evaluator_of(problem).origin
    if origin.gaps:
        return None
    with suppress(InputError, ArithmeticError):  # A chain need not be valid outside its ranges.
        system = problem.system.replace(**dict(x for _, x in origin.today))
        return evaluated(problem, system, seed=seed, seconds=seconds)
    return None


def _with_candidate(result: Result, candidate: Evaluation) -> Result:
    """Replace an unproved answer by `candidate`, if that is feasible, in the ranges and better."""
    space = evaluator_of(result.problem).space
    if not candidate.feasible or space.design_of(candidate.system) not in space:
        return result
    if result.best and rounded(result.best.objective) <= rounded(candidate.objective):
        return result
    runners_up = (result.best, *result.runners_up)[:RUNNERS_UP] if result.best else ()
    return dataclasses.replace(
        result, status="feasible", best=candidate, closest=None, runners_up=runners_up
    )


def _with_cost_of_safety(
    result: Result, seed: int, limits: Limits, progress: Callable[[Progress], None] | None
) -> Result:
    """Add to the result the best design without stress cases, and the stress case that binds.

    This second search, by `auto`, is not counted in the strategy's evaluations or its time. The
    result is unchanged if the search stops before it can tell whether the stress cases matter.
    """
    assert result.best is not None
    unstressed = result.problem.replace(stress=())
    time_left = Limits(time_limit=limits.after(result).time_limit)
    unstressed_result = run(
        unstressed, Auto(), seed, time_left, _continued(result, progress, counts=False)
    )
    candidates = [unstressed_result.best, unstressed.evaluate(result, seed=seed)]
    cheapest = min(filter(None, candidates), key=lambda evaluation: rounded(evaluation.objective))
    failed = limits_failed(result.problem.evaluate(cheapest, seed=seed))
    if unstressed_result.stopped and not failed:
        return result
    excess = result.best.excess
    tightest = max(failed, key=lambda limit: excess[limit.label], default=None)
    binding = tightest.case_name if tightest else None
    return dataclasses.replace(result, without_stress=cheapest, _binding=binding)


def _continued(
    result: Result, progress: Callable[[Progress], None] | None, counts: bool
) -> Callable[[Progress], None] | None:
    """Return a callback that reports a later search's progress as if it continued `result`.

    The later search's evaluations are added to the total only if `counts` is true.
    """

    def report(now: Progress) -> None:
        evaluations = result.evaluations + counts * now.evaluations
        if progress:
            progress(Progress(evaluations, result.seconds + now.seconds, result.objective))

    return report if progress else None


def run(
    problem: Problem,
    strategy: Strategy,
    seed: int,
    limits: Limits,
    progress: Callable[[Progress], None] | None = None,
    capped: bool = False,
    hints: Hints = Run.hints,
) -> Result:
    """Run a strategy on checked arguments. Unlike `optimize`, this leaves `Result.today` empty.

    Set `capped` for a run that is part of a comparison. It then gets the default limit if it has
    none, and its default ranges are never widened, so that every strategy searches the same space.
    """
    if capped or not isinstance(strategy, Auto | Exhaustive):  # Keep the timings comparable.
        _jit.always_compile()
    if reason := strategy.supports.refusal(evaluator_of(problem)):
        raise _refused(strategy, problem, reason)
    started = _jit.clock()
    problem = with_default_ranges(problem, started + (limits.time_limit or math.inf) / 2)
    spent = _jit.clock() - started
    result = _run_once(problem, strategy, seed, limits, progress, hints, capped, spent)

    def search_wider(wider: Problem, so_far: Result) -> Result:
        left, report = limits.after(so_far), _continued(so_far, progress, counts=True)
        if so_far.evaluations >= (limits.max_evaluations or math.inf):
            return dataclasses.replace(so_far, stopped="max_evaluations")
        searcher = strategy if isinstance(strategy, Auto) else Auto()
        latest = _run_once(wider, searcher, seed, left, report, hints)
        evaluations = so_far.evaluations + latest.evaluations
        seconds = so_far.seconds + latest.seconds
        return dataclasses.replace(latest, evaluations=evaluations, seconds=seconds)

    if not capped:
        widening = widen if isinstance(strategy, Auto) else check_beyond
        result = widening(result, search_wider)
    return with_problem_notes(result)


def _run_once(
    problem: Problem,
    strategy: Strategy,
    seed: int,
    limits: Limits,
    progress: Callable[[Progress], None] | None,
    hints: Hints,
    capped: bool = False,
    spent: float = 0.0,
) -> Result:
    is_auto = isinstance(strategy, Auto)
    strategy = chosen_by(strategy, problem) if isinstance(strategy, Auto) else strategy
    if reason := strategy.refusal(problem):
        raise _refused(strategy, problem, reason)
    strategy.prepare(problem)
    search = Search(problem, seed, limits.max_evaluations, limits.time_limit, progress, spent=spent)
    search.hints = hints
    if capped or is_auto:
        search.limit_by_default()
    stopped = search.until_stopped(lambda: strategy.run(search))
    return conclude(search, strategy.name, stopped)


def _refused(strategy: Strategy, problem: Problem, reason: str) -> UnsupportedError:
    suitable = choose(with_default_ranges(problem)).name
    return UnsupportedError(f"{strategy.name} cannot take this problem: {reason}. Use {suitable}.")


def resolve(strategy: str | Strategy, options: Mapping[str, Any] | None = None) -> Strategy:
    """Return the `Strategy` for a name such as "optuna:sampler=random", with `options` applied."""
    options = dict(options or {})
    if isinstance(strategy, str):
        name, *option_texts = split(r":(?=[\w-]+=)", strategy.strip())
        pairs = (text.split("=", 1) for text in option_texts)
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
        strategy_class: type[Strategy] = plugins[name].load()
    except Exception as error:
        raise UnsupportedError(f"strategy {name} failed to load ({error}): reinstall it") from error
    return strategy_class
