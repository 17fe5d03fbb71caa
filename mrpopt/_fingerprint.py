"""A digest of users' own code and objects, by which a stored study notices that they changed.

It covers the compiled code of a class, the functions and constants that this code names, and so on
through the user's modules. Comments, line numbers and installed libraries are left out. So is what
the code itself writes to, such as a cache or a counter, which differs from one moment to the next.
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

from mrpopt._passwords import hidden

_WRITING_METHODS = {"append", "add", "extend", "insert", "update", "setdefault", "pop", "clear"}
_BOOKKEEPING = {"_abc_impl", "_rules", "_is_protocol"}
_OWN_DUNDERS = {"__init__", "__post_init__", "__call__", "__getitem__", "__iter__", "__lt__"}


def fingerprint(thing: object) -> str:
    """Sixteen hexadecimal digits, the same in every process of one version of Python."""
    kind = thing if isinstance(thing, type) else type(thing)
    package = kind.__module__.partition(".")[0]
    survey = _Reader(package, frozenset())
    survey.text(thing)
    return digest(_Reader(package, frozenset(survey.written)).text(thing))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


class _Reader:
    """Spells out an object. `package` is the user's own, even if it is installed."""

    def __init__(self, package: str, left_out: frozenset[str]) -> None:
        self.written: set[str] = set()
        self._package, self._left_out = package, left_out
        self._open: list[int] = []
        self._texts: dict[int, tuple[object, str]] = {}  # with the object, so that its id is kept

    def text(self, thing: Any) -> str:
        if isinstance(thing, str):
            return repr(hidden(str(thing)))
        if thing is None or isinstance(
            thing, numbers.Number | bytes | range | slice | PurePath | enum.Enum
        ):
            return repr(thing)
        if id(thing) in self._open:
            return "..."
        if id(thing) not in self._texts:
            self._open.append(id(thing))
            self._texts[id(thing)] = thing, digest(" ".join(self._parts(thing)))
            self._open.pop()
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
        elif self._is_own(kind.__module__):
            yield from self._named(getattr(thing, "__dict__", {}))
        elif callable(thing) or isinstance(thing, classmethod):  # decorated, or compiled
            yield self.text(getattr(thing, "__wrapped__", getattr(thing, "__name__", None)))

    def _class(self, kind: type) -> Iterator[str]:
        yield kind.__name__
        for base in kind.__mro__:
            if self._is_own(base.__module__):
                members = vars(base).items()
                yield from self._named({k: x for k, x in members if _is_written_by_user(k, x)})

    def _function(self, function: FunctionType) -> Iterator[str]:
        if not self._is_own(function.__globals__.get("__name__", "")):
            yield function.__qualname__
            yield self.text(getattr(function, "__wrapped__", None))
            return
        code = function.__code__
        if function.__doc__ and code.co_consts[0] == function.__doc__:
            code = code.replace(co_consts=(None, *code.co_consts[1:]))
        yield self.text((code, function.__defaults__, function.__kwdefaults__))
        steps = [step for part in _nested(code) for step in dis.get_instructions(part)]
        self.written.update(name for part in _nested(code) for name in _written(part))

        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet given a value
                used[name] = cell.cell_contents
        yield from self._named(used)

        mentioned = {name for part in _nested(code) for name in part.co_names}
        modules = [x for _, x in sorted(used.items()) if isinstance(x, ModuleType)]
        for module in modules:  # which grows by the modules within them
            if self._is_own(module.__name__):
                members = {k: x for k, x in sorted(vars(module).items()) if k in mentioned}
                yield from self._named(members)
                modules += [
                    x for x in members.values() if isinstance(x, ModuleType) and x not in modules
                ]
        for step in steps:
            if step.opname == "IMPORT_NAME":
                yield self._source(step.argval)

    def _named(self, values: Mapping[str, Any]) -> Iterator[str]:
        for name, value in sorted(values.items()):
            if name not in self._left_out or callable(value):
                yield f"{name}={self.text(value)}"

    def _source(self, module: str) -> str:
        """A module of the user's that is imported within a function, and may not be loaded yet."""
        with suppress(ImportError, ValueError, OSError):
            top = importlib.util.find_spec(module.partition(".")[0])
            if top and self._is_own(top.name, top.origin):
                found = importlib.util.find_spec(module)
                return Path(found.origin).read_bytes().hex() if found and found.origin else ""
        return ""

    def _is_own(self, module: str, file: str | None = None) -> bool:
        package = module.partition(".")[0]
        file = file or getattr(sys.modules.get(module), "__file__", None)
        if package == "mrpopt":
            return False
        if package in (self._package, "__main__") and package != "builtins":
            return True
        return not file.startswith(_libraries()) if file else package not in sys.stdlib_module_names


@functools.cache
def _libraries() -> tuple[str, ...]:
    return (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def _is_written_by_user(name: str, member: object) -> bool:
    """Whether a member of a class is more than what Python and `dataclass` put there."""
    if name.startswith("__"):
        code = getattr(member, "__code__", None)
        return name in _OWN_DUNDERS and code is not None and code.co_filename != "<string>"
    return name not in _BOOKKEEPING


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _written(code: CodeType) -> Iterator[str]:
    """The names that code changes: by `name = ...`, `name[key] = ...` or `name.append(...)`."""

    def start(step: dis.Instruction) -> object:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    steps = list(dis.get_instructions(code))
    items_set = {start(step) for step in steps if step.opname == "STORE_SUBSCR"}
    for step, following in itertools.pairwise(steps):
        if step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"):
            if step.argval not in code.co_cellvars and not code.co_name.endswith("init__"):
                yield step.argval
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR"):
            called = following.argval if following.opname in ("LOAD_METHOD", "LOAD_ATTR") else None
            if called in _WRITING_METHODS or start(step) in items_set:
                yield step.argval
