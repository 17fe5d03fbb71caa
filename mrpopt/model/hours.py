"""Weekly hours, such as "Mon-Fri 7:30-16, Sat 8-12"."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable

from mrpopt._checks import invalid

HOURS_PER_WEEK = 168.0
ALWAYS_OPEN = "24/7"
Span = tuple[float, float]  # a start and an end, in hours from Monday 0:00
_WHOLE_WEEK: tuple[Span, ...] = ((0.0, HOURS_PER_WEEK),)

_MAX_LENGTH = 500
_ROUNDING = 1e-9  # hours
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"daily": range(7), "weekdays": range(5), "weekend": (5, 6), "weekends": (5, 6)}
_ALWAYS_OPEN_SPELLINGS = ("24/7", "24x7", "always", "round the clock", "around the clock")
_CLOCK = r"(\d{1,2})(?:[:.h](\d\d))? ?(am|pm|h\b)?"
_PART = re.compile(
    rf"[ ,;&:]*(?:and )?(?:{_CLOCK} ?- ?{_CLOCK}|(24 ?h\b)|([a-z]+)\.?(?: ?- ?([a-z]+)\.?)?)"
)
_EXAMPLE = 'write days and times, such as "Mon-Fri 7:30-16, Sat 8-12", or "24/7"'


def checked_hours(name: str, text: object) -> str | None:
    """Return the hours as they were written, or None if they cover the whole week."""
    if text is None:
        return None
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise invalid(name, text, _EXAMPLE)
    try:
        return None if spans(text) == _WHOLE_WEEK else " ".join(text.split())
    except ValueError as error:
        raise invalid(name, text, f"{error}; {_EXAMPLE}") from None


@functools.lru_cache(maxsize=256)
def spans(hours: str | None) -> tuple[Span, ...]:
    """Return the open parts of the week in order, with those that touch or overlap joined."""
    return _merged(written_spans(hours))


def written_spans(hours: str | None) -> list[Span]:
    """Return each range on each of its days. A night from Sunday to Monday is cut in two."""
    if hours is None or (text := _normalised(hours)) in _ALWAYS_OPEN_SPELLINGS:
        return [*_WHOLE_WEEK]
    open_spans: list[Span] = []
    for days, (opens, closes) in _ranges(text):
        for day in days:
            start, end = 24 * day + opens, 24 * day + closes
            open_spans.append((start, min(end, HOURS_PER_WEEK)))
            if end > HOURS_PER_WEEK:
                open_spans.append((0.0, end - HOURS_PER_WEEK))
    return open_spans


def first_overlap(open_spans: Iterable[Span]) -> str | None:
    """Return the first time at which two spans overlap, as `moment` writes it, or None."""
    for (_, end), (start, _) in itertools.pairwise(sorted(open_spans)):
        if start < end - _ROUNDING:
            return moment(start)
    return None


def moment(hour: float) -> str:
    """Write an hour of the week as "Monday 09:30"."""
    return f"{_DAYS[int(hour // 24)].title()} {_hh_mm(hour % 24)}"


def is_open(hours: str | None, hour: float) -> bool:
    """Return whether the hours include the moment just after `hour`."""
    return any(start <= hour + _ROUNDING < end for start, end in spans(hours))


@functools.lru_cache(maxsize=256)
def union(*all_hours: str) -> str | None:
    """Return hours that are open whenever any of these is, or None for the whole week."""
    joined = _merged([span for hours in all_hours for span in spans(hours)])
    if joined == _WHOLE_WEEK:
        return None
    if len(all_hours) == 1:
        return all_hours[0]
    texts = []
    for clocks, group in itertools.groupby(range(7), lambda day: _clocks_of(joined, day)):
        first, *others = (_DAYS[day][:3].title() for day in group)
        if clocks:
            texts.append(f"{'-'.join([first, *others[-1:]])} {clocks}")
    return ", ".join(texts)


def weekly_hours(hours: str | None) -> float:
    """Return how many hours of a week are open."""
    return sum(end - start for start, end in spans(hours))


@functools.lru_cache(maxsize=256)
def open_share(hours: str | None) -> float:
    """Return the share of calendar time that is open."""
    return weekly_hours(hours) / HOURS_PER_WEEK


def longest_closure(hours: str | None) -> float:
    """Return the longest time from a closing to the next opening, in hours."""
    starts, ends = [x for x, _ in spans(hours)], [x for _, x in spans(hours)]
    return max(a - b for a, b in zip((*starts[1:], starts[0] + HOURS_PER_WEEK), ends, strict=True))


def _clocks_of(open_spans: Iterable[Span], day: int) -> str:
    """Write the parts of some spans that fall on one day, as "07:00-15:00, 22:00-24:00"."""
    clipped = ((max(start - 24 * day, 0), min(end - 24 * day, 24)) for start, end in open_spans)
    return ", ".join(f"{_hh_mm(a)}-{_hh_mm(b)}" for a, b in clipped if a < b)


def _normalised(hours: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", hours).lower().split())
    return re.sub(r"[‐-―−]| to ", "-", text).replace("every day", "daily").strip(" ,;.")


def _ranges(text: str) -> list[tuple[list[int], Span]]:
    """Return each range of the clock with the days named before it, or else with every day."""
    ranges: list[tuple[list[int], Span]] = []
    days: list[int] = []
    days_have_times, position = True, 0
    while position < len(text):
        if not (part := _PART.match(text, position)):
            raise ValueError(f"{text[position:].strip(' ,;')[:20]!r} cannot be read")
        position, (*clocks, all_day, first, last) = part.end(), part.groups()
        if first:
            days, days_have_times = ([] if days_have_times else days) + _days(first, last), False
        else:
            follows_morning = ranges and days_have_times and ranges[-1][1][0] < 13
            morning_end = ranges[-1][1][1] if follows_morning else 0.0
            span = (0.0, 24.0) if all_day else _span(clocks, morning_end)
            ranges.append((days or [*range(7)], span))
            days_have_times = True
    if not ranges or not days_have_times:
        raise ValueError("some days have no times" if days else "it has no hours")
    return ranges


def _days(first: str, last: str | None) -> list[int]:
    if first in _DAY_GROUPS and not last:
        return [*_DAY_GROUPS[first]]
    start = _day(first)
    return [(start + step) % 7 for step in range((_day(last or first) - start) % 7 + 1)]


def _day(word: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(word) > 1 and day.startswith(word):
            return number
    raise ValueError(f"{word!r} is no day of the week")


def _span(clocks: list[str | None], morning_end: float) -> Span:
    """Return the opening and closing hours. A range that ends the next day closes after 24.

    `morning_end` is the end of a range earlier on the same days, or 0 if there is none.
    """
    opens, closes = _hour(*clocks[:3]), _hour(*clocks[3:])
    if opens == closes or opens == 24:
        raise ValueError("a period is empty (a whole day is 0-24)")
    end = closes if closes > opens else closes + 24
    early, late = _may_be_pm(*clocks[:3]), _may_be_pm(*clocks[3:])
    if late and closes < opens < 13:  # "9-5" could mean 8 hours or 20
        start, day, night = _short_time(opens), _short_time(closes + 12), _short_time(closes, "02")
        raise ValueError(f"write {start}-{day}, or {start}-{night} for a night")
    has_half = {"am", "pm"} & {clocks[2], clocks[5]}
    is_long = has_half and (early or late) and end - opens > 12  # "2-10pm"
    if is_long or (early and late and opens < morning_end <= opens + 12):  # "8-12, 1-5"
        raise ValueError("give am or pm at both ends of a period, or use the 24-hour clock")
    return opens, end


def _may_be_pm(hour: str | None, _: str | None, half: str | None) -> bool:
    """Return whether a time could be in the afternoon, written without its "pm"."""
    return not half and not str(hour).startswith("0") and int(hour or 0) < 12


def _short_time(hour: float, digits: str = "") -> str:
    """Write a time of day as "9" or "9:30". `digits` is the format of the hour."""
    whole, minutes = divmod(round(60 * hour), 60)
    return f"{whole:{digits}}:{minutes:02}".removesuffix(":00")


def _hh_mm(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(60 * hour), 60))


def _hour(hour: str | None, minute: str | None, half: str | None) -> float:
    """Convert the groups that `_CLOCK` matches into hours since midnight."""
    whole, minutes = int(hour or 0), int(minute or 0)
    if minutes > 59 or whole + minutes / 60 > (12.99 if half in ("am", "pm") else 24):
        raise ValueError(f"{hour}:{minutes:02} is no time of day")
    if half in ("am", "pm"):
        whole = whole % 12 + 12 * (half == "pm")
    return whole + minutes / 60


def _merged(open_spans: list[Span]) -> tuple[Span, ...]:
    merged: list[Span] = []
    for start, end in sorted(open_spans):
        if merged and start <= merged[-1][1] + _ROUNDING:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return tuple(merged)
