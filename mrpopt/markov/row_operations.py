"""Operations on rows of matrices that lie in one flat array. For kernels only.

Unsigned indices need no check for wrap-around, which lets the compiler vectorise these loops.
"""

from typing import Any

from numpy import uint64

from mrpopt._arrays import Array
from mrpopt._jit import helper


@helper
def add(to: Array, at: int, factor: Any, source: Array, start: int, length: int) -> None:
    """Add `factor` times `source[start:start + length]` to `to[at:at + length]`."""
    if factor != 0:
        for i in range(uint64(length)):
            to[uint64(at) + i] += factor * source[uint64(start) + i]


@helper
def add_rows(
    x: Array, at: int, factors: int, rows: int, start: int, stride: int, length: int
) -> None:
    """Add a linear combination of a matrix's rows to the row that begins at `x[at]`.

    The matrix begins at `x[start]`, with its rows `stride` apart, and the coefficients begin at
    `x[factors]`. Taking four rows at a time saves most of the writes to memory.
    """
    for k in range(0, rows - 3, 4):
        a, b, c, d = x[factors + k], x[factors + k + 1], x[factors + k + 2], x[factors + k + 3]
        row, step = uint64(start + k * stride), uint64(stride)
        for i in range(uint64(length)):
            j = row + i
            first_two = a * x[j] + b * x[j + step]
            x[uint64(at) + i] += first_two + c * x[j + step + step] + d * x[j + step + step + step]
    for k in range(rows - rows % 4, rows):
        add(x, at, x[factors + k], x, start + k * stride, length)


@helper
def scale(x: Array, at: int, length: int, factor: Any) -> None:
    for i in range(uint64(at), uint64(at + length)):
        x[i] *= factor


@helper
def clear(x: Array, at: int, length: int) -> None:
    for i in range(uint64(at), uint64(at + length)):
        x[i] = 0.0
