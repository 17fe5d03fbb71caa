"""What could mislead about a result, in the terminal and in the report alike."""

import dataclasses
from collections.abc import Callable, Iterable

from mrpopt._phrases import listed
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.hours import weekly_hours
from mrpopt.model.load import offered_loads
from mrpopt.model.normal_form import value_of
from mrpopt.model.options import states_own_rules
from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.present.text.words import figure, hours, is_ample, requirement
from mrpopt.problem.evaluation import Evaluation, judged
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import PRICES_OF, Quantities, is_free
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.stress import names_of
from mrpopt.search.result import Result

STOPPED = {
    "time_limit": "The search reached its time limit (--time-limit sets it)",
    "work_limit": "The search reached its default limit of work (--time-limit allows more)",
    "max_evaluations": "The search reached its limit of evaluations",
    "interrupt": "The search was interrupted",
    "repeats": "The search kept repeating designs, and was stopped",
}
_FREE = {
    "standbys": "Spares have no price, so the search takes them as free",
    "repairers": "Repairers have no price, so the search takes them as free",
    "repair_rate": "Faster repair has no price, so the search takes it as free",
}
_MOST = 5  # requirements or kinds that are listed
_LEAST = {"repairers": 1, "machines": 1}  # every other field can go down to 0


def remarks(found: Result, named: Callable[[str], str] = str) -> Blocks:
    """`named` gives the reader's name for a field of the system."""
    yield from _edges(found, named) if found.best else _ways_out(found, named)
    yield from _unpriced(found.problem)
    yield from doubts(found.problem)
    if found.stopped:
        best = ", so this is the best so far" if found.best and found.status != "optimal" else ""
        yield Paragraph(f"{STOPPED[found.stopped]}{best}.", "warning")
    for note in found.notes:
        yield Paragraph(note, "warning")


def doubts(problem: Problem) -> Blocks:
    for doubt in evaluator_of(problem).doubts:
        yield Paragraph(doubt, "warning")
    for name, case in zip(names_of(problem.stress), problem.stress, strict=True):
        if (
            case.failure_factor < 1 <= case.repair_factor
            or case.failure_factor <= 1 < case.repair_factor
        ):
            yield Paragraph(
                f'The case "{name}" is easier than normal times, so it adds no safety. For 25% '
                'more failures write "+25%" or 1.25, and for slower repairs "25% longer".',
                "warning",
            )


def crew(system: System, today: System | None = None) -> Blocks:
    """When the crew works, and whether that of a design or of today is overloaded."""
    if states_own_rules(system):
        return
    who = "Repairs go on" if is_ample(system) else "The crew works"
    running = f", and the machines run {system.operating_hours}" if system.operating_hours else ""
    yield Paragraph(f"{who} {hours(system.crew_hours)}{running}.")
    for whose, s in {"The": system, "Today's": today if today != system else None}.items():
        if s and not is_ample(s) and (load := offered_loads(s).crew) >= crew_size(s):
            week, when = weekly_hours(s.crew_hours), " at the worst" * bool(s.conditions)
            yield Paragraph(
                f"{whose} crew is overloaded: the full fleet brings {load * week:,.0f} hours of "
                f"work a week{when}, and the crew has {crew_size(s) * week:,.0f}.",
                "warning",
            )


def unpaid_hours(problem: Problem, weeks: Iterable[str]) -> Blocks:
    """A warning if the crew would be paid the same for each of these working weeks."""
    problems = [problem.replace(crew_hours=week) for week in weeks]
    lengths = {weekly_hours(x.system.crew_hours) for x in problems}
    wages = {x.costs.repairer for x in problems}
    if len(lengths) > 1 and len(wages) == 1 and all(wages) and not is_ample(problem.system):
        yield Paragraph(
            "A repairer is paid the same whatever the hours, so longer hours look free. To pay for "
            'them, give the wage by the hour, as in --set costs.repairer="38/h".',
            "warning",
        )


def no_design(found: Result) -> Paragraph:
    """A proof within ranges that the user did not choose says nothing of other designs."""
    is_proved = found.status == "infeasible" and not evaluator_of(found.problem).defaults.open
    none = "No design meets" if is_proved else "No design was found to meet"
    return Paragraph(f"{none} the requirements.", "lead")


def best_means(problem: Problem) -> str:
    """What the search looks for: "cheapest", "smallest", and so on."""
    if problem.goal == "availability":
        return "most available"
    if problem.costs.revenue:
        return "most profitable"
    if evaluator_of(problem).cost_weights:
        return "cheapest"
    return "largest fleet" if evaluator_of(problem).space.free == ("machines",) else "smallest"


