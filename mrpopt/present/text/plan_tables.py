"""A plan's designs in tables: side by side, in each check, by cost, and along the frontier."""

from collections.abc import Mapping, Sequence

from mrpopt._units import periods_in_a_year
from mrpopt.model.fleet import MEAN_TIME_OF
from mrpopt.model.normal_form import value_of
from mrpopt.planning.plan import LOG_CHECK, WIDE_VARIATION, Outcome, Plan
from mrpopt.present.text import cells, designs, remarks, requirements, service, staffing, words
from mrpopt.present.text.blocks import Blocks, Failing, Paragraph, Table
from mrpopt.present.text.labels import label, worded, worded_block
from mrpopt.present.text.plan_summary import has_checks
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS

CHECKS_HEADING = "If things go worse than the model says"
_ALWAYS_LISTED = ("system.standbys", "system.repairers")
Facts = dict[str, Sequence[str]]  # by heading, a cell for each design


def comparison(plan: Plan) -> Blocks:
    """Show every design of a plan side by side, with a column for each."""
    problem, candidates = plan.problem, plan.candidates.values()
    if not candidates:
        return
    facts = _facts(problem, list(plan.designs.values()), in_full=True)
    if evaluator_of(problem).limits or problem.require.budget:
        verdicts = ["Yes" if x.evaluation.feasible else "No" for x in candidates]
        facts["Meets the requirements"] = verdicts
    if has_checks(plan):
        facts["Checks passed"] = [
            f"{len(x.passed_checks)} of {len(x.outcomes)}" for x in candidates
        ]
    yield Table(["", *plan.candidates], [[name, *row] for name, row in facts.items()])
    yield Paragraph(service.HOURS_SHORT_MEANS, "aside")


def listing(problem: Problem, designs: Sequence[Evaluation], labels: Sequence[str] = ()) -> Table:
    """Show designs a row each: their spares and crew, and whatever else differs among them."""
    every, counts = _facts(problem, designs, in_full=False), map(label, _ALWAYS_LISTED)
    kept = {*counts, *(heading for heading, row in every.items() if len(set(row)) > 1)}
    facts = {heading: row for heading, row in every.items() if heading in kept}
    if labels:
        facts = {"": labels, **facts}
    return Table(list(facts), list(zip(*facts.values(), strict=True)), words=1 if labels else 0)


def components(problem: Problem, columns: Mapping[str, Evaluation]) -> Blocks:
    """Show where the money goes, unless the cost has only one component."""
    yield from (x for x in designs.components(problem, columns, cells.money) if len(x.rows) > 2)


def check_tables(plan: Plan) -> Blocks:
    """Show the availability and the cost of each design in each check."""
    problem, candidates = plan.problem, plan.candidates.values()
    names = dict.fromkeys(name for candidate in candidates for name in candidate.outcomes)
    outcomes = {words.sentence(k): [x.outcomes.get(k) for x in candidates] for k in names}
    if outcomes:
        own = " The model's own stress cases take the place of the built-in checks."
        yield Paragraph(
            "Each row is a check: the same designs in one harder condition. A design passes if it "
            "still meets every requirement there." + (own if problem.stress else "")
        )
        rows = [[k, *(_service_cell(x, problem) for x in row)] for k, row in outcomes.items()]
        yield Table([service.heading(problem), *plan.candidates], rows)
    outcomes.pop(words.sentence(LOG_CHECK), None)
    rows = [[name, *(_cost_cell(x, problem) for x in row)] for name, row in outcomes.items()]
    as_planned = [cells.money(words.sign(problem) * x.evaluation.cost) for x in candidates]
    if any(row[1:] != as_planned for row in rows):
        yield Table([words.money_heading(problem), *plan.candidates], rows)
    if outcomes and not problem.stress and any(x.repair_cv == WIDE_VARIATION for x in plan.checks):
        yield Paragraph(
            "With widely varying repair times the average repair takes as long as before, but most "
            "are quick and a few take many times longer, as in real workshops. Their standard "
            f"deviation is {WIDE_VARIATION:g} times their mean.",
            "aside",
        )
    reasons = {pair for candidate in candidates for pair in candidate.untested.items()}
    for name, reason in sorted(reasons | plan.checks_left_out.items()):
        yield Paragraph(f"There is no figure for {name}: {worded(reason)}.", "aside")
    if outcomes and not plan.fit and not problem.system.conditions:
        yield Paragraph(
            "Every check assumes that failures come at a steady rate. On real fleets they come in "
            "bursts, which need more spares. Only a log of your own failures can show how many.",
            "aside",
        )


def _service_cell(outcome: Outcome | None, problem: Problem) -> str:
    if not outcome:
        return "-"
    share = service.availability(problem, outcome.values)
    if "cost" not in outcome.values and share.value == 1:  # in a log, 100% is not a rounding
        share = cells.stated_percent(1)
    if not outcome.failed:
        return share
    cell = share.followed_by(f", {service.failure(outcome, problem)}")
    return Failing(cell, cell.value, cell.pattern)


