"""A plan in a manager's words, for the report, the workbook and the what-if page."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from mrpopt.model.fleet import MEAN_TIME_OF, System, crew_size
from mrpopt.model.kinds import prefix_of
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.present.text import cells, service, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.labels import label, plainly
from mrpopt.present.text.remarks import (
    best_means,
    crew,
    judged_on,
    no_design,
    remarks,
    shortcomings,
)
from mrpopt.problem.evaluation import Evaluation, limits_failed, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of, purchase_price
from mrpopt.problem.requirements import TIMES
from mrpopt.problem.space import COUNTS
from mrpopt.studies.robustness import CLOSEST, RECOMMENDED, TODAY, Recommendation

if TYPE_CHECKING:
    import pandas as pd

_RAREST = 1e-5  # unavailability that is worth showing, unless the target is near it


def steps(plan: Recommendation) -> Blocks:
    """What to change, and the design that this leads to."""
    problem, today, design = plan.problem, plan.designs.get(TODAY), plan.design
    if not design or plan.chosen == CLOSEST:
        yield no_design(plan.found)
        if design:
            yield Paragraph(f"The closest has {words.staffed(design, problem)}.")
        return
    if not today:
        parts = [f"Plan for {words.staffed(design, problem)}", *_settings(problem, None, design)]
        yield Paragraph(f"{words.listed(parts, ', and ')}.", "lead")
    elif to_do := list(changes(problem, today, design)):
        yield Paragraph(f"{words.sentence(words.listed(to_do, ', and '))}.", "lead")
        yield Paragraph(f"That makes {words.staffed(design, problem)}.")
    else:
        yield Paragraph("Change nothing.", "lead")
        yield Paragraph(f"{words.keep(design, problem)}.")
    if plan.target_dropped:
        text = (
            "The budget does not reach the target, so this is the most availability that it buys."
        )
        yield Paragraph(text, "warning")


def outcome(plan: Recommendation) -> Blocks:
    """What the design costs and gives, by the model."""
    problem, today = plan.problem, plan.designs.get(TODAY)
    if not (design := plan.design):
        return
    changed = plan.chosen != CLOSEST and today and any(changes(problem, today, design))
    yield from _money(problem, design, today if changed else None)
    yield from service.sentences(problem, design)
    if changed and today and today.unmet:
        share = service.availability(problem, quantities_of(today)[0])
        on_availability = all(x.name == "availability" for x in limits_failed(today))
        at = f", at {share}," if on_availability and problem.require.availability else ""
        failed = words.listed(shortcomings(problem, today))
        yield Paragraph(f"Today's design{at} falls short on {failed}.")
    yield from crew(design.system, today.system if today else None)


def caveats(plan: Recommendation) -> Blocks:
    found = dataclasses.replace(plan.basis, problem=plan.problem) if plan.design else plan.found
    for block in remarks(found, lambda name: label(f"system.{name}")):
        if isinstance(block, Paragraph) and not block.text.startswith("The ranges searched"):
            yield block._replace(text=plainly(block.text))
    if plan.design and evaluator_of(plan.problem).origin.log and not plan.has_log:
        text = "The model's log was not at hand, so the design has not been tested against it."
        yield Paragraph(text, "warning")
    if (design := plan.design) and plan.chosen != CLOSEST:
        proof = "proved to be" if plan.proved else "not proved to be"
        that = " that passes the checks" if plan.chosen == RECOMMENDED and plan.outcomes else ""
        is_bounded = plan.problem.search or evaluator_of(plan.basis.problem).defaults.open
        text = (
            f"The {str(plan.chosen).lower()} design is {proof} the {best_means(plan.problem)}{that}"
        )
        text += ", within the ranges searched." if is_bounded and plan.proved else "."
        if design.method == "simulation":
            text += " Its figures are simulated: ± marks a 95% interval, all of which must pass."
        yield Paragraph(text, "aside")


def changes(problem: Problem, old: Evaluation, new: Evaluation) -> Iterator[str]:
    """The steps from one design to another."""
    a, b = old.system, new.system
    if a.machines != b.machines:
        yield f"go from {words.counted(a.machines, 'running machine')} to {b.machines:,}"
    kinds = [prefix[:-1] for prefix in model_of(a).prefixes]
    more = {k: _spares(b, k) - _spares(a, k) for k in kinds}
    if bought := {kind: count for kind, count in more.items() if count > 0}:
        prices = [purchase_price(problem, kind) for kind in list(bought)[: words.MOST_KINDS]]
        paid = sum((x or 0) * count for x, count in zip(prices, bought.values(), strict=False))
        is_known = None not in prices and len(prices) == len(bought)
        yield f"buy {_counted_spares(bought)}" + (f" for {amount(paid, problem)}" * is_known)
    if sold := {kind: -count for kind, count in more.items() if count < 0}:
        yield f"give up {_counted_spares(sold)}"
    if a.repairers != b.repairers:
        yield f"go from {words.counted(crew_size(a), 'repairer')} to {crew_size(b):,}"
    if words.leaves(new) and a.vacation_size != b.vacation_size:
        group = words.counted(b.vacation_size, "repairer")
        yield f"release {group} for other work when it is quiet"
    elif words.leaves(old) and not words.leaves(new):
        yield "stop releasing repairers for other work"
    yield from _settings(problem, a, new)


def _spares(system: System, kind: str) -> int:
    return int(value_of(system, f"{prefix_of(kind)}standbys"))


def _counted_spares(counts: Mapping[str, int]) -> str:
    total = words.counted(sum(counts.values()), "spare")
    if "" in counts or len(counts) > words.MOST_KINDS:
        return total
    return f"{total} ({words.listed([f'{count:,} {kind}' for kind, count in counts.items()])})"


def comparison(problem: Problem, designs: Mapping[str, Evaluation]) -> Table:
    """Designs side by side, a column each."""
    facts = _facts(problem, list(designs.values()), in_full=True)
    return Table(["", *designs], [[name, *row] for name, row in facts.items()])


def listing(problem: Problem, designs: Sequence[Evaluation], labels: Sequence[str] = ()) -> Table:
    """Designs a row each, without the columns in which they are all alike."""
    facts = {k: x for k, x in _facts(problem, designs, in_full=False).items() if len(set(x)) > 1}
    if labels:
        facts = {"": labels, **facts}
    return Table(list(facts), list(zip(*facts.values(), strict=True)), words=1 if labels else 0)


def components(problem: Problem, designs: Mapping[str, Evaluation]) -> Blocks:
    """The cost of each design by component. What is earned is negative."""
    parts = [at.cost_components for at in designs.values()]
    names = [name for name in parts[0] if any(part[name] for part in parts)] if parts else []
    if len(names) > 1:
        rows = [[words.component(name), *(cells.money(x[name]) for x in parts)] for name in names]
        rows.append(["Total", *(cells.money(at.cost) for at in designs.values())])
        yield Table([f"Cost, {words.money_per(problem)}", *designs], rows)


def amount(value: float, problem: Problem) -> str:
    """Money within a sentence."""
    return words.with_currency(rounded_money(value), problem.currency)


def rounded_money(value: float) -> str:
    return cells.money(value).removesuffix(".00")


def extra(problem: Problem, dearer: Evaluation, cheaper: Evaluation) -> str | None:
    """How much more one design costs than another, or None if nothing has a price."""
    if not evaluator_of(problem).cost_weights:
        return None
    more = dearer.cost - cheaper.cost
    return f"{amount(more, problem)} {words.per(problem.time_unit)}{_yearly(more, problem)}"


def relevant(table: "pd.DataFrame", plan: Recommendation) -> "pd.DataFrame":
    """The part of a frontier around the target and the designs, with no nines beyond use."""
    designs = list(plan.designs.values())
    marks = [at.measures.unavailability for at in designs]
    if target := plan.problem.require.availability:
        marks.append(1 - target)
    if not marks:
        return table
    rarest = min(_RAREST, (1 - (target or 0)) / 10)
    lowest, highest = max(min(marks) / 30, rarest), max(20 * max(marks), 100 * rarest)
    short, dearest = table["unavailability"], max((at.cost for at in designs), default=0)
    cheaper = (table["cost"] < dearest) & (
        short > rarest
    )  # so that the curve reaches under today's
    part = table[(short <= highest) & ((short >= lowest) | cheaper)]
    return part if len(part) > 2 else table[table["unavailability"] > 0].head(12)


def frontier_notes(table: "pd.DataFrame", problem: Problem) -> Blocks:
    """How to read a frontier that was traced around a plan."""
    if table.attrs["stopped"]:
        yield Paragraph("The time ran out, so these are the best of the designs seen.", "warning")
    measure = "at its price" if evaluator_of(problem).cost_weights else "with that many spares"
    notes = [f"Each point is the most available design {measure}."]
    notes.append("The points leave out the safety for the checks.")
    if model_of(problem.system).prefixes != [""]:
        notes.append("A shortage is one of any kind.")
    if table.attrs["method"] == "simulation":
        notes.append("They are simulated.")
    if held := table.attrs["held"]:
        are_rates = set(held) <= set(evaluator_of(problem).space.continuous)
        notes.append(f"{'Rates' if are_rates else 'Other choices'} are held at those of the plan.")
    if table.attrs["near"]:
        notes.append("Only designs near the plan were compared.")
    yield Paragraph(" ".join(notes), "aside")


def _settings(problem: Problem, old: System | None, new: Evaluation) -> Iterator[str]:
    """The decisions that are not head counts."""
    for name in evaluator_of(problem).space.free:
        value, own = value_of(new.system, name), name.rpartition(".")[2]
        if own in (*COUNTS, "machines") or (old and value_of(old, name) == value):
            continue
        if name != "vacation_rate" or words.leaves(new):
            key = MEAN_TIME_OF.get(name, name)
            text = _shown(name, value)
            unit = f" {words.units(problem.time_unit)}" if key != name and problem.time_unit else ""
            yield f"bring the {label(f'system.{key}').lower()} to {text}{unit}"


def _shown(name: str, value: float) -> str:
    """A field's value, with a rate as its mean time."""
    if name not in MEAN_TIME_OF:
        return cells.plain(value)
    return cells.plain(1 / value) if value else "no end"


