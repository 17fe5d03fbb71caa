"""A plan's recommendation in a manager's sentences, with which the report and the page open."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from mrpopt._units import periods_in_a_year
from mrpopt.model.fleet import MEAN_TIME_OF, System
from mrpopt.model.normal_form import FieldKey, model_of, value_of
from mrpopt.planning.plan import BEST_IN_RANGES, RECOMMENDED, TODAY, Candidate, Plan
from mrpopt.present.text import cells, remarks, requirements, service, staffing, stock, words
from mrpopt.present.text.blocks import Block, Blocks, Paragraph
from mrpopt.present.text.labels import label, worded_block
from mrpopt.problem.evaluation import Evaluation, limits_failed, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS


def summary(plan: Plan, saving: Sequence[Paragraph] | None = None) -> list[Block]:
    """Return the recommendation with all its warnings, worded for the report and the page.

    `saving` takes the place of the comparison of the cost with today's, if it is given.
    """
    return list(map(worded_block, terminal_summary(plan, saving)))


def terminal_summary(plan: Plan, saving: Sequence[Paragraph] | None = None) -> list[Block]:
    """Return the same as `summary`, but with remedies that name flags and keys."""
    blocks = [*_headline(plan), *_outcome(plan, saving), *_verdict(plan)]
    if plan.log_comparison:
        from mrpopt.present.text import logs  # It loads SciPy, which is slow.

        blocks += logs.disagreement(plan.log_comparison)
    blocks += _caveats(plan)
    return [block for place, block in enumerate(blocks) if block not in blocks[:place]]


def has_checks(plan: Plan) -> bool:
    """Return whether the designs were put through checks in which a requirement could fail."""
    has_limits = requirements.has_service_limits(plan.problem)
    return has_limits and any(candidate.outcomes for candidate in plan.candidates.values())


def _headline(plan: Plan) -> Blocks:
    """Say what to change, why today's design must change, and whether the search was complete."""
    problem, today, design = plan.problem, plan.today, plan.design
    if not design or not plan.has_answer:
        yield remarks.no_design(plan.found)
        yield from remarks.cut_short(plan.stopped)
        if design:
            yield Paragraph(f"The closest has {words.staffed(design, problem)}.")
        return
    counts = words.staffed(design, problem)
    if not today:
        steps, result = [f"plan for {counts}", *_new_settings(problem, None, design)], ""
    elif steps := list(_changes(plan, today, design)):
        result = f"That makes {counts}."
    else:
        steps, result = ["change nothing"], f"Keep {counts}."
    yield Paragraph(f"{words.sentence(words.listed(steps, ', and '))}.", "lead")
    if plan.provisional:
        yield Paragraph(
            "This is provisional. The design has not yet been checked against harder conditions, "
            "and the recommendation may need more spares or repairers.",
            "warning",
        )
    yield from remarks.cut_short(plan.stopped, "this is the best of the designs seen")
    if result:
        yield Paragraph(result)
    if today and today.system != design.system:
        yield from _why_today_changes(problem, plan.candidates[TODAY])
    if plan.target_dropped:
        text = "The budget does not reach the target, so this is the most availability it buys."
        yield Paragraph(text, "warning")


def _why_today_changes(problem: Problem, today: Candidate) -> Blocks:
    if today.evaluation.unmet:
        design = today.evaluation
        unmet = requirements.unmet(problem, design)
        text = f"Today's design does not meet the requirement on {unmet}"
        if {limit.name for limit in limits_failed(design)} == {"availability"}:
            text += f": it gives {service.availability(problem, quantities_of(design)[0])}"
        yield Paragraph(f"{text}.")
    elif today.failed_checks:
        yield Paragraph(
            f"Today's design meets the requirements as modelled, but {_fails(today, problem)}."
        )


def _fails(candidate: Candidate, problem: Problem) -> str:
    """Name the checks that a design fails, and then those whose simulation is inconclusive."""
    failed, unconfirmed = list[str](), list[str]()
    for name in candidate.failed_checks:
        is_unconfirmed = service.is_unconfirmed(candidate.outcomes[name])
        (unconfirmed if is_unconfirmed else failed).append(words.check_name(name, problem))
    clauses = {"it fails with": failed, "it is too close to call with": unconfirmed}
    return ", and ".join(
        f"{verb} {words.listed(names)}" for verb, names in clauses.items() if names
    )


