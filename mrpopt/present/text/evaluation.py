"""The output of `mrpopt evaluate`: one design's measures, in the long run and over time."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from mrpopt.present.text import designs, remarks, staffing, week, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.words import figure, share
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluator_of

if TYPE_CHECKING:
    import pandas as pd

# These measures mean nothing for an ample crew.
_CREW_MEASURES = ("idle", "utilization", "all_busy", "must_wait", "on_vacation", "repairers_down")


def account(
    problem: Problem, design: Evaluation, measures: Mapping[str, Any], notes: Iterable[str]
) -> Blocks:
    """Yield the verdict on a design, its cost and all its long-run measures."""
    system, unit, intervals = design.system, problem.time_unit, design.measures.intervals
    yield Paragraph(problem.name, "lead")
    needed = f"{words.counted(system.machines, 'machine')} needed" if system.machines else "A pool"
    yield Paragraph(f"{needed}, with {words.staffed(design)}.")
    if evaluator_of(problem).cost_weights:
        yield Paragraph(f"It {designs.cost(design, problem)}.")
    yield from designs.service(problem, design)
    yield from staffing.crew(system)
    yield from staffing.rota(problem, system)
    yield from remarks.doubts(problem)
    yield from (Paragraph(note, "warning") for note in notes)
    yield Paragraph(designs.method(design), "aside")
    yield from designs.components(problem, {"Cost": design})
    yield from designs.kinds(design)
    yield from week.period_table(design)
    left_out = ("kinds", "periods", *(_CREW_MEASURES if words.repairers(system) is None else ()))
    values = {name: figure(value) for name, value in measures.items() if name not in left_out}
    values["availability"] = designs.availability(design)
    rows = [[name, words.meaning(name, unit), value] for name, value in values.items()]
    if intervals:
        rows = [[*row, designs.interval(intervals.get(row[0]))] for row in rows]
    yield Table(("Measure", "Meaning", "Mean", "95% interval")[: len(rows[0])], rows, words=2)
    if evaluator_of(problem).model.calendar.operating_hours:
        yield Paragraph("The fleet's shares, rates and shortages are in operating time.", "aside")


def over_time(table: "pd.DataFrame", own: Iterable[str]) -> Table:
    """Show the main columns of a table of `transient`, and a chain's `own` measures."""
    names = ["time", "availability", "failed", "queued", "busy", *own]
    names += ["cost"] if table["cost"].any() else []
    rows = [[figure(x) for x in row] for row in table[names].to_numpy(float).tolist()]
    what = "accumulated up to" if table.attrs["cumulative"] else "at"
    return Table(list(map(words.name, names)), rows, f"The measures {what} each time", words=0)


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
