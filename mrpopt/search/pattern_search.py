"""A quick local search over the points of a space. It proves nothing."""

import itertools

from mrpopt.problem.space import Space
from mrpopt.search.pool import rounded
from mrpopt.search.run import Run


def descend(run: Run, space: Space) -> None:
    """Walk downhill from the most generous design, in steps that halve.

    It gives a search that is cut short a good design, and an infeasible one its closest miss.
    """
    axes = [axis.points or [axis.high] for axis in space.axes]

    def rating(position: tuple[int, ...]) -> tuple[float, float, tuple[int, ...]]:
        design = tuple(axis[i] for axis, i in zip(axes, position, strict=True))
        evaluation = run.evaluate_at(space.capped(design))
        return rounded(evaluation.shortfall), evaluation.objective, position

    best = rating(tuple(0 if i == 2 else len(axis) - 1 for i, axis in enumerate(axes)))
    signs = [(-1, 0, 1) if len(axis) > 1 else (0,) for axis in axes]
    moves = [move for move in itertools.product(*signs) if sum(map(abs, move)) <= 2]
    for halvings in range(1, max(map(len, axes)).bit_length() + 1):
        steps = [max(1, len(axis) >> halvings) for axis in axes]
        for _ in range(8):
            around = {
                tuple(
                    min(max(i + sign * step, 0), len(axis) - 1)
                    for i, sign, step, axis in zip(best[2], move, steps, axes, strict=True)
                )
                for move in moves
            }
            nearest = min(map(rating, sorted(around)))
            if nearest >= best:
                break
            best = nearest
