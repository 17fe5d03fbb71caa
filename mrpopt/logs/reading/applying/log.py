"""Gather the outages of all of a log's tables, on one scale of time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.events import Events, pair_events, read_events
from mrpopt.logs.reading.applying.intervals import precision_warnings, read_intervals
from mrpopt.logs.reading.applying.labels import Names, name_key, unit_column
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.history import Jobs, Outages
from mrpopt.logs.reading.options import ROLES, Reading, each
from mrpopt.logs.reading.outages import cleaning
from mrpopt.logs.reading.outages.categories import Category, add_categories
from mrpopt.logs.reading.scale import Scale
from mrpopt.logs.reading.tidying import filters
from mrpopt.tables.text.cells import BLANK

_MISSING = {"labour": np.nan, "hold": np.nan, "joined": np.nan, "technician": -1}


class Log:
    """The rows of a log, once they are read. Call `add` for each table, and then `finish`.

    Attributes:
        outages: one for each row or pair of events that can be read, not yet merged.
        filtered: the outages that each filter left out, by the filter's flag.
        scale: the scale of the times, or None if the log has no rows.
        columns: the column that was read for each role, in the first table.
        covered: the first and last times of each table that also reports units that are up.
        closed: the rows that have no end although they are marked as finished.
        categories: the other columns that have few values, by name.
        kinds: the column of the units' kinds.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._events: list[Events] = []
        self._reports_changes = False
        self._offsets: list[Array] = []
        self._details: dict[str, Array] = {}
        self.outages = Outages.joined([])
        self.filtered: dict[str, Outages] = {}
        self.units, self.technicians = Names(), Names()
        self.scale: Scale | None = None
        self.columns: dict[str, str] = {}
        self.covered: list[float] = []
        self.closed: list[int] = []
        self.categories: dict[str, Category] = defaultdict(lambda: Category(ledger.rows))
        self.kinds = Category(ledger.rows)

    def add(self, whole: LogTable, reading: Reading, dropped: dict[str, Array]) -> None:
        """Read a table. `dropped` has a mask of the rows that each filter leaves out."""
        dropped = dropped | self._excluded_units(TimeParser(whole, reading), dropped)
        ledger, parser = self._ledger, TimeParser(filters.remaining(whole, dropped), reading)
        times = parser.timestamps
        scale = parser.scale(parser.first)
        if self.scale and self.scale.dated != scale.dated:
            raise InputError("one log has dates and another has plain numbers: use one format")
        self.scale = self.scale or scale
        units = self.units.numbered(unit_column(parser))
        if "time" in times:
            self._events.append(read_events(parser, units, ledger))
            self._reports_changes |= reading.event_style == "changes"
            if not parser.is_precise(times["time"]):
                ledger.warnings.append(notices.EVENTS_BY_DAY())
        else:
            outages, span = read_intervals(parser, units, ledger)
            self.outages = Outages.joined([self.outages, outages])
            self.covered += span
            ledger.warnings += precision_warnings(parser, outages, scale, ledger)
            if (outages.end == BLANK).any():
                self.closed += cleaning.marked_finished(outages, parser).tolist()
        filters.warn_of_cancelled(parser.table, ledger)
        self._read_other_columns(parser)
        self._note_columns(parser)
        for flag, rows in dropped.items():
            if rows.any():
                self._read_dropped(flag, TimeParser(whole.pick(rows), reading))

    def finish(self) -> None:
        """Pair the events of all the tables, and number the units by name."""
        if self._events and self.scale:
            events = Events(*map(np.concatenate, zip(*self._events, strict=True)))
            outages, span = pair_events(events, self._reports_changes, self.scale, self._ledger)
            self.outages = Outages.joined([self.outages, outages])
            self.covered += span
        if self._offsets and self.scale:
            self.scale = self.scale.with_offsets(*np.concatenate(self._offsets, axis=1))
        numbers = self.units.sort()
        self.outages = self.outages._replace(unit=numbers[self.outages.unit])
        self.filtered = {k: o._replace(unit=numbers[o.unit]) for k, o in self.filtered.items()}

    def jobs(self, outages: Outages) -> Jobs:
        details = (self.detail(role, outages) for role in ("labour", "hold", "technician"))
        return Jobs._make([*outages, *details])

    def detail(self, role: str, outages: Outages) -> Array:
        """Return an optional column's value for each outage. An absent column takes no memory."""
        if role in self._details:
            return np.asarray(self._details[role][outages.row])
        return np.broadcast_to(_MISSING[role], outages.row.shape)

    def _store(self, role: str, rows: Array, values: Array) -> None:
        self._details.setdefault(role, np.full(self._ledger.rows, _MISSING[role]))[rows] = values

    def _excluded_units(self, parser: TimeParser, dropped: dict[str, Array]) -> dict[str, Array]:
        """Return a mask of the rows that `--exclude-unit` leaves out, keyed like the filters."""
        if not (names := {name_key(x): x for x in each(parser.reading.exclude_unit)}):
            return {}
        column = unit_column(parser)
        for key in sorted(names.keys() - map(name_key, column.values)):
            self._ledger.warnings.append(notices.NO_SUCH_UNIT(unit=quoted(names[key])))
        rows = column.where(lambda name: name_key(name) in names) & ~np.any([*dropped.values()], 0)
        self._ledger.leave_out("its unit is excluded", parser.table.rows, rows)
        return {"--exclude-unit": rows}

    def _read_dropped(self, flag: str, parser: TimeParser) -> None:
        """Read the rows that a filter left out, for their labour. Their faults are not reported."""
        scratch, names = self._ledger.copy(), unit_column(parser)
        if "time" in parser.timestamps:
            events = read_events(parser, Names().numbered(names), scratch)
            scale = parser.scale(parser.timestamps["time"])
            outages = pair_events(events, False, scale, scratch)[0]
        else:
            outages = read_intervals(parser, np.arange(len(names.codes)), scratch)[0]
        units = np.array([self.units.number(name) for name in names.values])[names.codes]
        outages = outages._replace(unit=units[parser.table.rows.searchsorted(outages.row)])
        earlier = [self.filtered[flag]] if flag in self.filtered else []
        self.filtered[flag] = Outages.joined([*earlier, outages.pick(outages.end >= outages.start)])
        self._read_work(parser)

    def _read_work(self, parser: TimeParser) -> None:
        rows, unit = parser.table.rows, parser.reading.seconds_in("labour_unit")
        for role in ("labour", "hold"):
            for positions in filter(None, [parser.positions(role)]):
                stated = all(map(durations.has_unit, parser.columns(role)))
                lengths = durations.total(parser, positions, None if stated else unit)
                is_valid = (lengths >= 0) & (lengths < BLANK)
                self._store(role, rows, np.where(is_valid, lengths, np.nan))
        for column in parser.columns("technician")[:1]:
            self._store("technician", rows, self.technicians.numbered(column))

    def _read_other_columns(self, parser: TimeParser) -> None:
        table, reading = parser.table, parser.reading
        self._read_work(parser)
        if positions := parser.positions("joined"):
            dates = parser.read(replace(parser.timestamp(positions), dated=True))
            self._store("joined", table.rows, dates)
        for when in parser.timestamps.values():
            if when.dated and np.nan_to_num(ahead := parser.local_times(when)[1]).any():
                known = np.isfinite(ahead + parser.read(when))
                self._offsets.append(np.array([parser.read(when)[known], ahead[known]]))
        kinds = None
        if name := reading.column("kind"):
            with context("--kind-column: "):
                self.kinds.add(table.rows, kinds := table.columns[table.position(name)])
        unused = (x for col, x in enumerate(table.columns) if col not in parser.used)
        add_categories(self.categories, table.rows, [x for x in unused if x is not kinds])

    def _note_columns(self, parser: TimeParser) -> None:
        columns = {"id": str(parser.reading.id_column)}
        for role in parser.reading.named_columns:
            columns[role] = " + ".join(column.name for column in parser.columns(role))
        if self.columns and columns != self.columns:
            roles = ", ".join(f"{quoted(name)} as {ROLES[role]}" for role, name in columns.items())
            self._ledger.notes.append(notices.OTHER_COLUMNS(table=parser.table.where, roles=roles))
        self.columns = self.columns or columns
