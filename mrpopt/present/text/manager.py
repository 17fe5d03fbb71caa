"""A plan in a manager's words, for the report, the workbook and the what-if page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from mrpopt.model.fleet import MEAN_TIME_OF, System, crew_size
from mrpopt.present.text import cells, studies, words
from mrpopt.present.text.blocks import Blocks, Number, Paragraph, Table
from mrpopt.present.text.labels import label
from mrpopt.present.text.remarks import best_means, judged_on, remarks, shortcomings
from mrpopt.problem.evaluation import Evaluation, judged
from mrpopt.problem.limits import Limit
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.requirements import TIMES
from mrpopt.problem.space import COUNTS
from mrpopt.search.result import Result

if TYPE_CHECKING:
    import pandas as pd


def headline(found: Result) -> Blocks:
    """What to change, what that costs and gives, and what to beware of."""
    yield from steps(found)
    yield from outcome(found)
    yield from caveats(found)


def steps(found: Result) -> Blocks:
    """What to change, and the design that this leads to."""
    problem, today = found.problem, found.today
    if not (best := found.best):
        none = "No design meets" if found.status == "infeasible" else "No design was found to meet"
        yield Paragraph(f"{none} the requirements.", "lead")
        if closest := found.closest:
            yield Paragraph(f"The closest has {words.staffed(closest, problem)}.")
    elif not today:
        parts = [words.keep(best, problem), *_settings(problem, None, best)]
        yield Paragraph(f"{words.listed(parts, ', and ')}.", "lead")
    elif to_do := list(changes(problem, today, best)):
        yield Paragraph(f"{words.sentence(words.listed(to_do, ', and '))}.", "lead")
        yield Paragraph(f"That makes {words.staffed(best, problem)}.")
    else:
        yield Paragraph("Change nothing.", "lead")
        yield Paragraph(f"{words.keep(best, problem)}.")


def outcome(found: Result) -> Blocks:
    """What the design costs and gives, by the model."""
    problem, today = found.problem, found.today
    if not (shown := found.best or found.closest):
        return
    changed = found.best and today and any(changes(problem, today, shown))
    yield from _money(problem, shown, today if changed else None)
    yield from _service(problem, shown)
    if found.best and today and today.unmet:
        failed = words.listed(shortcomings(problem, today))
        yield Paragraph(f"Today's design, at {availability(today)}, falls short on {failed}.")


def caveats(found: Result) -> Blocks:
    problem = found.problem
    if found.best and (without := found.without_stress) and found.binding:
        price = extra(problem, found.best, without)
        text = f'The plan is sized for the case "{found.binding}". Without that safety, '
        text += f"it would take {words.staffed(without, problem)}."
        yield Paragraph(f"{text} The safety costs {price}." if price else text)
    yield from remarks(found, lambda name: label(f"system.{name}"))
    if found.best:
        proof = "proved to be" if found.status == "optimal" else "not proved to be"
        yield Paragraph(
            f"The plan is {proof} the {best_means(problem)} within the ranges.", "aside"
        )


def changes(problem: Problem, old: Evaluation, new: Evaluation) -> Iterator[str]:
    """The steps from one design to another."""
    a, b = old.system, new.system
    if a.machines != b.machines:
        yield f"go from {words.counted(a.machines, 'running machine')} to {b.machines:,}"
    if more := b.standbys - a.standbys:
        yield f"{'buy' if more > 0 else 'give up'} {words.counted(abs(more), 'spare')}"
    if crew_size(a) != crew_size(b):
        yield f"go from {words.counted(crew_size(a), 'repairer')} to {crew_size(b):,}"
    if words.leaves(new) and a.vacation_size != b.vacation_size:
        group = words.counted(b.vacation_size, "repairer")
        yield f"release {group} for other work when it is quiet"
    elif words.leaves(old) and not words.leaves(new):
        yield "stop releasing repairers for other work"
    yield from _settings(problem, a, new)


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
        rows = [[words.COSTS[name], *(cells.money(x[name]) for x in parts)] for name in names]
        rows.append(["Total", *(cells.money(at.cost) for at in designs.values())])
        yield Table([f"Cost, {words.money_per(problem)}", *designs], rows)


def amount(value: float, problem: Problem) -> str:
    """Money within a sentence."""
    return words.with_currency(rounded_money(value), problem.currency)


def rounded_money(value: float) -> str:
    return cells.money(value).removesuffix(".00")


def extra(problem: Problem, dearer: Evaluation, cheaper: Evaluation) -> str | None:
    """How much more one design costs than another, or None if nothing has a price."""
    if not spec_of(problem).cost_weights:
        return None
    more = dearer.cost - cheaper.cost
    return f"{amount(more, problem)} {words.per(problem.time_unit)}{_yearly(more, problem)}"


def availability(at: Evaluation) -> Number:
    target = next((x.target for x, _ in judged(at) if x.name == "availability"), None)
    return cells.percent(at.measures.availability, target)


def relevant(table: "pd.DataFrame", found: Result) -> "pd.DataFrame":
    """The part of a frontier around the target, the choice and today's design."""
    designs = [at for at in (found.best or found.closest, found.today) if at]
    marks = [at.measures.unavailability for at in designs]
    if target := found.problem.require.availability:
        marks.append(1 - target)
    if not marks:
        return table
    lowest, highest = max(min(marks) / 30, 1e-9), max(20 * max(marks), 1e-6)
    short, dearest = table["unavailability"], max((at.cost for at in designs), default=0)
    cheaper = (table["cost"] < dearest) & (short > 1e-9)  # so that the curve reaches under today's
    part = table[(short <= highest) & ((short >= lowest) | cheaper)]
    return part if len(part) > 2 else table[table["unavailability"] > 0].head(12)


