"""Weighted sums of the kinds' rewards, as tables with a row for each kind."""

from collections.abc import Mapping, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt.solver.curves import Rewards

Weights = Mapping[str, float | Array]  # one weight for all the kinds, or one for each


class OptionTables:
    """The rewards of every option of every kind, in one case. An option is a number of spares.

    It holds one set of curves, or two that bound the true ones. A sum then takes each term from
    the set in which that term is lower. The kinds' curves are joined end to end, because a small
    array for each reward of each kind would double the memory of a large pool.
    """

    def __init__(self, spares: Sequence[Array], curve_sets: Sequence[Sequence[Rewards]]) -> None:
        self._sizes = np.array([len(options) for options in spares])
        self._ends = np.cumsum(self._sizes)
        self._sets = [_joined(curves, spares) for curves in curve_sets]

    def table(self, weights: Weights, padding: float = 0.0) -> Array:
        """Return the sum for each option of each kind. Shorter rows are filled with `padding`."""
        by_option = {k: np.repeat(x, self._sizes) if np.ndim(x) else x for k, x in weights.items()}
        is_option = np.arange(self._sizes.max()) < self._sizes[:, None]
        table = np.full(is_option.shape, padding)
        table[is_option] = self._sum(by_option, slice(None))
        return table

    def row(self, kind: int, weights: Mapping[str, float]) -> Array:
        """Return the sum for each option of one kind."""
        return self._sum(weights, slice(self._ends[kind] - self._sizes[kind], self._ends[kind]))

    def _sum(self, weights: Weights, options: slice) -> Array:
        """Return the sum over some options. A name that is no reward, such as "one", adds 0."""
        total: Array = 0.0 * self._sets[0]["standbys"][options]
        for name, weight in weights.items():
            if name in self._sets[0] and np.any(weight):
                total = total + np.min([weight * x[name][options] for x in self._sets], axis=0)
        return total


def _joined(curves: Sequence[Rewards], spares: Sequence[Array]) -> Rewards:
    """Join the kinds' curves. A reward that only some kinds have is 0 for the others."""
    pairs = list(zip(curves, spares, strict=True))
    joined = {
        name: np.concatenate([own[name] if name in own else 0.0 * x for own, x in pairs])
        for name in {name for own in curves for name in own}
    }
    return joined | {"standbys": np.concatenate(spares)}
