"""Numbers, names and designs in words, for a reader who has not seen the paper."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from mrpopt._phrases import counted as counted
from mrpopt._phrases import listed as listed
from mrpopt.model.measures import MEASURE_FIELDS
from mrpopt.model.normal_form import model_of
from mrpopt.problem.objective import prices
from mrpopt.problem.requirements import TIMES
from mrpopt.problem.stress import names_of

if TYPE_CHECKING:
    from mrpopt.model.fleet import System
    from mrpopt.problem.evaluation import Evaluation
    from mrpopt.problem.limits import Limit
    from mrpopt.problem.problem import Problem

NAMES = {
    "standbys": "Spares",
    "repairers": "Repairers",
    "vacation_size": "Vacation group",
    "failure_rate": "Failure rate",
    "standby_failure_rate": "Failure rate of spares",
    "repair_rate": "Repair rate",
    "vacation_rate": "Vacation rate",
    "mttf": "MTTF",
}
COSTS = {name: price.component for name, price in prices().items()} | {"formula": "Own formula"}
SHARES = tuple(name for name, x in MEASURE_FIELDS.items() if x.is_share)
STATE_PROBABILITY = "P("  # how the name of such a column of `transient` begins
MOST_KINDS = 8  # the most kinds that a sentence or a table of designs names one by one
_MOST_LISTED = 5  # items in one sentence
_SYMBOLS = ("$", "£", "€", "¥", "₹")  # currencies that are written before the amount
_HARDLY_EVER = 1e-3  # A group that is away for less of the time than this is not mentioned.
_DAY = re.compile(r"\b(mo|tu|we|th|fr|sa|su|daily)", re.IGNORECASE)
_STARTS = {
    "vacation": "from the moment that the group leaves, with nothing down",
    "full-crew": "from a full crew, with nothing down",
    "own": "from the chain's own start",
}


def start(kind: str, conditions: bool) -> str:
    """Say from which state, and in which condition, the time to a shortage is counted."""
    return f"{_STARTS[kind]}, in the worst condition" if conditions else _STARTS[kind]


def name(field: str) -> str:
    """Return the column heading for a field of a system. A state's probability keeps its name."""
    if field.startswith(STATE_PROBABILITY):
        return field
    kind, _, field_name = field.rpartition(".")
    heading = NAMES.get(field_name, field_name.replace("_", " ").capitalize())
    return f"{heading}, {kind}" if kind else heading


def a_few(items: list[str]) -> str:
    """List some items in a sentence. Of a long list, the rest are only counted."""
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1:,} more"]
    return listed(items)


def sentence(text: str) -> str:
    """Capitalise the first letter, and change nothing else."""
    return text[:1].upper() + text[1:]


def requirement(key: str, problem: Problem) -> str:
    """Name the quantity that a requirement is judged on."""
    if key == "shortage_risk" and (risk := problem.require.shortage_risk):
        return f"the chance of a shortage within {time(risk.within, problem.time_unit)}"
    return MEASURE_FIELDS[key].required_as if key in MEASURE_FIELDS else f'the rule "{key}"'


def sign(problem: Problem) -> int:
    """Return −1 if the machines earn revenue, so that a cost is shown as a profit, and else 1."""
    return -1 if problem.costs.revenue else 1


def with_currency(amount: str, currency: str | None) -> str:
    if currency in _SYMBOLS:
        return f"-{currency}{amount[1:]}" if amount.startswith("-") else f"{currency}{amount}"
    return f"{amount} {currency}" if currency else amount


def money_per(problem: Problem, unit: str | None = None) -> str:
    return f"{problem.currency or ''} {per(unit or problem.time_unit)}".lstrip()


def money_heading(problem: Problem, unit: str | None = None) -> str:
    """Return a heading such as "Cost, EUR per day", or "Profit, ..." if the machines earn."""
    return f"{'Cost' if sign(problem) > 0 else 'Profit'}, {money_per(problem, unit)}"


def costs(cost: float, problem: Problem, format_amount: Callable[[float], str]) -> str:
    """Return a phrase such as "costs 640 EUR per day" or "makes a profit of 12 per hour"."""
    amount = f"{with_currency(format_amount(abs(cost)), problem.currency)} {per(problem.time_unit)}"
    if cost < 0:
        return f"makes a profit of {amount}"
    return f"makes a loss of {amount}" if problem.costs.revenue else f"costs {amount}"


def missing(value: Any) -> bool:
    """Return whether a table's cell is None, NaN or pandas's NA."""
    return value is None or str(value) in ("nan", "<NA>")


