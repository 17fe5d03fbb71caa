"""How a table tells of outages: by start and end, by start and duration, or by events."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from mrpopt._checks import invalid, shown
from mrpopt.errors import InputError
from mrpopt.logs.reading import durations, ranks, states
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.clock import Clock
from mrpopt.logs.reading.holds import Holds
from mrpopt.logs.reading.options import ROLES
from mrpopt.logs.reading.pairs import Pair, is_constant, possible_pairs, ranked
from mrpopt.logs.reading.questions import cannot_tell, either, option
from mrpopt.logs.reading.states import Kind
from mrpopt.logs.reading.survey import Survey, When
from mrpopt.logs.reading.vocabulary import Says

_TIE = 0.15  # between scores
_MOST_STATES = 300


@dataclass
class Layout:
    """The columns to read, but for the unit's.

    Attributes:
        whens: the times, by role.
        duration, event: the positions of those columns, if they are used.
        duration_unit: the seconds in a duration that is a bare number.
        backward: how many ends come before their starts.
    """

    whens: dict[str, When]
    duration: int | None = None
    duration_unit: float = np.nan
    event: int | None = None
    backward: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def positions(self) -> set[int]:
        others = {at for at in (self.duration, self.event) if at is not None}
        return others.union(*(when.positions for when in self.whens.values()))


class Judge:
    """Chooses among the layouts that a table's values allow, or asks."""

    def __init__(self, survey: Survey, clock: Clock, ledger: Ledger) -> None:
        self._survey, self._clock, self._ledger = survey, clock, ledger
        self._table, self._options = survey.table, clock.options
        self._pairs = possible_pairs(survey, clock)

    def layout(self) -> Layout:
        """What the user named comes first, and then what the headers bear out."""
        named, options = self._options.named_columns.keys(), self._options
        if {"event", "time"} & named or options.start_event or options.end_event:
            layout = self._events(self._state_columns())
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
        layout.warnings += self._unused_times(layout)
        return layout

    def _without_clear_end(self) -> Layout | None:
        changes = {} if self._survey.named("start") else self._state_columns()
        by_duration = self._durations(self._start("start"))
        if changes and not (by_duration and self._is_list_of_faults(changes, by_duration)):
            return self._events(changes)
        layout = self._with_duration()
        pair = next((x for x in self._pairs if not x.end.says & Says.ESTIMATE), None)
        if not layout or layout.duration is None:
            return self._with_end() if self._pairs else None
        at = layout.duration
        doubtful = pair and at not in pair.end.positions and by_duration.get(at, 3) < ranks.CLEAR
        if pair and doubtful and not durations.agreeing_unit(self._clock, at, pair.start, pair.end):
            lengths = durations.read(self._clock, at, layout.duration_unit)
            name, mean = self._table.columns[at].name, lengths[np.isfinite(lengths)].mean()
            readings = {option("end", pair.end.name): pair.mean, option("duration", name): mean}
            raise either("times", {x: self._gives(pair.start, y) for x, y in readings.items()})
        return layout

    # A start and an end

    def _with_end(self) -> Layout:
        best = self._best_pair()
        layout = Layout({"start": best.start, "end": best.end}, backward=best.backward)
        if repair := self._repair(best.start, best.end):
            layout.whens["repair"] = repair
        if estimates := [x for x in (best.start, best.end) if x.says & Says.ESTIMATE]:
            names = " and ".join(shown(when.name) for when in estimates)
            layout.warnings.append(
                f"Only a plan is given in {names}; it is taken as what happened."
            )
        if not (best.start.fine and best.end.fine):
            for at in sorted(found := self._durations(best.start), key=lambda at: -found[at]):
                if unit := durations.agreeing_unit(self._clock, at, best.start, best.end):
                    layout.duration, layout.duration_unit = at, unit
                    break
        return layout

    def _best_pair(self) -> Pair:
        best = self._pairs[0]
        rivals = [pair for pair in self._pairs if pair.score > best.score - _TIE]
        # What happened first may be the report, with the "actual start" that of the work.
        if best.start.says & Says.ACTUAL and not best.start.says & (Says.DOWN | Says.STOP):
            rivals += [
                pair
                for pair in self._pairs
                if pair.end == best.end and pair.start_rank >= ranks.CLEAR and pair.mean > best.mean
            ]
        if all(best.gives_same_fit(pair) for pair in rivals):
            return best
        stated = [at for at, rank in self._durations(best.start).items() if rank >= 3]
        agreed = [
            pair
            for pair in rivals
            if any(durations.agreeing_unit(self._clock, at, pair.start, pair.end) for at in stated)
        ]
        if len(agreed) == 1:
            return agreed[0]
        raise either(
            "times", {self._options_for(x, rivals): self._gives(x.start, x.mean) for x in rivals}
        )

    def _options_for(self, pair: Pair, rivals: list[Pair]) -> str:
        """The options that tell one pair from the others."""
        flags = []
        if any(other.start != pair.start for other in rivals):
            flags.append(option("start", pair.start.name))
        if any(other.end != pair.end for other in rivals):
            flags.append(option("end", pair.end.name))
        return " ".join(flags)

    def _gives(self, start: When, mean: float) -> str:
        return f"outages of {self._clock.scale(start).length(mean)} on average"

    def _repair(self, start: When, end: When | None) -> When | None:
        """The start of repair, if a column has that name and its times lie in the outages."""
        if self._survey.named("repair"):
            return self._survey.whens_for("repair")[0]
        for when in self._survey.whens:
            if (
                when not in (start, end)
                and when.dated == start.dated
                and ranks.is_repair(when.says)
            ):
                times, starts = self._clock.read_after(when, start), self._clock.read(start)
                ends = self._clock.read_after(end, start) if end else np.inf
                inside = ((starts <= times) & (times <= ends))[np.isfinite(times)]
                if len(inside) and inside.mean() >= 0.8:
                    return when
        return None

    # A start and a duration

    def _start(self, role: str) -> When | None:
        """The best time for a role on its own."""
        found = ranked(self._survey, self._clock, role)
        scores = {x: rank + x.fine / 4 for x, rank in found.items() if rank >= 0}
        if role == "end":
            scores = {x: score for x, score in scores.items() if found[x] >= ranks.CLEAR}
        # Among plain numbers, the durations must not be taken for times.
        scores = {x: score + bool(x.says & ranks.TIMELY) / 5 for x, score in scores.items()}
        followed = {pair.start for pair in self._pairs} - {pair.end for pair in self._pairs}
        return max(scores, key=lambda x: (scores[x], x in followed), default=None)

    def _durations(self, start: When | None) -> dict[int, float]:
        start = start or self._start("end")
        return durations.candidates(self._survey, start) if start else {}

    def _with_duration(self) -> Layout | None:
        start = self._start("start")
        anchor = start or self._start("end")
        if not anchor or not (found := self._durations(anchor)):
            return None
        end = next(
            (x.end for x in self._pairs if x.start == start and x.end_rank >= ranks.CLEAR), None
        )
        best = [at for at, rank in found.items() if rank > max(found.values()) - _TIE]
        best = [at for at in best if durations.stated_unit(self._clock, at)] or best
        units = {at: durations.unit_of(self._clock, at, anchor, end) for at in best}
        lengths = {at: durations.read(self._clock, at, units[at][0]) for at in best}
        means = {at: float(x[np.isfinite(x)].sum() / len(x)) for at, x in lengths.items()}
        if max(means.values()) > 1.02 * min(means.values()):
            gives = {
                option("duration", self._table.columns[at].name): self._gives(anchor, mean)
                for at, mean in means.items()
            }
            raise either("durations", gives)
        unit, doubt = units[best[0]]
        layout = Layout({"start": start} if start else {"end": anchor}, best[0], unit)
        if start and (repair := self._repair(start, None)):
            layout.whens["repair"] = repair
        if doubt:
            layout.warnings.append(doubt)
        if found[best[0]] <= 1:
            name = shown(self._table.columns[best[0]].name)
            layout.warnings.append(f"{name} is taken as the whole downtime (--duration-column).")
        return layout

    # Events

    def _state_columns(self) -> dict[int, float]:
        """The columns that tell of units going down and coming up, each with its score."""
        if named := self._survey.named("event"):
            return {named[0]: 1}
        found = {}
        for at, column in enumerate(self._table.columns):
            labels = self._survey.holds[at] in (Holds.TEXT, Holds.NUMBER)
            if labels and len(column.values) <= _MOST_STATES and at not in self._survey.named("id"):
                kinds = states.kinds(column, self._options)
                known, headed = (kinds != Kind.OTHER).mean(), bool(column.says & Says.STATE)
                both = Kind.UP in kinds and (Kind.DOWN in kinds or Kind.REPAIR in kinds)
                if (both and known >= 0.5) or headed:
                    found[at] = 2 * both + known + headed / 2 - 2 * bool(column.says & _FORMER)
        return found

    def _is_list_of_faults(
        self, changes: Mapping[int, float], lengths: Mapping[int, float]
    ) -> bool:
        """Whether a table with both states and durations has a row for each outage."""
        column = self._table.columns[max(changes, key=changes.__getitem__)]
        downs = np.isin(states.kinds(column, self._options), (Kind.DOWN, Kind.REPAIR)).mean()
        at = max(lengths, key=lengths.__getitem__)
        whole = lengths[at] >= 3 and self._table.columns[at].blank.mean() < 0.3
        alternate = max(changes.values()) >= 2 and 1 / 3 <= downs <= 2 / 3
        return whole or not alternate or states.are_of_tickets(column)

    def _events(self, changes: Mapping[int, float]) -> Layout | None:
        columns = self._table.columns
        best = [at for at, score in changes.items() if score > max(changes.values()) - _TIE]
        if not best:
            raise cannot_tell("event", self._table)
        if len({states.kinds(columns[at], self._options).tobytes() for at in best}) > 1:
            raise either("events", {option("event", columns[at].name): "" for at in best})
        scores = {
            when: _time_rank(when) for when in self._survey.whens_for("time") if when.at != best[0]
        }
        varied = {x: score for x, score in scores.items() if not is_constant(x, self._clock)}
        if not (scores := varied or scores):
            raise cannot_tell("time", self._table)
        times = [when for when, score in scores.items() if score == max(scores.values())]
        gaps = [np.diff(np.nan_to_num(self._clock.read(x), posinf=0, neginf=0)) for x in times]
        if not all(np.allclose(gap, gaps[0], rtol=1e-3) for gap in gaps):
            raise either("times", {option("time", when.name): "" for when in times})
        return Layout({"time": times[0]}, event=best[0])

    # What is left over

    def _unused_times(self, layout: Layout) -> Iterator[str]:
        named = self._options.named_columns.keys() - {"id"}
        if {"start", "time"} & named and len(named) > 1:
            return
        used, first = layout.whens.values(), next(iter(layout.whens.values()))
        unused = [
            when
            for when in self._survey.whens
            if when.positions - layout.positions
            and not is_constant(when, self._clock)
            and (when.dated or (not first.dated and when.says & (Says.BEGIN | Says.END)))
        ]
        chosen = next((x for x in self._pairs if x.start in used and x.end in used), None)
        others = []
        for when in unused:
            pairs = (x for x in self._pairs if {x.start, x.end} - {*used} == {when})
            rival = next((x for x in pairs if min(x.start_rank, x.end_rank) >= 1), None)
            if not (chosen and rival):
                others.append(shown(when.name))
            elif not chosen.gives_same_fit(rival):
                flag = self._options_for(rival, [chosen])
                yield (
                    f"The times in {shown(when.name)} are not used. The columns that are give "
                    f"{self._gives(chosen.start, chosen.mean)}, and {flag} gives "
                    f"{self._gives(rival.start, rival.mean)}."
                )
        if others:
            flags = "--time-column" if "time" in layout.whens else "--start-column, --end-column"
            yield f"The times in {', '.join(others[:8])} are not used ({flags})."

    def _check_clear_columns(self) -> None:
        """A column that is plainly named the start or the end is never passed over in silence."""
        for at, column in enumerate(self._table.columns):
            role = "start" if column.says & Says.BEGIN else "end"
            plainly = column.says & (Says.BEGIN | Says.END) and not column.says & ~_PLAIN_EDGE
            unread = self._survey.holds[at] in (Holds.TEXT, Holds.MONTH)
            if plainly and unread and not self._survey.named(role) and not self._state_columns():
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
        return InputError(
            f"cannot tell which column holds {ROLES['end']} (of {self._table.listing()}): name it "
            "with --end-column, or give --duration-column or --event-column"
        )


_FORMER = Says.FORMER | Says.BEGIN  # "Old state", "From state"
_PLAIN_EDGE = Says.BEGIN | Says.END | Says.DATE | Says.TIME | Says.DOWN | Says.ACTUAL


def _time_rank(when: When) -> float:
    """How well a time suits being that of an event."""
    if when.says & (Says.CLERICAL | Says.ESTIMATE):
        return when.fine - 2
    worded = bool(when.says & ranks.TIMELY) + bool(when.says & Says.STATE)
    return 2 * when.dated + when.fine + worded - bool(when.says & (Says.REPORTED | Says.END)) / 2
