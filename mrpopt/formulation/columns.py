"""Test a user's Pyomo constraints on a list of solved designs, without the balance equations.

Each design becomes a binary column. Each of our variables or expressions that a constraint reads is
replaced by the sum of its exact values over those columns, so that a solver's tolerances cannot
affect the measures.
"""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.visitor import ExpressionReplacementVisitor, identify_variables

from mrpopt.errors import UnsupportedError
from mrpopt.formulation.solvers import read_by_highs
from mrpopt.problem.evaluation import Evaluation, quantities_of

Reader = Callable[[Evaluation], float]
_TOLERANCE = 1e-9
_SUPPORTED = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)  # among active components

# The value of each of our variables at a design, given its index.
_VARIABLES: dict[str, Callable[..., Any]] = {
    "has_standbys": lambda solved, S: solved.system.standbys == S,
    "has_crew": lambda solved, R, V: (
        (solved.system.repairers, solved.system.vacation_size) == (R, V)
    ),
    "standbys_at_least": lambda solved, S: solved.system.standbys >= S,
    "repairers_at_least": lambda solved, R: solved.system.repairers >= R,
    "p": lambda solved, phase, n: solved.measures.probabilities["VB".index(phase), n : n + 1].sum(),
}


class UserConstraints:
    """The constraints that a user has added to a model from `pyomo_model`."""

    def __init__(self, model: Any) -> None:
        self._model, self._ours = model, set(model.mrpopt_components)
        self._reduced = pyo.ConcreteModel()
        self._reduced.linked = pyo.VarList()
        self._reduced.own = pyo.VarList()
        self._readers: list[Reader] = []
        self._replacement = _Replacement(self._substitute_for)
        stated = [*self._constraints(), *self._fixings()]
        rows = [(low, self._replacement.walk_expression(x), high) for low, x, high in stated]
        has_own = [
            any(x.parent_component() is self._reduced.own for x in identify_variables(row[1]))
            for row in rows
        ]
        self._direct_rows = [row for row, own in zip(rows, has_own, strict=True) if not own]
        self._reduced.rows = pyo.ConstraintList()
        for low, body, high in rows:
            if getattr(body, "polynomial_degree", int)() == 1:
                self._reduced.rows.add((low, body, high))
            elif not any(body is plain for _, plain, _ in self._direct_rows):
                raise UnsupportedError("guided pyomo needs linear rows for variables of your own")

    def passes_direct_rows(self, solved: Evaluation) -> bool:
        """Return whether a design meets the constraints that use none of the user's variables."""
        for variable, reader in zip(self._reduced.linked.values(), self._readers, strict=True):
            variable.set_value(float(reader(solved)), skip_validation=True)
        for low, body, high in self._direct_rows:
            value = pyo.value(body)
            slack = _TOLERANCE * max(abs(value), 1e-3)
            if (low is not None and value < low - slack) or (
                high is not None and value > high + slack
            ):
                return False
        return True

    def first_allowed(self, designs: Sequence[Evaluation]) -> int | None:
        """Return the index of the first design that meets all the constraints, found by HiGHS."""
        m = self._reduced.clone()
        m.chosen = pyo.Var(range(len(designs)), domain=pyo.Binary)
        m.place = pyo.Objective(expr=sum((i + 1) * x for i, x in m.chosen.items()))
        m.rows.add(sum(m.chosen.values()) == 1)
        for variable, reader in zip(m.linked.values(), self._readers, strict=True):
            columns = zip(designs, m.chosen.values(), strict=True)
            m.rows.add(variable == sum(float(reader(solved)) * x for solved, x in columns))
        options = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": _TOLERANCE, "presolve": "off"}
        with tempfile.TemporaryDirectory() as folder:
            highs, _ = read_by_highs(m, Path(folder), options | {"small_matrix_value": 1e-12})
        highs.run()
        status = highs.getModelStatus().name
        if status not in ("kOptimal", "kInfeasible"):
            raise UnsupportedError(f"solver highs failed ({status}): scale your constraints")
        return round(highs.getInfo().objective_function_value) - 1 if status == "kOptimal" else None

    def _constraints(self) -> Iterator[tuple[Any, Any, Any]]:
        for x in self._model.component_objects(active=True):
            if isinstance(x, ActiveComponent) and x.ctype not in _SUPPORTED:
                remedy = "turn it into linear rows, as the transformation gdp.bigm does"
                raise UnsupportedError(f"guided pyomo cannot read {x.name}: {remedy}")
        for component in self._model.component_objects(pyo.Constraint, descend_into=True):
            ours = self._is_ours(component)
            if ours and not all(row.active for row in component.values()):
                raise UnsupportedError(f"guided pyomo cannot deactivate {component.name}")
            for row in () if ours or not component.parent_block().active else component.values():
                if row.active:
                    yield row.lb, row.body, row.ub

    def _fixings(self) -> Iterator[tuple[Any, Any, Any]]:
        """Yield a constraint for each of our variables that the user has fixed or bounded."""
        for component in filter(self._is_ours, self._model.component_objects(pyo.Var)):
            for x in component.values():
                is_share = component.name in _VARIABLES or x.is_binary()
                if x.fixed:
                    yield x.value, x, x.value
                elif is_share and ((x.lb or 0) > 0 or (x.ub is not None and x.ub < 1)):
                    yield x.lb, x, x.ub

    def _is_ours(self, component: Any) -> bool:
        return component.name in self._ours

    def _substitute_for(self, element: Any) -> Any:
        """Return what replaces a variable or a named expression, or None to walk into it."""
        component = element.parent_component()
        if not self._is_ours(component):
            if not element.is_variable_type():
                return None
            own = self._reduced.own.add()
            own.domain, own.bounds = (
                element.domain,
                (element.value,) * 2 if element.fixed else element.bounds,
            )
            return own
        if not (reader := self._reader(element)):
            if not element.is_variable_type():
                return None
            raise UnsupportedError(f"guided pyomo cannot read {element.name}: leave out guided")
        self._readers.append(reader)
        return self._reduced.linked.add()

    def _reader(self, element: Any) -> Reader | None:
        name, block = element.parent_component().local_name, element.parent_block()
        case = block.index() if block.parent_component().local_name == "stress" else 0
        if block is not self._model and not case:
            return None
        if element.is_variable_type() and name in _VARIABLES and not case:
            index = element.index() if isinstance(element.index(), tuple) else (element.index(),)
            return lambda solved: _VARIABLES[name](solved, *index)
        if element.is_variable_type() or element.parent_component().is_indexed():
            return None
        if name in ("vacation_size", "repair_rate", "vacation_rate"):
            return lambda solved: getattr(solved.system, name) or 0.0
        return lambda solved: quantities_of(solved)[case][name]


class _Replacement(ExpressionReplacementVisitor):  # type: ignore[misc]
    """Replaces each variable and named expression, and reuses the replacement if it recurs."""

    def __init__(self, substitute_for: Callable[[Any], Any]) -> None:
        super().__init__(substitute={}, remove_named_expressions=True)
        self._substitute_for = substitute_for

    def beforeChild(self, node: Any, child: Any, index: int) -> Any:
        is_named = getattr(child, "is_named_expression_type", bool)()
        is_variable = getattr(child, "is_variable_type", bool)()
        is_new = (is_named or is_variable) and id(child) not in self.substitute
        if is_new and (new := self._substitute_for(child)) is not None:
            self.substitute[id(child)] = new
        return super().beforeChild(node, child, index)
