"""How the time and the memory of `fit` grow with the rows of a CSV log with dates."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import alone, table

import mrpopt

FLEET = 5000


def write(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    start = np.datetime64("2015-01-01T00:00:00") + rng.integers(3650 * 86400, size=rows)
    end = start + rng.exponential(86400, rows).astype(int)
    lines = (f"U{i % FLEET},{a},{b}\n" for i, (a, b) in enumerate(zip(start, end, strict=True)))
    with path.open("w") as file:
        file.write("unit,start,end\n")
        file.writelines(lines)


def fit(path: Path) -> float:
    started = time.perf_counter()
    mrpopt.fit(path, FLEET)
    return time.perf_counter() - started


def growth(path: Path) -> Iterator[list[str]]:
    for rows in (125_000, 250_000, 500_000, 1_000_000):
        alone(write, path, rows)
        seconds, memory = alone(fit, path)
        yield [f"{rows:,}", f"{seconds:.1f}", f"{memory:.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table("rows | seconds | peak MB", growth(Path(folder, "log.csv")))
