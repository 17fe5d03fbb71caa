"""A user's formula in the Pyomo model: linear in the measures, with any function of the counts.

Each coefficient is computed for every (S, R, V). A constant term then multiplies the binary that
chooses those counts. Any other term multiplies its measure, which is split into one variable for
each choice.
"""

from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.formulation.formulas import NotLinear, Terms, linear_terms, measure_terms
from mrpopt.problem.criteria import field_value
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import Formula
from mrpopt.problem.space import COUNTS

# The measures that the model has as expressions.
MEASURES = (
    *("availability", "unavailability", "failed", "queued", "operating", "shortage", "standby"),
    *("busy", "on_vacation", "idle", "throughput", "filled", "unfilled"),
)
# A constraint on one of these ratios becomes linear when it is multiplied by the denominator.
_RATIOS = {
    "queue_wait": ("queued", ("throughput",)),
    "downtime": ("failed", ("throughput",)),
    "fill_rate": ("filled", ("filled", "unfilled")),
}


def terms_of(evaluator: Evaluator, formula: Formula) -> Terms:
    """Return a formula's terms, each a table by S (rows) and by crew. Raises `NotLinear`."""
    S, crews = (
        np.array(evaluator.space.counts[0], float)[:, None],
        np.array(evaluator.space.crews, float).T,
    )
    counts = dict(zip(COUNTS, (S, crews[:1], crews[1:]), strict=True))

    def field(name: str) -> Any:
        if name in evaluator.space.free and name not in counts:
            raise NotLinear(f"reads {name}, which is searched")
        held = (
            evaluator.space[name].low
            if name in evaluator.space.names
            else getattr(evaluator.system, name)
        )
        return counts.get(name, held)

    def lookup(name: str) -> Terms:
        if name in evaluator.fields:
            return {"one": np.asarray(field_value(field, name), float)}
        is_linear = name in MEASURES or bool(formula.relation and name in _RATIOS)
        return measure_terms(name, field, is_linear)

    terms = linear_terms(formula, lookup, _RATIOS)
    allowed = evaluator.allows_each(counts, ())
    if not all((np.isfinite(x) | ~allowed).all() for x in terms.values()):
        raise NotLinear("is not finite at every design")
    terms = {name: np.atleast_2d(np.where(np.isfinite(x), x, 0.0)) for name, x in terms.items()}
    if formula.relation in ("<", ">") and terms.keys() == {"one"}:
        # Solvers have no strict inequality, so tighten the limit by half of the smallest margin
        # with which any design meets it.
        met = terms["one"][terms["one"] < -1e-12 * abs(terms["one"]).max()]
        terms["one"] = terms["one"] - (met.max() / 2 if met.size else -1.0)
    return terms


def expression(block: Any, terms: Terms, quantities: Any, largest: Any) -> Any:
    """Return the terms as a linear expression. Any variables that it needs go on `block`."""
    import pyomo.environ as pyo

    total = 0.0
    for name, table in terms.items():
        if table.min() == table.max():
            total += float(table.flat[0]) * (1 if name == "one" else quantities[name])
            continue
        chosen = _indicators(block, table)
        if name != "one":  # Split the measure so that only the chosen counts' share is nonzero.
            block.add_component(name, part := pyo.Block())
            part.share = pyo.Var(range(len(chosen)), bounds=(0, None))
            part.whole = pyo.Constraint(expr=sum(part.share.values()) == quantities[name])
            rows = {i: part.share[i] <= largest[name] * x for i, x in enumerate(chosen)}
            part.only_chosen = pyo.Constraint(list(rows), rule=rows)
            chosen = list(part.share.values())
        total += sum(float(x) * y for x, y in zip(table.flat, chosen, strict=True))
    return total


def _indicators(block: Any, table: Array) -> list[Any]:
    """Return, for each entry of a table, an expression that is 1 if its counts are chosen."""
    import pyomo.environ as pyo

    m = block.model()
    if 1 in table.shape:
        return list((m.has_standbys if table.shape[1] == 1 else m.has_crew).values())
    if m.component("has_design") is None:
        m.has_design = pyo.Var(m.S, m.crews, bounds=(0, 1))
        by_S = {S: sum(m.has_design[S, x] for x in m.crews) == m.has_standbys[S] for S in m.S}
        by_crew = {x: sum(m.has_design[S, x] for S in m.S) == m.has_crew[x] for x in m.crews}
        m.design_standbys = pyo.Constraint(m.S, rule=by_S)
        m.design_crew = pyo.Constraint(m.crews, rule=by_crew)
    return [m.has_design[S, crew] for S in m.S for crew in m.crews]


def size_of(terms: Terms, largest: Any) -> float:
    """Estimate the largest value that any of the terms can take."""
    return max(float(abs(table).max()) * largest[name] for name, table in terms.items()) or 1.0
