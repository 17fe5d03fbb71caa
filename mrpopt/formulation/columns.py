"""A user's own rows over a list of solved designs, in place of the balance equations.

Each design is a binary column. Whatever the rows read of our model becomes the sum of its exact
values over those columns, so a solver's tolerances cannot misjudge the chain.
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
_READ = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)  # of what can restrict a model

# The value of each of our variables at a design, given its index.
_VARIABLES: dict[str, Callable[..., Any]] = {
    "has_standbys": lambda at, S: at.system.standbys == S,
    "has_crew": lambda at, R, V: (at.system.repairers, at.system.vacation_size) == (R, V),
    "standbys_at_least": lambda at, S: at.system.standbys >= S,
    "repairers_at_least": lambda at, R: at.system.repairers >= R,
    "p": lambda at, phase, n: at.measures.probabilities["VB".index(phase), n : n + 1].sum(),
}


class OwnRows:
    """The constraints that a user has added to a model from `pyomo_model`."""

    def __init__(self, model: Any) -> None:
        self._model, self._ours = model, set(model.mrpopt_components)
        self._small = pyo.ConcreteModel()
        self._small.linked = pyo.VarList()
        self._small.own = pyo.VarList()
        self._readers: list[Reader] = []
        self._replacement = _Replacement(self._stand_in)
        stated = [*self._constraints(), *self._fixings()]
        rows = [(low, self._replacement.walk_expression(x), high) for low, x, high in stated]
        has_own = [
            any(x.parent_component() is self._small.own for x in identify_variables(row[1]))
            for row in rows
        ]
        self._plain = [row for row, own in zip(rows, has_own, strict=True) if not own]
        self._small.rows = pyo.ConstraintList()
        for low, body, high in rows:
            if getattr(body, "polynomial_degree", int)() == 1:
                self._small.rows.add((low, body, high))
            elif not any(body is plain for _, plain, _ in self._plain):
                raise UnsupportedError("guided pyomo needs linear rows for variables of your own")

    def admit(self, at: Evaluation) -> bool:
        """Whether a design meets the rows that have no variable of the user's."""
        for variable, reader in zip(self._small.linked.values(), self._readers, strict=True):
            variable.set_value(float(reader(at)), skip_validation=True)
        for low, body, high in self._plain:
            value = pyo.value(body)
            slack = _TOLERANCE * max(abs(value), 1e-3)
            if (low is not None and value < low - slack) or (
                high is not None and value > high + slack
            ):
                return False
        return True

    def first_allowed(self, designs: Sequence[Evaluation]) -> int | None:
        """The place of the first design that HiGHS finds all the rows to allow."""
        m = self._small.clone()
        m.chosen = pyo.Var(range(len(designs)), domain=pyo.Binary)
        m.place = pyo.Objective(expr=sum((i + 1) * x for i, x in m.chosen.items()))
        m.rows.add(sum(m.chosen.values()) == 1)
        for variable, reader in zip(m.linked.values(), self._readers, strict=True):
            columns = zip(designs, m.chosen.values(), strict=True)
            m.rows.add(variable == sum(float(reader(at)) * x for at, x in columns))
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
            if isinstance(x, ActiveComponent) and x.ctype not in _READ:
                remedy = "turn it into linear rows, as the transformation gdp.bigm does"
                raise UnsupportedError(f"guided pyomo cannot read {x.name}: {remedy}")
        for component in self._model.component_objects(pyo.Constraint, descend_into=True):
            ours = self._is_ours(component)
            if ours and not all(row.active for row in component.values()):
                raise UnsupportedError(f"guided pyomo cannot leave out {component.name}")
            for row in () if ours or not component.parent_block().active else component.values():
                if row.active:
                    yield row.lb, row.body, row.ub

    def _fixings(self) -> Iterator[tuple[Any, Any, Any]]:
        """Our variables that the user has fixed, or whose bounds they have drawn in."""
        for component in filter(self._is_ours, self._model.component_objects(pyo.Var)):
            for x in component.values():
                is_share = component.name in _VARIABLES or x.is_binary()
                if x.fixed:
                    yield x.value, x, x.value
                elif is_share and ((x.lb or 0) > 0 or (x.ub is not None and x.ub < 1)):
                    yield x.lb, x, x.ub

    def _is_ours(self, component: Any) -> bool:
        return component.name in self._ours

    def _stand_in(self, thing: Any) -> Any:
        """What takes the place of a variable or a named expression. None looks inside it."""
        component = thing.parent_component()
        if not self._is_ours(component):
            if not thing.is_variable_type():
                return None
            own = self._small.own.add()
            own.domain, own.bounds = (
                thing.domain,
                (thing.value,) * 2 if thing.fixed else thing.bounds,
            )
            return own
        if not (reader := self._reader(thing)):
            if not thing.is_variable_type():
                return None
            raise UnsupportedError(f"guided pyomo cannot read {thing.name}: leave out guided")
        self._readers.append(reader)
        return self._small.linked.add()

    def _reader(self, thing: Any) -> Reader | None:
        name, block = thing.parent_component().local_name, thing.parent_block()
        case = block.index() if block.parent_component().local_name == "stress" else 0
        if block is not self._model and not case:
            return None
        if thing.is_variable_type() and name in _VARIABLES and not case:
            index = thing.index() if isinstance(thing.index(), tuple) else (thing.index(),)
            return lambda at: _VARIABLES[name](at, *index)
        if thing.is_variable_type() or thing.parent_component().is_indexed():
            return None
        if name in ("vacation_size", "repair_rate", "vacation_rate"):
            return lambda at: getattr(at.system, name) or 0.0
        return lambda at: quantities_of(at)[case][name]


class _Replacement(ExpressionReplacementVisitor):  # type: ignore[misc]
    """Asks for a stand-in for each variable and named expression, once."""

    def __init__(self, stand_in: Callable[[Any], Any]) -> None:
        super().__init__(substitute={}, remove_named_expressions=True)
        self._stand_in = stand_in

    def beforeChild(self, node: Any, child: Any, index: int) -> Any:
        is_named = getattr(child, "is_named_expression_type", bool)()
        is_variable = getattr(child, "is_variable_type", bool)()
        is_new = (is_named or is_variable) and id(child) not in self.substitute
        if is_new and (new := self._stand_in(child)) is not None:
            self.substitute[id(child)] = new
        return super().beforeChild(node, child, index)
