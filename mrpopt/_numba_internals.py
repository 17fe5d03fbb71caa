"""The only module that uses Numba's private interface.

Nothing here is needed for a correct result. If a release of Numba breaks this module, `_jit` falls
back to plain `numba.njit`. Compilation is then slower, and a damaged cache must be deleted by hand.
"""

import pickle
import zlib
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.cpu import CPUTargetOptions
from numba.core.serialize import dumps


def tuned_njit(function: Any, options: dict[str, Any]) -> Any:
    """Return `numba.njit(function)` with a checked cache, and without specialisation on constants.

    An option that this release of Numba does not know is left out.
    """
    known = {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    kernel = numba.njit(**known)(function)

    # By default, Numba compiles a function again for each constant that a caller passes to it.
    template = kernel.get_call_template
    kernel.get_call_template = lambda args, kws: template(
        tuple(map(numba.types.unliteral, args)), kws
    )
    if options.get("cache"):
        with suppress(RuntimeError, OSError):  # No cache folder is writable.
            kernel._cache = _CheckedCache(function)  # noqa: SLF001
    return kernel


class _ChecksummedCode(CompileResultCacheImpl):  # type: ignore[misc]
    """Stores a checksum with machine code. Damaged code would crash or give wrong numbers."""

    def reduce(self, kernel: Any) -> tuple[int, bytes]:
        stored = dumps(super().reduce(kernel))
        return zlib.crc32(stored), stored

    def rebuild(self, target_context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, stored = payload
        if zlib.crc32(stored) != checksum:
            return None
        return super().rebuild(target_context, pickle.loads(stored))


class _CheckedCache(FunctionCache):  # type: ignore[misc]
    """A cache that treats a damaged or unwritable file as a miss, where Numba's own would raise."""

    _impl_class = _ChecksummedCode

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            kernel = super().load_overload(sig, target_context)
            # Two processes that compile for different types at once can write to the same file.
            return kernel if kernel and kernel.signature.args == sig else None
        except Exception:  # Unpickling a damaged file can raise any error.
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
