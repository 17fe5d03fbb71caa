"""The balance equations (1)–(11) as a Pyomo model, linear and exact while the rates are fixed.

The rates of the chain depend on S, R and K = R − V, so the state probabilities are split over the
values of each, and only the chosen value may hold any. Failures use the S split, full-crew repairs
the R split, and vacations the K split. `docs/pyomo.md` lists the components.
"""

import math
from typing import Any

import pyomo.environ as pyo

from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.problem import Problem, spec_of
from mrpopt.problem.space import RATES, Design
from mrpopt.search.log_scale import LogScale
from mrpopt.solver.recursion import failure_rates
from mrpopt.system.fleet import MIN_RATE

MARGIN = 1e-9  # of probability, by which limits are loosened so that rounding excludes no design


def build(problem: Problem) -> Any:
    m = pyo.ConcreteModel("mrpopt")
    _decisions(m, problem)
    _probabilities(m, problem)
    _vacations(m, problem)
    _balance(m, problem)
    _measures(m)
    _cost_and_requirements(m, problem)
    return m


def rate_range(problem: Problem) -> tuple[float, float]:
    """The smallest and the largest rate that is a coefficient of the balance equations."""
    s, space = problem.system, spec_of(problem).space
    crew = min(space.counts[1][-1], s.machines + space.counts[0][-1])
    mu, theta = space["repair_rate"].high, space["vacation_rate"].high * bool(space.counts[2][-1])
    failures = s.machines * s.failure_rate + space.counts[0][-1] * s.standby_failure_rate
    return min(s.failure_rate, mu, theta or math.inf), max(failures, crew * mu, theta)


def _pace(problem: Problem) -> float:
    """The rate by which flows are divided, so that their coefficients centre on 1."""
    return math.sqrt(math.prod(rate_range(problem)))


def _decisions(m: Any, problem: Problem) -> None:
    space = spec_of(problem).space
    m.S = pyo.Set(initialize=space.counts[0])
    m.R = pyo.Set(initialize=space.counts[1])
    m.crews = pyo.Set(initialize=[(R, V) for R in m.R for V in space.counts[2] if V <= R])
    m.K = pyo.Set(initialize=sorted({R - V for R, V in m.crews if V}))
    m.has_standbys = pyo.Var(m.S, bounds=(0, 1))
    m.has_crew = pyo.Var(m.crews, bounds=(0, 1))
    m.one_standbys = pyo.Constraint(expr=sum(m.has_standbys.values()) == 1)
    m.one_crew = pyo.Constraint(expr=sum(m.has_crew.values()) == 1)
    m.has_repairers = pyo.Expression(m.R, rule=lambda m, R: sum(m.has_crew[R, :]))
    m.has_staying = pyo.Expression(m.K, rule=lambda m, K: sum(_with_staying(m.has_crew, K)))

    # The binaries say "at least this value", so that a branch halves a range.
    for name, values in (("standbys", m.S), ("repairers", m.R), ("staying", m.K)):
        has, at_least = m.component(f"has_{name}"), pyo.Var(values, domain=pyo.Binary)
        m.add_component(f"{name}_at_least", at_least)
        rows = {x: at_least[x] == sum(has[y] for y in values if y >= x) for x in values}
        m.add_component(f"{name}_choice", pyo.Constraint(values, rule=rows))

    m.standbys = pyo.Expression(expr=sum(S * m.has_standbys[S] for S in m.S))
    m.repairers = pyo.Expression(expr=sum(R * m.has_crew[R, V] for R, V in m.crews))
    m.vacation_size = pyo.Expression(expr=sum(V * m.has_crew[R, V] for R, V in m.crews))
    for name in RATES:
        if name in space.continuous:
            scale = LogScale.of(problem.system, name, space[name].low, space[name].high)
            m.add_component(name, pyo.Var(bounds=(scale.low, scale.high)))
        else:
            m.add_component(name, pyo.Param(initialize=space[name].low))


def _with_staying(by_crew: Any, K: int) -> list[Any]:
    return [by_crew[R, V] for R, V in by_crew if V and R - V == K]


