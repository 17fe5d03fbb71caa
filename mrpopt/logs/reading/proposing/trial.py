"""Run one possible reading on a sample of a table, and hold the evidence about it."""

from dataclasses import replace

import numpy as np

from mrpopt._notices import Notice
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.events import read_events
from mrpopt.logs.reading.applying.intervals import read_intervals
from mrpopt.logs.reading.applying.labels import Names, unit_column
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.options import TIME_ROLES, Options
from mrpopt.logs.reading.proposing import event_order, spans
from mrpopt.logs.reading.proposing.candidates import Layouts

LARGE_SHARE = 1 / 3  # the user is asked before more of the rows than this are merged or dropped
MOSTLY_DOWN = 0.7  # a share of the time that is too high for real outages


class Trial:
    """A reading that has been run on the sample.

    Attributes:
        options: what it adds to the user's options.
        times: its timestamps by role, with the tags of their headers.
        units: the number of each row's unit.
        events: the events that it reads, in a log of events.
        outages: the outages that it gives, not merged.
        dropped: how many rows it cannot use.
        span: the time from its first start to its last.
        down_share: the share of the time for which its units are down.
        evidence: points by name. A name that ends in "header" does not depend on the values.
        objections: the reasons to ask the user, each with the option that would resolve it.
    """

    def __init__(self, layouts: Layouts, options: Options, ledger: Ledger) -> None:
        self.layouts, self.profile, ledger = layouts, layouts.profile, ledger.copy()
        self.times = {
            role: when
            for role in TIME_ROLES
            for when in self.profile.times_for(role)
            if when.name == options.get(f"{role}_column")
        }
        self.first = next(iter(self.times.values()))
        if any(x.col in self.profile.date_counts or not x.dated for x in self.times.values()):
            options = options | {"numbers": "dates" if self.first.dated else "plain"}
        self.options, self.reading = options, replace(layouts.parser.reading, **options)
        self.parser = parser = TimeParser(self.profile.table, self.reading)
        key = "units", self.reading.id_column
        self.units = parser.table.cached(key, lambda: Names().numbered(unit_column(parser)))
        self.evidence: dict[str, float] = {}
        self.objections: list[tuple[str, Notice]] = []

        self.events = read_events(parser, self.units, ledger) if "time" in self.times else None
        if self.events:
            o = event_order.rough_outages(self.events)
        else:
            o = read_intervals(parser, self.units, ledger)[0]
            is_open = parser.scale(self.first).is_placeholder(o.start, o.end)
            o = o._replace(end=np.where(is_open, np.inf, o.end))
        self.dropped = ledger.faulty_rows + int((o.end < o.start).sum())
        self.outages = o = o.pick(~(o.end < o.start))

        ended = o.pick(np.isfinite(o.end)).merged()
        self.episodes = len(ended.row) + int(np.isinf(o.end).sum())
        self.mean_downtime = spans.mean(ended.end - ended.start)
        self.span = float(np.ptp(o.start)) if len(o.row) else 0.0
        covered = np.ptp(np.r_[ended.start, ended.end]) if len(ended.row) else 0.0
        unit_time = len(np.unique(o.unit)) * covered
        self.down_share = float((ended.end - ended.start).sum() / (unit_time or 1))

    def add_objection(self, option: str, notice: Notice, points: float = -3) -> None:
        """Record a reason to ask the user, unless they gave the option that would resolve it."""
        if not getattr(self.profile.stated, option):
            self.objections.append((option, notice))
            self.evidence[notice.code] = points

    def doubt_column(self, role: str, points: float = -3) -> None:
        notice = notices.unknown_column(role, self.profile.table.listing())
        self.add_objection(f"{role}_column", notice, points)

    @property
    def score(self) -> float:
        return sum(self.evidence.values())

    @property
    def header_score(self) -> float:
        return sum(points for name, points in self.evidence.items() if name.endswith("header"))
