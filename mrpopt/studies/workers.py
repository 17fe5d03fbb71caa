"""Make a study's runs in this process, on local processes or on a Dask cluster."""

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
from mrpopt._passwords import mask_passwords
from mrpopt.errors import TooLargeError, UnsupportedError
from mrpopt.studies.cluster import Cluster, connected
from mrpopt.studies.records import Record

Work = Callable[[], Record]
Submit = Callable[[Work], "Future[Record]"]

# A process makes one run at a time, because runs are timed and solvers redirect its output.
_ONE_RUN_AT_A_TIME = threading.Lock()
_POLL_SECONDS = 1.0  # If no run finishes in this time, check that the cluster is still there.


@dataclass(frozen=True)
class Workers(Checked):
    jobs: Annotated[int, whole(1, 256)] = 1
    scheduler: str | None = None

    def finished(self, work: Mapping[int, Work]) -> Generator[tuple[int, Record], None, None]:
        """Yield each run's number and record as it finishes, even if the run crashed.

        Raises `LostScheduler` if the cluster goes away.
        """
        waiting = deque(work)
        running: dict[Future[Record], tuple[int, Submit]] = {}
        with ExitStack() as stack:
            free, cluster = self._slots(stack, len(work)) if work else ([], None)
            while waiting or running:
                while waiting and free:
                    number, submit = waiting.popleft(), free.pop()
                    running[submit(partial(_perform, work[number]))] = number, submit
                done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
                if cluster and not done:
                    cluster.check()
                for future in sorted(done, key=_failed):
                    number, submit = running.pop(future)
                    free.append(submit)
                    if cluster and _failed(future):
                        cluster.check()
                    yield number, _record(future)

    def _slots(self, stack: ExitStack, count: int) -> tuple[list[Submit], Cluster | None]:
        """Return one submit function for each run that may be under way at the same time."""
        if self.scheduler and self.jobs > 1:
            raise invalid("jobs", self.jobs, "give jobs or a scheduler, not both")
        if self.scheduler:
            cluster = stack.enter_context(connected(self.scheduler))
            return [cluster.submit] * min(count, 1000), cluster
        if self.jobs > 1:
            return [stack.enter_context(_process()) for _ in range(min(self.jobs, count))], None
        return [_run_here], None


def _failed(future: "Future[Record]") -> bool:
    return future.cancelled() or future.exception() is not None


def _record(future: "Future[Record]") -> Record:
    """Pass the record through JSON, so that a fresh run equals one read back from a file."""
    try:
        return dict(json.loads(json.dumps(future.result())))
    except Exception as error:
        return _crashed(error)


def _perform(work: Work) -> Record:
    with _ONE_RUN_AT_A_TIME:
        try:
            return work()
        except (UnsupportedError, TooLargeError) as error:
            return {"status": "skipped", "reason": mask_passwords(str(error))}
        except (Exception, SystemExit) as error:
            return _crashed(error)


def _crashed(error: BaseException) -> Record:
    reason = mask_passwords(str(error).strip().partition("\n")[0][:3000])[:300]
    return {"status": "crashed", "reason": f"{type(error).__name__}: {reason}"}


def _run_here(work: Work) -> "Future[Record]":
    future: Future[Record] = Future()
    future.set_result(work())
    return future


@contextmanager
def _process() -> Iterator[Submit]:
    """Start a pool of one process, and restart it if it dies. A crash then loses only one run."""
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
        pools[-1].shutdown()  # A normal shutdown lets the process release its resources.
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