def _probabilities(m: Any, problem: Problem) -> None:
    M = problem.system.machines
    m.phases = pyo.Set(initialize=["V", "B"])
    m.levels = pyo.RangeSet(0, M + m.S.last())
    m.states = m.phases * m.levels
    m.p = pyo.Var(m.states, bounds=(0, 1))
    m.p_S = pyo.Var(m.S, m.states, bounds=lambda m, S, i, n: (0, int(n <= M + S)))
    m.p_R = pyo.Var(m.R, m.levels, bounds=(0, 1))  # of phase B
    m.p_K = pyo.Var(m.K, m.levels, bounds=(0, 1))  # of phase V
    m.away = pyo.Var(m.crews, bounds=lambda m, R, V: (0, int(V > 0)))  # P(phase V)
    m.normalisation = pyo.Constraint(expr=sum(m.p.values()) == 1)

    @m.Constraint(m.states)
    def split_by_standbys(m: Any, i: str, n: int) -> Any:
        return sum(m.p_S[S, i, n] for S in m.S) == m.p[i, n]

    @m.Constraint(m.states)
    def split_by_crew(m: Any, i: str, n: int) -> Any:
        crews, parts = (m.K, m.p_K) if i == "V" else (m.R, m.p_R)
        return sum(parts[crew, n] for crew in crews) == m.p[i, n]

    @m.Constraint(m.S)
    def only_chosen_standbys(m: Any, S: int) -> Any:
        return sum(m.p_S[S, i, n] for i, n in m.states) == m.has_standbys[S]

    @m.Constraint(m.R)
    def only_chosen_repairers(m: Any, R: int) -> Any:
        return sum(m.p_R[R, n] for n in m.levels) + sum(m.away[R, :]) == m.has_repairers[R]

    @m.Constraint(m.K)
    def only_chosen_staying(m: Any, K: int) -> Any:
        return sum(m.p_K[K, n] for n in m.levels) == sum(_with_staying(m.away, K))

    @m.Constraint(m.crews)
    def only_chosen_crew(m: Any, R: int, V: int) -> Any:
        return m.away[R, V] <= m.has_crew[R, V]


def _vacations(m: Any, problem: Problem) -> None:
    """`leaving[K]` is P(B, K + 1), where a repair starts a vacation, if K is chosen, and else 0."""
    m.thresholds = pyo.Set(initialize=[K for K in m.K if K + 1 in m.levels])
    m.leaving = pyo.Var(m.thresholds, bounds=(0, 1))

    @m.Constraint(m.thresholds)
    def leaving_at_most(m: Any, K: int) -> Any:
        return m.leaving[K] <= m.p["B", K + 1]

    @m.Constraint(m.thresholds)
    def leaving_at_least(m: Any, K: int) -> Any:
        others = 1 - m.has_staying[K] - sum(m.away.values()) + sum(_with_staying(m.away, K))
        return m.leaving[K] >= m.p["B", K + 1] - others

    @m.Constraint(m.thresholds)
    def leaving_if_chosen(m: Any, K: int) -> Any:
        return m.leaving[K] <= m.has_staying[K]

    # Implied once the binaries are whole; before that, it tightens the relaxation most of all.
    @m.Constraint(m.thresholds)
    def vacations_end_as_they_start(m: Any, K: int) -> Any:
        ending = m.vacation_rate * sum(_with_staying(m.away, K))
        return (ending - (K + 1) * m.repair_rate * m.leaving[K]) / _pace(problem) == 0

    # With K ≥ N none starts. The balance equations say so too, unless θ = 0.
    @m.Constraint(m.S)
    def no_vacation_starts(m: Any, S: int) -> Any:
        away = [m.away[R, V] for R, V in m.crews if V and R - V >= problem.system.machines + S]
        larger = sum(m.has_standbys[other] for other in m.S if other > S)
        return sum(away) <= larger if away else pyo.Constraint.Skip


def _balance(m: Any, problem: Problem) -> None:
    s, pace = problem.system, _pace(problem)
    up = {S: failure_rates(s.machines, S, s.failure_rate, s.standby_failure_rate) for S in m.S}

    @m.Expression(m.states)
    def failures(m: Any, i: str, n: int) -> Any:
        return sum(float(up[S][n]) * m.p_S[S, i, n] for S in m.S if n < s.machines + S)

    @m.Expression(m.states)
    def at_work(m: Any, i: str, n: int) -> Any:
        crews, parts = (m.K, m.p_K) if i == "V" else (m.R, m.p_R)
        return sum(min(n, crew) * parts[crew, n] for crew in crews if min(n, crew))

    @m.Constraint(m.states)
    def balance(m: Any, i: str, n: int) -> Any:
        """Flow in less flow out. The repair at (B, K + 1) leads to (V, K), not to (B, K)."""
        into_vacation = 1 if i == "V" else -1
        failures = (m.failures[i, n - 1] if n else 0) - m.failures[i, n]
        repairs = (m.at_work[i, n + 1] if n + 1 in m.levels else 0) - m.at_work[i, n]
        if n in m.thresholds:
            repairs += into_vacation * (n + 1) * m.leaving[n]
        returns = -into_vacation * m.vacation_rate * m.p["V", n]
        return (failures + m.repair_rate * repairs + returns) / pace == 0