def figure(value: Any, digits: int = 6) -> str:
    """Format a float to some significant digits. Any other value is shown as it is."""
    if missing(value):
        return "-"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def money(value: float | None) -> str:
    """Format a cost to six digits, with its trailing zeros."""
    if value is None or not 1e-3 <= abs(value) < 99_999.5:
        return f"{value:,.0f}" if value and 1 < abs(value) < 1e15 else figure(value)
    return f"{value:#.6g}"


def share(value: float, complement: float | None = None) -> str:
    """Format a probability with enough digits to tell it from 0 and from 1."""
    if missing(value) or value < 1e-3:
        return figure(value, 3)
    rest = 1 - value if complement is None else complement
    if rest < 1e-10:
        return f"1 - {rest:.2e}" if rest > 0 else "1"
    return f"{value:.{max(5, 2 - math.floor(math.log10(rest)))}f}"


def percent(value: float | None) -> str:
    return "-" if value is None or missing(value) else f"{figure(100.0 * value, 3)}%"


def per(unit: str | None) -> str:
    return f"per {unit or 'unit of time'}"


def units(unit: str | None) -> str:
    """Return the plural of a unit of time."""
    if not unit:
        return "the model's units"
    return f"{unit.removesuffix('s')}s" if len(unit) > 2 else unit


def hours(stated: str | None) -> str:
    """Return working hours as the user wrote them, with "every day" if they name no days."""
    if not stated:
        return "round the clock"
    return stated if _DAY.search(stated) else f"{stated} every day"


def check_name(name: str, problem: Problem) -> str:
    """Return a check's name for use after "with". A user's own name is put in quotes."""
    return f'the case "{name}"' if name in names_of(problem.stress) else name


def time(value: float, unit: str | None) -> str:
    if not unit:
        return f"{figure(value, 3)} units of time"
    return f"1 {unit}" if value == 1 else f"{figure(value, 3)} {units(unit)}"


def meaning(measure: str, unit: str | None) -> str:
    """Explain a built-in measure. A chain's own count or event gets an empty text."""
    known = MEASURE_FIELDS[measure].meaning if measure in MEASURE_FIELDS else ""
    return known.format(per=per(unit), units=f", in {units(unit)}" if unit else "")


def component(name: str) -> str:
    return COSTS.get(name) or sentence(name.replace("_", " "))


def frontier_title(priced: bool) -> str:
    return "What availability costs" if priced else "What availability takes"


def repairers(system: System) -> int | None:
    """Return the number of repairers to show, or None for an ample crew, which has no number."""
    crew = model_of(system).crew
    return None if crew.is_ample else crew.size


def design(system: System, leaving: bool = True) -> str:
    """Describe a design's spares and crew. `leaving` is False if its group is hardly ever away."""
    spares = counted(system.standbys, "spare") if system.standbys else "no spares"
    kinds, crew = model_of(system).named_kinds.values(), repairers(system)
    if system.standbys and len(kinds) > MOST_KINDS:
        spares += f" of {sum(kind.standbys > 0 for kind in kinds):,} kinds"
    elif system.standbys and kinds:
        spares += f" ({listed([f'{kind.standbys:,} {kind.name}' for kind in kinds])})"
    if crew is None:
        when = " in its hours" if system.crew_hours else ""
        return f"{spares} and an ample crew (so that no repair waits{when})"
    counts, group = f"{spares} and {counted(crew, 'repairer')}", system.vacation_size
    if shifts := model_of(system).calendar.named_shifts.values():
        counts += f" ({listed([f'{shift.repairers:,} {shift.name}' for shift in shifts])})"
    if not group:
        return (
            counts if system.vacation_rate is None else f"{counts}, with no time away on other work"
        )
    if not leaving:
        return f"{counts}, with hardly any time away on other work"
    if crew == group:
        who = "who leaves" if group == 1 else "who all leave together"
    else:
        who = f"{group:,} of whom {'leaves' if group == 1 else 'leave together'}"
    return f"{counts}, {who} for other work when it is quiet"


def leaves(evaluation: Evaluation) -> bool:
    """Return whether a design's group is away often enough to mention."""
    return evaluation.measures.on_vacation > _HARDLY_EVER * evaluation.system.vacation_size > 0


def staffed(evaluation: Evaluation, problem: Problem | None = None) -> str:
    """Describe an evaluated design, with its number of machines if the problem searches that."""
    counts = design(evaluation.system, leaves(evaluation))
    if problem and "machines" in problem.search:
        return f"{counted(evaluation.system.machines, 'machine')} running, with {counts}"
    return counts


def target(limit: Limit, factor: float = 1.0) -> float:
    """Return a limit's target. A time is multiplied by `factor`, and rounded to six digits."""
    return float(f"{limit.target * factor:.6g}") if limit.name in TIMES else limit.target
