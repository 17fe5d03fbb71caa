"""A thorough local search, for problems that no proof can take: a walk, and then gradients."""

import itertools
from collections.abc import Iterable, Iterator

from mrpopt.problem.space import Axis, Design, Space
from mrpopt.search.local_search import walk
from mrpopt.search.search import Search
from mrpopt.strategies.scipy.rates import polish_rates


def improve(search: Search, space: Space, starts: Iterable[Design]) -> None:
    walk(search, space, starts)
    polish(search, space)


def polish(search: Search, space: Space) -> None:
    """Find the best rates for the pool, and for the incumbent's neighbours, until none is new."""
    pool, done = search.pool, set()
    while (
        space.continuous and search.evaluator.capabilities.exact and (incumbent := pool.incumbent)
    ):
        candidates = [incumbent, *(entry.design for entry in pool.plans)]
        near = itertools.chain(candidates, _neighbours(space, incumbent))
        design = next((x for x in near if pool.ties.rank(x) not in done), None)
        if design is None:
            return
        done.add(pool.ties.rank(design))
        polish_rates(search, space.named(design))


def _neighbours(space: Space, design: Design) -> Iterator[Design]:
    return filter(space.__contains__, itertools.product(*map(Axis.around, space.axes, design)))
