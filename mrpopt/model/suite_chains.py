"""The chains of the standard suite's second set. Their rules may never change.

Each adds to the plain repair model a feature that papers in the field study and that is not built
in. They are ordinary `Chain`s, written as a user would write them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from mrpopt.model.chain import Chain, Counts

_State = tuple[int, int]  # the machines down, and a second number that each chain defines
_Moves = Iterator[tuple[_State, float, str]]
_AWAY, _SETTING_UP, _WORKING = range(3)


@dataclass(frozen=True, kw_only=True)
class CallOutWithSetup(Chain):
    """An N-policy: the crew is called when `threshold` machines are down, and must set up first.

    It leaves when no machine is down. The state's second number is the crew's phase.
    """

    threshold: int
    setup_rate: float

    def start(self) -> _State:
        return 0, _AWAY

    def moves(self, state: _State) -> _Moves:
        down, phase = state
        is_called = phase == _AWAY and down + 1 >= self.threshold
        yield (down + 1, _SETTING_UP if is_called else phase), self.failures(down), "failure"
        if phase == _SETTING_UP:
            yield (down, _WORKING), self.setup_rate, "setup"
        elif phase == _WORKING:
            after = down - 1, _WORKING if down > 1 else _AWAY
            yield after, self.counts(state).busy * self.repair_rate, "repair"

    def counts(self, state: _State) -> Counts:
        down, phase = state
        crew = int(self.repairers)
        busy = min(down, crew) if phase == _WORKING else 0
        return Counts(failed=down, busy=busy, on_vacation=crew if phase == _AWAY else 0)


@dataclass(frozen=True, kw_only=True)
class ImperfectCoverage(Chain):
    """A failure that is not covered stops the whole fleet, and its repairs, until a reboot.

    The state's second number is 1 during a reboot.
    """

    coverage: float
    reboot_rate: float

    def start(self) -> _State:
        return 0, 0

    def moves(self, state: _State) -> _Moves:
        down, rebooting = state
        if rebooting:
            yield (down, 0), self.reboot_rate, "reboot"
            return
        yield (down + 1, 0), self.coverage * self.failures(down), "failure"
        yield (down + 1, 1), (1 - self.coverage) * self.failures(down), "failure"
        yield (down - 1, 0), self.counts(state).busy * self.repair_rate, "repair"

    def counts(self, state: _State) -> Counts:
        down, rebooting = state
        if rebooting:
            return Counts(failed=down, operating=0)
        return Counts(failed=down, busy=min(down, int(self.repairers)))


@dataclass(frozen=True, kw_only=True)
class RetrialOrbit(Chain):
    """There is no queue: a machine that finds every repairer busy tries again at `retrial_rate`.

    The state's second number counts the busy repairers.
    """

    retrial_rate: float

    def start(self) -> _State:
        return 0, 0

    def moves(self, state: _State) -> _Moves:
        down, busy = state
        has_free_repairer = busy < int(self.repairers)
        yield (down + 1, busy + has_free_repairer), self.failures(down), "failure"
        yield (down - 1, busy - 1), busy * self.repair_rate, "repair"
        if has_free_repairer:
            yield (down, busy + 1), (down - busy) * self.retrial_rate, "retrial"

    def counts(self, state: _State) -> Counts:
        return Counts(failed=state[0], busy=state[1])
