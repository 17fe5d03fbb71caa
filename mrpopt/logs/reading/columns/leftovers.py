"""Times that a layout leaves unused, and that could change the fit."""

from collections.abc import Iterator, Sequence

from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.layout import Layout
from mrpopt.logs.reading.columns.pairs import Pair, is_constant
from mrpopt.logs.reading.columns.profile import ColumnProfile
from mrpopt.logs.reading.columns.questions import options_for, outages_of, spelt
from mrpopt.logs.reading.files.table import Column
from mrpopt.tables.text.cell_types import CellType, spread
from mrpopt.tables.text.vocabulary import Tag

_NOT_CLOCKS = Tag.LENGTH | Tag.UNIT | Tag.KEY | Tag.TICKET | Tag.DETAIL | Tag.WORK


def unused_times(
    layout: Layout, pairs: Sequence[Pair], profile: ColumnProfile, clock: Clock
) -> Iterator[str]:
    """A warning for each, with what it would give if it could stand in for one that is used."""
    first = next(iter(layout.timestamps.values()))
    unused = [
        when
        for when in profile.timestamps
        if when.positions - layout.positions
        and not is_constant(when, clock)
        and (when.dated or (not first.dated and when.tags & (Tag.BEGIN | Tag.END)))
    ]
    edges = layout.timestamps.get("start"), layout.timestamps.get("end")
    chosen = next((x for x in pairs if (x.start, x.end) == edges), None)
    scale, others = clock.scale(first), []
    for when in unused:
        swaps = (x for x in pairs if {x.start, x.end} - {*edges} == {when})
        rival = next((x for x in swaps if min(x.start_rank, x.end_rank) >= 1), None)
        if not (chosen and rival):
            others.append(shown(when.name))
        elif not chosen.gives_same_fit(rival):
            yield (
                f"The times in {shown(when.name)} are not used. The columns that are give "
                f"{outages_of(chosen.mean, scale)}, and {spelt(options_for(rival, [chosen]))} "
                f"gives {outages_of(rival.mean, scale)}."
            )
    if others:
        flags = "--time-column" if "time" in layout.timestamps else "--start-column, --end-column"
        yield f"The times in {', '.join(others[:8])} are not used ({flags})."


def check_clocks(layout: Layout, profile: ColumnProfile) -> None:
    """Ask before going by whole days, where the next column may well have the time of day."""
    columns, timestamps = profile.table.columns, layout.timestamps.values()
    beside = {
        when: columns[when.at + 1]
        for when in timestamps
        if when.clock is None
        and not (when.fine and when.dated)
        and when.at + 1 < len(columns)
        and when.at + 1 not in layout.positions
        and _may_be_clocks(columns[when.at + 1], profile.types[when.at + 1])
    }
    others = len(beside) + sum(when.clock is not None for when in timestamps) > 1
    for when, column in beside.items():
        if (when.dated or when.tags & Tag.DATE) and (others or column.tags & Tag.TIME):
            example = next(text for text in column.values if text)
            raise InputError(
                f"{shown(example)} in {shown(column.name)} may be the time of day for "
                f"{shown(when.name)}, but cannot be read so: spell them like 2024-01-31 and 08:30, "
                "or name the columns, such as with --start-column and --end-column"
            )


def _may_be_clocks(column: Column, held: CellType) -> bool:
    if held in (CellType.DATE, CellType.MOMENT) or column.tags & _NOT_CLOCKS:
        return False
    texts = [text for text in spread(column.values) if text]
    return len(texts) > 1 and all(len(x) < 20 and any(map(str.isdigit, x)) for x in texts)
