"""The compiled searches, in units of one `solve_banded` solve of the design that they find."""

import time
from collections.abc import Iterator
from functools import partial

from common import alone, banded, fleet, seconds, table

import mrpopt

LIMIT = 300  # seconds for each search


def search(M: int, strategy: str) -> tuple[mrpopt.Result, float]:
    result = mrpopt.optimize(fleet(M), strategy, time_limit=LIMIT)
    return result, seconds(partial(banded, result.system))


def exhaustive() -> Iterator[list[str]]:
    for M in (50, 100, 200, 400):
        (result, unit), memory = alone(search, M, "exhaustive")
        each = f"1/{unit * result.evaluations / result.seconds:.0f}"
        yield [f"{M}", f"{result.evaluations:,}", f"{result.seconds:.2g}", each, f"{memory:.0f}"]


def branch_and_bound() -> Iterator[list[str]]:
    for M in (100, 300, 1000, 3000, 10_000):
        (result, unit), memory = alone(search, M, "branch-and-bound")
        s, share = result.system, result.evaluations / (M * M * (M + 1) / 2)
        yield [
            f"{M:,}",
            f"({s.standbys}, {s.repairers}, {s.vacation_size})",
            f"{result.cost:.4f}",
            f"{result.seconds:.2g}",
            f"{result.seconds / unit:,.0f}",
            f"{100 * share:.2g}%",
            "proved" if result.status == "optimal" else f"{result.gap:.1e}",
            f"{memory:.0f}",
        ]


def frontier() -> Iterator[list[str]]:
    for M in (100, 300, 500):
        started = time.perf_counter()
        front = mrpopt.frontier(fleet(M))
        yield [f"{M}", f"{len(front):,}", f"{time.perf_counter() - started:.2g}"]


if __name__ == "__main__":
    mrpopt.optimize(fleet(20), "branch-and-bound")  # fills the cache, so that no run compiles
    table("M | designs | seconds | units per design | peak MB", exhaustive())
    header = "M | (S, R, V) | cost | seconds | units | designs evaluated | gap | peak MB"
    table(header, branch_and_bound())
    table("M | points | seconds", frontier())
