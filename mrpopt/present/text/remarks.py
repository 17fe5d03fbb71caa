"""Warnings about what could mislead in a result. They are notices, for any front end to word."""

from collections.abc import Iterable

from mrpopt._notices import Key, Message, for_planner
from mrpopt.model.normal_form import FieldKey, value_of
from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.present.text.words import a_few, figure
from mrpopt.problem.objective import PRICES_OF, is_free
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.stress import names_of
from mrpopt.search.result import Result

STOPPED = {
    "time_limit": Message(
        "stopped-by-time",
        "The search reached its time limit{outcome}.",
        terminal="Use --time-limit to allow more.",
        planner="With more time it may find a better design.",
    ),
    "work_limit": Message(
        "stopped-by-default-limit",
        "The search reached its default limit of work{outcome}.",
        terminal="Use --time-limit to allow more.",
    ),
    "last_resort": Message(
        "stopped-as-last-resort",
        "The search was stopped after five minutes as a last resort{outcome}. A faster computer "
        "may give another answer.",
        terminal="Use --time-limit to allow more.",
    ),
    "max_evaluations": Message(
        "stopped-by-work", "The search reached its limit of evaluations{outcome}."
    ),
    "interrupt": Message("interrupted", "The search was interrupted{outcome}."),
    "repeats": Message("repeating", "The search kept repeating designs, and was stopped{outcome}."),
}
_ON_THE_EDGE = Message(
    "on-the-edge",
    "{key} = {value} is on the edge of its range, at the {side} bound: a wider range may hold a "
    "{better} design.",
)
_WIDEN_RANGES = Message(
    "widen-ranges",
    "The ranges or the requirements must change.",
    terminal="Widen the ranges under [search], or ease what [require] asks.",
    planner="Allow more spares or repairers, or ease the requirements.",
)
_HELD = Message(
    "held",
    "{key} is fixed at {value}",
    terminal="by --set, so it was not searched: leave that setting out, or give it another value.",
    planner="for this plan, so no other value was tried.",
)
_UNPRICED = Message("unpriced", "{fact}: set {key}{kinds}.")
_FREE = {
    "standbys": "Spares have no price, so the search takes them as free",
    "repairers": "Repairers have no price, so the search takes them as free",
    "repair_rate": "Faster repair has no price, so the search takes it as free",
}
_LEAST_VALUES = {"repairers": 1, "machines": 1}  # Every other field can go down to 0.


def remarks(found: Result) -> Blocks:
    """Yield every warning about the outcome of a search."""
    yield from edges(found) if found.best else ways_out(found.problem, found.stopped)
    yield from unpriced(found.problem)
    yield from doubts(found.problem)
    yield from (Paragraph(note, "warning") for note in found.notes)


def cut_short(stopped: str | None, outcome: str = "") -> Blocks:
    """Say what ended a search early, if anything did. `outcome` says what is shown instead."""
    if stopped:
        yield Paragraph(STOPPED[stopped](outcome=outcome and f", so {outcome}"), "warning")


def doubts(problem: Problem, apart_from: Iterable[str] = ()) -> Blocks:
    """Yield the warnings that go with every use of a model, except copies of `apart_from`."""
    copies = {as_saved(warning) for warning in apart_from}
    yield from (Paragraph(x, "warning") for x in evaluator_of(problem).doubts if x not in copies)
    for name, case in zip(names_of(problem.stress), problem.stress, strict=True):
        factors = case.failure_factor, 1 / case.repair_factor
        if min(factors) < 1 and max(factors) <= 1:
            yield Paragraph(
                f'The case "{name}" is easier than normal times, so it adds no safety. For 25% '
                'more failures write "+25%" or 1.25, and for slower repairs "25% longer".',
                "warning",
            )


def as_saved(warning: str) -> str:
    """Return a log's warning in the words in which a model file saves it."""
    return for_planner(warning, str)


def no_design(found: Result) -> Paragraph:
    """Say that there is no design. That is proved only if no default range is still open."""
    is_proved = found.status == "infeasible" and not evaluator_of(found.problem).defaults.open
    none = "No design meets" if is_proved else "No design was found to meet"
    return Paragraph(f"{none} the requirements.", "lead")


def best_means(problem: Problem) -> str:
    """Return what the search looks for: "cheapest", "smallest", and so on."""
    if problem.goal == "availability":
        return "most available"
    if problem.goal == "shortage":
        return "one with the fewest machines missing"
    if problem.costs.revenue:
        return "most profitable"
    if evaluator_of(problem).cost_weights:
        return "cheapest"
    return "largest fleet" if evaluator_of(problem).space.free == ("machines",) else "smallest"


def edges(found: Result) -> Blocks:
    """Warn of each decision that is at an end of its range and could go further."""
    better = "cheaper" if best_means(found.problem) == "cheapest" else "better"
    assert found.system is not None
    for key, end in found.at_bounds.items():
        value, side = value_of(found.system, key), "lower" if end == "min" else "upper"
        if end == "max" or value != _LEAST_VALUES.get(key, 0):
            notice = _ON_THE_EDGE(key=Key(key), value=figure(value), side=side, better=better)
            yield Paragraph(notice, "warning")


def ways_out(problem: Problem, stopped: str | None) -> Blocks:
    """Say what could be changed when no design was found, unless the search was cut short."""
    if stopped:
        return
    yield from fixed_fields(problem)
    if problem.search or evaluator_of(problem).defaults.open:
        yield Paragraph(_WIDEN_RANGES())
    else:
        yield Paragraph("More spares or repairers would not help, so ease the requirements.")


def fixed_fields(problem: Problem) -> Blocks:
    """Name the settings that hold a decision, which may be why nothing is feasible."""
    for key in sorted(evaluator_of(problem).origin.held):
        if not problem.search or key in problem.search:
            value = figure(value_of(problem.system, key))
            yield Paragraph(_HELD(key=Key(key), value=value), "warning")


def unpriced(problem: Problem) -> Blocks:
    """Warn of each searched decision that has no price, if anything else has one."""
    evaluator = evaluator_of(problem)
    if not evaluator.cost_weights:
        return
    kinds_by_field: dict[str, list[str]] = {}
    for key in evaluator.space.free:
        if is_free(problem.costs, key):
            kind, field = FieldKey.parse(key)
            kinds_by_field.setdefault(field, []).append(kind)
    for field, kinds in kinds_by_field.items():
        only_some = kinds[0] and len(kinds) < sum(x.endswith(field) for x in evaluator.space.free)
        whose = f" for {a_few(kinds)}" if only_some else ""
        price = Key(f"costs.{PRICES_OF[field][0]}")
        yield Paragraph(_UNPRICED(fact=_FREE[field], key=price, kinds=whose), "warning")
    if "machines" in evaluator.space.free and not problem.costs.revenue:
        fact = "Machines earn nothing, so the search has no reason to add any"
        yield Paragraph(_UNPRICED(fact=fact, key=Key("costs.revenue"), kinds=""), "warning")
