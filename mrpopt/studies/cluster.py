"""The connection to a Dask cluster. It may have no workers yet, and may lose its scheduler."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from mrpopt._checks import invalid
from mrpopt._passwords import mask_passwords
from mrpopt.errors import MrpoptError, UnsupportedError

T = TypeVar("T")

_LOG = logging.getLogger(__name__)
_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60  # A scheduler that is silent for this long counts as lost.


class LostScheduler(MrpoptError):
    """The scheduler has gone, and with it the runs that were under way."""


class Cluster:
    """Submits work to the scheduler. Dask itself runs a task again if its worker dies."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, mask_passwords(address)
        self._had_workers = True

    def submit(self, work: Callable[[], T]) -> "Future[T]":
        try:
            # Dask unpacks a task's arguments, so hide them inside a function.
            task = self._client.submit(lambda: work(), pure=False)
            # Avoid Dask's executor: its future never finishes if fetching the result fails.
            return asyncio.run_coroutine_threadsafe(_fetch(task), self._client.loop.asyncio_loop)
        except Exception:
            self.check()
            raise

    def check(self) -> None:
        """Raise `LostScheduler` if the scheduler is gone. Warn once if it has no workers."""
        workers = self._count_workers()
        if workers is None:
            raise LostScheduler(f"the Dask scheduler at {self._address} was lost")
        if self._had_workers and not workers:
            start = f"Start one with `dask worker {self._address}`, or press Ctrl-C."
            _LOG.warning("Waiting for a worker: the Dask scheduler has none. %s", start)
        self._had_workers = bool(workers)

    def _count_workers(self) -> int | None:
        if self._client.status != "running":
            return None
        try:
            return len(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
        except (OSError, RuntimeError, AttributeError, CancelledError):  # The client is closing.
            return None


async def _fetch(task: Awaitable[T]) -> T:
    try:
        return await task
    except OSError:  # The connection broke, but the worker may still hold the result.
        return await task


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        remedy = 'run `pip install distributed` (the "dask" extra), or use jobs'
        raise UnsupportedError(f"a scheduler needs Dask: {remedy}") from None

    class Client(distributed.Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            try:
                super().start(**options)
            except Exception:
                self.close()  # A client that is left open would stall Python's exit.
                raise

    with _quiet("distributed.client"), _quiet("distributed.batched"):
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError):
            remedy = (
                "no Dask scheduler answers there; give the address that `dask scheduler` prints"
            )
            raise invalid("scheduler", address, remedy) from None
        try:
            yield Cluster(client, address)
        finally:
            client.close()


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Hide the traceback that Dask logs for every unfinished task when the scheduler is lost."""

    def without_traceback(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR and not record.exc_info

    logging.getLogger(name).addFilter(without_traceback)
    try:
        yield
    finally:
        logging.getLogger(name).removeFilter(without_traceback)
