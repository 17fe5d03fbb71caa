"""Add the optional columns to the best reading, check it, and report what it assumes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrpopt._checks import quoted
from mrpopt._notices import Notice
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.table import Column, LogTable
from mrpopt.logs.reading.options import Options, Reading
from mrpopt.logs.reading.proposing import event_order, formats, refusals, spans
from mrpopt.logs.reading.proposing.ranking import Ranking, differences, selecting_options
from mrpopt.logs.reading.proposing.trial import Trial
from mrpopt.logs.reading.questions import describe_options
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import Tag, unknown_words


def complete_reading(ranking: Ranking, table: LogTable, ledger: Ledger) -> Reading:
    """Return the best reading of `table`, with nothing left to propose."""
    best = ranking.best
    reading = replace(best.reading, propose=False, **_optional_columns(best))
    refusals.check_reading(best.layouts, best.parser, ledger)
    reading = formats.confirm(TimeParser(table, reading), best.profile, ledger)
    _report_unused(ranking, TimeParser(best.profile.table, reading).used, ledger)
    ledger.warnings += _assumptions(best)
    return reading


def _optional_columns(best: Trial) -> Options:
    """Find the columns of labour, time on hold, technicians and dates of joining the fleet."""
    profile, used = best.profile, best.parser.used
    free = {x: profile.types[col] for col, x in enumerate(profile.columns) if col not in used}
    lengths = [
        column
        for column, kind in free.items()
        if kind in spans.DURATION_TYPES and durations.has_unit(column)
        if not column.tags & (Tag.ESTIMATE | Tag.AMOUNT | Tag.CLERICAL)
    ]
    work = {
        "labour": [x.name for x in lengths if x.tags & Tag.LABOUR],
        "hold": [x.name for x in lengths if x.tags & Tag.WAITING and x.tags & Tag.PART],
        "technician": [x.name for x, kind in free.items() if _names_technicians(x, kind)],
    }
    found = (work if "start" in best.times else {}) | {"joined": [*_dates_of_joining(best)]}
    roles = (role for role, names in found.items() if names and profile.stated.may_propose(role))
    return {f"{role}_column": found[role][0] for role in roles}


def _names_technicians(column: Column, kind: CellType) -> bool:
    is_plain = not unknown_words(column.name) and not column.tags & (Tag.AMOUNT | Tag.UNIT)
    has_names = kind is CellType.TEXT or (kind is CellType.NUMBER and column.tags & Tag.KEY)
    return bool(column.tags & Tag.PERSON and is_plain and has_names and column.blank.mean() < 0.5)


def _dates_of_joining(best: Trial) -> Iterator[str]:
    """List the columns that give each unit one date before its outages, some within the log."""
    parser, starts = best.parser, best.parser.read(best.first)
    for when in best.profile.times if best.first.dated else ():
        if when.dated and when.col not in parser.used:
            known = np.isfinite(parser.read(when) + starts)
            dates, units = parser.read(when)[known], best.units[known]
            if known.any() and (dates <= starts[known]).all() and dates.max() > starts[known].min():
                pairs = np.unique([units, dates], axis=1).shape[1]
                if pairs == len(np.unique(units)) < 0.8 * known.sum():
                    yield when.name


def _report_unused(ranking: Ranking, used: set[int], ledger: Ledger) -> None:
    """Report the times and durations that are not used, and the downtime that they would give."""
    best, parser, reported = ranking.best, ranking.best.parser, set(used)
    for trial in ranking.trials[1:]:
        positions, changed = trial.parser.positions, differences(trial, best)
        roles = [x for x in ("start", "end", "duration") if {*positions(x)} - reported]
        points = min((trial.evidence.get(f"{x} header", 0) for x in roles), default=0)
        if points < 1 or "id_column" in changed or trial.objections:
            continue
        reported.update(*map(positions, roles))
        ours, theirs = (spans.mean(x.outages.end - x.outages.start) for x in (best, trial))
        if abs(theirs - ours) > 0.05 * ours:
            notice = notices.OTHER_READING(
                column=" and ".join(quoted(trial.reading.column(x)) for x in roles),
                used=parser.scale(best.first).length(ours),
                other=parser.scale(best.first).length(theirs),
                flags=describe_options(selecting_options(trial, changed)),
            )
            ledger.warnings.append(notice)
    unused = [x for x in best.profile.times if x.dated and x.positions - reported]
    unused = [x for x in unused if not (x.tags & Tag.CLERICAL or spans.is_constant(parser, x))]
    coarse = {when.col for when in best.times.values() if not parser.is_precise(when)}
    for when in (x for x in unused if x.col in coarse):
        ledger.warnings.append(notices.UNUSED_TIME_OF_DAY(name=quoted(when.name)))
    if names := [quoted(x.name) for x in unused if x.col not in coarse]:
        ledger.notes.append(notices.UNUSED_TIMES(columns=", ".join(names[:8])))


def _assumptions(best: Trial) -> Iterator[Notice]:
    """List the assumptions that could change the plan, and that no other reading reveals."""
    stated, columns, times = best.profile.stated, best.profile.columns, best.parser.timestamps
    for role, when in times.items():
        is_assumed = stated.may_propose(role) or stated.export  # a saved reading still assumes it
        if is_assumed and any(columns[x].tags & Tag.ESTIMATE for x in when.positions):
            yield notices.ONLY_A_PLAN(column=quoted(when.name))
    if len(times) == 1 and (parts := best.parser.positions("duration")):
        column, rank = columns[parts[-1]], spans.duration_rank(best.profile, parts[-1])
        name = quoted(column.name)
        if best.first.dated and not (stated.duration_unit or durations.has_unit(column)):
            yield notices.UNIT_ASSUMED(column=name, unit=best.reading.duration_unit)
        if stated.may_propose("duration") and rank <= 1 and len(parts) == 1:
            yield notices.WHOLE_DOWNTIME(column=name)
        if stated.may_propose("duration") and rank > 1 and len(parts) > 1:
            yield notices.DURATIONS_ADDED(wait=quoted(columns[parts[0]].name), column=name)
    if best.events and not stated.end_event:
        for label in event_order.misplaced_labels(best.parser, best.units):
            yield notices.EARLY_END(label=quoted(label))