def _cost_cell(outcome: Outcome | None, problem: Problem) -> str:
    return cells.money(words.sign(problem) * outcome.values["cost"]) if outcome else "-"


def price_of_nines(plan: Plan) -> Blocks:
    """Show the cheapest design for 90%, 99% and so on."""
    if plan.frontier and len(nines := dict(plan.frontier.nines)) > 1:
        targets = [cells.stated_percent(target) for target in nines]
        table = listing(plan.problem, list(nines.values()), targets)
        what = "The cheapest" if evaluator_of(plan.problem).cost_weights else "The smallest"
        header = ["Target", *table.header[1:]]
        yield table._replace(header=header, title=f"{what} design for each level of availability")


def frontier_notes(plan: Plan) -> Blocks:
    """Say how to read the chart of a plan's frontier."""
    if not (frontier := plan.frontier):
        return
    evaluator = evaluator_of(plan.problem)
    cut_short = remarks.cut_short(frontier.stopped, "the chart has the best of the designs seen")
    yield from map(worded_block, cut_short)
    measure = "at its price" if evaluator.cost_weights else "with that many spares"
    notes = [f"Each point is the most available design {measure}, in the conditions as modelled."]
    if has_checks(plan):
        notes.append("A design on the line may still fail in the harder conditions of the checks.")
    if service.has_several_kinds(plan.problem):
        notes.append("A machine of any kind that is missing counts as a shortage.")
    if any(design.method == "simulation" for design in frontier.designs):
        notes.append("The points come from short simulations.")
    if frontier.held:
        are_rates = set(frontier.held) <= set(evaluator.space.continuous)
        notes.append(f"{'Rates' if are_rates else 'Other choices'} are held at those of the plan.")
    if frontier.is_local:
        notes.append("Only designs near the plan were compared.")
    if frontier.step > 1:
        notes.append(f"One design in {frontier.step} is shown.")
    yield Paragraph(" ".join(notes), "aside")


def _facts(problem: Problem, designs: Sequence[Evaluation], in_full: bool) -> Facts:
    """Return the figures of some designs. `in_full` adds the paid hours and the yearly cost."""
    evaluator, facts = evaluator_of(problem), _decisions(problem, designs)
    if in_full and staffing.has_rota(problem):
        hours = [staffing.paid_hours(design.system) for design in designs]
        facts["Paid hours a week"] = [cells.plain(x) for x in hours]
        facts["Full-time equivalents"] = [cells.plain(x / staffing.FULL_TIME_HOURS) for x in hours]
    if evaluator.cost_weights:
        sign, periods = words.sign(problem), periods_in_a_year(problem.time_unit)
        facts[words.money_heading(problem)] = [cells.money(sign * x.cost) for x in designs]
        if in_full and periods and periods != 1:
            yearly = [cells.money(sign * design.cost * periods) for design in designs]
            facts[words.money_heading(problem, "year")] = yearly
    quantities = [quantities_of(design)[0] for design in designs]
    facts[service.heading(problem)] = [service.availability(problem, x) for x in quantities]
    whose = ", of that kind" if service.has_several_kinds(problem) else ""
    facts[service.HOURS_SHORT + whose] = [service.hours_short(problem, x) for x in designs]
    if problem.goal == "shortage":
        facts["Machines missing, on average"] = list(map(service.shortage, designs))
    for limit in evaluator.limits:
        if not limit.case and not limit.kind and limit.name != "budget":
            heading = words.sentence(requirements.subject(limit, problem).removeprefix("the "))
            unit = service.scale_of(limit, problem).unit
            row = [service.measured(limit, x, problem) for x in quantities]
            facts.setdefault(f"{heading}, in {unit}" if unit else heading, row)
    return facts


def _decisions(problem: Problem, designs: Sequence[Evaluation]) -> Facts:
    """Return the spares, the crew and whatever else is searched. Many kinds get only a total."""
    evaluator, facts = evaluator_of(problem), Facts()
    of_kinds = [key for key in evaluator.searched if "." in key]
    of_whole = [key for key in evaluator.space.free if "." not in key]
    of_kinds = of_kinds if len(of_kinds) <= words.MOST_KINDS else []
    for key in dict.fromkeys(("standbys", *of_kinds, *COUNTS, *of_whole)):
        if key == "repairers" and key in evaluator.space.unused:
            continue
        values = [value_of(design.system, key) or 0 for design in designs]
        if key == "vacation_size":
            values = [size * words.leaves(x) for size, x in zip(values, designs, strict=True)]
        if any(values) or key.endswith("standbys"):
            heading = label(f"system.{MEAN_TIME_OF.get(key, key)}")
            if key in MEAN_TIME_OF and problem.time_unit:
                heading += f", in {words.units(problem.time_unit)}"
            facts[heading] = [cells.field(key, value) for value in values]
    return facts
