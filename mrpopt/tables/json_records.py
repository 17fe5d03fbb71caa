"""Read the lists of records in JSON, however they are wrapped."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mrpopt.errors import InputError
from mrpopt.tables.sheet import Sheet, as_text, check_columns, check_rows
from mrpopt.tables.text.cell_types import DATED, cell_type
from mrpopt.tables.text.vocabulary import folded

_MOST_LISTS = 1000


def from_json(text: str) -> list[Sheet]:
    """Return a sheet for each list: bare, in objects, a record to a line, or from pandas."""
    try:
        content = _parsed(text)
        lists = list(itertools.islice(_lists(content, ""), _MOST_LISTS + 1)) or [("", [content])]
        if len(lists) > _MOST_LISTS:
            raise InputError(f"the JSON has over {_MOST_LISTS:,} lists: make them one")
        return [_sheet(name, rows) for name, rows in lists]
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno} is not valid JSON ({error.msg}): correct it"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("a JSON value is too long or nested too deeply: shorten it") from None


def _parsed(text: str) -> Any:
    """Return one value, or a list of the objects that follow one another."""
    text = text.rstrip()
    first, end = json.JSONDecoder().raw_decode(text, len(text) - len(text.lstrip()))
    if end == len(text):
        return first
    return json.loads("[" + re.sub(r"(?<=[}\]])\s*\n\s*(?=[{\[])", ",\n", text) + "]")


def _lists(content: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield the lists of rows in a JSON value, each with the key that it stands under."""
    if isinstance(content, list):
        if _is_list_of(content, dict):
            content = [row for record in content for row in _opened(record)]
        if not name or _is_list_of(content, dict | list):
            yield name, content
    elif rows := _table(content):
        yield name, rows
    else:
        for key, value in content.items():
            if isinstance(value, dict | list):
                yield from _lists(value, key or "no name")


def _opened(record: dict[str, Any]) -> list[Any]:
    """Return the rows in a page of records or in a unit's outages, or else the record."""
    inner = [key for key, value in record.items() if isinstance(value, list)]
    if not inner:
        return [record]
    if "columns" in record and (rows := _table(record)):
        return rows
    outer = {key: value for key, value in record.items() if key not in inner}
    dated = sum(cell_type(as_text(value)) in DATED for value in _flat(outer).values())
    if len(inner) > 1 or dated or not all(isinstance(row, dict) for row in record[inner[0]]):
        return [record]
    return [outer | row for each in record[inner[0]] for row in _opened(each)]


def _table(content: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the rows of an object that is a table, or else none."""
    values, names = list(content.values()), content.get("columns")
    rows: Any = next((content[key] for key in ("data", "rows", "values") if key in content), None)
    if isinstance(names, list) and _is_list_of(rows, list):
        header = [as_text(x.get("name") if isinstance(x, dict) else x) for x in names]
        records = [dict(zip(header, row, strict=False)) for row in rows]
        return _labelled(content.get("index"), records)
    if _is_list_of(values, list) and not any(_is_list_of(x, dict | list) for x in values):
        return [dict(zip(content, row, strict=True)) for row in itertools.zip_longest(*values)]
    if not _is_list_of(values, dict) or len(values) < 2:
        return []
    if any(_is_list_of(x, dict | list) for value in values for x in value.values()):
        return []
    # An object of objects is by column and then by row, or the reverse.
    inner = list(dict.fromkeys(itertools.chain.from_iterable(values)))
    if _numbered(inner) > _numbered(content):
        records = [{name: column.get(key) for name, column in content.items()} for key in inner]
        return _labelled(inner, records)
    return _labelled(list(content), values)


def _labelled(labels: Any, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Add the labels of the rows as a column, unless they merely count the rows."""
    if not isinstance(labels, list) or all(re.fullmatch(r"\d{1,8}", str(x)) for x in labels):
        return records
    return [{"key": label} | record for label, record in zip(labels, records, strict=False)]


def _numbered(keys: Iterable[str]) -> float:
    """Return the share of keys with a digit, as the labels of rows have."""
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
    records = [_flat(record) for record in content]
    # Keys that differ only in case or spacing are one column.
    keys = {key: folded(key) for key in dict.fromkeys(itertools.chain.from_iterable(records))}
    header = {column: key for key, column in reversed(keys.items())}
    check_columns(len(header))
    columns = list(dict.fromkeys(keys.values()))
    rows = ({keys[key]: value for key, value in record.items()} for record in records)
    cells = ([as_text(row.get(column)) for column in columns] for row in rows)
    return Sheet(enumerate(cells, 1), [header[column] for column in columns], name)


def _flat(record: Any, prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items() if isinstance(record, Mapping) else ():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat
