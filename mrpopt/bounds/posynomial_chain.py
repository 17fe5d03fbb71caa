"""A traced chain for which the tree theorem makes log Z convex, ready for compiled solves."""

from collections.abc import Mapping

import numpy as np

from mrpopt._arrays import Array
from mrpopt.markov.many_rates import StateTerms, fill_of, solve_at
from mrpopt.model.symbols import Monomial, Ranges, is_of_fields, monomial_at, written
from mrpopt.solver.parametric import ParametricChain, Unsuitable

_PRODUCT_WORK = 0.012  # the work of one multiplication, in levels of the recursion


class PosynomialChain:
    """A chain whose rates and rewards are sums of positive multiples of powers of the variables.

    Attributes:
        variables: the variables that its rates or rewards depend on.
        largest: each reward's largest value in any state, anywhere in the ranges.
        work: the work of solving it at one point.
        entries: roughly how many numbers it stores.
    """

    def __init__(self, chain: ParametricChain, ranges: Ranges) -> None:
        for table, what in ((chain.rates, "rates"), (chain.rewards, "counts")):
            _refuse_other_than_posynomials(chain.monomials, table, what)
        count, size, width = chain.rewards.shape
        self._rates = StateTerms.of(size, chain.origins, chain.targets, chain.rates)
        # One more reward is 1 in each state that takes time. Its sum normalises the others.
        time = np.outer(chain.takes_time, np.arange(width) == 0)
        means, states = np.divmod(np.arange((count + 1) * size), size)
        self._rewards = StateTerms.of(size, states, means, np.vstack([*chain.rewards, time]))
        if (fill := fill_of(self._rates)) is None:
            raise Unsuitable(f"a chain of {size:,} states is too large to solve so many times")
        self._fill, self._monomials = fill, chain.monomials
        self.variables = {name for monomial in chain.monomials for name, _ in monomial}
        highest = [
            np.prod([ranges[str(name)][power > 0] ** power for name, power in monomial])
            for monomial in chain.monomials
        ]
        self.largest = (chain.rewards @ highest).max(axis=1)
        terms = len(self._rates.places) + len(self._rewards.places)
        self.work = _PRODUCT_WORK * (fill.products + terms + 10 * size)
        self.entries = len(fill.columns) + 3 * terms + 4 * size

    def solve(self, values: Mapping[str, Array], points: int) -> tuple[Array, Array]:
        """Return each reward's mean at each point, and log Z at each point."""
        monomials = np.empty((len(self._monomials), points))
        for row, monomial in zip(monomials, self._monomials, strict=True):
            row[:] = monomial_at(monomial, values)
        means, log_z = np.empty((len(self.largest), points)), np.empty(points)
        solve_at(self._fill, self._rates, self._rewards, monomials, means, log_z)
        return means, log_z


def _refuse_other_than_posynomials(monomials: list[Monomial], table: Array, what: str) -> None:
    rows = table.reshape(-1, len(monomials))
    is_compound = [not is_of_fields(monomial) for monomial in monomials]
    faulty = ((rows < 0) | ((rows != 0) & is_compound)).any(axis=1)
    if faulty.any():
        terms = zip(monomials, rows[faulty.argmax()].tolist(), strict=True)
        formula = written(tuple(term for term in terms if term[1]))
        raise Unsuitable(
            f"one of the chain's {what} is {formula}, which is not a sum of positive multiples of "
            "powers of the searched fields"
        )
