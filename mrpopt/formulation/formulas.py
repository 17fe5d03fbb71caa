"""A user's formula in the Pyomo model: linear in the measures, with any function of the counts.

Each coefficient is worked out for every (S, R, V). It then multiplies the binaries of those counts,
or a measure that is split over them.
"""

import ast
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt.problem.criteria import field_value
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import FUNCTIONS, OPERATORS, Formula, worked_out
from mrpopt.problem.space import COUNTS

# Those that the model has as expressions.
MEASURES = (
    *("availability", "unavailability", "failed", "queued", "operating", "shortage", "standby"),
    *("busy", "on_vacation", "idle", "throughput", "filled", "unfilled"),
)
# A constraint on one of these is linear once it is multiplied by the sum that divides it.
_RATIOS = {
    "queue_wait": ("queued", ("throughput",)),
    "downtime": ("failed", ("throughput",)),
    "fill_rate": ("filled", ("filled", "unfilled")),
}
Terms = dict[str, Any]  # the coefficient of each measure and of "one", by S (rows) and crew


class NotLinear(Exception):
    """Says what the model cannot state."""


def terms_of(evaluator: Evaluator, formula: Formula) -> Terms:
    """A cost, or what a constraint keeps at or below 0. Raises `NotLinear`."""
    if not formula.sides:
        raise NotLinear("is a Python function")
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
        if name == "utilization":
            return {"busy": 1 / crews[:1]}
        if name == "machine_availability":
            return {"one": np.float64(1), "failed": -1 / (field("machines") + S)}
        if name not in MEASURES and not (formula.relation and name in _RATIOS):
            raise NotLinear(f"reads {name}, which is not linear in the probabilities")
        return {name: np.float64(1)}

    with np.errstate(all="ignore"):
        sides = [worked_out(side, lookup, _OPERATIONS) for side in formula.sides]
        if formula.relation in (">=", ">"):
            sides.reverse()
        terms = _terms(sides[0]) if len(sides) == 1 else _cleared(_OPERATIONS[ast.Sub](*sides))
    allowed = evaluator.allows_each(counts, ())
    if not all((np.isfinite(x) | ~allowed).all() for x in terms.values()):
        raise NotLinear("is not finite at every design")
    terms = {name: np.atleast_2d(np.where(np.isfinite(x), x, 0.0)) for name, x in terms.items()}
    if formula.relation in ("<", ">") and terms.keys() == {"one"}:
        # No solver has a strict row, so the limit moves halfway to the nearest counts that meet it.
        met = terms["one"][terms["one"] < -1e-12 * abs(terms["one"]).max()]
        terms["one"] = terms["one"] - (met.max() / 2 if met.size else -1.0)
    return terms


def _cleared(terms: Terms) -> Terms:
    """A constraint's terms, with no ratio among them."""
    if not (ratio := next((name for name in terms if name in _RATIOS), None)):
        return terms
    if terms.keys() - {ratio, "one"}:
        raise NotLinear(f"reads {ratio}, which is a ratio, beside other measures")
    over, under = _RATIOS[ratio]
    return _sum({over: terms[ratio]}, dict.fromkeys(under, terms.get("one", 0.0)))


def _terms(value: Any) -> Terms:
    return value if isinstance(value, dict) else {"one": value}


def _constant(value: Any) -> Any:
    if (terms := _terms(value)).keys() != {"one"}:
        raise NotLinear("is not linear in the measures")
    return terms["one"]


def _sum(a: Any, b: Any) -> Terms:
    a, b = _terms(a), _terms(b)
    return {name: a.get(name, 0.0) + b.get(name, 0.0) for name in a | b}


def _product(a: Any, b: Any) -> Terms:
    factor, other = (a, b) if _terms(a).keys() == {"one"} else (b, a)
    return {name: _constant(factor) * x for name, x in _terms(other).items()}


def _of_counts(function: Callable[..., Any], *arguments: Any) -> Terms:
    return {"one": function(*map(_constant, arguments))}


_OPERATIONS: dict[Any, Callable[..., Any]] = {
    **{name: functools.partial(_of_counts, function) for name, function in FUNCTIONS.items()},
    ast.Pow: functools.partial(_of_counts, OPERATORS[ast.Pow]),
    ast.Add: _sum,
    ast.Sub: lambda a, b: _sum(a, _product(-1.0, b)),
    ast.Mult: _product,
    ast.Div: lambda a, b: _product(1 / _constant(b), a),
    ast.USub: lambda a: _product(-1.0, a),
    ast.UAdd: _terms,
}


def expression(block: Any, terms: Terms, quantities: Any, largest: Any) -> Any:
    """The terms as a linear expression. Any variables that it needs go on `block`."""
    import pyomo.environ as pyo

    total = 0.0
    for name, table in terms.items():
        if table.min() == table.max():
            total += float(table.flat[0]) * (1 if name == "one" else quantities[name])
            continue
        chosen = _indicators(block, table)
        if name != "one":  # only the chosen counts may hold any of the measure
            block.add_component(name, part := pyo.Block())
            part.share = pyo.Var(range(len(chosen)), bounds=(0, None))
            part.whole = pyo.Constraint(expr=sum(part.share.values()) == quantities[name])
            rows = {i: part.share[i] <= largest[name] * x for i, x in enumerate(chosen)}
            part.only_chosen = pyo.Constraint(list(rows), rule=rows)
            chosen = list(part.share.values())
        total += sum(float(x) * y for x, y in zip(table.flat, chosen, strict=True))
    return total


def _indicators(block: Any, table: Array) -> list[Any]:
    """For each entry of a table, what is 1 if its counts are chosen."""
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
    """About the largest that any of the terms can be."""
    return max(float(abs(table).max()) * largest[name] for name, table in terms.items()) or 1.0
