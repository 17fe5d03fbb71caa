"""Whether the parts of a problem fit each other. What does not is refused before any search."""

from mrpopt._checks import context, invalid, shown, unknown
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import numeric_fields
from mrpopt.model.kinds import Workshop, as_one_fleet, decisions_of
from mrpopt.model.options import options_of, states_own_rules
from mrpopt.problem.keys import check_key
from mrpopt.problem.space import Space
from mrpopt.problem.spec import Spec
from mrpopt.solver.choice import solver_for
from mrpopt.solver.measures import NAMES
from mrpopt.solver.sums import VALUES


def check_fit(spec: Spec) -> None:
    _check_kinds(spec)
    _check_requirements(spec)
    _check_names(spec)
    if spec.search:  # the default ranges need no checks, and are worked out only when needed
        _check_ranges(spec)


def _check_kinds(spec: Spec) -> None:
    s, own = spec.system, {"costs": spec.costs.kinds, "require": spec.require.kinds}
    if not isinstance(s, Workshop):
        if overall := spec.require.overall:
            raise invalid("require.overall", dict(overall), "with no kinds, put it under [require]")
        if any(own.values()):
            raise invalid("kinds", [*own["costs"], *own["require"]], "the system has no kinds")
        return
    for table, kinds in own.items():
        for name in kinds.keys() - s.by_name.keys():
            with context(f"{table}.kinds: "):
                raise unknown("kind", name, s.by_name, [*s.by_name][:8])


def _check_requirements(spec: Spec) -> None:
    s, require = spec.system, spec.require
    if require.utilization and s.repairers == AMPLE:
        raise invalid("require.utilization", require.utilization, "an ample crew has none")
    for name in ("mttf", "shortage_risk"):
        if getattr(require, name) and solver_for(s) != "chain":
            options = " and ".join(options_of(as_one_fleet(s)))
            remedy = f"it is not known with {options}, so require an availability"
            raise invalid(f"require.{name}", require.to_dict()[name], remedy)


def _check_names(spec: Spec) -> None:
    """A chain's own counts and events are known only once it is explored."""
    if not (spec.costs.formula or spec.require.constraints) or states_own_rules(spec.system):
        return
    known = [*NAMES, *VALUES, *sorted(spec.fields), "cost"]
    kinds = spec.system.by_name if isinstance(spec.system, Workshop) else {}
    for key, formula in spec.formulas.items():
        for name in sorted(formula.names or ()):
            kind, _, own = name.rpartition(".")
            if name == "cost" and key == "formula":
                raise InputError(f"costs.formula = {shown(formula.label)}: it cannot use the cost")
            if name not in known and not (kind in kinds and own in NAMES):
                with context(f"{shown(formula.label)}: "):
                    raise unknown("name", name, known, [*NAMES[:8], "or another measure or field"])


def _check_ranges(spec: Spec) -> None:
    s, kind = spec.system, type(spec.system)
    allowed = {**numeric_fields(kind), **decisions_of(s)}
    for name, span in spec.search.items():
        check_key(name, (span.min, span.max), allowed, "search.", kind)
    if s.repairers == AMPLE:
        for name in spec.search.keys() & {"repairers", "vacation_size"} - spec.origin.held:
            remedy = (
                "an ample crew is not searched, so drop the range or give a number of repairers"
            )
            raise invalid(f"search.{name}", spec.search[name].to_dict(), remedy)
    if spec.has_default_ranges:
        Space.spanned(s, spec.stated_ranges)
        return
    largest = spec.space["vacation_size"].high
    if largest and s.vacation_rate is None and "vacation_rate" not in spec.ranges:
        remedy = "vacations need a vacation_rate (or a mean_vacation_time); give one"
        raise invalid("search.vacation_size.max", largest, remedy)
    for design in spec.extremes if spec.space.further else ():
        with context("at an end of the ranges under [search], "):  # options that cannot combine
            spec.cases(spec.system_at(design))
