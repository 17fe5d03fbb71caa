"""Any chain as a Pyomo model, from its balance equations.

Each choice d of the discrete decisions has a binary y_d, and its own state probabilities, which
satisfy that chain's balance equations and add up to y_d. The y_d add up to 1, so every measure is
linear, and the model is the convex hull of the choices. A continuous rate multiplies the
probabilities, which makes the model bilinear. `docs/pyomo.md` lists the components.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from mrpopt._arrays import Array
from mrpopt.bounds.statement import Source, Statement
from mrpopt.errors import UnsupportedError
from mrpopt.formulation.formulas import NotLinear, Terms
from mrpopt.formulation.hull import choices
from mrpopt.formulation.interface import MARGIN
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.model.symbols import monomial_at
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.limits import Budget, Constraint, Limit
from mrpopt.problem.space import Design, Space
from mrpopt.search.log_scale import LogScale
from mrpopt.solver.parametric import REWARDS, ParametricChain, Unsuitable


class _Quantity(NamedTuple):
    """An expression that is 0 unless its choice is made, and an estimate of its largest value."""

    value: Any
    size: float


Quantities = dict[str, _Quantity]


def build(evaluator: Evaluator) -> Any:
    try:
        return _Builder(evaluator).model
    except (Unsuitable, NotLinear) as fault:  # The refusal looks at only a sample of the choices.
        raise UnsupportedError(f"pyomo cannot take this problem: {fault}. Use auto.") from None


class _Builder:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._choices = evaluator, choices.choices(evaluator)
        self._statement = Statement(evaluator)
        self._rewards = _reward_names(evaluator, self._choices)
        m = self.model = pyo.ConcreteModel("mrpopt")
        m.mrpopt_choices = self._choices
        m.margin = pyo.Param(initialize=MARGIN, mutable=True)
        self._add_decisions()
        m.stress = pyo.Block(choices.cases_needed(evaluator)[1:])
        for case, block in m.stress.items():
            self._add_case(block, case)
        self._add_objective(self._add_case(m, 0))

    def _add_decisions(self) -> None:
        m, evaluator, space = self.model, self._evaluator, self._evaluator.space
        m.choices = pyo.Set(initialize=range(len(self._choices)))
        m.chosen = pyo.Var(m.choices, domain=pyo.Binary)
        m.nothing = pyo.Var(bounds=(0, 0))  # It keeps a row valid when all its terms vanish.
        m.one_choice = pyo.Constraint(expr=m.nothing + sum(m.chosen.values()) == 1)
        scales = {
            x: LogScale.of(evaluator.system, x, space[x].low, space[x].high)
            for x in space.continuous
        }
        m.rate = pyo.Var(space.continuous, bounds=lambda _, x: (scales[x].low, scales[x].high))
        self._rates = dict(m.rate.items())
        self._middle = {name: (space[name].low + space[name].high) / 2 for name in self._rates}
        pairs = list(zip(self._choices, m.chosen.values(), strict=True))
        decisions = {x: sum(space.value(d, x) * y for d, y in pairs) for x in space.names}
        _add_named(m, "decision", decisions | self._rates)

    def _add_case(self, block: Any, case: int) -> list[Quantities]:
        """Add every choice's chains and requirements, and the measures as sums over the choices."""
        block.choice = pyo.Block(self.model.choices)
        each = [self._add_choice(block.choice[d], d, case) for d in self.model.choices]
        _add_named(block, "measure", {x: sum(q[x].value for q in each) for x in self._rewards})
        return each

    def _add_choice(self, block: Any, number: int, case: int) -> Quantities:
        evaluator, choice, chosen = (
            self._evaluator,
            self._choices[number],
            self.model.chosen[number],
        )
        chains = self._statement.chains(np.array(choice), Source(case), self._rewards)
        block.condition = pyo.Block(range(1, len(chains) + 1))
        means = [
            self._add_chain(inner, chain, chosen)
            for inner, (_, chain) in zip(block.condition.values(), chains, strict=True)
        ]
        shares = [share for share, _ in chains]
        quantities = {
            name: _weighted(zip(shares, [of_chain[name] for of_chain in means], strict=True))
            for name in self._rewards
        }
        system = evaluator.cases(evaluator.system_at(choice))[case]
        counts = {"one": 1, "standbys": system.standbys, "repairers": system.repairers}
        quantities |= {name: _Quantity(x * chosen, float(x)) for name, x in counts.items()}
        speed = self._rates.get("repair_rate", system.repair_rate)
        repairers = quantities["repairers"]
        quantities["capacity"] = _Quantity(
            speed * repairers.value, system.repair_rate * repairers.size
        )
        block.require = pyo.ConstraintList()
        for limit in evaluator.limits:
            if limit.case == case and not isinstance(limit, Budget):
                self._add_limit(block.require, limit, choice, quantities)
        return quantities

    def _add_chain(self, block: Any, chain: ParametricChain, chosen: Any) -> Quantities:
        """Add the balance equations of one chain, and return the mean of each reward."""
        states, lasts = range(chain.size), chain.takes_time.tolist()
        # For a state that is left at once, the variable is the flow through it.
        block.p = pyo.Var(states, bounds=lambda _, i: (0, 1 if lasts[i] else None))
        p = list(block.p.values())
        block.normalisation = pyo.Constraint(expr=sum(p[i] for i in states if lasts[i]) == chosen)
        monomials = [monomial_at(monomial, self._rates) for monomial in chain.monomials]
        usual = np.array([monomial_at(monomial, self._middle) for monomial in chain.monomials])
        speeds = abs(chain.rates @ usual)
        speeds = speeds[speeds > 0]
        pace = math.sqrt(speeds.min() * speeds.max()) if len(speeds) else 1.0

        flows: list[dict[int, Array]] = [defaultdict(float) for _ in states]  # type: ignore[arg-type]
        for origin, target, rate in zip(
            chain.origins, chain.targets, chain.rates / pace, strict=True
        ):
            flows[target][origin] = flows[target][origin] + rate
            flows[origin][origin] = flows[origin][origin] - rate

        def linear(rows: Mapping[int, Array]) -> Any:
            terms = (
                (k, x * p[i]) for i, row in rows.items() for k, x in enumerate(row.tolist()) if x
            )
            return pyo.quicksum(monomials[k] * term if k else term for k, term in terms)

        # The last equation follows from the others.
        block.balance = pyo.Constraint(states[:-1], rule=lambda _, i: linear(flows[i]) == 0)
        return {
            name: _Quantity(linear(dict(enumerate(table))), float(abs(table @ usual).max()))
            for name, table in zip(self._rewards, chain.rewards, strict=True)
        }

    def _add_limit(self, rows: Any, limit: Limit, choice: Design, quantities: Quantities) -> None:
        """Add one choice's row for a limit. Its margin is scaled by y_d, to keep the hull tight."""
        m = self.model
        if isinstance(limit, Constraint):
            if self._statement.reads_only_counts(limit):
                return  # The choices that break it were left out.
            excess = self._formula(limit.formula, choice, limit.case, quantities)
            reach = size = excess.size or 1.0
        else:
            under = "arrivals" if limit.under == "throughput" else limit.under
            excess = _weighted([(1, quantities[limit.over]), (-limit.ratio, quantities[under])])
            reach = quantities[limit.over].size
            # A solver's tolerance is absolute, so divide by the limit, or by 1e-6 of `reach`.
            size = max(limit.ratio * quantities[under].size, 1e-6 * reach) or 1.0
        margin = m.margin * (reach / size) * quantities["one"].value
        rows.add(m.nothing + excess.value / size <= margin)
        if isinstance(limit, Constraint) and limit.formula.relation == "==":
            rows.add(m.nothing - excess.value / size <= margin)

    def _formula(
        self, formula: Any, choice: Design, case: int, quantities: Quantities
    ) -> _Quantity:
        terms: Terms = choices.terms_of(self._evaluator, formula, choice, case, self._rates)
        usual = choices.terms_of(self._evaluator, formula, choice, case, {})
        return _Quantity(
            sum(_plain(x) * quantities[name].value for name, x in terms.items()),
            sum(float(abs(x)) * quantities[name].size for name, x in usual.items()),
        )

    def _add_objective(self, each: list[Quantities]) -> None:
        m, evaluator = self.model, self._evaluator
        if formula := evaluator.formulas.get("formula"):
            for choice, quantities in zip(self._choices, each, strict=True):
                quantities["formula"] = self._formula(formula, choice, 0, quantities)

        def total(weights: Mapping[str, float]) -> _Quantity:
            parts = [_weighted((x, q[name]) for name, x in weights.items()) for q in each]
            size = max((part.size for part in parts), default=0)
            return _Quantity(m.nothing + pyo.quicksum(part.value for part in parts), size or 1.0)

        cost, goal = total(evaluator.cost_weights), total(evaluator.objective_weights)
        m.cost = pyo.Expression(expr=cost.value)
        m.objective = pyo.Objective(expr=m.cost if evaluator.goal == "cost" else goal.value)
        m.mrpopt_objective_size = goal.size
        if (budget := evaluator.require.budget) is not None:
            most = min(budget / cost.size, 1e12) + 1e-7 + m.margin
            m.require_budget = pyo.Constraint(expr=m.cost / cost.size <= most)


