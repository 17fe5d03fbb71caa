"""Dates and times of day, in the spellings that people and programs use."""

import datetime as dt
import functools
import re
import sys
import unicodedata
import zoneinfo

ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = dt.date(1970, 1, 1).toordinal()

# The beginnings of the months' names in English, German, French, Spanish, Italian and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maer", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|t|at|of|de|um|uhr")
_HOURS_EAST = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "est": -5,
    "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_CLOCK = re.compile(
    r"(?<![\d:])(?P<h>\d\d?)(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m\b))"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    rf"\s*(?P<zone>(?:{'|'.join(_HOURS_EAST)})(?![a-z]))?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?(?!\d))?"
    r"\s*(?:[\[(]?(?P<place>[a-z]+(?:/[a-z_-]+)+)[\])]?)?",
    re.IGNORECASE,
)
# Clocks without colons: 20240121T173300, and 21.1.2024 17.33.
_BARE_CLOCK = re.compile(
    r"(?<=\d[Tt ])(\d\d)(\d\d)(\d\d)(?!\d)|(?<= )(\d\d?)\.(\d\d)(?:\.(\d\d))?$"
)


# A date still to be read, the seconds into that day, and the zone if one is given. It is a plain
# tuple because the garbage collector would go through millions of named ones again and again.
Stamp = tuple[str, float, dt.tzinfo | None]


def split(text: str) -> Stamp | None:
    """Take the time of day out of a text. None if there is one and it is impossible."""
    if ":" not in text[:16] or not (clock := _CLOCK.search(text)):
        text = _BARE_CLOCK.sub(lambda match: ":".join(filter(None, match.groups())), text, 1)
        if not (clock := _CLOCK.search(text)):
            return text, 0.0, None
    h, m, s, half, zone, offset, place = clock.groups()
    hour, minute, second = int(h), int(m or 0), float(s.replace(",", ".")) if s else 0.0
    if hour > (12 if half else 24) or minute > 59 or second >= 61:
        return None
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    date = sys.intern(f"{text[: clock.start()]} {text[clock.end() :]}")
    try:
        return date, 3600 * hour + 60 * minute + second, _zone(zone, offset, place)
    except (ValueError, KeyError, OSError):
        return None


@functools.lru_cache(1000)
def _zone(name: str | None, offset: str | None, place: str | None) -> dt.tzinfo | None:
    if offset:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        shift = dt.timedelta(hours=int(hours), minutes=int(minutes))
        return dt.timezone(-shift if offset[0] == "-" else shift)
    if name:
        return dt.timezone(dt.timedelta(hours=_HOURS_EAST[name.lower()]))
    return zoneinfo.ZoneInfo(place) if place else None


def days(date: str) -> dict[str, int]:
    """The day since 1970 under each order of day, month and year that can read this date.

    A date that spells out its own order gives the same day under them all.
    """
    plain = unicodedata.normalize("NFKD", date[:100]).encode("ascii", "replace").decode().lower()
    plain = re.sub(r"(?<=[a-z])\?", "", plain)  # accents
    parts = [part for part in re.findall(r"[a-z]+|\d+", plain) if not _FILLER.fullmatch(part)]
    if len(parts) == 1 and parts[0].isdigit() and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2:
        return {}
    if len(numbers) == 2:
        name = next(part for part in parts if part.isalpha())
        month = next((i for i, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)
        day, year = sorted(numbers, key=lambda part: len(part) == 4)
        readings = dict.fromkeys(ORDERS, (year, str(month), day))
    elif len(parts[0]) == 4:
        readings = dict.fromkeys(ORDERS, (parts[0], parts[1], parts[2]))
    else:
        a, b, c = parts
        readings = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    return {order: day for order, ymd in readings.items() if (day := _day(*ymd)) is not None}


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(month) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
