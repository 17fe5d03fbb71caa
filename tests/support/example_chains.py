"""Chains of one's own: three published models, and the paper's."""

from dataclasses import dataclass

from mrpopt import Chain, Counts


@dataclass(frozen=True, kw_only=True)
class CallOut(Chain):
    """Matloff's MachRep3. The crew is called at `threshold` down, and stays until none is."""

    threshold: int

    def start(self):
        return 0, False

    def moves(self, state):
        n, called = state
        yield (n + 1, called or n + 1 >= self.threshold), self.failures(n)
        yield (n - 1, n > 1), called * min(n, self.repairers) * self.repair_rate

    def counts(self, state):
        n, called = state
        busy, away = called * min(n, self.repairers), (not called) * self.repairers
        return Counts(failed=n, busy=busy, on_vacation=away)


@dataclass(frozen=True, kw_only=True)
class TwoKinds(Chain):
    """From LINE's tests. A state is the kinds of the machines down, in the order of failure."""

    quick: int
    quick_repair_rate: float

    def start(self):
        return ""

    def moves(self, line):
        for kind, owned in (("s", self.machines - self.quick), ("q", self.quick)):
            yield line + kind, (owned - line.count(kind)) * self.failure_rate
        for place, kind in enumerate(line[: self.repairers]):
            rate = self.quick_repair_rate if kind == "q" else self.repair_rate
            yield line[:place] + line[place + 1 :], rate

    def counts(self, line):
        return Counts(failed=len(line), busy=min(len(line), self.repairers))


@dataclass(frozen=True, kw_only=True)
class Coverage(Chain):
    """Heimann, Mittal and Trivedi's two processors, which stop after the first failure."""

    coverage: float
    reconfiguration_rate: float
    reboot_rate: float

    def start(self):
        return "both up"

    def moves(self, state):
        lam, mu, c = self.failure_rate, self.repair_rate, self.coverage
        return {
            "both up": [("reconfiguring", 2 * lam * c), ("rebooting", 2 * lam * (1 - c))],
            "reconfiguring": [("one up", self.reconfiguration_rate)],
            "rebooting": [("one up", self.reboot_rate)],
            "one up": [("both up", mu), ("none up", lam)],
            "none up": [("one up", mu)],
        }[state]

    def counts(self, state):
        if state in ("reconfiguring", "rebooting"):
            return Counts(failed=1, busy=0, operating=0)
        failed = ("both up", "one up", "none up").index(state)
        return Counts(failed=failed, busy=min(failed, 1))


@dataclass(frozen=True, kw_only=True)
class WuKe(Chain):
    """The paper's rules, written as a user would."""

    def start(self):
        return 0, False

    def present(self, away):
        return self.repairers - away * self.vacation_size

    def moves(self, state):
        n, away = state
        leaves = self.vacation_size > 0 and n - 1 == self.present(True)
        yield (n + 1, away), self.failures(n)
        yield (n - 1, away or leaves), min(n, self.present(away)) * self.repair_rate
        yield (n, False), away and self.vacation_rate

    def counts(self, state):
        n, away = state
        busy = min(n, self.present(away))
        return Counts(failed=n, busy=busy, on_vacation=away * self.vacation_size)


CALL_OUT = CallOut(machines=2, repairers=1, failure_rate=1, repair_rate=2, threshold=2)
TWO_KINDS = TwoKinds(
    machines=6, repairers=3, failure_rate=1, repair_rate=1, quick=2, quick_repair_rate=10
)
COVERAGE = Coverage(
    machines=1,
    standbys=1,
    repairers=1,
    mean_lifetime=5000,
    mean_standby_lifetime=5000,
    mean_repair_time=4,
    coverage=0.9,
    reconfiguration_rate=120,
    reboot_rate=6,
)


@dataclass(frozen=True, kw_only=True)
class Retrial(Chain):
    """A machine that finds the one repairer busy joins an orbit, and tries again from there."""

    retrial_rate: float

    def start(self):
        return 0, 0

    def moves(self, state):
        orbit, busy = state
        yield (orbit + busy, 1), self.failures(orbit + busy), "failure"
        yield (orbit - 1, 1), (1 - busy) * orbit * self.retrial_rate, "retrial"
        yield (orbit, 0), busy * self.repair_rate, "repair"

    def counts(self, state):
        orbit, busy = state
        return Counts(failed=orbit + busy, busy=busy, extra={"orbit": orbit})


@dataclass(frozen=True, kw_only=True)
class Cluster(Chain):
    """Haverkort, Hermanns and Katoen's two groups of workstations, with switches and a backbone.

    A state is how many work of each part, and the part that is being repaired.
    """

    size: int

    def start(self):
        return (self.size, self.size, 1, 1, 1), None

    def moves(self, state):
        working, in_repair = state
        lifetimes, repairs = (500, 500, 4000, 4000, 5000), (2, 2, 0.25, 0.25, 0.125)
        for part, (up, owned) in enumerate(zip(working, self.start()[0], strict=True)):
            before, after = working[:part], working[part + 1 :]
            yield ((*before, up - 1, *after), in_repair), up / lifetimes[part]
            if in_repair is None and up < owned:
                yield (working, part), 10
            if in_repair == part:
                yield ((*before, up + 1, *after), None), repairs[part]

    def counts(self, state):
        left, right, to_left, to_right, backbone = state[0]
        joined = (left + right) * to_left * to_right * backbone
        connected = max(left * to_left, right * to_right, joined)
        below = connected < 3 * self.size // 4
        return Counts(available=connected >= self.size, extra={"below_minimum": below})


RETRIAL = Retrial(
    machines=4, standbys=2, repairers=1, failure_rate=0.2, repair_rate=2, retrial_rate=1
)
