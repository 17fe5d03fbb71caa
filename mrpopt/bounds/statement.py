"""A problem's objective and limits as signomials, for some choices of the counts.

A *choice* fixes every discrete decision, and says whether each continuous one is 0 or above 0. It
is stored as a design with its continuous decisions at their lowest values.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.bounds.boxes import every_batch
from mrpopt.bounds.signomials import OPERATIONS, Signomial
from mrpopt.errors import InputError
from mrpopt.model.conditions import ALWAYS, Condition
from mrpopt.model.during import factors_of, steady_parts
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.fleet import System
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.problem.criteria import field_of
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.formula import Formula, Namespace, evaluate_tree
from mrpopt.problem.limits import Constraint, Limit
from mrpopt.problem.objective import MINIMISED
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import Design
from mrpopt.solver.parametric import REWARDS, ParametricChain, Unsuitable, parametric_chain

RATIOS = {  # the measures that are one mean divided by another
    "downtime": ("failed", "arrivals"),
    "queue_wait": ("queued", "arrivals"),
    "must_wait": ("waiting", "arrivals"),
    "shortage_duration": ("unavailability", "shortage_rate"),
}


class Source(NamedTuple):
    """The chain or chains over which a mean is taken.

    Attributes:
        case: 0 for the system as it is, and from 1 for the stress cases.
        restarting: None for the long run over all conditions. Otherwise it is the number of one
            condition, whose chain restarts at each shortage to give its MTTF.
    """

    case: int
    restarting: int | None = None


class Mean(NamedTuple):
    source: Source
    reward: str


class Statement:
    """States a problem for any choices. A factor of a term is a `Mean` or a decision's name.

    Attributes:
        variables: the continuous decisions.
        ranges: the values above 0 that each may take. No rate lies between 0 and `MIN_RATE`.
        cases: the problem's own system, followed by that system in each stress case.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.space = evaluator, evaluator.space
        self.variables = evaluator.space.continuous
        axes = [evaluator.space[name] for name in self.variables]
        self.ranges = {x.name: (x.low or MIN_RATE, max(x.high, MIN_RATE)) for x in axes}
        self.cases = evaluator.cases(evaluator.system)

    def choices(self) -> Iterator[Designs]:
        """Yield every choice that the constraints on the counts allow, in batches."""
        lows = {name: (low,) for name, (low, _) in self.ranges.items()}
        may_be_zero = [x for x in lows if not self.space[x].low and x != "repair_rate"]
        lows |= {name: (0.0, *lows[name]) for name in may_be_zero}  # type: ignore[misc]
        of_counts = [x for x in self.evaluator.limits if self.reads_only_counts(x)]
        for batch in every_batch(self.space.narrowed(**lows), work=1):
            values = self.evaluator.on_decisions(dict(self.space.decided(batch)))
            allowed = np.ones(batch.shape[1], bool)
            for limit in of_counts:
                allowed &= values[limit.key(limit.name)] <= 0
            yield batch[:, allowed]

    def reads_only_counts(self, limit: Limit) -> bool:
        names = limit.formula.names if isinstance(limit, Constraint) else None
        is_on_rates = any(field_of(name) in self.variables for name in names or ())
        return self.evaluator.is_on_decisions(limit) and not is_on_rates

    @property
    def has_equality(self) -> bool:
        """Whether a constraint with `==` reads a continuous decision or a measure."""
        constraints = (x for x in self.evaluator.limits if isinstance(x, Constraint))
        return any(
            x.formula.relation == "==" and not self.reads_only_counts(x) for x in constraints
        )

    def objective(self, choices: Designs) -> Signomial:
        return Signomial.of(self.quantity(MINIMISED[self.evaluator.goal], 0, choices))

    def limits(self, choices: Designs) -> Iterator[Signomial]:
        """Yield the signomials that the limits keep at or below 0. A limit may have several."""
        for limit in self.evaluator.limits:
            if not self.reads_only_counts(limit):
                yield from map(Signomial.of, self._excesses(limit, choices))

    def _excesses(self, limit: Limit, choices: Designs) -> list[Any]:
        if isinstance(limit, Constraint):
            excess = self._formula(limit.formula, limit.case, choices)
            return [excess, -excess] if limit.formula.relation == "==" else [excess]
        if limit.name == "mttf":
            return [rate - limit.ratio for rate in self._shortage_rates(limit.case)]
        if limit.name == "shortage_risk":
            raise Unsuitable("shortage_risk is not a mean over the stationary distribution")
        names = RATIOS.get(limit.name, (limit.over, limit.under))
        over, under = (self._as_one_term(name, limit.case, choices) for name in names)
        return [over - limit.ratio * under - limit.slack]

    def _shortage_rates(self, case: int) -> list[Signomial]:
        """Return the reciprocal of the MTTF in each condition."""
        conditions = range(len(self.cases[case].conditions) or 1)
        return [Signomial.factor(Mean(Source(case, x), "shortage_rate")) for x in conditions]

    def quantity(self, name: str, case: int, choices: Designs) -> Any:
        """Return what a name in a formula or a price stands for: a `Signomial` or numbers.

        A measure that is usually near its largest value is written as that value minus a small
        mean, because the error of a bound is proportional to the mean.
        """
        evaluator = self.evaluator

        def other(name: str) -> Any:
            return self.quantity(name, case, choices)

        if name in evaluator.fields:
            value = self._field(field_of(name), case, choices)
            return value if field_of(name) == name else 1 / value
        if name in RATIOS:
            over, under = RATIOS[name]
            return _mean(case, over) / _mean(case, under)
        match name:
            case "one":
                return 1.0
            case "cost":
                weights = evaluator.cost_weights.items()
                return sum(weight * self.quantity(key, 0, choices) for key, weight in weights)
            case "formula":
                return self._formula(evaluator.formulas[name], case, choices)
            case "capacity":
                return other("repairers") * other("repair_rate")
            case "availability":
                return 1 - other("unavailability")
            case "operating":
                return other("machines") - other("shortage")
            case "machine_availability":
                return 1 - other("failed") / (other("machines") + other("standbys"))
            case "utilization":
                return other("busy") / other("repairers")
            case "fill_rate":
                return 1 - _mean(case, "unfilled") / _mean(case, "own_failures")
            case "mttf" if len(rates := self._shortage_rates(case)) == 1:
                return 1 / rates[0]
        if name in MEASURE_FIELDS and name not in REWARDS:
            raise Unsuitable(f"reads {name}, which is not a mean over one stationary distribution")
        return _mean(case, name.replace(" ", "_"))

    def _as_one_term(self, name: str, case: int, choices: Designs) -> Any:
        """Return a `quantity` as one term where possible, so that a formula can divide by it."""
        if name == "fill_rate":
            return _mean(case, "filled") / _mean(case, "own_failures")
        return _mean(case, name) if name in REWARDS else self.quantity(name, case, choices)

    def _field(self, name: str, case: int, choices: Designs) -> Any:
        """Return a field in one case: a multiple of a variable, or its value for each choice."""
        if name in self.variables and (scale := self.scales(case).get(name)):
            return scale * Signomial.factor(name)
        if name not in self.space.names:
            return np.float64(getattr(self.cases[case], name) or 0.0)
        changed = self.evaluator.changes[case].keys()
        if changed.isdisjoint({name, "repairers"}):  # A smaller crew may lower V too.
            return self.space.value(choices, name)
        systems = (self._systems(self.inner_design(choice))[case] for choice in choices.T)
        return np.array([getattr(system, name) or 0.0 for system in systems], float)

    def _formula(self, formula: Formula, case: int, choices: Designs) -> Any:
        """Return a formula as a signomial. For a constraint, that is the excess over its limit."""

        def excess(lookup: Callable[[str], Any]) -> Any:
            left, *right = (evaluate_tree(side, lookup, OPERATIONS) for side in formula.sides)
            sign = -1.0 if formula.relation in (">=", ">") else 1.0
            return sign * (left - right[0]) if right else left

        try:
            with np.errstate(all="ignore"):
                if formula.sides:
                    return self._expanded(excess, case, choices)
                return self._function(formula, case, choices)
        except Unsuitable as fault:
            raise Unsuitable(f"{quoted(formula.label)} {fault}") from None

    def _expanded(self, evaluate: Callable[[Any], Any], case: int, choices: Designs) -> Any:
        """Evaluate a formula in the quantities with the tightest bounds, or else in single terms.

        For example, a formula can divide by availability, but not by 1 − unavailability.
        """
        try:
            return evaluate(lambda name: self.quantity(name, case, choices))
        except Unsuitable:
            return evaluate(lambda name: self._as_one_term(name, case, choices))

    def _function(self, formula: Formula, case: int, choices: Designs) -> Signomial:
        """Call a Python function for one choice at a time, because it may branch on the counts."""

        def call(lookup: Callable[[str], Any]) -> Any:
            def scalar(name: str) -> Any:
                if isinstance(value := lookup(name), Signomial):
                    return value
                return self.evaluator.model.decisions.get(name, float)(np.ravel(value)[0])

            try:
                return formula.stated(Namespace(scalar))  # type: ignore[operator]
            except (TypeError, ValueError, AttributeError, ArithmeticError):
                raise Unsuitable("does more than arithmetic on a rate or a measure") from None

        terms: dict[Any, Array] = defaultdict(lambda: np.zeros(choices.shape[1]))
        for column in range(choices.shape[1]):
            value = self._expanded(call, case, choices[:, column : column + 1])
            for powers, coefficient in Signomial.of(value).terms.items():
                terms[powers][column] = np.ravel(coefficient)[0]
        return Signomial(dict(terms))

    def ceiling(self, reward: str, choices: Designs) -> Any:
        """Return an upper bound on a reward's mean that holds in any chain, without stress."""
        machines, spares, crew, group = (
            self._field(name, 0, choices)
            for name in ("machines", "standbys", "repairers", "vacation_size")
        )
        ceilings = dict.fromkeys(("availability", "unavailability", "all_busy"), 1.0)
        ceilings |= dict.fromkeys(("failed", "queued", "standby"), machines + spares)
        ceilings |= dict.fromkeys(("operating", "shortage"), machines)
        ceilings |= dict.fromkeys(("busy", "idle", "repairers_down"), crew)
        ceilings["on_vacation"] = group if self.evaluator.has_flow_balance else crew
        return ceilings.get(reward, math.inf) * (1 + 1e-8)  # A chain's counts may be off by 1e-9.

    def chains(
        self, choice: Array, source: Source, rewards: list[str]
    ) -> list[tuple[float, ParametricChain]]:
        """Trace the chains of one choice, and return each with its share of the time."""
        parts = steady_parts(self._systems(self.inner_design(choice))[source.case])

        def traced(condition: Condition, part: System) -> ParametricChain:
            scales, restarts = self.scales(source.case, condition), source.restarting is not None
            return parametric_chain(part, self.ranges, scales, rewards, restarts)

        if source.restarting is not None:
            return [(1.0, traced(*parts[source.restarting]))]
        return [(condition.share, traced(condition, part)) for condition, part in parts]

    def inner_design(self, choice: Array) -> Design:
        """Return a design of this choice, with each rate that is above 0 well inside its range."""
        values = self.space.named(self.space.typed(choice.tolist()))
        for name, (low, high) in self.ranges.items():
            values[name] = values[name] and math.sqrt(max(low, high / 100) * high)
        return tuple(values.values())

    def _systems(self, design: Design) -> list[System]:
        """Return a design's system in each case."""
        try:
            return self.evaluator.cases(self.evaluator.system_at(design))
        except InputError as error:
            raise Unsuitable(f"a design in the ranges is not valid ({error})") from None

    def scales(self, case: int, condition: Condition = ALWAYS) -> dict[str, float]:
        """Return the factor on each variable. One that the stress case sets is left out."""
        changes, factors = self.evaluator.changes[case], factors_of(condition)
        scales = {name: changes[name].factor if name in changes else 1.0 for name in self.variables}
        return {name: scale * factors.get(name, 1.0) for name, scale in scales.items() if scale}


def _mean(case: int, reward: str) -> Signomial:
    return Signomial.factor(Mean(Source(case), reward))
