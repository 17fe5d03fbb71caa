"""Propose and check a table's formats: the order of dates, the decimal mark and the zone."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.times import TimeParser, Timestamp
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.options import Options, Reading
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.logs.reading.scale import YEAR
from mrpopt.tables.text import cells, dates, ranks
from mrpopt.tables.text.cell_types import DATED, CellType, sampled
from mrpopt.tables.text.vocabulary import Tag

_DOTTED = re.compile(r"\s*\d\d?\. ?\d\d?\. ?\d{2,4}\W*")
_DASHED = re.compile(r"\s*\d\d-\d\d-\d\d[\sT]*")
_ROUNDED = re.compile(r"\d[.,]\d{1,6}E\+?(09|[1-9]\d)", re.IGNORECASE)
_LEADING_NUMBER = re.compile(r"[\d.,]+(?![\d.,:/-])")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


def possible_formats(table: LogTable, stated: Reading) -> Iterator[Options]:
    """List the combinations of formats that read the table, apart from those that are stated."""
    dated = [column for column in table.columns if column.type in DATED]
    texts = [cells.plain(text) for column in dated for text in column.values]
    possible = {
        "date_order": [] if stated.date_order else _date_orders(texts),
        "decimal": [] if stated.decimal else _decimal_marks(table),
    }
    # CST alone could be China's, but beside CDT it is North America's.
    if not stated.timezone and all(any(x in text for text in texts) for x in ("CST", "CDT")):
        possible["timezone"] = ["America/Chicago"]
    possible = {name: values for name, values in possible.items() if values}
    for values in itertools.product(*possible.values()):
        yield dict(zip(possible, values, strict=True))


def _date_orders(texts: list[str]) -> list[str]:
    """Return the orders of day, month and year that read the most dates, each differently."""
    found = dict.fromkeys(stamp[0] for stamp in dates.split_all(texts) if stamp)
    if not (ambiguous := [date for date in found if dates.is_ambiguous(date)]):
        return []
    days = {x: tuple(dates.days(date).get(x) for date in ambiguous) for x in dates.ORDERS}
    spans = {order: _span(read) for order, read in days.items()}
    # If a two-digit day is mistaken for the year, the log seems to span decades.
    year_last = min(spans["dmy"], spans["mdy"])
    like_iso = all(map(_DASHED.fullmatch, ambiguous)) and spans["ymd"] < 5 * year_last
    if not like_iso and 2 * spans["ymd"] >= year_last and np.isfinite(year_last):
        del days["ymd"]
    elif len(ambiguous) >= 5 and 5 * max(spans["ymd"], 365) < year_last:
        return ["ymd"]
    if all(map(_DOTTED.fullmatch, ambiguous)) and None not in days["dmy"]:
        del days["mdy"]  # nobody puts the month first with dots
    fewest = min(read.count(None) for read in days.values())
    best = {read: order for order, read in reversed(days.items()) if read.count(None) == fewest}
    return sorted(best.values())


def _span(days: Sequence[int | None]) -> float:
    """Return the number of days that most dates span, or infinity if most cannot be read."""
    read = [day for day in days if day is not None]
    if 2 * len(read) <= len(days):
        return np.inf
    return float(np.ptp(np.quantile(read, [0.1, 0.9], method="nearest"))) + 1


def _decimal_marks(table: LogTable) -> list[str]:
    """Return the possible decimal marks. Prefer the evidence of columns of times."""
    numeric = [x for x in table.columns if x.type in (CellType.NUMBER, CellType.DURATION, *DATED)]
    timely = [x for x in numeric if not ranks.excludes_time(x.tags) or x.tags & Tag.DURATION]
    if not (texts := _marked_numbers(timely)):
        return []
    has_comma = any("," in text for text in texts)
    if all(map(cells.is_grouped, texts)) and (has_comma or table.delimiter != ","):
        texts = _marked_numbers(numeric)
    return cells.decimal_marks(texts, table.delimiter)


def _marked_numbers(columns: list[Column]) -> list[str]:
    texts = (cells.plain(text) for column in columns for text in sampled(column.values))
    numbers = (found[0] for text in texts if (found := _LEADING_NUMBER.match(text)))
    return [x for x in numbers if ("," in x or "." in x) and cells.is_number(x) and ":" not in x]


def confirm(parser: TimeParser, profile: Profile, ledger: Ledger) -> Reading:
    """Check the chosen formats on all the rows, and note them. Drop a needless date order."""
    reading, stated, has_order = parser.reading, profile.stated, False
    for when in parser.timestamps.values():
        column = parser.table.columns[when.col]
        if any(map(_ROUNDED.fullmatch, sampled(column.values))):
            cell = _example(parser, when, column.where(_ROUNDED.fullmatch), ledger)
            raise InputError(notices.LOST_DIGITS(cell=cell))
        if when.col in profile.date_counts and not stated.numbers:
            ledger.notes.append(notices.DATE_COUNT(kind=profile.date_counts[when.col]))
        if when.dated:
            has_order |= bool(parser.dates(when.col).ambiguous.any())
        elif not cells.header_unit(when.name):
            if stated.numbers != "plain":
                _check_plain_numbers(parser, when, ledger)
            ledger.notes.append(notices.PLAIN_NUMBERS(unit=reading.unit))
        if when.time_col is not None and not when.shares_date:
            time_of_day = parser.table.columns[when.time_col]
            if (bare := time_of_day.blank & np.isfinite(parser.read(when))).any():
                name, rows = quoted(time_of_day.name), ledger.describe(parser.table.rows[bare])
                ledger.warnings.append(notices.BLANK_TIME_OF_DAY(column=name, rows=rows))
    if has_order and not stated.date_order:
        ledger.notes.append(notices.DATE_ORDER(order=_ORDERS[parser.order]))
    for role in ("labour", "hold"):
        for column in parser.columns(role):
            if not (reading.labour_unit or durations.has_unit(column)):
                doubt = notices.NO_UNIT(column=quoted(column.name))
                raise ReadingQuestion(doubt, [{"labour_unit": x} for x in ("hour", "minute")])
    return replace(reading, date_order=reading.date_order if has_order else stated.date_order)


def zone_examples(parser: TimeParser, ledger: Ledger) -> dict[bool, str]:
    """Return a time that states its zone, under True, and one that does not, under False."""
    found = {}
    for when in parser.timestamps.values() if not parser.reading.timezone else ():
        if when.dated and parser.is_precise(when):
            local, ahead = parser.local_times(when)
            for has_zone in (True, False):
                if (rows := _are_real(local) & (np.isnan(ahead) != has_zone)).any():
                    found[has_zone] = _example(parser, when, rows, ledger)
    return found


def check_order(parser: TimeParser, when: Timestamp, ledger: Ledger) -> None:
    """Refuse a column of dates that no single order of day and month reads."""
    local, _, ambiguous = parser.dates(when.col)
    if not ambiguous.any():
        return
    if (misfits := ambiguous & np.isnan(local)).any():
        cell = _example(parser, when, misfits, ledger)
        raise InputError(notices.MIXED_DATE_ORDERS(cell=cell, order=_ORDERS[parser.order]))
    # A spreadsheet that expects the other order converts only the days up to the 12th.
    real = _are_real(local)
    days = np.where(real, local, 0).astype("datetime64[s]").astype("datetime64[D]")
    day = (days - days.astype("datetime64[M]")).astype(int) + 1
    month = days.astype("datetime64[M]").astype(int) % 12 + 1
    converted, left = real & ~ambiguous & (day != month), real & ambiguous
    if converted.sum() > 1 and left.any() and day[converted].max() <= 12 < day[left].min():
        cell, other = (_example(parser, when, rows, ledger) for rows in (converted, left))
        raise InputError(notices.SWAPPED_DATES(cell=cell, other=other, order=parser.order))


def _check_plain_numbers(parser: TimeParser, when: Timestamp, ledger: Ledger) -> None:
    """Refuse zero-padded or very large numbers, which may be dates in an unknown format."""
    column, values = parser.table.columns[when.col], parser.read(when)
    if not (known := np.isfinite(values) & (values > 0)).any():
        return
    low, high = np.quantile(values[known], [0, 0.9], method="nearest")
    far = low > (1e7 if (values[known] % 1).any() else 1e5) and 10 * low > high
    texts = (text for text in sampled(column.values) if text.strip("0"))
    padded = any(re.fullmatch(r"0\d{5,}|0\d\.\d\d", text) for text in texts)
    if (far and (parser.reading.time_unit is None or low > 1e11)) or (padded and high > low):
        raise InputError(notices.UNKNOWN_DATE_CODE(cell=_example(parser, when, known, ledger)))


def _are_real(local: Array) -> Array:
    """Return a mask of the dates that are not placeholders."""
    return np.asarray((local > YEAR) & (local < 120 * YEAR))


def _example(parser: TimeParser, when: Timestamp, rows: Array, ledger: Ledger) -> str:
    """Describe the first cell of a timestamp among the masked rows, for a message."""
    table, i = parser.table, int(rows.argmax())
    return f"{quoted(table.columns[when.col].cell(i))} in {ledger.describe(table.rows[i])}"
