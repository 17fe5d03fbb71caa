"""Count a run's evaluations, work and time, report its progress, and stop it at a limit."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mrpopt import _jit
from mrpopt.search import interrupts


class Stopped(BaseException):
    """Raised to end a run at a limit. It is not an `Exception`, so that no library catches it."""


class Progress(NamedTuple):
    """Where a run stands. `cost` is the objective of the best feasible design so far."""

    evaluations: int
    seconds: float
    cost: float | None


def _nothing() -> None:
    pass


class Meter:
    """What a run has used, and what it may use.

    Attributes:
        limited: whether the user gave a limit.
        work, work_limit: the work done and allowed, which are the same on any computer.
        history: each improvement of the best feasible objective.
    """

    evaluations, limited = 0, False

    def __init__(
        self,
        max_evaluations: int | None,
        time_limit: float | None,
        progress: Callable[[Progress], None] | None,
        spent: float,
    ) -> None:
        self.evaluations = 0
        self.limited = bool(max_evaluations or time_limit)
        self.max_evaluations = max_evaluations or math.inf
        self.time_limit = time_limit or math.inf
        self.work, self.work_limit = 0.0, math.inf
        self.history: list[Progress] = []
        self._progress = progress
        self._started = _jit.clock() - spent
        self._reported = 0.0
        self._pending_stop: BaseException | None = None
        self._deliver_interrupt: Callable[[], None] = _nothing

    @property
    def seconds(self) -> float:
        return _jit.clock() - self._started

    @property
    def seconds_left(self) -> float:
        """The time until the limit: infinite if there is none."""
        return self.time_limit - self.seconds

    def tick(self, work: float = 0.0) -> None:
        """Report progress periodically, and stop at a limit or if Ctrl-C was pressed.

        Args:
            work: what was done since the last call, apart from evaluations.
        """
        if self._pending_stop:
            raise self._pending_stop
        self._deliver_interrupt()
        self.work += work
        if self.work >= self.work_limit:
            raise Stopped("work_limit")
        seconds = self.seconds
        if self._progress and seconds - self._reported > 0.1:
            self._reported = seconds
            cost = self.history[-1].cost if self.history else None
            self._progress(Progress(self.evaluations, seconds, cost))
        if seconds >= self.time_limit:
            raise Stopped("time_limit")

    def must_stop(self, work: float = 0.0) -> bool:
        """Like `tick`, but return True instead of raising. The next `tick` raises the stop."""
        try:
            self.tick(work)
        except BaseException as stop:  # A progress callback may raise anything.
            self.stop_at_next_tick(stop)
        return self._pending_stop is not None

    def stop_at_next_tick(self, stop: BaseException) -> None:
        self._pending_stop = stop

    def check_limits(self) -> None:
        if self.evaluations >= self.max_evaluations:
            raise Stopped("max_evaluations")
        self.tick()

    def spend(self, designs: int = 1) -> None:
        """Count some evaluations, or raise `Stopped` if they would exceed a limit."""
        self.check_limits()
        if self.evaluations + designs > self.max_evaluations:
            raise Stopped("max_evaluations")
        self.evaluations += designs

    def until_stopped(self, work: Callable[[], object]) -> str | None:
        """Call `work`, and return the reason why it ended early, or None."""
        try:
            with interrupts.deferred() as self._deliver_interrupt:
                work()
                if self._pending_stop:
                    raise self._pending_stop
        except Stopped as stop:
            return "last_resort" if str(stop) == "time_limit" and not self.limited else str(stop)
        except KeyboardInterrupt:
            return "interrupt"
        return None
