"""Ctrl-C, put off until a search is ready for it.

Raised just anywhere, it could leave the pool half updated, or crash a compiled kernel that is
handing back its result.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_PATIENCE = 1.0  # seconds, after which a strategy that has not asked is interrupted where it is


@contextmanager
def deferred() -> Iterator[Callable[[], None]]:
    """Give a function that delivers a Ctrl-C that is waiting. A second press acts at once."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield lambda: None
        return
    waiting: list[threading.Timer] = []

    def deliver() -> None:
        if waiting:
            waiting.pop().cancel()
            usual(signal.SIGINT, None)

    def on_press(number: int, frame: FrameType | None) -> None:
        if waiting:
            deliver()
        else:
            waiting.append(threading.Timer(_PATIENCE, _press_again))
            waiting[0].start()

    signal.signal(signal.SIGINT, on_press)
    try:
        yield deliver
    finally:
        signal.signal(signal.SIGINT, usual)
        deliver()


def _press_again() -> None:
    if hasattr(signal, "pthread_kill"):  # which wakes the main thread, too
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
