"""The entry point: read a log, with the user's options, into a `History`.

Each step has a package:

1. `files` opens the log as tables of text.
2. `tidying` drops the rows that are not wanted, and reshapes the columns.
3. `proposing` completes the user's options to a `Reading`, or raises a question.
4. `applying` turns the rows into outages, exactly as that reading says.
5. `outages` corrects them, chooses the window and merges them into episodes.

A `Ledger` records what happens to each row.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mrpopt._checks import context, field_types, quoted, unknown
from mrpopt._phrases import counted, listed
from mrpopt.errors import InputError, notice_of
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.applying.log import Log
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.source import Logs, OpenLog
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.options import ROLES, Options, Reading
from mrpopt.logs.reading.outages.assembly import assemble
from mrpopt.logs.reading.proposing import formats, refusals, states
from mrpopt.logs.reading.proposing.completion import complete_reading
from mrpopt.logs.reading.proposing.ranking import Ranking
from mrpopt.logs.reading.questions import Candidate, ReadingQuestion, describe_options
from mrpopt.logs.reading.scale import time_zone
from mrpopt.logs.reading.tidying import filters

__all__ = ["Logs", "OpenLog", "first_rows", "rank_readings", "read_history"]

_MAX_QUESTIONS, _SAMPLE_ROWS = 5, 3


class Readings(NamedTuple):
    """The readings that work, best first. `doubt` says why the user must choose, if they must."""

    candidates: list[Candidate]
    doubt: str | None


def read_history(log: Logs, fleet_size: int | None = None, **options: Any) -> History:
    """Read one log, or several as one. The options are the fields of `Reading`.

    Raises:
        ReadingQuestion: if the user must choose among its `candidates`.
    """
    source, stated = OpenLog.of(log), _checked_options(options)
    # A blank time is infinite, so the time between two blanks is NaN, as if it were unreadable.
    with context(source.where), np.errstate(invalid="ignore"):
        try:
            return _read(source, stated, fleet_size, [])
        except ReadingQuestion as question:
            raise _with_candidates(question, source, stated, fleet_size) from None


def rank_readings(log: Logs, fleet_size: int | None = None, **options: Any) -> Readings:
    """Return the best few readings that agree with the options, even if one is clearly best."""
    source, stated, rankings = OpenLog.of(log), _checked_options(options), list[Ranking]()
    with context(source.where), np.errstate(invalid="ignore"):
        try:
            _read(source, stated, fleet_size, rankings)
        except ReadingQuestion as question:
            asked = _with_candidates(question, source, stated, fleet_size)
            if not asked.candidates:
                raise asked from None
            return Readings(asked.candidates, notice_of(question))
        choices = rankings[0].choices() if len(rankings) == 1 else [{}]
        return Readings(_run_choices(choices, source, stated, fleet_size)[0], None)


def first_rows(history: History) -> list[dict[str, str]]:
    """Return the first few episodes of a log, as they were read."""
    o, rows = history.episodes, []
    for i in np.argsort(o.row)[:_SAMPLE_ROWS].tolist():
        times = {"down": o.start[i], "repair from": o.repair[i], "up": o.end[i]}
        known = {name: str(history.label(x)) for name, x in times.items() if np.isfinite(x)}
        rows.append({"unit": history.units[o.unit[i]]} | known)
    return rows


def _checked_options(options: Options) -> Reading:
    for key in options.keys() - field_types(Reading).keys():
        raise unknown("option", key, field_types(Reading))
    time_zone(stated := Reading(**options))
    return stated


def _read(
    source: OpenLog, given: Reading, fleet_size: int | None, rankings: list[Ranking]
) -> History:
    """Read a log, and add each table's ranking to `rankings`."""
    tables, ledger, export = source.tables(given)
    # A saved window holds only for the export that it was saved with.
    stated = given if given.export in (None, export) else replace(given, since=None, until=None)
    log, readings, zones = Log(ledger), [], dict[bool, str]()
    for raw, tidy in tables:
        with context(raw.where):
            refusals.check_formulas(tidy)
            dropped = filters.dropped_rows(raw, stated, ledger, states.end_rows)
            if not len((table := filters.remaining(tidy, dropped)).rows):
                continue
            rankings.append(ranking := Ranking(tidy, table, stated, fleet_size, ledger))
            if question := ranking.question():
                raise question
            readings.append(reading := complete_reading(ranking, table, ledger))
            zones = formats.zone_examples(TimeParser(table, reading), ledger) | zones
            if len(zones) == 2:
                raise InputError(notices.MIXED_ZONES(zoned=zones[True], bare=zones[False]))
            log.add(tidy, reading, dropped)
    log.finish()
    history = assemble(log, ledger, stated, given, fleet_size)
    # Tables that are read differently have no single reading to save, beyond what was stated.
    is_shared = readings and all(reading == readings[0] for reading in readings)
    settings = (readings[0] if is_shared else stated).stated | history.account.settings
    settings["export"] = export
    if ledger.sheets_chosen:
        settings["sheet"] = ledger.sheets_chosen
    account = replace(history.account, settings=settings)
    return replace(history, account=account, name=source.name or history.name, where=source.where)