def _changes(plan: Plan, today: Evaluation, design: Evaluation) -> Iterator[str]:
    """Yield the steps from today's design to the plan's."""
    old, new, stocks = today.system, design.system, stock.stock_of(plan)
    if old.machines != new.machines:
        yield f"go from {words.counted(old.machines, 'running machine')} to {new.machines:,}"
    if bought := {x.kind: x.to_buy for x in stocks if x.to_buy}:
        prices = [x.purchase_cost for x in stocks if x.to_buy]
        paid = amount(sum(filter(None, prices)), plan.problem)
        yield f"buy {_counted_spares(bought)}" + ("" if None in prices else f" for {paid}")
    if given_up := {x.kind: x.to_give_up for x in stocks if x.to_give_up}:
        yield f"give up {_counted_spares(given_up)}"
    for key in model_of(new).crew_keys:
        before, after, shift = value_of(old, key), value_of(new, key), FieldKey.parse(key).part
        if before != after:
            where = f"on {shift}" if shift else "on duty"
            yield f"go from {words.counted(before, 'repairer')} to {after:,} {where}"
    if words.leaves(design) and old.vacation_size != new.vacation_size:
        group = words.counted(new.vacation_size, "repairer")
        yield f"release {group} for other work when it is quiet"
    elif words.leaves(today) and not words.leaves(design):
        yield "stop releasing repairers for other work"
    yield from _new_settings(plan.problem, old, design)


def _counted_spares(counts: Mapping[str, int]) -> str:
    total = words.counted(sum(counts.values()), "spare")
    if "" in counts:
        return total
    if len(counts) > words.MOST_KINDS:
        return f"{total} of {len(counts):,} kinds"
    if len(counts) == 1:
        return f"{total} ({next(iter(counts))})"
    return f"{total} ({words.listed([f'{count:,} {kind}' for kind, count in counts.items()])})"


def _new_settings(problem: Problem, old: System | None, design: Evaluation) -> Iterator[str]:
    """Yield a step for each changed decision that is not a head count."""
    for key in evaluator_of(problem).space.free:
        value = value_of(design.system, key)
        is_unchanged = old and value_of(old, key) == value
        if is_unchanged or FieldKey.parse(key).name in (*COUNTS, "machines"):
            continue
        if key != "vacation_rate" or words.leaves(design):
            is_time = key in MEAN_TIME_OF and problem.time_unit
            unit = f" {words.units(problem.time_unit)}" if is_time else ""
            name = label(f"system.{MEAN_TIME_OF.get(key, key)}").lower()
            yield f"bring the {name} to {cells.field(key, value)}{unit}"


def _outcome(plan: Plan, saving: Sequence[Paragraph] | None) -> Blocks:
    """Say what the design costs and gives, and what crew it takes."""
    problem, design = plan.problem, plan.design
    if not design:
        return
    today = plan.today if plan.today and plan.today.system != design.system else None
    if evaluator_of(problem).cost_weights:
        subject = "the plan" if plan.has_answer else "that design"
        text = f"By the model, {subject} {words.costs(design.cost, problem, cells.rounded_money)}"
        text += f"{_yearly(abs(design.cost), problem)}."
        if today and plan.has_answer and saving is None:
            text += f" That is {_compared(problem, design, today)} than today."
        yield Paragraph(text)
        yield from saving or ()
        if (budget := problem.require.budget) and design.cost > budget:
            yield Paragraph(f"That is over the budget of {amount(budget, problem)}.", "warning")
    yield from service.sentences(problem, design)
    yield from stock.empty_shelves(problem, design)
    todays_system = today.system if today else None
    yield from staffing.crew(design.system, todays_system)
    yield from staffing.rota(problem, design.system, todays_system)


def _compared(problem: Problem, design: Evaluation, today: Evaluation) -> str:
    less, more = ("less", "more") if words.sign(problem) > 0 else ("better", "worse")
    difference = abs(today.cost - design.cost)
    direction = less if design.cost <= today.cost else more
    return f"{amount(difference, problem)}{_yearly(difference, problem)} {direction}"


def _verdict(plan: Plan) -> Blocks:
    """Say which checks the design passes, and what a design without that safety would save."""
    problem, unchecked = plan.problem, plan.candidates.get(plan.unchecked_role)
    space = evaluator_of(problem).space
    if plan.today and plan.design is plan.today and space.design_of(plan.today.system) not in space:
        text = "Today's design lies outside the ranges that were searched, and beats every design "
        text += "found within them."
        if in_ranges := plan.designs.get(BEST_IN_RANGES):
            text += f" The best of those has {words.staffed(in_ranges, problem)}."
        yield Paragraph(text, "warning")
    if not has_checks(plan) or not plan.has_answer or plan.target_dropped:
        return
    if not (recommended := plan.candidates.get(RECOMMENDED)):
        assert unchecked is not None
        within = "the budget" if problem.require.budget else "the ranges"
        text = (
            f"No design within {within} was found to pass every check, so this is the "
            f"{plan.unchecked_role.lower()} that meets the requirements as modelled"
        )
        failure = _fails(unchecked, problem) or "it is too large to solve in some of the checks"
        yield Paragraph(f"{text}. {words.sentence(failure)}.", "warning")
        return
    if passed := [words.check_name(name, problem) for name in recommended.passed_checks]:
        yield Paragraph(
            "As a safety margin, the design was checked in harder conditions, one at a time. It "
            f"still meets the requirements with {words.listed(passed)}."
        )
    if unchecked and unchecked.failed_checks:
        text = f"The {plan.unchecked_role.lower()} design has "
        text += f"{words.staffed(unchecked.evaluation, problem)}. "
        saving = extra_cost(problem, recommended.evaluation, unchecked.evaluation)
        risk = _fails(unchecked, problem)
        is_cheaper = saving and problem.goal == "cost"
        yield Paragraph(
            text + (f"It saves {saving}, but {risk}." if is_cheaper else f"But {risk}.")
        )
    if dearer := _dearer_than_today(plan):
        yield Paragraph(f"The plan costs more than today's design with {dearer}.", "warning")


