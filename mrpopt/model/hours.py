"""Weekly hours, such as "Mon-Fri 7:30-16, Sat 8-12"."""

import functools
import re
import unicodedata

from mrpopt._checks import invalid

HOURS_PER_WEEK = 168.0
Shift = tuple[float, float]  # its start and its end, in hours from Monday 0:00
ROUND_THE_CLOCK: tuple[Shift, ...] = ((0.0, HOURS_PER_WEEK),)

_MAX_LENGTH = 500
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": range(7), "weekdays": range(5), "weekend": (5, 6), "weekends": (5, 6)}
_ALWAYS = ("24/7", "24x7", "always", "round the clock", "around the clock")
_CLOCK = r"(\d{1,2})(?:[:.h](\d\d))? ?(am|pm|h\b)?"
_PART = re.compile(
    rf"[ ,;&:]*(?:and )?(?:{_CLOCK} ?- ?{_CLOCK}|(24 ?h\b)|([a-z]+)\.?(?: ?- ?([a-z]+)\.?)?)"
)
_EXAMPLE = 'write days and times, such as "Mon-Fri 7:30-16, Sat 8-12", or "24/7"'


def checked_hours(name: str, text: object) -> str | None:
    """The hours as they were written, or None if they never close."""
    if text is None:
        return None
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise invalid(name, text, _EXAMPLE)
    try:
        return None if shifts(text) == ROUND_THE_CLOCK else " ".join(text.split())
    except ValueError as fault:
        raise invalid(name, text, f"{fault}; {_EXAMPLE}") from None


@functools.lru_cache(maxsize=256)
def shifts(hours: str | None) -> tuple[Shift, ...]:
    """The open parts of the week, in order and apart. A night that passes Sunday is cut in two."""
    if hours is None or (text := _plain(hours)) in _ALWAYS:
        return ROUND_THE_CLOCK
    found: list[Shift] = []
    for days, (opens, closes) in _periods(text):
        for day in days:
            start, end = 24 * day + opens, 24 * day + closes
            found.append((start, min(end, HOURS_PER_WEEK)))
            if end > HOURS_PER_WEEK:
                found.append((0.0, end - HOURS_PER_WEEK))
    return _merged(found)


def weekly_hours(hours: str | None) -> float:
    """How many hours of a week are open."""
    return sum(end - start for start, end in shifts(hours))


def open_share(hours: str | None) -> float:
    """The share of calendar time that is open."""
    return weekly_hours(hours) / HOURS_PER_WEEK


def longest_closure(hours: str | None) -> float:
    """The most hours from the end of one shift to the start of the next."""
    starts, ends = [x for x, _ in shifts(hours)], [x for _, x in shifts(hours)]
    return max(a - b for a, b in zip((*starts[1:], starts[0] + HOURS_PER_WEEK), ends, strict=True))


def _plain(hours: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", hours).lower().split())
    return re.sub(r"[‐-―−]| to ", "-", text).replace("every day", "daily").strip(" ,;.")


def _periods(text: str) -> list[tuple[list[int], Shift]]:
    """Each span of the clock with the days named before it. With none named, it is every day's."""
    periods: list[tuple[list[int], Shift]] = []
    days: list[int] = []
    timed, place = True, 0  # whether the days named last have been given a time
    while place < len(text):
        if not (part := _PART.match(text, place)):
            raise ValueError(f"{text[place:].strip(' ,;')[:20]!r} cannot be read")
        place, (*clocks, all_day, first, last) = part.end(), part.groups()
        if first:
            days, timed = ([] if timed else days) + _days(first, last), False
        else:
            after = periods[-1][1][1] if periods and timed and periods[-1][1][0] < 13 else 0.0
            periods.append((days or [*range(7)], (0.0, 24.0) if all_day else _span(clocks, after)))
            timed = True
    if not periods or not timed:
        raise ValueError("some days have no times" if days else "it has no hours")
    return periods


def _days(first: str, last: str | None) -> list[int]:
    if first in _GROUPS and not last:
        return [*_GROUPS[first]]
    start = _day(first)
    return [(start + step) % 7 for step in range((_day(last or first) - start) % 7 + 1)]


def _day(word: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(word) > 1 and day.startswith(word):
            return number
    raise ValueError(f"{word!r} is no day of the week")


def _span(clocks: list[str | None], after: float) -> Shift:
    """The opening and closing hours. A night's end is counted on from 24.

    `after` is the end of any morning's period before it on the same days.
    """
    opens, closes = _hour(*clocks[:3]), _hour(*clocks[3:])
    if opens == closes or opens == 24:
        raise ValueError("a period is empty (a whole day is 0-24)")
    end = closes if closes > opens else closes + 24
    early, late = _may_be_pm(*clocks[:3]), _may_be_pm(*clocks[3:])
    if late and closes < opens < 13:  # "9-5" could mean 8 hours or 20
        start, day, night = _clock(opens), _clock(closes + 12), _clock(closes, "02")
        raise ValueError(f"write {start}-{day}, or {start}-{night} for a night")
    has_half = {"am", "pm"} & {clocks[2], clocks[5]}
    is_long = has_half and (early or late) and end - opens > 12  # "2-10pm"
    if is_long or (early and late and opens < after <= opens + 12):  # "8-12, 1-5"
        raise ValueError("give am or pm at both ends of a period, or use the 24-hour clock")
    return opens, end


def _may_be_pm(hour: str | None, _: str | None, half: str | None) -> bool:
    """Whether a time could be of a twelve-hour clock, with its half of the day left out."""
    return not half and not str(hour).startswith("0") and int(hour or 0) < 12


def _clock(hour: float, digits: str = "") -> str:
    whole, minutes = divmod(round(60 * hour), 60)
    return f"{whole:{digits}}:{minutes:02}".removesuffix(":00")


def _hour(hour: str | None, minute: str | None, half: str | None) -> float:
    whole, minutes = int(hour or 0), int(minute or 0)
    if minutes > 59 or whole + minutes / 60 > (12.99 if half in ("am", "pm") else 24):
        raise ValueError(f"{hour}:{minutes:02} is no time of day")
    if half in ("am", "pm"):
        whole = whole % 12 + 12 * (half == "pm")
    return whole + minutes / 60


def _merged(found: list[Shift]) -> tuple[Shift, ...]:
    merged: list[Shift] = []
    for start, end in sorted(found):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return tuple(merged)
