"""A child process for work that cannot be interrupted. The parent can kill it at any moment.

Unlike a `multiprocessing` child, it does not import the user's script, and any process or thread
may start one. It exits when the pipe from its parent closes, so it cannot be orphaned.
"""

import atexit
import importlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NoReturn

import cloudpickle

from mrpopt.errors import MrpoptError, UnsupportedError

Report = Callable[[Any], None]

_READY = b"mrpopt is ready\n"  # Anything before this line was printed as Python started.
_POLL_SECONDS = 0.05
_IDLE_SECONDS = 60.0

_idle: dict["Child", threading.Timer] = {}
_idle_lock = threading.Lock()


class Child:
    """The parent's handle on a child process."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="mrpopt-")
        start = f"from {__name__} import serve; serve({self._folder!a})"
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._folder)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", start],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(_paths()), **temporary},
            start_new_session=True,  # Ctrl-C then reaches only the parent.
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin
        self._requests = self._process.stdin
        self._replies: queue.Queue[tuple[str, Any]] = queue.Queue()
        self._listener = threading.Thread(
            target=self._listen, args=[self._process.stdout], daemon=True
        )
        self._listener.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def start(self, work: Callable[[Report], Any]) -> None:
        """Make the child call `work(report)`."""
        with suppress(OSError):  # If the child has died, `wait` reports it.
            _send(self._requests, (_paths(), cloudpickle.dumps(work)))

    def wait(
        self, on_progress: Report = lambda progress: None, tick: Callable[[], None] = lambda: None
    ) -> Any:
        """Return the result of the work.

        Each progress report is passed to `on_progress`. `tick` may raise to stop the waiting.
        """
        while True:
            try:
                kind, value = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                tick()
                continue
            if kind == "value":
                return value
            if kind == "error":
                raise value
            on_progress(value)
            if self._replies.empty():
                tick()

    def end(self) -> None:
        if self.alive:
            _kill(self._process.pid)
        self._process.wait()
        self._listener.join(timeout=1)
        with suppress(OSError):
            self._requests.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            if any(line.endswith(_READY) for line in pipe):
                while True:
                    self._replies.put(pickle.load(pipe))
        remedy = "it may have run out of memory, so narrow [search] or use another strategy"
        self._replies.put(("error", UnsupportedError(f"the solver's process died: {remedy}")))


@contextmanager
def borrowed() -> Iterator[Child]:
    """Lend out a child. It is kept for the next run, unless this run ends in an exception."""
    child = _take_idle() or Child()
    try:
        yield child
    except BaseException:
        child.end()
        raise
    timer = threading.Timer(_IDLE_SECONDS, _retire, [child])
    timer.daemon = True
    with _idle_lock:
        _idle[child] = timer
    timer.start()


def _take_idle() -> Child | None:
    with _idle_lock:
        while _idle:
            child, timer = _idle.popitem()
            timer.cancel()
            if child.alive:
                return child
            child.end()
    return None


def _retire(child: Child) -> None:
    with _idle_lock:
        if _idle.pop(child, None):
            child.end()


@atexit.register
def end_idle() -> None:
    while child := _take_idle():
        child.end()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # They belong to the original process.


def serve(folder: str) -> NoReturn:
    """Run in the child: do each piece of work that arrives, until the pipe closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Discard whatever a solver prints.
    replies.write(_READY)
    # On Windows, importing NumPy hangs while a thread reads standard input (NumPy's bug 24290).
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    importlib.import_module("numpy")
    requests: queue.Queue[tuple[list[str], bytes]] = queue.Queue()
    threading.Thread(target=_read_requests, args=[pipe, requests, folder], daemon=True).start()
    try:
        while True:
            sys.path[:], work = requests.get()
            try:
                value = pickle.loads(work)(lambda progress: _send(replies, ("progress", progress)))
                _send(replies, ("value", value))
            except MrpoptError as error:
                _send(replies, ("error", error))
            except Exception as error:
                reason = f"{type(error).__name__} in the solver's process: {error}"
                _send(replies, ("error", RuntimeError(reason)))
    finally:
        _exit(folder)


def _read_requests(pipe: IO[bytes], requests: "queue.Queue[Any]", folder: str) -> NoReturn:
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        _exit(folder)


def _exit(folder: str) -> NoReturn:
    shutil.rmtree(folder, ignore_errors=True)
    _kill(os.getpid())
    os._exit(1)


def _kill(pid: int) -> None:
    """End a child, and any program that it has started."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _paths() -> list[str]:
    return [os.path.abspath(path) for path in sys.path]  # noqa: PTH100
