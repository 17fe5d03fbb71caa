"""The page's own words: errors and warnings for a planner, and the notes beside the fields."""

from mrpopt.errors import MrpoptError
from mrpopt.page.kinds_table import LABELS
from mrpopt.present.text import words
from mrpopt.present.text.labels import worded, worded_error
from mrpopt.problem.problem import Problem
from mrpopt.problem.spellings import sort_of

_PLAIN_REMEDIES = {
    "time": "type a positive time, such as 2 or 36 h",
    "rate": "type a positive rate, such as 0.5 or 3/year",
    "price": "type an amount of 0 or more, such as 60 or 900/year",
    "money": "type an amount of 0 or more",
    "factor": "type a change such as +25%, or a positive factor such as 1.25",
}


def page_text(notice: str | MrpoptError) -> str:
    """Word a notice or an error for a reader who has no model file and no terminal."""
    return worded_error(notice) if isinstance(notice, MrpoptError) else worded(notice)


def page_remedy(key: str, remedy: str) -> str:
    """Word the remedy for a wrong value of `key`, without the limits of floating-point numbers."""
    sort = sort_of(key.split("."))
    if sort in _PLAIN_REMEDIES and "1e" in remedy:
        return _PLAIN_REMEDIES[sort]
    text = worded(remedy)
    return f"type {text.removeprefix('give ')}" if text.startswith("give ") else text


def notes(problem: Problem) -> dict[str, str]:
    """Return the note under each section's title or field's label, by its name."""
    unit = problem.time_unit
    times = f"A time is in {words.units(unit)}, or has its own unit, as in 36 h. " if unit else ""
    money = f"In {problem.currency}" if problem.currency else "Each is"
    return {
        "fleet": f"{times}Rates are {words.per(unit)}.",
        "system.repairers": "on duty at one time",
        "require": "Write a share as 99% or as 0.99.",
        "require.availability": "share of the time with all needed machines in service",
        "require.budget": words.money_per(problem),
        "costs": f"{money} {words.per(unit)}, or as in 900/year and 45/h. "
        "A spare may be bought: 4000 over 8 years at 5%.",
        "design": 'The crew may be "ample", if no repair ever waits.',
        "shifts": "Shifts take the place of one crew. Where they overlap, their repairers add up. "
        "The plan chooses the size of each.",
        "demand": "Periods in which fewer machines are needed, or all if that is blank. Outside "
        "them none is needed. With kinds, write diesel = 40; electric = 20.",
        "search": "With no range at all, the spares and the crew may take any size. "
        "With any range, only what has one may change. A range here applies to every kind that "
        "has none in the table.",
        "system.conditions": "Periods with other rates, such as a hard winter. "
        "Their shares of the time add up to 1.",
        **dict.fromkeys(
            ("stress", "checks"),
            "The recommended plan must also meet the requirements in each of these harder cases. "
            "Write 25% more failures as +25%, and slower repairs as 25% longer.",
        ),
    }


def column_units(problem: Problem) -> dict[str, str]:
    """Return the unit that each column of the table has when its heading gives none."""
    units = {
        "time": words.units(problem.time_unit),
        "rate": words.per(problem.time_unit),
        "price": words.money_per(problem),
        "money": problem.currency or "",
    }
    return {key: units.get(sort_of(key.split(".")) or "", "") for key in LABELS}
