"""Problems to test on: the shipped models, and seeded random ones that reach the odd corners."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest

import mrpopt
from mrpopt import Costs, Problem, Range, Requirements, System

ROOT = Path(__file__).parents[2]
MODELS = ROOT / "models"


def model(name="wu-ke", **settings):
    return mrpopt.load(MODELS / f"{name}.toml", settings)


def fleet(machines):
    """The paper's example with another M, and S, R and V from 1 to M."""
    ranges = {f"search.{name}.max": machines for name in ("standbys", "repairers", "vacation_size")}
    return model(machines=machines, **ranges)


def counts(system):
    return system.standbys, system.repairers, system.vacation_size


def random_system(rng, largest=12, decades=1.5):
    def rate():
        return float(10 ** rng.uniform(-decades, decades))

    R = int(rng.integers(1, largest + 1))
    return System(
        machines=int(rng.integers(1, largest + 1)),
        standbys=int(rng.integers(0, largest + 1)),
        repairers=R,
        vacation_size=int(rng.choice([0, R, *rng.integers(0, R + 1, 4)])),
        failure_rate=rate(),
        standby_failure_rate=rate() * (rng.random() < 0.8),
        repair_rate=rate(),
        vacation_rate=rate() * (rng.random() < 0.9),
    )


def random_problem(seed, largest=12, rates="fixed"):
    """`rates` is "fixed", "grids" (for some of the problems) or "continuous"."""
    rng = np.random.default_rng(seed)
    M = int(rng.integers(1, largest + 1))
    lam = float(10 ** rng.uniform(-2, 1))
    mu, theta = lam * 10 ** rng.uniform(-0.3, 1.7), lam * 10 ** rng.uniform(-1.5, 1.5)
    system = System(
        machines=M,
        repairers=1,
        failure_rate=lam,
        standby_failure_rate=lam * rng.choice([0, 0.3, 1, 2]),
        repair_rate=mu,
        vacation_rate=theta * (rng.random() < 0.92),
    )
    prices = {name: 10 ** rng.uniform(0, 2.5) * (rng.random() < 0.7) for name in Costs().to_dict()}
    prices["repair_speed"] *= (rng.random() < 0.5) / mu
    require = Requirements(
        availability=rng.choice([None, 0.5, 0.9, 0.9, 0.99, 0.99999]),
        queue_wait=rng.choice([None, None, None, 1 / mu, 0.05 / mu]),
        budget=rng.choice([None] * 5 + [30.0 * M]),
    )

    def span(low, top):
        low = int(rng.choice([low, low, low, low + 1, low + 2]))
        return Range(low, max(low, top), int(rng.choice([1] * 6 + [2, 3])))

    S, R = span(0, int(rng.integers(M // 2, M + 4))), span(1, int(rng.integers(M // 2, M + 4)))
    V = Range(min(int(rng.integers(0, 2)), R.min), R.max, int(rng.choice([1] * 6 + [2])))
    search = {"standbys": S, "repairers": R, "vacation_size": V}
    if rates == "grids" and rng.random() < 0.3:
        search["repair_rate"] = Range(0, 2 * mu, mu / 2)
        search["vacation_rate"] = Range(0, 2 * theta, theta)
    if rates == "continuous":
        ranges = {
            "repair_rate": Range(mu * rng.choice([0, 0.3]), 2 * mu),
            "vacation_rate": Range(theta * rng.choice([0, 0.02, 0.2]), 2 * theta),
        }
        search |= {
            name: ranges[name]
            for name in [[*ranges], [*ranges], [*ranges][:1], [*ranges][1:]][seed % 4]
        }
    return Problem(system, Costs(**prices), require, search)


def on_a_grid(problem, steps):
    """The problem with each continuous rate cut into steps."""
    grids = {
        name: Range(span.min, span.max, (span.max - span.min) / steps)
        for name, span in problem.search.items()
        if name.endswith("rate")
    }
    return problem.replace(search={**problem.search, **grids})


def every_design(problem):
    """Brute force: each design of a discrete problem evaluated alone, smallest first."""
    axes = {}
    for name, span in problem.ranges.items():
        values = np.arange(span.min, span.max + 1e-9 * span.max + 1e-12, span.step or 1).round(14)
        axes[name] = values.tolist() if name.endswith("rate") else values.astype(int).tolist()
    for values in itertools.product(*axes.values()):
        design = problem.system.to_dict() | dict(zip(axes, values, strict=True))
        if design["vacation_size"] <= design["repairers"] and design["repair_rate"]:
            yield problem.evaluate(System(**design))


def read_rows(path):
    """Each row of a CSV file of designs, as a system and the text of its other cells."""
    lines = (line for line in (ROOT / path).read_text().splitlines() if not line.startswith("#"))
    for row in csv.DictReader(lines):
        system = System(**{name: float(row.pop(name)) for name in model().system.to_dict()})
        yield system, {name: text for name, text in row.items() if text}


def close(value, relative=1e-10):
    """Equal in relative terms, however small. Only what a double cannot hold may be 0."""
    return pytest.approx(value, rel=relative, abs=1e-305)
