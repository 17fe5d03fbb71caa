"""Defer Ctrl-C until the search reaches a safe point.

A `KeyboardInterrupt` at an arbitrary point could leave the solution pool half updated, or crash a
compiled kernel while it returns its result.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_GRACE_SECONDS = 1.0  # If no safe point is reached in this time, Ctrl-C is delivered anyway.


@contextmanager
def deferred() -> Iterator[Callable[[], None]]:
    """Defer Ctrl-C, and yield a function that delivers it. A second press acts immediately."""
    previous_handler = signal.getsignal(signal.SIGINT)
    if not callable(previous_handler) or threading.current_thread() is not threading.main_thread():
        yield lambda: None
        return
    pending: list[threading.Timer] = []

    def deliver() -> None:
        if pending:
            pending.pop().cancel()
            previous_handler(signal.SIGINT, None)

    def on_press(number: int, frame: FrameType | None) -> None:
        if pending:
            deliver()
        else:
            pending.append(threading.Timer(_GRACE_SECONDS, _press_again))
            pending[0].start()

    signal.signal(signal.SIGINT, on_press)
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, previous_handler)
        deliver()


def _press_again() -> None:
    if hasattr(signal, "pthread_kill"):  # This also wakes the main thread if it is blocked.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
