"""The features of the week: their overhead for other models, their plans and their intervals."""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import ROOT, printed_by, table, unpack_release

import mrpopt
from mrpopt.solver.measures import intervals_of, solved

sys.path.insert(0, str(ROOT / "tests/support"))
from week_references import EXACT, PLANS, problem_of  # type: ignore[import-not-found]

BEFORE_THE_WEEK = "4258057"
SEEDS, ROUNDS = 100, 3
EFFORT = 0.2  # 100,000 failures or more, which is the default of `simulate`
PLAIN_MODELS = ("wu-ke", "pumps", "depot")
# This runs in the folder of a version, and prints the nanoseconds per repair of each model file.
TIME_SIMULATION = """
import sys, time, mrpopt
def nanoseconds(system, duration):
    began = time.process_time()
    repairs = mrpopt.simulate(system, duration=duration).repairs
    return 1e9 * (time.process_time() - began) / repairs
for path in sys.argv[1:]:
    system = mrpopt.load(path).system
    trial = mrpopt.simulate(system, duration=1000)
    print(min(nanoseconds(system, 1e6 * trial.duration / trial.repairs) for _ in range(3)))
"""


def speeds(release: Path) -> Iterator[list[str]]:
    """The two versions take turns, so that a change in the machine's load affects both."""
    unpack_release(release, BEFORE_THE_WEEK)
    paths = [ROOT / f"models/{name}.toml" for name in PLAIN_MODELS]
    rounds = [
        [printed_by(version, TIME_SIMULATION, *paths) for version in (ROOT, release)]
        for _ in range(ROUNDS)
    ]
    for name, now, before in zip(PLAIN_MODELS, *np.min(rounds, axis=0), strict=True):
        yield [name, f"{now:.0f}", f"{before:.0f}", f"{now / before:.2f}"]


def plans() -> Iterator[list[str]]:
    """Each problem is planned with three seeds, after the kernels have been loaded."""
    depot, unit = mrpopt.load(ROOT / "models/depot.toml"), 0.0
    mrpopt.optimize(depot, seed=3)
    others = {name: (problem_of(tables), f"{cost:,}") for name, (tables, cost) in PLANS.items()}
    for name, (problem, reference) in ({"depot.toml": (depot, "-")} | others).items():
        began = time.process_time()
        costs = [mrpopt.optimize(problem, seed=seed).cost for seed in range(3)]
        seconds = (time.process_time() - began) / len(costs)
        unit = unit or seconds
        yield [name, f"{max(costs):,.0f}", reference, f"{seconds:.1f}", f"{seconds / unit:.1f}"]


def coverage() -> Iterator[list[str]]:
    for name, (tables, exact) in EXACT.items():
        system = problem_of(tables).system
        runs = [intervals_of(solved(system, seed=seed, effort=EFFORT)) for seed in range(SEEDS)]
        for key, value in exact.items():
            share = np.mean([run[key][0] <= value <= run[key][1] for run in runs])
            yield [name, key, f"{share:.0%}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table("model | processor ns per repair | in the release | ratio", speeds(Path(folder)))
    table("`optimize` | dearest plan | reference plan | processor seconds | ratio", plans())
    table("workshop | measure | intervals that hold the exact value", coverage())
