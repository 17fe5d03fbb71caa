"""Run a study's tasks in this process, on local processes or on a Dask cluster, in one way."""

import json
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from mrpopt._checks import Checked, invalid, whole
from mrpopt.errors import UnsupportedError

Record = dict[str, Any]

# Runs are timed, and solvers redirect the process's output, so threads of a worker take turns.
_TURN = threading.Lock()


class Task(NamedTuple):
    """One run: what labels it, and a call that gives the rest of its record."""

    labels: Record
    work: Callable[[], Record]


Submit = Callable[[Task], "Future[Record]"]


@dataclass(frozen=True)
class Workers(Checked):
    jobs: Annotated[int, whole(1, 256)] = 1
    scheduler: str | None = None

    def finished(self, tasks: Mapping[int, Task]) -> Generator[tuple[int, Record], None, None]:
        """Each task's record as it finishes. One that fails, or kills its worker, gets one too."""
        waiting = deque(tasks)
        running: dict[Future[Record], tuple[int, Submit]] = {}
        with ExitStack() as stack:
            free = self._slots(stack, len(tasks)) if tasks else []
            while waiting or running:
                while waiting and free:
                    number, submit = waiting.popleft(), free.pop()
                    running[submit(tasks[number])] = number, submit
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    number, submit = running.pop(future)
                    free.append(submit)
                    try:
                        record = future.result()
                    except Exception as error:
                        record = _crashed(error)
                    # As it would be read back from a file, so that a resumed study is the same.
                    yield number, json.loads(json.dumps(tasks[number].labels | record))

    def _slots(self, stack: ExitStack, count: int) -> list[Submit]:
        """A way to submit for each task that may be under way at once."""
        if self.scheduler and self.jobs > 1:
            raise invalid("jobs", self.jobs, "give jobs or a scheduler, not both")
        if self.scheduler:
            return [stack.enter_context(_cluster(self.scheduler))] * min(count, 1000)
        if self.jobs > 1:
            return [stack.enter_context(_process()) for _ in range(min(self.jobs, count))]
        return [_here]


def _perform(task: Task) -> Record:
    with _TURN:
        try:
            return task.work()
        except UnsupportedError as error:
            return {"status": "skipped", "reason": str(error)}
        except (Exception, SystemExit) as error:
            return _crashed(error)


def _crashed(error: BaseException) -> Record:
    reason = str(error).strip().partition("\n")[0][:300]
    return {"status": "crashed", "reason": f"{type(error).__name__}: {reason}"}


def _here(task: Task) -> "Future[Record]":
    future: Future[Record] = Future()
    future.set_result(_perform(task))
    return future


@contextmanager
def _process() -> Iterator[Submit]:
    """One process to itself, started again if it dies, so that a crash costs only its own run."""
    import loky

    pools = [loky.ProcessPoolExecutor(1, timeout=60)]

    def submit(task: Task) -> Any:
        try:
            return pools[-1].submit(_perform, task)
        except loky.BrokenProcessPool:
            pools.append(loky.ProcessPoolExecutor(1, timeout=60))
            return submit(task)

    try:
        yield submit
        pools[-1].shutdown()  # in its own time, so that it tidies up after itself
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Submit]:
    """Dask itself runs a task again when its worker dies."""
    try:
        import distributed
    except ImportError:
        remedy = 'run `pip install distributed` (the "dask" extra), or use jobs'
        raise UnsupportedError(f"a scheduler needs Dask: {remedy}") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        remedy = "no Dask scheduler answers there; give the address that `dask scheduler` prints"
        raise invalid("scheduler", address, remedy) from None
    with client:
        executor = client.get_executor(pure=False)
        # Dask takes a tuple apart, so the task travels inside a function.
        yield lambda task: executor.submit(lambda: _perform(task))
