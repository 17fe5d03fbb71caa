"""The options: one solve beside SciPy's solvers, growth with the fleet, and a whole command."""

import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import banded, fleet, peak_bytes, table
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import mrpopt

OPTIONS: dict[str, dict[str, Any]] = {
    "multiple vacations": {"vacation_policy": "multiple"},
    "working vacations": {"vacation_repair_rate": 1},
    "unreliable repairers": {"repairer_failure_rate": 0.1, "repairer_recovery_rate": 1},
    "switching failures": {"switch_failure_probability": 0.1},
    "common causes": {"common_cause_rate": 0.05},
    "`repair_cv = 3`": {"repair_cv": 3},
    "four conditions": {"conditions": [{"share": 0.25, "failure_factor": x} for x in (1, 2, 3, 4)]},
}


def in_turns(*calls: Callable[[], object], rounds: int = 20) -> list[float]:
    """Each call's least processor time. They take turns, so that a busy spell hits them alike."""
    timers = [timeit.Timer(call, timer=time.process_time) for call in calls]
    counts = [max(1, int(0.02 / min(timer.repeat(2, 1)))) for timer in timers]
    each = list(zip(timers, counts, strict=True))
    return list(np.min([[t.timeit(n) / n for t, n in each] for _ in range(rounds)], axis=0))


def system(M: int, S: int, R: int, V: int, **changes: Any) -> mrpopt.System:
    return fleet(M).system.replace(standbys=S, repairers=R, vacation_size=V, **changes)


def equations(s: mrpopt.System) -> tuple[Any, Any, Any]:
    """The balance equations with the likeliest state pinned, and each state's number down.

    The states are in order of that number, and then of their stages, which keeps the band narrow.
    """
    chain = mrpopt.generator(s)
    reached = [i for i, state in enumerate(chain.states) if s.vacation_size or state[0] == "B"]
    order = sorted(reached, key=lambda i: chain.states[i][1:])
    A, ones = chain.matrix[order][:, order].T.tolil(), np.ones((1, len(order)))
    last = np.eye(1, len(order), len(order) - 1)[0]
    pin = spsolve(sparse.vstack([A[:-1], ones], "csc"), last).argmax()
    right = np.zeros(len(order))
    right[pin] = A[pin, pin]
    A[pin, pin] *= 2
    return A.tocsc(), right, np.array([chain.states[i][1] for i in order])


def band_form(A: Any) -> tuple[tuple[int, int], Any]:
    entries = A.tocoo()
    below = entries.row - entries.col
    ab = np.zeros((below.max() - below.min() + 1, A.shape[0]))
    ab[below - below.min(), entries.col] = entries.data
    return (below.max(), -below.min()), ab


def compared(name: str, s: mrpopt.System, failed: Any, peers: list[Callable[[], Any]]) -> list[str]:
    for peer in peers:
        np.testing.assert_allclose(np.average(failed, weights=peer()), mrpopt.solve(s).failed, 1e-9)
    ours, *theirs = in_turns(partial(mrpopt.solve, s), *peers)
    ratios = [f"{x / ours:.1f}×" for x in theirs] + [""] * (2 - len(peers))
    return [name, f"{len(failed):,}", f"{1e6 * ours:,.0f} µs", *ratios]


def beside_scipy() -> Iterator[list[str]]:
    s = system(2000, 600, 500, 20, vacation_policy="multiple")
    failed = np.arange(s.machines + s.standbys + 1).repeat(2)
    yield compared("multiple vacations, (2000, 600, 500, 20)", s, failed, [partial(banded, s)])
    for S, V in ((20, 0), (20, 2), (60, 10)):
        s = system(200, S, 20, V, repair_cv=3, repair_rate=8)
        A, right, failed = equations(s)
        by_bands = partial(linalg.solve_banded, *band_form(A), right, check_finite=False)
        peers = [by_bands, partial(spsolve, A, right)]
        yield compared(f"`repair_cv = 3`, (200, {S}, 20, {V})", s, failed, peers)


def growth() -> Iterator[list[str]]:
    sizes = (1000, 10_000, 100_000)
    for name, option in OPTIONS.items():
        fleets = [system(N - N // 5, N // 5, 5, 2, failure_rate=10 / N, **option) for N in sizes]
        solves = [partial(mrpopt.solve, s.replace(standby_failure_rate=0)) for s in fleets]
        times = np.divide(in_turns(*solves, rounds=5), sizes)
        memory = np.divide([peak_bytes(solve) for solve in solves], sizes)
        yield [
            name,
            *(f"{1e9 * t:,.0f} ns, {m:,.0f} B" for t, m in zip(times, memory, strict=True)),
        ]


def command(*arguments: str) -> float:
    """The processor time of a whole command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "mrpopt", *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def starter() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        command("init", path := f"{folder}/starter.toml")
        runs = [
            [command("optimize", path, "--set", f"repair_cv={cv}") for cv in (1, 3)]
            for _ in range(5)
        ]
    plain, varied = np.min(runs, axis=0)
    yield [f"{plain:.2f} s", f"{varied:.2f} s", f"{varied / plain:.2f}×"]


if __name__ == "__main__":
    table("model and (M, S, R, V) | states | mrpopt | `solve_banded` | `spsolve`", beside_scipy())
    table("for each level | N = 1,000 | N = 10,000 | N = 100,000", growth())
    table("`mrpopt optimize` of the starter | with `repair_cv = 3` | ratio", starter())
