"""Select rows with the filters `--only`, `--exclude` and `--planned`."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, invalid, quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import SOURCE, LogTable
from mrpopt.logs.reading.options import Reading, each
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import Tag, folded, is_unspaced, tags_of, words

_NEGATIONS = ("not ", "non ", "non-", "un-", "no ", "not_", "non_", "nicht ")
_MAX_LABELS = 30  # distinct values, in a column that classifies the rows
_ACTIONS = {"only": "matched", "exclude": "excluded", "planned": "taken as planned work"}


def dropped_rows(
    table: LogTable,
    reading: Reading,
    ledger: Ledger,
    end_rows: Callable[[LogTable, Reading], Array],
) -> dict[str, Array]:
    """Return a mask of the rows that each filter is the first to leave out, keyed by its flag.

    `end_rows` returns the events that end outages. They pass `--only` if their cell is blank,
    because a log may give the reason with the start alone.
    """
    dropped: dict[str, Array] = {}
    kept = np.ones(len(table.rows), dtype=bool)

    def match(option: str, text: str) -> tuple[int | None, Array]:
        column, rows = _matches(option, text, table)
        if len(rows) and not rows.any():
            words = {"action": _ACTIONS[option], "part": "cell" if "=" in text else "word"}
            ledger.warnings.append(notices.NO_MATCH(table=table.where, text=quoted(text), **words))
        return column, rows

    def drop(flag: str, reason: str, rows: Array) -> None:
        dropped[flag] = kept & rows
        kept[:] &= ledger.leave_out(reason, table.rows, dropped[flag])

    # Filters that look at one column are alternatives. Those on different columns must all hold.
    groups: dict[int | None, dict[str, Array]] = defaultdict(dict)
    for text in each(reading.only):
        column, rows = match("only", text)
        groups[column][text] = rows
    if any(col is not None and any("=" not in x for x in group) for col, group in groups.items()):
        groups.pop(None, None)  # ignore a word that matches nothing if another word matches
    planned = [match("planned", text) for text in each(reading.planned)]
    for col, group in groups.items():
        # With --only Type=Fault, the rows of --planned Type=Service are wanted too.
        wanted = np.any([*group.values(), *(rows for x, rows in planned if x == col)], axis=0)
        if col is not None and table.columns[col].blank.any():
            wanted |= table.columns[col].blank & end_rows(table, reading)
        reason = f"not matched by --only {' or '.join(map(quoted, group))}"
        drop(" ".join(f"--only {quoted(text)}" for text in group), reason, ~wanted)
    for text in dict.fromkeys(each(reading.exclude)):
        drop(f"--exclude {quoted(text)}", f"excluded by {quoted(text)}", match("exclude", text)[1])
    if planned:
        drop("--planned", "it is planned work", np.any([rows for _, rows in planned], axis=0))
    return dropped


def remaining(table: LogTable, dropped: dict[str, Array]) -> LogTable:
    """Return the rows that no filter leaves out."""
    if not dropped:
        return table
    kept = ~np.any([*dropped.values()], axis=0)
    return table.cached(np.packbits(kept).tobytes(), lambda: table.pick(kept))


def warn_of_cancelled(table: LogTable, ledger: Ledger) -> None:
    """Warn if rows that are marked as cancelled count as failures."""
    for column in (x for x in table.columns if len(x.values) <= _MAX_LABELS):
        for code, value in enumerate(column.values):
            tags = tags_of(value) if len(words(value)) <= 3 else Tag.NONE
            is_cancelled = tags & Tag.CANCELLED and not tags & (Tag.NOT | Tag.DOWN)
            if is_cancelled and len(rows := table.rows[column.codes == code]):
                texts = {"value": quoted(value), "filter": quoted(f"{column.name}={value}")}
                ledger.warnings.append(notices.CANCELLED(rows=ledger.describe(rows), **texts))


def _matches(option: str, text: str, table: LogTable) -> tuple[int | None, Array]:
    """Return the column in which a filter matches most, and a mask of the rows that it matches.

    COLUMN=VALUE matches a whole cell. Other text matches whole words in any cell, though "PM"
    does not match a time of day.
    """
    name, equals, value = text.partition("=")
    if equals:
        with context(f"filter {quoted(text)}: "):
            col = table.position(name)
        whole = re.compile(fnmatch.translate(folded(value).replace("[", "[[]")))
        return col, table.columns[col].where(
            lambda cell: whole.match(folded(cell)) or whole.match(cell.removesuffix(".0"))
        )
    if not (phrase := folded(text)).strip("*"):
        raise invalid(option, text, "give a word, or COLUMN=VALUE")
    pattern, has_digits = _whole_words(phrase), any(map(str.isdigit, phrase))
    found = {
        col: column.where(lambda cell: pattern.search(folded(cell)))
        for col, column in enumerate(table.columns)
        if column.name != SOURCE
        if has_digits or column.type not in (CellType.DATETIME, CellType.CLOCK)
    }
    rows = np.any([np.zeros(len(table.rows), dtype=bool), *found.values()], axis=0)
    return max(found, key=lambda col: found[col].sum()) if rows.any() else None, rows


def _whole_words(phrase: str) -> re.Pattern[str]:
    """Return a pattern that finds "planned" in "Planned stop", but not in "not planned"."""
    body = r"\S*".join(map(re.escape, re.split(r"\*+", phrase)))
    if is_unspaced(phrase):
        return re.compile(f"(?<![非不]){body}")
    not_negated = "".join(rf"(?<!\b{negation})" for negation in _NEGATIONS)
    return re.compile(rf"(?<![^\W_]){not_negated}{body}(?![^\W_])")
