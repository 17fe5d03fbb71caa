"""From a log's tables to its outages, on one scale of time."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import context, shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.columns import durations, states
from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.inference import SchemaInference
from mrpopt.logs.reading.columns.layout import Layout
from mrpopt.logs.reading.columns.profile import ColumnProfile
from mrpopt.logs.reading.columns.spelling import SpellingCheck, possible_orders
from mrpopt.logs.reading.columns.units import UnitInference, UnitNames
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.jobs import Jobs
from mrpopt.logs.reading.options import ROLES, Reading
from mrpopt.logs.reading.outages import events, intervals, whole_days
from mrpopt.logs.reading.outages.categories import MOST_GROUPS, Category, coarsened
from mrpopt.logs.reading.outages.events import Events
from mrpopt.logs.reading.outages.pairing import paired
from mrpopt.logs.reading.scale import Scale
from mrpopt.logs.reading.tidying import filters, printed
from mrpopt.logs.reading.tidying.reshape import one_time_to_a_column
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.cells import BLANK
from mrpopt.tables.text.vocabulary import Tag

_SAMPLE = 5000  # rows, on which the layout is judged


class Log:
    """A log, read.

    Attributes:
        outages: one for each row or pair of events that can be read, not yet merged.
        units: the units' names, by their number in `outages`.
        scale: what its times are, or None if it has no rows.
        covered: the times at which the log tells of units that are up, if it does.
        closed: rows whose state says that they are finished, if some have no end.
        categories: by name, the other columns that have few values, and that of the kinds.
        dates: by name, the other columns of dates, for each row of the ledger.
    """

    def __init__(
        self, tables: Sequence[LogTable], options: Reading, fleet_size: int | None, ledger: Ledger
    ) -> None:
        self._options, self._fleet_size, self._ledger = options, fleet_size, ledger
        self._units = UnitNames()
        self._found: list[Outages] = []
        self._events: list[Events] = []
        self._edges = False
        self._spelling = SpellingCheck(ledger)
        self.scale: Scale | None = None
        self.covered: list[float] = []
        self.closed: list[int] = []
        self.categories: dict[str, Category] = defaultdict(Category)
        self.dates: dict[str, Array] = {}
        self.kind_column: str | None = None
        self.filtered: dict[str, list[Outages]] = {}
        self.offsets: list[Array] = []
        self.technicians = UnitNames()
        self._work = {role: np.full(ledger.rows, np.nan) for role in ("labour", "hold")}
        self._work["technician"] = np.full(ledger.rows, -1)
        for table in tables:
            with context(table.where):
                self._read(table)
        if self._events and self.scale:
            joined = Events(*map(np.concatenate, zip(*self._events, strict=True)))
            outages, span = paired(joined, self._edges, self.scale, ledger)
            self._found.append(outages)
            self.covered += span
        outages = Outages.joined(self._found)
        self.outages = outages._replace(unit=self._units.sort()[outages.unit])
        self.units = self._units.names

    def _read(self, whole: LogTable) -> None:
        options, ledger = self._options, self._ledger
        whole = printed.data_rows(whole, options, ledger)
        wanted, taken = filters.wanted_rows(whole, options, ledger)
        table = one_time_to_a_column(wanted, options)
        self._check_formulas(table, None)
        if not len(table.rows):
            return
        profile = ColumnProfile(_sample(table), options)
        orders: list[str] = [options.date_order] if options.date_order else []
        orders = orders or possible_orders(one_time_to_a_column(_sample(whole), options))
        layout, orders = self._layout(profile, orders)
        self._check_formulas(table, layout)
        clock = Clock(table, options, orders[0])
        self._spelling.check(clock, [*layout.timestamps.values()], orders)
        ledger.notes += [
            profile.notes[at] for at in sorted(layout.positions & profile.notes.keys())
        ]
        ledger.warnings += layout.warnings
        used = layout.positions | self._kinds(table)
        if layout.event is None:
            unit = self._read_intervals(clock, layout, profile, used)
        else:
            unit = self._read_events(clock, layout, profile, used, layout.event)
        self._keep_others(clock, profile, used, unit)
        self._keep_work(clock)
        for flag, rows in taken.items() if layout.event is None else ():
            others = Clock(one_time_to_a_column(whole, options).pick(rows), options, orders[0])
            if rows.any() and len(others.table.columns) == len(table.columns):
                self._keep_work(others)
                o = intervals.read_times(layout, others)
                o = o.pick(np.isfinite(o.start) & (o.end >= o.start))
                self.filtered.setdefault(flag, []).append(o._replace(unit=o.unit - 1))
        for when in layout.timestamps.values():
            if when.dated and np.nan_to_num(ahead := clock.shown_by_clocks(when)[1]).any():
                known = np.isfinite(ahead) & np.isfinite(clock.read(when))
                self.offsets.append(np.array([clock.read(when)[known], ahead[known]]))
        names = {role: when.name for role, when in layout.timestamps.items()} | {"id": unit}
        lengths = [table.columns[x.at].name for x in (*layout.waits, layout.duration) if x]
        if layout.waits and not layout.from_repair:
            names["repair"] = f"{names['start']} + {lengths.pop(0)}"
        names["duration"] = " + ".join(lengths)
        names["event"] = "" if layout.event is None else table.columns[layout.event].name
        names |= {x: getattr(options, f"{x}_column") for x in ("labour", "hold", "technician")}
        columns = {role: names[role] for role in ROLES if names.get(role)}
        if ledger.columns and columns != ledger.columns:
            read = ", ".join(f"{shown(name)} as {ROLES[role]}" for role, name in columns.items())
            ledger.notes.append(f"{table.where}{read}.")
        in_the_file = {column.name for column in whole.columns}
        plain = not layout.duration and not table.where and not ledger.columns
        for role, name in columns.items() if plain else ():
            if name in in_the_file:
                ledger.settled[f"{role}_column"] = name
        ledger.columns = ledger.columns or columns

    def jobs(self, outages: Outages) -> Jobs:
        return Jobs(*outages, *(values[outages.row] for values in self._work.values()))

    def _keep_work(self, clock: Clock) -> None:
        table = clock.table
        for role, values in self._work.items():
            if name := getattr(self._options, f"{role}_column"):
                at = table.position(name)
                if role == "technician":
                    values[table.rows] = self.technicians.numbered(table.columns[at])
                else:
                    lengths = durations.read(clock, at, durations.stated_unit(clock, at) or 3600)
                    values[table.rows] = np.where(np.isfinite(lengths), lengths, np.nan)

    def _kinds(self, table: LogTable) -> set[int]:
        """Keep the column of kinds, if one is named, and give its position."""
        if not self._options.kind_column:
            return set()
        with context("--kind-column: "):
            at = table.position(self._options.kind_column)
        self.kind_column = self.kind_column or table.columns[at].name
        self.categories[self.kind_column].add(table.rows, table.columns[at])
        return {at}

    def _keep_others(self, clock: Clock, profile: ColumnProfile, used: set[int], unit: str) -> None:
        table = clock.table
        for at, column in enumerate(table.columns):
            is_label = profile.types[at] in (CellType.TEXT, CellType.NUMBER) and column.name != unit
            if at not in used and is_label:
                is_few = len(column.values) <= 2 * MOST_GROUPS
                is_number = profile.types[at] is CellType.NUMBER
                if labels := column if is_few else coarsened(column, is_number):
                    self.categories[column.name].add(table.rows, labels)
        for when in profile.timestamps:
            if when.dated and when.at not in used:
                known = self.dates.setdefault(when.name, np.full(self._ledger.rows, np.nan))
                known[table.rows] = clock.read(when)

    def _layout(self, profile: ColumnProfile, orders: list[str]) -> tuple[Layout, list[str]]:
        """The layout, and the orders of day and month under which its ends follow its starts."""
        layouts, questions = {}, []
        for order in orders:
            try:
                clock = Clock(profile.table, self._options, order)
                layouts[order] = SchemaInference(profile, clock, self._ledger).layout()
            except InputError as question:
                questions.append(question)
        if not layouts:
            raise questions[0]
        best = min(layouts.values(), key=lambda layout: layout.backward)
        if best.backward or len(profile.table.rows) < 5:
            return best, [*layouts, *(order for order in orders if order not in layouts)]
        return best, [order for order, layout in layouts.items() if layout.backward < 2]

    def _read_intervals(
        self, clock: Clock, layout: Layout, profile: ColumnProfile, used: set[int]
    ) -> str:
        table, ledger, timestamps = clock.table, self._ledger, layout.timestamps
        scale = self._agreed(clock.scale(timestamps.get("start") or timestamps["end"]))
        o = intervals.with_fallback(intervals.read_times(layout, clock), layout, clock, ledger)
        by_day = (
            layout.duration is not None and "start" in timestamps and not timestamps["start"].fine
        )

        def clashes(unit: Array) -> int:
            found = o._replace(unit=unit)
            return intervals.clashes(whole_days.placed(found, scale) if by_day else found, scale)

        column = UnitInference(table, profile, self._fleet_size, clashes).column(used)
        o = o._replace(unit=self._units.numbered(column))
        kept = intervals.usable(o, layout, scale, ledger)
        o, table = o.pick(kept), table.pick(kept)
        if (down := intervals.while_down(o, table, clock, ledger)) is not None:
            self.covered += [o.start.min(), o.end[np.isfinite(o.end)].max()]
            o, table = o.pick(down), table.pick(down)
        if layout.duration:
            down = intervals.with_downtime(o, by_day, ledger)
            o, table = o.pick(down), table.pick(down)
        filters.point_out_cancelled(table, ledger)
        if by_day:
            o = whole_days.placed(o, scale)
            ledger.warnings += whole_days.doubts(o, scale)
        elif layout.duration is None and (
            not (timestamps["start"].fine and timestamps["end"].fine)
            or whole_days.are_rounded(o, scale)
        ):
            ledger.warnings += whole_days.coarseness(o, scale)
        else:
            ledger.warnings += intervals.zero_lengths(o, ledger)
            if scale.dated and not layout.duration and not profile.named("end"):
                intervals.check_half_days(o, scale, ledger)
        if (o.end == BLANK).any():
            self.closed += table.rows[intervals.marked_finished(o, table, layout)].tolist()
        self._found.append(o)
        return column.name

    def _read_events(
        self, clock: Clock, layout: Layout, profile: ColumnProfile, used: set[int], at: int
    ) -> str:
        table, ledger, when = clock.table, self._ledger, layout.timestamps["time"]
        scale, labels = self._agreed(clock.scale(when)), table.columns[at]
        e = Events(table.rows, clock.read(when), states.kinds(labels, self._options), table.rows)
        judge = UnitInference(
            table, profile, self._fleet_size, lambda unit: events.clashes(e._replace(unit=unit))
        )
        column = judge.column(used)
        e = e._replace(unit=self._units.numbered(column))
        self._events.append(e.pick(events.usable(e, labels, scale, ledger)))
        self._edges |= states.are_edges(labels)
        filters.point_out_cancelled(table, ledger)
        if not when.fine:
            ledger.warnings.append(
                "The events have no time of day, so each outage may be wrong by up to a day. "
                "That is too coarse for repairs of a few days or less."
            )
        return column.name

    def _agreed(self, scale: Scale) -> Scale:
        if self.scale and self.scale.dated != scale.dated:
            raise InputError("one log has dates and another has plain numbers: spell them alike")
        self.scale = self.scale or scale
        return scale

    def _check_formulas(self, table: LogTable, layout: Layout | None) -> None:
        """Refuse a formula with no value, in a column that is used or that is named like one."""
        for at, column in enumerate(table.columns):
            said = column.tags
            timely = (
                max(ranks.start(said), ranks.end(said)) >= ranks.CLEAR and not said & Tag.LENGTH
            )
            ends = any(ranks.end(x.tags) >= ranks.CLEAR for x in table.columns)
            named = timely or ranks.unit(said) >= 3 or (said & Tag.LENGTH and not ends)
            if column.unsaved and (at in layout.positions if layout else named):
                raise InputError(
                    f"cell {column.unsaved} has a formula with no value: open the file in Excel "
                    "and save it, so that the values are worked out"
                )


def _sample(table: LogTable) -> LogTable:
    """Rows at random, since every second one might be a start."""
    if len(table.rows) <= _SAMPLE:
        return table
    return table.pick(np.sort(np.random.default_rng(0).choice(len(table.rows), _SAMPLE, False)))
