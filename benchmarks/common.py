"""What the benchmarks share: the fleets, the clock, the peers and the table."""

import functools
import io
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tarfile
import timeit
import tracemalloc
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

import mrpopt

ROOT = Path(__file__).parent.parent
RELEASE = "4258057"  # the last one


def fleet(M: int) -> mrpopt.Problem:
    """The paper's rates and costs, with S, R and V from 1 to M."""
    ranges = {f"search.{name}.max": M for name in ("standbys", "repairers", "vacation_size")}
    return mrpopt.load(ROOT / "models/wu-ke.toml", {"machines": M, **ranges})


def pool_of_parts(folder: Path, count: int) -> Path:
    """Write a pool like `models/parts.toml` with random parts, and return its model file."""
    rng = np.random.default_rng(0)
    columns = [rng.integers(*ends, count) for ends in ((8, 100), (400, 3000), (10, 60), (1, 30))]
    columns[-1] = (columns[-1] + rng.random(count)).round(2)
    rows = (f"p{i},{','.join(map(str, row))}" for i, row in enumerate(zip(*columns, strict=True)))
    header = "name,machines,mean_lifetime,mean_repair_time,standby_owned"
    (folder / "parts.csv").write_text("\n".join([header, *rows]))
    (folder / "parts.toml").write_bytes((ROOT / "models/parts.toml").read_bytes())
    return folder / "parts.toml"


def seconds(call: Callable[[], object]) -> float:
    """The best of five batches of calls, after a warm-up. A call that takes long is made once."""
    if (first := timeit.timeit(call, number=1)) > 20:
        return first
    count, _ = timeit.Timer(call).autorange()
    return min(timeit.repeat(call, number=count, repeat=5)) / count


def once(call: Callable[[], object]) -> float:
    return timeit.timeit(call, number=1)


def command(*arguments: object, **environment: str) -> tuple[float, dict[str, Any]]:
    """The seconds of a whole command, and its JSON. A quick one is the best of three."""
    line = [sys.executable, "-m", "mrpopt", *map(str, arguments), "--json"]
    times: list[float] = []
    while len(times) < (1 if environment else 3) and sum(times) < 10:
        began = timeit.default_timer()
        ran = subprocess.run(line, capture_output=True, env=os.environ | environment, check=False)
        times.append(timeit.default_timer() - began)
    return min(times), json.loads(ran.stdout)


def alone(call: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of a call in a new process, and that process's peak memory in MB (on Linux)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, call, *arguments).result()


def _with_memory(call: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return call(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def unpack_release(folder: Path, commit: str = RELEASE) -> None:
    """Put a release's package where `python -c` in that folder imports it."""
    archive = subprocess.check_output(["git", "archive", commit, "mrpopt"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def printed_by(version: Path, code: str, *arguments: object) -> list[float]:
    """The numbers that some code prints, run on the package in that folder."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return [*map(float, subprocess.check_output(command, cwd=version).split())]


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def table(header: str, rows: Iterable[Iterable[object]]) -> None:
    """Print a Markdown table, a row at a time."""
    print(f"\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def bands(s: mrpopt.System) -> Any:
    """The transposed generator in LAPACK's band form, with (V, n) at 2n and (B, n) at 2n + 1."""
    N, K = s.machines + s.standbys, s.repairers - s.vacation_size
    n = np.arange(N + 1)
    up = np.minimum(s.machines, N - n) * s.failure_rate
    up += np.maximum(s.standbys - n, 0) * s.standby_failure_rate
    ab = np.zeros((6, 2 * N + 2))
    ab[5, ::2] = ab[5, 1::2] = up
    ab[4, 2 * K + 2 if s.vacation_policy == "multiple" else 0 :: 2] = s.vacation_rate
    ab[1, ::2] = np.minimum(n, K) * s.repair_rate
    ab[1, 1::2] = np.minimum(n, s.repairers) * s.repair_rate
    ab[0, 2 * K + 3], ab[1, 2 * K + 3] = ab[1, 2 * K + 3], 0
    ab[3] = -ab.sum(axis=0)
    return ab


def pinned(s: mrpopt.System) -> tuple[Any, Any]:
    """The balance equations, with one changed so that its state has the weight 1."""
    ab, pin = bands(s), _likeliest(s)
    right = np.zeros(ab.shape[1])
    right[pin] = ab[3, pin]
    ab[3, pin] *= 2
    return ab, right


@functools.cache
def _likeliest(s: mrpopt.System) -> int:
    """The state to pin. The peers are told the one that suits them best, at no charge."""
    return int(mrpopt.solve(s).probabilities.T.argmax())


def banded(s: mrpopt.System) -> Any:
    """The fastest peer, and the unit of time. It gives the weights alone, and no measures."""
    return linalg.solve_banded((2, 3), *pinned(s), True, True, check_finite=False)