def frontier_notes(table: "pd.DataFrame", problem: Problem) -> Blocks:
    """How to read a frontier that was traced around a plan."""
    yield from studies.unfinished(table)
    measure = "at its price" if spec_of(problem).cost_weights else "with that many spares"
    notes = [f"Each point is the most available design {measure}."]
    if problem.stress:
        notes.append("The points leave out the safety for the stress cases.")
    if spec_of(problem).space.continuous:
        notes.append("Rates are held at those of the plan.")
    if table.attrs["near"]:
        notes.append("Only designs near the plan were compared.")
    yield Paragraph(" ".join(notes), "aside")


def _settings(problem: Problem, old: System | None, new: Evaluation) -> Iterator[str]:
    """The decisions that are not head counts."""
    for name in spec_of(problem).space.free:
        value = getattr(new.system, name)
        if name in (*COUNTS, "machines") or (old and getattr(old, name) == value):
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
    spec, unit = spec_of(problem), problem.time_unit
    times = f", in {words.units(unit)}" if unit else ""
    facts: dict[str, Sequence[str]] = {}
    for name in dict.fromkeys((*COUNTS, *spec.space.free)):
        values = [getattr(at.system, name) or 0 for at in designs]
        if name == "vacation_size":
            values = [V if words.leaves(at) else 0 for V, at in zip(values, designs, strict=True)]
        if (
            name == "repairers"
            and name not in spec.space.free
            and all(words.is_ample(at.system) for at in designs)
        ):
            continue
        if any(values) or name == "standbys":
            heading = label(f"system.{MEAN_TIME_OF.get(name, name)}")
            facts[heading + times if name in MEAN_TIME_OF else heading] = [
                _shown(name, x) for x in values
            ]
    if spec.cost_weights:
        sign, periods = words.sign(problem), cells.periods_in_a_year(unit)
        facts[words.money_heading(problem)] = [cells.money(sign * x.cost) for x in designs]
        if in_full and periods and periods != 1:
            heading = words.money_heading(problem, "year")
            facts[heading] = [cells.money(sign * at.cost * periods) for at in designs]
    facts["Availability"] = [availability(at) for at in designs]
    facts["Hours short in a year"] = [cells.hours_short(x.measures.unavailability) for x in designs]
    for place, limit in enumerate(spec.limits):
        if not limit.case and limit.name not in ("availability", "budget"):
            heading = words.sentence(words.requirement(limit.name, problem).removeprefix("the "))
            row = [_measured(limit, judged(at)[place][1][limit.name]) for at in designs]
            facts[heading + times if limit.name in TIMES else heading] = row
    return facts


def _measured(limit: Limit, value: float) -> Number:
    if limit.name in words.SHARES:
        return cells.percent(value, limit.target if limit.at_least else None)
    return cells.plain(value)


def _yearly(value: float, problem: Problem) -> str:
    periods = cells.periods_in_a_year(problem.time_unit)
    return f" ({amount(value * periods, problem)} a year)" if periods and periods != 1 else ""


def _money(problem: Problem, at: Evaluation, today: Evaluation | None) -> Blocks:
    if not spec_of(problem).cost_weights:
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


def _service(problem: Problem, at: Evaluation) -> Blocks:
    hours = cells.hours_short(at.measures.unavailability)
    text = (
        f"Every needed machine runs {availability(at)} of the time ({hours} hours short in a year)"
    )
    if not problem.require.availability:
        yield Paragraph(f"{text}.")
    for limit, values in judged(at):
        met = limit.met(values)
        if limit.name == "budget" or (limit.case and met):
            continue
        unit = (
            f" {words.units(problem.time_unit)}"
            if limit.name in TIMES and problem.time_unit
            else ""
        )
        fact = f"{judged_on(limit, problem)} is {_measured(limit, values[limit.name])}{unit}"
        form = cells.stated_percent if limit.name in words.SHARES else cells.plain
        against = f"{'target' if limit.at_least else 'limit'} of {form(limit.target)}{unit}"
        fact = text if limit.label == "availability" else words.sentence(fact)
        verdict = f"{fact}, which {'meets' if met else 'misses'} the {against}."
        yield Paragraph(verdict, "plain" if met else "warning")
