"""Sentences and tables about evaluated designs, which several commands print."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence

from mrpopt.model.normal_form import value_of
from mrpopt.present.text import requirements, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.words import figure, money, share
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.requirements import TIMES
from mrpopt.problem.space import COUNTS

_MOST_KINDS = 30
_KIND_COUNTS = ("machines", "standbys")
_KIND_HEADER = (
    *("Kind", "Machines", "Spares", "Down", "Missing"),
    *("Fill rate", "Availability", "95% interval"),
)


def kinds(design: Evaluation) -> Blocks:
    """Show a row for each kind of a workshop. Of many kinds, show the least available."""
    if not (by_kind := design.measures.kinds):
        return
    names, title = list(by_kind), "Each kind"
    if len(names) > _MOST_KINDS:
        names = sorted(names, key=lambda name: by_kind[name].availability)[:_MOST_KINDS]
        title = f"The {_MOST_KINDS} least available of {len(by_kind):,} kinds"
        title += " (--json and --out give all)"
    rows = []
    for name in names:
        measures = by_kind[name]
        machines, spares = (value_of(design.system, f"{name}.{x}") for x in _KIND_COUNTS)
        row = [name, figure(machines) if machines else "-", figure(spares)]
        row += [figure(measures.failed, 4), figure(measures.shortage, 4), share(measures.fill_rate)]
        row.append(share(measures.availability, measures.unavailability))
        rows.append([*row, interval(x["availability"])] if (x := measures.intervals) else row)
    yield Table(_KIND_HEADER[: len(rows[0])], rows, title)


def service(problem: Problem, design: Evaluation) -> Blocks:
    """State a design's availability, and its verdict on each requirement."""
    intervals = design.measures.intervals or {}
    available = availability(design) + _in_brackets(intervals.get("availability"))
    if not design.measures.kinds and not problem.require.availability:
        yield Paragraph(f"Availability is {available}.")
    elif design.measures.kinds and problem.goal == "availability":
        yield Paragraph(f"Availability, with no kind short, is {available}.")
    if problem.goal == "shortage":
        ends = _in_brackets(intervals.get("shortage"))
        yield Paragraph(f"On average {figure(design.objective)} machines are missing{ends}.")

    def state_value(limit: Limit, values: Quantities) -> str:
        what = requirements.subject(dataclasses.replace(limit, case=0), problem)
        what = f'In the case "{limit.case_name}", {what}' if limit.case else words.sentence(what)
        value = figure(limit.value(values))
        if limit.name == "availability":
            value = share(limit.value(values), values[limit.key("unavailability")])
        return f"{what} is {value}{unit_of(limit)}{_in_brackets(limit.interval(values))}"

    def state_target(limit: Limit) -> str:
        return f"{words.target(limit):.15g}{unit_of(limit)}"

    def unit_of(limit: Limit) -> str:
        has_unit = limit.name in TIMES and problem.time_unit
        return f" {words.units(problem.time_unit)}" if has_unit else ""

    yield from requirements.verdicts(problem, design, state_value, state_target)
    if budget := problem.require.budget:
        is_met = "budget" not in design.unmet
        otherwise = "does not confirm" if design.cost <= budget else "fails"
        verdict = f"{'meets' if is_met else otherwise} the budget of {budget:.15g}"
        text = f"The cost is {money(design.cost)}, which {verdict}."
        yield Paragraph(text, "plain" if is_met else "warning")


def components(
    problem: Problem,
    designs: Mapping[str, Evaluation],
    format_amount: Callable[[float], str] = money,
) -> Iterator[Table]:
    """Show the cost of each design by component. What is earned is negative."""
    parts = [design.cost_components for design in designs.values()]
    names = parts[0] if parts else ()
    if rows := [[words.component(x), *(format_amount(part[x]) for part in parts)] for x in names]:
        rows.append(["Total", *(format_amount(design.cost) for design in designs.values())])
        yield Table([f"Component, {words.money_per(problem)}", *designs], rows)


def availability(design: Evaluation) -> str:
    return share(design.measures.availability, design.measures.unavailability)


def design_table(problem: Problem, designs: Sequence[Evaluation], title: str) -> Table:
    """Show designs a row each, with their counts and whatever else is searched."""
    evaluator = evaluator_of(problem)
    fields = dict.fromkeys((*COUNTS, *evaluator.space.free[: 2 * words.MOST_KINDS]))
    if "repairers" in evaluator.space.unused:
        del fields["repairers"]
    if all(design.system.vacation_rate is None for design in designs):
        del fields["vacation_size"]
    columns = {
        words.name(k): [figure(value_of(design.system, k)) for design in designs] for k in fields
    }
    if evaluator.cost_weights:
        sign = words.sign(problem)
        columns["Cost" if sign > 0 else "Profit"] = [
            money(sign * design.cost) for design in designs
        ]
    columns["No kind short" if designs[0].measures.kinds else "Availability"] = [
        availability(design) for design in designs
    ]
    for name in list(designs[0].measures.periods)[: words.MOST_KINDS]:
        columns[f"In {name}"] = [share(x.measures.periods[name].availability) for x in designs]
    if problem.goal == "shortage":
        columns["Missing"] = [figure(design.objective) for design in designs]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title, words=0)


def method(design: Evaluation) -> str:
    """Say whether a design's figures are exact or simulated."""
    if design.method == "exact":
        return "The figures are exact."
    text = (
        "The figures are simulated: a requirement is met only if its whole 95% interval meets it."
    )
    return text + (
        "" if design.measures.settled else " The queue varies slowly, so the intervals are rough."
    )


def cost(design: Evaluation, problem: Problem) -> str:
    """Return a phrase such as "costs 640 per day", with the interval of a simulated cost."""
    low, high = design.cost_interval or (0, 0)
    return words.costs(design.cost, problem, money) + _in_brackets(
        (low, high) if low < high else None
    )


def interval(ends: tuple[float, float] | None) -> str:
    return " to ".join(figure(end, 5) for end in ends) if ends else ""


def _in_brackets(ends: tuple[float, float] | None) -> str:
    return f" (95% interval {interval(ends)})" if ends else ""
