"""What to say about the robustness checks: who passes them, and what the leanest design risks."""

from mrpopt.logs.fitting.fit import Fit
from mrpopt.present.text import cells, manager, service, words
from mrpopt.present.text.blocks import Blocks, Number, Paragraph, Table
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.result import Result
from mrpopt.studies.robustness import (
    LEANEST,
    LOG,
    RECOMMENDED,
    TODAY,
    VARIATION,
    Outcome,
    Recommendation,
    Searcher,
)

HEADING = "If things go worse than the model says"


def recommend(found: Result, fit: Fit | None, search: Searcher) -> Recommendation:
    return Recommendation(found, search, fit.findings.design_test.shares if fit else None)


def summary(plan: Recommendation) -> Blocks:
    """The recommendation in sentences, with which the report and the page both open."""
    yield from manager.steps(plan)
    yield from manager.outcome(plan)
    yield from _verdict(plan)
    yield from manager.caveats(plan)


def _verdict(plan: Recommendation) -> Blocks:
    """What must be read together with the headline."""
    if not _are_judged(plan):
        return
    if RECOMMENDED not in plan.designs:
        within = "the budget" if plan.problem.require.budget else "the ranges"
        yield Paragraph(
            f"No design within {within} was found to pass every check, so this is the leanest that "
            f"meets the requirements. It falls short with {words.listed(plan.failed(LEANEST))}.",
            "warning",
        )
        return
    passed = plan.passed(RECOMMENDED)
    if passed:
        yield Paragraph(f"The design still meets the requirements with {words.listed(passed)}.")
    if lean := plan.designs.get(LEANEST):
        saving = manager.extra(plan.problem, plan.designs[RECOMMENDED], lean)
        text = f"The leanest design has {words.staffed(lean, plan.problem)}. It "
        text += f"saves {saving}, but " if saving and plan.problem.goal == "cost" else ""
        risks = words.listed(plan.failed(LEANEST))
        yield Paragraph(f"{text}falls short with {risks}." if risks else f"{text}has no safety.")
    if dearer := _dearer_than_today(plan):
        yield Paragraph(f"It costs more than today's design with {dearer}.", "warning")


def side_by_side(plan: Recommendation) -> Blocks:
    """Every design in one table."""
    if not plan.designs:
        return
    table = manager.comparison(plan.problem, plan.designs)
    if _are_judged(plan):
        counts = ((len(plan.passed(name)), len(plan.failed(name))) for name in plan.designs)
        scores = (f"{passed} of {passed + failed}" for passed, failed in counts)
        table = table._replace(rows=[*table.rows, ["Checks passed", *scores]])
    yield table


def tables(plan: Recommendation) -> Blocks:
    """Each design in each check."""
    problem, names = plan.problem, list(plan.outcomes.get(plan.chosen or "", ()))
    columns = list(plan.outcomes.values())
    told = [name for name in names if any(isinstance(x[name], Outcome) for x in columns)]
    rows = [[words.sentence(name), *(_shown(x[name], problem) for x in columns)] for name in told]
    if rows:
        yield Table([service.heading(problem), *plan.outcomes], rows)
    rows = [[words.sentence(k), *(_cost(x[k], problem) for x in columns)] for k in told if k != LOG]
    as_planned = {tuple(cells.money(words.sign(problem) * x.cost) for x in plan.designs.values())}
    if {tuple(row[1:]) for row in rows} - as_planned:
        yield Table([words.money_heading(problem), *plan.outcomes], rows)
    if "irregular repair times" in told and not problem.stress:
        text = f"Irregular repairs keep their mean, with {VARIATION:g} times the spread"
        yield Paragraph(f"{text}, as real ones often have.", "aside")
    reasons = {(k, x) for own in columns for k, x in own.items() if isinstance(x, str)}
    for check, reason in sorted(reasons | plan.left_out.items()):
        yield Paragraph(f"No figure for {check}: {reason}.", "aside")
    if names and LOG not in names and not problem.system.conditions:
        yield Paragraph(
            "Every check takes failures to come at a steady rate. On real fleets they come in "
            "bursts, which takes more spares. Only a log of your own can show how many.",
            "aside",
        )


def _are_judged(plan: Recommendation) -> bool:
    has_limits = any(limit.name != "budget" for limit in evaluator_of(plan.problem).limits)
    return has_limits and any(plan.outcomes.values())


def _shown(outcome: Outcome | str, problem: Problem) -> str:
    if isinstance(outcome, str):
        return "-"
    share = service.availability(problem, outcome.values)
    if "cost" not in outcome.values and share.value == 1:  # in a log, that is no rounding
        share = cells.stated_percent(1)
    if not outcome.failed:
        return share
    why = ", " + service.fails_on(outcome.failed, outcome.values, problem)
    return Number(share + why, share.value, f'{share.pattern}"{why.replace(chr(34), "")[:150]}"')


def _cost(outcome: Outcome | str, problem: Problem) -> str:
    if isinstance(outcome, str):
        return "-"
    return cells.money(words.sign(problem) * outcome.values["cost"])


def _dearer_than_today(plan: Recommendation) -> str:
    """The checks in which a saving over today's design turns into a loss."""
    if TODAY not in plan.designs or plan.designs[RECOMMENDED].cost >= plan.designs[TODAY].cost:
        return ""
    costs = [
        {
            k: x.values.get("cost", 0)
            for k, x in plan.outcomes[name].items()
            if isinstance(x, Outcome)
        }
        for name in (RECOMMENDED, TODAY)
    ]
    return words.listed([k for k, x in costs[0].items() if x > costs[1].get(k, x)])
