"""Rank a table's readings by their score, and decide whether the best needs the user's word."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt._notices import Notice
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.labels import Names, unit_column
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.options import EACH_ROW, ROLES, Options, Reading
from mrpopt.logs.reading.proposing import event_order, formats, other_columns, refusals, spans
from mrpopt.logs.reading.proposing.candidates import Layouts
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.proposing.score import Judge
from mrpopt.logs.reading.proposing.trial import Trial
from mrpopt.logs.reading.questions import ReadingQuestion, describe_options
from mrpopt.tables.text.vocabulary import Tag

_SAMPLE = 3000  # rows
_BEAM, _MOST_CHOICES = 16, 5
_CLOSE = 0.9  # points: a rival within this of the best draws a question
# A rival with clearly better headers draws one within a wider margin: values alone seldom decide.
_BETTER_HEADERS, _WIDE = 1.75, 4
_HOPELESS = 6  # points behind the best, beyond which a reading is not worth offering
_SAME = 0.02  # the relative difference in the figures below which two readings give one plan
# The fields that tell two readings apart, each with what a question calls that choice.
_FORMATS = {"date_order": "dates", "decimal": "numbers", "duration_unit": "durations"}
_DECISIVE = {
    **{"id_column": "units", "start_column": "times", "end_column": "times"},
    **{"duration_column": "durations", "event_column": "rows", "time_column": "times"},
    **{"start_event": "events", "end_event": "events", **_FORMATS},
}


class Ranking:
    """The readings of one table that agree with what the user stated.

    Attributes:
        trials: the readings that were run, the best first.
    """

    def __init__(
        self,
        whole: LogTable,
        table: LogTable,
        stated: Reading,
        fleet_size: int | None,
        ledger: Ledger,
    ) -> None:
        """`table` has the rows of `whole` that the filters keep."""
        self._table, self._stated, self._fleet_size, self._ledger = (
            table,
            stated,
            fleet_size,
            ledger,
        )
        self._formats = [*formats.possible_formats(_random_sample(whole), stated)]
        self._search(_random_sample(table))
        if len(table.rows) > _SAMPLE:  # only rows that are close in time can show overlaps
            clock = Clock(table, self.best.reading)
            times = clock.read(next(iter(clock.timestamps.values())))
            middle = max(np.isfinite(times).sum() - _SAMPLE, 0) // 2
            self._search(table.pick(np.sort(np.argsort(times)[middle : middle + _SAMPLE])))
        clock = Clock(table, self.best.reading)
        for when in (x for x in clock.timestamps.values() if x.dated and not stated.date_order):
            formats.check_order(clock, when, ledger)

    @property
    def best(self) -> Trial:
        return self.trials[0]

    def _search(self, sample: LogTable) -> None:
        """Try each layout, and then improve the layout and the unit in turn."""
        profile = self._profile = Profile(sample, self._stated)
        refusals.check_formulas(sample)
        refusals.check_not_summary(
            profile, Clock(sample, replace(self._stated, **self._formats[0]))
        )
        units = other_columns.unit_columns(profile)
        tried: dict[str, Trial] = {}
        judges: list[tuple[Layouts, Judge]] = []
        layouts: list[tuple[int, Options]] = []

        def run(number: int, layout: Options, unit: str) -> Trial:
            options = self._formats[number] | layout | {"id_column": unit}
            if (key := repr(options)) not in tried:
                tried[key] = judges[number][1].trial(options)
            return tried[key]

        for number, options in enumerate(self._formats):
            found = Layouts(profile, Clock(sample, replace(self._stated, **options)))
            judges.append((found, Judge(found, self._table, self._fleet_size, self._ledger)))
            layouts += [(number, layout) for layout in found]
        if not layouts:
            raise refusals.no_layout(judges[0][0], self._ledger)
        unit = self._stated.id_column or EACH_ROW
        layouts = sorted(layouts, key=lambda x: -run(x[0], x[1], unit).score)[:_BEAM]
        for _ in range(2):
            number, layout = layouts[0]
            used = {
                x for k, name in layout.items() if k.endswith("column") for x in name.split(" + ")
            }
            names = [x for x in units if len(units) == 1 or not used & {*x.split(" + ")}]
            unit = max(names, key=lambda name: run(number, layout, name).score)
            if "start_column" in layout and "event_column" not in layout:
                touching = _touching(run(number, layout, unit), sample)
                states = judges[number][0].states_of_rows(touching)
                variants = [(number, layout | x) for x in states if x["event_column"] != unit]
                layouts = variants + (layouts if not profile.named["event"] or not variants else [])
            layouts.sort(key=lambda x: -run(x[0], x[1], unit).score)
        wanted = [
            x for x in tried.values() if not profile.named["event"] or "event_column" in x.options
        ]
        self.trials = sorted(wanted or tried.values(), key=lambda trial: -trial.score)
        self._layouts = judges[layouts[0][0]][0]

    def question(self) -> ReadingQuestion | None:
        """Return a question if the best reading has an objection, or a rival with another plan."""
        best = self.best
        rivals = [x for x in self.trials[1:] if _is_rival(x, best)]
        contested = {x.field for x in best.objections}.union(
            *(_differences(x, best) for x in rivals)
        )
        if not contested:
            return None
        what = next(_DECISIVE[name] for name in _DECISIVE if name in contested)
        doubt = best.objections[0].notice if best.objections else notices.AMBIGUOUS(what=what)
        return ReadingQuestion(doubt, self.choices(contested))

    def choices(self, contested: set[str] | None = None) -> list[Options]:
        """Return the options of the best few readings that differ in some fields, or in any."""
        fields = contested or {*_DECISIVE}
        if fields & {"start_event", "end_event"}:
            fields = fields | {"start_event", "end_event", "event_column"}
        found: list[Trial] = []
        for trial in self.trials:
            is_new = all(
                _differences(trial, x) and (_differs(trial, x) or self.best.objections)
                for x in found
            )
            is_serious = trial.score > self.best.score - _HOPELESS or _is_rival(trial, self.best)
            if is_new and is_serious and _differences(trial, self.best) <= fields:
                found.append(trial)
        return [
            {k: x for k, x in _decisive(t).items() if k in fields} for t in found[:_MOST_CHOICES]
        ]

    def complete(self) -> Reading:
        """Return the best reading with its remaining columns, and note what it assumes."""
        profile, ledger = self._profile, self._ledger
        sample, options = Clock(profile.table, self.best.reading), Options(propose=False)
        for found in other_columns.remaining_columns(profile, sample):
            options |= found
        reading = replace(self.best.reading, **options)
        refusals.check_reading(self._layouts, sample, ledger)
        reading = formats.confirm(Clock(self._table, reading), profile, ledger)
        self._report_unused(Clock(profile.table, reading))
        ledger.warnings += self._assumptions(sample)
        return reading

    def _report_unused(self, clock: Clock) -> None:
        """Point out the times and durations that are not used, with what they would give."""
        best, ledger, times = self.best, self._ledger, clock.timestamps.values()
        scale = clock.scale(next(iter(times)))
        reported = {at for role in ROLES for at in clock.positions(role)}
        for trial in self.trials[1:]:
            other, changed = Clock(clock.table, trial.reading), _differences(trial, best)
            roles = [x for x in ("start", "end", "duration") if {*other.positions(x)} - reported]
            points = min((trial.evidence.get(f"{x} header", 0) for x in roles), default=0)
            if points >= 1 and "id_column" not in changed and not trial.objections:
                reported.update(*map(other.positions, roles))
                used, rival = (spans.mean(x.outages.end - x.outages.start) for x in (best, trial))
                if abs(rival - used) > 0.05 * used:
                    options = {k: x for k, x in _decisive(trial).items() if k in changed}
                    notice = notices.OTHER_READING(
                        column=" and ".join(quoted(trial.reading.column(x)) for x in roles),
                        used=scale.length(used),
                        other=scale.length(rival),
                        flags=describe_options(options),
                    )
                    ledger.warnings.append(notice)
        unused = [x for x in self._profile.times if x.dated and x.positions - reported]
        unused = [x for x in unused if not (x.tags & Tag.CLERICAL or spans.is_constant(clock, x))]
        coarse = {when.at for when in times if not clock.is_fine(when)}
        ledger.warnings += [
            notices.UNUSED_TIME_OF_DAY(name=quoted(x.name)) for x in unused if x.at in coarse
        ]
        if names := [quoted(x.name) for x in unused if x.at not in coarse]:
            ledger.notes.append(notices.UNUSED_TIMES(columns=", ".join(names[:8])))

    def _assumptions(self, clock: Clock) -> Iterator[Notice]:
        """List the choices that could change the plan, and that no rival shows."""
        stated, columns, times = self._stated, clock.table.columns, clock.timestamps
        for role, when in times.items():
            if stated.is_open(role) and any(columns[x].tags & Tag.ESTIMATE for x in when.positions):
                yield notices.ONLY_A_PLAN(column=quoted(when.name))
        if len(times) == 1 and (parts := clock.positions("duration")):
            name, rank = (
                quoted(columns[parts[-1]].name),
                spans.duration_rank(self._profile, parts[-1]),
            )
            has_unit = stated.duration_unit or durations.has_unit(columns[parts[-1]])
            if not has_unit and all(x.dated for x in times.values()):
                yield notices.UNIT_ASSUMED(column=name, unit=clock.reading.duration_unit)
            if stated.is_open("duration") and rank <= 1 and len(parts) == 1:
                yield notices.WHOLE_DOWNTIME(column=name)
            if stated.is_open("duration") and rank > 1 and len(parts) > 1:
                yield notices.DURATIONS_ADDED(wait=quoted(columns[parts[0]].name), column=name)
        if "time" in times and not stated.end_event:
            for label in event_order.misplaced_labels(clock, Names().numbered(unit_column(clock))):
                yield notices.EARLY_END(label=quoted(label))


def _decisive(trial: Trial) -> Options:
    """Return the options that select a reading. A supplementary duration follows from the rest."""
    options = trial.options
    implied = (
        ("duration_column", "duration_unit") if options.get("duration_role") == "supplement" else ()
    )
    return {name: options[name] for name in _DECISIVE if name in options and name not in implied}


def _differences(first: Trial, second: Trial) -> set[str]:
    a, b = _decisive(first), _decisive(second)
    return {name for name in _DECISIVE if a.get(name) != b.get(name)}


def _differs(first: Trial, second: Trial) -> bool:
    """Return whether two readings could give different plans."""
    a, b = ((x.episodes, x.mean_downtime, x.span**0.25) for x in (first, second))
    return "date_order" in _differences(first, second) or not np.allclose(a, b, rtol=_SAME, atol=0)


def _is_rival(trial: Trial, best: Trial) -> bool:
    changed, behind = _differences(trial, best), best.score - trial.score
    if not changed or not _differs(trial, best):
        return False
    if changed <= _FORMATS.keys():  # only rows that cannot be read rule out a format
        return trial.dropped < best.dropped + 2
    return behind < (_WIDE if trial.header_score >= best.header_score + _BETTER_HEADERS else _CLOSE)


def _touching(trial: Trial, sample: LogTable) -> Array:
    """Return a mask of the rows that directly follow or precede another row of their unit."""
    o = trial.outages.in_order()
    lengths = spans.finite(o.end - o.start)
    slack = np.median(lengths) / 20 if len(lengths) else 0
    joins = np.flatnonzero((np.diff(o.unit) == 0) & (abs(o.start[1:] - o.end[:-1]) <= slack))
    return np.isin(sample.rows, o.row[np.r_[joins, joins + 1]])


def _random_sample(table: LogTable) -> LogTable:
    """Return rows at random. Evenly spaced rows might all be starts, in a log of events."""
    if len(table.rows) <= _SAMPLE:
        return table
    chosen = np.sort(np.random.default_rng(0).choice(len(table.rows), _SAMPLE, replace=False))
    return table.cached("sample", lambda: table.pick(chosen))
