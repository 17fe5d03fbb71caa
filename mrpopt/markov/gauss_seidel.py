"""The stationary distribution of a chain too wide to eliminate, by Gauss–Seidel iteration.

A slow mode can look like convergence, so two runs from very different starts must agree.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled
from mrpopt.errors import TooLargeError
from mrpopt.markov.graph import Graph

TOLERANCE = 1e-10  # between the two runs, relative, in each state that is not negligible
_NEGLIGIBLE = 1e-30
_MAX_WORK = 2e10  # arcs visited: about half a minute
_SWEEPS = 25  # between two comparisons
_DAMPING = 0.95  # without which a periodic chain need not settle


def stationary(graph: Graph) -> Array:
    """The chain must have one closed class, and no vanishing state."""
    size, order = graph.size, np.argsort(graph.targets, kind="stable")
    starts = np.searchsorted(graph.targets[order], np.arange(size + 1))
    leaving = np.zeros(size, graph.rates.dtype)
    np.add.at(leaving, graph.origins, graph.rates)
    arcs = starts, graph.origins[order], graph.rates[order], leaving
    runs = np.array([np.ones(size), 1 / np.arange(1.0, size + 1) ** 4], graph.rates.dtype)
    for _ in range(int(_MAX_WORK / (2 * _SWEEPS * len(order))) + 1):
        for p in runs:
            _sweep(*arcs, p, _SWEEPS)
            p /= p.sum()
        apart, scale = runs[0] - runs[1], runs[0].real + _NEGLIGIBLE
        slopes_agree = abs(apart.imag).sum() <= TOLERANCE * abs(runs[0].imag).sum()
        if (abs(apart.real) <= TOLERANCE * scale).all() and slopes_agree:
            return np.asarray(runs.mean(axis=0))
    raise TooLargeError(
        f"a chain of {size:,} states is too wide to eliminate, and the iteration does not settle "
        "within the limit: give it fewer states, or simulate it"
    )


@compiled
def _sweep(
    starts: Array, origins: Array, rates: Array, leaving: Array, p: Array, sweeps: int
) -> None:
    for _ in range(sweeps):
        for state in range(len(p)):
            inflow = 0.0 * p[state]
            for arc in range(starts[state], starts[state + 1]):
                inflow += p[origins[arc]] * rates[arc]
            if leaving[state] != 0:
                p[state] = _DAMPING * inflow / leaving[state] + (1 - _DAMPING) * p[state]
