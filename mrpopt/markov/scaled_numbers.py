"""Non-negative numbers with a double's precision and no limit to their range.

A *wide* number `(m, e)` stands for m·2^(960·e), with m kept within 2^±480. Scaling by powers of two
is exact, so wide arithmetic rounds just as plain arithmetic does. The mantissa may be complex,
which is how derivatives are carried.
"""

from typing import Any

from mrpopt._jit import helper

Wide = tuple[Any, float]

_UNIT, _HALF = 2.0**960, 2.0**480
ZERO_EXPONENT = -1e9


@helper
def times(x: Wide, factor: Any) -> Wide:
    """Return x·factor, for a factor that is 0 or within 2^±480."""
    mantissa = x[0] * factor
    size = abs(mantissa.real) + abs(mantissa.imag)
    if size > _HALF:
        return mantissa * (1 / _UNIT), x[1] + 1
    if size < 1 / _HALF:
        return mantissa * _UNIT, x[1] - 1 if size > 0 else ZERO_EXPONENT
    return mantissa, x[1]


@helper
def plus(x: Wide, y: Wide) -> Wide:
    if x[1] == y[1]:
        return x[0] + y[0], x[1]
    if x[1] < y[1]:
        x, y = y, x
    return x[0] + y[0] * (1 / _UNIT) if x[1] == y[1] + 1 else x[0], x[1]


@helper
def plain(x: Wide) -> Any:
    """Return x as an ordinary number, which is 0 or infinity if x is out of range."""
    if x[1] == 0:
        return x[0]
    unit = _UNIT if x[1] > 0 else 1 / _UNIT
    if abs(x[1]) == 1:
        return x[0] * unit
    return x[0] * unit * unit if abs(x[1]) == 2 else x[0] * (unit * unit)