def _with_candidates(
    question: ReadingQuestion, source: OpenLog, stated: Reading, fleet_size: int | None
) -> ReadingQuestion:
    """Run each answer to a question, and offer those that work."""
    candidates, first_error = _run_choices(question.choices, source, stated, fleet_size)
    doubt = notice_of(question)
    if first_error:
        doubt = notices.NO_ANSWER(doubt=doubt, error=first_error)
    if not candidates:
        return ReadingQuestion(notices.NAME_COLUMNS(doubt=doubt) if first_error else doubt)
    offers = [describe_options(x.options) + _effect(x) for x in candidates]
    separator = ", or " if any(map(_effect, candidates)) else " or "
    asked = ReadingQuestion(notices.QUESTION(doubt=doubt, choices=separator.join(offers)))
    asked.candidates, asked.answer = candidates, candidates[0].options
    roles = [f"{quoted(name)} as {ROLES[role]}" for role, name in candidates[0].columns.items()]
    asked.add_note(f"The likeliest reading has {listed(roles)}. It begins:")
    for row in candidates[0].samples:
        asked.add_note("  " + ", ".join(f"{name} {cell}" for name, cell in row.items()))
    return asked


def _effect(candidate: Candidate) -> str:
    """Return the figure that distinguishes a candidate in a question, or nothing."""
    if "id_column" in candidate.options:
        return f" for {counted(candidate.units, 'unit')}"
    if any(name.endswith("column") for name in candidate.options):
        return f" for outages of {candidate.mean_downtime:.4g} {candidate.time_unit}s on average"
    return ""


def _run_choices(
    choices: list[Options], source: OpenLog, stated: Reading, fleet_size: int | None
) -> tuple[list[Candidate], str | None]:
    """Return the choices that work, and the error of the first choice if it does not.

    A choice that leads to another question is extended by the first answer to it that works.
    """
    errors: list[str] = []

    def run(options: Options, depth: int) -> Candidate | None:
        try:
            history = _read(source, stated.with_answer(options), fleet_size, [])
            mean = history.mean_downtime()
        except InputError as error:
            further = error.choices if isinstance(error, ReadingQuestion) else []
            further = [x for x in further if depth and not x.items() <= options.items()]
            errors.extend(() if further else [notice_of(error)])
            return next(filter(None, (run(options | x, depth - 1) for x in further[:3])), None)
        episodes, units = int(history.failed.sum()), len(np.unique(history.episodes.unit))
        columns, samples = dict(history.account.columns), first_rows(history)
        return Candidate(options, episodes, mean, history.time_unit, units, columns, samples)

    found = [run(options, _MAX_QUESTIONS) for options in choices]
    distinct = {tuple(x.arguments): x for x in found if x}
    return [*distinct.values()], errors[0] if errors and not found[0] else None
