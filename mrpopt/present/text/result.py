"""The output of `mrpopt optimize`: the design that a search found, and what is proved of it."""

from mrpopt.model.normal_form import FieldKey, value_of
from mrpopt.present.text import designs, remarks, requirements, staffing, week, words
from mrpopt.present.text.blocks import Blocks, Paragraph
from mrpopt.present.text.stock import empty_shelves
from mrpopt.present.text.words import figure, money
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS
from mrpopt.search.result import Result

_STATUS = {
    "optimal": "proved the {best} in the search space",
    "feasible": "meets the requirements, with no proof that it is the {best}",
    "infeasible": "proved that no design in the search space meets the requirements",
    "not_found": "stopped without a design that meets the requirements",
}
_TIMED_BY = {"repair_rate": "a repair", "vacation_rate": "a vacation"}


def account(found: Result) -> Blocks:
    """Yield the recommendation, followed by the tables of its costs, kinds and runners-up."""
    yield Paragraph(found.problem.name, "lead")
    yield from recommendation(found)
    if best_or_closest := found.best or found.closest:
        columns = {"This design" if found.best else "Closest": best_or_closest}
        if (today := found.today) and today.system != best_or_closest.system:
            columns["Today"] = today
        yield from designs.components(found.problem, columns)
        yield from designs.kinds(best_or_closest)
        yield from week.shift_table(best_or_closest.system, today.system if today else None)
        yield from week.period_table(best_or_closest)
    if found.best and found.runners_up:
        qualifier = "" if found.status == "optimal" else ", of the designs seen"
        title = f"The best and its runners-up{qualifier}"
        yield designs.design_table(found.problem, [found.best, *found.runners_up], title)


def recommendation(found: Result) -> Blocks:
    problem, priced = found.problem, evaluator_of(found.problem).cost_weights
    if best := found.best:
        yield Paragraph(f"Keep {words.staffed(best, problem)}.", "lead")
        is_cut_short = found.status != "optimal"
        yield from remarks.cut_short(found.stopped, "this is the best so far" * is_cut_short)
        yield from _other_decisions(problem, best)
        if priced:
            yield Paragraph(f"It {designs.cost(best, problem)}.{_saving(found)}")
        yield from designs.service(problem, best)
        yield from empty_shelves(problem, best)
        yield from _safety(found, best)
    else:
        yield remarks.no_design(found)
        yield from remarks.cut_short(found.stopped)
        if closest := found.closest:
            cost = f", and {designs.cost(closest, problem)}" if priced else ""
            yield Paragraph(f"The closest has {words.staffed(closest, problem)}{cost}.")
            yield from _other_decisions(problem, closest)
            yield from designs.service(problem, closest)
    if best_or_closest := found.best or found.closest:
        today = found.today.system if found.today else None
        yield from staffing.crew(best_or_closest.system, today)
        yield from staffing.rota(problem, best_or_closest.system, today)
    yield from remarks.remarks(found)
    yield _standing(found)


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


def _saving(found: Result) -> str:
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
        against += f", which fails on {requirements.unmet(problem, today)}"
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


def _safety(found: Result, best: Evaluation) -> Blocks:
    """Say which stress case binds and what the safety costs, or that there is no safety."""
    problem, without = found.problem, found.without_stress
    if not problem.stress and requirements.has_service_limits(problem):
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
    value = figure(design.objective) if problem.goal == "shortage" else designs.availability(design)
    return f"{problem.goal} is {value}"


def _standing(found: Result) -> Paragraph:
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
    design = found.best or found.closest
    method = f" {designs.method(design)}" if design else ""
    return Paragraph(f"{status}{method} Strategy {found.strategy}, {work}.", "aside")
