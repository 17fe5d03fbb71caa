"""Sums, products and convolutions of weights that are kept as their logarithms."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mrpopt._arrays import Array

BLOCK = 2**18  # terms summed at a time
_LOG_ZERO = -1e200  # stands for log 0, which would turn differences into NaN


def of(x: Sequence[Array] | Array) -> Array:
    """Return the logarithms of some weights, which may be 0."""
    values = np.asarray(x, float)
    return np.asarray(np.log(values, out=np.full(values.shape, _LOG_ZERO), where=values > 0))


def products(factors: Array) -> Array:
    """For each n, the logarithm of the product of the factors before the nth.

    A plain running sum would accumulate rounding errors. Each term is therefore split into a
    multiple of 2⁻²⁰, whose sums are exact, and a remainder too small for its errors to matter.
    """
    terms, logs = of(factors[..., :-1]), np.zeros(factors.shape)
    coarse = np.rint(terms * 2.0**20) * 2.0**-20
    logs[..., 1:] = coarse.cumsum(axis=-1) + (terms - coarse).cumsum(axis=-1)
    return logs


def poisson(time: float, largest: int) -> Array:
    """The logarithm of timeⁿ / n!, for n from 0 to `largest`."""
    return products(time / np.arange(1.0, largest + 2))


def total(logs: Array) -> Array:
    """The logarithm of the sum over the last axis."""
    largest = logs.max(axis=-1)
    return np.asarray(largest + np.log(np.exp(logs - largest[..., None]).sum(axis=-1)))


def correlated(a: Array, b: Array, size: int) -> Array:
    """Σ a[i + j] · b[j] over j, for i below `size`, in logarithms. `a` may have several rows."""
    padded = np.full((*a.shape[:-1], size + len(b) - 1), _LOG_ZERO)
    padded[..., : a.shape[-1]] = a[..., : padded.shape[-1]]
    windows, rows = sliding_window_view(padded, len(b), axis=-1), max(1, BLOCK // len(b))
    sums = [total(windows[..., i : i + rows, :] + b) for i in range(0, size, rows)]
    return np.concatenate(sums, axis=-1)


def convolved(a: Array, b: Array) -> Array:
    """Σ a[i − j] · b[j] over j, in logarithms. `a` may have several rows."""
    before = np.full((*a.shape[:-1], len(b) - 1), _LOG_ZERO)
    return correlated(np.concatenate([before, a], axis=-1), b[::-1], a.shape[-1] + len(b) - 1)
