"""Decorators that compile functions with Numba, and a clock that leaves compilation out.

A *kernel* is a compiled function that Python calls, and it is cached on disk. A *subroutine* or a
*helper* is called only by compiled code. A kernel marked `compiled_if_large` runs as ordinary
Python while its work is small, so that a new installation answers without waiting for the compiler.

This module uses only Numba's public interface. See `_numba_internals` for the rest.
"""

import functools
import gc
import math
import threading
import time
import types
import zlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted, register_jitable, typeof_impl

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_DOCUMENTED_OPTIONS = ("nogil", "error_model", "fastmath")
_ANY_ORDER = {"reassoc", "contract"}
_ALSO_COMPILED: set[Callable[..., Any]] = set()

# Compiled code returns infinity or NaN where the `math` module raises, and so does NumPy.
_NUMPY_MATH = types.SimpleNamespace(
    **vars(math) | {name: getattr(np, name) for name in ("exp", "log", "sqrt", "ldexp")}
)
_PYTHON_GLOBALS: dict[str, dict[str, Any]] = {}  # by module name
_PYTHON_GLOBALS_LOCK = threading.Lock()

# A step is about one level of the recursion. Python takes about 2 s for this many.
_max_python_steps = 500_000
_python_steps = Counter[str]()  # by package


def compiled(function: F, **options: Any) -> F:
    """Compile a kernel, which runs without the interpreter lock.

    A kernel must not return a named tuple to Python: Ctrl-C would then crash the interpreter.
    """
    kernel = _njit(function, cache=True, **options)
    # With NUMBA_DISABLE_JIT=1, NumPy would warn of overflows that compiled code ignores.
    return cast(F, kernel if is_jitted(kernel) else np.errstate(all="ignore")(kernel))


def compiled_if_large(steps: Callable[..., float]) -> Callable[[F], F]:
    """Like `compiled`, but small work runs in Python. `steps` estimates the work of one call.

    The kernel must be safe to call twice with the same arguments, and must not return integers.
    """
    return lambda function: cast(Any, _CompiledIfLarge(function, steps))


def reordering(function: F) -> F:
    """Compile a kernel that may add its terms in any order, which is safe if all are positive."""
    return compiled(function, fastmath=_ANY_ORDER)


def subroutine(function: F, **options: Any) -> F:
    """Compile a function that only compiled code may call. It compiles faster than a kernel."""
    return cast(F, _njit(function, no_cpython_wrapper=True, **options))


def reordering_subroutine(function: F) -> F:
    """Compile a subroutine that may add its terms in any order."""
    return subroutine(function, fastmath=_ANY_ORDER)


def helper(function: F) -> F:
    """Compile a subroutine that is inlined into each caller."""
    return subroutine(function, forceinline=True)


def lean_helper(function: F) -> F:
    """Compile a helper that allocates no array, and so needs no reference counting."""
    return subroutine(function, forceinline=True, _nrt=False)


def also_compiled(*functions: Callable[..., Any]) -> None:
    """Let compiled code call these functions. Python still calls them uncompiled."""
    for function in functions:
        register_jitable(forceinline=True, error_model="numpy")(function)
        _ALSO_COMPILED.add(function)


def always_compile() -> None:
    """Compile every kernel, however small its work. Call this before timed or large work."""
    global _max_python_steps
    _max_python_steps = 0


