"""What to say about one design, and about the outcome of a search."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mrpopt.present import words
from mrpopt.present.blocks import Blocks, Paragraph, Table
from mrpopt.present.words import figure, money, share
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import COUNTS, RATES
from mrpopt.problem.spec import Evaluation

if TYPE_CHECKING:
    import pandas as pd

    from mrpopt.search.result import Result

_STATUS = {
    "optimal": "proved the cheapest in the search space",
    "feasible": "meets the requirements, with no proof that it is the cheapest",
    "infeasible": "proved that no design in the search space meets the requirements",
    "not_found": "stopped without a design that meets the requirements",
}
STOPPED = {
    "time_limit": "The search reached its time limit (--time-limit sets it)",
    "max_evaluations": "The search reached its limit of evaluations",
    "interrupt": "The search was interrupted",
    "repeats": "The search kept repeating designs, and was stopped",
}


def evaluation(problem: Problem, at: Evaluation, measures: Mapping[str, float]) -> Blocks:
    """All that `mrpopt evaluate` says of a design."""
    s, unit = at.system, problem.time_unit
    yield Paragraph(problem.name, "lead")
    yield Paragraph(f"{words.counted(s.machines, 'machine')} needed, with {words.design(s)}.")
    yield Paragraph(f"It costs {money(at.cost)} {words.per(unit)}.")
    yield from requirements(problem, at)
    yield from components(problem, {"Cost": at})
    values = {name: figure(value) for name, value in measures.items()}
    values["availability"] = availability(at)
    rows = [(name, words.meaning(name, unit), value) for name, value in values.items()]
    yield Table(("Measure", "Meaning", "Mean"), rows, words=2)


def result(found: "Result") -> Blocks:
    """All that `mrpopt optimize` says."""
    yield Paragraph(found.problem.name, "lead")
    yield from recommendation(found)
    yield from costs(found)
    yield from runners_up(found)


def recommendation(found: "Result") -> Blocks:
    problem, best = found.problem, found.best
    if best:
        yield Paragraph(f"Keep {words.design(best.system)}.", "lead")
        yield from _rates(problem, best)
        yield Paragraph(
            f"It costs {money(best.cost)} {words.per(problem.time_unit)}.{_saving(found)}"
        )
        yield from requirements(problem, best)
        yield from _edges(found)
    else:
        none = "No design meets" if found.status == "infeasible" else "No design was found to meet"
        yield Paragraph(f"{none} the requirements.", "lead")
        if closest := found.closest:
            cost = f"{money(closest.cost)} {words.per(problem.time_unit)}"
            yield Paragraph(f"The closest has {words.design(closest.system)}, and costs {cost}.")
            yield from _rates(problem, closest)
            yield from requirements(problem, closest)
            yield Paragraph("Widen the ranges under [search], or ease what [require] asks.")
    if not spec_of(problem).cost_weights:
        yield Paragraph("Every cost is 0, so all designs tie: fill in [costs].", "warning")
    yield from _standing(found)


def requirements(problem: Problem, at: Evaluation) -> Blocks:
    require = problem.require
    facts = {
        "availability": f"Availability is {availability(at)}",
        "queue_wait": f"The mean wait for a repairer is {figure(at.measures.queue_wait)}",
        "budget": f"The cost is {money(at.cost)}",
    }
    limits = {"availability": "target", "queue_wait": "queue_wait limit", "budget": "budget"}
    for name, fact in facts.items():
        limit = getattr(require, name)
        if name in at.unmet:
            yield Paragraph(f"{fact}, which fails the {limits[name]} of {limit:.15g}.", "warning")
        elif limit is not None:
            yield Paragraph(f"{fact}, which meets the {limits[name]} of {limit:.15g}.")
        elif name == "availability":
            yield Paragraph(f"{fact}.")


def availability(at: Evaluation) -> str:
    return share(at.measures.availability, at.measures.unavailability)


def costs(found: "Result") -> Blocks:
    """The cost by component, beside today's."""
    if shown := found.best or found.closest:
        columns = {"Recommended" if found.best else "Closest": shown}
        if (today := found.today) and today.system != shown.system:
            columns["Today"] = today
        yield from components(found.problem, columns)


def components(problem: Problem, columns: Mapping[str, Evaluation]) -> Blocks:
    parts = [at.cost_components for at in columns.values()]
    rows = [(words.COSTS[name], *(money(part[name]) for part in parts)) for name in parts[0]]
    if rows:
        total = ("Total", *(money(at.cost) for at in columns.values()))
        yield Table((f"Component, {words.per(problem.time_unit)}", *columns), [*rows, total])


