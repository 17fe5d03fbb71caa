"""Parse one cell as a blank, a number or a duration."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt._units import SECONDS, parse_number
from mrpopt.errors import InputError
from mrpopt.tables.text.vocabulary import unaccented, words

BLANK, UNREADABLE = math.inf, math.nan  # a blank end means that the outage never ends

_NO_VALUE = re.compile(
    r"[-—?./: ]*|#?n[/.]?a\.?|na[nt]|<na>|\(?(null|none|nil|blank|empty)\)?|\\n|tb[acd]|unknown"
    r"|(still |noch |toujours )?(open|down|out|offen|ouverte?)|on-?going|pending|active|current"
    r"|present|now|in progress|(under|in) repair|unresolved|not (yet( \w+)?|\w+ed( yet)?)"
    r"|laufend|andauernd|in arbeit|en cours|abiert[oa]|en curso|pendiente|(em )?abert[oa]"
    r"|apert[oa]|in corso|lopend|pågår",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)(\d+|\d{1,3}([.,' ]\d{3})+)?([.,]\d*)?([eE][-+]?\d+)?")
_WRAPPED = re.compile(r"/Date\((\d+)([+-]\d{4})?\)/")  # Unix time, as .NET writes it in JSON
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT_WORDS = {
    1e-9: "ns nanos nanoseconds",
    1e-6: "micros microseconds",
    1e-3: "ms msec millis milliseconds",
    SECONDS["second"]: "s sec secs second seconds sek sekunden secondes seg segundos secondi 秒",
    SECONDS["minute"]: "m min mins mn minute minutes minuten minutos minuti minuter dk мин 分 分钟 "
    "분",
    SECONDS["hour"]: "h hr hrs hour hours std stunde stunden heure heures hora horas ora ore uur "
    "uren timmar timer tuntia godz ч час часов часы 小时 時間",
    SECONDS["day"]: "d day days tag tage j jour jours dia dias giorno giorni dag dagen dagar dni "
    "дн дней 天 日",
    SECONDS["week"]: "w wk week weeks woche wochen semaine semaines semana semanas",
}
_UNITS = {word: size for size, text in _UNIT_WORDS.items() for word in text.split()}
_LENGTH_UNITS = _UNITS | {"months": SECONDS["month"], "years": SECONDS["year"]}
# In a header, these are more often something else: "Asset tag", "Hora de inicio".
_NOT_IN_HEADERS = frozenset(
    ("tag", "heure", "hora", "ora", "jour", "dia", "giorno", "dag", "week", "woche", "時間", "日")
)
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d_]+)\.?[, ]*(?:and |und |et |y )?")
_COLONS = re.compile(
    r"(?:\+?(\d+)(?:[.:-](?=\d+:\d\d:)| ))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
)


def plain(cell: str) -> str:
    """Return a cell with plain digits, signs and spaces, or "" if it means "no value"."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    text = cell.strip(" \t\u200b\ufeff'\"=")
    if text[:1].isdigit():
        return text[:200]
    return "" if _NO_VALUE.fullmatch(text[:50]) else _WRAPPED.sub(r"\1", text[:200])


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_grouped(text: str) -> bool:
    """Return whether a number's only mark could separate thousands, as in 1,500."""
    return bool(_GROUPED.fullmatch(text))


def decimal_marks(texts: Sequence[str], delimiter: str | None) -> list[str]:
    """Return the decimal mark that some numbers use, or both marks if either is possible."""
    marked = [text for text in texts if ("," in text or "." in text) and is_number(text)]
    if certain := {mark_of(text) for text in marked if not is_grouped(text)}:
        return ["," if "," in certain else "."]
    # A semicolon goes with a decimal comma, and anything else with a point.
    usual, other = (",", ".") if delimiter == ";" else (".", ",")
    return [usual, other] if marked and all(other in text for text in marked) else [usual]


def decimal_mark(texts: Sequence[str], delimiter: str | None) -> str:
    """Return the decimal mark that some numbers use. Raise an error if either is possible."""
    mark, *others = decimal_marks(texts, delimiter)
    for other in others:
        example = quoted(next(text for text in texts if is_grouped(text)))
        name = "comma" if other == "," else "point"
        raise InputError(
            f"the {name} in {example} could mark decimals or thousands: omit thousands separators"
        )
    return mark


def mark_of(text: str) -> str:
    """Return a number's decimal mark, which is its last mark unless that occurs twice."""
    last, other = (",", ".") if text.rfind(",") > text.rfind(".") else (".", ",")
    return last if text.count(last) == 1 else other


def number(text: str, decimal: str) -> float:
    value = parse_number(text, decimal)
    return value if abs(value) < 1e20 else UNREADABLE


def numbers(texts: Sequence[str], decimal: str) -> Array:
    """Parse many numbers. An empty text gives `BLANK`, and an invalid one `UNREADABLE`."""
    with suppress(ValueError):  # a fast path, for numbers that Python itself can parse
        values = np.array([text or "nan" for text in texts], dtype=float)
        blank = np.array([not text for text in texts], dtype=bool)
        if decimal == ".":
            return np.where(blank, BLANK, np.where(np.abs(values) < 1e20, values, UNREADABLE))
    return np.array([number(text, decimal) if text else BLANK for text in texts], dtype=float)


def duration(text: str, colon_unit: float = SECONDS["hour"], decimal: str = ".") -> float:
    """Return the seconds in "3.5 h", "1d 4h", "2:30", "2h30", "1 day, 2:30:00" or "PT2H30M".

    `colon_unit` is the unit of the 2 in "2:30", and `decimal` decides what "1,500 min" means.
    """
    rest = unaccented(text).lower().replace("(s)", "")
    if rest.startswith("p"):
        date, _, time = rest[1:].partition("t")  # in ISO 8601, M before T means months
        rest = date.replace("m", "months").replace("y", "years") + time
    rest = re.sub(r"(?<=\d) ?h ?(\d\d)$", r"h\1m", rest)
    rest = re.sub(r"(?<=:\d\d) ?(h|hrs?|std)\.?$", "", rest)
    seconds = 0.0
    while (part := _PART.match(rest)) and part[2] in _LENGTH_UNITS:
        mark = decimal if _GROUPED.fullmatch(part[1]) else ".,"
        seconds += number(part[1], mark) * _LENGTH_UNITS[part[2]]
        rest = rest[part.end() :]
    if colons := _COLONS.fullmatch(rest):
        d, h, m, s = (float((part or "0").replace(",", ".")) for part in colons.groups())
        scale = SECONDS["hour"] if colons[4] else colon_unit
        return seconds + SECONDS["day"] * d + scale * (h + m / 60) + s
    return UNREADABLE if rest or not any(map(str.isdigit, text)) else seconds


def is_unit(text: str) -> bool:
    """Return whether a text is only a unit of time, such as "H" or "[min]"."""
    return unaccented(text).lower().strip("[]().") in _UNITS


def header_unit(name: str) -> float | None:
    """Return the seconds in the unit of a header such as "Downtime (h)"."""
    found = words(name)
    if "mm" in found and "ss" in found and not {"h", "hh"} & {*found}:
        return SECONDS["minute"]
    for word in reversed(found):
        lone_letter = len(word) == 1 and word.isascii() and word != found[-1]
        if word in _UNITS and word not in _NOT_IN_HEADERS and not lone_letter:
            return _UNITS[word]
        if joined := re.fullmatch(r"\w{3,}?(hours|hrs|minutes|minuten|mins|stunden|days)", word):
            return _UNITS[joined[1]]
    return None
