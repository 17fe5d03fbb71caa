"""The designs on the page's frontier."""

from typing import NamedTuple

from mrpopt.planning.plan import Plan
from mrpopt.present.text import plan_tables
from mrpopt.present.text.blocks import Block
from mrpopt.problem.evaluation import Evaluation


class TradeOff(NamedTuple):
    designs: list[Evaluation]
    notes: list[Block]


def trade_off(plan: Plan) -> TradeOff:
    designs = list(plan.frontier.designs) if plan.frontier else []
    return TradeOff(designs, list(plan_tables.frontier_notes(plan)))
