"""The parts of a plan that follow the recommendation: its frontier, week, other work and risk."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from mrpopt._checks import Frozen
from mrpopt._notices import Message
from mrpopt._optimize import Limits
from mrpopt._units import periods_in_a_year
from mrpopt.errors import MrpoptError, TooLargeError, UnsupportedError, notice_of
from mrpopt.model.calendar import WeekProfile
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import Frontier, OtherWork, Plan, ShortageRisk
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS, Range
from mrpopt.search.run import LAST_RESORT_SECONDS
from mrpopt.solver.designs import work
from mrpopt.solver.engine import WORK_PER_SECOND
from mrpopt.strategies.spares.efficient import Sampling, other_choices
from mrpopt.studies.frontier import trace_front
from mrpopt.studies.pareto import USUAL, undominated

NO_TIME = Message("no-time-for-risk", "the time limit was reached before the chance of a shortage")
TOO_MANY_KINDS = Message(
    "too-many-kinds-for-chart", "the chart of cost against service takes at most {most:,} kinds"
)

_RAREST = 1e-5  # the least unavailability that is worth showing, unless the target is near it
_MOST_NINES = 0.9999  # the highest availability that is priced, unless the target is higher
_MOST_DESIGNS = 200  # shown on an exact frontier
_MOST_KINDS = 2000  # Each design on the frontier of so many takes about 10 MB.
_SAMPLED_DESIGNS = 12  # shown on the frontier of a workshop
_SAMPLE_EFFORT = 0.125  # of the simulation of each, which is enough for a point of a chart
# The work of a whole frontier, in levels of the recursion. The paper's designs share most of it.
_MOST_WORK, _MOST_SHARED_WORK = 1e9, 3e10
_SOLVES_FOR_RISK = 100  # The risk over a year takes about as long as this many solves.


def with_frontier(plan: Plan, effort: Effort) -> Plan:
    """Return the plan with the frontier around it, unless it has that already."""
    return _with_part(plan, "frontier", _frontier, effort)


def with_week(plan: Plan, effort: Effort) -> Plan:
    """Return the plan with its design's typical week, if the model has working hours."""
    return _with_part(plan, "week", _week, effort)


def with_details(plan: Plan, effort: Effort) -> Plan:
    """Return the plan with all the parts that a report shows."""
    plan = with_frontier(plan, effort)
    if not plan.has_answer:
        return plan
    plan = _with_part(plan, "must_wait", lambda _, design, __: design.measures.must_wait, effort)
    plan = _with_part(with_week(plan, effort), "other_work", _other_work, effort)
    return _with_part(plan, "risk", _risk, effort)


def _with_part(
    plan: Plan, name: str, compute: Callable[[Plan, Evaluation, Effort], object], effort: Effort
) -> Plan:
    """Add one part to a plan. If it cannot be computed, record the reason in `Plan.omitted`."""
    if not plan.design or getattr(plan, name) or name in plan.omitted:
        return plan
    try:
        return dataclasses.replace(plan, **{name: compute(plan, plan.design, effort)})  # type: ignore[arg-type]
    except MrpoptError as error:
        return dataclasses.replace(plan, omitted=Frozen({**plan.omitted, name: notice_of(error)}))


def _frontier(plan: Plan, design: Evaluation, effort: Effort) -> Frontier | None:
    evaluator = evaluator_of(plan.problem)
    if evaluator.space.free == evaluator.space.continuous:
        return None
    if len(evaluator.prefixes) > _MOST_KINDS:
        raise TooLargeError(TOO_MANY_KINDS(most=_MOST_KINDS))
    problem, held, is_local = _frontier_problem(plan.problem, design)
    # The chart spans the unavailability of the plan's designs and its target, with a margin.
    target = plan.problem.require.availability or 0
    marked = [x.measures.unavailability for x in plan.designs.values()]
    marked += [1 - target] if target else []
    rarest = min(_RAREST, (1 - target) / 10)
    lowest, highest = max(min(marked) / 30, rarest), max(20 * max(marked), 100 * rarest)

    sampling = Sampling(_SAMPLED_DESIGNS, _SAMPLE_EFFORT, lowest, highest)
    limits = Limits(_most_evaluations(problem), effort.next_time_limit or LAST_RESORT_SECONDS)
    front = trace_front(
        problem, limits, effort.progress, USUAL, seed=effort.seed, sampling=sampling
    )
    if front.stopped == "interrupt":
        raise KeyboardInterrupt
    is_sample = front.strategy == "marginal analysis"
    designs = _with_own_designs(front.designs, plan) if is_sample else front.designs

    # The curve goes on beyond `lowest` as far as the dearest of the plan's designs.
    dearest = max(x.cost for x in plan.designs.values())
    near = [
        x
        for x in designs
        if (rarest if x.cost < dearest else lowest) <= x.measures.unavailability <= highest
    ]
    if len(near) <= 2:
        near = [x for x in designs if x.measures.unavailability > 0][:_SAMPLED_DESIGNS]
    step = math.ceil(len(near) / _MOST_DESIGNS) or 1
    nines = () if is_sample else tuple(_nines(designs, max(_MOST_NINES, target)).items())
    is_last_resort = front.stopped == "time_limit" and not effort.next_time_limit
    stopped = "last_resort" if is_last_resort else front.stopped
    return Frontier(tuple(near[::step]), nines, step, tuple(held), is_local, stopped)


