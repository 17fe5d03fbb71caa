"""List the columns that could name the unit, and find those that describe the work."""

import re
from collections.abc import Iterator

import numpy as np

from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.labels import Names, name_key, unit_column
from mrpopt.logs.reading.files.table import SOURCE, Column
from mrpopt.logs.reading.options import EACH_ROW, ONE_UNIT, ROLES, Options
from mrpopt.logs.reading.proposing import spans, states
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.tables.text import cells, ranks
from mrpopt.tables.text.cell_types import CellType, spread
from mrpopt.tables.text.vocabulary import Tag, unknown_words, words

_MOST_UNIT_COLUMNS = 10
_FEWEST_TICKETS = 10
_NEVER_UNITS = Tag.DETAIL | Tag.TICKET | Tag.STATE | Tag.DATE | Tag.TIME | Tag.LENGTH


def unit_columns(profile: Profile) -> dict[str, float]:
    """Return each possible value of `id_column`, with the rank of its header, the best first."""
    if name := profile.stated.id_column:
        return {name: ranks.NAMED}
    found = {
        column: ranks.unit(column.tags)
        for at, column in enumerate(profile.columns)
        if at not in profile.taken and _could_name_units(column, profile.types[at])
    }
    best = sorted(found, key=lambda column: -found[column])[:_MOST_UNIT_COLUMNS]
    # Each site or system may have a unit 1 of its own.
    groups = [x for x in best if x.tags & Tag.GROUP or x.name == SOURCE]
    pairs = [f"{a.name} + {b.name}" for b in best[:2] for a in groups[:3] if a is not b]
    names = {column.name: found[column] for column in best}
    return names | dict.fromkeys([*pairs, EACH_ROW, ONE_UNIT], 0)


def _could_name_units(column: Column, kind: CellType) -> bool:
    rank, is_number = ranks.unit(column.tags), kind is CellType.NUMBER
    if (
        column.tags & _NEVER_UNITS
        or column.where(name_key).mean() < (0.1 if rank >= ranks.UNIT else 0.5)
        or states.is_flag(column)
    ):
        return False
    if is_number and cells.header_unit(column.name) and len(words(column.name)) > 1:
        return False  # "Machine hours"
    may_be_tickets = rank < ranks.UNIT or column.tags & Tag.REPORTED  # "Equipment request no"
    if may_be_tickets and _numbers_the_rows(column):
        return False
    whole = column.type is CellType.NUMBER and all(
        x.removesuffix(".0").isdigit() for x in spread(column.values) if x
    )
    return kind is CellType.TEXT or whole or (rank >= ranks.UNIT and kind in spans.DURATION_TYPES)


def _numbers_the_rows(column: Column) -> bool:
    """Return whether each row has its own number, in sequence, as tickets do."""
    if len(column.codes) < _FEWEST_TICKETS or len(column.values) < 0.95 * len(column.codes):
        return False
    digits = (re.sub(r"\D", "", column.values[code])[:18] for code in column.codes[:200])
    numbers = np.array([int(x or 0) for x in digits])
    steps = np.diff(numbers)
    in_order = max((steps > 0).mean(), (steps < 0).mean()) > 0.9
    dense = len({*numbers}) > len(numbers) / 2 and np.ptp(numbers) < 1.2 * len(column.codes)
    return bool(in_order or (dense and numbers.min() > 999))


def remaining_columns(profile: Profile, clock: Clock) -> Iterator[Options]:
    """Find the labour, the hold, the technician and the date of joining, beside a reading."""
    used = {at for role in ROLES for at in clock.positions(role)}
    free = {x: profile.types[at] for at, x in enumerate(profile.columns) if at not in used}
    lengths = [
        column
        for column, kind in free.items()
        if kind in spans.DURATION_TYPES and durations.has_unit(column)
        if not column.tags & (Tag.ESTIMATE | Tag.AMOUNT | Tag.CLERICAL)
    ]
    found = {
        "labour": [x.name for x in lengths if x.tags & Tag.LABOUR],
        "hold": [x.name for x in lengths if x.tags & Tag.WAITING and x.tags & Tag.PART],
        "technician": [x.name for x, kind in free.items() if _names_technicians(x, kind)],
        "joined": [*_dates_of_joining(profile, clock, used)],
    }
    for role, names in found.items():
        if (
            names
            and profile.stated.is_open(role)
            and ("start" in clock.timestamps or role == "joined")
        ):
            yield {f"{role}_column": names[0]}


def _names_technicians(column: Column, kind: CellType) -> bool:
    is_plain = not unknown_words(column.name) and not column.tags & (Tag.AMOUNT | Tag.UNIT)
    has_names = kind is CellType.TEXT or (kind is CellType.NUMBER and column.tags & Tag.KEY)
    return bool(column.tags & Tag.PERSON and is_plain and has_names and column.blank.mean() < 0.5)


def _dates_of_joining(profile: Profile, clock: Clock, used: set[int]) -> Iterator[str]:
    """List the columns with one date for each unit, before its outages, and for some in the log."""
    first = next(iter(clock.timestamps.values()))
    for when in (x for x in profile.times if x.dated and first.dated and x.at not in used):
        dates, starts = clock.read(when), clock.read(first)
        known = np.isfinite(dates + starts)
        if (
            known.any()
            and (dates <= starts)[known].all()
            and dates[known].max() > starts[known].min()
        ):
            units = Names().numbered(unit_column(clock))[known]
            pairs = np.unique([units, dates[known]], axis=1).shape[1]
            if pairs == len(np.unique(units)) < 0.8 * known.sum():
                yield when.name