def _dearer_than_today(plan: Plan) -> str:
    """List the checks in which a saving over today's design turns into a loss."""
    today, recommended = plan.candidates.get(TODAY), plan.candidates[RECOMMENDED]
    if not today or recommended.evaluation.cost >= today.evaluation.cost:
        return ""
    names = [
        words.check_name(name, plan.problem)
        for name, outcome in recommended.outcomes.items()
        if name in today.outcomes
        and outcome.values.get("cost", 0) > today.outcomes[name].values.get("cost", 0)
    ]
    return words.listed(names)


def _caveats(plan: Plan) -> Blocks:
    problem, design = plan.problem, plan.design
    if not design or not plan.has_answer:
        yield from remarks.ways_out(problem, plan.stopped)
    for search in (plan.search, plan.found):
        if design and search.system == design.system and search.problem.search == problem.search:
            yield from remarks.edges(search)
    yield from remarks.unpriced(problem)
    log_warnings = plan.fit.warnings if plan.fit else ()
    yield from remarks.doubts(problem, apart_from=log_warnings)
    yield from (Paragraph(text, "warning") for text in (*plan.notes, *log_warnings))
    if design and evaluator_of(problem).origin.log and not plan.fit and not plan.provisional:
        text = "The model's log was not at hand, so the design has not been tested against it."
        yield Paragraph(text, "warning")
    if design and plan.has_answer and not plan.provisional:
        yield Paragraph(_standing(plan, design), "aside")
    yield from _open_ranges(plan.search.problem)


def _open_ranges(problem: Problem) -> Blocks:
    """Say how far the search went in each default range that is not proved wide enough."""
    evaluator, highest = evaluator_of(problem), defaultdict[str, list[int]](list)
    for key in evaluator.defaults.open:
        part, field = FieldKey.parse(key)
        of_each = " of a kind" if field == "standbys" else " on a shift"
        noun = "spares" if field == "standbys" else "repairers"
        highest[noun + of_each * bool(part)].append(int(evaluator.space[key].high))
    most = [
        f"{max(x):,} {noun}" + (" (fewer for some)" if min(x) < max(x) else "")
        for noun, x in highest.items()
    ]
    if most:
        text = f"The search tried up to {words.listed(most)}, and says nothing of larger designs."
        yield Paragraph(text, "aside")


def _standing(plan: Plan, design: Evaluation) -> str:
    """Say what is proved about the design, and how its figures were found."""
    proof = "proved to be" if plan.proved else "not proved to be"
    subject = "The recommended design" if plan.chosen == RECOMMENDED else "This design"
    text = f"{subject} is {proof} the {remarks.best_means(plan.problem)}"
    if plan.chosen == RECOMMENDED and has_checks(plan) and not plan.target_dropped:
        text += " that passes the checks"
    is_bounded = plan.problem.search or evaluator_of(plan.search.problem).defaults.open
    text += ", within the ranges searched." if is_bounded and plan.proved else "."
    if design.method == "simulation":
        text += (
            " Its figures come from a simulation, and ± gives their margin of error (95% "
            "confidence). A target counts as met only if it is met even at the worse end."
        )
    return text


def amount(value: float, problem: Problem) -> str:
    """Return an amount of money with its currency, for use in a sentence."""
    return words.with_currency(cells.rounded_money(value), problem.currency)


def extra_cost(problem: Problem, dearer: Evaluation, cheaper: Evaluation) -> str | None:
    """Return how much more one design costs than another, or None if nothing has a price."""
    if not evaluator_of(problem).cost_weights:
        return None
    more = dearer.cost - cheaper.cost
    return f"{amount(more, problem)} {words.per(problem.time_unit)}{_yearly(more, problem)}"


def _yearly(value: float, problem: Problem) -> str:
    periods = periods_in_a_year(problem.time_unit)
    return f" ({amount(value * periods, problem)} a year)" if periods and periods != 1 else ""
