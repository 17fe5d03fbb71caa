"""A chain stored as arrays: its states, the counts in each state, and the arcs between states."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array

if TYPE_CHECKING:
    from scipy import sparse

COUNTS = (
    "failed",
    "queued",
    "operating",
    "standby",
    "busy",
    "on_vacation",
    "idle",
    "repairers_down",
    "available",
    "own_failures",  # the rate at which running machines fail by themselves
    "vanishing",  # 1 if the state takes no time, in which case its rates are probabilities
)
FAILED, QUEUED, OPERATING, STANDBY, BUSY, AWAY, IDLE, DOWN, AVAILABLE = range(9)
OWN_FAILURES, VANISHING = range(9, 11)
OUTSIDE = -1


class Graph(NamedTuple):
    """A chain whose states are numbered from 0.

    Attributes:
        starts: the arcs of state i are those from `starts[i]` up to `starts[i + 1]`.
        targets: the state to which each arc leads, or `OUTSIDE` if that state was left out.
        rates: the rate of each arc. Two arcs may join the same states.
        counts: a row of `COUNTS` for each state.
        states: each state as the model's own code represents it.
    """

    starts: Array
    targets: Array
    rates: Array
    counts: Array
    states: Array | Sequence[Any]

    @property
    def size(self) -> int:
        return len(self.counts)

    @property
    def origins(self) -> Array:
        """The state from which each arc leads."""
        return np.arange(self.size).repeat(self.starts[1:] - self.starts[:-1])

    def column(self, name: str) -> Array:
        """Return the value of one of `COUNTS` in every state."""
        return self.counts[:, COUNTS.index(name)]

    def matrix(self) -> "sparse.csr_array":
        """Return the rates between states. An extra last row and column stand for the outside."""
        from scipy import sparse

        ends = (self.origins, self.targets % (self.size + 1))
        return sparse.csr_array((self.rates, ends), shape=(self.size + 1,) * 2)

    def only(self, kept: Array) -> "Graph":
        """Restrict the chain to the states where `kept` is true. Arcs to others lead outside."""
        number = np.append(np.where(kept, kept.cumsum() - 1, OUTSIDE), OUTSIDE)
        starts = np.append(0, np.diff(self.starts)[kept].cumsum())
        arcs = kept[self.origins]
        states = [self.states[i] for i in np.flatnonzero(kept).tolist()]
        return Graph(
            starts, number[self.targets[arcs]], self.rates[arcs], self.counts[kept], states
        )

    def with_loop(self, state: int) -> "Graph":
        """Return the chain with an added arc from `state` to itself."""
        arc = self.starts[state]
        return self._replace(
            starts=self.starts + (np.arange(self.size + 1) > state),
            targets=np.insert(self.targets, arc, state),
            rates=np.insert(self.rates, arc, 1),
        )

    def without_vanishing(self) -> "Graph":
        """Return the chain with each path through vanishing states replaced by one arc."""
        vanishing = np.append(self.column("vanishing") != 0, False)
        if not vanishing.any():
            return self
        rates, kept = self.matrix(), np.flatnonzero(~vanishing)
        leaving, onward = rates[vanishing][:, kept], rates[vanishing][:, vanishing]
        while onward.nnz:  # each round doubles the length of the paths that are counted
            leaving, onward = leaving + onward @ leaving, onward @ onward
        direct = rates[kept][:, kept] + rates[kept][:, vanishing] @ leaving
        targets = np.where(direct.indices == len(kept) - 1, OUTSIDE, direct.indices)
        arcs = direct.indptr[:-1].astype(np.int64), targets.astype(np.int64), direct.data
        return Graph(*arcs, self.counts[kept[:-1]], np.asarray(self.states)[kept[:-1]])
