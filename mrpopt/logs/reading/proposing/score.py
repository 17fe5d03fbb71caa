"""Run a reading on a sample of a table, and weigh the evidence for it as one score.

The score is a sum of points. A clear header is worth 2 to 4 points, and the values add or subtract
points on the same scale. An objection is evidence so strong that the user must confirm the reading.
"""

import math
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt._notices import Notice
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.events import read_events
from mrpopt.logs.reading.applying.intervals import overlaps, read_intervals
from mrpopt.logs.reading.applying.labels import Names, unit_column
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.options import EACH_ROW, ONE_UNIT, ROLES, Options, Reading
from mrpopt.logs.reading.proposing import event_order, spans, states
from mrpopt.logs.reading.proposing.candidates import Layouts
from mrpopt.logs.reading.proposing.profile import TimeColumn
from mrpopt.tables.text import cells, ranks
from mrpopt.tables.text.vocabulary import Tag, unknown_words, words

_LARGE_SHARE = 1 / 3  # of the rows, merged or dropped
_DIGIT = re.compile(r"\d")
_LONGEST_WAIT = 14  # days on average, from a time with an unknown header to the start of work
_USUAL_DOWNTIME = 3 / 24  # days, which orders the possible units of a duration
# The points for a header's rank, by linear interpolation.
_DURATION_POINTS = (0, 1, 1.5, 2, 3, 3.25), (-2, -1, 0, 1, 2, 2.25)
_UNIT_POINTS = (0, 1, 3, 3.5), (0, 0.75, 2.5, 3.5)


class Objection(NamedTuple):
    """A reason to ask, and the field of the reading that the user must state to settle it."""

    field: str
    notice: Notice


@dataclass
class Trial:
    """A reading that has been run on the sample.

    Attributes:
        options: what it adds to the stated reading.
        evidence: the points for each piece of evidence. Those named "header" ignore the values.
        outages: those that it gives, not merged.
        dropped: how many rows it cannot use.
    """

    options: Options
    reading: Reading
    outages: Outages
    dropped: int
    evidence: dict[str, float] = field(default_factory=dict)
    objections: list[Objection] = field(default_factory=list)

    def __post_init__(self) -> None:
        episodes = self.outages.pick(np.isfinite(self.outages.end)).merged()
        self.episodes = len(episodes.row) + int(np.isinf(self.outages.end).sum())
        self.mean_downtime = spans.mean(episodes.end - episodes.start)
        self.span = float(np.ptp(self.outages.start)) if len(self.outages.row) else 0.0

    @property
    def score(self) -> float:
        return sum(self.evidence.values())

    @property
    def header_score(self) -> float:
        return sum(points for name, points in self.evidence.items() if name.endswith("header"))

    @property
    def down_share(self) -> float:
        """The share of the time for which the units that it names are down."""
        units = len(np.unique(self.outages.unit))
        return (
            self.episodes
            * self.mean_downtime
            / max(units * (self.span + self.mean_downtime), 1e-300)
        )


