"""A hash of a user's own code and objects, which tells a stored study that they have changed.

The hash covers the bytecode of a class and, recursively, the functions and constants that it uses
from the user's modules. It ignores comments, line numbers and installed libraries. It also ignores
variables that the code writes to, such as a cache or a counter, because they change as it runs.

Fingerprints are part of the stored formats. Any change to their values makes stored studies repeat
their runs, and makes stored Optuna studies of a chain unusable. A hash of the source text would
miss edits in a notebook, and a hash of a pickle would differ between processes.
"""

import dataclasses
import dis
import enum
import functools
import hashlib
import importlib.util
import io
import itertools
import numbers
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mrpopt._passwords import mask_passwords

_WRITING_METHODS = {"append", "add", "extend", "insert", "update", "setdefault", "pop", "clear"}
_GENERATED_MEMBERS = {"_abc_impl", "_field_types", "_is_protocol"}
_HASHED_DUNDERS = {"__init__", "__post_init__", "__call__", "__getitem__", "__iter__", "__lt__"}


def fingerprint(thing: object) -> str:
    """Return 16 hexadecimal digits, which are the same in every process of one Python version."""
    kind = thing if isinstance(thing, type) else type(thing)
    package = kind.__module__.partition(".")[0]
    # The first pass finds the variables that the code writes to, and the second ignores them.
    first_pass = _Serialiser(package, frozenset())
    first_pass.text(thing)
    return digest(_Serialiser(package, frozenset(first_pass.written)).text(thing))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


