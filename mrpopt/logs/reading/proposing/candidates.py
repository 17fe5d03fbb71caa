"""List the layouts in which a table could give its outages' times. `score` chooses among them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._units import SECONDS
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.times import TimeParser, Timestamp
from mrpopt.logs.reading.options import Options
from mrpopt.logs.reading.proposing import spans, states
from mrpopt.logs.reading.proposing.profile import Profile, goes_in_and_out
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import Tag

_MAX_TIMES, _MAX_PAIRS, _MAX_LABELS = 12, 24, 300
_FEW, _MANY = 0.05, 0.2  # shares of the rows
_GENERIC = Tag.DATE | Tag.TIME | Tag.UNIT


class Layouts:
    """Lists a table's possible layouts: a start with an end or a duration, or events.

    Attributes:
        starts, ends: the times that could have each role, with the ranks of their headers.
        pairs: the plausible combinations of a start and an end, best first.
    """

    def __init__(self, profile: Profile, parser: TimeParser) -> None:
        self.profile, self.parser, self._stated = profile, parser, profile.stated
        self._durations = spans.duration_columns(profile)
        self.starts, self.ends = self._ranked("start"), self._ranked("end")
        self._apply_context()
        pairs = [(a, b) for a in self.starts for b in self.ends if self._can_be_pair(a, b)]
        self.pairs = sorted(pairs, key=lambda x: -self.starts[x[0]] - self.ends[x[1]])[:_MAX_PAIRS]

    def __iter__(self) -> Iterator[Options]:
        named, stated = self.profile.named, self._stated
        has_interval = named["start"] or named["end"] or named["duration"]
        has_labels = named["event"] or stated.start_event or stated.end_event
        if named["time"] or (has_labels and not has_interval):
            yield from self._events()
            return
        events = [] if has_interval or self._has_row_for_each_outage() else [*self._events()]
        yield from events
        for start, end in self.pairs if named["end"] or not named["duration"] else ():
            yield self._with_end(start, end)
        for col in () if events or (named["end"] and self.starts) else self._durations:
            for start in self.starts:
                if col not in start.positions and spans.mean(np.isfinite(self.parser.read(start))):
                    yield from self._with_duration(start, col)
            for end in () if self.starts else (x for x in self.ends if self.ends[x] >= ranks.CLEAR):
                for unit in self._units(col, end):
                    yield {"end_column": end.name, "duration_column": self._name(col)} | unit

    # Times

    def _ranked(self, role: str) -> dict[Timestamp, float]:
        """Return the times that could have a role, with the ranks of their headers."""
        times = self.profile.times_for(role)
        if self.profile.named[role]:
            return dict.fromkeys(times, ranks.NAMED)
        if role == "start":  # only an end may borrow a date that has its own time of day
            types = self.profile.types
            times = [x for x in times if x.time_col is None or types[x.col] is CellType.DATE]
        varied = [x for x in times if not spans.is_constant(self.parser, x)] or times
        rank = ranks.start if role == "start" else ranks.end
        return spans.best_ranked({x: rank(x.tags) for x in varied})

    def _apply_context(self) -> None:
        """Correct the ranks of headers that depend on each other, as "Stop" and "Start" do."""
        for first in [*self.starts]:
            for second in self.profile.times_for("end"):
                if first.tags & (Tag.STOP | Tag.DOWN) and second.tags & ~_GENERIC == Tag.BEGIN:
                    self.ends.setdefault(second, ranks.CLEAR)
                elif second not in self.ends and self._is_end_by_duration(first, second):
                    self.ends[second] = ranks.CLEAR  # "Time on" and "Time off", of an alarm
                    self.starts.pop(second, None)
                elif goes_in_and_out(first, second):
                    follows = spans.mean(spans.lengths(self.parser, first, second) > 0) > 0.5
                    if follows and spans.share_overnight(self.parser, first, second) < 0.5:
                        self.starts[first] = self.ends[second] = ranks.NAMED
                        self.starts.pop(second, None)

    def _is_end_by_duration(self, start: Timestamp, end: Timestamp) -> bool:
        """Return whether a clearly named duration shows that `end` ends the outage."""
        if start == end or start.dated != end.dated or end.tags & Tag.BEGIN:
            return False
        found = spans.agreement(self.profile, self.parser, start, end)
        is_clear = found is not None and self._durations[found.col] >= ranks.CLEAR
        return is_clear and self.parser.is_precise(end)

    def _can_be_pair(self, start: Timestamp, end: Timestamp) -> bool:
        """Return whether the ends follow the starts. Vaguer headers allow fewer exceptions."""
        if start == end or start.dated != end.dated:
            return False
        if self.profile.named["start"] and self.profile.named["end"]:
            return True
        parser, counts = self.parser, self.profile.date_counts
        starts, ends = parser.read(start), parser.read_after(end, start)
        if spans.mean(np.isfinite(starts)) < 0.25 or spans.mean(np.isnan(ends)) > 0.5:
            return False
        lengths = spans.finite(spans.lengths(parser, start, end))
        backward = spans.mean(lengths < (0 if parser.is_precise(end) else -parser.scale(start).day))
        if self.ends[end] >= ranks.CLEAR and self.starts[start] > 0:
            return backward <= 0.4 and bool(len(lengths) or not np.isfinite(ends).any())
        alike = counts.get(start.col) == counts.get(end.col) or self.starts[start] * self.ends[end]
        plausible = (lengths > 0).any() and spans.share_overnight(parser, start, end) <= 0.4
        return bool(backward <= 0.1 and alike and plausible)

    def _start_of_repair(self, start: Timestamp, end: Timestamp | None) -> Timestamp | None:
        """Return the time within the outages that is most likely the start of the work."""
        times = self.profile.times_for("repair")
        if self.profile.named["repair"]:
            return times[0]
        called = [x for x in times if x not in (start, end) and ranks.is_repair(x.tags)]
        found = [x for x in called if self._lies_within(x, start, end)]
        precise = end and start.dated and self.parser.is_precise(start, end)
        if not found and end and precise and not (start.tags | end.tags) & Tag.ESTIMATE:
            # The work begins before anything that is called an end.
            limits = [b for a, b in self.pairs if a == start and ranks.end(b.tags) >= ranks.CLEAR]
            found = [
                x
                for x in times
                if x not in (start, end) and ranks.may_be_repair(x.tags, start.tags)
                if self.parser.is_precise(x) and not self._is_copy(x, start, end)
                if all(self._lies_within(x, start, limit) for limit in (end, *limits))
            ]
        return max(found, key=lambda x: ranks.start(x.tags), default=None)

    def _lies_within(self, when: Timestamp, start: Timestamp, end: Timestamp | None) -> bool:
        """Return whether a time falls between the start and the end in nearly all rows."""
        if when.dated != start.dated:
            return False
        waits = spans.lengths(self.parser, start, when)
        too_long = spans.share_longer(waits, spans.lengths(self.parser, start, end)) if end else 0
        early = self.parser.scale(start).day / 24 * start.dated  # work may begin before its ticket
        return spans.mean(spans.finite(waits) >= -early) - too_long >= 1 - _MANY

    def _is_copy(self, when: Timestamp, start: Timestamp, end: Timestamp) -> bool:
        """Return whether a time merely repeats the start or the end."""
        gaps = (spans.lengths(self.parser, *pair) for pair in ((start, when), (when, end)))
        minute = self.parser.scale(start).day / 1440
        return any(spans.mean(abs(spans.finite(gap)) < minute / 2) > 0.9 for gap in gaps)

    def _with_end(self, start: Timestamp, end: Timestamp) -> Options:
        """Return the layout with a start and an end, and any repair or duration that fits."""
        parser, options = self.parser, {"start_column": start.name, "end_column": end.name}
        lengths = spans.lengths(parser, start, end)
        if repair := self._start_of_repair(start, end):
            options["repair_column"] = repair.name
        else:
            options |= self._wait_within(start, lengths)
        if self.profile.named["duration"]:
            return options | next(self._units(self.profile.named["duration"][-1], start))
        found = spans.agreement(self.profile, parser, start, end)
        for col, rank in () if found else self._durations.items():
            column = self.profile.columns[col]  # each row may have either an end or a duration
            is_alternative = not (~column.blank & np.isfinite(lengths)).any()
            if rank >= ranks.CLEAR and is_alternative and durations.has_unit(column):
                found = found or spans.Agreement(col, None)
        is_precise = parser.is_precise(start, end) and start.col != end.col
        if found and not (is_precise and (lengths > 0).all()):
            options |= {"duration_column": self._name(found.col), "duration_role": "supplement"}
            options |= {"duration_unit": found.unit} if found.unit else {}
        return options

    # Durations

    def _with_duration(self, start: Timestamp, col: int) -> Iterator[Options]:
        """List the readings with one column as the whole downtime, or as the repair alone."""
        rank, is_named = self._durations[col], bool(self.profile.named["duration"])
        name = self._stated.duration_column if is_named else self._name(col)
        repair, waits = self._start_of_repair(start, None), [] if is_named else self._waits()
        for unit in self._units(col, start):
            options = {"start_column": start.name, "duration_column": name} | unit
            seconds = replace(self._stated, **unit).seconds_in("duration_unit")
            lengths = durations.read(self.parser, col, seconds)
            if repair:
                precise = self.parser.is_precise(start, repair)
                waited = spans.lengths(self.parser, start, repair)
                waited = waited - (0 if precise else self.parser.scale(start).day)
                is_work = rank <= 1 or spans.share_longer(waited, lengths) > _FEW
                role = "repair" if is_work and rank < ranks.DOWNTIME else "downtime"
                yield options | {"repair_column": repair.name, "duration_role": role}
                continue
            fits = len(waits) == 1 and self._exceeds(waits[0], lengths) <= _FEW
            yield options | (self._wait_within(start, lengths) if fits and rank > 1 else {})
            earlier = waits or [x for x in self._durations if self._can_precede(x, col, lengths)]
            if earlier and not unit and 0 < rank < ranks.DOWNTIME and (rank <= 1 or not fits):
                yield options | {"duration_column": " + ".join(map(self._name, [*earlier, col]))}

    def _can_precede(self, first: int, repair: int, lengths: Array) -> bool:
        """Return whether a duration may be a wait before the repair: neither includes the other."""
        columns = self.profile.columns
        if (columns[first].tags | columns[repair].tags) & (Tag.LABOUR | Tag.ESTIMATE):
            return False
        is_vague = self._durations[repair] <= 1 and 0 < self._durations[first] < ranks.CLEAR
        is_vague &= durations.has_unit(columns[first])
        return is_vague and _MANY < self._exceeds(first, lengths) < 1 - _FEW

    def _units(self, col: int, start: Timestamp) -> Iterator[Options]:
        """List the units that a column's bare numbers could have."""
        parser, stated = self.parser, self._stated
        if stated.duration_unit or durations.has_unit(self.profile.columns[col]):
            yield {}
            return
        agreed = (spans.agreement(self.profile, parser, *x) for x in self.pairs if start in x)
        known = next((x.unit for x in agreed if x and x.col == col), None)
        if not known and not start.dated:
            seconds = parser.scale(start).step * SECONDS[stated.unit]
            known = next((x for x, s in (spans.UNITS | SECONDS).items() if s == seconds), None)
        # With a plausible unit, the usual outage is shorter than a quarter of the log.
        starts = spans.finite(parser.read(start))
        usual = spans.mean(durations.read(parser, col, 1.0))
        longest = max(np.ptp(starts) if len(starts) > 4 else np.inf, parser.scale(start).day) / 4
        if not known and stated.time_unit and usual * SECONDS[stated.unit] < longest:
            known = stated.unit
        possible = [x for x, size in spans.UNITS.items() if usual * size < longest or size <= 1]
        yield from ({"duration_unit": unit} for unit in ([known] if known else possible))

    def _waits(self) -> list[int]:
        """Return the columns of waits. A response time is assumed to be part of any other wait."""
        found = [
            col
            for col, column in enumerate(self.profile.columns)
            if column.tags & (Tag.WAITING | Tag.ESTIMATE | Tag.CLERICAL) == Tag.WAITING
            if self._stated.may_propose("wait") and col not in self.profile.taken
            if self.profile.types[col] in spans.DURATION_TYPES and durations.has_unit(column)
        ]
        return [col for col in found if "respon" not in self._name(col).lower()] or found

    def _wait_within(self, start: Timestamp, lengths: Array) -> Options:
        """Return the only column of waits before the repair, if it fits within the outages."""
        waits = [col for col in self._waits() if not self.profile.columns[col].tags & Tag.HOLD]
        fits = len(waits) == 1 and self._exceeds(waits[0], lengths) <= _FEW
        is_usable = fits and self.parser.is_precise(start)
        return {"wait_column": self._name(waits[0])} if is_usable else {}

    def _exceeds(self, col: int, wholes: Array) -> float:
        """Return the share of the rows in which a column's duration exceeds `wholes`."""
        return spans.share_longer(durations.read(self.parser, col), wholes)

    def _name(self, col: int) -> str:
        return self.profile.columns[col].name

    # Events

    def _state_columns(self) -> list[int]:
        if named := self.profile.named["event"]:
            return named[:1]
        return [
            col
            for col, column in enumerate(self.profile.columns)
            if self.profile.types[col] in (CellType.TEXT, CellType.NUMBER)
            if col not in self.profile.taken and len(column.values) <= _MAX_LABELS
            if self._stated.may_propose("event") and states.support(column, self._stated) > 0
        ]

    def _has_row_for_each_outage(self) -> bool:
        """Return whether each row is a whole outage, so that a column of states holds no events."""
        if any(self.ends[end] >= 1 for _, end in self.pairs):
            return True
        columns = [self.profile.columns[col] for col in self._state_columns()]
        col, rank = next(iter(self._durations.items()), (0, 0))
        if not columns or not rank or not self.starts:
            return False
        labels = max(columns, key=lambda column: states.support(column, self._stated))
        found, first = states.meanings(labels, self._stated), next(iter(self.starts))
        gaps = np.diff(np.unique(spans.finite(self.parser.read(first))))
        is_poll = len(gaps) >= 20 and np.isclose(gaps, np.median(gaps), rtol=0.1).mean() > 0.7
        if not states.has_both_states(found):
            return True
        if is_poll and first.dated and self.parser.is_precise(first):
            return False
        alternate = 1 / 3 <= states.down_rows(labels, found).mean() <= 2 / 3
        is_whole = rank >= ranks.DOWNTIME and self.profile.columns[col].blank.mean() < 0.3
        is_detail = labels.tags == Tag.DETAIL  # such as a priority
        return is_whole or is_detail or not alternate or states.are_ticket_states(labels)

    def _events(self) -> Iterator[Options]:
        times = self.profile.times_for("time")
        times = [x for x in times if not spans.is_constant(self.parser, x)] or times
        for col in self._state_columns():
            column = self.profile.columns[col]
            style = "changes" if states.reports_changes(column) else "states"
            for meanings in states.possible_meanings(column, self._stated):
                labels = states.as_options(meanings) | {"event_style": style}
                for when in (x for x in times[:_MAX_TIMES] if col not in x.positions):
                    yield {"event_column": column.name, "time_column": when.name} | labels

    def states_of_rows(self, touching: Array) -> Iterator[Options]:
        """List the ways to leave out rows in which a unit is up. Such rows touch another row."""
        for col, column in enumerate(self.profile.columns):
            is_named = [col] == self.profile.named["event"]
            is_free = self._stated.may_propose("event") and col not in self.profile.taken
            if is_named or (is_free and len(column.values) <= 50 and column.type is CellType.TEXT):
                for found in states.possible_meanings(column, self._stated):
                    up = ~states.down_rows(column, found)
                    if is_named or (0 < up.sum() < len(up) and touching[up].mean() >= 0.5):
                        yield {"event_column": column.name} | states.as_options(found)
