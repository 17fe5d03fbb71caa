"""The terminal's account of a simulation."""

import math
from typing import TYPE_CHECKING

from mrpopt.present.text import words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.staffing import crew
from mrpopt.present.text.words import figure

if TYPE_CHECKING:
    from mrpopt.studies.simulate import Simulation

_DISTRIBUTIONS = {
    "exponential": "Repair times are exponential.",
    "gamma": "Repair times are gamma, with {variation}.",
    "fixed": "Repair times are fixed.",
    "stages": "Repair times are the solver's stages, with {variation}.",
    "given": "Repair times are drawn from those given.",
    "moves": "The run follows the chain's own moves.",
}
_MOST_KINDS = 30
_EXACT = {"exponential": "Exact, exponential", "stages": "Exact, stages"}


def simulation(run: "Simulation") -> Blocks:
    rows = [_row(str(name), *values) for name, *values in run.to_frame().itertuples()]
    variation = f"a coefficient of variation of {figure(run.repair_cv)}"
    if run.repair_cv is None:
        variation = "each kind's own coefficient of variation"
    distribution = _DISTRIBUTIONS[run.repair_law].format(variation=variation)
    design = words.staffed(run.exact) if run.exact else words.design(run.system)
    yield Paragraph(f"Simulated with {design}. {distribution}")
    yield from crew(run.system)
    exact = _EXACT.get(run.exact_law or "", "Exact")
    yield Table(("Measure", "Simulated", "95% low", "95% high", exact, ""), rows)
    for title, parts in (("Kind", run.kinds), ("Period", run.periods)):
        first = list(parts.items())[:_MOST_KINDS]
        if rows := [_row(name, *own["availability"], math.nan)[:4] for name, own in first]:
            yield Table((title, "Availability", "95% low", "95% high"), rows)
    if run.exact and run.exact_law == "stages":
        cv = figure(run.exact.system.repair_cv)
        hint = "" if run.repair_law == "stages" else " --stages simulates those."
        yield Paragraph(
            "The exact values are for exponential vacations, and for repairs in exponential "
            f"stages with a coefficient of variation of {cv}.{hint}"
        )
    if count := len(run.system.conditions):
        conditions = words.counted(count, "condition")
        yield Paragraph(f"Each condition had a run of its own, weighted by share ({conditions}).")
    yield Paragraph(
        f"{run.repairs:,} repairs in a time of {figure(run.duration)}, after a warm-up of "
        f"{figure(run.warm_up)}, with seed {run.seed}. One interval in twenty misses by chance. "
        "The run takes the model's failure rates as given; `mrpopt fit` tests them against a log.",
        "aside",
    )


def _row(name: str, mean: float, low: float, high: float, exact: float) -> list[str]:
    """Return a measure's row. A ratio of events that never happened has no estimate."""
    estimate = [figure(float(x), 5) if math.isfinite(mean) else "-" for x in (mean, low, high)]
    covers = low <= exact <= high or math.isclose(exact, low) or math.isclose(exact, high)
    differs = "" if covers or math.isnan(exact) else "differs"
    return [name, *estimate, figure(float(exact), 5), differs]
