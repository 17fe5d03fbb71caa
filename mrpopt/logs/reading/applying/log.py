"""Gather the outages of all of a log's tables, on one scale of time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying import durations, whole_days
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.events import Events, read_events
from mrpopt.logs.reading.applying.intervals import read_intervals
from mrpopt.logs.reading.applying.labels import Names, name_key, unit_column
from mrpopt.logs.reading.applying.pairing import pair_events
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.jobs import Jobs
from mrpopt.logs.reading.options import ROLES, Reading, each
from mrpopt.logs.reading.outages import cleaning
from mrpopt.logs.reading.outages.categories import Category, add_categories
from mrpopt.logs.reading.scale import Scale
from mrpopt.logs.reading.tidying import filters
from mrpopt.tables.text.cells import BLANK


class Log:
    """The rows of a log, once they are read. Call `add` for each table, and then `finish`.

    Attributes:
        outages: one for each row or pair of events that can be read, not yet merged.
        filtered: the outages that each filter left out, by the filter's flag.
        scale: what the times are, or None if the log has no rows.
        columns: the column that was read for each role, in the first table.
        covered: times at which the log reports on units that are up, if it does.
        closed: the rows that have no end although they are marked as finished.
        categories: the other columns that have few values, by name.
        kinds: the column of the units' kinds.
        joined: for each row of the ledger, when its unit joined the fleet, or NaN.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._events: list[Events] = []
        self._reports_changes = False
        self._offsets: list[Array] = []
        self._work = {role: np.full(ledger.rows, np.nan) for role in ("labour", "hold")}
        self._work["technician"] = np.full(ledger.rows, -1)
        self.outages = Outages.joined([])
        self.filtered: dict[str, Outages] = {}
        self.units, self.technicians = Names(), Names()
        self.scale: Scale | None = None
        self.columns: dict[str, str] = {}
        self.covered: list[float] = []
        self.closed: list[int] = []
        self.categories: dict[str, Category] = defaultdict(Category)
        self.kinds = Category()
        self.joined = np.full(ledger.rows, np.nan)

    def add(self, whole: LogTable, reading: Reading, dropped: dict[str, Array]) -> None:
        """Read a table. `dropped` has a mask of the rows that each filter leaves out."""
        ledger, clock = self._ledger, Clock(filters.remaining(whole, dropped), reading)
        table, times = clock.table, clock.timestamps
        scale = clock.scale(next(iter(times.values())))
        if self.scale and self.scale.dated != scale.dated:
            raise InputError("one log has dates and another has plain numbers: spell them alike")
        self.scale = self.scale or scale
        units = self._read_units(clock)
        kept = ledger.leave_out("its unit is excluded", table.rows, units == -2)
        clock, units = Clock(table.pick(kept), reading), units[kept]
        if "time" in times:
            self._events.append(read_events(clock, units, ledger))
            self._reports_changes |= reading.event_style == "changes"
            if not clock.is_fine(times["time"]):
                ledger.warnings.append(notices.EVENTS_BY_DAY())
        else:
            outages, span = read_intervals(clock, units, ledger)
            self.outages = Outages.joined([self.outages, outages])
            self.covered += span
            ledger.warnings += whole_days.precision_warnings(clock, outages, scale, ledger)
            if (outages.end == BLANK).any():
                self.closed += cleaning.marked_finished(outages, clock.table, reading).tolist()
        filters.warn_of_cancelled(clock.table, ledger)
        self._read_other_columns(clock)
        self._note_columns(clock)
        for flag, rows in dropped.items():
            if rows.any():
                self._read_dropped(flag, Clock(whole.pick(rows), reading))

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
        work = (values[outages.row] for values in self._work.values())
        return Jobs._make([*outages, *work])

    def _read_units(self, clock: Clock) -> Array:
        """Return each row's unit: -1 if it has none, and -2 if the reading excludes it."""
        column = unit_column(clock)
        units = self.units.numbered(column)
        for name in each(clock.reading.exclude_unit):
            if (number := self.units.number(name)) >= 0:
                units[units == number] = -2
            elif name_key(name):
                self._ledger.warnings.append(notices.NO_SUCH_UNIT(unit=quoted(name)))
        return units

    def _read_dropped(self, flag: str, clock: Clock) -> None:
        """Read the rows that a filter left out, whose faults concern nobody."""
        scratch, names = self._ledger.copy(), unit_column(clock)
        if "time" in clock.timestamps:
            events = read_events(clock, Names().numbered(names), scratch)
            scale = clock.scale(clock.timestamps["time"])
            outages = pair_events(events, False, scale, scratch)[0]
        else:
            outages = read_intervals(clock, np.arange(len(names.codes)), scratch)[0]
        units = np.array([self.units.number(name) for name in names.values])[names.codes]
        outages = outages._replace(unit=units[clock.table.rows.searchsorted(outages.row)])
        parts = [
            self.filtered.get(flag, Outages.joined([])),
            outages.pick(outages.end >= outages.start),
        ]
        self.filtered[flag] = Outages.joined(parts)
        self._read_work(clock)

    def _read_work(self, clock: Clock) -> None:
        rows, unit = clock.table.rows, clock.reading.seconds_in("labour_unit")
        for role in ("labour", "hold"):
            for positions in filter(None, [clock.positions(role)]):
                stated = all(durations.has_unit(clock.table.columns[at]) for at in positions)
                lengths = durations.total(clock, positions, None if stated else unit)
                self._work[role][rows] = np.where(
                    (lengths >= 0) & (lengths < BLANK), lengths, np.nan
                )
        for at in clock.positions("technician")[:1]:
            self._work["technician"][rows] = self.technicians.numbered(clock.table.columns[at])

    def _read_other_columns(self, clock: Clock) -> None:
        table, reading = clock.table, clock.reading
        self._read_work(clock)
        if positions := clock.positions("joined"):
            self.joined[table.rows] = clock.read(replace(clock.timestamp(positions), dated=True))
        for when in clock.timestamps.values():
            if when.dated and np.nan_to_num(ahead := clock.local_times(when)[1]).any():
                known = np.isfinite(ahead + clock.read(when))
                self._offsets.append(np.array([clock.read(when)[known], ahead[known]]))
        used = {at for role in ROLES for at in clock.positions(role)}
        if name := reading.column("kind"):
            with context("--kind-column: "):
                used.add(at := table.position(name))
            self.kinds.add(table.rows, table.columns[at])
        add_categories(self.categories, table, used)

    def _note_columns(self, clock: Clock) -> None:
        columns = {
            role: " + ".join(clock.table.columns[at].name for at in clock.positions(role))
            for role in clock.reading.named_columns
        }
        columns = {"id": str(clock.reading.id_column)} | columns
        if self.columns and columns != self.columns:
            roles = ", ".join(f"{quoted(name)} as {ROLES[role]}" for role, name in columns.items())
            self._ledger.notes.append(notices.OTHER_COLUMNS(table=clock.table.where, roles=roles))
        self.columns = self.columns or columns
