"""Compilation with Numba, cached wherever a cache can be written."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_jit = functools.partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


def compiled(function: F) -> F:
    """Compile a kernel that Python calls. It runs without the interpreter lock."""
    _stamp(function)
    try:
        return cast(F, _jit(cache=True)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(F, _jit(function))


def helper(function: F) -> F:
    """Compile a function that only kernels may call, as a part of each of them."""
    _stamp(function)
    return cast(F, _jit(no_cpython_wrapper=True, forceinline=True)(function))


def _stamp(function: Any) -> None:
    """Name a function after its source and that of all it can call.

    Numba's cache goes by that name, and by itself notices changes to the kernel's own file only.
    """
    callees = [f.py_func.__qualname__ for f in function.__globals__.values() if _is_jitted(f)]
    stamp = f"{_checksum(function.__code__.co_filename)} {callees}"
    function.__qualname__ += f"_{zlib.crc32(stamp.encode()):08x}"


def _is_jitted(value: object) -> bool:
    return isinstance(value, numba.core.dispatcher.Dispatcher)


@functools.cache
def _checksum(filename: str) -> int:
    return zlib.crc32(Path(filename).read_bytes())