def _reward_names(evaluator: Evaluator, designs: Sequence[Design]) -> list[str]:
    """Return the built-in rewards, and the chain's own counts and events.

    Evaluating a design also refuses an unknown name, or a measure that the chain cannot give.
    """
    solved = [evaluator.evaluate_at(design) for design in (*designs[:1], *designs[-1:])]
    own = [name.replace(" ", "_") for evaluation in solved for name in evaluation.measures.extra]
    read = sorted(name for formula in evaluator.formulas.values() for name in formula.names or ())
    own += [name for name in read if name not in evaluator.fields and name not in MEASURE_FIELDS]
    return list(dict.fromkeys([*REWARDS, *own]))


def _weighted(pairs: Any) -> _Quantity:
    """Return the sum of some quantities, each given after its weight."""
    pairs = list(pairs)
    value = sum(weight * quantity.value for weight, quantity in pairs)
    return _Quantity(value, sum(abs(weight) * quantity.size for weight, quantity in pairs))


def _plain(coefficient: Any) -> Any:
    return float(coefficient) if isinstance(coefficient, np.generic | np.ndarray) else coefficient


def _add_named(block: Any, table: str, expressions: Mapping[str, Any]) -> None:
    """Add `block.table[name]` for each expression, and `block.name` unless Pyomo has that name."""
    block.add_component(table, pyo.Expression(list(expressions), initialize=expressions))
    for name in expressions:
        if name.isidentifier() and not hasattr(block, name) and name not in _RESERVED:
            block.add_component(name, pyo.Expression(expr=block.component(table)[name]))


