"""Units of time, and the one parser of numbers with decimal marks and thousands separators."""

import math
import re
import unicodedata
from contextlib import suppress

from mrpopt._checks import AMBIGUOUS, invalid
from mrpopt.errors import InputError

NUMBER = r"[-+]?(?:\d+(?:[.,']\d+| \d{3}(?!\d))*\.?|[.,]\d+)(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(r"(?=[.,]?\d)(?P<whole>\d*)(?:[.,](?P<fraction>\d*))?")
# Groups of two digits are allowed before the last three, as in the Indian 1,00,000.
_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[.,' ])(?:\d{2,3}(?P=mark))*\d{3})"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d*))?"
)
_THREE_DIGITS_AFTER_MARK = re.compile(r"[1-9]\d*([.,])\d{3}")
_MAX_LENGTH = 200

SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86400.0,
    "week": 7 * 86400.0,
    "month": 365.25 / 12 * 86400.0,
    "year": 365.25 * 86400.0,
}
_ABBREVIATIONS = {
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "hr": "hour",
    "d": "day",
    "w": "week",
    "wk": "week",
    "mo": "month",
    "y": "year",
    "yr": "year",
}
_UNIT_REMEDY = f"use one of the units {', '.join(SECONDS)}"


def time_unit(name: str, text: object) -> str:
    """Return the standard name of a unit: "hour" for "h", "hrs" or "Hours"."""
    word = unicodedata.normalize("NFKC", str(text)).strip(" .").lower()
    for form in (word, word.removesuffix("s")):
        if form in SECONDS or form in _ABBREVIATIONS:
            return _ABBREVIATIONS.get(form, form)
    raise invalid(name, text, _UNIT_REMEDY)


def periods_in_a_year(unit: str | None) -> float | None:
    """Return how many of a model's units of time make a year, or None if the unit is unknown."""
    try:
        return SECONDS["year"] / SECONDS[time_unit("time_unit", unit)]
    except InputError:
        return None


def in_units(name: str, value: object, count: float, given: str, unit: str | None) -> float:
    """Convert `count` from the unit `given` to `unit`. An error cites `name` and `value`."""
    if unit is None:
        raise invalid(name, value, 'set time_unit, such as "day", or give a plain number')
    try:
        seconds = SECONDS[time_unit(name, given)]
    except InputError:
        raise invalid(name, value, _UNIT_REMEDY) from None
    return count * seconds / SECONDS[time_unit("time_unit", unit)]


def duration(name: str, value: object, unit: str | None) -> object:
    """Convert text such as "36 h" or "2,5 days" to `unit`. Return any other value unchanged."""
    match = re.fullmatch(rf"({NUMBER}) ?([a-z]+)\.?", normalised_text(value), re.IGNORECASE)
    if match is None:
        return value
    return in_units(name, value, parse_typed_number(name, value, match[1], "."), match[2], unit)


def normalised_text(value: object) -> str:
    """Normalise the spaces, digits and signs of a short text. Return "" for any other value."""
    if not isinstance(value, str) or len(value) > _MAX_LENGTH:
        return ""
    text = " ".join(unicodedata.normalize("NFKC", value).split())
    return text.replace("−", "-").replace("’", "'")


def parse_number(text: str, decimal: str) -> float:
    """Return the value of text such as "1.500,25", "1'500" or "2,5e3", or NaN if it is no number.

    The text usually shows which mark is the decimal one. The exception is a single mark before
    three digits, as in "1,500". That is read as a thousands separator, unless `decimal` lists it.
    """
    mantissa, e, exponent = text.lower().partition("e")
    digits = mantissa.lstrip("+-")
    sign = mantissa.removesuffix(digits)
    if (undecided := _THREE_DIGITS_AFTER_MARK.fullmatch(digits)) and undecided[1] not in decimal:
        digits = digits.replace(undecided[1], "")
    if parts := _PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits):
        whole = re.sub(r"\D", "", parts["whole"])
        with suppress(ValueError):
            return float(f"{sign}{whole}.{parts['fraction'] or 0}{e}{exponent}")
    return math.nan


def parse_typed_number(name: str, value: object, digits: str, decimal: str = "") -> float:
    """Parse `digits`, the numeric part of the `value` that a user gave for the key `name`.

    A number such as 1,500 is refused as ambiguous, unless its mark is in `decimal`.
    """
    ambiguous = re.fullmatch(rf"[-+]?{AMBIGUOUS}(?:[eE].*)?", digits)
    if ambiguous and ambiguous[2] not in decimal:
        whole, _, rest = ambiguous.groups()
        either = f"{whole}{rest} or {unambiguous(whole, rest)}"
        raise invalid(name, value, f"it can be read in two ways, so write {either}")
    if math.isnan(number := parse_number(digits, ".,")):
        raise invalid(name, value, "write the number with one decimal mark, as in 1500.25")
    return number


def unambiguous(whole: str, fraction: str) -> str:
    """Write a decimal number so that its point cannot be read as a thousands separator."""
    short = fraction.rstrip("0")
    return f"{whole}.{short.ljust(4 if len(short) == 3 else 0, '0')}".rstrip(".")
