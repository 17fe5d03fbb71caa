"""Turn a finished run into a `Result`. Fresh evaluations decide its cost and its status."""

import dataclasses
import math
from collections.abc import Callable, Sequence

from mrpopt._notices import Message
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import evaluator_of
from mrpopt.problem.space import Design
from mrpopt.problem.stopping import CONFIRMING
from mrpopt.search.pool import RUNNERS_UP, TIE, Entry, rounded
from mrpopt.search.result import Result, Status, ranges_searched
from mrpopt.search.run import Run

OPEN_RANGES = Message("open_ranges", "{ranges} Nothing is claimed about designs beyond them.")
FALSE_BOUND = Message(
    "false_bound", "The strategy's bound is above the cost of a feasible design, so it was dropped."
)

_Evaluate = Callable[..., Evaluation]


def conclude(run: Run, strategy: str, stopped: str | None) -> Result:
    """Evaluate the best designs of the pool again, and report what the run found and proved."""
    seconds, pool = run.seconds, run.pool
    evaluate = _confirming_evaluation(run, stopped)
    best = _best(run, evaluate)
    simulated = not run.evaluator.capabilities.exact or bool(best and best.method == "simulation")
    bound = pool.ties.lowest if run.exhausted else run.bound
    if simulated:
        bound = -math.inf
    closest, runners_up = None, []
    status: Status
    if best is None:
        if run.passed_over and not pool.incumbent and not stopped:  # No design could be solved.
            raise run.passed_over
        closest = evaluate(pool.incumbent) if pool.incumbent else None
        proved = bound == math.inf or bound > run.evaluator.max_objective
        status = "infeasible" if proved else "not_found"
    else:
        tolerance = (run.tolerance + TIE) * abs(best.objective)
        if bound > best.objective + tolerance:
            run.note(FALSE_BOUND())
            bound = -math.inf
        status = "optimal" if bound >= best.objective - tolerance else "feasible"
        bound = min(bound, best.objective)
        runners_up = _runners_up(run, best, evaluate, simulated, stopped)

    return Result(
        status=status,
        strategy=strategy,
        best=best,
        closest=closest,
        runners_up=tuple(runners_up),
        bound=bound if math.isfinite(bound) else None,
        evaluations=run.evaluations,
        seconds=seconds,
        stopped=stopped,
        history=tuple(run.history),
        notes=tuple(run.notes),
        problem=run.problem,
        _by_standbys=run.by_standbys,
        study=run.study,
        _iterates=tuple(run.iterates),
        _trail=run.trail,
    )


def _confirming_evaluation(run: Run, stopped: str | None) -> _Evaluate:
    """Return a function that evaluates a design afresh. After a stop, it simulates less."""
    confirming = CONFIRMING[:2] if stopped else run.hints.confirming
    seconds_each = max(run.seconds_left, run.time_limit / 2) / 2 if run.limited else math.inf

    def evaluate(design: Design, efforts: Sequence[float] = confirming) -> Evaluation:
        known = run.known_evaluation(design)
        return known or run.evaluator.evaluate_at(design, run.seed, efforts, seconds_each)

    return evaluate


def _best(run: Run, evaluate: _Evaluate) -> Evaluation | None:
    # The simulation that selects a design is biased in its favour, so a fresh one may fail it.
    reserves = () if run.evaluator.capabilities.exact else run.pool.plans
    finalists = dict.fromkeys(entry.design for entry in (*run.pool.ties.entries, *reserves))
    first_feasible = next((x for x in map(evaluate, finalists) if x.feasible), None)
    feasible = [x for x in (first_feasible, *run.confirmed.values()) if x and x.feasible]
    return min(feasible, key=lambda evaluation: rounded(evaluation.objective), default=None)


def _runners_up(
    run: Run, best: Evaluation, evaluate: _Evaluate, simulated: bool, stopped: str | None
) -> list[Evaluation]:
    pool = run.pool
    winner = pool.plan_of(Entry(0, run.space.design_of(best.system), best.measures.on_vacation, 0))
    designs = [entry.design for entry in pool.plans if pool.plan_of(entry) != winner]
    if simulated:  # Each runner-up costs a simulation, unless it is already confirmed.
        new = [x for x in designs if x not in run.confirmed and not stopped]
        designs = [x for x in designs if x in run.confirmed] + new[: run.hints.runners_up]
    evaluations = (evaluate(design, CONFIRMING[:1]) for design in designs)
    feasible = [x for x in evaluations if x.feasible][:RUNNERS_UP]
    if not simulated:
        return feasible
    return sorted((x for x in feasible if x.objective >= best.objective), key=lambda x: x.objective)


def with_problem_notes(result: Result) -> Result:
    """Add the notes that follow from the problem: any open ranges, and any unscaled rates."""
    evaluator = evaluator_of(result.problem)
    notes = [*result.notes, *evaluator.unscaled_rate_notes()]
    if evaluator.defaults.open:
        notes.append(OPEN_RANGES(ranges=ranges_searched(evaluator.space)))
    return dataclasses.replace(result, notes=tuple(notes))
