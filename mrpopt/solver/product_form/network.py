"""The product form of a closed queueing network (Baskett, Chandy, Muntz and Palacios, 1975).

A machine runs or stands by, is delayed, and is then in the shop. A kind with j machines in the shop
and d delayed has the weight Λ(j + d) · sʲ/j! · Dᵈ/d!, where Λ(n) = λ₀ ⋯ λₙ₋₁, s is the mean repair
time and D the mean delay. A state's weight is the product over the kinds, times the crew's factor
g(J) = Π i / min(i, R) over i up to J, the total in the shop.

Buzen's convolution sums out the other kinds. That leaves P(n) ∝ Λ(n) · c(n) for each kind, where
the `congestion` c does not depend on the kind's own spares. Weights are kept as logarithms, and
nothing is subtracted. States whose probability is provably below 1e-100 are left out.

A kind with a `demand_rate` has that constant λₙ, so with an ample crew its number down is Poisson
(Palm's theorem).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.during import mixed_distribution, shares_of, steady_parts
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import model_of
from mrpopt.solver.product_form import log_weights as logs
from mrpopt.solver.solution import Solution, mixture, with_ratios

Rewards = dict[str, Array]

MAX_TERMS = 5e8  # Convolutions with this many terms take a few seconds.
_NEGLIGIBLE = math.log(1e-100)


def terms(system: System) -> float:
    """Estimate the number of terms that a solve adds up."""
    total = 0.0
    for _, part in steady_parts(system):
        kinds = model_of(part).kinds
        extents = [_Extent.of(kind, kind.standbys) for kind in kinds]
        if part.repairers == AMPLE:
            total += 10 * sum(x.size for x in extents)
            continue
        shop = _largest_in_shop(kinds, extents, part.repairers)
        for kind, x in zip(kinds, extents, strict=True):
            in_shop, delayed = min(shop, x.size) + 1, x.largest_in(kind.mean_delay) + 1
            total += 7 * in_shop * delayed + 10 * in_shop * shop * (len(kinds) > 1) + 10 * x.size
    return total


def solve(system: System) -> Solution:
    """Solve a system that has the product form."""
    shares, model = shares_of(system), model_of(system)
    conditions = [_solve_condition(part) for _, part in steady_parts(system)]
    whole, by_kind = mixture([x.whole for x in conditions], shares), {}
    crew = {name: whole[name] for name in ("idle", "all_busy", "on_vacation", "repairers_down")}
    for k, kind in enumerate(model.kinds):
        values = _all_measures(mixture([x.kinds[k] for x in conditions], shares) | crew)
        values["utilization"] = 0.0 if model.crew.is_ample else values["busy"] / model.crew.size
        down = mixed_distribution([x.down[k] for x in conditions], shares, _size(kind) + 1)
        by_kind[kind.name] = Solution(values, np.array([np.zeros_like(down), down]))
    if not model.named_kinds:
        return by_kind[model.kinds[0].name]
    return Solution(_all_measures(whole), None, by_kind)


def congestion(kinds: Sequence[Kind], repairers: int | str, spares: Sequence[int]) -> list[Array]:
    """For each kind, return log c(n) in row 0, for every n that matters with up to `spares`.

    With a limited crew, row 1 weighs each state by how many of the kind are queued, and row 2 keeps
    only the states with no repairer free.
    """
    widest = list(map(_Extent.of, kinds, spares))
    if isinstance(repairers, str):
        times = [1 / kind.repair_rate + kind.mean_delay for kind in kinds]
        return [logs.poisson(t, x.largest_in(t))[None] for x, t in zip(widest, times, strict=True)]
    return _Shop(kinds, repairers, widest).congestion()


def log_failures(kind: Kind, count: int) -> Array:
    """log Λ(n), for n below `count`."""
    return logs.products(_fleet(kind, kind.standbys, np.arange(count))[2])


def rewards(kind: Kind, spares: Array, log_c: Array) -> Rewards:
    """Return a kind's expected rewards for each number of spares, given its congestion."""
    rows = max(1, logs.BLOCK // log_c.shape[1])
    parts = [_rewards(kind, spares[i : i + rows], log_c)[0] for i in range(0, len(spares), rows)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _rewards(kind: Kind, spares: Array, log_c: Array) -> tuple[Rewards, Array]:
    """Return the expected rewards, and the distribution of the number down."""
    M, S, n = kind.machines, spares[:, None], np.arange(log_c.shape[1])
    running, ready, failing = _fleet(kind, S, n)
    demand = _full_demand(kind)
    log_weights = logs.products(failing) + log_c[:, None]
    weights = np.exp(log_weights - log_weights[0].max(axis=1, keepdims=True))
    p, *with_crew = weights / weights[0].sum(axis=1, keepdims=True)

    def mean(reward: Array) -> Array:
        return np.asarray((p * reward).sum(axis=1))

    short, throughput, zeros = mean(n > S), mean(failing), np.zeros(len(spares))
    queued = with_crew[0].sum(axis=1) if with_crew else zeros
    busy, delayed = throughput / kind.repair_rate, throughput * kind.mean_delay
    return {
        "availability": np.where(short < 0.5, 1 - short, mean(n <= S)),
        "unavailability": np.minimum(short, 1.0),
        "failed": busy + queued + delayed,
        "down": mean(n),
        "queued": queued,
        "delayed": delayed,
        "operating": np.minimum(mean(running), M),
        "shortage": mean(np.maximum(n - S, 0)),
        "standby": mean(ready),
        "busy": busy,
        "throughput": throughput,
        "shortage_rate": demand * mean(n == S),
        "filled": demand * mean(n < S),
        "unfilled": mean((running * kind.failure_rate + kind.demand_rate) * (n >= S)),
        "waiting": (with_crew[1] * failing).sum(axis=1) if with_crew else zeros,
    }, p


class _Solved(NamedTuple):
    """One condition's rewards, overall and by kind, and the distributions of the number down."""

    whole: dict[str, float]
    kinds: list[dict[str, float]]
    down: list[Array]


def _solve_condition(system: System) -> _Solved:
    kinds = model_of(system).kinds
    spares = [kind.standbys for kind in kinds]
    extents = list(map(_Extent.of, kinds, spares))
    shop = None if system.repairers == AMPLE else _Shop(kinds, system.repairers, extents)
    congestions = shop.congestion() if shop else congestion(kinds, AMPLE, spares)
    by_kind, down = [], []
    for kind, log_c in zip(kinds, congestions, strict=True):
        values, p = _rewards(kind, np.array([kind.standbys]), log_c[:, : _size(kind) + 1])
        by_kind.append({name: float(x[0]) for name, x in values.items()})
        down.append(p[0])
    whole = {name: math.fsum(x[name] for x in by_kind) for name in by_kind[0]}
    whole |= {"on_vacation": 0.0, "repairers_down": 0.0}
    whole |= shop.rewards() if shop else _joint_shortage(by_kind)
    return _Solved(whole, by_kind, down)


def _joint_shortage(kind_rewards: Sequence[dict[str, float]]) -> dict[str, float]:
    """For an ample crew, return the rewards of the whole that are not sums over the kinds."""
    covered, short, begins = 1.0, 0.0, 0.0
    for of_kind in kind_rewards:
        short += covered * of_kind["unavailability"]
        begins = begins * of_kind["availability"] + covered * of_kind["shortage_rate"]
        covered *= of_kind["availability"]
    values = {"availability": covered, "unavailability": short, "shortage_rate": begins}
    return values | {"idle": 0.0, "all_busy": 0.0}


def _all_measures(means: dict[str, float]) -> dict[str, float]:
    """Return every measure, with any share that rounding has lifted above 1 capped."""
    values = with_ratios(means)
    shares = ("availability", "unavailability", "all_busy", "must_wait")
    return values | {name: min(values[name], 1.0) for name in shares}


class _Shop:
    """The weights of the number of machines in a shop with a limited crew."""

    def __init__(self, kinds: Sequence[Kind], repairers: int, extents: Sequence["_Extent"]) -> None:
        self.kinds, self.repairers = kinds, repairers
        self.total = np.arange(_largest_in_shop(kinds, extents, repairers) + 1)
        self.log_g = logs.products(np.maximum((self.total + 1) / repairers, 1.0))
        pairs, most = list(zip(kinds, extents, strict=True)), len(self.total) - 1
        self.repairs = [logs.poisson(1 / k.repair_rate, min(x.size, most)) for k, x in pairs]
        self.delays = [logs.poisson(k.mean_delay, x.largest_in(k.mean_delay)) for k, x in pairs]
        self.weights = [self._own_weights(k) for k in range(len(kinds))]

    def _own_weights(self, k: int) -> Array:
        """Return four rows of a kind's log weights, indexed by its number in the shop.

        They are for all its states, for those with no shortage, for those with a shortage, and for
        the flow of failures that begin a shortage.
        """
        kind, repairs = self.kinds[k], self.repairs[k]
        S, n = kind.standbys, np.arange(_size(kind) + 1)
        log_products = log_failures(kind, len(n))
        parts = [n >= 0, n <= S, n > S, (n == S) * kind.machines * kind.failure_rate]
        return repairs + logs.correlated(
            log_products + logs.of(parts), self.delays[k], len(repairs)
        )

    def congestion(self) -> list[Array]:
        J, R = self.total, self.repairers
        # Every order of the machines in the shop is equally likely, so each is queued as often.
        later = [self.log_g + logs.of([J >= 0, np.maximum(J - R, 0) / np.maximum(J, 1), J >= R])]
        for weights in self.weights[:0:-1]:
            later.append(logs.correlated(later[-1], weights[0], len(J)))
        earlier, by_kind = np.zeros(1), []
        for weights, repairs, delays in zip(self.weights, self.repairs, self.delays, strict=True):
            in_shop = repairs + logs.correlated(later.pop(), earlier, len(repairs))
            in_shop[1] += logs.of(np.arange(len(repairs)))
            by_kind.append(logs.convolved(in_shop, delays))
            earlier = logs.convolved(earlier, weights[0])[: len(J)]
        return by_kind

    def rewards(self) -> dict[str, float]:
        """Return the rewards that are not sums over the kinds: the crew's, and any shortage."""
        every, covered, short, begins = self.weights[0]
        for own_every, own_covered, own_short, own_begins in self.weights[1:]:
            every, covered, short, begins = (
                x[: len(self.total)]
                for x in (
                    logs.convolved(every, own_every),
                    logs.convolved(covered, own_covered),
                    np.logaddexp(
                        logs.convolved(short, own_every), logs.convolved(covered, own_short)
                    ),
                    np.logaddexp(
                        logs.convolved(begins, own_covered), logs.convolved(covered, own_begins)
                    ),
                )
            )
        log_weights = np.array([every, covered, short, begins]) + self.log_g
        p = np.exp(log_weights - logs.total(log_weights[0]))
        free = np.maximum(self.repairers - self.total, 0)
        sums = [*p[1:].sum(axis=1), p[0] @ free, p[0] @ (free == 0)]
        names = ("availability", "unavailability", "shortage_rate", "idle", "all_busy")
        return dict(zip(names, map(float, sums), strict=True))


def _size(kind: Kind) -> int:
    return _Extent.of(kind, kind.standbys).size


def _full_demand(kind: Kind) -> float:
    """Return the rate at which spares are asked for while no machine is missing."""
    return kind.machines * kind.failure_rate + kind.demand_rate


def _fleet(kind: Kind, spares: Array | int, down: Array) -> tuple[Array, Array, Array]:
    """Return the machines running, the spares ready, and the rate λₙ at which the two fail."""
    running = np.clip(kind.machines + spares - down, 0, kind.machines)
    ready = np.maximum(spares - down, 0)
    failing = running * kind.failure_rate + ready * kind.standby_failure_rate + kind.demand_rate
    return running, ready, failing


class _Extent(NamedTuple):
    """The most of a kind that can be down, and the highest rate at which they fail."""

    size: int
    failures: float

    @classmethod
    def of(cls, kind: Kind, spares: int) -> "_Extent":
        failures = _full_demand(kind) + spares * kind.standby_failure_rate
        if not kind.demand_rate:
            return cls(kind.machines + spares, failures)
        # The number down is at most Poisson, and its probability beyond this is negligible.
        mean = failures * (1 / kind.repair_rate + kind.mean_delay)
        return cls(spares + math.ceil(mean + 22 * math.sqrt(mean) + 160), failures)

    def largest_in(self, time: float) -> int:
        """Return the largest likely number in a stage of this mean length that has no queue."""
        return _largest_count(self.failures * time, self.size, self.size)


def _largest_in_shop(kinds: Sequence[Kind], extents: Sequence[_Extent], repairers: int) -> int:
    load = math.fsum(x.failures / k.repair_rate for k, x in zip(kinds, extents, strict=True))
    return _largest_count(load, repairers, sum(x.size for x in extents))


def _largest_count(load: float, servers: int, size: int) -> int:
    """Return the last count that is not negligible, by P(n + 1) ≤ P(n) · load / min(n + 1, R)."""
    if not load or load >= servers or size < 100:
        return size if load else 0
    counts = np.arange(int(load) + 1, size + 1)
    bounds = np.cumsum(np.log(load / np.minimum(counts, servers)))
    return min(int(load) + 1 + int((bounds > _NEGLIGIBLE).sum()), size)
