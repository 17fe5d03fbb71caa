"""Units of time."""

import re
import unicodedata

from mrpopt._checks import invalid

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


def time_unit(name: str, text: object) -> str:
    """The standard name of a unit: "hour" for "h", "hrs" or "Hours"."""
    word = unicodedata.normalize("NFKC", str(text)).strip(" .").lower()
    for form in (word, word.removesuffix("s")):
        if form in SECONDS or form in _SHORT:
            return _SHORT.get(form, form)
    raise invalid(name, text, f"use one of the units {', '.join(SECONDS)}")


def duration(name: str, value: object, unit: str | None) -> object:
    """Text such as "36 h" as a number of `unit`s. Any other value comes back as it is."""
    pattern = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([a-zA-Z]+)"
    match = re.fullmatch(pattern, value.strip()[:100]) if isinstance(value, str) else None
    if match is None:
        return value
    if unit is None:
        raise invalid(name, value, 'set time_unit, such as "day", or give a plain number')
    given = SECONDS[time_unit(name, match[2])]
    return float(match[1]) * given / SECONDS[time_unit("time_unit", unit)]
