"""JSON, Parquet and DataFrames, which name their own columns."""

import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mrpopt.errors import InputError, UnsupportedError
from mrpopt.logs.reading.files.sheet import MAX_MEGABYTES, Sheet, as_text, check_columns, check_rows
from mrpopt.logs.reading.vocabulary import folded

_BATCH = 10_000  # rows


def from_frame(frame: Any) -> Sheet:
    check_rows(len(frame))
    dated_index = frame.index.dtype.kind == "M"
    if dated_index or any(name and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def rows() -> Iterator[Sequence[str]]:
        for first in range(0, len(frame), _BATCH):
            batch = frame.iloc[first : first + _BATCH]
            yield from zip(*(_texts(column) for _, column in batch.items()), strict=True)

    return Sheet(enumerate(rows(), 1), list(map(str, frame.columns)))


def _texts(column: Any) -> list[str]:
    cells = column.astype(str) if column.dtype.kind == "M" else column.astype(object)
    known = column.notna().tolist()
    return [as_text(x) if there else "" for x, there in zip(cells.tolist(), known, strict=True)]


def from_parquet(data: bytes) -> Sheet:
    try:
        import pyarrow.parquet
    except ImportError:
        remedy = 'run `pip install pyarrow` (the "parquet" extra), or save the log as CSV'
        raise UnsupportedError(f"reading Parquet needs pyarrow: {remedy}") from None

    damaged = InputError("the Parquet file is damaged or cut short: get it again")
    too_large = InputError(
        f"the file unpacks to over the limit of {MAX_MEGABYTES} MB: give a smaller one"
    )
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError):
        raise damaged from None
    about, limit = file.metadata, MAX_MEGABYTES * 10**6
    check_rows(about.num_rows)
    if sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)) > limit:
        raise too_large

    def rows() -> Iterator[Sequence[str]]:
        size = 0
        try:
            # The batches are small, as repeated values take no room until they are unpacked.
            for batch in file.iter_batches(1000):
                if (size := size + batch.nbytes) > limit:
                    raise too_large
                columns = (_texts(column.to_pandas()) for column in batch.columns)
                yield from zip(*columns, strict=True)
        except (pyarrow.ArrowException, OSError):
            raise damaged from None

    return Sheet(enumerate(rows(), 1), list(file.schema_arrow.names))


def from_json(text: str) -> Sheet:
    """Records, bare, inside an object or one to a line; or any of the forms that pandas writes."""
    try:
        content = _unwrapped(_parsed(text))
        check_rows(len(content))
        if content and all(isinstance(row, list) for row in content):
            return Sheet(enumerate(([as_text(cell) for cell in row] for row in content), 1))
        if content and not any(isinstance(record, dict) and record for record in content):
            raise InputError("the JSON holds no records: give a list of objects, one for each row")
        records = [_flat(record) for record in content]
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}): mend it") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("a JSON value is too long or nested too deeply: shorten it") from None
    # Keys that differ only in case or spacing are one column.
    keys = {key: folded(key) for key in dict.fromkeys(itertools.chain.from_iterable(records))}
    header = {name: key for key, name in reversed(keys.items())}
    check_columns(len(header))
    names = list(dict.fromkeys(keys.values()))
    rows = ({keys[key]: value for key, value in record.items()} for record in records)
    cells = ([as_text(row.get(name)) for name in names] for row in rows)
    return Sheet(enumerate(cells, 1), [header[name] for name in names])


def _parsed(text: str) -> Any:
    """One value, or a list of the objects that follow one another."""
    text = text.rstrip()
    first, end = json.JSONDecoder().raw_decode(text, len(text) - len(text.lstrip()))
    if end == len(text):
        return first
    return json.loads("[" + re.sub(r"(?<=[}\]])\s*\n\s*(?=[{\[])", ",\n", text) + "]")


def _unwrapped(content: Any) -> list[Any]:
    """The list of rows in a JSON value."""
    if isinstance(content, list):
        return content
    values = list(content.values())
    names, rows = content.get("columns"), content.get("data", content.get("rows"))
    if _is_list_of(names, str) and _is_list_of(rows, list):
        return [dict(zip(names, row, strict=False)) for row in rows]
    if lists := {key: x for key, x in content.items() if _is_list_of(x, dict)}:
        alike = len({frozenset(x[0]) for x in lists.values()}) == 1
        if alike and len(lists) > 1:  # a list for each unit, or for each year
            return [{"key": key} | record for key, x in lists.items() for record in x]
        return list(max(lists.values(), key=len))
    if _is_list_of(values, list):
        return [dict(zip(content, row, strict=True)) for row in itertools.zip_longest(*values)]
    if _is_list_of(values, dict) and len(values) > 1:
        return _from_nested(content)
    inner = [_unwrapped(x) for x in values if isinstance(x, dict)]
    return max([[content], *inner], key=len)


def _from_nested(content: dict[str, dict[str, Any]]) -> list[Any]:
    """An object of objects: by column and then by row, or the other way about."""
    inner = list(dict.fromkeys(itertools.chain.from_iterable(content.values())))
    if _numbered(inner) > _numbered(content):
        return [{name: column.get(key) for name, column in content.items()} for key in inner]
    return list(content.values())


def _numbered(keys: Iterable[str]) -> float:
    """The share of keys with a digit, as the labels of rows have."""
    found = [bool(re.search(r"\d", key)) for key in keys]
    return sum(found) / max(len(found), 1)


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, kind) for x in value)


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items() if isinstance(record, Mapping) else ():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat
