"""Which rows are wanted: `--exclude` and `--only`, and rows that are no data at all."""

import fnmatch
import re
from collections import defaultdict

import numpy as np

from mrpopt._checks import context, invalid, shown
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import SOURCE, Column, Table
from mrpopt.logs.reading.options import Reading, each
from mrpopt.logs.reading.vocabulary import Says, folded, is_unspaced, says, words
from mrpopt.solver.recursion import Array

_TOTALS = re.compile(
    r"((grand |sub-?)?totaa?l[se]?|sum|summe|gesamt(ergebnis)?|average|mean|итого|合计)\W*",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:| ]*")
_NEGATIONS = ("not ", "non ", "non-", "un-", "no ", "not_", "non_", "nicht ")
_CATEGORIES = 30  # the most values in a column that sorts rows into kinds


def data_rows(table: Table, ledger: Ledger) -> Table:
    """Without what a printed report puts between its rows."""
    columns = [column for column in table.columns if column.name != SOURCE]
    if not columns:
        return table
    names = sum(_is(column, column.name).astype(int) for column in columns)
    filled = sum((~column.blank).astype(int) for column in columns)
    kept = ledger.leave_out("it repeats the header", table.rows, np.asarray(2 * names > filled))
    totals = columns[0].where(_TOTALS.fullmatch)
    if len(columns) > 1 and columns[0].blank.any():
        totals |= columns[0].blank & columns[1].where(_TOTALS.fullmatch)
    kept &= ledger.leave_out("it is a row of totals", table.rows, kept & totals)
    ruled = kept.copy()
    for column in columns:
        if ruled.any():
            ruled &= column.where(_RULE.fullmatch)
    kept &= ledger.leave_out("it is a ruled line", table.rows, ruled)
    kept &= ledger.leave_out("it has only one cell", table.rows, kept & (filled < 2), fault=True)
    return table.pick(kept)


def wanted_rows(table: Table, options: Reading, ledger: Ledger) -> Table:
    """A row counts against the first filter that takes it."""
    kept = np.ones(len(table.rows), dtype=bool)
    # Filters that look at one column are alternatives. Those on different columns must all hold.
    groups: dict[int | None, dict[str, Array]] = defaultdict(dict)
    for text in each(options.only):
        column, rows = _matches("only", text, table)
        groups[column][text] = rows
        if len(rows) and not rows.any():
            ledger.warnings.append(f"{table.where}No row matches --only {shown(text)}.")
    if any(at is not None and any("=" not in x for x in group) for at, group in groups.items()):
        groups.pop(None, None)  # a word that is nowhere is an alternative to one that is somewhere
    for group in groups.values():
        reason = f"not matched by --only {' or '.join(map(shown, group))}"
        kept &= ledger.leave_out(reason, table.rows, kept & ~np.any([*group.values()], axis=0))
    for text in each(options.exclude):
        _, rows = _matches("exclude", text, table)
        reason = f"excluded by {shown(text)}"
        if not rows.any():
            ledger.warnings.append(
                f"{table.where}No row was {reason}. Filters match whole words; * is for anything."
            )
        kept &= ledger.leave_out(reason, table.rows, kept & rows)
    return table.pick(kept)


def point_out_kinds(table: Table, ledger: Ledger) -> None:
    """Say so if rows that call themselves cancelled or planned count as failures."""
    for column in table.columns:
        for code, value in enumerate(column.values if len(column.values) <= _CATEGORIES else ()):
            said = says(value) if len(words(value)) <= 3 else Says.NOTHING
            if said & (Says.CANCELLED | Says.ESTIMATE) and not said & (Says.NOT | Says.DOWN):
                rows = table.rows[column.codes == code]
                remedy = f"--exclude {shown(f'{column.name}={value}')}"
                text = f"{shown(value)} counts as a failure ({ledger.named(rows)}): see {remedy}."
                if len(rows):
                    (ledger.warnings if said & Says.CANCELLED else ledger.notes).append(text)


def _is(column: Column, text: str) -> Array:
    return column.where(text.__eq__)


def _matches(option: str, text: str, table: Table) -> tuple[int | None, Array]:
    """The column in which a filter matches most, and a mask of the rows that it matches.

    COLUMN=VALUE matches a whole cell. Other text matches whole words in any cell.
    """
    name, equals, value = text.partition("=")
    if equals:
        with context(f"filter {shown(text)}: "):
            at = table.position(name)
        whole = re.compile(fnmatch.translate(folded(value).replace("[", "[[]")))
        return at, table.columns[at].where(lambda cell: whole.match(folded(cell)))
    if not (phrase := folded(text)).strip("*"):
        raise invalid(option, text, "give a word, or COLUMN=VALUE")
    pattern = _whole_words(phrase)
    found = [
        column.where(lambda cell: pattern.search(folded(cell)))
        for column in table.columns
        if column.name != SOURCE
    ]
    rows = np.any([np.zeros(len(table.rows), dtype=bool), *found], axis=0)
    return int(np.argmax([x.sum() for x in found])) if rows.any() else None, rows


def _whole_words(phrase: str) -> re.Pattern[str]:
    """The word "planned" is in "Planned stop", but not in "unplanned" or "not planned"."""
    body = r"\S*".join(map(re.escape, re.split(r"\*+", phrase)))
    if is_unspaced(phrase):
        return re.compile(f"(?<![非不]){body}")
    not_negated = "".join(rf"(?<!\b{negation})" for negation in _NEGATIONS)
    return re.compile(rf"(?<![^\W_]){not_negated}{body}(?![^\W_])")