def _frontier_problem(problem: Problem, design: Evaluation) -> tuple[Problem, list[str], bool]:
    """Return the problem to trace, the decisions that it holds, and whether it is narrowed.

    It has no budget and no stress case. Continuous decisions are held at the design's values, and
    in a workshop so is everything but the spares and the crew.
    """
    evaluator, ranges = evaluator_of(problem), problem.ranges
    solves_every_design = evaluator.capabilities.markov_chain
    held = list(evaluator.space.continuous) if solves_every_design else other_choices(evaluator)
    for key in held:
        ranges[key] = Range(*[value_of(design.system, key)] * 2)
    is_local = solves_every_design and evaluator.space.size > _most_evaluations(problem)
    for key in set(COUNTS) & set(evaluator.space.free) if is_local else ():
        ranges[key] = _range_around(ranges[key], value_of(design.system, key))
    traced = problem.replace(search=ranges or problem.search, stress=(), goal="cost", budget=None)
    return traced, held, is_local


def _most_evaluations(problem: Problem) -> int:
    evaluator = evaluator_of(problem)
    most_work = _MOST_SHARED_WORK if evaluator.capabilities.shared_work else _MOST_WORK
    return max(int(most_work / evaluator.work), 4 * _SAMPLED_DESIGNS)


def _range_around(span: Range, centre: int) -> Range:
    """Return the part of a range within a few standard deviations of a Poisson count."""
    step = span.step or 1
    middle = span.min + step * round((min(max(centre, span.min), span.max) - span.min) / step)
    reach = step * math.ceil((3 * math.sqrt(centre) + 4) / step)
    return Range(max(span.min, middle - reach), min(span.max, middle + reach), span.step)


def _with_own_designs(sample: Sequence[Evaluation], plan: Plan) -> list[Evaluation]:
    """Add the plan's own designs to a sample of the curve, so that none of them beats the curve."""
    own = {x.system: x for x in plan.designs.values() if x.feasible}
    designs = list(({x.system: x for x in sample} | own).values())
    is_priced = bool(evaluator_of(plan.problem).cost_weights)
    points = [
        (x.cost if is_priced else x.system.standbys, x.measures.unavailability) for x in designs
    ]
    return [designs[place] for place in undominated(points)]


def _nines(designs: Sequence[Evaluation], highest: float) -> dict[float, Evaluation]:
    """Return the cheapest design for each of 0.9, 0.99 and so on, up to `highest`.

    A design that is the cheapest for several targets is listed under the highest of them.
    """
    targets = (float("0." + "9" * count) for count in range(1, 7))
    best_target = {}
    for target in (x for x in targets if x <= highest):
        enough = (i for i, x in enumerate(designs) if x.measures.availability >= target)
        if (place := next(enough, None)) is not None:
            best_target[place] = target
    return {target: designs[place] for place, target in best_target.items()}


def _other_work(plan: Plan, design: Evaluation, effort: Effort) -> OtherWork | None:
    """Search for the best design with vacations if the plan has none, and without if it has."""
    problem = plan.search.problem
    evaluator = evaluator_of(problem)
    is_possible = problem.system.vacation_rate is not None or "vacation_rate" in problem.ranges
    if not is_possible or not evaluator.cost_weights or problem.goal != "cost":
        return None
    _, crews, groups = evaluator.space.counts
    groups = (groups if groups[0] else groups[1:]) or range(1, crews[-1] + 1)
    has_group = design.system.vacation_size > 0
    span = Range(0, 0) if has_group else Range(groups[0], groups[-1], groups.step)
    rival = effort.search(problem.replace(search=problem.ranges | {"vacation_size": span}))
    proved = plan.search.status == rival.status == "optimal"
    with_work, without = (design, rival.best) if has_group else (rival.best, design)
    return OtherWork(with_work, without, proved)


def _week(plan: Plan, design: Evaluation, effort: Effort) -> WeekProfile | None:
    if not model_of(design.system).calendar.has_hours:
        return None
    from mrpopt.solver.replications import typical_week  # Exact models need not load its kernels.

    return typical_week(design.system, effort.seed)


def _risk(plan: Plan, design: Evaluation, effort: Effort) -> ShortageRisk | None:
    try:
        mean = design.measures.mttf
    except UnsupportedError:
        return None
    if _SOLVES_FOR_RISK * work(design.system) > max(effort.seconds_left, 0.5) * WORK_PER_SECOND:
        raise TooLargeError(NO_TIME())
    from mrpopt.solver.risk import shortage_risk  # It loads SciPy, which is slow.

    horizons = [float(f"{min(mean, 1e59) * share:.1g}") for share in (0.1, 1)]
    if year := periods_in_a_year(plan.problem.time_unit):
        horizons = [year / 12, year]
    times = [*horizons, *np.linspace(0, min(horizons[-1], 5 * mean), 60)]
    table = shortage_risk(design.system, times)
    points = tuple(zip(table["time"].tolist(), table["shortage"].tolist(), strict=True))
    return ShortageRisk(points[:2], points[2:], table.attrs["start"])