class Judge:
    """Scores the readings of one sample, under one choice of formats."""

    def __init__(
        self, layouts: Layouts, unit_ranks: dict[str, float], fleet_size: int | None, ledger: Ledger
    ) -> None:
        self._layouts, self._profile, self._stated = (
            layouts,
            layouts.profile,
            layouts.profile.stated,
        )
        self._unit_ranks, self._fleet_size, self._ledger = unit_ranks, fleet_size, ledger
        self._table, self._rows = layouts.clock.table, len(layouts.clock.table.rows)
        named = (
            x for role in ("start", "end", "repair", "time") for x in self._profile.times_for(role)
        )
        self._times = {when.name: when for when in named}

    def trial(self, options: Options) -> Trial:
        times = [
            self._times[x] for k, x in options.items() if k.endswith("column") and x in self._times
        ]
        if any(when.at in self._profile.date_counts or not when.dated for when in times[:2]):
            options = options | {"numbers": "dates" if times[0].dated else "plain"}
        reading = replace(self._layouts.clock.reading, **options)
        clock, ledger = Clock(self._table, reading), self._ledger.copy()
        units = self._units(clock)
        if "time" in clock.timestamps:
            events = read_events(clock, units, ledger)
            outages = event_order.rough_outages(events)
        else:
            outages = read_intervals(clock, units, ledger)[0]
            is_open = clock.scale(times[0]).stands_for_open(outages.start, outages.end)
            outages = outages._replace(end=np.where(is_open, np.inf, outages.end))
        backward = outages.end < outages.start
        trial = Trial(
            options, reading, outages.pick(~backward), ledger.faulty_rows + backward.sum()
        )
        if "time" in clock.timestamps:
            self._weigh_events(trial, clock, units)
        else:
            self._weigh_times(trial, clock)
            self._weigh_states(trial, clock)
        self._weigh_plain_numbers(trial, clock, times[0])
        self._weigh_unit(trial, clock, units)
        trial.evidence["rows dropped"] = -6 * (share := trial.dropped / self._rows)
        if share > _LARGE_SHARE and trial.dropped > 3:
            role = "id" if 2 * (units < 0).sum() > trial.dropped else next(iter(clock.timestamps))
            self._object(trial, f"{role}_column", notices.MANY_DROPPED(share=share), 0)
        return trial

    def _object(self, trial: Trial, name: str, notice: Notice, points: float = -3) -> None:
        if not getattr(self._stated, name):
            trial.objections.append(Objection(name, notice))
            trial.evidence[notice.code] = points

    def _doubt_column(self, trial: Trial, role: str, points: float = -3) -> None:
        notice = notices.unknown_column(role, self._table.listing())
        self._object(trial, f"{role}_column", notice, points)

    # The times

    def _weigh_times(self, trial: Trial, clock: Clock) -> None:
        evidence, layouts = trial.evidence, self._layouts
        start, end, repair = (
            self._times.get(trial.options.get(f"{role}_column", ""))
            for role in ("start", "end", "repair")
        )
        if start:
            rank = 0 if start.tags & Tag.ESTIMATE else layouts.starts[start]
            evidence["start header"] = rank + bool(start.tags & ranks.TIMELY) / 20
        evidence["precision header"] = -1 + all(clock.is_fine(x) for x in (start, end) if x)
        if start and end:
            self._weigh_end(trial, clock, start, end, repair)
        else:
            self._weigh_duration(trial, clock, start or end)
        if start and repair:
            # Three times in order say more than the last two, if the first can be the failure.
            wait = spans.mean(spans.lengths(clock, start, repair)) / clock.scale(start).day
            if layouts.starts[start] or wait < _LONGEST_WAIT:
                points = 2.5 if start.tags & ranks.TIMELY else 1.25
                evidence["repair header"] = points + layouts.starts.get(repair, 0)
        lengths = spans.finite(trial.outages.end - trial.outages.start)
        evidence["mostly open"] = -2.5 * (2 * len(lengths) < len(trial.outages.row))
        evidence["longer than the log"] = -3 * (
            len(lengths) >= 5 and np.median(lengths) > trial.span
        )

    def _weigh_end(
        self,
        trial: Trial,
        clock: Clock,
        start: TimeColumn,
        end: TimeColumn,
        repair: TimeColumn | None,
    ) -> None:
        layouts, evidence = self._layouts, trial.evidence
        points = 0 if end.tags & Tag.ESTIMATE else layouts.ends[end]
        # The header is less certain with a word of its own, or beside another that is unknown.
        others = [b for a, b in layouts.pairs if a == start and b not in (end, repair)]
        if others and unknown_words(end.name) - unknown_words(start.name):
            points -= 1.5 * (not all(unknown_words(end.name) <= {*words(x.name)} for x in others))
        points -= 1.25 * any(not x.tags & ~(Tag.DATE | Tag.TIME) for x in others)
        evidence["end header"] = max(points, 0)
        spanned = [(start, end), *([(repair, end)] if repair else [])]
        agrees = any(spans.agreement(self._profile, clock, *pair) for pair in spanned)
        evidence["a duration agrees"] = 2 * agrees
        evidence["overnight"] = -max(spans.share_overnight(clock, start, end) - 0.5, 0) * 2
        lengths = spans.finite(spans.lengths(clock, start, end))
        is_regular = len(np.unique(lengths.round(6))) <= min(len(lengths) / 2.5, 8)
        evidence["lengths like a plan's"] = -1 * (is_regular and clock.is_fine(end) and points > 0)

    def _weigh_duration(self, trial: Trial, clock: Clock, anchor: TimeColumn | None) -> None:
        *waits, at = clock.positions("duration")
        column, evidence = self._table.columns[at], trial.evidence
        if not self._profile.named["duration"]:
            rank = spans.duration_rank(self._profile, at)
            evidence["duration header"] = float(np.interp(rank, *_DURATION_POINTS))
            evidence["labour header"] = -1 * bool(column.tags & Tag.LABOUR)
            evidence["wait header"] = 1.25 if len(waits) == 1 else 0.5 * bool(waits)
            if rank >= ranks.DOWNTIME and anchor and anchor.tags & Tag.REPORTED:
                evidence["a ticket's times are not the outage's"] = 0.5
            if rank == 0:
                self._doubt_column(trial, "duration")
        if (
            anchor
            and anchor.dated
            and not (self._stated.duration_unit or durations.has_unit(column))
        ):
            ratio = trial.mean_downtime / clock.scale(anchor).day / _USUAL_DOWNTIME
            evidence["unit of the duration"] = -1 - abs(math.log10(ratio or 1))

    def _weigh_states(self, trial: Trial, clock: Clock) -> None:
        """Weigh a column that says which rows are outages, in a log that has rows of running."""
        for at in clock.positions("event"):
            column = self._table.columns[at]
            guess = states.meanings(column, self._stated)
            is_guess = states.as_options(guess).items() <= trial.options.items()
            if is_guess and states.has_both_states(guess):
                trial.evidence["state labels"] = 2
            else:
                trial.evidence["downtime share"] = -2 * trial.down_share
                self._object(trial, "start_event", notices.unknown_states(column.values), -1.5)
        if trial.down_share > 0.7 and 3 * trial.episodes <= len(trial.outages.row) >= 10:
            trial.evidence["hardly ever up"] = -4

    def _weigh_events(self, trial: Trial, clock: Clock, units: Array) -> None:
        column, when = (
            self._table.columns[clock.positions("event")[0]],
            self._times[trial.options["time_column"]],
        )
        guess, evidence = states.meanings(column, self._stated), trial.evidence
        is_guess = states.as_options(guess).items() <= trial.options.items()
        is_former = column.tags & (Tag.FORMER | Tag.BEGIN)  # "Old state", "From state"
        evidence["event header"] = states.support(column, self._stated) - 2 - 2 * bool(is_former)
        evidence["event header"] -= column.tags == Tag.DETAIL  # such as a priority
        evidence["time header"] = ranks.event_time(when.tags, when.dated, clock.is_fine(when)) - 4
        if not (is_guess and (states.has_both_states(guess) or self._stated.end_event)):
            evidence["downtime share"] = -2 * trial.down_share
            evidence["other labels"] = -3 * states.has_both_states(guess)
            self._object(trial, "end_event", notices.unknown_states(column.values), 0)
        if trial.reading.id_column != EACH_ROW:
            for name, notice in event_order.doubts(clock, units):
                self._object(trial, name, notice)

    def _weigh_plain_numbers(self, trial: Trial, clock: Clock, first: TimeColumn) -> None:
        """Object to numbers as times, unless their header, their order or their ends vouch."""
        starts, role = spans.finite(clock.read(first)), next(iter(clock.timestamps))
        steps = np.diff(starts)
        if first.dated:  # tickets may be numbered from 20240101
            is_count = len(steps) > 8 and (abs(steps) == clock.scale(first).day).all()
            convincing = bool(first.tags or clock.is_fine(first) or not is_count)
        else:
            o = trial.outages
            in_order = len(steps) < 2 or max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.8
            ratios = spans.finite((o.end - o.start) / (o.start + 1e-300))
            brief = "end" in clock.timestamps and trial.mean_downtime < trial.span / 15
            brief = brief and len(ratios) > 0 and np.ptp(ratios) >= 0.02
            convincing = (
                in_order
                or brief
                or any(_is_called_a_time(self._times[x.name]) for x in clock.timestamps.values())
            )
        if not convincing:
            self._doubt_column(trial, role)

    # The unit

    def _units(self, clock: Clock) -> Array:
        key = "units", clock.reading.id_column
        return self._table.cached(key, lambda: Names().numbered(unit_column(clock)))

    def _overlaps(self, trial: Trial, clock: Clock, units: Array) -> int:
        """Count the rows that conflict with another row of the same unit."""
        if "time" in clock.timestamps:
            return event_order.conflicts(read_events(clock, units, self._ledger.copy()))
        o = trial.outages._replace(unit=units[self._table.rows.searchsorted(trial.outages.row)])
        return overlaps(o, clock.scale(next(iter(clock.timestamps.values()))))

    def _weigh_unit(self, trial: Trial, clock: Clock, units: Array) -> None:
        name, fleet, evidence = str(trial.reading.id_column), self._fleet_size, trial.evidence
        rank, count = self._unit_ranks.get(name, 0), int(units.max()) + 1
        conflicts = self._overlaps(trial, clock, units)
        share = conflicts / max(len(trial.outages.row) * (1 + ("time" in clock.timestamps)), 1)
        evidence["rows merged"] = -4 * math.sqrt(min(2 * share, 1))
        if self._stated.id_column:
            return
        if name == ONE_UNIT and fleet == 1:
            evidence["the fleet is one unit"] = 2
        elif name in (EACH_ROW, ONE_UNIT) or rank < 0:
            o = trial.outages
            at_once = (
                np.arange(len(o.row)) + 1 - np.sort(o.end).searchsorted(np.sort(o.start), "right")
            )
            fits = name == EACH_ROW and 0 < at_once.max(initial=0) <= (fleet or np.inf)
            self._doubt_column(trial, "id", -3 if fits or rank < 0 else -6)
        if name in (EACH_ROW, ONE_UNIT):
            return
        column, is_clear = self._table.columns[clock.positions("id")[-1]], rank >= ranks.UNIT
        is_part = column.tags == Tag.PART
        evidence["unit header"] = 0 if is_part else float(np.interp(rank, *_UNIT_POINTS))
        most = fleet or max(20, 0.7 * self._rows)
        if count > most:
            evidence["more units than the fleet"] = (-1.5 if fleet else 0) if is_clear else -6
        elif fleet:  # the share that it names, of the units that these rows would reach
            evidence["fleet size"] = min(count / (fleet * -math.expm1(-self._rows / fleet)), 1)
        if not is_clear:
            evidence["a name for each row"] = -1.5 * (count > 0.9 * self._rows > 9)
            evidence["rows with no name"] = -3 * math.sqrt((units < 0).mean())
            evidence["names without digits"] = -0.75 * (column.where(_DIGIT.search).mean() < 0.5)
        if conflicts > 1 and self._groups_another_column(clock, units, most):
            evidence["a kind of unit"] = -1.5
        # If all else is clear and the names are the fleet, one outage may have several tickets.
        is_fleet = fleet and 2 * fleet < 3 * count <= 3 * fleet and trial.down_share < 0.5
        is_excused = is_fleet and evidence.get("end header", 0) >= ranks.CLEAR
        if share > _LARGE_SHARE and conflicts > 3 and not is_excused:
            self._object(
                trial, "id_column", notices.MANY_MERGED(column=quoted(name), share=share), 0
            )
        is_flag_like = count == 2 and len(words(name)) > 1 and not column.tags & ranks.TIMELESS
        # A category conflicts about as often as it does when shuffled. A unit does far less, or far
        # more if an outage often has several rows.
        shuffles = (np.random.default_rng(seed).permutation(units) for seed in range(3))
        by_chance = sum(self._overlaps(trial, clock, x) for x in shuffles) / 3
        if conflicts >= 2 * by_chance + 1 and "a kind of unit" not in evidence:
            evidence["conflicts beyond chance"] = -evidence["rows merged"] * (
                0.5 if is_clear else 1
            )
        elif (
            (not is_clear or is_flag_like)
            and (conflicts or count <= 2)
            and by_chance <= 3 * conflicts
        ):
            evidence["conflicts as by chance"] = -0.5
            if count == 1 or (3 * count <= (fleet or 0) and self._rows >= 5 * count):
                self._doubt_column(trial, "id", -5)

    def _groups_another_column(self, clock: Clock, units: Array, most: float) -> bool:
        """Return whether the names are only a trait of the units in some finer column."""
        used = {at for role in ROLES for at in clock.positions(role)}
        return any(
            units.max() + 1 < len(column.values) <= min(most, 0.7 * self._rows)
            and len(np.unique(column.codes * (units.max() + 2) + units)) == len(column.values)
            for at, column in enumerate(self._table.columns)
            if column.name in self._unit_ranks and at not in used and not column.tags & Tag.PART
        )


def _is_called_a_time(when: TimeColumn) -> bool:
    """Return whether a header is like "Start" or "Failure time", and not "Opening balance"."""
    has_unit = when.tags & (Tag.TIME | Tag.DATE) or cells.header_unit(when.name)
    return bool(when.tags & ranks.TIMELY and (has_unit or not unknown_words(when.name)))
