"""Rank a table's readings by their score, and decide whether to ask the user."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.options import EACH_ROW, Options, Reading
from mrpopt.logs.reading.proposing import formats, refusals, score, spans
from mrpopt.logs.reading.proposing.candidates import Layouts
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.proposing.trial import Trial
from mrpopt.logs.reading.proposing.units import UnitChoices
from mrpopt.logs.reading.questions import ReadingQuestion

_SAMPLE_ROWS, _MAX_LAYOUTS, _MAX_CHOICES = 3000, 16, 5
_MARGIN = 0.9  # a rival within this many points of the best causes a question
# The margin is wider for a rival with much better headers, so that values alone seldom decide.
_MUCH_BETTER_HEADERS, _WIDE_MARGIN = 1.75, 4
_OFFER_MARGIN = 6  # a reading further behind the best is not offered
_SAME_PLAN = 0.02  # two readings whose figures differ by less than this share give the same plan
# The options that distinguish two readings, each with the word that a question uses for it.
_FORMATS = {"date_order": "dates", "decimal": "numbers", "duration_unit": "durations"}
_DECISIVE = {
    **{"id_column": "units", "start_column": "times", "end_column": "times"},
    **{"duration_column": "durations", "event_column": "rows", "time_column": "times"},
    **{"start_event": "events", "end_event": "events", **_FORMATS},
}


class Ranking:
    """The readings of `table` that agree with the user's options.

    `table` has the rows of `whole` that the filters keep.

    Attributes:
        trials: the readings that were run, best first.
    """

    def __init__(
        self, whole: LogTable, table: LogTable, stated: Reading, fleet: int | None, ledger: Ledger
    ) -> None:
        self._table, self._stated, self._fleet, self._ledger = table, stated, fleet, ledger
        self._formats = [*formats.possible_formats(_random_sample(whole), stated)]
        self.trials = self._search(_random_sample(table))
        if len(table.rows) > _SAMPLE_ROWS:  # only rows that are close in time can show overlaps
            times = TimeParser(table, self.best.reading).read(self.best.first)
            middle = max(np.isfinite(times).sum() - _SAMPLE_ROWS, 0) // 2
            rows = np.sort(np.argsort(times)[middle : middle + _SAMPLE_ROWS])
            self.trials = self._search(table.pick(rows))
        for when in (x for x in self.best.times.values() if x.dated and not stated.date_order):
            formats.check_order(TimeParser(table, self.best.reading), when, self._ledger)

    @property
    def best(self) -> Trial:
        return self.trials[0]

    def _search(self, sample: LogTable) -> list[Trial]:
        """Try each layout in each format, and then improve the unit and the layout in turn."""
        profile = Profile(sample, self._stated)
        parsers = [TimeParser(sample, replace(self._stated, **x)) for x in self._formats]
        refusals.check_not_summary(profile, parsers[0])
        units, has_states = UnitChoices(profile, self._table, self._fleet), profile.named["event"]
        tried: dict[str, Trial] = {}

        def run(layouts: Layouts, options: Options, unit: str) -> Trial:
            options = options | {"id_column": unit}
            if (key := repr(options)) not in tried:
                tried[key] = Trial(layouts, options, self._ledger)
                score.weigh(tried[key])
                units.weigh(tried[key])
            return tried[key]

        by_format = [Layouts(profile, parser) for parser in parsers]
        pool = [(x, a | b) for x, a in zip(by_format, self._formats, strict=True) for b in x]
        if not pool:
            raise refusals.no_layout(by_format[0], self._ledger)
        unit = self._stated.id_column or EACH_ROW
        pool = sorted(pool, key=lambda x: -run(x[0], x[1], unit).score)[:_MAX_LAYOUTS]
        for _ in range(2):
            layouts, options = pool[0]
            columns = (name for key, name in options.items() if key.endswith("column"))
            used = {part for name in columns for part in name.split(" + ")}
            names = [x for x in units.ranks if not used & {*x.split(" + ")}] or [unit]
            unit = max(names, key=lambda name: run(layouts, options, name).score)
            if "start_column" in options and "event_column" not in options:
                states = layouts.states_of_rows(_touching_rows(run(layouts, options, unit)))
                variants = [(layouts, options | x) for x in states if x["event_column"] != unit]
                pool = variants if has_states and variants else variants + pool
            pool.sort(key=lambda x: -run(x[0], x[1], unit).score)
        valid = [x for x in tried.values() if not has_states or "event_column" in x.options]
        return sorted(valid or tried.values(), key=lambda trial: -trial.score)

    def question(self) -> ReadingQuestion | None:
        """Return a question if the best reading has an objection or a close rival."""
        best = self.best
        contested = {option for option, _ in best.objections}
        contested.update(*(differences(x, best) for x in self.trials[1:] if _is_rival(x, best)))
        if not contested:
            return None
        what = next(_DECISIVE[name] for name in _DECISIVE if name in contested)
        doubt = best.objections[0][1] if best.objections else notices.AMBIGUOUS(what=what)
        return ReadingQuestion(doubt, self.choices(contested))

    def choices(self, contested: Collection[str] = _DECISIVE) -> list[Options]:
        """Return the options of the best few readings that differ only in the contested ones."""
        best, names, found = self.best, {*contested}, list[Trial]()
        if names & {"start_event", "end_event"}:
            names |= {"start_event", "end_event", "event_column"}
        for trial in self.trials:
            is_new = all(differences(trial, x) for x in found)
            is_new &= bool(best.objections) or all(_changes_plan(trial, x) for x in found)
            is_serious = trial.score > best.score - _OFFER_MARGIN or _is_rival(trial, best)
            if is_new and is_serious and differences(trial, best) <= names:
                found.append(trial)
        if "event_column" in names:  # without a start, a named column of states means events
            names.add("start_column")
        return [selecting_options(trial, names) for trial in found[:_MAX_CHOICES]]


def selecting_options(trial: Trial, names: Collection[str] = _DECISIVE) -> Options:
    """Return the options that select a reading. A supplementary duration follows from the rest."""
    options = trial.options
    if options.get("duration_role") == "supplement":
        names = {*names} - {"duration_column", "duration_unit"}
    return {name: options[name] for name in _DECISIVE if name in options and name in names}


def differences(first: Trial, second: Trial) -> set[str]:
    """Return the names of the options in which two readings differ."""
    a, b = selecting_options(first), selecting_options(second)
    return {name for name in _DECISIVE if a.get(name) != b.get(name)}


def _changes_plan(first: Trial, second: Trial) -> bool:
    a, b = ((x.episodes, x.mean_downtime, x.span**0.25) for x in (first, second))
    are_close = np.allclose(a, b, rtol=_SAME_PLAN, atol=0)
    return "date_order" in differences(first, second) or not are_close


def _is_rival(trial: Trial, best: Trial) -> bool:
    """Return whether a reading would give another plan, and is too close to rule out."""
    changed = differences(trial, best)
    if not changed or not _changes_plan(trial, best):
        return False
    if changed <= _FORMATS.keys():  # only rows that cannot be read rule out a format
        return trial.dropped < best.dropped + 2
    has_better_headers = trial.header_score >= best.header_score + _MUCH_BETTER_HEADERS
    return best.score - trial.score < (_WIDE_MARGIN if has_better_headers else _MARGIN)


def _touching_rows(trial: Trial) -> Array:
    """Return a mask of the rows that directly follow or precede another row of their unit."""
    o = trial.outages.in_order()
    lengths = spans.finite(o.end - o.start)
    slack = np.median(lengths) / 20 if len(lengths) else 0
    joins = np.flatnonzero((np.diff(o.unit) == 0) & (abs(o.start[1:] - o.end[:-1]) <= slack))
    return np.isin(trial.parser.table.rows, o.row[np.r_[joins, joins + 1]])


def _random_sample(table: LogTable) -> LogTable:
    """Return rows at random. Evenly spaced rows might all be starts, in a log of events."""
    if len(table.rows) <= _SAMPLE_ROWS:
        return table
    chosen = np.sort(np.random.default_rng(0).choice(len(table.rows), _SAMPLE_ROWS, replace=False))
    return table.cached("sample", lambda: table.pick(chosen))
