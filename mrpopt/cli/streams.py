"""Keep a command running when standard output or standard error cannot be written."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO


class Guarded:
    """A stream that drops what it cannot write, so that the command still writes its files.

    A closed pipe, as after `| head -1`, is not an error. Any other failure is kept in `fault`.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = io.StringIO() if stream is None else stream
        self.fault: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._ignoring_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._ignoring_failure():
            self._stream.flush()

    @contextmanager
    def _ignoring_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if not isinstance(error, ConnectionError) and error.errno != errno.EINVAL:
                self.fault = self.fault or error
            # Later writes by solvers, by workers and by Python's final flush must not fail.
            with suppress(OSError):
                _redirect_to_null(self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[Guarded]:
    """Guard both streams within the block, and yield the guarded standard output."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:  # It is closed, so the next file opened would receive its number.
            _redirect_to_null(descriptor)
    originals = sys.stdout, sys.stderr
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    out, err = Guarded(sys.stdout), Guarded(sys.stderr)
    sys.stdout, sys.stderr = out, err
    try:
        yield out
    finally:
        out.flush()
        err.flush()
        sys.stdout, sys.stderr = originals


def _redirect_to_null(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)