_RESERVED = ("choice", "measure", "stress", "objective", "require_budget")  # These are added later.


def design_in(m: Any, space: Space) -> Design:
    """Return the design that the variables hold."""
    choice = m.mrpopt_choices[max(m.choices, key=lambda d: m.chosen[d].value or 0)]
    rates = {name: space[name].nearest(x.value or 0.0) for name, x in m.rate.items()}
    return space.moved(choice, **{name: x if x >= MIN_RATE else 0.0 for name, x in rates.items()})


def cut_off(m: Any, space: Space, designs: Sequence[Design]) -> None:
    """Forbid each of these designs."""
    m.mrpopt_cuts = pyo.ConstraintList()
    for number in filter(lambda x: x is not None, _numbers(m, space, designs)):
        m.mrpopt_cuts.add(m.chosen[number] == 0)


def allow_only(m: Any, space: Space, designs: Sequence[Design]) -> None:
    """Make the model choose one of these designs."""
    m.mrpopt_choice = block = pyo.Block()
    block.picked = pyo.Var(range(len(designs)), domain=pyo.Binary)
    block.rows = pyo.ConstraintList()
    picks = list(zip(designs, _numbers(m, space, designs), block.picked.values(), strict=True))
    for d in m.choices:
        block.rows.add(m.chosen[d] == sum(x for _, number, x in picks if number == d))
    for name, rate in m.rate.items():
        value = sum(space.value(design, name) * x for design, _, x in picks)
        block.rows.add((rate - value) / space[name].high == 0)


def relax_implied_binaries(m: Any) -> None:
    """Do nothing, because no binary of this model is implied by the others."""


def _numbers(m: Any, space: Space, designs: Sequence[Design]) -> list[int | None]:
    """Return the number of each design's choice, or None if the constraints left it out."""
    no_rates = dict.fromkeys(space.continuous, 0.0)
    numbers = {space.moved(x, **no_rates): d for d, x in enumerate(m.mrpopt_choices)}
    return [numbers.get(space.moved(design, **no_rates)) for design in designs]
