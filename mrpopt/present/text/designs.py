"""What the terminal says about one design, and about the outcome of a search."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mrpopt.model.normal_form import FieldKey, value_of
from mrpopt.present.text import remarks, staffing, week, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.remarks import judged_on
from mrpopt.present.text.stock import empty_shelves
from mrpopt.present.text.words import figure, money, share
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.limits import Constraint, Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS

if TYPE_CHECKING:
    import pandas as pd

    from mrpopt.search.result import Result

_STATUS = {
    "optimal": "proved the {best} in the search space",
    "feasible": "meets the requirements, with no proof that it is the {best}",
    "infeasible": "proved that no design in the search space meets the requirements",
    "not_found": "stopped without a design that meets the requirements",
}
_MOST_KINDS = 30
_KIND_COUNTS = ("machines", "standbys")
# These measures mean nothing for an ample crew.
_CREW_MEASURES = (
    "idle",
    "utilization",
    "all_busy",
    "must_wait",
    "on_vacation",
    "repairers_down",
)
_TIMED_BY = {"repair_rate": "a repair", "vacation_rate": "a vacation"}


def evaluation(
    problem: Problem, design: Evaluation, measures: Mapping[str, Any], notes: Iterable[str]
) -> Blocks:
    """Yield the output of `mrpopt evaluate`."""
    system, unit, intervals = design.system, problem.time_unit, design.measures.intervals
    yield Paragraph(problem.name, "lead")
    needed = f"{words.counted(system.machines, 'machine')} needed" if system.machines else "A pool"
    yield Paragraph(f"{needed}, with {words.staffed(design)}.")
    if evaluator_of(problem).cost_weights:
        yield Paragraph(f"It {_costs(design, problem)}.")
    yield from requirements(problem, design)
    yield from staffing.crew(system)
    yield from staffing.rota(problem, system)
    yield from remarks.doubts(problem)
    yield from (Paragraph(note, "warning") for note in notes)
    yield Paragraph(_method(design), "aside")
    yield from components(problem, {"Cost": design})
    yield from kinds(design)
    yield from week.period_table(design)
    left_out = ("kinds", "periods", *(_CREW_MEASURES if words.repairers(system) is None else ()))
    values = {name: figure(value) for name, value in measures.items() if name not in left_out}
    values["availability"] = availability(design)
    rows = [[name, words.meaning(name, unit), value] for name, value in values.items()]
    if intervals:
        rows = [[*row, _interval(intervals.get(row[0]))] for row in rows]
    yield Table(("Measure", "Meaning", "Mean", "95% interval")[: len(rows[0])], rows, words=2)
    if evaluator_of(problem).model.calendar.operating_hours:
        yield Paragraph("The fleet's shares, rates and shortages are in operating time.", "aside")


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
        row = [name, *(figure(value_of(design.system, f"{name}.{x}")) for x in _KIND_COUNTS)]
        row += [figure(measures.failed, 4), share(measures.fill_rate)]
        row.append(share(measures.availability, measures.unavailability))
        rows.append([*row, _interval(x["availability"])] if (x := measures.intervals) else row)
    header = ("Kind", "Machines", "Spares", "Down", "Fill rate", "Availability", "95% interval")
    yield Table(header[: len(rows[0])], rows, title)


def over_time(table: "pd.DataFrame", own: Iterable[str]) -> Table:
    """Show the main columns of a table of `transient`, and a chain's `own` measures."""
    names = ["time", "availability", "failed", "queued", "busy", *own]
    names += ["cost"] if table["cost"].any() else []
    rows = [[figure(x) for x in row] for row in table[names].to_numpy(float).tolist()]
    what = "accumulated up to" if table.attrs["cumulative"] else "at"
    return Table(list(map(words.name, names)), rows, f"The measures {what} each time", words=0)


def result(found: "Result") -> Blocks:
    """Yield the output of `mrpopt optimize`."""
    yield Paragraph(found.problem.name, "lead")
    yield from recommendation(found)
    if best_or_closest := found.best or found.closest:
        columns = {"This design" if found.best else "Closest": best_or_closest}
        if (today := found.today) and today.system != best_or_closest.system:
            columns["Today"] = today
        yield from components(found.problem, columns)
        yield from kinds(best_or_closest)
        yield from week.shift_table(best_or_closest.system, today.system if today else None)
        yield from week.period_table(best_or_closest)
    if found.best and found.runners_up:
        qualifier = "" if found.status == "optimal" else ", of the designs seen"
        designs = [found.best, *found.runners_up]
        yield design_table(found.problem, designs, f"The best and its runners-up{qualifier}")


