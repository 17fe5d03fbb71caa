"""What a report does for the eye, undone: headings, rules, totals and names that stand once."""

import re
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable
from mrpopt.logs.reading.options import Reading
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, CellType, column_type
from mrpopt.tables.text.vocabulary import TOTAL, TOTALS, folded

_SUBTOTALS = re.compile(rf"(?:.* )?{TOTAL}|{TOTAL} .*", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:| ]*")
_DITTO = ('"', "''", "〃", "ditto", "dito", "idem")


def data_rows(table: LogTable, options: Reading, ledger: Ledger) -> LogTable:
    """The rows that are data, each complete in itself."""
    columns = [column for column in table.columns if column.name != SOURCE]
    if not columns:
        return table
    names = sum(column.where(column.name.__eq__).astype(int) for column in columns)
    filled = sum((~column.blank).astype(int) for column in columns)
    kept = ledger.leave_out("it repeats the header", table.rows, np.asarray(2 * names > filled))
    kept &= ledger.leave_out("it is a row of totals", table.rows, kept & _totals(columns))
    ruled = kept.copy()
    for column in columns:
        if ruled.any():
            ruled &= column.where(_RULE.fullmatch)
    kept &= ledger.leave_out("it is a ruled line", table.rows, ruled)
    table, lone = table.pick(kept), np.asarray(filled < 2)[kept]

    headings = np.zeros(len(table.rows), dtype=bool)
    columns = list(table.columns)
    for at, column in enumerate(columns):
        if (under := _under_headings(at, table, options)).any():
            ledger.warnings.append(
                f"{shown(column.name)} is taken from the row above in "
                f"{ledger.named(table.rows[under])}."
            )
            above = np.maximum.accumulate(np.where(under, 0, np.arange(len(under))))
            columns[at] = replace(column, codes=column.codes[above])
            headings |= lone & ~column.blank
    ledger.leave_out("it is a heading", table.rows, headings)
    ledger.leave_out("it has only one cell", table.rows, lone & ~headings, fault=True)
    return replace(table, columns=columns).pick(~lone)


def _totals(columns: list[Column]) -> Array:
    totals = columns[0].where(TOTALS.fullmatch)
    if len(columns) > 1 and columns[0].blank.any():
        totals |= columns[0].blank & columns[1].where(TOTALS.fullmatch)
    if len(columns) > 1 and columns[1].blank.any():
        totals |= columns[1].blank & columns[0].where(lambda text: _SUBTOTALS.fullmatch(text[:99]))
    return totals


def _under_headings(at: int, table: LogTable, options: Reading) -> Array:
    """A mask of ditto marks, and of blanks where each name stands once, as in merged cells.

    Only units and days are taken to head rows.
    """
    column = table.columns[at]
    rank, held = ranks.unit(column.tags), column_type(column.values) if at == 0 else None
    named = folded(column.name) == folded(options.id_column or "")
    if named or rank >= 3 or (held is CellType.TEXT and rank >= 0):
        least = len(table.rows) / 4  # fewer blanks than this are more likely slips
    elif held is CellType.DATE and not any(
        column_type(x.values) in DATED for x in table.columns[1:]
    ):
        least = 1
    else:
        return np.zeros(len(table.rows), dtype=bool)
    under, headings = column.where(_DITTO.__contains__), column.codes[~column.blank]
    once = len(np.unique(headings)) == len(headings) > 1
    if once and column.blank.sum() >= least and not column.blank[0]:
        under |= column.blank
    return under
