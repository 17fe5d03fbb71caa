"""Noticing Ctrl-C where a library swallows its exception or turns it into another."""

import _thread
import os
import signal
import socket
import sys
import threading
from contextlib import ExitStack, suppress
from typing import Self

_AGAIN_SECONDS = 0.02


class CtrlC(ExitStack):
    """While entered, it records each press, and repeats one that was lost in a callback.

    Python's own handler stays in place, since searches and servers replace only that one. The
    record is Python's wake-up channel, to which every signal writes its number.
    """

    def __enter__(self) -> Self:
        self._pressed = self._ended = False
        self._signals, channel = map(self.enter_context, socket.socketpair())
        self._signals.setblocking(False)
        channel.setblocking(False)
        if threading.current_thread() is threading.main_thread():
            earlier = signal.set_wakeup_fd(channel.fileno(), warn_on_full_buffer=False)
            self.callback(signal.set_wakeup_fd, earlier)
        self._usual_hook, sys.unraisablehook = sys.unraisablehook, self._lost
        self.callback(self._end)
        return self

    def pressed(self) -> bool:
        with suppress(BlockingIOError):
            self._pressed |= signal.SIGINT in self._signals.recv(65536)
        return self._pressed

    def leave_with(self, status: int) -> None:
        """The command is over: a press while Python shuts down only cuts that short."""
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda *_: os._exit(status))

    def _lost(self, lost: "sys.UnraisableHookArgs") -> None:
        """Python calls this with an exception that it cannot raise, as in a callback from C."""
        if issubclass(lost.exc_type, KeyboardInterrupt):
            self._pressed = True
            threading.Timer(_AGAIN_SECONDS, self._press_again).start()
        elif not self.pressed():  # after a press, half-built objects fail as they are freed
            self._usual_hook(lost)

    def _press_again(self) -> None:
        if not self._ended:
            _thread.interrupt_main()

    def _end(self) -> None:
        self._ended = True
        sys.unraisablehook = self._usual_hook
