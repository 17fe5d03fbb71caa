"""A workshop's week: what it costs models that do not use it, its plans, and its intervals."""

import resource
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import ROOT, printed_by, table, unpack_release

from mrpopt.solver.measures import intervals_of, solved

sys.path.insert(0, str(ROOT / "tests/support"))
from week_references import EXACT, problem_of  # type: ignore[import-not-found]

BEFORE_THE_WEEK = "4258057"
SEEDS, ROUNDS = 100, 5
# Each is run in the folder of a version, with the path of a model file.
SIMULATED = """
import sys, time, mrpopt
system = mrpopt.load(sys.argv[1]).system
mrpopt.simulate(system, duration=100)
def nanoseconds():
    began = time.process_time()
    repairs = mrpopt.simulate(system, duration=200_000).repairs
    return 1e9 * (time.process_time() - began) / repairs
print(min(nanoseconds() for _ in range(3)))
"""
PLANNED = "import sys, mrpopt; print(mrpopt.optimize(mrpopt.load(sys.argv[1])).cost)"


def speeds(release: Path) -> Iterator[list[str]]:
    """The two versions take turns, so that a change in the machine's load affects both."""
    unpack_release(release, BEFORE_THE_WEEK)
    for name in ("wu-ke", "pumps", "depot"):
        path = ROOT / f"models/{name}.toml"
        rounds = [
            [printed_by(x, SIMULATED, path)[0] for x in (ROOT, release)] for _ in range(ROUNDS)
        ]
        now, before = np.min(rounds, axis=0)
        yield [name, f"{now:.0f}", f"{before:.0f}", f"{now / before:.2f}"]


def plans() -> Iterator[list[str]]:
    unit = 0.0
    for name in ("depot", "bus-depot"):
        began = _children_seconds()
        (cost,) = printed_by(ROOT, PLANNED, ROOT / f"models/{name}.toml")
        spent = _children_seconds() - began
        unit = unit or spent
        yield [name, f"{cost:,.0f}", f"{spent:.1f}", f"{spent / unit:.1f}"]


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def coverage() -> Iterator[list[str]]:
    for name, (tables, exact) in EXACT.items():
        system = problem_of(tables).system
        runs = [intervals_of(solved(system, seed=seed, effort=0.1)) for seed in range(SEEDS)]
        for key, value in exact.items():
            share = np.mean([run[key][0] <= value <= run[key][1] for run in runs])
            yield [name, key, f"{share:.0%}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table("model | processor ns for a repair | in the release | ratio", speeds(Path(folder)))
    table("`optimize` | cost | processor seconds | ratio", plans())
    table("workshop | measure | intervals that hold the exact value", coverage())