class _Serialiser:
    """Turns an object into text that can be hashed.

    Args:
        package: a package to treat as the user's own, even if it is installed.
        ignored: the names of variables whose values are ignored.
    """

    def __init__(self, package: str, ignored: frozenset[str]) -> None:
        self.written: set[str] = set()
        self._package, self._ignored = package, ignored
        self._enclosing: list[int] = []  # the ids of the enclosing objects, to detect cycles
        # Each object is kept beside its text, so that Python cannot reuse its id.
        self._texts: dict[int, tuple[object, str]] = {}

    def text(self, thing: Any) -> str:
        if isinstance(thing, str):
            return repr(mask_passwords(str(thing)))
        if thing is None or isinstance(
            thing, numbers.Number | bytes | range | slice | PurePath | enum.Enum
        ):
            return repr(thing)
        if id(thing) in self._enclosing:
            return "..."
        if id(thing) not in self._texts:
            self._enclosing.append(id(thing))
            self._texts[id(thing)] = thing, digest(" ".join(self._parts(thing)))
            self._enclosing.pop()
        return self._texts[id(thing)][1]

    def _parts(self, thing: Any) -> Iterator[str]:
        if isinstance(thing, type):
            yield from self._class(thing)
        elif isinstance(thing, FunctionType):
            yield from self._function(thing)
        elif isinstance(thing, CodeType):
            yield thing.co_code.hex()
            yield self.text((thing.co_names, thing.co_consts))
        elif isinstance(thing, ModuleType):
            yield thing.__name__
        elif isinstance(thing, MethodType):
            yield self.text((thing.__func__, thing.__self__))
        elif isinstance(thing, property):
            yield self.text(thing.fget)
        elif isinstance(thing, functools.cached_property):
            yield self.text(thing.func)
        elif isinstance(thing, functools.partial):
            yield self.text((thing.func, thing.args, thing.keywords))
        elif isinstance(thing, list | tuple):
            yield from map(self.text, thing)
        elif isinstance(thing, Set):
            yield from sorted(map(self.text, thing))
        elif isinstance(thing, Mapping):
            yield from map(self.text, thing.items())
        else:
            yield self.text(type(thing))
            yield from self._state(thing)

    def _state(self, thing: Any) -> Iterator[str]:
        kind = type(thing)
        if dataclasses.is_dataclass(kind):
            for field in dataclasses.fields(kind):
                if field.init and (value := getattr(thing, field.name)) is not field.default:
                    yield f"{field.name}={self.text(value)}"
        elif hasattr(kind, "component_objects"):  # a Pyomo model
            thing.pprint(ostream=(listing := io.StringIO()))
            yield listing.getvalue()
        elif hasattr(kind, "__array__"):
            yield repr(np.asarray(thing).tolist())
        elif self._is_users_module(kind.__module__):
            yield from self._variables(getattr(thing, "__dict__", {}))
        elif callable(thing) or isinstance(thing, classmethod):  # a wrapped function
            yield self.text(getattr(thing, "__wrapped__", getattr(thing, "__name__", None)))

    def _class(self, kind: type) -> Iterator[str]:
        yield kind.__name__
        for base in kind.__mro__:
            if self._is_users_module(base.__module__):
                members = vars(base).items()
                yield from self._variables({k: x for k, x in members if _is_written_by_user(k, x)})

    def _function(self, function: FunctionType) -> Iterator[str]:
        if not self._is_users_module(function.__globals__.get("__name__", "")):
            yield function.__qualname__
            yield self.text(getattr(function, "__wrapped__", None))
            return
        code = function.__code__
        if function.__doc__ and code.co_consts[0] == function.__doc__:
            code = code.replace(co_consts=(None, *code.co_consts[1:]))
        yield self.text((code, function.__defaults__, function.__kwdefaults__))
        instructions = [
            instruction
            for part in _code_objects(code)
            for instruction in dis.get_instructions(part)
        ]
        self.written.update(name for part in _code_objects(code) for name in _written_names(part))

        names = {
            instruction.argval
            for instruction in instructions
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        }
        used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                used[name] = cell.cell_contents
        yield from self._variables(used)

        mentioned = {name for part in _code_objects(code) for name in part.co_names}
        modules = [x for _, x in sorted(used.items()) if isinstance(x, ModuleType)]
        for module in modules:  # The loop appends the submodules that it finds.
            if self._is_users_module(module.__name__):
                members = {k: x for k, x in sorted(vars(module).items()) if k in mentioned}
                yield from self._variables(members)
                modules += [
                    x for x in members.values() if isinstance(x, ModuleType) and x not in modules
                ]
        for instruction in instructions:
            if instruction.opname == "IMPORT_NAME":
                yield self._source(instruction.argval)

    def _variables(self, values: Mapping[str, Any]) -> Iterator[str]:
        for name, value in sorted(values.items()):
            if name not in self._ignored or callable(value):
                yield f"{name}={self.text(value)}"

    def _source(self, module: str) -> str:
        """Return the source of a user's module that a function imports. It may not be loaded."""
        with suppress(ImportError, ValueError, OSError):
            top = importlib.util.find_spec(module.partition(".")[0])
            if top and self._is_users_module(top.name, top.origin):
                found = importlib.util.find_spec(module)
                return Path(found.origin).read_bytes().hex() if found and found.origin else ""
        return ""

    def _is_users_module(self, module: str, file: str | None = None) -> bool:
        package = module.partition(".")[0]
        file = file or getattr(sys.modules.get(module), "__file__", None)
        if package == "mrpopt":
            return False
        if package in (self._package, "__main__") and package != "builtins":
            return True
        return (
            not file.startswith(_library_folders())
            if file
            else package not in sys.stdlib_module_names
        )


@functools.cache
def _library_folders() -> tuple[str, ...]:
    return (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def _is_written_by_user(name: str, member: object) -> bool:
    """Return whether the user wrote a class member, as opposed to Python or `dataclass`."""
    if name.startswith("__"):
        code = getattr(member, "__code__", None)
        return name in _HASHED_DUNDERS and code is not None and code.co_filename != "<string>"
    return name not in _GENERATED_MEMBERS


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _written_names(code: CodeType) -> Iterator[str]:
    """Yield the names changed by `name = ...`, `name[key] = ...` or `name.append(...)`."""

    def start(instruction: dis.Instruction) -> object:
        position = instruction.positions
        return position and (position.lineno, position.col_offset)

    instructions = list(dis.get_instructions(code))
    items_set = {
        start(instruction) for instruction in instructions if instruction.opname == "STORE_SUBSCR"
    }
    for instruction, following in itertools.pairwise(instructions):
        if instruction.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"):
            if instruction.argval not in code.co_cellvars and not code.co_name.endswith("init__"):
                yield instruction.argval
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR"):
            called = following.argval if following.opname in ("LOAD_METHOD", "LOAD_ATTR") else None
            if called in _WRITING_METHODS or start(instruction) in items_set:
                yield instruction.argval
