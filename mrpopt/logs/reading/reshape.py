"""Columns that hold two times, or part of a date, made into columns that hold one."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpopt.logs.reading import dates
from mrpopt.logs.reading.files.table import Column, Table
from mrpopt.logs.reading.holds import DATED, Holds, cell_holds, spread
from mrpopt.logs.reading.vocabulary import Says, words

_RANGE = re.compile(
    r"(?<=[\w)])\s+(?:-|–|—|to|bis|au|/|->|→)(?:\s+|$)|(?<=:\d\d)[-–/](?=\d\d?:\d\d$|\d{4}-)"
)
_RANGES = {
    *itertools.product(DATED, DATED),
    (Holds.MOMENT, Holds.CLOCK),
    (Holds.CLOCK, Holds.CLOCK),
}
_DATE_PARTS = (
    {"year", "yr", "jahr", "annee", "ano", "anno", "jaar"},
    {"month", "mon", "monat", "mois", "mes", "mese", "maand"},
    {"day", "tag", "jour", "dia", "giorno", "dag"},
    {"hour", "hr", "stunde"},
    {"minute", "min"},
)


def one_time_to_a_column(table: Table) -> Table:
    columns = [part for column in table.columns for part in _split(_with_century(column))]
    return replace(table, columns=list(_joined(columns)))


def _split(column: Column) -> Iterator[Column]:
    """The two ends of "01.02.2024 08:00 - 02.02.2024 10:00", or of "08:00-11:00"."""
    halves = [_halves(text) for text in spread(column.values) if text]
    held = ((cell_holds(first), cell_holds(last)) for first, last in halves)
    if 2 * sum(pair in _RANGES for pair in held) <= len(halves):
        yield column
        return
    pairs = [_halves(text) for text in column.values]
    kind = "Planned " if column.says & Says.ESTIMATE else ""
    yield replace(column, name=f"{kind}period start", values=[first for first, _ in pairs])
    yield replace(column, name=f"{kind}period end", values=[last for _, last in pairs])


def _halves(text: str) -> tuple[str, str]:
    """A zone's name at the end is that of both times, and so changes nothing."""
    first, *rest = _RANGE.split(re.sub(r" \([A-Z/]+\)$", "", text[:200]), 1)
    return first, "".join(rest)


def _with_century(column: Column) -> Column:
    """250106 and 2501060800 as 20250106 and 202501060800, where nothing else is likely."""
    texts = [text for text in spread(column.values) if text]
    sizes = set(map(len, texts))
    if len(sizes) != 1 or not all(text.isascii() and text.isdigit() for text in texts):
        return column
    if sizes == {6}:
        likely = bool(column.says & Says.DATE)
    else:  # Unix times have ten digits too, but are rarely all valid dates
        likely = sizes <= {10, 12} and len(texts) > 3 and any(int(text) % 60 for text in texts)
    if not likely or np.isnan(dates.from_compact(np.array([float(f"20{x}") for x in texts]))).any():
        return column
    if sizes == {12} and not np.isnan(dates.from_compact(np.array(texts, dtype=float))).any():
        return column
    return replace(column, values=[text and f"20{text}" for text in column.values])


def _joined(columns: list[Column]) -> Iterator[Column]:
    """With "Start year", "Start month" and "Start day" side by side, in any order, as one."""
    at = 0
    while at < len(columns):
        three = columns[at : at + 3]
        parts = [
            next((x for x in three if names & {*words(x.name)}), None) for names in _DATE_PARTS[:3]
        ]
        found = [part for part in parts if part]
        if len({*found}) < 3 or not all(
            x.isdigit() or not x for p in found for x in spread(p.values)
        ):
            yield columns[at]
            at += 1
            continue
        for names, column in zip(_DATE_PARTS[3:], columns[at + 3 :], strict=False):
            if not names & {*words(column.name)} or column.says & Says.LENGTH:
                break
            found.append(column)
        yield _as_one(found if len(found) == 5 else found[:3])
        at += 5 if len(found) == 5 else 3


def _as_one(parts: list[Column]) -> Column:
    rows, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
    form = "{}-{}-{} {:0>2}:{:0>2}" if len(parts) == 5 else "{}-{}-{}"
    texts = ([part.values[code] for part, code in zip(parts, row, strict=True)] for row in rows.T)
    name = " ".join(
        [*(word for word in words(parts[0].name) if word not in _DATE_PARTS[0]), "date"]
    )
    return Column(name, [form.format(*x) if any(x) else "" for x in texts], codes.ravel())
