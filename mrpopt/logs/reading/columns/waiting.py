"""The part of an outage that comes before its repair, by a time or by a duration."""

from collections.abc import Sequence

import numpy as np

from mrpopt.errors import Question
from mrpopt.logs.reading.columns import durations
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import DurationColumn, Layout
from mrpopt.logs.reading.columns.pairs import Pair
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.logs.reading.columns.questions import either, option, outages_of
from mrpopt.tables.text import ranks
from mrpopt.tables.text.vocabulary import Tag

_FEW, _MANY = 0.05, 0.2  # of the rows
_LONGEST_WAIT = 14  # days on average, from a time whose header says nothing to the start of work


class Waiting:
    """Finds the columns that tell when repairs began."""

    def __init__(self, profile: ColumnProfile, clock: Clock) -> None:
        self._profile, self._clock = profile, clock

    def start_of_repair(
        self, start: TimestampColumn, end: TimestampColumn | None
    ) -> TimestampColumn | None:
        """The start of repair: a time within the outages that is named so, or else the only one."""
        if self._profile.named("repair"):
            return self._profile.candidates_for("repair")[0]
        others = [
            x for x in self._profile.timestamps if x not in (start, end) and x.dated == start.dated
        ]
        named = [x for x in others if ranks.is_repair(x.tags) and self._lies_within(x, start, end)]
        if named or not end or (start.tags | end.tags) & Tag.ESTIMATE or not start.dated:
            return next(iter(named), None)
        if not (start.fine and end.fine):  # whole days may as well be numbers of tickets
            return None
        possible = (x for x in others if x.fine and ranks.may_be_repair(x.tags))
        found = [x for x in possible if self._lies_within(x, start, end, strictly=True)]
        return found[0] if len(found) == 1 else None

    def from_the_failure(self, best: Pair, pairs: Sequence[Pair]) -> Pair:
        """A mere "start" is that of the work, if one time with an unknown header precedes it."""
        if best.start.tags & (Tag.DOWN | Tag.STOP) or self._profile.named("start"):
            return best
        longest = best.mean + _LONGEST_WAIT * self._clock.scale(best.start).day
        found = [
            pair
            for pair in pairs
            if pair.end == best.end and pair.start_rank == 0 and pair.mean < longest
            if pair.start.fine
            and self._lies_within(best.start, pair.start, pair.end, strictly=True)
            if self.start_of_repair(pair.start, pair.end) == best.start
        ]
        return found[0] if len(found) == 1 else best

    def within(self, pair: Pair) -> tuple[DurationColumn, ...]:
        """The one column of waits before the repair, if they fit within the outages."""
        waits = durations.waits(self._profile, self._clock)
        if len(waits) != 1 or not pair.start.fine:
            return ()
        lengths = self._clock.read_after(pair.end, pair.start) - self._clock.read(pair.start)
        fit = durations.share_longer(durations.total(self._clock, waits), lengths) <= _FEW
        return waits if fit else ()

    def add_to(
        self,
        layout: Layout,
        start: TimestampColumn,
        length: DurationColumn,
        found: dict[int, float],
    ) -> None:
        """Give a layout its start of repair, and tell whether the duration counts from that."""
        clock, named = self._clock, self._profile.named("duration")
        rank = ranks.CLEAR if named else found[length.at]
        lengths, waits = durations.read(clock, *length), durations.waits(self._profile, clock)
        if len(named) > 1:
            layout.waits, layout.from_repair = waits, True
        elif rank < ranks.DOWNTIME and not named and (report := self._report_before(start)):
            layout.timestamps, layout.from_repair = {"start": report, "repair": start}, True
        elif repair := self.start_of_repair(start, None):
            layout.timestamps["repair"] = repair
            waited = clock.read_after(repair, start) - clock.read(start)
            is_apart = rank <= 1 or durations.share_longer(waited, lengths) > _FEW
            layout.from_repair = rank < ranks.DOWNTIME and is_apart
        elif named:
            return
        elif len(waits) == 1:
            is_apart = durations.share_longer(durations.total(clock, waits), lengths) > _FEW
            layout.from_repair = rank <= 1 or (rank < ranks.DOWNTIME and is_apart)
            layout.waits = waits if layout.from_repair or (start.fine and not is_apart) else ()
        elif rank < ranks.CLEAR:
            others = ((at, durations.stated_unit(clock, at)) for at in found.keys() - {length.at})
            parts = [DurationColumn(at, unit) for at, unit in others if unit]
            parts = [
                x
                for x in parts
                if durations.share_longer(durations.read(clock, *x), lengths) > _MANY
            ]
            if waits or len(parts) == 1:
                raise self._sum_or_part(start, [*waits, length, *parts], length)

    def _report_before(self, start: TimestampColumn) -> TimestampColumn | None:
        """When the failure was reported, if `start` is that of the work."""
        if self._profile.named("start") or not (ranks.is_repair(start.tags) and start.dated):
            return None
        reports = (x for x in self._profile.timestamps if x.tags & Tag.REPORTED and x.fine)
        found = [x for x in reports if x.dated and self._lies_within(start, x, None, strictly=True)]
        return found[0] if len(found) == 1 and not start.tags & (Tag.DOWN | Tag.STOP) else None

    def _sum_or_part(
        self, start: TimestampColumn, parts: list[DurationColumn], length: DurationColumn
    ) -> Question:
        readings = {}
        for columns in (parts, [length]):
            name = " + ".join(self._profile.table.columns[x.at].name for x in columns)
            mean = sum(durations.mean(self._clock, *x) for x in columns)
            readings[option("duration", name)] = outages_of(mean, self._clock.scale(start))
        return either("durations", readings)

    def _lies_within(
        self,
        when: TimestampColumn,
        start: TimestampColumn,
        end: TimestampColumn | None,
        strictly: bool = False,
    ) -> bool:
        """`strictly` rules out a second copy of the start or of the end."""
        times, starts = self._clock.read_after(when, start), self._clock.read(start)
        ends = self._clock.read_after(end, start) if end else np.inf
        if not (known := np.isfinite(times)).any():
            return False
        is_copy = max((times == starts)[known].mean(), (times == ends)[known].mean()) > 0.9
        early = 0 if strictly else self._clock.scale(start).day / 24  # work begun before its ticket
        inside = ((starts - early * start.dated <= times) & (times <= ends))[known].mean()
        return bool(inside >= 0.95 and not is_copy if strictly else inside >= 0.8)
