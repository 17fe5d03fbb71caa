"""The paper's direct search, (32)–(33): every design is solved."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from mrpopt._checks import whole
from mrpopt.bounds.boxes import batch_size, designs_in, roots, tiles
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import Space
from mrpopt.search.batch import Designs
from mrpopt.search.search import Search
from mrpopt.search.shortlist import Ties
from mrpopt.search.strategy import WARM_UP, Strategy

MAX_DESIGNS = 10**10

Threads = Annotated[int, whole(1, 256)] | None


@dataclass(frozen=True)
class Exhaustive(Strategy):
    """Solve every design, in compiled code. Also finds the best design for each S.

    Attributes:
        threads: how many to use; by default one for each core. The result does not depend on it.
    """

    name: ClassVar[str] = "exhaustive"
    takes_continuous: ClassVar[bool] = False

    threads: Threads = None

    def refusal(self, problem: Problem) -> str | None:
        if problem._space.size > MAX_DESIGNS:
            return f"{problem._space.size:,} designs are over its limit of {MAX_DESIGNS:,}"
        return super().refusal(problem)

    def prepare(self, problem: Problem) -> None:
        Exhaustive(threads=1).run(Search(WARM_UP))

    def run(self, search: Search) -> None:
        space = search._space
        ties: dict[int, Ties] = defaultdict(lambda: Ties(space))
        threads = self.threads if space.size * search._levels > 10**6 else 1
        for scores in search._scan(every_batch(space, search._levels), threads):
            served = np.flatnonzero(scores.served)
            S = scores.designs.counts[0, served]
            for columns in np.split(served, np.flatnonzero(np.diff(S)) + 1) if len(S) else ():
                entries = scores.ties(columns)
                ties[entries[0].design.standbys].add(entries)
            if search.evaluations == space.size:
                break  # the last batch is in, so the proof stands even if the time is now up
        search._by_standbys = tuple(ties[S].entries[0].design for S in sorted(ties))
        search.report_bound(search._shortlist.ties.lowest)


def every_batch(space: Space, levels: int) -> Iterator[Designs]:
    """The whole space. S jumps about its range, so that a search cut short has sampled it all."""
    boxes = roots(space, len(space.repair_rate.values), len(space.vacation_rate.values))
    width = -(-100 * len(space.standbys) // space.size)  # values of S that make a fair batch
    groups = -(-len(space.standbys) // width)
    stride = next(n for n in itertools.count(int(0.38 * groups)) if math.gcd(n, groups) == 1)
    for turn in range(groups):
        first = (groups // 2 + turn * stride) % groups * width
        for box in boxes:
            for tile in tiles(box._replace(S=box.S[first : first + width]), batch_size(levels)):
                yield designs_in(tile, space)
