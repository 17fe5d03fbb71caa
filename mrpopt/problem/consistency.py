"""Checks that the parts of a problem agree with each other. They run before any search."""

from mrpopt._checks import context, invalid, quoted, unknown
from mrpopt.errors import InputError
from mrpopt.model.fleet import numeric_fields
from mrpopt.model.normal_form import model_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.keys import check_key
from mrpopt.problem.space import axis_of
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.measures import NAMES, may_have_measure


def check_consistency(evaluator: Evaluator) -> None:
    _check_parts(evaluator)
    _check_requirements(evaluator)
    _check_names(evaluator)
    if evaluator.search:  # Default ranges need no checks.
        _check_ranges(evaluator)
    _check_workable(evaluator)


def _check_parts(evaluator: Evaluator) -> None:
    named_kinds, require = evaluator.model.named_kinds, evaluator.require
    by_kind = {"costs": evaluator.costs.kinds, "require": require.kinds}
    if not named_kinds and require.overall:
        remedy = "with no kinds, put it under [require]"
        raise invalid("require.overall", dict(require.overall), remedy)
    for table, kinds in by_kind.items():
        for name in kinds.keys() - named_kinds.keys():
            with context(f"{table}.kinds: "):
                raise unknown("kind", name, named_kinds, [*named_kinds][:8])
    shifts = evaluator.model.calendar.named_shifts
    for name in evaluator.costs.shifts.keys() - shifts.keys():
        with context("costs.shifts: "):
            raise unknown("shift", name, shifts)


def _check_workable(evaluator: Evaluator) -> None:
    """Refuse a problem in which even the largest design has jobs that can never be done."""
    if {"shifts", "planned_interval"} & {*evaluator.model.features}:
        largest = {axis.name: axis.high for axis in evaluator.space.axes}
        model_of(evaluator.system_at(evaluator.space.nearest(largest))).check_workable()


def _check_requirements(evaluator: Evaluator) -> None:
    system, require = evaluator.system, evaluator.require
    if require.utilization and evaluator.model.crew.is_ample:
        raise invalid("require.utilization", require.utilization, "an ample crew has none")
    for name in ("mttf", "shortage_risk"):
        if getattr(require, name) and not capabilities_of(system).passage_times:
            options = " and ".join(evaluator.model.unnamed.features)
            remedy = f"it is not known with {options}, so require an availability"
            raise invalid(f"require.{name}", require.to_dict()[name], remedy)


def _check_names(evaluator: Evaluator) -> None:
    """Refuse a name in a formula that is neither a field nor a measure."""
    for key, formula in evaluator.formulas.items():
        if key == "formula" and "cost" in (formula.names or ()):
            raise InputError(f"costs.formula = {quoted(formula.label)}: it cannot use the cost")
        for name in sorted({*(formula.names or ())} - evaluator.fields - {"cost"}):
            if not may_have_measure(evaluator.model, name):
                known = [*NAMES, *sorted(evaluator.fields), "cost"]
                with context(f"{quoted(formula.label)}: "):
                    raise unknown("name", name, known, [*NAMES[:8], "or another measure or field"])


def _check_ranges(evaluator: Evaluator) -> None:
    system, system_class = evaluator.system, type(evaluator.system)
    allowed = {**numeric_fields(system_class), **model_of(system).decisions}
    for name, span in evaluator.search.items():
        check_key(name, (span.min, span.max), allowed, "search.", system_class)
    if evaluator.model.crew.is_ample:
        remedy = "an ample crew is not searched, so drop the range or give a number of repairers"
        searched = evaluator.search.keys() - evaluator.origin.held
        for name in searched & {"repairers", "vacation_size"}:
            raise invalid(f"search.{name}", evaluator.search[name].to_dict(), remedy)
    if evaluator.has_default_ranges:
        for name, span in evaluator.stated_ranges.items():
            axis_of(system, name, span)  # This checks the ends and the step.
        if not evaluator.origin.keeps_default_ranges:
            return
    largest = evaluator.space["vacation_size"].high
    if largest and system.vacation_rate is None and "vacation_rate" not in evaluator.ranges:
        remedy = "vacations need a vacation_rate (or a mean_vacation_time); give one"
        raise invalid("search.vacation_size.max", largest, remedy)
    for design in evaluator.extremes if evaluator.space.further else ():
        with context("at an end of the ranges under [search], "):
            evaluator.cases(evaluator.system_at(design))
