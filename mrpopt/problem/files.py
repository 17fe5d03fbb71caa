"""Reading and writing model files."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrpopt._checks import check_type, context, shown
from mrpopt._files import PathLike, decode, read_bytes, write_text
from mrpopt.errors import InputError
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
    comments = comments or {}

    def line(text: str, key: str) -> str:
        return f"{text:<34} # {comments[key]}" if key in comments else text

    lines = []
    for name, content in document.items():
        if not isinstance(content, Mapping):
            lines.append(line(f"{name} = {_value(content)}", name))
        elif content:
            lines += ["", line(f"[{name}]", name)]
            lines += [line(f"{key} = {_value(x)}", f"{name}.{key}") for key, x in content.items()]
    return "\n".join(lines) + "\n"


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(value).removesuffix(".0")
