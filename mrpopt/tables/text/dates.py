"""Parse dates and times of day, in the formats that people and programs use."""

import datetime as dt
import functools
import re
import zoneinfo
from collections.abc import Iterable, Iterator

from mrpopt.tables.text.vocabulary import unaccented

ORDERS = ("dmy", "mdy", "ymd")
DAY = 86400.0
_EPOCH = dt.date(1970, 1, 1).toordinal()

# The beginnings of the months' names, in the languages of Europe.
_MONTHS = (
    "jan|ene|gen|sty|янв|oca", "feb|fev|lut|фев|sub", "mar|mrz|mrt|maer|мар",
    "apr|avr|abr|kwi|апр|nis", "may|mai|mag|mei|maj|ма[йя]", "jun|juin|giu|cze|июн|haz",
    "jul|juil|lug|lip|июл|tem", "aug|aou|ago|sie|авг|agu", "sep|set|wrz|сен|eyl",
    "oct|okt|ott|out|paz|окт|eki", "nov|lis|ноя|kas", "dec|dez|dic|des|gru|дек|ara",
)  # fmt: skip
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mer|jeu|ven|dim|mie|jue|vie|sab|dom)"
    r"[a-z]*|mardi|martes|mo|di|mi|do|fr|sa|so|st|nd|rd|th|er|t|at|of|de|um|uhr|a|las?|h|hrs|klo?|г"
    r"|[年月日년월일]|星期.|周.|.曜日|.요일"
)
_HOURS_EAST = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "est": -5,
    "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "msk": 3, "sast": 2, "sgt": 8, "hkt": 8, "awst": 8, "nzst": 12, "nzdt": 13, "brt": -3,
}  # fmt: skip
_PLACES = {"et": "America/New_York", "ct": "America/Chicago", "pt": "America/Los_Angeles"}
_AMBIGUOUS_ZONES = ("ist", "cst")  # each names several zones, so the time is taken as local
_ZONE = "|".join([*_HOURS_EAST, *_PLACES, *_AMBIGUOUS_ZONES])
_CLOCK = re.compile(
    r"(?<![\d:])(?P<h>\d\d?)(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m\b))"
    r"(?:\s*(?P<half>[ap])(?:\.?\s?m\b\.?|$))?"
    rf"\s*\(?(?P<zone>(?:{_ZONE})(?![a-z/]))?"
    rf"\s*(?:(?P<offset>[+-]\d\d?(?::?\d\d)?(?!\d))(?: (?:{_ZONE})$)?)?"
    r"\s*(?:[\[(]?(?P<place>[a-z]+(?:/[a-z_-]+)+)[\])]?)?",
    re.IGNORECASE,
)
_DATE_THEN_CLOCK = re.compile(
    r"([^:午오]{6,}?[ T])(\d\d?:\d\d)(?::([0-5]\d(?:\.\d+)?))?((?:[ Z+-].*)?)"
)
# Other spellings of a time of day, each with its rewriting to one that `_CLOCK` reads.
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(?<=\d{4}):(?=\d\d:\d\d)", " "),  # 21JAN2024:17:33:00
        (r"(?<=\d[Tt _-])(\d\d)(\d\d)(\d\d)(?!\d)", r" \1:\2:\3"),  # 20240121T173300
        (r"^(\d{8})(\d\d)(\d\d)([\d.]+)(?=Z|[+-]\d{4}$)", r"\1 \2:\3:\4"),  # 20240121173300Z
        (r"^(\d\d)(\d\d)(?= ?(Z|h|hrs|Uhr)$)", r"\1:\2"),  # 1733Z
        (r"(?<=\d) ?[hu] ?(?=\d\d$)", ":"),  # 17 h 33
        (r"(?<=:\d\d:\d\d):(?=\d{3})", "."),  # 17:33:00:000
        (
            r"^(\d{8}|\d{6}|\d+[-./]\w+[-./]\d+)[Tt _-](\d\d)(\d\d)(?!\d)",
            r"\1 \2:\3",
        ),  # 21.1.24 1733
        (r"^(\S{6,}\d)[ _T-](\d\d?)[.-](\d\d)[.-](\d\d)(?!\d)", r"\1 \2:\3:\4"),  # 21.1.24 17.33.00
        (r"(?<= )(\d\d?)\.(\d\d)(?=( ?[AaPp][Mm]| Uhr)?$)", r"\1:\2"),  # 21.1.2024 17.33
        (r"(\d+)[时時시] ?(\d\d)[分분](?:(\d\d)[秒초])?", r" \1:\2"),
        (r"(?:下午|午後|오후) *([\d:]+)", r" \1 pm"),
        (r"(?:上午|午前|오전) *([\d:]+)", r" \1 am"),
    )
]
_UNUSUAL = re.compile(r"[午오]|\d{4}:\d\d:\d\d|:\d\d:\d{3}")
_RUN_TOGETHER = re.compile(r"(19\d\d|20\d\d|9999)([01]\d)(\d\d)|(\d\d)(\d\d)(\d{4}|\d\d)")

