"""Undo the layout of a printed report: headings, rules, totals and names that appear once."""

import re
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable
from mrpopt.logs.reading.options import Reading
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import DATED, CellType
from mrpopt.tables.text.vocabulary import TOTAL, TOTALS, folded

_SUBTOTALS = re.compile(rf"(?:.* )?{TOTAL}|{TOTAL} .*", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:| ]*")
_DITTO = ('"', "''", "〃", "ditto", "dito", "idem")


def data_rows(table: LogTable, options: Reading, ledger: Ledger) -> LogTable:
    """Return the rows of data, with the values from any headings above them filled in."""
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
    for col, column in enumerate(columns):
        if (under := _under_headings(col, table, options)).any():
            rows = ledger.describe(table.rows[under])
            ledger.warnings.append(notices.FROM_ROW_ABOVE(column=quoted(column.name), rows=rows))
            above = np.maximum.accumulate(np.where(under, 0, np.arange(len(under))))
            columns[col] = replace(column, codes=column.codes[above])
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


def _under_headings(col: int, table: LogTable, options: Reading) -> Array:
    """Return a mask of ditto marks, and of the blanks under names that appear only once.

    Only units and dates are treated as headings.
    """
    column = table.columns[col]
    rank, kind = ranks.unit(column.tags), column.type if col == 0 else None
    named = folded(column.name) == folded(options.id_column or "")
    if named or rank >= ranks.UNIT or (kind is CellType.TEXT and rank >= 0):
        least = len(table.rows) / 4  # fewer blanks than this are more likely mistakes
    elif kind is CellType.DATE and not any(x.type in DATED for x in table.columns[1:]):
        least = 1
    else:
        return np.zeros(len(table.rows), dtype=bool)
    under, headings = column.where(_DITTO.__contains__), column.codes[~column.blank]
    once = len(np.unique(headings)) == len(headings) > 1
    if once and column.blank.sum() >= least and not column.blank[0]:
        under |= column.blank
    return under
