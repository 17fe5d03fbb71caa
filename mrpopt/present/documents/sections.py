"""The sections of the report. Each answers a question that a manager would ask of the plan."""

import math
from collections.abc import Iterator, Sequence

from mrpopt._units import periods_in_a_year
from mrpopt.model.normal_form import model_of
from mrpopt.planning.plan import Plan
from mrpopt.present.charts.plan_charts import frontier_plot, risk_plot
from mrpopt.present.charts.week_chart import week_plot
from mrpopt.present.text import cells, inputs, plan_tables, stock, week, words
from mrpopt.present.text.blocks import Block, Blocks, Paragraph, Plot
from mrpopt.present.text.labels import worded
from mrpopt.present.text.plan_summary import extra_cost, summary
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import evaluator_of

Content = Iterator[Block | Plot]
Sections = dict[str, list[Block | Plot]]

_SAME_COST = 1e-7  # a relative difference in cost that is too small to mention


def sections(plan: Plan, saving: Sequence[Paragraph] | None = None) -> Sections:
    """Return each section's blocks by its heading. A section with nothing to say is left out."""
    problem, design = plan.problem, plan.design if plan.has_answer else None
    is_priced = bool(evaluator_of(problem).cost_weights)
    contents = {
        "Recommendation": [*summary(plan, saving), *plan_tables.comparison(plan)],
        stock.HEADING: stock.stock_table(plan),
        week.HEADING: week_section(plan),
        plan_tables.CHECKS_HEADING: plan_tables.check_tables(plan),
        "Where the money goes": plan_tables.components(problem, plan.designs),
        words.frontier_title(is_priced): _frontier(plan),
        "Other ways to do it": _alternatives(plan, design) if design else (),
        "Does other work pay?": _other_work(plan),
        "Risk over time": _risk(plan, design) if design else (),
        "Against the log": _against_the_log(plan),
        "What was assumed": inputs.assumed(problem),
    }
    filled: Sections = {heading: list(blocks) for heading, blocks in contents.items()}
    return {heading: blocks for heading, blocks in filled.items() if blocks}


def _omission(plan: Plan, part: str) -> Blocks:
    if part in plan.omitted:
        yield Paragraph(f"Left out: {worded(plan.omitted[part])}.", "aside")


def week_section(plan: Plan) -> Content:
    """Show who works when, the service in each period, and the typical week of the design."""
    if plan.design:
        yield from week.shift_table(plan.design.system, plan.today.system if plan.today else None)
        yield from week.period_table(plan.design)
    yield from _omission(plan, "week")
    if plan.week:
        yield week_plot(plan.week)
        yield from week.worst_hour(plan.week)


def _frontier(plan: Plan) -> Content:
    yield from _omission(plan, "frontier")
    if plan.frontier and len(plan.frontier.designs) > 1:
        yield frontier_plot(plan, plan.frontier.designs)
        yield from plan_tables.price_of_nines(plan)
    if plan.frontier and (len(plan.frontier.designs) > 1 or plan.frontier.stopped):
        yield from plan_tables.frontier_notes(plan)


def _alternatives(plan: Plan, design: Evaluation) -> Blocks:
    if others := plan.alternatives:
        yield Paragraph(
            "These designs meet the requirements too, and each needs less of something than those "
            "above it. They may not have been put through every check."
        )
        ranks = [plan.chosen or "", *(f"No.\xa0{rank + 2}" for rank in range(len(others)))]
        yield plan_tables.listing(plan.problem, [design, *others], ranks)


def _other_work(plan: Plan) -> Blocks:
    yield from _omission(plan, "other_work")
    if not plan.other_work:
        return
    with_work, without, proved = plan.other_work
    if not with_work or not without:
        missing = "without" if with_work else "with"
        yield Paragraph(f"No design {missing} other work was found to meet the requirements.")
        return
    cheaper, dearer = sorted((with_work, without), key=lambda design: design.cost)
    if dearer.cost - cheaper.cost <= _SAME_COST * abs(cheaper.cost):
        yield Paragraph("It makes no difference: the best designs cost the same.", "lead")
        return
    answer, which = ("Yes", "with") if cheaper is with_work else ("No", "without")
    saving = extra_cost(plan.problem, dearer, cheaper)
    yield Paragraph(f"{answer}: the best design {which} other work saves {saving}.", "lead")
    if cheaper is not plan.design:
        yield Paragraph("It beats the design above, whose search did not include it.", "warning")
    yield plan_tables.listing(plan.problem, [with_work, without], ["With other work", "Without"])
    if not proved:
        yield Paragraph("These are the best designs found, with no proof.", "aside")


def _risk(plan: Plan, design: Evaluation) -> Content:
    system, measures, unit = design.system, design.measures, plan.problem.time_unit
    model = model_of(system)
    if (rate := measures.shortage_rate * model.calendar.open_shares[0]) > 0:
        years_apart = 1 / rate / (periods_in_a_year(unit) or math.inf)
        is_rare = years_apart > 1000
        interval = cells.duration(1 / rate, unit)
        how_often = "less than once in 1,000 years" if is_rare else f"every {interval}"
        lasts = cells.duration(measures.shortage_duration, unit)
        if model.calendar.operating_hours:  # A reader would take "a day" for a working day.
            hours = measures.shortage_duration * model.calendar.hours_per_unit
            lasts = f"{words.figure(hours, 3)} hours of operation"
        yield Paragraph(f"In the long run a shortage begins {how_often}, and lasts {lasts}.")
        if design.method == "simulation" and years_apart and not is_rare:
            yearly = words.figure(1 / years_apart, 2)
            yield Paragraph(f"That makes about {yearly} shortages a year, by simulation.")
    if plan.must_wait > 1e-4:
        yield Paragraph(
            f"{words.percent(plan.must_wait)} of failures have to wait for a repairer, for "
            f"{cells.duration(measures.queue_wait / plan.must_wait, unit)} on average."
        )
    yield from _omission(plan, "risk")
    if risk := plan.risk:
        horizons = [words.time(time, unit) for time, _ in risk.horizons]
        horizons = ["a month", "a year"] if periods_in_a_year(unit) else horizons
        chances = [
            f"{cells.percent(chance)} within {horizon}"
            for horizon, (_, chance) in zip(horizons, risk.horizons, strict=True)
        ]
        start = words.start(risk.start, bool(system.conditions))
        yield Paragraph(f"The chance of a shortage is {words.listed(chances)}, {start}.")
        if max(chance for _, chance in risk.horizons) > 0.01:
            yield risk_plot(risk.curve, unit)


def _against_the_log(plan: Plan) -> Content:
    if plan.fit:
        from mrpopt.present.documents.log_section import log_section  # It loads SciPy.

        yield from log_section(plan, plan.fit)
