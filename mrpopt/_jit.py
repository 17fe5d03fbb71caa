"""Compilation with Numba, cached wherever a cache can be written."""

import functools
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps
from numba.extending import is_jitted, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_jit = functools.partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
_PLAIN: set[Callable[..., Any]] = set()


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

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: F, **options: Any) -> F:
    """Compile a kernel that Python calls. It runs without the interpreter lock.

    Called from Python, it must not return a named tuple: Ctrl-C would then crash the interpreter.
    """
    _stamp(function)
    kernel = _jit(**options)(function)
    with suppress(RuntimeError, OSError):  # no folder for a cache is writable
        # Numba has no public way to choose a kernel's cache.
        kernel._cache = _ForgivingCache(function)  # noqa: SLF001
    return cast(F, kernel)


def reordering(function: F) -> F:
    """Compile a kernel that may add its terms in any order, which is safe if all are positive."""
    return compiled(function, fastmath={"reassoc", "contract"})


def helper(function: F) -> F:
    """Compile a function that only kernels may call, as a part of each of them."""
    _stamp(function)
    return cast(F, _jit(no_cpython_wrapper=True, forceinline=True)(function))


def subroutine(function: F) -> F:
    """Compile a function that only kernels may call, and that allocates no array.

    It is compiled once however often it is called, and counts no references to its arguments.
    """
    _stamp(function)
    return cast(F, _jit(no_cpython_wrapper=True, _nrt=False)(function))


def also_compiled(*functions: Callable[..., Any]) -> None:
    """Let kernels call these plain functions, which stay as they are for Python."""
    for function in functions:
        register_jitable(forceinline=True, error_model="numpy")(function)
        _PLAIN.add(function)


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
