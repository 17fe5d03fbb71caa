"""Run work in threads, stream its messages to the browser, and cancel it if the browser leaves."""

import asyncio
import json
import logging
import os
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from starlette.requests import Request
from starlette.responses import StreamingResponse

from mrpopt._jit import is_compiling
from mrpopt.errors import MrpoptError, unexpected
from mrpopt.page.wording import page_text
from mrpopt.present.text.words import sentence

Message = dict[str, Any]
Send = Callable[[Message], None]
Work = Callable[[Send], None]

_POLL_SECONDS = 0.05  # how often to check that the browser is still connected
_SILENT_SECONDS = 1.0  # after this long with no message, report that the work continues


class _Cancelled(BaseException):
    """The browser has left. This is not an `Exception`, so that no search catches it."""


class Jobs:
    """Runs a few jobs at once, and keeps the others waiting.

    Args:
        at_once: how many may run.
        stopping: whether the server is shutting down.
    """

    def __init__(self, at_once: int, stopping: Callable[[], bool]) -> None:
        self._pool = ThreadPoolExecutor(at_once, "mrpopt-page")
        self._stopping = stopping

    def respond(self, request: Request, work: Work) -> StreamingResponse:
        """Stream a line of JSON for each message. Once the browser leaves, `send` raises."""
        return StreamingResponse(self._lines(request, work), media_type="application/x-ndjson")

    async def _lines(self, request: Request, work: Work) -> AsyncIterator[str]:
        loop, cancelled = asyncio.get_running_loop(), threading.Event()
        lines: asyncio.Queue[str] = asyncio.Queue()

        def send(message: Message) -> None:
            if cancelled.is_set():
                raise _Cancelled
            loop.call_soon_threadsafe(lines.put_nowait, _line(message))

        job = asyncio.wrap_future(self._pool.submit(_run, work, send))
        job.add_done_callback(lambda _: lines.put_nowait(""))
        started = last_sent = time.monotonic()
        try:
            while not self._stopping() and not await request.is_disconnected():
                try:
                    line = await asyncio.wait_for(lines.get(), _POLL_SECONDS)
                except TimeoutError:
                    if time.monotonic() - last_sent < _SILENT_SECONDS:
                        continue
                    activity = "Compiling, on the first run only" if is_compiling() else "Working"
                    line = _line({"progress": f"{activity}: {time.monotonic() - started:.0f} s"})
                if not line:
                    return
                last_sent = time.monotonic()
                yield line
        finally:
            cancelled.set()
            job.cancel()  # This has an effect only if the job is still queued.


def _line(message: Message) -> str:
    return json.dumps(message, allow_nan=False) + "\n"


def _run(work: Work, send: Send) -> None:
    with suppress(_Cancelled):
        try:
            work(send)
        except MrpoptError as error:
            send({"error": sentence(page_text(error))})
        except MemoryError:
            send({"error": "There is not enough memory: give a smaller fleet or range"})
        except Exception as error:  # A bug in mrpopt must not stop the server.
            if os.environ.get("MRPOPT_TRACEBACK"):
                logging.getLogger(__name__).exception("The page's request failed")
            send({"error": unexpected(error)})
        send({"done": True})
