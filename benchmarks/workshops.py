"""Workshops: the simulation beside its peers, whole plans, and growth with the number of kinds.

The peers need `pip install simpy ciw`. The SimPy peer is the simulation of an earlier release.
"""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ciw
from common import ROOT, command, once, peak_bytes, pool_of_parts, printed_by, table, unpack_release

import mrpopt

# A fleet with no spares, which Ciw can state as a closed network.
FLEET = {"machines": 40, "repairers": 3, "failure_rate": 0.05, "repair_rate": 1.0}
# This program runs in the folder of each version.
TIMED = f"""
import time, mrpopt
system = mrpopt.System(**{FLEET})
mrpopt.simulate(system, duration=100)
def rate():
    began = time.process_time()
    return mrpopt.simulate(system, duration=200_000).repairs / (time.process_time() - began)
print(max(rate() for _ in range(3)))
"""


def repairs_in_ciw(days: float = 20_000) -> float:
    running = ciw.dists.Exponential(FLEET["failure_rate"])
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, float("inf")]), None],
        batching_distributions=[ciw.dists.Deterministic(FLEET["machines"])] * 2,
        service_distributions=[running, ciw.dists.Exponential(FLEET["repair_rate"])],
        routing=[[0.0, 1.0], [1.0, 0.0]],
        number_of_servers=[float("inf"), FLEET["repairers"]],
    )
    began = time.process_time()
    (run := ciw.Simulation(network)).simulate_until_max_time(days)
    spent = time.process_time() - began
    return sum(record.node == 2 for record in run.get_all_records()) / spent


def simulations(folder: Path) -> Iterator[list[str]]:
    unpack_release(folder, "f1ff0b6")  # Its simulation is written in SimPy.
    ours = printed_by(ROOT, TIMED)[0]
    rates = {"mrpopt": ours, "SimPy": printed_by(folder, TIMED)[0], "Ciw": repairs_in_ciw()}
    for name, rate in rates.items():
        yield [name, f"{rate:,.0f}", f"{ours / rate:.0f}×"]


def plans(folder: Path) -> Iterator[list[str]]:
    models = {name: ROOT / f"models/{name}.toml" for name in ("wu-ke", "pumps", "depot")}
    unit = 0.0
    for name, path in (models | {"1,000 parts": pool_of_parts(folder, 1000)}).items():
        spent, result = command("optimize", path)
        unit = unit or spent
        status, cost = result["status"], result["cost"]
        yield [name, status, f"{cost:,.2f}", f"{spent:.1f}", f"{spent / unit:.1f}×"]


def growth(folder: Path) -> Iterator[list[str]]:
    mrpopt.optimize(mrpopt.load(pool_of_parts(folder, 10)))
    for count in (100, 1000, 10_000):
        path = pool_of_parts(folder, count)
        each = once(partial(mrpopt.optimize, mrpopt.load(path)))
        memory = peak_bytes(partial(mrpopt.optimize, mrpopt.load(path))) / count / 1000
        yield [f"{count:,}", f"{1000 * each / count:.1f}", f"{memory:.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        table("simulation | repairs a CPU second | mrpopt over it", simulations(Path(name)))
        table("`mrpopt optimize` | status | cost | seconds | ratio", plans(Path(name)))
        table("parts | ms for each | kB for each", growth(Path(name)))
