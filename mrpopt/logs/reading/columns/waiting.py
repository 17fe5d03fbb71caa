"""The part of an outage that comes before its repair, by a time or by a duration."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import shown
from mrpopt.errors import Question
from mrpopt.logs.reading.columns import durations
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import DurationColumn, Layout
from mrpopt.logs.reading.columns.pairs import Pair
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.logs.reading.columns.questions import either, option, outages_of
from mrpopt.tables.text import ranks
from mrpopt.tables.text.vocabulary import Tag

_STRAY, _FEW, _MANY = 0.02, 0.05, 0.2  # of the rows
_LONGEST_WAIT = 14  # days on average, from a time whose header says nothing to the start of work
_LABOUR = re.compile(r"labou?r|\bman\b|person", re.IGNORECASE)  # hours of all who worked on a job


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
        if len(found) != 1 or self._overlaps(found[0]) > self._overlaps(best) + _STRAY:
            return best
        return found[0]

    def _overlaps(self, pair: Pair) -> float:
        """The share of outages that begin before their unit is back, by any column so named."""
        columns = self._profile.table.columns
        named = [columns[at] for at in self._profile.named("id")]
        starts, ends = self._clock.read(pair.start), self._clock.read_after(pair.end, pair.start)
        shares = []
        for units in named or (x for x in columns if ranks.unit(x.tags) >= ranks.CLEAR):
            order = np.lexsort((starts, units.codes))
            is_early = (starts[order][1:] < ends[order][:-1]) & np.isfinite(ends[order][:-1])
            shares.append((is_early & (np.diff(units.codes[order]) == 0)).sum() / len(order))
        return float(min(shares, default=0))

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
            rounding = 0 if start.fine and repair.fine else clock.scale(start).day * start.dated
            is_apart = rank <= 1 or durations.share_longer(waited - rounding, lengths) > _FEW
            layout.from_repair = rank < ranks.DOWNTIME and is_apart
        elif named:
            return
        elif len(waits) == 1:
            is_apart = durations.share_longer(durations.total(clock, waits), lengths) > _FEW
            layout.from_repair = rank <= 1 or (rank < ranks.DOWNTIME and is_apart)
            layout.waits = waits if layout.from_repair or (start.fine and not is_apart) else ()
            if layout.from_repair and rank > 1:
                wait, name = (
                    shown(self._profile.table.columns[x.at].name) for x in (*waits, length)
                )
                layout.warnings.append(
                    f"{wait} is often longer than {name}, so the two are added. If that is wrong, "
                    f"give --duration-column {name}."
                )
        elif rank < ranks.CLEAR:
            parts = [*self._beyond(lengths, found.keys() - {length.at})]
            if waits or len(parts) == 1:
                raise self._sum_or_part(start, [*waits, length, *parts], length)

    def _beyond(self, lengths: Array, others: Iterable[int]) -> Iterator[DurationColumn]:
        """The durations that are often too long to be a part of `lengths`, but for labour."""
        for at in others:
            column = self._profile.table.columns[at]
            is_elapsed = not (_LABOUR.search(column.name) or column.tags & Tag.ESTIMATE)
            if is_elapsed and (unit := durations.stated_unit(self._clock, at)):
                own = durations.read(self._clock, at, unit)
                if durations.share_longer(own, lengths) > _MANY:
                    yield DurationColumn(at, unit)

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
