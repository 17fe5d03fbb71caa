"""Rewrite dates whose digits run together. Only a whole column can show their format."""

import re
from dataclasses import replace

from mrpopt.logs.reading.files.table import Column
from mrpopt.tables.text import dates, ranks
from mrpopt.tables.text.cell_types import spread
from mrpopt.tables.text.vocabulary import Tag

_DAY, _CLOCK = r"([0-3]\d)", r"([01]\d|2[0-4])([0-5]\d)"
# For a number of digits, each format and its replacement. The first that fits is taken.
_FORMS = {
    6: [(r"(\d\d)(\d\d)(\d\d)", r"\1/\2/\3")],
    7: [(r"1(\d\d)([01]\d)(\d\d)", r"20\1-\2-\3")],  # IBM counts centuries from 1900
    8: [(rf"{_DAY}{_DAY}(199\d|20[0-6]\d)", r"\1/\2/\3")],
    10: [
        (rf"(20\d\d)([01]\d){_DAY}([01]\d|2[0-4])", r"\1-\2-\3 \4:00"),
        (rf"(\d\d)(\d\d)(\d\d){_CLOCK}", r"\1/\2/\3 \4:\5"),
    ],
    12: [
        (rf"{_DAY}{_DAY}(199\d|20[0-6]\d){_CLOCK}", r"\1/\2/\3 \4:\5"),
        (rf"(\d\d)(\d\d)(\d\d){_CLOCK}([0-5]\d)", r"\1/\2/\3 \4:\5:\6"),
    ],
    14: [(rf"{_DAY}{_DAY}(199\d|20[0-6]\d){_CLOCK}([0-5]\d)", r"\1/\2/\3 \4:\5:\6")],
}
_YEAR_FIRST = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d{4}|\d{6})?")


def with_separators(column: Column) -> Column:
    """Rewrite 060125 as 06/01/25, and so on, if every value in a column is such a date."""
    texts = [text for text in spread(column.values) if text.strip("0")]
    if not texts or not all(text.isascii() and text.isdigit() for text in texts):
        return column
    if ranks.is_timeless(column.tags) or 2 * sum(map(_is_year_first, texts)) > len(texts):
        return column
    size = max(map(len, texts))
    for width in (size, size + 1):  # a spreadsheet drops a zero in front
        for form, template in _FORMS.get(width, ()) if _is_likely(column, texts, width) else ():
            pattern = re.compile(form)
            if all(_is_date(_rewritten(text, width, pattern, template)) for text in texts):
                values = [_rewritten(text, width, pattern, template) for text in column.values]
                return replace(column, values=values)
    return column


def _is_year_first(text: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(text))


def _is_likely(column: Column, texts: list[str], width: int) -> bool:
    """Rule out lookalikes: a few short numbers or Unix times could be dates by chance."""
    if width < 8:
        return bool(column.tags & Tag.DATE)
    if width > len(max(texts, key=len)) and all(text.startswith(("19", "20")) for text in texts):
        return False  # a year, and then its day: 2025 006 0800
    return width != 10 or (len(texts) > 3 and any(int(text) % 60 for text in texts))


def _rewritten(text: str, width: int, pattern: re.Pattern[str], template: str) -> str:
    found = pattern.fullmatch(text.zfill(width)) if len(text) >= width - 1 else None
    return found.expand(template) if found else text


def _is_date(text: str) -> bool:
    return not text.isdigit() and bool(dates.days(text.partition(" ")[0]))
