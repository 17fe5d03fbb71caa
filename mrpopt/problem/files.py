"""Reading and writing model files."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrpopt._checks import check_type, context, invalid, shown
from mrpopt._files import PathLike, decode, read_bytes, write_text
from mrpopt.errors import InputError
from mrpopt.model.fleet import System
from mrpopt.problem.chain_names import HOW, name_of
from mrpopt.problem.document import build
from mrpopt.problem.problem import Problem

MAX_MEGABYTES = 1


def load(path: PathLike, settings: Mapping[str, Any] | None = None) -> Problem:
    """Read a TOML model file.

    `settings` replace values in it, as `--set` does: {"failure_rate": 0.9, "costs.idle": 30}.
    Setting a searched field fixes that field. A model with no name is named after its file.
    """
    with context(f"{path}: "):
        document = _parse(decode(read_bytes(path, MAX_MEGABYTES)))
        return build({"name": Path(path).stem[:200]} | document, settings or {})


def save(problem: Problem, path: PathLike) -> None:
    """Write a model file that `load` reads as the same problem."""
    check_type("problem", problem, Problem)
    if (kind := type(problem.system)) is not System and not name_of(kind):
        raise invalid("model", kind.__qualname__, f"a file names a chain by an entry point: {HOW}")
    write_text(path, to_toml(problem.to_dict()))


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # a no-break space, pasted from a web page
            return _parse(text.replace("\xa0", " "))
        lines = text.split("\n")
        place = re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1 if place else -1].strip()
        remedy = 'write key = value, with a decimal point in numbers and "straight quotes" on text'
        raise InputError(f"{shown(line)} is not valid TOML: {error}; {remedy}") from None
    except (RecursionError, ValueError):
        raise InputError("a value is too long or nested too deeply: shorten it") from None


def to_toml(document: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> str:
    """A model's tables as TOML. `comments` go by key ("costs.idle") or by table ("costs")."""
    import tomlkit

    def item(value: Any, path: str) -> Any:
        made: Any
        if isinstance(value, Mapping):
            inline = path.startswith(("search.", "require."))
            made = tomlkit.inline_table() if inline else tomlkit.table()
            made.update({key: item(x, f"{path}.{key}") for key, x in value.items()})
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            made = tomlkit.aot()
            made.extend(item(table, path) for table in value)
            return made
        elif isinstance(value, list | tuple):
            made = tomlkit.item(list(value)).multiline(True)
        else:
            whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
            made = tomlkit.item(int(value) if whole else value)
        return made.comment(comments[path]) if comments and path in comments else made

    file = tomlkit.document()
    file.update({key: item(value, key) for key, value in document.items() if value != {}})
    return tomlkit.dumps(file)