def _edges(found: Result, named: Callable[[str], str]) -> Blocks:
    better = "cheaper" if best_means(found.problem) == "cheapest" else "better"
    assert found.system is not None
    for name, end in found.at_bounds.items():
        value = value_of(found.system, name)
        side = "lower" if end == "min" else "upper"
        edge = f"{named(name)} = {figure(value)} is on the edge of its range, at the {side} bound"
        if end == "max" or value != _LEAST.get(name, 0):
            yield Paragraph(f"{edge}: a wider range may hold a {better} design.", "warning")
        elif named is str and "." not in name:
            yield Paragraph(f"{edge}, and cannot go lower.")


def _ways_out(found: Result, named: Callable[[str], str]) -> Blocks:
    yield from fixed_fields(found.problem, named)
    if found.problem.search or evaluator_of(found.problem).defaults.open:
        yield Paragraph("Widen the ranges under [search], or ease what [require] asks.")
    else:
        yield Paragraph("No range stands in the way: ease the requirements.")


def fixed_fields(problem: Problem, named: Callable[[str], str] = str) -> Blocks:
    """The settings that may be why nothing is feasible."""
    for name in sorted(evaluator_of(problem).origin.held):
        if not problem.search or name in problem.search:
            yield Paragraph(
                f"{named(name)} is fixed at {figure(value_of(problem.system, name))} by --set, so "
                "it was not searched: leave that setting out, or give it another value.",
                "warning",
            )


def _unpriced(problem: Problem) -> Blocks:
    evaluator = evaluator_of(problem)
    if not evaluator.cost_weights:
        return
    free: dict[str, list[str]] = {}  # for each decision, the kinds whose own it is
    for kind, _, name in (
        x.rpartition(".") for x in evaluator.space.free if is_free(problem.costs, x)
    ):
        free.setdefault(name, []).append(kind)
    for name, kinds in free.items():
        some = kinds[0] and len(kinds) < len(evaluator.prefixes)
        shown = kinds if len(kinds) <= _MOST else [*kinds[: _MOST - 1], "others"]
        whose = f" for {listed(shown)}" if some else ""
        yield Paragraph(f"{_FREE[name]}: set costs.{PRICES_OF[name][0]}{whose}.", "warning")
    if "machines" in evaluator.space.free and not problem.costs.revenue:
        text = "Machines earn nothing, so the search has no reason to add any: set costs.revenue."
        yield Paragraph(text, "warning")


def judged_on(limit: Limit, problem: Problem) -> str:
    """What a limit is on, and in which stress case."""
    case = f' in the case "{limit.case_name}"' if limit.case else ""
    whole = " over all kinds" if limit.name in problem.require.overall else ""
    return requirement(limit.name, problem) + (f" of {limit.kind}" if limit.kind else whole) + case


def shortcomings(problem: Problem, at: Evaluation) -> list[str]:
    """`at.unmet` in words. A requirement that fails even with no stress is named once."""
    limits = {x.label: x for x in evaluator_of(problem).limits if x.name != "budget"}
    unmet = [
        judged_on(limits[label], problem) if label in limits else f"the {label}"
        for label in at.unmet
        if label not in limits or not limits[label].case or _as_it_is(limits[label]) not in at.unmet
    ]
    return (
        unmet if len(unmet) <= _MOST else [*unmet[: _MOST - 1], f"{len(unmet) - _MOST + 1:,} more"]
    )


def _as_it_is(limit: Limit) -> str:
    return dataclasses.replace(limit, case=0).label


def telling_limits(at: Evaluation) -> list[tuple[Limit, Quantities]]:
    """The limits that get a sentence each. Of many kinds, those are a few that fail."""
    limits = [(limit, values) for limit, values in judged(at) if limit.name != "budget"]
    of_kinds = [pair for pair in limits if pair[0].kind]
    if len(of_kinds) <= 2 * _MOST:
        return limits
    failing = [(limit, values) for limit, values in of_kinds if not limit.met(values)]
    return [*failing[:_MOST], *(pair for pair in limits if not pair[0].kind)]


def the_other_kinds(at: Evaluation) -> Blocks:
    """What `telling_limits` leaves unsaid."""
    if len(of_kinds := [x for x in judged(at) if x[0].kind]) > 2 * _MOST:
        missed = len({limit.kind for limit, values in of_kinds if not limit.met(values)})
        text = f"The kinds that miss a requirement of their own number {missed:,}."
        yield (
            Paragraph(text, "warning")
            if missed
            else Paragraph("Each kind meets its own requirements.")
        )
