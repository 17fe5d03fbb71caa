"""The compiled searches, in units of one `solve_banded` solve of the design that they find."""

import sys
import time
from collections.abc import Iterator
from functools import partial

from common import ROOT, alone, banded, fleet, seconds, table

import mrpopt

LIMIT = 60  # seconds for each search, as `auto` has
OPTIONS = (
    *("working-vacations", "multiple-vacations", "switching-failures", "common-cause-failures"),
    *("unreliable-repairers", "variable-repair-times", "conditions"),
)
CONDITIONS = [(0.4, 0.8), (0.3, 1), (0.2, 1.2), (0.1, 1.4)]  # shares and failure factors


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


def largest(M: int = 100_000) -> Iterator[list[str]]:
    result, unit = search(M, "branch-and-bound")
    yield [f"{M:,}", *outcome(result), f"{result.seconds / unit:,.0f}"]


def outcome(result: mrpopt.Result) -> list[str]:
    gap = "proved" if result.status == "optimal" else f"{result.gap:.1e}"
    return [f"{result.cost:.6f}", gap, f"{result.seconds:.2g}"]


def continuous_rates() -> Iterator[list[str]]:
    """Prove joint optima with `auto` and its default limit, and time them in CPU seconds."""
    sys.path.append(str(ROOT / "tests/support"))
    from example_chains import WuKe
    from joint_chain_problems import N_POLICY, TWO_REPAIRERS
    from stressed_chain_problems import STRESSED_PROBLEMS

    joint = mrpopt.load(ROOT / "models/wu-ke-joint.toml")
    problems = {"`wu-ke-joint.toml`": joint}
    for M in (50, 100, 1000):
        ranges = {**joint.search, **fleet(M).search}
        problems[f"the same, M = {M:,}"] = fleet(M).replace(search=ranges)
    as_chain = joint.replace(system=WuKe(**joint.system.to_dict()))
    problems["`wu-ke-joint.toml` as a `Chain`"] = as_chain
    rates = {"repair_rate": mrpopt.Range(0.1, 5), "vacation_rate": mrpopt.Range(0.02, 1)}
    for name in OPTIONS:
        option = mrpopt.load(ROOT / f"models/{name}.toml")
        problems[f"`{name}.toml`"] = option.replace(search={**option.search, **rates})
    problems |= {"an N-policy with reboots": N_POLICY, "two unequal repairers": TWO_REPAIRERS}
    for name, problem in (problems | STRESSED_PROBLEMS).items():
        mrpopt.optimize(problem, time_limit=0.5)  # This compiles the kernels.
        started = time.process_time()
        result = mrpopt.optimize(problem)
        cost, gap, _ = outcome(result)
        count = sum(key.endswith("_rate") for key in problem.search)
        yield [name, f"{count}", cost, gap, f"{time.process_time() - started:.2g}"]


def conditions() -> Iterator[list[str]]:
    plain = fleet(1000)
    four = [mrpopt.Condition(share=share, failure_factor=x) for share, x in CONDITIONS]
    varied = plain.replace(system=plain.system.replace(conditions=four))
    without, result = (mrpopt.optimize(problem) for problem in (plain, varied))
    yield [*outcome(result), f"{result.seconds / without.seconds:.1f}×"]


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
    table("M | cost | gap | seconds | units", largest())
    table("cost with four conditions | gap | seconds | over the time without", conditions())
    table("M | points | seconds", frontier())
    table("problem | rates | cost | gap | CPU seconds", continuous_rates())
