"""Compilation with Numba, cached wherever a cache can be written.

Work that is smaller than its compilation is done by Python itself, from the very same source.
"""

import functools
import gc
import math
import pickle
import threading
import time
import types
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps
from numba.extending import is_jitted, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_jit = functools.partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
_PLAIN: set[Callable[..., Any]] = set()
_PLAIN_SCOPES: dict[str, dict[str, Any]] = {}  # by module, its names with no kernel compiled
_ANY_ORDER = {"reassoc", "contract"}
_MOST_STEPS = 500_000  # that each layer takes uncompiled: levels of the recursion, about 2 s in all
# Compiled code gives infinity or NaN where Python's own functions raise.
_MATH = types.SimpleNamespace(**vars(math) | {"exp": np.exp, "log": np.log, "sqrt": np.sqrt})


class _Process:
    """What this process has spent on compiling, and on doing without.

    Attributes:
        most_steps, steps: those that a layer may take uncompiled, and those that each has taken.
        seconds: the time that compiling, and loading compiled code, have taken.
        compiling: how many functions are being compiled now, one within another.
    """

    most_steps, steps = _MOST_STEPS, Counter[str]()
    seconds, compiling = 0.0, 0
    lock = threading.RLock()


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _Process.compiling += 1

    def on_end(self, _: object) -> None:
        _Process.compiling -= 1


event.register("numba:compile", _Listener())


def is_compiling() -> bool:
    return _Process.compiling > 0


def clock() -> float:
    """A clock for searches, which stands still while kernels are compiled or loaded."""
    return time.perf_counter() - _Process.seconds


def always_compile() -> None:
    """From now on, as befits work that is timed or that is known to be large."""
    _Process.most_steps = 0


class _WithChecksum(CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would load without complaint, and then crash or give wrong numbers."""

    def reduce(self, kernel: Any) -> tuple[int, bytes]:
        stored = dumps(super().reduce(kernel))
        return zlib.crc32(stored), stored

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, stored = payload
        if zlib.crc32(stored) != checksum:
            return None
        return super().rebuild(target_context, pickle.loads(stored))


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache whose damaged or unwritable files cost a compilation, and nothing more."""

    _impl_class = _WithChecksum

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            kernel = super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that compile for different types at once can choose the same file.
        return kernel if kernel and kernel.signature.args == sig else None

    def is_empty(self) -> bool:
        try:
            return not self._cache_file._load_index()  # noqa: SLF001
        except Exception:
            return True

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: F, steps: Callable[..., float] | None = None, **options: Any) -> F:
    """Compile a kernel that Python calls. It runs without the interpreter lock.

    Called from Python, it must not return a named tuple: Ctrl-C would then crash the interpreter.
    """
    _stamp(function)
    kernel = _once_for_each_type(_jit(**options)(function))
    with suppress(RuntimeError, OSError):  # no folder for a cache is writable
        # Numba has no public way to choose a kernel's cache.
        kernel._cache = _ForgivingCache(function)  # noqa: SLF001
    compile_for = kernel._compile_for_args  # noqa: SLF001
    layer = function.__module__.rpartition(".")[0]

    def first_call(*arguments: Any) -> Any:
        """Numba calls this for arguments that it has no code for, and then calls what it gives."""
        is_cached = isinstance(kernel._cache, _ForgivingCache) and not kernel._cache.is_empty()  # noqa: SLF001
        if steps and not is_cached:
            _Process.steps[layer] += math.ceil(steps(*arguments))
            if _Process.steps[layer] < _Process.most_steps:
                return functools.partial(_uncompiled, kernel)
        with _compilation():
            return compile_for(*arguments)

    kernel._compile_for_args = first_call  # noqa: SLF001
    return cast(F, kernel)


def compiled_if_large(steps: Callable[..., float]) -> Callable[[F], F]:
    """`compiled`, for a kernel that may be run twice. `steps` gives the size of one call."""
    return functools.partial(compiled, steps=steps)


@contextmanager
def _compilation() -> Iterator[None]:
    """Numba makes many objects that live on, which the garbage collector would go over in vain."""
    with _Process.lock:
        began, collecting = time.perf_counter(), gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            _Process.seconds += time.perf_counter() - began
            if collecting:
                gc.enable()


def _uncompiled(kernel: Any, *arguments: Any) -> Any:
    try:
        with _Process.lock:  # so that no thread sees a scope half made
            plain = _in_python(kernel.py_func)
        with np.errstate(all="ignore"):
            return _as_returned(plain(*arguments))
    except ArithmeticError:  # which compiled code does not raise
        always_compile()
        return kernel(*arguments)


def _in_python(function: Any) -> Callable[..., Any]:
    """The function, with each kernel that it calls uncompiled too."""
    if (scope := _PLAIN_SCOPES.get(function.__module__)) is None:
        scope = _PLAIN_SCOPES[function.__module__] = function.__globals__ | {"math": _MATH}
        scope |= {name: _in_python(x.py_func) for name, x in scope.items() if is_jitted(x)}
    return types.FunctionType(function.__code__, scope, argdefs=function.__defaults__)


def _as_returned(value: Any) -> Any:
    """Compiled code returns Python's own numbers."""
    if isinstance(value, tuple):
        return tuple(map(_as_returned, value))
    number = complex if isinstance(value, complex) else float
    return number(value) if isinstance(value, int | np.generic) else value


def reordering(function: F) -> F:
    """Compile a kernel that may add its terms in any order, which is safe if all are positive."""
    return compiled(function, fastmath=_ANY_ORDER)


def subroutine(function: F, **options: Any) -> F:
    """Compile a function that only kernels may call. That spares it a wrapper for Python."""
    _stamp(function)
    return cast(F, _once_for_each_type(_jit(no_cpython_wrapper=True, **options)(function)))


def reordering_subroutine(function: F) -> F:
    return subroutine(function, fastmath=_ANY_ORDER)


def helper(function: F) -> F:
    """A subroutine that becomes a part of each kernel that calls it."""
    return subroutine(function, forceinline=True)


def lean_helper(function: F) -> F:
    """A helper that allocates no array, and so need count no references to its arguments."""
    return subroutine(function, forceinline=True, _nrt=False)


def also_compiled(*functions: Callable[..., Any]) -> None:
    """Let kernels call these plain functions, which stay as they are for Python."""
    for function in functions:
        register_jitable(forceinline=True, error_model="numpy")(function)
        _PLAIN.add(function)


def _once_for_each_type(kernel: Any) -> Any:
    """Numba would compile it again for each constant that a caller passes."""
    template = kernel.get_call_template
    kernel.get_call_template = lambda args, kws: template(
        tuple(map(numba.types.unliteral, args)), kws
    )
    return kernel


def _stamp(function: Any) -> None:
    """Name a function after its source and that of all it can call.

    Numba's cache goes by that name, and by itself notices changes to the kernel's own file only.
    """
    visible = list(function.__globals__.values())
    callees = [f.py_func.__qualname__ for f in visible if is_jitted(f)]
    sources = [function, *(f for f in visible if any(f is plain for plain in _PLAIN))]
    stamp = f"{[_checksum(f.__code__.co_filename) for f in sources]} {callees}"
    function.__qualname__ += f"_{zlib.crc32(stamp.encode()):08x}"


@functools.cache
def _checksum(filename: str) -> int:
    return zlib.crc32(Path(filename).read_bytes())