def recommendation(found: "Result") -> Blocks:
    problem, priced = found.problem, evaluator_of(found.problem).cost_weights
    if best := found.best:
        yield Paragraph(f"Keep {words.staffed(best, problem)}.", "lead")
        is_cut_short = found.status != "optimal"
        yield from remarks.cut_short(found.stopped, "this is the best so far" * is_cut_short)
        yield from _other_decisions(problem, best)
        if priced:
            yield Paragraph(f"It {_costs(best, problem)}.{_saving(found)}")
        yield from requirements(problem, best)
        yield from empty_shelves(problem, best)
        yield from _safety(found, best)
    else:
        yield remarks.no_design(found)
        yield from remarks.cut_short(found.stopped)
        if closest := found.closest:
            cost = f", and {_costs(closest, problem)}" if priced else ""
            yield Paragraph(f"The closest has {words.staffed(closest, problem)}{cost}.")
            yield from _other_decisions(problem, closest)
            yield from requirements(problem, closest)
    if best_or_closest := found.best or found.closest:
        today = found.today.system if found.today else None
        yield from staffing.crew(best_or_closest.system, today)
        yield from staffing.rota(problem, best_or_closest.system, today)
    yield from remarks.remarks(found)
    yield _standing(found)


def requirements(problem: Problem, design: Evaluation) -> Blocks:
    interval = _interval_in_brackets((design.measures.intervals or {}).get("availability"))
    if not design.measures.kinds and not problem.require.availability:
        yield Paragraph(f"Availability is {availability(design)}{interval}.")
    elif design.measures.kinds and problem.goal == "availability":
        yield Paragraph(f"Availability, with no kind short, is {availability(design)}{interval}.")
    if problem.goal == "shortage":
        interval = _interval_in_brackets((design.measures.intervals or {}).get("shortage"))
        yield Paragraph(f"On average {figure(design.objective)} machines are missing{interval}.")
    for limit, values in remarks.limits_to_state(design):
        met, kind = limit.met(values), "target" if limit.at_least else "limit"
        if isinstance(limit, Constraint):
            fact = f"{words.sentence(judged_on(limit, problem))} {'holds' if met else 'fails'}."
            yield Paragraph(fact, "plain" if met else "warning")
        else:
            yield _verdict(_fact(problem, limit, values), met, kind, words.target(limit))
    yield from remarks.other_kinds(design)
    if budget := problem.require.budget:
        yield _verdict(f"The cost is {money(design.cost)}", design.cost <= budget, "budget", budget)


def availability(design: Evaluation) -> str:
    return share(design.measures.availability, design.measures.unavailability)


def components(problem: Problem, columns: Mapping[str, Evaluation]) -> Blocks:
    parts = [design.cost_components for design in columns.values()]
    rows = [(words.component(name), *(money(part[name]) for part in parts)) for name in parts[0]]
    if rows:
        total = ("Total", *(money(design.cost) for design in columns.values()))
        yield Table((f"Component, {words.money_per(problem)}", *columns), [*rows, total])


def design_table(problem: Problem, designs: Sequence[Evaluation], title: str) -> Table:
    """Show designs a row each, with their counts and whatever else is searched."""
    evaluator = evaluator_of(problem)
    fields = dict.fromkeys((*COUNTS, *evaluator.space.free[: 2 * words.MOST_KINDS]))
    if "repairers" in evaluator.space.unused:
        del fields["repairers"], fields["vacation_size"]
    elif designs[0].measures.kinds and not any(design.system.vacation_size for design in designs):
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


def shortage_risk(table: "pd.DataFrame", unit: str | None) -> Table:
    header = (f"Time, in {words.units(unit)}", "No shortage yet", "A shortage by then")
    title = f"The chance of a shortage, {words.start(table.attrs['start'], 'condition' in table)}"
    return Table(header, _chances(table.itertuples(index=False)), title, words=0)


def wait_risk(table: "pd.DataFrame", unit: str | None) -> Table:
    header = (f"Wait, in {words.units(unit)}", "Longer than that", "Within it")
    title = "The chance that a failed machine waits for a repairer"
    return Table(header, _chances(table.itertuples(index=False)), title, words=0)


def _chances(rows: Iterable[Any]) -> list[tuple[str, str, str]]:
    return [(figure(time), share(one, other), share(other, one)) for time, one, other, *_ in rows]


def _fact(problem: Problem, limit: Limit, values: Quantities) -> str:
    what = judged_on(dataclasses.replace(limit, case=0), problem)
    what = f'In the case "{limit.case_name}", {what}' if limit.case else words.sentence(what)
    value = figure(limit.value(values))
    if limit.name == "availability":
        value = share(limit.value(values), values[limit.key("unavailability")])
    return f"{what} is {value}{_interval_in_brackets(limit.interval(values))}"


def _verdict(fact: str, met: bool, kind: str, target: float) -> Paragraph:
    text = f"{fact}, which {'meets' if met else 'fails'} the {kind} of {target:.15g}."
    return Paragraph(text, "plain" if met else "warning")


