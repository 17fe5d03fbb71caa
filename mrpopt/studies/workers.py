"""Do a study's runs in this process, on local processes or on a Dask cluster, in one way."""

import json
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from mrpopt._checks import Checked, invalid, whole
from mrpopt._passwords import hidden
from mrpopt.errors import TooLargeError, UnsupportedError
from mrpopt.studies.cluster import Cluster, connected

Record = dict[str, Any]
Work = Callable[[], Record]
Submit = Callable[[Work], "Future[Record]"]

# Runs are timed, and solvers redirect the process's output, so threads of a worker take turns.
_TURN = threading.Lock()
_GLANCE_SECONDS = 1.0  # with no news for so long, look whether the cluster is still there


@dataclass(frozen=True)
class Workers(Checked):
    jobs: Annotated[int, whole(1, 256)] = 1
    scheduler: str | None = None

    def finished(self, work: Mapping[int, Work]) -> Generator[tuple[int, Record], None, None]:
        """Each run's record as it finishes. One that fails, or kills its worker, gets one too.

        Raises `LostScheduler` if the cluster goes away, which is no fault of any run.
        """
        waiting = deque(work)
        running: dict[Future[Record], tuple[int, Submit]] = {}
        with ExitStack() as stack:
            free, cluster = self._slots(stack, len(work)) if work else ([], None)
            while waiting or running:
                while waiting and free:
                    number, submit = waiting.popleft(), free.pop()
                    running[submit(partial(_perform, work[number]))] = number, submit
                done = wait(running, _GLANCE_SECONDS, FIRST_COMPLETED).done
                if cluster and not done:
                    cluster.check()
                for future in sorted(done, key=_failed):
                    number, submit = running.pop(future)
                    free.append(submit)
                    if cluster and _failed(future):
                        cluster.check()
                    yield number, _record(future)

    def _slots(self, stack: ExitStack, count: int) -> tuple[list[Submit], Cluster | None]:
        """A way to submit for each run that may be under way at once."""
        if self.scheduler and self.jobs > 1:
            raise invalid("jobs", self.jobs, "give jobs or a scheduler, not both")
        if self.scheduler:
            cluster = stack.enter_context(connected(self.scheduler))
            return [cluster.submit] * min(count, 1000), cluster
        if self.jobs > 1:
            return [stack.enter_context(_process()) for _ in range(min(self.jobs, count))], None
        return [_here], None


def _failed(future: "Future[Record]") -> bool:
    return future.cancelled() or future.exception() is not None


def _record(future: "Future[Record]") -> Record:
    """As it would be read back from a file, so that a resumed study is the same."""
    try:
        return dict(json.loads(json.dumps(future.result())))
    except Exception as error:
        return _crashed(error)


def _perform(work: Work) -> Record:
    with _TURN:
        try:
            return work()
        except (UnsupportedError, TooLargeError) as error:
            return {"status": "skipped", "reason": hidden(str(error))}
        except (Exception, SystemExit) as error:
            return _crashed(error)


def _crashed(error: BaseException) -> Record:
    reason = hidden(str(error).strip().partition("\n")[0][:3000])[:300]
    return {"status": "crashed", "reason": f"{type(error).__name__}: {reason}"}


def _here(work: Work) -> "Future[Record]":
    future: Future[Record] = Future()
    future.set_result(work())
    return future


@contextmanager
def _process() -> Iterator[Submit]:
    """One process to itself, started again if it dies, so that a crash costs only its own run."""
    import loky

    pools = [loky.ProcessPoolExecutor(1, timeout=60)]

    def submit(work: Work) -> Any:
        try:
            return pools[-1].submit(work)
        except loky.BrokenProcessPool:
            pools.append(loky.ProcessPoolExecutor(1, timeout=60))
            return submit(work)

    try:
        yield submit
        pools[-1].shutdown()  # in its own time, so that it tidies up after itself
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
