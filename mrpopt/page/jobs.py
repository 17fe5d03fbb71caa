"""Work that runs beside the server, tells the browser how it goes, and ends when nobody listens."""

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
from mrpopt.present.text.labels import worded
from mrpopt.present.text.words import sentence

Message = dict[str, Any]
Tell = Callable[[Message], None]
Work = Callable[[Tell], None]

_LOOK_SECONDS = 0.05  # between looks at whether the browser is still there
_SILENT_SECONDS = 1.0  # a simulation or a first compilation tells nothing, so we speak for it


class _Unwanted(BaseException):
    """Nobody waits for this work. Not an `Exception`, so that no search swallows it."""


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
        """A line of JSON for each message of the work. Once the browser leaves, `tell` raises."""
        return StreamingResponse(self._lines(request, work), media_type="application/x-ndjson")

    async def _lines(self, request: Request, work: Work) -> AsyncIterator[str]:
        loop, unwanted = asyncio.get_running_loop(), threading.Event()
        lines: asyncio.Queue[str] = asyncio.Queue()

        def tell(message: Message) -> None:
            if unwanted.is_set():
                raise _Unwanted
            loop.call_soon_threadsafe(lines.put_nowait, _line(message))

        job = asyncio.wrap_future(self._pool.submit(_run, work, tell))
        job.add_done_callback(lambda _: lines.put_nowait(""))
        began = spoke = time.monotonic()
        try:
            while not self._stopping() and not await request.is_disconnected():
                try:
                    line = await asyncio.wait_for(lines.get(), _LOOK_SECONDS)
                except TimeoutError:
                    if time.monotonic() - spoke < _SILENT_SECONDS:
                        continue
                    doing = "Compiling, once" if is_compiling() else "Working"
                    line = _line({"progress": f"{doing}: {time.monotonic() - began:.0f} s"})
                if not line:
                    return
                spoke = time.monotonic()
                yield line
        finally:
            unwanted.set()
            job.cancel()  # if it has not begun


def _line(message: Message) -> str:
    return json.dumps(message, allow_nan=False) + "\n"


def _run(work: Work, tell: Tell) -> None:
    with suppress(_Unwanted):
        try:
            work(tell)
        except MrpoptError as error:
            tell({"error": sentence(worded(str(error)))})
        except MemoryError:
            tell({"error": "there is not enough memory: give a smaller fleet or range"})
        except Exception as error:  # a fault of ours, which must not end the server
            if os.environ.get("MRPOPT_TRACEBACK"):
                logging.getLogger(__name__).exception("The page's request failed")
            tell({"error": unexpected(error)})
        tell({"done": True})
