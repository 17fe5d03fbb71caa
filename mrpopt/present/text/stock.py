"""The spares of each kind: today, in the plan, and to buy."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mrpopt.model.normal_form import FieldKey, model_of, value_of
from mrpopt.planning.plan import Plan
from mrpopt.present.text import cells, service, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.problem.evaluation import Evaluation, quantities_of
from mrpopt.problem.problem import Problem, evaluator_of, purchase_price

HEADING = "Spares of each kind"


class Stock(NamedTuple):
    """One kind in a plan. A fleet without kinds has one row, whose kind is "".

    Attributes:
        spares_today: None if today's design is not known. Every spare then counts as one to buy.
        purchase_cost: the price of the spares to buy, if the model gives a purchase price.
        cost: the part of the plan's cost, per unit of time, that is due to this kind.
        machines_waiting: the mean number of needed machines that are missing for want of a spare.
    """

    kind: str
    machines: int
    spares_today: int | None
    spares_planned: int
    to_buy: int
    to_give_up: int
    purchase_cost: float | None
    cost: float
    availability: float
    fill_rate: float
    machines_waiting: float


def stock_of(plan: Plan) -> list[Stock]:
    return list(_stocks(plan.problem, plan.design, plan.today)) if plan.design else []


def _stocks(problem: Problem, design: Evaluation, today: Evaluation | None) -> Iterator[Stock]:
    values, costs = quantities_of(design)[0], defaultdict[str, float](float)
    for key, weight in evaluator_of(problem).cost_weights.items():
        costs[FieldKey.parse(key).part] += weight * values[key]
    for kind in model_of(design.system).parts:
        spares, measures = str(FieldKey(kind, "standbys")), design.measures.kinds.get(kind)
        planned, measures = value_of(design.system, spares), measures or design.measures
        held = value_of(today.system, spares) if today else None
        to_buy, price = max(planned - (held or 0), 0), purchase_price(problem, kind)
        yield Stock(
            kind=kind,
            machines=value_of(design.system, str(FieldKey(kind, "machines"))),
            spares_today=held,
            spares_planned=planned,
            to_buy=to_buy,
            to_give_up=max((held or 0) - planned, 0),
            purchase_cost=None if price is None else price * to_buy,
            cost=costs[kind],
            availability=measures.availability,
            fill_rate=measures.fill_rate,
            machines_waiting=measures.shortage,
        )


def stock_table(plan: Plan) -> Blocks:
    """List every kind of a workshop, however many there are."""
    problem, design, stocks = plan.problem, plan.design, stock_of(plan)
    if not design or not design.measures.kinds:
        return
    values = quantities_of(design)[0]

    def counts(field: str) -> list[str]:
        return _with_total([getattr(x, field) for x in stocks], cells.plain)

    def shares(name: str) -> list[str]:
        keys = (*(str(FieldKey(x.kind, name)) for x in stocks), name)
        return [service.share(values, key, getattr(problem.require, name)) for key in keys]

    columns = {"Kind": [*(x.kind for x in stocks), "Total"]}
    if design.system.machines:  # Parts that are given by their demand have no fleet.
        columns["Machines"] = counts("machines")
    columns["Spares today"] = counts("spares_today")
    columns["Spares in the plan"] = counts("spares_planned")
    columns["To buy"] = counts("to_buy")
    if any(x.to_give_up for x in stocks):
        columns["To give up"] = counts("to_give_up")
    if any(x.purchase_cost for x in stocks):
        heading = f"Purchase, {problem.currency}" if problem.currency else "Purchase"
        columns[heading] = _with_total([x.purchase_cost for x in stocks], cells.money)
    if any(x.cost for x in stocks):
        columns[f"Cost, {words.money_per(problem)}"] = _with_total(
            [x.cost for x in stocks], cells.money
        )
    columns |= {"Availability": shares("availability"), "Fill rate": shares("fill_rate")}
    columns["Machines waiting"] = counts("machines_waiting")
    yield Table(list(columns), list(zip(*columns.values(), strict=True)))
    unknown = " Today's spares are not known, so every spare counts as one to buy."
    yield Paragraph(
        "Availability is the share of time with no needed machine of that kind missing; in the "
        "last row, of any kind. The fill rate is the share of failures that find a spare "
        "ready. Machines waiting are those without a spare, on average."
        + ("" if plan.today else unknown),
        "aside",
    )


def _with_total(numbers: list[float | None], cell: cells.Format) -> list[str]:
    known = [x for x in numbers if x is not None]
    total = sum(known) if len(known) == len(numbers) else None
    return ["-" if x is None else cell(x) for x in (*numbers, total)]


def empty_shelves(problem: Problem, design: Evaluation) -> Blocks:
    """Warn if a requirement on all the kinds together leaves some of them with no spare."""
    kinds, weights = model_of(design.system).named_kinds, evaluator_of(problem).cost_weights
    empty = [name for name, kind in kinds.items() if not kind.standbys]
    if not empty or not problem.require.overall:
        return
    empty.sort(key=lambda name: -weights.get(str(FieldKey(name, "standbys")), 0.0))
    waiting = sum(design.measures.kinds[name].shortage for name in empty)
    yield Paragraph(
        f"The target is for all the kinds together, so it is met most cheaply with no stock of "
        f"{len(empty):,} of the {len(kinds):,} kinds (dearest first: {words.a_few(empty)}). Every "
        f"failure of these waits for its repair. On average {cells.plain(waiting)} machines are "
        f"waiting for them, of {cells.plain(design.measures.shortage)} that wait for any kind. "
        "To prevent that, require a fill rate or an availability of each kind too.",
        "warning",
    )
