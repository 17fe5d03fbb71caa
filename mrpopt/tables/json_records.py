"""Read the lists of records in a JSON file, at any depth."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mrpopt.errors import InputError
from mrpopt.tables.sheet import Sheet, as_text, check_columns, check_rows
from mrpopt.tables.text.cell_types import DATED, cell_type
from mrpopt.tables.text.vocabulary import folded

_MAX_LISTS = 1000


def from_json(text: str) -> list[Sheet]:
    """Return a sheet for each list of records. JSON Lines and pandas' layouts are accepted."""
    try:
        content = _parse(text)
        lists = list(itertools.islice(_lists(content, ""), _MAX_LISTS + 1)) or [("", [content])]
        if len(lists) > _MAX_LISTS:
            raise InputError(f"the JSON has over {_MAX_LISTS:,} lists: combine them into one")
        return [_sheet(name, rows) for name, rows in lists]
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno} is not valid JSON ({error.msg}): correct it"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("a JSON value is too long or nested too deeply: shorten it") from None


def _parse(text: str) -> Any:
    """Parse one JSON value, or return a list of the values on successive lines."""
    text = text.rstrip()
    first, end = json.JSONDecoder().raw_decode(text, len(text) - len(text.lstrip()))
    if end == len(text):
        return first
    return json.loads("[" + re.sub(r"(?<=[}\]])\s*\n\s*(?=[{\[])", ",\n", text) + "]")


def _lists(content: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield the lists of rows in a JSON value, each with the key that it stands under."""
    if isinstance(content, list):
        if _is_list_of(content, dict):
            content = [row for record in content for row in _nested_rows(record)]
        if not name or _is_list_of(content, dict | list):
            yield name, content
    elif rows := _table(content):
        yield name, rows
    else:
        for key, value in content.items():
            if isinstance(value, dict | list):
                yield from _lists(value, key or "no name")


def _nested_rows(record: dict[str, Any]) -> list[Any]:
    """Return the rows nested in a record, such as a unit's outages, or else the record itself."""
    inner = [key for key, value in record.items() if isinstance(value, list)]
    if not inner:
        return [record]
    if "columns" in record and (rows := _table(record)):
        return rows
    outer = {key: value for key, value in record.items() if key not in inner}
    dated = sum(cell_type(as_text(value)) in DATED for value in _flatten(outer).values())
    if len(inner) > 1 or dated or not all(isinstance(row, dict) for row in record[inner[0]]):
        return [record]
    return [outer | row for each in record[inner[0]] for row in _nested_rows(each)]


def _table(content: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the rows of an object that is a table, or else none."""
    values, names = list(content.values()), content.get("columns")
    rows: Any = next((content[key] for key in ("data", "rows", "values") if key in content), None)
    if isinstance(names, list) and _is_list_of(rows, list):
        header = [as_text(x.get("name") if isinstance(x, dict) else x) for x in names]
        records = [dict(zip(header, row, strict=False)) for row in rows]
        return _with_row_labels(content.get("index"), records)
    if _is_list_of(values, list) and not any(_is_list_of(x, dict | list) for x in values):
        return [dict(zip(content, row, strict=True)) for row in itertools.zip_longest(*values)]
    if not _is_list_of(values, dict) or len(values) < 2:
        return []
    if any(_is_list_of(x, dict | list) for value in values for x in value.values()):
        return []
    # An object of objects is keyed by column and then by row, or the other way round.
    inner = list(dict.fromkeys(itertools.chain.from_iterable(values)))
    if _share_with_digits(inner) > _share_with_digits(content):
        records = [{name: column.get(key) for name, column in content.items()} for key in inner]
        return _with_row_labels(inner, records)
    return _with_row_labels(list(content), values)


def _with_row_labels(labels: Any, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add the labels of the rows as a column, unless they merely count the rows."""
    if not isinstance(labels, list) or all(re.fullmatch(r"\d{1,8}", str(x)) for x in labels):
        return records
    return [{"key": label} | record for label, record in zip(labels, records, strict=False)]


def _share_with_digits(keys: Iterable[str]) -> float:
    """Return the share of keys that contain a digit, as row labels usually do."""
    found = [bool(re.search(r"\d", key)) for key in keys]
    return sum(found) / max(len(found), 1)


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, kind) for x in value)


def _sheet(name: str, content: list[Any]) -> Sheet:
    check_rows(len(content))
    if _is_list_of(content, list):
        return Sheet(enumerate(([as_text(cell) for cell in row] for row in content), 1), name=name)
    if content and not name and not any(isinstance(x, dict) and x for x in content):
        raise InputError("the JSON holds no records: give a list of objects, one for each row")
    records = [_flatten(record) for record in content]
    # Keys that differ only in case or spacing are one column.
    keys = {key: folded(key) for key in dict.fromkeys(itertools.chain.from_iterable(records))}
    header = {column: key for key, column in reversed(keys.items())}
    check_columns(len(header))
    columns = list(dict.fromkeys(keys.values()))
    rows = ({keys[key]: value for key, value in record.items()} for record in records)
    cells = ([as_text(row.get(column)) for column in columns] for row in rows)
    return Sheet(enumerate(cells, 1), [header[column] for column in columns], name)


def _flatten(record: Any, prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items() if isinstance(record, Mapping) else ():
        if isinstance(value, dict):
            flat.update(_flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat
