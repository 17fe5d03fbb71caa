"""Four problems in the style of published papers, each with three continuous rates.

They are invented. Between them they have formulas, constraints and each kind of stress case.
"""

from dataclasses import dataclass

from mrpopt import Chain, Costs, Counts, Problem, Range, Requirements, Stress


@dataclass(frozen=True, kw_only=True)
class WorkingBreakdowns(Chain):
    """A retrial queue whose repairer breaks down, and works more slowly until it recovers."""

    retrial_rate: float = 3
    breakdown_rate: float = 0.3
    recovery_rate: float = 2
    slow_rate: float = 1

    def start(self):
        return 0, 0, True

    def moves(self, state):
        orbit, busy, up = state
        yield (orbit + busy, 1, up), self.failures(orbit + busy), "failure"
        yield (orbit - 1, 1, up), (1 - busy) * orbit * self.retrial_rate, "retrial"
        yield (orbit, 0, up), busy * (self.repair_rate if up else self.slow_rate), "repair"
        if up:
            yield (orbit, busy, False), busy * self.breakdown_rate, "breakdown"
        else:
            yield (orbit, busy, True), self.recovery_rate

    def counts(self, state):
        orbit, busy, up = state
        return Counts(failed=orbit + busy, busy=busy, extra={"broken": not up})


@dataclass(frozen=True, kw_only=True)
class FPolicy(Chain):
    """A full shop admits nothing until its queue falls to `level`. Machines balk and renege."""

    room: int = 8
    level: int = 3
    startup_rate: float = 2
    extra_rate: float = 1
    renege_rate: float = 0.2

    def start(self):
        return 0, True

    def moves(self, state):
        n, admits = state
        crew, waiting = self.repairers, max(n - self.repairers, 0)
        if admits:
            joins = 1 / (1 + 0.1 * max(n - crew + 1, 0))
            yield (n + 1, n + 1 < self.room), joins * self.failures(n), "failure"
            yield state, (1 - joins) * self.failures(n), "balk"
        else:
            yield state, self.failures(n), "lost"
            yield (n, True), (n <= self.level) * self.startup_rate, "startup"
            yield (n - 1, admits), (waiting > 0) * self.extra_rate, "repair"
        yield (n - 1, admits), min(n, crew) * self.repair_rate, "repair"
        yield (n - 1, admits), waiting * self.renege_rate, "renege"

    def counts(self, state):
        n, admits = state
        return Counts(failed=n, busy=min(n, self.repairers), extra={"blocked": not admits})


@dataclass(frozen=True, kw_only=True)
class SwitchingAndReboots(Chain):
    """Spares fail to switch in, an uncovered failure needs a reboot, and an idle crew leaves."""

    coverage: float = 0.9
    misfire: float = 0.1
    reboot_rate: float = 10

    def start(self):
        return 0, "away"

    def moves(self, state):
        n, mode = state
        if mode == "reboot":
            yield (n, "work"), self.reboot_rate
            return
        spares, running = max(self.standbys - n, 0), self.machines - max(n - self.standbys, 0)
        for lost in range(spares + 1):
            chance = self.misfire**lost * (1 - self.misfire if lost < spares else 1)
            rate = running * self.failure_rate * chance
            yield (n + 1 + lost, mode), rate * self.coverage, "failure"
            yield (n + 1 + lost, "reboot"), rate * (1 - self.coverage), "failure"
        yield (n + 1, mode), spares * self.standby_failure_rate
        if mode == "away":
            yield (n, "work"), (n > 0) * self.vacation_rate
        else:
            after = n - 1, "work" if n > 1 else "away"
            yield after, min(n, self.repairers) * self.repair_rate, "repair"

    def counts(self, state):
        n, mode = state
        return Counts(
            failed=n,
            busy=min(n, self.repairers) * (mode == "work"),
            on_vacation=self.repairers * (mode == "away"),
            available=n <= self.standbys and mode != "reboot",
        )


@dataclass(frozen=True, kw_only=True)
class ThresholdRecovery(Chain):
    """A faster repairer breaks down more often, and recovers only once `threshold` are down."""

    threshold: int = 2
    breakdown_rate: float = 0.1
    recovery_rate: float = 2

    def start(self):
        return 0, 0

    def moves(self, state):
        n, broken = state
        busy = min(n, self.repairers - broken)
        yield (n + 1, broken), self.failures(n), "failure"
        yield (n - 1, broken), busy * self.repair_rate, "repair"
        yield (n, broken + 1), busy * self.breakdown_rate * self.repair_rate**0.5
        yield (n, broken - 1), broken * self.recovery_rate * (n >= self.threshold), "recovery"

    def counts(self, state):
        n, broken = state
        return Counts(failed=n, busy=min(n, self.repairers - broken), repairers_down=broken)


FLEET = {"machines": 12, "repairers": 1, "repair_rate": 4, "standby_failure_rate": 0.05}
STRESSED_PROBLEMS = {
    "retrials with working breakdowns": Problem(
        WorkingBreakdowns(**FLEET, failure_rate=0.15),
        Costs(
            failed=8,
            shortage=90,
            standby_owned=9,
            formula="10 * repair_rate + 4 * slow_rate ** 1.2 + 6 * recovery_rate + 40 * broken"
            " + 15 * breakdown + 2 * retrial",
        ),
        Requirements(availability=0.9, mttf=15, constraints=["slow_rate <= 0.6 * repair_rate"]),
        search={
            "standbys": Range(1, 15),
            "repair_rate": Range(0.5, 12),
            "slow_rate": Range(0.1, 8),
            "recovery_rate": Range(0.1, 10),
        },
        stress=[
            Stress(scale={"recovery_rate": 0.7}, set={"breakdown_rate": 0.5}),
            Stress(failure_factor=1.15),
        ],
    ),
    "an F-policy with balking and reneging": Problem(
        FPolicy(**FLEET, failure_rate=0.4),
        Costs(
            failed=12,
            shortage=60,
            standby_owned=8,
            repairer=25,
            formula="9 * repairers * repair_rate + 3 * startup_rate + 4 * extra_rate + 120 * lost"
            " + 30 * balk + 30 * renege + 20 * startup + 5 * room",
        ),
        Requirements(availability=0.9, constraints=["level < room", "blocked <= 0.02"]),
        search={
            "standbys": Range(1, 6),
            "repairers": Range(1, 3),
            "room": Range(4, 8),
            "level": Range(2, 6),
            "repair_rate": Range(0.5, 10),
            "startup_rate": Range(0.1, 10),
            "extra_rate": Range(0, 6),
        },
        stress=[Stress(scale={"repair_rate": 0.9, "extra_rate": 0.5})],
    ),
    "switching failures and reboots": Problem(
        SwitchingAndReboots(**FLEET, failure_rate=0.15, vacation_rate=1),
        Costs(
            failed=10,
            shortage=100,
            standby_owned=10,
            repairer=30,
            vacation_reward=25,
            formula="8 * repairers * repair_rate + 1.5 * reboot_rate + 5 * vacation_rate"
            " + 500 * (1 - availability) + 20 * downtime",
        ),
        Requirements(availability=0.93, fill_rate=0.85),
        search={
            "standbys": Range(1, 14),
            "repairers": Range(1, 6),
            "repair_rate": Range(0.2, 8),
            "reboot_rate": Range(1, 40),
            "vacation_rate": Range(0.05, 6),
        },
        stress=[Stress(set={"coverage": 0.8, "misfire": 0.2})],
    ),
    "unreliable repairers with threshold recovery": Problem(
        ThresholdRecovery(**FLEET, failure_rate=0.2),
        Costs(
            formula="(10 * standbys + (35 + 12 * repair_rate + 4 * recovery_rate) * repairers"
            " + 30 * recovery + 15 / failure_rate) / availability"
        ),
        Requirements(queue_wait=0.5),
        search={
            "standbys": Range(1, 10),
            "repairers": Range(1, 4),
            "threshold": Range(1, 4),
            "repair_rate": Range(0.5, 10),
            "recovery_rate": Range(0.2, 10),
            "failure_rate": Range(0.05, 0.5),
        },
    ),
}
