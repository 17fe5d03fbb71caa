"""A chain and a cost of one's own, beside plain NumPy and the built-in prices."""

from dataclasses import dataclass

import numpy as np
from common import fleet, seconds, table

import mrpopt

PRICES = (
    "10 * failed + 125 * shortage + 50 * standby + 75 * busy + 40 * idle + 80 * repairers"
    " - 60 * on_vacation"
)


@dataclass(frozen=True, kw_only=True)
class Retrial(mrpopt.Chain):
    retrial_rate: float

    def start(self):
        return 0, 0

    def moves(self, state):
        orbit, busy = state
        yield (orbit + busy, 1), self.failures(orbit + busy)
        yield (orbit - 1, 1), (1 - busy) * orbit * self.retrial_rate
        yield (orbit, 0), busy * self.repair_rate

    def counts(self, state):
        return mrpopt.Counts(failed=sum(state), busy=state[1])


def with_numpy(chain: Retrial) -> float:
    """The mean number down, from the same moves and a dense solve."""
    states = [(orbit, busy) for orbit in range(chain.machines) for busy in (0, 1)]
    place, rates = {state: i for i, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state in states:
        for target, rate in chain.moves(state):
            if rate:
                rates[place[state], place[target]] += rate
    equations = (rates - np.diag(rates.sum(axis=1))).T
    equations[-1] = 1
    return np.linalg.solve(equations, np.eye(len(states))[-1]) @ [sum(x) for x in states]


if __name__ == "__main__":
    shop = Retrial(machines=30, repairers=1, failure_rate=0.02, repair_rate=1, retrial_rate=1)
    np.testing.assert_allclose(with_numpy(shop), mrpopt.solve(shop).failed)
    rates = iter(np.linspace(1, 2, 10**6).tolist())  # so that no solve is a repeat
    ours, theirs = (
        seconds(lambda solve=solve: solve(shop.replace(retrial_rate=next(rates))))
        for solve in (mrpopt.solve, with_numpy)
    )
    priced = fleet(60)
    stated = priced.replace(costs=mrpopt.Costs(formula=PRICES))
    formula, prices = (
        seconds(lambda x=x: mrpopt.optimize(x, "exhaustive")) for x in (stated, priced)
    )
    rows = [
        ["a chain of 60 states", f"{1e3 * ours:.2f}", "dense NumPy", f"{ours / theirs:.1f}×"],
        [
            "`exhaustive` with a formula",
            f"{1e3 * formula:.0f}",
            "prices",
            f"{formula / prices:.1f}×",
        ],
    ]
    table("work | ms | beside | ratio", rows)
