"""Excel workbooks, new and old."""

import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from mrpopt.errors import InputError
from mrpopt.tables.sheet import Row, Sheet, as_text

_REMEDY = "save it again as .xlsx or as CSV"
_LONGEST_SPAN = dt.datetime(1906, 9, 27)  # 1,000 days
_STRICT, _USUAL = b"purl.oclc.org/ooxml/", b"schemas.openxmlformats.org/"
_NO_VALUE = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f [^>]*/>)\s*(?!\s|<(\w+:)?v>[^<])")


def may_lack_values(archive: zipfile.ZipFile) -> bool:
    """Whether a formula may have no value, as when a program wrote it and Excel never saw it."""
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    return any(b"f>" in xml and _NO_VALUE.search(xml) for xml in map(archive.read, sheets))


def as_transitional(archive: zipfile.ZipFile) -> bytes | None:
    """A Strict Open XML workbook under the usual namespaces, which are all that openpyxl knows."""
    if "_rels/.rels" not in archive.namelist() or _STRICT not in archive.read("_rels/.rels"):
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in archive.namelist():
            part = archive.read(name)
            for area in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                part = part.replace(b"%s%s/" % (_STRICT, area), b"%s%s/2006/" % (_USUAL, area))
            written.writestr(name, part)
    return copy.getvalue()


def from_xlsx(data: bytes, check_formulas: bool) -> list[Sheet]:
    found = []
    formulas = _load(data, values=False) if check_formulas else None
    book = _load(data, values=True)
    for page in book.worksheets:
        unsaved: dict[int, str] = {}
        if formulas:
            rows = _checked(_cells(page, False), _cells(formulas[page.title], False), unsaved)
        else:
            rows = _cells(page, True)
        texts = ([_text(cell, book.epoch) for cell in row] for row in rows)
        hidden = page.sheet_state != "visible"
        found.append(Sheet(enumerate(texts, 1), name=page.title, unsaved=unsaved, hidden=hidden))
    return found


def _text(cell: Any, epoch: dt.datetime) -> str:
    """A duration of over a day that is shown as a time comes as a date just after the epoch."""
    if isinstance(cell, dt.datetime) and epoch.year == 1904 and epoch < cell < _LONGEST_SPAN:
        return as_text(cell - epoch)
    return as_text(cell)


def _load(data: bytes, values: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    except Exception:  # a damaged workbook can fail anywhere in the library
        raise InputError(f"the file is not a readable Excel workbook: {_REMEDY}") from None


def _cells(page: Any, values_only: bool) -> Iterator[Sequence[Any]]:
    page.reset_dimensions()  # exporters often record a wrong size
    rows = page.iter_rows(values_only=values_only)
    try:
        while True:
            with warnings.catch_warnings(action="ignore"):
                chunk = list(itertools.islice(rows, 1000))
            if not chunk:
                return
            yield from chunk
    except Exception:
        raise InputError(f"sheet {page.title!r} is damaged: {_REMEDY}") from None


def _checked(
    values: Iterator[Sequence[Any]], formulas: Iterator[Sequence[Any]], unsaved: dict[int, str]
) -> Iterator[Sequence[Any]]:
    """The values, noting formulas that have none. One that gave empty text has the type "str"."""
    for row, written in zip(values, formulas, strict=True):
        for at, (cell, source) in enumerate(zip(row, written, strict=True)):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                unsaved.setdefault(at, source.coordinate)
        yield [cell.value for cell in row]


def from_xls(data: bytes) -> list[Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    except Exception:
        raise InputError(
            f"the file is protected, damaged, or an Office file other than a workbook: {_REMEDY}"
        ) from None

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2.9e6:
            if cell.value < 1000:  # a time of day or a duration, not a date
                return as_text(dt.timedelta(seconds=round(cell.value * 86400)))
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return "#ERROR" if cell.ctype == xlrd.XL_CELL_ERROR else as_text(cell.value)

    def rows(page: Any) -> Iterator[Row]:
        return enumerate(([text(cell) for cell in row] for row in page.get_rows()), 1)

    return [
        Sheet(rows(page), name=page.name, hidden=bool(page.visibility)) for page in book.sheets()
    ]
