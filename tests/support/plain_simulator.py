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
    failed_at: float = 0.0


class PlainWorkshop:
    def __init__(self, model, seed):
        system = model["system"]
        kinds = model.get("kinds", [{"name": ""}])
        self.kinds = [{"machines": 0, "mean_lifetime": math.inf} | system | x for x in kinds]
        crew = 1000 if system.get("repairers") == "ample" else system.get("repairers")
        one_shift = {"hours": system.get("crew_hours"), "repairers": crew}
        shifts = [
            (open_hours(x["hours"]), x["repairers"]) for x in model.get("shifts", [one_shift])
        ]
        self.on_duty = [sum(size for hours, size in shifts if h in hours) for h in range(168)]
        periods = model.get("demand", [{"name": "", "hours": system.get("operating_hours")}])
        self.periods = {h: period for period in periods for h in open_hours(period["hours"])}
        self.random, self.now, self.down = random.Random(seed), 0.0, Counter()
        self.delayed, self.queue, self.due, self.begun = [], [], [], []
        self.totals, self.weights = Counter(), Counter()

    def observe(self, names, value, weight=1):
        key = ".".join(filter(None, names))
        self.totals[key] += value * weight
        self.weights[key] += weight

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
            wait = "planned_wait" if job.is_planned else "queue_wait"
            self.observe((job.kind["name"], wait), (self.now - job.since) / 24)
            self.begun.append(job)
            self.begun.sort(key=lambda x: x.is_planned)

    def chances(self, period):
        """Yield the daily rate of each random event, with its kind and its cause."""
        for kind in self.kinds:
            running = max(min(self.working(kind), self.needed(kind, period)), 0)
            waiting = max(self.working(kind) - running, 0)
            if period:
                yield running / kind["mean_lifetime"] + kind.get("demand_rate", 0), kind, "running"
                yield waiting / kind.get("mean_standby_lifetime", math.inf), kind, "waiting"
            taken = sum(x.is_planned and x.kind is kind for x in self.due + self.begun)
            interval = kind.get("planned_interval", math.inf)
            yield (kind["machines"] + kind["standbys"] - taken) / interval, kind, "planned"

    def happen(self, kind, cause, period):
        if cause == "planned":
            self.due.append(Job(kind, self.hours(kind["mean_planned_time"]), self.now, True))
            return
        if cause == "running":
            has_spare = self.working(kind) > self.needed(kind, period)
            self.observe((kind["name"], period["name"], "fill_rate"), has_spare)
        self.down[kind["name"]] += 1
        arrival = self.now + self.hours(kind.get("mean_delay", 0))
        if interval := 24 * kind.get("delivery_interval", 0):
            arrival = math.ceil(arrival / interval) * interval
        work = self.hours(kind["mean_repair_time"], kind.get("repair_cv", 1))
        self.delayed.append(Job(kind, work, arrival, failed_at=self.now))

    def observe_fleet(self, period, hours):
        for kind in self.kinds:
            surplus = self.working(kind) - self.needed(kind, period)
            values = {
                "availability": surplus >= 0,
                "shortage": max(-surplus, 0),
                "standby": max(surplus, 0),
            }
            for name, value in values.items():
                self.observe((kind["name"], period["name"], name), value, hours)

    def run_hour(self, hour):
        on_duty, period = self.on_duty[hour % 168], self.periods.get(hour % 168)
        while self.now < hour + 1:
            self.queue += [job for job in self.delayed if job.since <= self.now]
            self.delayed = [job for job in self.delayed if job.since > self.now]
            self.assign(on_duty, period)
            chances, active = list(self.chances(period)), self.begun[:on_duty]
            rate = sum(chance[0] for chance in chances) / 24
            chance_at = self.now + self.random.expovariate(rate) if rate else math.inf
            ends = [self.now + job.work for job in active] + [job.since for job in self.delayed]
            until = min(hour + 1, chance_at, *ends)
            if period:
                self.observe_fleet(period, until - self.now)
            if 0 < on_duty < 1000:
                self.observe(["utilization"], len(active) / on_duty, (until - self.now) * on_duty)
            for job in active:
                job.work -= until - self.now
                if job.work < 1e-9:
                    self.begun.remove(job)
                    self.down[job.kind["name"]] -= 1
                    if not job.is_planned:
                        self.observe((job.kind["name"], "downtime"), (until - job.failed_at) / 24)
            self.now = until
            if until == chance_at:
                _, kind, cause = self.random.choices(chances, [x[0] for x in chances])[0]
                self.happen(kind, cause, period)

    def measures(self, weeks):
        """Run on, and return the measures of those weeks under keys like "a.peak.availability"."""
        self.totals.clear()
        self.weights.clear()
        for hour in range(round(self.now), round(self.now) + 168 * weeks):
            self.run_hour(hour)
        return {key: total / self.weights[key] for key, total in self.totals.items()}
