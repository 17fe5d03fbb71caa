"""A problem on the paper's model, as the compiled bounds read it: chains, and weights on means."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import helper
from mrpopt.bounds.truncation import Fleet, Part
from mrpopt.model.conditions import ALWAYS
from mrpopt.model.during import shares_of
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.problem.evaluator import Evaluator


class Terms(NamedTuple):
    """A number for each quantity that a cost or a limit can weigh. No quantity is negative."""

    availability: float = 0.0
    unavailability: float = 0.0
    failed: float = 0.0
    queued: float = 0.0
    operating: float = 0.0
    shortage: float = 0.0
    standby: float = 0.0
    busy: float = 0.0
    on_vacation: float = 0.0
    idle: float = 0.0
    throughput: float = 0.0
    filled: float = 0.0
    unfilled: float = 0.0
    standbys: float = 0.0
    repairers: float = 0.0
    capacity: float = 0.0
    one: float = 0.0


CASE, SHARE, LAM, ALPHA, SPEED, COVERED = range(6)


class Model(NamedTuple):
    """The objective and the limits, each as a weighted sum of `Terms` averaged over some chains.

    A limit that has no such form is left out. That is safe, because it can only lower a bound.

    Attributes:
        M, multiple: the machines, and whether vacations are multiple.
        chains: a row for each condition of each case, with its CASE, its SHARE of the time, its
            rates LAM and ALPHA, the factor SPEED on μ, and COVERED, the least availability that a
            feasible design can have in it.
        weights: a row of `Terms` for the objective, and then for each limit.
        cases: the case in which each of those sums is taken.
        slack: the largest value that each limit's sum may have.
        priced: the row that holds the prices: the objective, or else the budget. -1 if none does.
    """

    M: int
    multiple: bool
    chains: Array
    weights: Array
    cases: Array
    slack: Array
    priced: int

    @classmethod
    def of(cls, evaluator: Evaluator) -> "Model":
        systems = evaluator.cases(evaluator.system)
        limits = [x for x in evaluator.limits if x.linear and is_bounded(systems[x.case])]
        cases = [0, *(limit.case for limit in limits)]
        short = 1 - (evaluator.require.availability or 0) + 1e-15
        chains = [condition_table(systems[case], case, short) for case in sorted(set(cases))]
        weights = [evaluator.objective_weights, *(limit.weights for limit in limits)]
        names = [evaluator.goal, *(limit.name for limit in limits)]
        return cls(
            evaluator.system.machines,
            evaluator.system.vacation_policy == "multiple",
            np.vstack(chains),
            np.array([Terms(**row) for row in weights]),
            np.array(cases),
            np.array([0.0, *(limit.slack for limit in limits)]),
            next((row for row, name in enumerate(names) if name in ("cost", "budget")), -1),
        )

    def with_limit(self, weights: Terms, slack: float) -> "Model":
        """Return the model with one more limit, which applies without stress."""
        return self._replace(
            weights=np.vstack([self.weights, weights]),
            cases=np.append(self.cases, 0),
            slack=np.append(self.slack, slack),
        )


def is_bounded(system: System) -> bool:
    """Return whether the bounds on boxes of counts hold for a system's rules."""
    return set(model_of(system).features) <= {"vacation_policy"}


def condition_table(system: System, case: int = 0, short: float = 1.0) -> Array:
    """Return the rows of `Model.chains` for a system whose unavailability is at most `short`."""
    lam, alpha = system.failure_rate, system.standby_failure_rate
    conditions = zip(system.conditions or [ALWAYS], shares_of(system), strict=True)
    return np.array(
        [
            (
                case,
                share,
                lam * x.failure_factor,
                alpha * x.failure_factor,
                x.repair_factor,
                1 - short / share,
            )
            for x, share in conditions
        ]
    )


@helper
def fleet_of(M: int, chain: Array, S: int, mu: float) -> Fleet:
    return Fleet(M, S, chain[LAM], chain[ALPHA], chain[SPEED] * mu)


@helper
def operating(M: int, x: Part) -> float:
    return M * (x.spare + x.edge) + x.remaining


@helper
def terms_of(f: Fleet, x: Part, R: int, V: int, mu: float) -> Terms:
    """Return a design's quantities in one chain. `mu` is its rate before any condition's factor."""
    throughput = f.lam * operating(f.M, x) + f.alpha * x.standby
    return Terms(
        availability=x.spare + x.edge,
        unavailability=x.short,
        failed=throughput / f.mu + x.queued,
        queued=x.queued,
        operating=operating(f.M, x),
        shortage=x.shortage,
        standby=x.standby,
        busy=throughput / f.mu,
        on_vacation=V * x.away,
        idle=x.idle,
        throughput=throughput,
        filled=f.lam * f.M * x.spare,
        unfilled=f.lam * (f.M * x.edge + x.remaining),
        standbys=float(f.S),
        repairers=float(R),
        capacity=R * mu,
        one=1.0,
    )


class Reduced(NamedTuple):
    """The prices after every mean is expressed through standby, shortage and on_vacation.

    Terms that move together then cancel before they are bounded. `repairs` is the price on the
    throughput divided by μ, and the throughput is λ·(M − shortage) + α·standby.
    """

    fixed: float
    standbys: float
    repairers: float
    capacity: float
    standby: float
    shortage: float
    on_vacation: float
    repairs: float


@helper
def reduced(weights: Array, idle: float, M: int, lam: float, alpha: float) -> Reduced:
    """Use failed = S − standby + shortage, busy = throughput/μ and idle = R − busy − on_vacation.

    `idle` replaces the price on idle repairers.
    """
    w = weights
    failed, running, throughput = w[_FAILED], w[_OPERATING], w[_THROUGHPUT]
    return Reduced(
        fixed=w[_ONE] + (running + throughput * lam) * M,
        standbys=w[_STANDBYS] + failed,
        repairers=w[_REPAIRERS] + idle,
        capacity=w[_CAPACITY],
        standby=w[_STANDBY] - failed + throughput * alpha,
        shortage=w[_SHORTAGE] + failed - running - throughput * lam,
        on_vacation=w[ON_VACATION] - idle,
        repairs=w[_BUSY] - idle,
    )


_at = Terms._fields.index
_FAILED, _OPERATING, _SHORTAGE, _STANDBY = map(_at, ("failed", "operating", "shortage", "standby"))
_BUSY, ON_VACATION, IDLE, _THROUGHPUT = map(_at, ("busy", "on_vacation", "idle", "throughput"))
_STANDBYS, _REPAIRERS, _CAPACITY, _ONE = map(_at, ("standbys", "repairers", "capacity", "one"))
