"""Numbers as a manager reads them. Each keeps its value, for the workbook."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mrpopt._units import SECONDS, periods_in_a_year
from mrpopt.model.fleet import MEAN_TIME_OF
from mrpopt.present.text import words
from mrpopt.present.text.blocks import Number

Format = Callable[[float], Number]

_NEGLIGIBLE = 1e-5  # a share of the time, which is five minutes a year
HOURS_IN_A_YEAR = SECONDS["year"] / SECONDS["hour"]


def money(value: float) -> Number:
    """Return an amount with separators, and with cents if it is below 10,000."""
    size = abs(value)
    if size >= 1e15 or 0 < size < 0.1:
        return plain(value)
    if size >= 10_000:
        return Number(f"{value:,.0f}", value, "#,##0")
    return Number(f"{value + 0.0:,.2f}", value, "#,##0.00")


def rounded_money(value: float) -> str:
    return money(value).removesuffix(".00")


def field(key: str, value: float) -> str:
    """Return the value of a model's field. A rate is shown as its mean time."""
    if key not in MEAN_TIME_OF:
        return plain(value)
    return plain(1 / value) if value else "no end"


def plain(value: float) -> Number:
    """Return a count in full, or any other number to three digits."""
    if isinstance(value, int) or 1000 <= abs(value) < 1e15:
        return Number(f"{value:,.0f}", value, "#,##0")
    return as_shown(words.figure(value, 3), value)


def as_shown(text: str, value: float) -> Number:
    """Give a number that is already text the spreadsheet format that displays the same text."""
    digits, exponent, _ = text.partition("e")
    pattern = _decimals(len(digits.partition(".")[2])) + ("E+00" if exponent else "")
    return Number(text, value, f"#,##{pattern}" if "," in text else pattern)


def percent(value: float, target: float | None = None) -> Number:
    """Return a share with enough digits to tell it from 0, from 1 and from a target."""
    if 0 < value < 1e-6:
        return _in_words("under 0.0001%", value)
    nearest = min(value, 1 - value)
    if 1 - value < _NEGLIGIBLE <= 1 - (target or 0):
        return _in_words("over 99.999%", value)
    decimals = max(2, -1 - math.floor(math.log10(nearest))) if nearest > 0 else 0
    while target and value < target <= round(value, decimals + 2) and decimals < 12:
        decimals += 1
    return Number(f"{100 * value:.{decimals}f}%", value, f"{_decimals(decimals)}%")


def stated(value: float) -> Number:
    """Return a number that the user wrote, with no digit added or lost."""
    return as_shown(f"{value:,.10g}", value)


def stated_percent(value: float) -> Number:
    """Return a share that the user wrote, with no digit added or lost."""
    text = f"{100 * value:.12g}"
    return Number(f"{text}%", value, f"{_decimals(len(text.partition('.')[2]))}%")


def hours_short(unavailability: float) -> Number:
    """Return the hours in a year with a machine missing."""
    hours = unavailability * HOURS_IN_A_YEAR
    return _in_words("under 0.01", hours) if hours < 0.01 else plain(hours)


class TimeScale(NamedTuple):
    """A unit of time in the plural, and the number of them in one of the model's units."""

    unit: str = ""
    factor: float = 1.0


def time_scale(time: float, model_unit: str | None) -> TimeScale:
    """Return the largest unit of which a time holds at least two, if the model's unit is known."""
    if not (periods := periods_in_a_year(model_unit)):
        return TimeScale(words.units(model_unit) if model_unit else "")
    seconds = SECONDS["year"] / periods
    unit = next((x for x in ("year", "day", "hour") if time * seconds >= 2 * SECONDS[x]), "minute")
    return TimeScale(f"{unit}s", seconds / SECONDS[unit])


def duration(time: float, model_unit: str | None) -> str:
    """Return a time in a unit that suits it, such as "36 hours"."""
    unit, factor = time_scale(time, model_unit)
    return f"{plain(time * factor)} {unit or 'units of time'}"


def _in_words(text: str, value: float) -> Number:
    return Number(text, value, f'"{text}"')


def _decimals(count: int) -> str:
    return f"0.{'0' * count}" if count > 0 else "0"