def runners_up(found: "Result") -> Blocks:
    if found.best and found.runners_up:
        seen = "" if found.status == "optimal" else ", of the designs seen"
        designs = [found.best, *found.runners_up]
        yield design_table(found.problem, designs, f"The best and its runners-up{seen}")


def design_table(
    problem: Problem, designs: Sequence[Evaluation], title: str = "", labels: Sequence[str] = ()
) -> Table:
    """Designs side by side. The rates are shown if they are searched."""
    fields = list(dict.fromkeys((*COUNTS, *spec_of(problem).space.free)))
    header = [*(words.name(name) for name in fields), "Cost", "Availability"]
    rows = [
        [*(figure(getattr(at.system, name)) for name in fields), money(at.cost), availability(at)]
        for at in designs
    ]
    if labels:
        return Table(["", *header], [[x, *row] for x, row in zip(labels, rows, strict=True)], title)
    return Table(header, rows, title, words=0)


def shortage_risk(table: "pd.DataFrame", unit: str | None) -> Table:
    header = (f"Time, in {words.units(unit)}", "No shortage yet", "A shortage by then")
    title = f"The chance of a shortage, {words.STARTS[table.attrs['start']]}"
    return Table(header, _chances(table.itertuples(index=False)), title, words=0)


def wait_risk(table: "pd.DataFrame", unit: str | None) -> Table:
    header = (f"Wait, in {words.units(unit)}", "Longer than that", "Within it")
    title = "The chance that a failed machine waits for a repairer"
    return Table(header, _chances(table.itertuples(index=False)), title, words=0)


def _chances(rows: Iterable[Any]) -> list[tuple[str, str, str]]:
    return [(figure(time), share(one, other), share(other, one)) for time, one, other in rows]


def _rates(problem: Problem, at: Evaluation) -> Blocks:
    for name, what in zip(RATES, ("a repair", "a vacation"), strict=True):
        if name in spec_of(problem).space.free and (
            name == "repair_rate" or at.system.vacation_size
        ):
            rate, unit = getattr(at.system, name), problem.time_unit
            lasts = f"{words.time(1 / rate, unit)} on average" if rate else "for ever"
            yield Paragraph(f"{words.NAMES[name]} {figure(rate)}: {what} lasts {lasts}.")


def _saving(found: "Result") -> str:
    today, saving = found.today, found.saving
    if today is None or saving is None:
        return ""
    if today.system == found.system:
        return " That is today's design, so the saving is 0."
    s = today.system
    crew = f"{words.counted(s.standbys, 'spare')}, {words.counted(s.repairers, 'repairer')}"
    against = f"today's design ({crew}, vacation group {s.vacation_size}, cost {money(today.cost)})"
    if today.unmet:
        against += f", which fails on {' and '.join(today.unmet)}"
    elif saving < 0 and found.status == "optimal":
        against += ", which lies outside the search ranges"
    if saving < 0:
        return f" That is {money(-saving)} more than {against}."
    part = f" ({words.percent(saving / today.cost)})" if today.cost > 0 else ""
    return f" That is a saving of {money(saving)}{part} over {against}."


def _edges(found: "Result") -> Blocks:
    for name, end in found.at_bounds.items():
        value = getattr(found.system, name)
        side = "lower" if end == "min" else "upper"
        edge = f"{name} = {figure(value)} is on the edge of its range, at the {side} bound"
        if value == (1 if name == "repairers" else 0) and end == "min":
            yield Paragraph(f"{edge}, and cannot go lower.")
        else:
            yield Paragraph(f"{edge}: a wider range may hold a cheaper design.", "warning")


def _standing(found: "Result") -> Blocks:
    """What is proved, and how."""
    if found.stopped:
        best = ", so this is the best so far" if found.best and found.status != "optimal" else ""
        yield Paragraph(f"{STOPPED[found.stopped]}{best}.", "warning")
    for note in found.notes:
        yield Paragraph(note, "warning")
    bound = ""
    if found.status != "optimal" and found.bound is not None:
        gap = f" (a gap of {words.percent(found.gap)})" if found.best else ""
        bound = f" No feasible design costs less than {money(found.bound)}{gap}."
    work = f"{words.counted(found.evaluations, 'evaluation')} in {figure(found.seconds, 2)} s"
    status = f"Status {found.status}: {_STATUS[found.status]}.{bound}"
    yield Paragraph(f"{status} Strategy {found.strategy}, {work}.", "aside")
