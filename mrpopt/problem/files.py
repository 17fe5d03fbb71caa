"""Reading and writing model files."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrpopt._checks import as_written, check_type, context, invalid, quoted
from mrpopt._files import PathLike, decode, read_bytes, write_text
from mrpopt.errors import InputError
from mrpopt.problem.chain_names import HOW_TO_SUPPLY_A_CHAIN, name_of
from mrpopt.problem.objective import HourlyWage, prices
from mrpopt.problem.problem import Problem, build, evaluator_of

MAX_MEGABYTES, MAX_MEGABYTES_WITH_KINDS = 1, 20


def load(path: PathLike, settings: Mapping[str, Any] | None = None) -> Problem:
    """Read a TOML model file, and any table of kinds that it names.

    Args:
        path: the file. A model with no name is named after it.
        settings: values that replace the file's, as `--set` does: {"failure_rate": 0.9,
            "costs.idle": 30, "diesel.standbys": 12}. Setting a searched field fixes that field.

    Returns:
        The `Problem`.

    Raises:
        InputError: if the file cannot be read, or a key or a value is wrong.

    Example:
        >>> load("models/wu-ke.toml", {"machines": 20}).system.machines
        20
    """
    with context(f"{path}: "):
        document, settings = parse(read_bytes(path, MAX_MEGABYTES_WITH_KINDS)), dict(settings or {})
        table = settings.pop("kinds", document.get("kinds"))
        notes: list[str] = []
        if isinstance(table, str):
            from mrpopt.problem.kinds_table import read_kinds  # This is slow to import.

            with context(f"kinds = {quoted(table)}: "):
                table = read_kinds(Path(path).parent / table, notes)
        kinds = {} if table is None else {"kinds": table}
        return build({"name": Path(path).stem[:200]} | document | kinds, settings, notes=notes)


def save(problem: Problem, path: PathLike) -> None:
    """Write a model file that `load` reads as the same problem.

    Args:
        problem: what to write.
        path: the file. An existing file is replaced only after the new one is fully written.

    Raises:
        InputError: if the file cannot be written, or the problem holds Python code.

    Example:
        >>> save(load("models/wu-ke.toml"), "copy.toml")
    """
    check_type("problem", problem, Problem)
    if (chain_class := evaluator_of(problem).model.own_class) and not name_of(chain_class):
        remedy = f"a file names a chain by an entry point: {HOW_TO_SUPPLY_A_CHAIN}"
        raise invalid("model", chain_class.__qualname__, remedy)
    for formula in evaluator_of(problem).formulas.values():
        if callable(formula.stated):
            raise invalid(formula.label, formula.stated, "a file holds no code, so write a text")
    for name in prices(type(problem.costs)).keys() - prices().keys():
        raise invalid("costs", name, "a file has no such price, so state it in a formula")
    write_text(path, to_toml(problem.to_dict()))


def parse(data: bytes) -> dict[str, Any]:
    """Return the tables of a model file."""
    if len(data) > MAX_MEGABYTES * 10**6 and b"[[kinds]]" not in data:
        raise InputError(f"the file is over the limit of {MAX_MEGABYTES} MB: give a smaller one")
    return _parse(decode(data))


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=as_written)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # a no-break space, pasted from a web page
            return _parse(text.replace("\xa0", " "))
        lines = text.split("\n")
        place = re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1 if place else -1].strip()
        remedy = 'write key = value, with a decimal point in numbers and "straight quotes" on text'
        raise InputError(f"{quoted(line)} is not valid TOML: {error}; {remedy}") from None
    except (RecursionError, ValueError):
        raise InputError("a value is too long or nested too deeply: shorten it") from None


def to_toml(document: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> str:
    """Return a model's tables as TOML. `comments` has keys such as "costs.idle" or "costs"."""
    import tomlkit

    def item(value: Any, path: str) -> Any:
        node: Any
        if isinstance(value, Mapping):
            inline = path.startswith(
                ("search.", "require.", "kinds.", "shifts.", "demand.", "log.")
            )
            node = tomlkit.inline_table() if inline else tomlkit.table()
            node.update({key: item(x, f"{path}.{key}") for key, x in value.items()})
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            node = tomlkit.aot()
            node.extend(item(table, path) for table in value)
            return node
        elif isinstance(value, list | tuple):
            node = tomlkit.item(list(value)).multiline(True)
        else:
            value = value.text if isinstance(value, HourlyWage) else value
            whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
            node = tomlkit.item(int(value) if whole else value)
        return node.comment(comments[path]) if comments and path in comments else node

    file = tomlkit.document()
    file.update({key: item(value, key) for key, value in document.items() if value != {}})
    return tomlkit.dumps(file)
