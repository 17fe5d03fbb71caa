"""A second, plain simulation of a workshop's week, which shares no code with the package.

It follows the manual's rules literally, in hours, with an object for each job. It takes the tables
of a model file in which time is in days, and each `hours` is written as "Mon-Fri 7-15, Sat 8-12".
"""

import math
import random
from collections import Counter
from dataclasses import dataclass

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def open_hours(text):
    """Return the hours of the week, from 0 to 167, that a text includes."""
    hours = set()
    for part in (text or "Mon-Sun 0-24").split(", "):
        days, clock = (piece.split("-") for piece in part.split())
        start, end = map(int, clock)
        for day in range(DAYS.index(days[0]), DAYS.index(days[-1]) + 1):
            hours |= {(24 * day + h) % 168 for h in range(start, end + 24 * (end <= start))}
    return hours


@dataclass
class Job:
    kind: dict
    work: float  # hours that are left
    since: float  # when it was queued or fell due; in a delay, when it will arrive
    is_planned: bool = False


class PlainWorkshop:
    def __init__(self, model, seed):
        system = model["system"]
        self.kinds = [system | kind for kind in model.get("kinds", [{"name": ""}])]
        one_shift = {"hours": system.get("crew_hours"), "repairers": system.get("repairers")}
        shifts = [
            (open_hours(x["hours"]), x["repairers"]) for x in model.get("shifts", [one_shift])
        ]
        self.on_duty = [sum(size for hours, size in shifts if h in hours) for h in range(168)]
        periods = model.get("demand", [{"name": "", "hours": system.get("operating_hours")}])
        self.periods = {h: period for period in periods for h in open_hours(period["hours"])}
        self.random, self.now, self.down = random.Random(seed), 0.0, Counter()
        self.delayed, self.queue, self.due, self.begun = [], [], [], []
        self.totals = Counter()

    def working(self, kind):
        return kind["machines"] + kind["standbys"] - self.down[kind["name"]]

    def needed(self, kind, period):
        stated = period.get("machines", kind["machines"]) if period else 0
        return stated.get(kind["name"], kind["machines"]) if isinstance(stated, dict) else stated

    def hours(self, days, cv=1):
        return 24 * days * (self.random.gammavariate(cv**-2, cv**2) if cv else 1)

    def assign(self, on_duty, period):
        """Begin jobs, but only while every job that has begun has a repairer."""
        while len(self.begun) < on_duty:
            can_spare = [x for x in self.due if self.working(x.kind) > self.needed(x.kind, period)]
            if not (waiting := self.queue or can_spare):
                return
            job = min(waiting, key=lambda x: (x.kind.get("priority", math.inf), x.since))
            (self.due if job.is_planned else self.queue).remove(job)
            if job.is_planned:
                self.down[job.kind["name"]] += 1
                self.totals["planned jobs", job.kind["name"]] += 1
                self.totals["planned wait", job.kind["name"]] += (self.now - job.since) / 24
            self.begun.append(job)
            self.begun.sort(key=lambda x: x.is_planned)

    def chances(self, period):
        """Yield the hourly rate of each kind's failures, and of its planned jobs falling due."""
        for kind in self.kinds:
            running = min(self.working(kind), self.needed(kind, period))
            waiting = (self.working(kind) - running) / kind.get("mean_standby_lifetime", math.inf)
            yield (running / kind["mean_lifetime"] + waiting) / 24 * bool(period), kind, False
            taken = sum(x.is_planned and x.kind is kind for x in self.due + self.begun)
            interval = kind.get("planned_interval", math.inf)
            yield (kind["machines"] + kind["standbys"] - taken) / interval / 24, kind, True

    def fail(self, kind):
        self.down[kind["name"]] += 1
        arrival = self.now + self.hours(kind.get("mean_delay", 0))
        if interval := 24 * kind.get("delivery_interval", 0):
            arrival = math.ceil(arrival / interval) * interval
        work = self.hours(kind["mean_repair_time"], kind.get("repair_cv", 1))
        self.delayed.append(Job(kind, work, arrival))

    def run_hour(self, hour):
        on_duty, period = self.on_duty[hour % 168], self.periods.get(hour % 168)
        while self.now < hour + 1:
            self.queue += [job for job in self.delayed if job.since <= self.now]
            self.delayed = [job for job in self.delayed if job.since > self.now]
            self.assign(on_duty, period)
            chances, active = list(self.chances(period)), self.begun[:on_duty]
            rate = sum(chance[0] for chance in chances)
            chance_at = self.now + self.random.expovariate(rate) if rate else math.inf
            ends = [self.now + job.work for job in active] + [job.since for job in self.delayed]
            until = min(hour + 1, chance_at, *ends)
            for kind in self.kinds if period else ():
                is_covered = self.working(kind) >= self.needed(kind, period)
                self.totals["covered", kind["name"], period["name"]] += (
                    until - self.now
                ) * is_covered
            for job in active:
                job.work -= until - self.now
                if job.work < 1e-9:
                    self.begun.remove(job)
                    self.down[job.kind["name"]] -= 1
            self.now = until
            if until == chance_at:
                _, kind, is_planned = self.random.choices(chances, [x[0] for x in chances])[0]
                if is_planned:
                    self.due.append(Job(kind, self.hours(kind["mean_planned_time"]), until, True))
                else:
                    self.fail(kind)

    def measures(self, weeks):
        """Run on, and return the measures of those weeks under keys like "a.peak.availability"."""
        self.totals.clear()
        for hour in range(round(self.now), round(self.now) + 168 * weeks):
            self.run_hour(hour)
        found, hours = {}, Counter(period["name"] for period in self.periods.values())
        for name in (kind["name"] for kind in self.kinds):
            for period, count in hours.items():
                key = ".".join(filter(None, (name, period, "availability")))
                found[key] = self.totals["covered", name, period] / count / weeks
            if jobs := self.totals["planned jobs", name]:
                found[f"{name}.planned_wait".lstrip(".")] = self.totals["planned wait", name] / jobs
        return found
