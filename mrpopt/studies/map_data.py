"""The values of a map over two decisions. `landscape` computes them, and a renderer draws them."""

from typing import Any, NamedTuple

from mrpopt._arrays import Array


class MapAxis(NamedTuple):
    name: str
    values: Array
    is_whole: bool
    is_searched: bool


class MapData(NamedTuple):
    """Each array has a row for each y and a column for each x.

    Attributes:
        x, y: the two decisions.
        cost, availability: their values, or NaN where the design is ruled out without being solved.
        excess: above 0 where a requirement fails. It passes smoothly through 0 at the limit.
        design: the result's design, by name. The other decisions are held at its values.
        best_vacation_size: whether each cell has its own best V instead.
    """

    x: MapAxis
    y: MapAxis
    cost: Array
    availability: Array
    excess: Array
    design: dict[str, Any]
    best_vacation_size: bool
