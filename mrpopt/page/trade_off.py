"""The designs on the page's frontier."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mrpopt.present.text import manager
from mrpopt.present.text.blocks import Block, Paragraph
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.problem import spec_of
from mrpopt.search.result import Result
from mrpopt.search.run import Progress
from mrpopt.studies.frontier import around

_MOST_POINTS = 200


class TradeOff(NamedTuple):
    """Designs in the order of their availability, and what to say of how they were chosen."""

    designs: list[Evaluation]
    notes: list[Block]


def trade_off(found: Result, seconds: float, progress: Callable[[Progress], None]) -> TradeOff:
    """The part of the frontier that the report shows, with each design solved."""
    spec = spec_of(found.problem)
    if not (found.best or found.closest) or spec.space.free == spec.space.continuous:
        return TradeOff([], [])
    table = around(found, seconds, progress)
    notes = list(manager.frontier_notes(table, found.problem))
    part = manager.relevant(table, found)
    if (step := math.ceil(len(part) / _MOST_POINTS)) > 1:
        notes.append(Paragraph(f"One design in {step} is shown.", "aside"))
        part = part[::step]
    columns = [part[name].fillna(0).tolist() for name in spec.space.names]
    designs = map(spec.space.typed, zip(*columns, strict=True))
    return TradeOff([spec.evaluate_at(design) for design in designs], notes)
