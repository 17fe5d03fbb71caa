"""The designs on the page's frontier."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from mrpopt.present.text import manager
from mrpopt.present.text.blocks import Block, Paragraph
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import evaluator_of
from mrpopt.search.run import Progress
from mrpopt.studies.frontier import around
from mrpopt.studies.robustness import Recommendation

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS, _MOST_OF_A_WORKSHOP = 200, 20


class TradeOff(NamedTuple):
    """Designs in the order of their availability, and what to say of the whole `table`."""

    designs: list[Evaluation]
    notes: list[Block]
    table: "pd.DataFrame | None" = None


def trade_off(
    plan: Recommendation, seconds: float, progress: Callable[[Progress], None]
) -> TradeOff:
    """The part of the frontier that the report shows, with each design solved."""
    evaluator = evaluator_of(plan.problem)
    if not plan.design or evaluator.space.free == evaluator.space.continuous:
        return TradeOff([], [])
    table = around(plan.found, seconds, progress)
    notes = list(manager.frontier_notes(table, plan.problem))
    part = manager.relevant(table, plan)
    most = _MOST_POINTS if evaluator.is_one_chain else _MOST_OF_A_WORKSHOP
    if (step := math.ceil(len(part) / most)) > 1:
        notes.append(Paragraph(f"One design in {step} is shown.", "aside"))
        part = part[::step]
    designs, base = [], evaluator.space.design_of(plan.design.system)
    for values in part[list(evaluator.space.free)].fillna(0).to_dict("records"):
        design = evaluator.space.moved(base, **{str(name): x for name, x in values.items()})
        designs.append(evaluator.evaluate_at(evaluator.space.typed(design), efforts=(1.0,)))
        if not evaluator.capabilities.exact:
            progress(Progress(table.attrs["evaluations"] + len(designs), 0, None))
    return TradeOff(designs, notes, table)