def _other_decisions(problem: Problem, design: Evaluation) -> Blocks:
    for name in evaluator_of(problem).space.free:
        value = value_of(design.system, name)
        is_unused = name == "vacation_rate" and not words.leaves(design)
        if is_unused or FieldKey.parse(name).name in (*COUNTS, "machines"):
            continue
        if name in _TIMED_BY:
            lasts = (
                f"{words.time(1 / value, problem.time_unit)} on average" if value else "for ever"
            )
            yield Paragraph(f"{words.name(name)} {figure(value)}: {_TIMED_BY[name]} lasts {lasts}.")
        else:
            yield Paragraph(f"Set {name} to {figure(value)}.")


def _saving(found: "Result") -> str:
    today, saving, problem = found.today, found.saving, found.problem
    if today is None or saving is None:
        return ""
    if today.system == found.system:
        return " That is today's design, so the saving is 0."
    system = today.system
    facts = [words.counted(system.standbys, "spare")]
    if crew := words.repairers(system):
        facts.append(words.counted(crew, "repairer"))
    if "machines" in problem.search:
        facts.insert(0, words.counted(system.machines, "machine"))
    if system.vacation_rate is not None:
        facts.append(f"vacation group {system.vacation_size}")
    facts.append(f"cost {money(today.cost)}" if today.cost >= 0 else f"profit {money(-today.cost)}")
    against = f"today's design ({', '.join(facts)})"
    if today.unmet:
        against += f", which fails on {remarks.unmet_requirements(problem, today)}"
    elif problem.goal != "cost":
        against += f", whose {_attainment(problem, today)}"
    elif saving < 0 and found.status == "optimal":
        against += ", which lies outside the search ranges"
    if words.sign(problem) < 0:
        return (
            f" That is {money(abs(saving))} {'worse' if saving < 0 else 'better'} than {against}."
        )
    if saving < 0:
        return f" That is {money(-saving)} more than {against}."
    part = f" ({words.percent(saving / today.cost)})" if saving <= today.cost > 0 else ""
    return f" That is a saving of {money(saving)}{part} over {against}."


def _safety(found: "Result", best: Evaluation) -> Blocks:
    """Say which stress case binds and what the safety costs, or that there is no safety."""
    problem, without = found.problem, found.without_stress
    if not problem.stress and any(x.name != "budget" for x in evaluator_of(problem).limits):
        yield Paragraph(
            "This design has no safety margin; `mrpopt report` recommends one that has."
        )
    if without is None or found.stopped:  # A search that was cut short would overstate the cost.
        return
    if found.binding is None:
        yield Paragraph("No stress case binds: without them, the best design is no better.")
        return
    text = f'The stress case that binds is "{found.binding}". '
    text += f"Without stress cases the answer is {words.staffed(without, problem)}"
    if problem.goal != "cost":
        text += f". Its {_attainment(problem, without)}"
    elif evaluator_of(problem).cost_weights:
        text += f". The safety costs {money(best.cost - without.cost)} {words.money_per(problem)}"
    yield Paragraph(f"{text}.")


def _attainment(problem: Problem, design: Evaluation) -> str:
    """Say what a design attains of a goal other than cost, as in "availability is 0.99"."""
    value = figure(design.objective) if problem.goal == "shortage" else availability(design)
    return f"{problem.goal} is {value}"


def _standing(found: "Result") -> Paragraph:
    """Say what is proved, and by which method."""
    bound = ""
    if found.status != "optimal" and found.bound is not None:
        gap = f" (a gap of {words.percent(found.gap)})" if found.best else ""
        if found.problem.goal != "cost":
            what = "a shortage" if found.problem.goal == "shortage" else "an unavailability"
            bound = f" No feasible design has {what} below {figure(found.bound)}{gap}."
        elif evaluator_of(found.problem).cost_weights:
            bound = f" No feasible design costs less than {money(found.bound)}{gap}."
    work = f"{words.counted(found.evaluations, 'evaluation')} in {figure(found.seconds, 2)} s"
    meaning = _STATUS[found.status].format(best=remarks.best_means(found.problem))
    status = f"Status {found.status}: {meaning}.{bound}"
    method = (
        f" {_method(best_or_closest)}" if (best_or_closest := found.best or found.closest) else ""
    )
    return Paragraph(f"{status}{method} Strategy {found.strategy}, {work}.", "aside")


def _method(design: Evaluation) -> str:
    if design.method == "exact":
        return "The figures are exact."
    text = (
        "The figures are simulated: a requirement is met only if its whole 95% interval meets it."
    )
    return text + (
        "" if design.measures.settled else " The queue varies slowly, so the intervals are rough."
    )


def _costs(design: Evaluation, problem: Problem) -> str:
    low, high = design.cost_interval or (0, 0)
    return words.costs(design.cost, problem, money) + _interval_in_brackets(
        (low, high) if low < high else None
    )


def _interval(interval: tuple[float, float] | None) -> str:
    return " to ".join(figure(end, 5) for end in interval) if interval else ""


def _interval_in_brackets(interval: tuple[float, float] | None) -> str:
    return f" (95% interval {_interval(interval)})" if interval else ""
