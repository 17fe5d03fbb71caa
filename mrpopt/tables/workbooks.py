"""Read workbooks: Excel's .xlsx, .xlsb and .xls, and OpenDocument's .ods."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from mrpopt.errors import InputError
from mrpopt.tables.sheet import Row, Sheet, as_text

_REMEDY = "save it again as .xlsx or as CSV"
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?!<v>[^<])'
)
# A duration of over a day that is formatted as a time arrives as a date just after the epoch.
_EPOCH_1904, _LONGEST_DURATION = dt.datetime(1904, 1, 1), dt.timedelta(days=1000)


def from_workbook(data: bytes, archive: zipfile.ZipFile | None = None) -> list[Sheet]:
    """Return the sheets of cells. `archive` is the same data, if the workbook is a zip archive."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        raise InputError(
            f"the file is protected, damaged, or an Office file other than a workbook: {_REMEDY}"
        ) from None

    def rows(name: str) -> Iterator[Row]:
        try:
            page = book.get_sheet_by_name(name, load_merged_cells=False)
        except CalamineError:
            raise InputError(f"sheet {name!r} is damaged: {_REMEDY}") from None
        margin = [""] * page.start[1] if page.start else []
        for number, cells in enumerate(page.iter_rows() if page.start else (), 1):
            yield number, [*margin, *map(_text, cells)]

    return [
        Sheet(
            rows(metadata.name),
            name=metadata.name,
            unsaved=_formulas_without_values(archive, number) if archive else {},
            hidden=metadata.visible != SheetVisibleEnum.Visible,
        )
        for number, metadata in enumerate(book.sheets_metadata, 1)
        if metadata.typ == SheetTypeEnum.WorkSheet
    ]


def _text(cell: Any) -> str:
    if isinstance(cell, dt.datetime) and _EPOCH_1904 < cell < _EPOCH_1904 + _LONGEST_DURATION:
        return as_text(cell - _EPOCH_1904)
    return as_text(cell)


def _formulas_without_values(archive: zipfile.ZipFile, number: int) -> dict[int, str]:
    """Find, by column, a formula that a program wrote and that no spreadsheet has evaluated.

    The library returns such a cell as blank, which would pass for an outage that is still open.
    """
    member, found = f"xl/worksheets/sheet{number}.xml", dict[int, str]()
    xml = archive.read(member) if member in archive.namelist() else b""
    for letters, row in _FORMULA_WITHOUT_VALUE.findall(xml) if b"<f" in xml else ():
        column = sum(26**place * (letter - 64) for place, letter in enumerate(letters[::-1])) - 1
        found.setdefault(column, (letters + row).decode())
    return found
