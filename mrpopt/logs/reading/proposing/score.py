"""Run a reading on a sample of a table, and weigh the evidence for it as one score.

The score is a sum of points. A clear header is worth 2 to 4 points, and the values add or subtract
points on the same scale. An objection is evidence so strong that the user must confirm the reading.
"""

import math
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.events import read_events
from mrpopt.logs.reading.applying.intervals import read_intervals
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.options import EACH_ROW, Options
from mrpopt.logs.reading.proposing import event_order, spans, states
from mrpopt.logs.reading.proposing.candidates import Layouts
from mrpopt.logs.reading.proposing.profile import TimeColumn
from mrpopt.logs.reading.proposing.trial import LARGE_SHARE, Trial
from mrpopt.logs.reading.proposing.unit_evidence import UnitEvidence
from mrpopt.tables.text import cells, ranks
from mrpopt.tables.text.vocabulary import Tag, unknown_words, words

_LONGEST_WAIT = 14  # days on average, from a time with an unknown header to the start of work
_USUAL_DOWNTIME = 3 / 24  # days, which orders the possible units of a duration
# The points for a duration's rank, by linear interpolation.
_DURATION_POINTS = (0, 1, 1.5, 2, 3, 3.25), (-2, -1, 0, 1, 2, 2.25)


class Judge:
    """Scores the readings of one sample of a table, under one choice of formats."""

    def __init__(
        self, layouts: Layouts, whole: LogTable, fleet_size: int | None, ledger: Ledger
    ) -> None:
        self._layouts, self._profile, self._stated = (
            layouts,
            layouts.profile,
            layouts.profile.stated,
        )
        self._ledger, self._units = ledger, UnitEvidence(self._profile, whole, fleet_size, ledger)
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
        units = self._units.numbers(clock)
        if "time" in clock.timestamps:
            events = read_events(clock, units, ledger)
            outages = event_order.rough_outages(events)
        else:
            outages = read_intervals(clock, units, ledger)[0]
            is_open = clock.scale(times[0]).stands_for_open(outages.start, outages.end)
            outages = outages._replace(end=np.where(is_open, np.inf, outages.end))
        backward = outages.end < outages.start
        trial = Trial(
            self._profile,
            options,
            reading,
            outages.pick(~backward),
            ledger.faulty_rows + backward.sum(),
        )
        if "time" in clock.timestamps:
            self._weigh_events(trial, clock, units)
        else:
            self._weigh_times(trial, clock)
            self._weigh_states(trial, clock)
        self._weigh_plain_numbers(trial, clock, times[0])
        self._units.weigh(trial, clock)
        trial.evidence["rows dropped"] = -6 * (share := trial.dropped / self._rows)
        if share > LARGE_SHARE and trial.dropped > 3:
            role = "id" if 2 * (units < 0).sum() > trial.dropped else next(iter(clock.timestamps))
            trial.add_objection(f"{role}_column", notices.MANY_DROPPED(share=share), 0)
        return trial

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
            if rank == 0 or (column.tags & Tag.LABOUR and self._layouts.pairs):
                trial.doubt_column("duration")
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
                trial.add_objection("start_event", notices.unknown_states(column.values), -1.5)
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
            trial.add_objection("end_event", notices.unknown_states(column.values), 0)
        if trial.reading.id_column != EACH_ROW:
            for name, notice in event_order.doubts(clock, units):
                trial.add_objection(name, notice)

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
            trial.doubt_column(role)


def _is_called_a_time(when: TimeColumn) -> bool:
    """Return whether a header is like "Start" or "Failure time", and not "Opening balance"."""
    has_unit = when.tags & (Tag.TIME | Tag.DATE) or cells.header_unit(when.name)
    return bool(when.tags & ranks.TIMELY and (has_unit or not unknown_words(when.name)))
