"""Notice Ctrl-C even when a library swallows `KeyboardInterrupt` or turns it into another error."""

import _thread
import os
import signal
import sys
import threading
from contextlib import ExitStack
from typing import Self

_RETRY_SECONDS = 0.02


class CtrlC(ExitStack):
    """A context that records Ctrl-C, and raises it again if a callback from C discarded it."""

    def __enter__(self) -> Self:
        self._pressed = False
        # A shell starts background jobs with the signal ignored, and it must stay ignored.
        if _in_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_press)
            self.callback(self._restore_handler)
        self._previous_hook, sys.unraisablehook = sys.unraisablehook, self._on_unraisable
        self.callback(setattr, sys, "unraisablehook", self._previous_hook)
        return self

    def pressed(self) -> bool:
        return self._pressed

    def exit_on_press(self, status: int) -> None:
        """From now on, make Ctrl-C exit at once with `status`, because the command has finished."""
        if _in_main_thread():
            signal.signal(signal.SIGINT, lambda *_: os._exit(status))

    def _on_press(self, *_: object) -> None:
        self._pressed = True
        raise KeyboardInterrupt

    def _restore_handler(self) -> None:
        if signal.getsignal(signal.SIGINT) == self._on_press:  # Keep that of `exit_on_press`.
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_unraisable(self, lost: "sys.UnraisableHookArgs") -> None:
        """Handle an exception that Python cannot propagate, as from a callback or a finaliser."""
        if issubclass(lost.exc_type, KeyboardInterrupt):
            retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
            self.callback(retry.cancel)
            retry.start()
        elif not self._pressed:  # After Ctrl-C, half-built objects raise errors as they are freed.
            self._previous_hook(lost)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
