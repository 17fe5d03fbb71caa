"""Units of time, and numbers with the separators that people write in them."""

import re
import unicodedata

from mrpopt._checks import AMBIGUOUS, invalid
from mrpopt.errors import InputError

NUMBER = r"[-+]?(?:\d+(?:[.,']\d+| \d{3}(?!\d))*\.?|[.,]\d+)(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(r"(?P<whole>\d*)(?:[.,](?P<fraction>\d*))?")
# India groups by two digits, before the last three.
_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[.,' ])(?:\d{2,3}(?P=mark))*\d{3})"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d*))?"
)
_LONGEST = 200

SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86400.0,
    "week": 7 * 86400.0,
    "month": 365.25 / 12 * 86400.0,
    "year": 365.25 * 86400.0,
}
_SHORT = {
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
_UNITS = f"use one of the units {', '.join(SECONDS)}"


def time_unit(name: str, text: object) -> str:
    """The standard name of a unit: "hour" for "h", "hrs" or "Hours"."""
    word = unicodedata.normalize("NFKC", str(text)).strip(" .").lower()
    for form in (word, word.removesuffix("s")):
        if form in SECONDS or form in _SHORT:
            return _SHORT.get(form, form)
    raise invalid(name, text, _UNITS)


def in_units(name: str, value: object, count: float, given: str, unit: str | None) -> float:
    """A time of `count` in the unit `given`, as a number of `unit`s."""
    if unit is None:
        raise invalid(name, value, 'set time_unit, such as "day", or give a plain number')
    try:
        seconds = SECONDS[time_unit(name, given)]
    except InputError:
        raise invalid(name, value, _UNITS) from None
    return count * seconds / SECONDS[time_unit("time_unit", unit)]


def duration(name: str, value: object, unit: str | None) -> object:
    """Text such as "36 h" or "2,5 days" as a number of `unit`s. Any other value is kept."""
    match = re.fullmatch(rf"({NUMBER}) ?([a-z]+)\.?", tidied(value), re.IGNORECASE)
    if match is None:
        return value
    return in_units(name, value, figure(name, value, match[1], "."), match[2], unit)


def tidied(value: object) -> str:
    """A short text with plain spaces, digits and signs. Any other value gives an empty one."""
    if not isinstance(value, str) or len(value) > _LONGEST:
        return ""
    text = " ".join(unicodedata.normalize("NFKC", value).split())
    return text.replace("−", "-").replace("’", "'")


def figure(name: str, value: object, digits: str, decimal: str = "") -> float:
    """The number that `digits` spell, which match `NUMBER` and are a part of `value`.

    A lone mark before three digits, as in 1,500, may be the decimal mark or may group thousands.
    That is an error which offers both, unless the mark is among those in `decimal`.
    """
    mantissa, e, exponent = digits.lower().partition("e")
    body = mantissa.lstrip("+-")
    if (twofold := re.fullmatch(AMBIGUOUS, body)) and twofold[2] not in decimal:
        whole, _, rest = twofold.groups()
        either = f"{whole}{rest} or {unambiguous(whole, rest)}"
        raise invalid(name, value, f"it can be read in two ways, so write {either}")
    if not (parts := _PLAIN.fullmatch(body) or _GROUPED.fullmatch(body)):
        raise invalid(name, value, "write the number with one decimal mark, as in 1500.25")
    sign, whole = mantissa.removesuffix(body), re.sub(r"\D", "", parts["whole"])
    return float(f"{sign}{whole}.{parts['fraction'] or 0}{e}{exponent}")


def unambiguous(whole: str, fraction: str) -> str:
    """A decimal number, written so that its point cannot be taken to group thousands."""
    short = fraction.rstrip("0")
    return f"{whole}.{short.ljust(4 if len(short) == 3 else 0, '0')}".rstrip(".")
