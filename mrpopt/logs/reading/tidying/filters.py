"""Which rows are wanted: `--exclude` and `--only`."""

import fnmatch
import re
from collections import defaultdict

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, invalid, shown
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns import states
from mrpopt.logs.reading.columns.states import EventKind
from mrpopt.logs.reading.files.table import SOURCE, LogTable
from mrpopt.logs.reading.options import Reading, each
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import CellType, column_type
from mrpopt.tables.text.vocabulary import Tag, folded, is_unspaced, tags_of, words

_NEGATIONS = ("not ", "non ", "non-", "un-", "no ", "not_", "non_", "nicht ")
_TIMES = (CellType.MOMENT, CellType.CLOCK)
_CATEGORIES = 30  # the most values in a column that sorts rows into kinds


def wanted_rows(
    table: LogTable, options: Reading, ledger: Ledger
) -> tuple[LogTable, dict[str, Array]]:
    """Return the wanted rows, and a mask of the others by the first filter that takes them."""
    taken: dict[str, Array] = {}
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
    for at, group in groups.items():
        reason = f"not matched by --only {' or '.join(map(shown, group))}"
        wanted = np.any([*group.values()], axis=0)
        if at is not None and (silent := table.columns[at].blank).any():
            wanted |= silent & _ends(table, options)
        taken[" ".join(f"--only {shown(text)}" for text in group)] = kept & ~wanted
        kept &= ledger.leave_out(reason, table.rows, kept & ~wanted)
    for text in each(options.exclude):
        _, rows = _matches("exclude", text, table)
        reason = f"excluded by {shown(text)}"
        if not rows.any():
            whole = "cell" if "=" in text else "word"
            hint = f"It must match a whole {whole}; * is for anything."
            ledger.warnings.append(f"{table.where}No row was {reason}. {hint}")
        taken[f"--exclude {shown(text)}"] = kept & rows
        kept &= ledger.leave_out(reason, table.rows, kept & rows)
    if texts := each(options.planned):
        rows = kept & np.any([_matches("planned", text, table)[1] for text in texts], axis=0)
        taken["--planned"] = rows
        kept &= ledger.leave_out("it is planned work", table.rows, rows)
    return table.pick(kept), taken


def _ends(table: LogTable, options: Reading) -> Array:
    """A mask of the events that end outages. A log may give the reason with the start alone."""
    has_ends = any(ranks.end(x.tags) >= ranks.CLEAR or x.tags & Tag.LENGTH for x in table.columns)
    for column in () if has_ends else table.columns:
        if len(column.values) <= _CATEGORIES and not states.are_of_tickets(column):
            kinds = states.kinds(column, options)
            if EventKind.DOWN in kinds and EventKind.UP in kinds:
                return np.asarray(kinds == EventKind.UP)
    return np.zeros(len(table.rows), dtype=bool)


def point_out_cancelled(table: LogTable, ledger: Ledger) -> None:
    """Warn if rows that call themselves cancelled count as failures."""
    for column in table.columns:
        for code, value in enumerate(column.values if len(column.values) <= _CATEGORIES else ()):
            said = tags_of(value) if len(words(value)) <= 3 else Tag.NOTHING
            rows = table.rows[column.codes == code]
            if said & Tag.CANCELLED and not said & (Tag.NOT | Tag.DOWN) and len(rows):
                remedy = f"--exclude {shown(f'{column.name}={value}')}"
                ledger.warnings.append(
                    f"{shown(value)} counts as a failure ({ledger.named(rows)}): see {remedy}."
                )


def _matches(option: str, text: str, table: LogTable) -> tuple[int | None, Array]:
    """The column in which a filter matches most, and a mask of the rows that it matches.

    COLUMN=VALUE matches a whole cell. Other text matches whole words in any cell, though "PM"
    does not match a time of day.
    """
    name, equals, value = text.partition("=")
    if equals:
        with context(f"filter {shown(text)}: "):
            at = table.position(name)
        whole = re.compile(fnmatch.translate(folded(value).replace("[", "[[]")))
        return at, table.columns[at].where(
            lambda cell: whole.match(folded(cell)) or whole.match(cell.removesuffix(".0"))
        )
    if not (phrase := folded(text)).strip("*"):
        raise invalid(option, text, "give a word, or COLUMN=VALUE")
    pattern, dated = _whole_words(phrase), any(map(str.isdigit, phrase))
    found = {
        at: column.where(lambda cell: pattern.search(folded(cell)))
        for at, column in enumerate(table.columns)
        if column.name != SOURCE and (dated or column_type(column.values) not in _TIMES)
    }
    rows = np.any([np.zeros(len(table.rows), dtype=bool), *found.values()], axis=0)
    return max(found, key=lambda at: found[at].sum()) if rows.any() else None, rows


def _whole_words(phrase: str) -> re.Pattern[str]:
    """The word "planned" is in "Planned stop", but not in "unplanned" or "not planned"."""
    body = r"\S*".join(map(re.escape, re.split(r"\*+", phrase)))
    if is_unspaced(phrase):
        return re.compile(f"(?<![非不]){body}")
    not_negated = "".join(rf"(?<!\b{negation})" for negation in _NEGATIONS)
    return re.compile(rf"(?<![^\W_]){not_negated}{body}(?![^\W_])")
