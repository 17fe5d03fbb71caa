"""The balance equations (1)–(11) of one chain, on a block of the Pyomo model.

The chain's rates depend on S, R and K = R − V. For each of these three, a state's probability is
split into one variable per value, and all but that of the chosen value are 0. Failures use the S
split, full-crew repairs the R split, and vacations the K split. The rates come from `model.rules`.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from mrpopt.formulation.compact.decisions import rate_times, with_repairers, with_staying
from mrpopt.model.rules import Parameters, crew, fleet, phase_moves
from mrpopt.problem.space import Space

_NEGLIGIBLE = 2e-9  # Omit a rate below this multiple of `pace`, because a solver would drop it.


class ChainBuilder:
    """Writes one chain's variables and equations on the block `b` of the model `m`.

    Attributes:
        f: the chain's parameters. The decisions replace its counts, μ and θ.
        repair_factor: the factor by which the chain's condition multiplies μ.
        pace: the rate by which flows are divided.
    """

    def __init__(
        self, b: Any, space: Space, f: Parameters, repair_factor: float, pace: float
    ) -> None:
        self.b, self.m, self.space = b, b.model(), space
        self.f, self.repair_factor, self.pace = f, repair_factor, pace
        self.jumps = {S: [self._jumps(S, n) for n in range(f.M + S + 1)] for S in self.m.S}

    def build(self) -> None:
        self._probabilities()
        self._work()
        self._vacations()
        self._balance()

    def weights(self, S: int, n: int) -> dict[str, float]:
        """Return a state's contribution to each quantity that depends only on S and n."""
        running, spares = fleet(self.f._replace(S=S), n)
        return {
            "availability": int(n <= S),
            "unavailability": int(n > S),
            "standby": spares,
            "operating": running,
            "shortage": self.f.M - running,
            "filled": running * self.f.lam if spares else 0,
            "unfilled": 0 if spares else running * self.f.lam,
            "throughput": sum((to - n) * rate for to, rate in self.jumps[S][n].items()),
        }

    def _jumps(self, S: int, n: int) -> dict[int, float]:
        """Return the rate of failures from level n to each higher one."""
        rates: dict[int, float] = defaultdict(float)
        for _, _, to, rate in phase_moves(self.f._replace(S=S, R=1, V=0), 0, n):
            if to > n:
                rates[to] += rate
        return {to: rate for to, rate in rates.items() if rate >= _NEGLIGIBLE * self.pace}

    def _busy(self, present: int, n: int) -> int:
        return crew(self.f._replace(R=present), (n, 0, 0, 0, 0))[1]

    def _returns(self, K: int, n: int) -> bool:
        """Return whether a vacation can end at level n."""
        f = self.f._replace(S=n, R=K + 1, V=1, theta=1.0, misfire=0.0)
        return any(event == "return" for event, *_ in phase_moves(f, 1, n))

    def _probabilities(self) -> None:
        m, b, M = self.m, self.b, self.f.M
        b.p = pyo.Var(m.states, bounds=(0, 1))
        b.p_S = pyo.Var(m.S, m.states, bounds=lambda b, S, i, n: (0, int(n <= M + S)))
        b.p_R = pyo.Var(m.R, m.levels, bounds=(0, 1))  # of phase B
        b.p_K = pyo.Var(m.K, m.levels, bounds=(0, 1))  # of phase V
        b.away = pyo.Var(m.crews, bounds=lambda b, R, V: (0, int(V > 0)))  # P(phase V)
        b.normalisation = pyo.Constraint(expr=sum(b.p.values()) == 1)

        @b.Constraint(m.states)
        def split_by_standbys(b: Any, i: str, n: int) -> Any:
            return sum(b.p_S[S, i, n] for S in m.S) == b.p[i, n]

        @b.Constraint(m.states)
        def split_by_crew(b: Any, i: str, n: int) -> Any:
            crews, parts = (m.K, b.p_K) if i == "V" else (m.R, b.p_R)
            return sum(parts[present, n] for present in crews) == b.p[i, n]

        @b.Constraint(m.S)
        def only_chosen_standbys(b: Any, S: int) -> Any:
            return sum(b.p_S[S, i, n] for i, n in m.states) == m.has_standbys[S]

        @b.Constraint(m.R)
        def only_chosen_repairers(b: Any, R: int) -> Any:
            full = sum(b.p_R[R, n] for n in m.levels)
            return full + with_repairers(b.away, R) == m.has_repairers[R]

        @b.Constraint(m.K)
        def only_chosen_staying(b: Any, K: int) -> Any:
            return sum(b.p_K[K, n] for n in m.levels) == with_staying(b.away, K)

        @b.Constraint(m.crews)
        def only_chosen_crew(b: Any, R: int, V: int) -> Any:
            return b.away[R, V] <= m.has_crew[R, V]

    def _work(self) -> None:
        """Add the busy repairers: `at_work` counts those present, `helping` those on vacation."""
        m, b = self.m, self.b

        def working(parts: Any, crews: Any, n: int) -> Any:
            return sum(self._busy(present, n) * parts[present, n] for present in crews)

        @b.Expression(m.states)
        def at_work(b: Any, i: str, n: int) -> Any:
            return working(b.p_K, m.K, n) if i == "V" else working(b.p_R, m.R, n)

        if not self.f.vacation_repair:
            b.helping = pyo.Expression(m.levels, initialize=0)
            return
        b.p_R_away = pyo.Var(m.R, m.levels, bounds=(0, 1))

        @b.Constraint(m.levels)
        def split_away_by_repairers(b: Any, n: int) -> Any:
            return sum(b.p_R_away[R, n] for R in m.R) == b.p["V", n]

        @b.Constraint(m.R)
        def only_chosen_repairers_away(b: Any, R: int) -> Any:
            return sum(b.p_R_away[R, n] for n in m.levels) == with_repairers(b.away, R)

        # The vacation group repairs what the full crew would, less the work of those who stay.
        @b.Expression(m.levels)
        def helping(b: Any, n: int) -> Any:
            return working(b.p_R_away, m.R, n) - b.at_work["V", n]

    def _vacations(self) -> None:
        """Add `leaving[K]`: P(B, K + 1), where a repair starts a vacation, or 0 for another K."""
        m, b = self.m, self.b
        b.leaving = pyo.Var(m.thresholds, bounds=(0, 1))
        away = sum(b.away.values())

        @b.Constraint(m.thresholds)
        def leaving_at_most(b: Any, K: int) -> Any:
            return b.leaving[K] <= b.p["B", K + 1]

        @b.Constraint(m.thresholds)
        def leaving_at_least(b: Any, K: int) -> Any:
            others = 1 - m.has_staying[K] - away + with_staying(b.away, K)
            return b.leaving[K] >= b.p["B", K + 1] - others

        @b.Constraint(m.thresholds)
        def leaving_if_chosen(b: Any, K: int) -> Any:
            return b.leaving[K] <= m.has_staying[K]

        # With K ≥ N no vacation starts. The balance equations imply this only if one could end.
        @b.Constraint(m.S)
        def no_vacation_starts(b: Any, S: int) -> Any:
            staying = [with_staying(b.away, K) for K in m.K if K >= self.f.M + S]
            larger = sum(m.has_standbys[other] for other in m.S if other > S)
            return sum(staying) <= larger if staying else pyo.Constraint.Skip

    def _balance(self) -> None:
        m, b, pace = self.m, self.b, self.pace
        mu, theta = self.space["repair_rate"], self.space["vacation_rate"]
        at_level, by_staying = self._able_to_return()
        most = {"V": max(m.K, default=0), "B": m.R.last()}
        busiest = {(i, n): self._busy(most[i], n) for i, n in m.states}
        ones = dict.fromkeys([*m.levels, *m.thresholds], 1)
        repairs = rate_times(b, "repairs", mu, dict(b.at_work.items()), busiest)
        starts = rate_times(b, "starts", mu, dict(b.leaving.items()), ones)
        returns = rate_times(b, "returns", theta, at_level, ones)
        ends = rate_times(b, "ends", theta, by_staying, ones)

        arriving: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
        for S, levels in self.jumps.items():
            for n, jumps in enumerate(levels):
                for to, rate in jumps.items():
                    arriving[to].append((S, n, rate))

        @b.Expression(m.states)
        def failures(b: Any, i: str, n: int) -> Any:
            rates = {S: sum(self.jumps[S][n].values()) for S in m.S if n < self.f.M + S}
            return sum(rate * b.p_S[S, i, n] for S, rate in rates.items())

        def down_from(i: str, n: int) -> Any:
            if n not in m.levels:
                return 0
            helped = self.f.vacation_repair * b.helping[n] if i == "V" else 0
            return self.repair_factor * repairs[i, n] + helped

        def starting(K: int) -> Any:
            return self.repair_factor * self._busy(K + 1, K + 1) * starts[K] if K in starts else 0

        @b.Constraint(m.states)
        def balance(b: Any, i: str, n: int) -> Any:
            """Flow in less flow out. The repair at (B, K + 1) leads to (V, K), not to (B, K)."""
            up = sum(rate * b.p_S[S, i, below] for S, below, rate in arriving[n]) - b.failures[i, n]
            down = down_from(i, n + 1) - down_from(i, n)
            into_vacation = starting(n) - returns[n]
            return (up + down + (into_vacation if i == "V" else -into_vacation)) / pace == 0

        # This is redundant when the binaries are whole, but it greatly tightens the relaxation.
        @b.Constraint(m.thresholds)
        def vacations_end_as_they_start(b: Any, K: int) -> Any:
            return (ends[K] - starting(K)) / pace == 0

    def _able_to_return(self) -> tuple[dict[int, Any], dict[int, Any]]:
        """Return the probability of the states in which a vacation can end, by n and by K."""
        m, b = self.m, self.b
        able = {(K, n): self._returns(K, n) for K in m.K for n in m.levels}
        if all(able.values()):  # These sums equal those below, but have fewer terms.
            at_level = {n: b.p["V", n] for n in m.levels}
            return at_level, {K: with_staying(b.away, K) for K in m.thresholds}
        at_level = {n: sum(b.p_K[K, n] for K in m.K if able[K, n]) for n in m.levels}
        return at_level, {K: sum(b.p_K[K, n] for n in m.levels if able[K, n]) for K in m.thresholds}
