"""What could mislead about a result, in the terminal and in the report alike."""

from collections.abc import Callable

from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.present.text.words import figure, requirement
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import PRICES_OF, is_free
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.search.result import Result

STOPPED = {
    "time_limit": "The search reached its time limit (--time-limit sets it)",
    "max_evaluations": "The search reached its limit of evaluations",
    "interrupt": "The search was interrupted",
    "repeats": "The search kept repeating designs, and was stopped",
}
_FREE = {
    "standbys": "Spares have no price, so the search takes them as free",
    "repairers": "Repairers have no price, so the search takes them as free",
    "repair_rate": "Faster repair has no price, so the search takes it as free",
}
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
    for doubt in spec_of(problem).doubts:
        yield Paragraph(doubt, "warning")


def best_means(problem: Problem) -> str:
    """What the search looks for: "cheapest", "smallest", and so on."""
    if problem.goal == "availability":
        return "most available"
    if problem.costs.revenue:
        return "most profitable"
    if spec_of(problem).cost_weights:
        return "cheapest"
    return "largest fleet" if spec_of(problem).space.free == ("machines",) else "smallest"


def _edges(found: Result, named: Callable[[str], str]) -> Blocks:
    better = "cheaper" if best_means(found.problem) == "cheapest" else "better"
    for name, end in found.at_bounds.items():
        value = getattr(found.system, name)
        side = "lower" if end == "min" else "upper"
        edge = f"{named(name)} = {figure(value)} is on the edge of its range, at the {side} bound"
        if end == "max" or value != _LEAST.get(name, 0):
            yield Paragraph(f"{edge}: a wider range may hold a {better} design.", "warning")
        elif named is str:
            yield Paragraph(f"{edge}, and cannot go lower.")


def _ways_out(found: Result, named: Callable[[str], str]) -> Blocks:
    yield from fixed_fields(found.problem, named)
    yield Paragraph("Widen the ranges under [search], or ease what [require] asks.")


def fixed_fields(problem: Problem, named: Callable[[str], str] = str) -> Blocks:
    """The settings that may be why nothing is feasible."""
    for name in sorted(spec_of(problem).origin.held):
        if not problem.search or name in problem.search:
            yield Paragraph(
                f"{named(name)} is fixed at {figure(getattr(problem.system, name))} by --set, so "
                "it was not searched: leave that setting out, or give it another value.",
                "warning",
            )


def _unpriced(problem: Problem) -> Blocks:
    spec = spec_of(problem)
    if not spec.cost_weights:
        return
    for name in spec.space.free:
        if is_free(problem.costs, name):
            yield Paragraph(f"{_FREE[name]}: set costs.{PRICES_OF[name][0]}.", "warning")
    if "machines" in spec.space.free and not problem.costs.revenue:
        text = "Machines earn nothing, so the search has no reason to add any: set costs.revenue."
        yield Paragraph(text, "warning")


def judged_on(limit: Limit, problem: Problem) -> str:
    """What a limit is on, and in which stress case."""
    case = f' in the case "{limit.case_name}"' if limit.case else ""
    return requirement(limit.name, problem) + case


def shortcomings(problem: Problem, at: Evaluation) -> list[str]:
    """`at.unmet` in words. A requirement that fails even with no stress is named once."""
    limits = {x.label: x for x in spec_of(problem).limits if x.name != "budget"}
    return [
        judged_on(limits[label], problem) if label in limits else f"the {label}"
        for label in at.unmet
        if label not in limits or not limits[label].case or limits[label].name not in at.unmet
    ]
