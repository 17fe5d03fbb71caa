"""Which of the layouts that a table's values allow is meant."""

import numpy as np

from mrpopt._checks import invalid, shown
from mrpopt.errors import InputError, Question
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns import durations, evidence, leftovers
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.event_layout import is_list_of_faults, of_events, state_columns
from mrpopt.logs.reading.columns.layout import DurationColumn, Layout
from mrpopt.logs.reading.columns.pairs import Pair, possible_pairs, ranked, rivals
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.logs.reading.columns.questions import (
    Answer,
    cannot_tell,
    either,
    option,
    options_for,
    outages_of,
    spelt,
)
from mrpopt.logs.reading.columns.waiting import Waiting
from mrpopt.logs.reading.options import ROLES
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import CellType, spread
from mrpopt.tables.text.vocabulary import Tag

_PLAIN_EDGE = Tag.BEGIN | Tag.END | Tag.DATE | Tag.TIME | Tag.DOWN | Tag.ACTUAL


class SchemaInference:
    """Chooses a layout, or asks."""

    def __init__(self, profile: ColumnProfile, clock: Clock, ledger: Ledger) -> None:
        self._profile, self._clock, self._ledger = profile, clock, ledger
        self._table, self._options = profile.table, clock.options
        self._pairs, self._waiting = possible_pairs(profile, clock), Waiting(profile, clock)

    def layout(self) -> Layout:
        """What the user named comes first, and then what the headers bear out."""
        named, options = self._options.named_columns.keys(), self._options
        layout: Layout | None
        if "start" not in named:
            evidence.refuse_summary(self._profile, self._clock)
        if {"event", "time"} & named or options.start_event or options.end_event:
            layout = of_events(self._profile, self._clock, self._state_columns())
        elif "duration" in named:
            layout = self._with_duration()
        elif self._pairs and (self._pairs[0].end_rank >= 1 or "end" in named):
            layout = self._with_end()
        elif "end" in named:
            layout = None
        else:
            self._check_clear_columns()
            layout = self._without_clear_end()
        if layout is None:
            raise self._question()
        if not {"start", "time"} & named:
            evidence.check_plain_times(layout, self._clock)
        if not ({"start", "time"} & named and len(named - {"id"}) > 1):
            leftovers.check_clocks(layout, self._profile)
            layout.warnings += leftovers.unused_times(
                layout, self._pairs, self._profile, self._clock
            )
        return layout

    def _state_columns(self) -> dict[int, float]:
        return state_columns(self._profile, self._clock)

    def _without_clear_end(self) -> Layout | None:
        changes = {} if self._profile.named("start") else self._state_columns()
        start = self._start("start")
        by_duration = self._durations(start)
        pair = next((x for x in self._pairs if not x.end.tags & Tag.ESTIMATE), None)
        if changes and not (
            by_duration and is_list_of_faults(self._clock, start, changes, by_duration)
        ):
            return self._with_events(changes, pair)
        layout = self._with_duration()
        if not layout or layout.duration is None:
            return self._with_end() if self._pairs else None
        at = layout.duration.at
        doubtful = pair and at not in pair.end.positions and by_duration.get(at, 3) < ranks.CLEAR
        if pair and doubtful and not durations.agreeing_unit(self._clock, at, pair.start, pair.end):
            raise either("times", self._end_or_duration(pair, layout.duration))
        return layout

    def _with_events(self, changes: dict[int, float], pair: Pair | None) -> Layout:
        """Ask if the labels are in doubt, as a priority's are, and two times could be a pair."""
        labels = self._table.columns[max(changes, key=changes.__getitem__)]
        if pair and pair.start.dated and (max(changes.values()) < 2 or labels.tags == Tag.DETAIL):
            times = option("start", pair.start.name) + option("end", pair.end.name)
            readings = {times: self._gives(pair.start, pair.mean)}
            raise either("rows", readings | {option("event", labels.name): "a log of events"})
        return of_events(self._profile, self._clock, changes)

    def _end_or_duration(self, pair: Pair, length: DurationColumn) -> dict[Answer, str]:
        name, mean = self._table.columns[length.at].name, durations.mean(self._clock, *length)
        means = {option("end", pair.end.name): pair.mean, option("duration", name): mean}
        return {flag: self._gives(pair.start, x) for flag, x in means.items()}

    # A start and an end

    def _with_end(self) -> Layout:
        best = self._best_pair()
        layout = Layout({"start": best.start, "end": best.end}, backward=best.backward)
        if repair := self._waiting.start_of_repair(best.start, best.end):
            layout.timestamps["repair"] = repair
        else:
            layout.waits = self._waiting.within(best)
        if best.start_rank == 0 < self._pairs[0].start_rank and "repair" in layout.timestamps:
            other = spelt(option("start", self._pairs[0].start.name))
            layout.warnings.append(
                f"{shown(best.start.name)} comes first, and is taken as the failure. If it is "
                f"not, {other} gives {self._gives(best.start, self._pairs[0].mean)}."
            )
        if estimates := [x for x in (best.start, best.end) if x.tags & Tag.ESTIMATE]:
            names = " and ".join(shown(when.name) for when in estimates)
            layout.warnings.append(
                f"Only a plan is given in {names}; it is taken as what happened."
            )
        self._weigh_durations(best, layout)
        return layout

    def _weigh_durations(self, pair: Pair, layout: Layout) -> None:
        """Use a duration that says more than the times, and point out one that says otherwise."""
        start, end, found = pair.start, pair.end, self._durations(pair.start)
        found = {at: rank for at, rank in found.items() if at not in layout.positions}
        for at in sorted(found, key=lambda at: -found[at]):
            if unit := durations.agreeing_unit(self._clock, at, start, end):
                whole_days = durations.mean(self._clock, at, unit) > 1.05 * pair.mean
                if not (start.fine and end.fine) or (end.borrows and whole_days):
                    layout.duration, layout.waits = DurationColumn(at, unit), ()
                else:
                    layout.fallback = DurationColumn(at, unit)
                return
        for at, rank in found.items() if not self._profile.named("end") else ():
            if rank >= ranks.CLEAR and (unit := durations.stated_unit(self._clock, at)):
                if not (~self._table.columns[at].blank & np.isfinite(self._clock.read(end))).any():
                    layout.fallback = DurationColumn(at, unit)  # a row has the one or the other
                    return
                if np.isclose(durations.mean(self._clock, at, unit), pair.mean, rtol=0.05):
                    continue
                readings = self._end_or_duration(pair, DurationColumn(at, unit))
                if rank >= ranks.DOWNTIME and (start.tags & Tag.REPORTED or end.tags & Tag.CLOSED):
                    raise either("times", readings)  # those of a ticket, beside a downtime
                (_, used), (flag, other) = readings.items()
                layout.warnings.append(
                    f"The times that are used give {used}, but {spelt(flag)} gives {other}."
                )

    def _best_pair(self) -> Pair:
        best = self._pairs[0]
        found = rivals(best, self._pairs, self._clock.scale(best.start).day)
        if all(best.gives_same_fit(pair) for pair in found):
            return self._waiting.from_the_failure(best, self._pairs)
        for pair in found:  # three times in order are the failure, the repair and the end
            middle = self._waiting.start_of_repair(pair.start, pair.end)
            if (pair.start.tags | pair.end.tags) & Tag.ESTIMATE:
                continue
            if middle and all({x.start, x.end} <= {pair.start, middle, pair.end} for x in found):
                return pair
        stated = [at for at, rank in self._durations(best.start).items() if rank >= ranks.DOWNTIME]
        agreed = [
            pair
            for pair in found
            if any(durations.agreeing_unit(self._clock, at, pair.start, pair.end) for at in stated)
        ]
        if len(agreed) == 1:
            return agreed[0]
        found.sort(key=lambda pair: ranks.is_repair(pair.start.tags) and pair.end == best.end)
        raise either("times", {options_for(x, found): self._gives(x.start, x.mean) for x in found})

    def _gives(self, start: TimestampColumn, mean: float) -> str:
        return outages_of(mean, self._clock.scale(start))

    # A start and a duration

    def _start(self, role: str) -> TimestampColumn | None:
        """The best time for a role on its own."""
        found = ranked(self._profile, self._clock, role)
        scores = {x: rank + x.fine / 4 for x, rank in found.items() if rank >= 0}
        if role == "end":
            scores = {x: score for x, score in scores.items() if found[x] >= ranks.CLEAR}
        # Among plain numbers, the durations must not be taken for times.
        scores = {x: score + bool(x.tags & ranks.TIMELY) / 5 for x, score in scores.items()}
        followed = {pair.start for pair in self._pairs} - {pair.end for pair in self._pairs}
        return max(scores, key=lambda x: (scores[x], x in followed), default=None)

    def _durations(self, start: TimestampColumn | None) -> dict[int, float]:
        start = start or self._start("end")
        return durations.candidates(self._profile, start) if start else {}

    def _with_duration(self) -> Layout | None:
        start = self._start("start")
        anchor = start or self._start("end")
        if not anchor or not (found := self._durations(anchor)):
            return None
        end = next(
            (x.end for x in self._pairs if x.start == start and x.end_rank >= ranks.CLEAR), None
        )
        best = [at for at, rank in found.items() if rank > max(found.values()) - ranks.TIE]
        best = [at for at in best if durations.stated_unit(self._clock, at)] or best
        units = {at: durations.unit_of(self._clock, at, anchor, end) for at in best}
        means = {at: durations.mean(self._clock, at, units[at][0]) for at in best}
        if max(means.values()) > 1.02 * min(means.values()):
            gives = {
                option("duration", self._table.columns[at].name): self._gives(anchor, mean)
                for at, mean in means.items()
            }
            raise either("durations", gives)
        unit, doubt = units[best[0]]
        layout = Layout(
            {"start": start} if start else {"end": anchor}, DurationColumn(best[0], unit)
        )
        if doubt:
            layout.warnings.append(doubt)
        if start:
            self._waiting.add_to(layout, start, DurationColumn(best[0], unit), found)
        if found[best[0]] <= 1 and not layout.from_repair:
            name = shown(self._table.columns[best[0]].name)
            layout.warnings.append(f"{name} is taken as the whole downtime (--duration-column).")
        return layout

    # What cannot be read

    def _check_clear_columns(self) -> None:
        """A column that is plainly named the start or the end is never passed over in silence."""
        for at, column in enumerate(self._table.columns):
            role = "start" if column.tags & Tag.BEGIN else "end"
            plainly = column.tags & (Tag.BEGIN | Tag.END) and not column.tags & ~_PLAIN_EDGE
            unread = self._profile.types[at] in (CellType.TEXT, CellType.MONTH)
            if self._pairs:  # then it may be all words by design, as a "Resolution" is
                unread = unread and any(map(str.isdigit, "".join(spread(column.values))))
            if plainly and unread and not self._profile.named(role) and not self._state_columns():
                raise self._not_times(at, role)

    def _not_times(self, at: int, role: str) -> InputError:
        column = self._table.columns[at]
        first = int(np.argmin(column.blank))
        name = f"{self._ledger.named(self._table.rows[first])}: {column.name}"
        remedy = f"give a date or a number, or name the right column with --{role}-column"
        return invalid(name, column.cell(first), remedy)

    def _question(self) -> InputError:
        start, end = self._start("start"), self._start("end")
        for role, when in (("start", start), ("end", end)):
            if when and 2 * np.isnan(self._clock.read(when)).sum() > len(self._table.rows):
                return self._not_times(when.at, role)
        if not start or 2 * np.isfinite(self._clock.read(start)).sum() < len(self._table.rows):
            return cannot_tell("start", self._table)
        if end and end != start:
            return InputError(
                f"the times in {shown(end.name)} do not follow those in {shown(start.name)}: "
                "name the columns with --start-column and --end-column"
            )
        return Question(
            f"cannot tell which column holds {ROLES['end']} (of {self._table.listing()}): name it "
            "with --end-column, or give --duration-column or --event-column"
        )