def _njit(function: Any, **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        if "math" in function.__globals__:
            function.__globals__["math"] = _NUMPY_MATH
        return function
    _add_source_checksum(function)
    options = _OPTIONS | options
    with suppress(Exception):  # A new release of Numba can break its private interface in any way.
        from mrpopt._numba_internals import tuned_njit

        return tuned_njit(function, options)
    documented = {name: options[name] for name in _DOCUMENTED_OPTIONS if name in options}
    try:
        return numba.njit(cache=options.get("cache", False), **documented)(function)
    except RuntimeError:  # No cache folder is writable.
        return numba.njit(**documented)(function)


def _add_source_checksum(function: Any) -> None:
    """Append to a function's name a checksum of its source and of all that it can call.

    Numba's cache notices edits to the kernel's own file only, but it names its files after the
    kernel. With the checksum in the name, an edit to a subroutine's file invalidates the cache too.
    """
    visible = list(function.__globals__.values())
    callees = [f.py_func.__qualname__ for f in visible if _is_compiled(f)]
    sources = [function, *(f for f in visible if any(f is other for other in _ALSO_COMPILED))]
    summary = f"{[_file_checksum(f.__code__.co_filename) for f in sources]} {callees}"
    function.__qualname__ += f"_{zlib.crc32(summary.encode()):08x}"


@functools.cache
def _file_checksum(filename: str) -> int:
    return zlib.crc32(Path(filename).read_bytes())


def _is_compiled(value: object) -> bool:
    return is_jitted(value) or isinstance(value, _CompiledIfLarge)


class _CompiledIfLarge:
    """A kernel that runs in Python until it is cached, or until its package has done much work."""

    def __init__(self, function: Any, steps: Callable[..., float]) -> None:
        self.py_func, self.kernel = function, compiled(function)
        self._steps = steps
        self._package = function.__module__.rpartition(".")[0]

    def __call__(self, *arguments: Any) -> Any:
        if _python_steps[self._package] < _max_python_steps and not self._is_cached:
            _python_steps[self._package] += math.ceil(self._steps(*arguments))
            if _python_steps[self._package] < _max_python_steps:
                # Python raises on a division by zero, where compiled code returns infinity.
                with suppress(ArithmeticError), np.errstate(all="ignore"):
                    return _as_floats(self._in_python(*arguments))
                always_compile()
        return self.kernel(*arguments)

    @functools.cached_property
    def _is_cached(self) -> bool:
        folder = is_jitted(self.kernel) and self.kernel.stats.cache_path
        return bool(folder) and any(Path(folder).glob(f"*.{self.py_func.__qualname__}-*"))

    @functools.cached_property
    def _in_python(self) -> Callable[..., Any]:
        with _PYTHON_GLOBALS_LOCK:
            return _uncompiled(self.py_func)


@typeof_impl.register(_CompiledIfLarge)  # type: ignore[untyped-decorator]
def _type_of_kernel(value: _CompiledIfLarge, _: object) -> Any:
    """Let compiled code call the kernel inside the wrapper."""
    return numba.typeof(value.kernel)


def _uncompiled(function: Any) -> Callable[..., Any]:
    """Return a copy of a function that calls the Python source of every compiled function."""
    if (names := _PYTHON_GLOBALS.get(function.__module__)) is None:
        names = _PYTHON_GLOBALS[function.__module__] = function.__globals__ | {"math": _NUMPY_MATH}
        names |= {name: _uncompiled(x.py_func) for name, x in names.items() if _is_compiled(x)}
    return types.FunctionType(function.__code__, names, argdefs=function.__defaults__)


def _as_floats(value: Any) -> Any:
    """Convert the numbers in a result to `float` or `complex`, as compiled code returns them."""
    if isinstance(value, tuple):
        return tuple(map(_as_floats, value))
    number = complex if isinstance(value, complex) else float
    return number(value) if isinstance(value, int | np.generic) else value


class _CompilerTime(threading.local, event.Listener):  # type: ignore[misc]
    """The time that this thread has spent compiling, loading cached code, or waiting to do so.

    Garbage collection is disabled meanwhile, because Numba allocates many long-lived objects.
    """

    seconds, depth = 0.0, 0

    def on_start(self, _: object) -> None:
        self.depth += 1
        if self.depth == 1:
            self._started, self._was_collecting = time.perf_counter(), gc.isenabled()
            gc.disable()

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self._started
            if self._was_collecting:
                gc.enable()


class _Compilations(event.Listener):  # type: ignore[misc]
    """Counts the functions that are being compiled now, in any thread."""

    count = 0

    def on_start(self, _: object) -> None:
        self.count += 1

    def on_end(self, _: object) -> None:
        self.count -= 1


_compiler_time, _compilations = _CompilerTime(), _Compilations()
event.register("numba:compiler_lock", _compiler_time)
event.register("numba:compile", _compilations)


def is_compiling() -> bool:
    """Return whether any thread is compiling, so that a progress message can say so."""
    return _compilations.count > 0


def clock() -> float:
    """Return the time in seconds, on a clock that stops while this thread compiles or loads code.

    Only readings from the same thread can be compared.
    """
    return time.perf_counter() - _compiler_time.seconds