def _measures(m: Any) -> None:
    """The measures (19) and (22)–(28), each linear in the parts."""

    def over_S(weight: Any) -> Any:
        terms = ((weight(S, n), m.p_S[S, i, n]) for S in m.S for i, n in m.states)
        return sum(w * part for w, part in terms if w)

    m.availability = pyo.Expression(expr=over_S(lambda S, n: int(n <= S)))
    m.unavailability = pyo.Expression(expr=over_S(lambda S, n: int(n > S)))
    m.standby = pyo.Expression(expr=over_S(lambda S, n: max(S - n, 0)))
    m.shortage = pyo.Expression(expr=over_S(lambda S, n: max(n - S, 0)))
    m.failed = pyo.Expression(expr=sum(n * m.p[i, n] for i, n in m.states))
    m.busy = pyo.Expression(expr=sum(m.at_work.values()))
    m.queued = pyo.Expression(expr=m.failed - m.busy)
    m.throughput = pyo.Expression(expr=sum(m.failures.values()))
    m.on_vacation = pyo.Expression(expr=sum(V * m.away[R, V] for R, V in m.crews))
    m.idle = pyo.Expression(expr=m.repairers - m.busy - m.on_vacation)


def _cost_and_requirements(m: Any, problem: Problem) -> None:
    quantities = dict(m.component_map(pyo.Expression))
    quantities |= design_quantities(m.standbys, m.repairers, m.repair_rate)
    m.cost = pyo.Expression(expr=weighted(spec_of(problem).cost_weights, quantities))
    m.objective = pyo.Objective(expr=m.cost)

    # A solver's tolerance is absolute, so each row is divided by its limit.
    for limit in spec_of(problem).limits:
        if limit.name == "availability":
            size = min(max(limit.ratio, 1e-6), 1e6)

            def available(m: Any, S: int, limit: Any = limit, size: float = size) -> Any:
                parts = {
                    limit.over: sum(m.p_S[S, i, n] for i, n in m.states if n > S),
                    limit.under: sum(m.p_S[S, i, n] for i, n in m.states if n <= S),
                }
                return weighted(limit.weights, parts) / size <= MARGIN / size

            m.require_availability = pyo.Constraint(m.S, rule=available)
        else:
            top = m.levels.last()
            size = min(max(limit.ratio * problem.system.failure_rate, 1e-4), 1e12)
            row = weighted(limit.weights, quantities) / size <= top * MARGIN / size
            m.add_component(f"require_{limit.name}", pyo.Constraint(expr=row))
    if (budget := problem.require.budget) is not None and spec_of(problem).cost_weights:
        size = cost_unit(problem)
        m.require_budget = pyo.Constraint(expr=m.cost / size <= min(budget / size + 1e-7, 1e12))


def cost_unit(problem: Problem) -> float:
    """About the largest coefficient of the cost."""
    space = spec_of(problem).space
    count = problem.system.machines + space.counts[0][-1] + space.counts[1][-1]
    sizes = dict.fromkeys(spec_of(problem).cost_weights, count) | {
        "capacity": count * space["repair_rate"].high
    }
    return max(
        (abs(w) * sizes[name] for name, w in spec_of(problem).cost_weights.items()), default=1.0
    )


def scale_objective(m: Any, problem: Problem) -> float:
    """Minimise the cost in a unit that suits a solver's absolute tolerances, and return it."""
    unit = cost_unit(problem) / 1000
    m.objective.deactivate()
    m.scaled_objective = pyo.Objective(expr=m.cost / unit)
    return unit


def design_in(m: Any, problem: Problem) -> Design:
    """The design that the variables hold."""
    S = max(m.S, key=lambda S: m.has_standbys[S].value)
    R, V = max(m.crews, key=lambda crew: m.has_crew[crew].value)
    mu, theta = (
        spec_of(problem).space[name].nearest(pyo.value(getattr(m, name), exception=False) or 0.0)
        for name in RATES
    )
    return S, R, V, mu, theta if theta >= MIN_RATE else 0.0


def cut_off(m: Any, design: Design) -> None:
    """Forbid one (S, R, V)."""
    if not hasattr(m, "cut_off"):
        m.cut_off = pyo.ConstraintList()
    S, R, V = design[:3]
    m.cut_off.add(m.has_standbys[S] + m.has_crew[R, V] <= 1)
