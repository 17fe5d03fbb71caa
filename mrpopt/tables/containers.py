"""Open the sheets in a file. Its content, and not its name, determines its format."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from mrpopt._checks import context
from mrpopt._files import Upload, decode, read_bytes
from mrpopt.errors import InputError
from mrpopt.tables import delimited, frames, json_records, workbooks
from mrpopt.tables.sheet import MAX_MEGABYTES, Sheet, too_large_unpacked

_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh\d(1AY|\x17rE)": bz2,
    rb"\xfd7zXZ": lzma,
}
_UNSUPPORTED = {
    rb"%PDF": "a PDF document",
    rb"SQLite format": "an SQLite database",
    rb"....Standard (Jet|ACE) DB": "an Access database",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\{\\rtf": "an RTF document",
    # Feather, Avro, ORC, HDF5, pickle, NumPy, SPSS, Stata, R and LZ4
    rb"ARROW1|FEA1|Obj\x01|ORC[\x00-\x1f]|\x89HDF|\x80[\x02-\x05]|\x93NUMPY|\$FL[23]|<stata_dta>"
    rb"|RD[XA][23]\n|X\n\0\0\0|\x04\x22\x4d\x18": "in another program's binary format",
}
_UNSUPPORTED_ZIPPED = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers document",
}
_UNSUPPORTED_TEXT = {
    r"(<\?xml[^>]*>\s*)?<(!doctype html|html|table|meta|head|body)|mime-version:": "an HTML page",
    r"<(\?xml|[\w:]+( [^<>]*)?>\s*<)": "an XML document",
    r"(---\s+)?(\w+:\s+)?- \w+: .*\n +\w+: ": "a YAML document",
}
_JSON = re.compile(r'((?:(?://|```).*\n){0,9})\s*(\[\s*[\[{\]]|\{\s*["}])')  # after any comments
_IGNORED_SUFFIXES = (".pdf", ".png", ".jpg", ".jpeg", ".gif", ".doc", ".docx", ".md", ".ini")
_MAX_DEPTH = 3  # archives within archives
_MAX_MEMBERS = 1000


def open_sheets(log: Any, encoding: str | None = None) -> list[Sheet]:
    """Return the sheets of a path, an `Upload` or a DataFrame."""
    if hasattr(log, "itertuples"):
        return [frames.from_frame(log)]
    data = log.data if isinstance(log, Upload) else read_bytes(log, MAX_MEGABYTES)
    sheets = _Unpacker(encoding).sheets(data)
    for sheet in sheets:
        delimited.split_lone_cells(sheet)
    return sheets


class _Unpacker:
    """Opens one file, and limits the total size of the data unpacked from it."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self._bytes_left = MAX_MEGABYTES * 10**6

    def sheets(self, data: bytes, depth: int = 0) -> list[Sheet]:
        if depth > _MAX_DEPTH:
            raise InputError("the file has too many levels of compression: unpack it")
        for signature, codec in _COMPRESSED.items():
            if re.match(signature, data):
                with _unpacking(), codec.open(io.BytesIO(data)) as stream:
                    unpacked = self._read(stream)
                return self.sheets(unpacked, depth + 1)
        if data.startswith((b"PK\3\4", b"PK\5\6")):
            return self._zipped(data, depth)
        if data[257:262] == b"ustar":
            with _unpacking(), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
                self._bytes_left += len(data) if depth else 0  # its members are about to be counted
                files = ((x.name, archive.extractfile(x)) for x in archive if x.isfile())
                members = {name: self._read(stream) for name, stream in files if stream}
            return self._members(members, depth)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return workbooks.from_workbook(data)
        if data.startswith(b"PAR1") and b"\0" in data:
            return [frames.from_parquet(data)]
        return _from_text(data, self._encoding)

    def _zipped(self, data: bytes, depth: int) -> list[Sheet]:
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise InputError(
                "the file is not a readable Excel workbook or zip archive: save it again"
            ) from None
        names = archive.namelist()
        for member, kind in _UNSUPPORTED_ZIPPED.items():
            if member in names:
                raise _unsupported(kind)
        # zipfile never unpacks more than the size that a member declares.
        self._check_size(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" in names or "content.xml" in names:
            with _unpacking():
                return workbooks.from_workbook(data, archive)
        with _unpacking():
            members = {name: self._read(archive.open(name)) for name in names}
        return self._members(members, depth)

    def _members(self, members: dict[str, bytes], depth: int) -> list[Sheet]:
        if len(members) > _MAX_MEMBERS:
            raise InputError(f"the archive has over {_MAX_MEMBERS:,} files: combine or remove some")
        found = []
        for name, data in members.items():
            path = PurePosixPath(name)
            hidden = path.name.startswith((".", "~$")) or path.name == "Thumbs.db"
            if data and not hidden and path.suffix.lower() not in _IGNORED_SUFFIXES:
                with context(f"{name[:100]}: "):
                    sheets = self.sheets(data, depth + 1)
                for sheet in sheets:
                    sheet.name = f"{name} {sheet.name}".strip()
                found += sheets
        if not found:
            raise InputError("the archive is empty: give one with a log in it")
        return found

    def _read(self, stream: IO[bytes]) -> bytes:
        unpacked = io.BytesIO()
        while piece := stream.read(1 << 20):
            self._check_size(len(piece))
            self._bytes_left -= unpacked.write(piece)
        return unpacked.getvalue()

    def _check_size(self, size: int) -> None:
        if size > self._bytes_left:
            raise too_large_unpacked(MAX_MEGABYTES)


@contextmanager
def _unpacking() -> Iterator[None]:
    damage = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
    try:
        yield
    except (*damage, RuntimeError):  # a password, or a method that zipfile lacks
        raise InputError(
            "the archive is damaged, truncated or encrypted: unpack it, or download it again"
        ) from None


def _from_text(data: bytes, encoding: str | None) -> list[Sheet]:
    for signature, kind in _UNSUPPORTED.items():
        if re.match(signature, data, re.DOTALL):
            raise _unsupported(kind)
    text = decode(data, encoding).replace("\0", "")  # fixed-width fields are padded with zeros
    if not text or text.isspace():
        raise InputError("the file is empty: give a table, with a header above its rows")
    for opening, kind in _UNSUPPORTED_TEXT.items():
        if re.match(opening, text[:2000].lstrip(), re.IGNORECASE):
            raise _unsupported(kind)
    if above := _JSON.match(text):
        blank_lines = "\n" * above[1].count("\n")
        return json_records.from_json(blank_lines + text[above.end(1) :].rstrip("`\n"))
    return [delimited.from_csv(text)]


def _unsupported(kind: str) -> InputError:
    return InputError(f"the file is {kind}, which is not supported: save it as CSV or .xlsx")
