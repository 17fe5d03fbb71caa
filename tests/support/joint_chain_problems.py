"""Two models of the kind that papers study, each with counts and continuous rates to choose."""

from dataclasses import dataclass

from mrpopt import Chain, Costs, Counts, Problem, Range, Requirements


@dataclass(frozen=True, kw_only=True)
class NPolicy(Chain):
    """An N-policy with balking, reneging, pressure, imperfect coverage and reboots."""

    threshold: int
    join: float
    renege_rate: float
    pressure: float
    coverage: float
    reboot_rate: float

    def start(self):
        return 0, False, False

    def moves(self, state):
        n, called, rebooting = state
        if rebooting:
            yield (n, called, False), self.reboot_rate, "reboot"
            return
        crew, failures = self.repairers, self.failures(n)
        joins = self.join if n >= crew else 1.0
        calls = called or n + 1 >= self.threshold
        yield (n + 1, calls, False), failures * joins * self.coverage, "failure"
        yield (n + 1, calls, True), failures * joins * (1 - self.coverage), "failure"
        yield state, failures * (1 - joins), "balk"
        if called:
            after = n - 1, n > 1, False
            haste = (n * (crew + 1) / (crew * (n + 1))) ** self.pressure if n > crew else 1
            yield after, min(n, crew) * self.repair_rate * haste, "repair"
            yield after, max(n - crew, 0) * self.renege_rate, "renege"

    def counts(self, state):
        n, called, rebooting = state
        return Counts(
            failed=n,
            busy=min(n, self.repairers) * called,
            on_vacation=self.repairers * (not called),
            available=n <= self.standbys and not rebooting,
            extra={"rebooting": rebooting},
        )


N_POLICY = Problem(
    NPolicy(
        machines=15,
        standbys=6,
        repairers=3,
        failure_rate=0.3,
        standby_failure_rate=0.1,
        repair_rate=2.5,
        threshold=3,
        join=0.8,
        renege_rate=0.2,
        pressure=0.3,
        coverage=0.95,
        reboot_rate=12,
    ),
    Costs(
        failed=10,
        shortage=125,
        standby_owned=12,
        repairer=40,
        vacation_reward=30,
        formula="6 * repairers * repair_rate ** 1.5 + 2 * reboot_rate + 300 * rebooting"
        " + 20 * balk + 25 * renege",
    ),
    Requirements(availability=0.95),
    search={
        "standbys": Range(1, 12),
        "repairers": Range(1, 6),
        "threshold": Range(1, 8),
        "repair_rate": Range(0.5, 8),
        "reboot_rate": Range(1, 30),
    },
)


@dataclass(frozen=True, kw_only=True)
class TwoRepairers(Chain):
    """A fast and a slow repairer, warm and cold spares, and an optional second stage of repair.

    A state is the number down and each repairer's stage, with 0 for idle.
    """

    cold: int
    slow_rate: float
    optional: float
    second_rate: float
    threshold: int

    def start(self):
        return 0, 0, 0

    def assigned(self, n, fast, slow):
        if not fast and n > (slow > 0):
            fast = 1
        if not slow and n - (fast > 0) >= self.threshold:
            slow = 1
        return n, fast, slow

    def moves(self, state):
        n, fast, slow = state
        running, warm = (
            min(self.machines, self.machines + self.standbys - n),
            max(self.standbys - self.cold - n, 0),
        )
        yield self.assigned(n + 1, fast, slow), running * self.failure_rate, "failure"
        yield self.assigned(n + 1, fast, slow), warm * self.standby_failure_rate, "standby failure"
        if fast == 1:
            yield (n, 2, slow), self.optional * self.repair_rate
        if fast:
            rate = (1 - self.optional) * self.repair_rate if fast == 1 else self.second_rate
            yield self.assigned(n - 1, 0, slow), rate, "repair"
        if slow == 1:
            yield (n, fast, 2), self.optional * self.slow_rate
        if slow:
            rate = (1 - self.optional) * self.slow_rate if slow == 1 else self.second_rate
            yield self.assigned(n - 1, fast, 0), rate, "repair"

    def counts(self, state):
        n, fast, slow = state
        return Counts(
            failed=n,
            busy=(fast > 0) + (slow > 0),
            extra={"busy_fast": fast > 0, "busy_slow": slow > 0},
        )


TWO_REPAIRERS = Problem(
    TwoRepairers(
        machines=10,
        standbys=5,
        cold=2,
        repairers=2,
        failure_rate=0.2,
        standby_failure_rate=0.05,
        repair_rate=3,
        slow_rate=1,
        optional=0.3,
        second_rate=4,
        threshold=1,
    ),
    Costs(
        failed=10,
        shortage=150,
        formula="14 * (standbys - cold) + 10 * cold + 30 * busy_fast + 20 * busy_slow"
        " + 12 * repair_rate + 8 * slow_rate + 5 * second_rate",
    ),
    Requirements(availability=0.95, constraints=["cold <= standbys", "slow_rate <= repair_rate"]),
    search={
        "standbys": Range(1, 10),
        "cold": Range(0, 5),
        "threshold": Range(1, 5),
        "repair_rate": Range(0.5, 10),
        "slow_rate": Range(0.2, 10),
        "second_rate": Range(0.5, 10),
    },
)