def _facts(
    problem: Problem, designs: Sequence[Evaluation], in_full: bool
) -> dict[str, Sequence[str]]:
    evaluator, unit = evaluator_of(problem), problem.time_unit
    times = f", in {words.units(unit)}" if unit else ""
    facts: dict[str, Sequence[str]] = {}
    of_kinds = [name for name in evaluator.searched if "." in name]
    of_kinds = of_kinds if len(of_kinds) <= words.MOST_KINDS else []
    free = (name for name in evaluator.space.free if "." not in name)
    for name in dict.fromkeys(("standbys", *of_kinds, *COUNTS, *free)):
        values = [value_of(at.system, name) or 0 for at in designs]
        if name == "vacation_size":
            values = [V if words.leaves(at) else 0 for V, at in zip(values, designs, strict=True)]
        if (
            name == "repairers"
            and name not in evaluator.space.free
            and all(words.is_ample(at.system) for at in designs)
        ):
            continue
        if any(values) or name.endswith("standbys"):
            heading = label(f"system.{MEAN_TIME_OF.get(name, name)}")
            facts[heading + times if name in MEAN_TIME_OF else heading] = [
                _shown(name, x) for x in values
            ]
    if evaluator.cost_weights:
        sign, periods = words.sign(problem), cells.periods_in_a_year(unit)
        facts[words.money_heading(problem)] = [cells.money(sign * x.cost) for x in designs]
        if in_full and periods and periods != 1:
            heading = words.money_heading(problem, "year")
            facts[heading] = [cells.money(sign * at.cost * periods) for at in designs]
    quantities = [quantities_of(at)[0] for at in designs]
    facts[service.heading(problem)] = [service.availability(problem, x) for x in quantities]
    worst = ", of that kind" * (evaluator.prefixes != [""])
    facts[f"Hours short in a year{worst}"] = [service.hours_short(problem, at) for at in designs]
    for limit in evaluator.limits:
        if not limit.case and not limit.kind and limit.name != "budget":
            heading = words.sentence(judged_on(limit, problem).removeprefix("the "))
            row = [service.measured(limit, x) for x in quantities]
            facts.setdefault(heading + times if limit.name in TIMES else heading, row)
    return facts


def _yearly(value: float, problem: Problem) -> str:
    periods = cells.periods_in_a_year(problem.time_unit)
    return f" ({amount(value * periods, problem)} a year)" if periods and periods != 1 else ""


def _money(problem: Problem, at: Evaluation, today: Evaluation | None) -> Blocks:
    if not evaluator_of(problem).cost_weights:
        return
    text = f"By the model it {words.costs(at.cost, problem, rounded_money)}"
    text += f"{_yearly(abs(at.cost), problem)}."
    if today:
        less, more = ("less", "more") if words.sign(problem) > 0 else ("better", "worse")
        difference = abs(today.cost - at.cost)
        text += f" That is {amount(difference, problem)}{_yearly(difference, problem)} "
        text += f"{less if at.cost <= today.cost else more} than today."
    yield Paragraph(text)
    if (budget := problem.require.budget) and at.cost > budget:
        yield Paragraph(f"That is over the budget of {amount(budget, problem)}.", "warning")
