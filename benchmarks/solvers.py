"""Speed and accuracy of one solve, beside four peers, and how it grows with the fleet."""

import csv
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from common import ROOT, banded, bands, fleet, peak_bytes, pinned, seconds, table
from quantecon import gth_solve
from scipy import sparse
from scipy.sparse.linalg import spsolve

import mrpopt


def matrix(ab: Any) -> Any:
    return sparse.dia_array((ab, range(3, -3, -1)), shape=(ab.shape[1],) * 2)


def by_spsolve(s: mrpopt.System) -> Any:
    ab, right = pinned(s)
    return spsolve(matrix(ab).tocsc(), right)


METHODS: dict[str, Callable[[mrpopt.System], Any]] = {
    "mrpopt": mrpopt.solve,
    "the paper's dense method": partial(mrpopt.solve, method="matrix"),
    "`solve_banded`": banded,
    "`spsolve`": by_spsolve,
    "`gth_solve`": lambda s: gth_solve(matrix(bands(s)).T.toarray(order="C"), overwrite=True),
}


def error(found: Any, s: mrpopt.System, exact: dict[str, str]) -> str:
    """The relative error in the smaller of availability and unavailability."""
    p = found.probabilities.T.ravel() if isinstance(found, mrpopt.Measures) else found / found.sum()
    cut = 2 * s.standbys + 2
    parts = (float(exact["availability"]), p[:cut]), (float(exact["unavailability"]), p[cut:])
    true, part = min(parts, key=lambda pair: pair[0])
    return f"{abs(part.sum() / true - 1):.0e}"


def in_turns(s: mrpopt.System) -> dict[str, float]:
    """Each method's best time. The quick ones take turns, so that a busy spell hits them alike."""
    best = {name: seconds(partial(method, s)) for name, method in METHODS.items()}
    for name in [name for name, time in best.items() if time < 0.01] * 3:
        best[name] = min(best[name], seconds(partial(METHODS[name], s)))
    return best


def side_by_side() -> Iterator[list[str]]:
    lines = (ROOT / "tests/data/sixty-digits.csv").read_text().splitlines()[1:]
    fields = fleet(1).system.to_dict()
    cases = [(mrpopt.System(**{k: row[k] for k in fields}), row) for row in csv.DictReader(lines)]
    timings = [in_turns(s) for s, _ in (cases[0], cases[3])]
    for name, method in METHODS.items():
        speeds = (f"{1e6 * t[name]:,.1f} µs ({t[name] / t['mrpopt']:,.1f}×)" for t in timings)
        yield [name, *speeds, *(error(method(s), s, exact) for s, exact in cases[:4])]


def growth() -> Iterator[list[str]]:
    for M in (1000, 10_000, 100_000, 1_000_000):
        counts = {"standbys": M // 4, "repairers": M // 4, "vacation_size": M // 100}
        solve = partial(mrpopt.solve, fleet(M).system.replace(**counts))
        time, memory = seconds(solve), peak_bytes(solve)
        yield [f"{M:,}", f"{1e9 * time / (1.25 * M):.0f}", f"{memory / (1.25 * M):.0f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers' complaints; the table shows their errors
    errors = "error at 0.097 | at 1.4e-35 | at 7.2e-121 | at 3.1e-7 (M = 2,000)"
    table(f"method | M = 15 | M = 2,000 | {errors}", side_by_side())
    table("M | ns per level | bytes per level", growth())
