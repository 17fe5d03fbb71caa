"""The stationary distribution of a chain too wide to eliminate, by Gauss–Seidel iteration.

An iteration that moves slowly can look as if it has converged, so two runs from very different
starting points must agree.
"""

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled
from mrpopt.errors import TooLargeError
from mrpopt.markov.graph import Graph

TOLERANCE = 1e-10  # the relative difference allowed between the two runs, in each state
_NEGLIGIBLE = 1e-30  # Smaller probabilities need not agree.
_MAX_WORK = 2e10  # visits to an arc, which take about half a minute
_SWEEPS = 25  # between comparisons of the two runs
_DAMPING = 0.95  # Without damping, the iteration can oscillate on a periodic chain.


def stationary(graph: Graph) -> Array:
    """Return the stationary distribution. It needs one closed class and no vanishing state."""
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
        difference, scale = runs[0] - runs[1], runs[0].real + _NEGLIGIBLE
        # Imaginary parts carry derivatives, by the complex-step method.
        derivatives_agree = abs(difference.imag).sum() <= TOLERANCE * abs(runs[0].imag).sum()
        if (abs(difference.real) <= TOLERANCE * scale).all() and derivatives_agree:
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