# The unparsed date, the seconds since midnight, and the time zone if one is given. This is a plain
# tuple, because millions of named tuples would make garbage collection slow.
Stamp = tuple[str, float, dt.tzinfo | None]


def split(text: str) -> Stamp | None:
    """Separate a text's time of day from its date. Return None if the time is impossible."""
    if ":" not in text or _UNUSUAL.search(text) or not (clock := _CLOCK.search(text)):
        for pattern, plain in _RESPELLINGS:
            text = pattern.sub(plain, text, 1)
        if not (clock := _CLOCK.search(text)):
            return text, 0.0, None
    h, m, s, half, zone, offset, place = clock.groups()
    hour, minute, second = int(h), int(m or 0), float(s.replace(",", ".")) if s else 0.0
    if hour > (12 if half else 24) or minute > 59 or second >= 61:
        return None
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    date = f"{text[: clock.start()]} {text[clock.end() :]}"
    try:
        return date, 3600 * hour + 60 * minute + second, _zone(zone, offset, place)
    except (ValueError, KeyError, OSError):
        return None


def split_all(texts: Iterable[str]) -> Iterator[Stamp | None]:
    """Apply `split` to many texts. Times of day repeat, so each is parsed only once."""
    split_once = functools.lru_cache(200_000)(split)
    for text in texts:
        if usual := _DATE_THEN_CLOCK.fullmatch(text):
            date, minutes, seconds, rest = usual.groups()
            if stamp := split_once(minutes + rest):
                yield date + stamp[0], stamp[1] + float(seconds or 0), stamp[2]
                continue
        yield split(text)


@functools.lru_cache(1000)
def _zone(name: str | None, offset: str | None, place: str | None) -> dt.tzinfo | None:
    if offset:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        shift = dt.timedelta(hours=int(hours), minutes=int(minutes))
        return dt.timezone(-shift if offset[0] == "-" else shift)
    if name and name.lower() in _HOURS_EAST:
        return dt.timezone(dt.timedelta(hours=_HOURS_EAST[name.lower()]))
    place = place or _PLACES.get((name or "").lower())
    return zoneinfo.ZoneInfo(place) if place else None


@functools.lru_cache(10_000)
def days(date: str) -> dict[str, int]:
    """Return the days since 1970 for each order of day, month and year that fits a date.

    An unambiguous date, such as "5 Jan 2024", gives the same day for every order.
    """
    plain = re.sub(r"\(.*\)", "", unaccented(date[:100]).lower())
    found = re.findall(r"[^\W\d_]+|\d+", plain)
    parts = [part for part in found if not _FILLER.fullmatch(part)]
    if len(parts) == 1 and (digits := _RUN_TOGETHER.fullmatch(parts[0])):
        parts = [part for part in digits.groups() if part]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(numbers) < 2:
        return {}
    if len(numbers) == 2:
        name = next(part for part in parts if part not in numbers)
        month = next((i for i, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)
        day, year = sorted(numbers, key=lambda part: len(part) == 4)
        readings = dict.fromkeys(ORDERS, (year, str(month), day))
        if name == parts[1] and len(year) == 2:  # 24-Jan-21
            readings["ymd"] = (day, str(month), year)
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


def is_ambiguous(date: str) -> bool:
    """Return whether a date depends on the order of day and month."""
    return len({days(date).get(order) for order in ORDERS}) > 1


def is_month(text: str) -> bool:
    """Return whether a text is a month with no day, such as "Mar-19" or "2019-03"."""
    month = rf"({'|'.join(_MONTHS)})[a-z]*"
    forms = rf"{month}[-/ .]+(\d\d|\d{{4}})|(19|20)\d\d[-/](0[1-9]|1[0-2])|\d\d?/(19|20)\d\d"
    return bool(re.fullmatch(forms, text.lower()))
