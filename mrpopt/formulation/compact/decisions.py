"""The decision variables of the compact model, and their conversion to and from designs."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

from mrpopt.formulation.compact.scope import bits, in_steps
from mrpopt.model.fields import MIN_RATE
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.space import RATES, Axis, Design, Space
from mrpopt.search.log_scale import LogScale


def add_counts(m: Any, space: Space) -> None:
    m.S = pyo.Set(initialize=space.counts[0])
    m.R = pyo.Set(initialize=space.counts[1])
    m.crews = pyo.Set(initialize=space.crews)
    m.K = pyo.Set(initialize=sorted({R - V for R, V in m.crews if V}))
    m.has_standbys = pyo.Var(m.S, domain=pyo.Binary, bounds=(0, 1))
    m.has_crew = pyo.Var(m.crews, bounds=(0, 1))
    m.one_standbys = pyo.Constraint(expr=sum(m.has_standbys.values()) == 1)
    m.one_crew = pyo.Constraint(expr=sum(m.has_crew.values()) == 1)
    m.has_repairers = pyo.Expression(m.R, rule=lambda m, R: with_repairers(m.has_crew, R))
    m.has_staying = pyo.Expression(m.K, rule=lambda m, K: with_staying(m.has_crew, K))

    # The binaries say "at least this value", so that a branch halves a range.
    for name, values in (("standbys", m.S), ("repairers", m.R), ("staying", m.K)):
        has, at_least = m.component(f"has_{name}"), pyo.Var(values, domain=pyo.Binary)
        m.add_component(f"{name}_at_least", at_least)
        rows = {x: at_least[x] == sum(has[y] for y in values if y >= x) for x in values}
        m.add_component(f"{name}_choice", pyo.Constraint(values, rule=rows))

    m.standbys = pyo.Expression(expr=sum(S * m.has_standbys[S] for S in m.S))
    m.repairers = pyo.Expression(expr=sum(R * m.has_crew[R, V] for R, V in m.crews))
    m.vacation_size = pyo.Expression(expr=sum(V * m.has_crew[R, V] for R, V in m.crews))


def relax_implied_binaries(m: Any) -> None:
    """Make `has_standbys` continuous, which solves faster. The other binaries keep it whole.

    Use this only with presolve turned off, because SCIP's presolve then gives a wrong optimum.
    """
    m.has_standbys.domain = pyo.Reals


def with_repairers(by_crew: Any, R: int) -> Any:
    """Return the sum over the crews with R repairers."""
    return sum(by_crew[R, V] for V in range(R + 1) if (R, V) in by_crew)


def with_staying(by_crew: Any, K: int) -> Any:
    """Return the sum over the crews with V > 0 and R − V = K."""
    return sum(by_crew[R, R - K] for R in by_crew.model().R if R > K and (R, R - K) in by_crew)


def add_rates(m: Any, evaluator: Evaluator) -> None:
    """Add μ and θ, each as a constant, a continuous variable, or a number of steps in binary."""
    for name in RATES:
        axis = evaluator.space[name]
        if axis.points is None:
            scale = LogScale.of(evaluator.system, name, axis.low, axis.high)
            m.add_component(name, pyo.Var(bounds=(scale.low, scale.high)))
        elif in_steps(axis):
            bit = pyo.Var(bits(axis), domain=pyo.Binary)
            m.add_component(f"{name}_bit", bit)
            steps = sum(2**k * bit[k] for k in bit)
            fewest = int(name == "repair_rate" and not axis.low)  # Exclude μ = 0.
            within = pyo.Constraint(expr=(fewest, steps, len(axis.points) - 1))
            m.add_component(f"{name}_steps", within)
            m.add_component(name, pyo.Expression(expr=axis.low + _step(axis) * steps))
        else:
            m.add_component(name, pyo.Param(initialize=axis.low))


def rate_times(
    b: Any, name: str, rate: Axis, parts: Mapping[Any, Any], tops: Mapping[Any, int]
) -> Any:
    """Return `rate` · `parts[key]` for each key. No part is negative, and Σ part / top must be ≤ 1.

    For a rate in steps the product is made linear: each bit has a share of each part, which is the
    whole part if the bit is 1, and otherwise 0. The block `name` holds the shares.
    """
    m = b.model()
    if not in_steps(rate):
        return {key: m.component(rate.name) * part for key, part in parts.items()}
    bit, keys = m.component(f"{rate.name}_bit"), [key for key in parts if tops[key]]
    if not keys:
        return dict.fromkeys(parts, 0)
    b.add_component(name, product := pyo.Block())
    product.part = pyo.Var(keys, bounds=(0, 1))
    product.share = pyo.Var(bits(rate), keys, bounds=(0, 1))

    @product.Constraint(keys)
    def scaled(_: Any, *key: Any) -> Any:
        index = key if len(key) > 1 else key[0]
        return tops[index] * product.part[index] == parts[index]

    @product.Constraint(bits(rate), keys)
    def within_part(_: Any, k: int, *key: Any) -> Any:
        return product.share[k, *key] <= product.part[key]

    @product.Constraint(bits(rate))
    def none_if_zero(_: Any, k: int) -> Any:
        return sum(product.share[k, key] for key in keys) <= bit[k]

    @product.Constraint(bits(rate))
    def all_if_one(_: Any, k: int) -> Any:
        return sum(product.part[key] - product.share[k, key] for key in keys) <= 1 - bit[k]

    def product_of(key: Any) -> Any:
        steps = sum(2**k * product.share[k, key] for k in bit)
        return tops[key] * (rate.low * product.part[key] + _step(rate) * steps)

    return dict.fromkeys(parts, 0) | {key: product_of(key) for key in keys}


def _step(rate: Axis) -> float:
    return (rate.high - rate.low) / (len(rate.values) - 1)


def design_in(m: Any, space: Space) -> Design:
    """Return the design that the variables hold."""
    S = max(m.S, key=lambda S: m.has_standbys[S].value)
    R, V = max(m.crews, key=lambda crew: m.has_crew[crew].value)
    mu, theta = (
        space[name].nearest(pyo.value(m.component(name), exception=False) or 0.0) for name in RATES
    )
    return S, R, V, mu, theta if theta >= MIN_RATE else 0.0


def cut_off(m: Any, space: Space, designs: Sequence[Design]) -> None:
    """Forbid each design. With V = 0 the vacation rate does not matter, so every value is cut."""
    m.mrpopt_cuts = pyo.ConstraintList()
    for S, R, V, mu, theta in designs:
        matches = [m.has_standbys[S], m.has_crew[R, V], *_matches(m, space["repair_rate"], mu)]
        if V:
            matches += _matches(m, space["vacation_rate"], theta)
        m.mrpopt_cuts.add(sum(matches) <= len(matches) - 1)


def _matches(m: Any, rate: Axis, value: float) -> list[Any]:
    """Return, for each bit of a rate, an expression that is 1 if the bit is as in this value."""
    bit = m.component(f"{rate.name}_bit")
    return [bit[k] if rate.place(value) >> k & 1 else 1 - bit[k] for k in bits(rate)]


def allow_only(m: Any, space: Space, designs: Sequence[Design]) -> None:
    """Make the model choose one of these designs."""
    m.mrpopt_choice = b = pyo.Block()
    b.chosen = pyo.Var(range(len(designs)), domain=pyo.Binary)
    b.rows = pyo.ConstraintList()
    choices = list(zip(designs, b.chosen.values(), strict=True))
    for S in m.S:
        b.rows.add(m.has_standbys[S] == sum(x for (spares, *_), x in choices if spares == S))
    for crew in m.crews:
        b.rows.add(m.has_crew[crew] == sum(x for (_, R, V, *_), x in choices if (R, V) == crew))
    for name in (name for name in RATES if name in space.free):
        rate = sum(space.named(design)[name] * x for design, x in choices)
        b.rows.add((m.component(name) - rate) / space[name].high == 0)
