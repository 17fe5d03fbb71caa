"""The paper's scenarios and generated problems, on which to compare strategies."""

import math
from typing import Annotated, Literal

import numpy as np

from mrpopt._checks import Seed, check, whole
from mrpopt.model.fleet import System
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.space import COUNTS, Range

Kind = Literal["discrete", "continuous", "joint"]

PAPER_COSTS = Costs(
    failed=10, shortage=125, standby_unused=50, busy=75, idle=40, repairer=80, vacation_reward=60
)


def paper_problems() -> list[Problem]:
    """Return the 11 distinct scenarios of Tables 2 and 3 in Wu and Ke.

    Returns:
        The problems, each with its name.

    Example:
        >>> round(optimize(paper_problems()[0]).cost, 2)
        643.36
    """
    failures = [(0.3, 0.3), (0.9, 0.3), (1.5, 0.3), (0.6, 0), (0.6, 0.3), (0.6, 0.6)]
    repairs = [(1.2, 0.5), (2.4, 0.5), (3.6, 0.5), (2.5, 0.5), (2.5, 1)]
    scenarios = [(*pair, 2.5, 0.2) for pair in failures] + [(0.6, 0.3, *pair) for pair in repairs]
    return [
        Problem(
            _system(15, (8, 7, 2), *rates),
            PAPER_COSTS,
            Requirements(availability=0.9),
            dict.fromkeys(COUNTS, Range(1, 15)),
            "λ={} α={} μ={} θ={}".format(*rates),
        )
        for rates in scenarios
    ]


def random_problems(
    count: int = 5, *, machines: int = 15, kind: Kind = "discrete", seed: int = 0
) -> list[Problem]:
    """Generate problems whose rates and costs are within a factor of three of the paper's.

    "discrete" searches S, R and V, "continuous" μ and θ, and "joint" all five. Today's design is
    generous, so each problem has a feasible design.

    Args:
        count: the number of problems.
        machines: the number of machines, M, in each problem.
        kind: which decisions are searched.
        seed: the seed of the random choices.

    Returns:
        The problems. The same arguments give the same ones.

    Raises:
        InputError: if an argument is out of range.

    Example:
        >>> len(random_problems(count=2))
        2
    """
    count = check("count", count, Annotated[int, whole(1, 10_000)])
    M = check("machines", machines, Annotated[int, whole(1, 100_000)])
    kind, seed = check("kind", kind, Kind), check("seed", seed, Seed)
    return [_random_problem(M, kind, seed, number) for number in range(1, count + 1)]


def _random_problem(M: int, kind: Kind, seed: int, number: int) -> Problem:
    rng = np.random.default_rng([seed, number])

    def near(value: float, factor: float) -> float:
        return float(f"{value * factor ** rng.uniform(-1, 1):.3g}")

    lam, mu, theta = near(0.4, 2), near(3, 1.5), near(0.3, 3)
    alpha = float(f"{lam * rng.uniform(0, 1):.3g}")
    prices = {name: near(price, 2) for name, price in PAPER_COSTS.to_dict().items()}
    if kind != "discrete":  # Without this price, the best μ is simply the fastest.
        prices["repair_speed"] = near(10, 3)
    target = float(rng.choice([0.9, 0.95, 0.99]))

    down = M * lam / (mu - alpha)  # About this many are down if no repair waits.
    ample = math.ceil(down + 4 * math.sqrt(down * mu / (mu - alpha))) + 2
    counts = dict.fromkeys(COUNTS, Range(1, max(M, ample + 1)))
    rates = {"repair_rate": Range(0, 2 * mu), "vacation_rate": Range(theta / 10, 5 * theta)}
    return Problem(
        _system(M, (ample, ample + 1, 1), lam, alpha, mu, theta),
        Costs(**prices),
        Requirements(availability=target),
        {"discrete": counts, "continuous": rates, "joint": counts | rates}[kind],
        f"{kind} M={M} seed={seed} #{number}",
    )


def _system(
    M: int, counts: tuple[int, int, int], lam: float, alpha: float, mu: float, theta: float
) -> System:
    S, R, V = counts
    return System(
        machines=M,
        standbys=S,
        repairers=R,
        vacation_size=V,
        failure_rate=lam,
        standby_failure_rate=alpha,
        repair_rate=mu,
        vacation_rate=theta,
    )
