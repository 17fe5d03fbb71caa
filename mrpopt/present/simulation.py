"""What to say about a simulation."""

import math
from typing import TYPE_CHECKING

from mrpopt.present import words
from mrpopt.present.blocks import Blocks, Paragraph, Table
from mrpopt.present.words import figure

if TYPE_CHECKING:
    from mrpopt.studies.simulate import Simulation


def simulation(run: "Simulation") -> Blocks:
    rows = [
        (str(name), *(figure(float(x), 5) for x in values), "" if _covers(*values) else "differs")
        for name, *values in run.to_frame().itertuples()
    ]
    yield Paragraph(f"Simulated with {words.design(run.exact.system)}.")
    yield Table(("Measure", "Simulated", "95% low", "95% high", "Exact, exponential", ""), rows)
    yield Paragraph(
        f"{run.repairs:,} repairs in a time of {figure(run.duration)}, after a warm-up of "
        f"{figure(run.warm_up)}, with seed {run.seed}. One interval in twenty misses by chance. "
        "Failures come at a steady rate here: only the back-test of `mrpopt fit` tests that.",
        "aside",
    )


def _covers(_: float, low: float, high: float, exact: float) -> bool:
    return low <= exact <= high or math.isclose(exact, low) or math.isclose(exact, high)
