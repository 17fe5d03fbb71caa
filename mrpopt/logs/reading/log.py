"""From a log's rows to its outages, with an account of every row that is not used."""

import fnmatch
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mrpopt._checks import context, invalid, shown
from mrpopt.errors import InputError
from mrpopt.logs.reading import columns
from mrpopt.logs.reading.account import listed
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.table import Table, read_table
from mrpopt.logs.reading.times import BLANK, Clock
from mrpopt.solver.recursion import Array

_START, _REPAIR, _END = range(3)
_TOTALS = re.compile(r"\s*((grand |sub-?)?totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
# How the reasons for leaving a row out end, when the row is wrong and not just unwanted.
FAULTS = ("be read", "before the start", "outside the outage", "the header has", "this event")


class Log:
    """A log, read.

    Attributes:
        outages: one for each row or pair of events that is usable, not yet merged.
        units: the units' names, by their number in `outages`.
        columns: the name of each role's column.
        rows: how many rows there are, apart from the header and blank ones.
        unused: the numbers of the rows left out, by reason.
        clock: how its times were read.
        warnings: what the user should look at.
    """

    def __init__(self, source: Any, options: Reading) -> None:
        self.rows = 0
        self.unused: dict[str, list[int]] = defaultdict(list)
        self.warnings: list[str] = []
        table = read_table(source, options)
        roles = columns.assign(table.header, options.named_columns)
        self.columns = {role: table.header[roles[role]] for role in columns.ROLES if role in roles}
        numbers, cells = self._gather(table, roles, options)
        self.require_rows(len(numbers))

        unit = self._number_units(cells.pop("id"))
        events = cells.pop("event", None)
        timed = [*itertools.chain.from_iterable(cells.values())]
        self.clock = Clock(timed, numbers, options, table.delimiter)
        times = dict(zip(cells, self.clock.times.reshape(len(cells), -1), strict=True))
        usable = self._readable(times, cells, numbers)

        if events is None:
            repair = times.get("repair", np.full(len(unit), BLANK))
            o = Outages(unit, times["start"], times["end"], repair, numbers).pick(usable)
        else:
            kinds = _kinds(events, options)
            usable &= self.drop("the event is of another kind", numbers, usable & (kinds < 0))
            o = self._paired(*(x[usable] for x in (unit, times["time"], kinds, numbers)))
        o = o.pick(self.drop("the end is before the start", o.row, o.end < o.start))
        stray = (o.repair < o.start) | ((o.repair > o.end) & (o.repair < BLANK))
        self.outages = o.pick(self.drop("the repair starts outside the outage", o.row, stray))
        self.require_rows(len(self.outages.row))

    def _number_units(self, ids: list[Any]) -> Array:
        names = {cell: columns.folded(_label(cell)) for cell in dict.fromkeys(ids)}
        spelt = {name: _label(cell) for cell, name in names.items()}
        codes = {name: code for code, name in enumerate(sorted(spelt))}
        self.units = [spelt[name] for name in codes]
        return np.array([codes[names[cell]] for cell in ids])

    def _readable(
        self, times: dict[str, Array], cells: dict[str, list[Any]], numbers: Array
    ) -> Array:
        """A mask of the rows whose times can be used. If most cannot, a column is wrong."""
        usable = np.ones(len(numbers), dtype=bool)
        for role, values in times.items():
            bad = np.isnan(values) | ((values == BLANK) & (role in ("start", "time")))
            if 2 * bad.sum() > len(bad):
                at = int(bad.argmax())
                remedy = f"give a date or a number, or name the right column with --{role}-column"
                raise invalid(f"row {numbers[at]}: {self.columns[role]}", cells[role][at], remedy)
            what = "start of repair" if role == "repair" else role
            usable &= self.drop(f"the {what} cannot be read", numbers, usable & bad)
        return usable

    def drop(self, reason: str, numbers: Array, which: Array) -> Array:
        """Account for some rows, and return a mask of the others."""
        if which.any():
            self.unused[reason] += numbers[which].tolist()
        return ~which

    def require_rows(self, count: int) -> None:
        if not count:
            reasons = "; ".join(f"{why}: {listed(rows)}" for why, rows in self.unused.items())
            reasons = f" ({reasons})" if reasons else ""
            raise InputError(f"the log has no usable outage{reasons}: check its rows and columns")

    def _gather(
        self, table: Table, roles: dict[str, int], options: Reading
    ) -> tuple[Array, dict[str, list[Any]]]:
        """The rows that pass the filters: their numbers, and the cells of each role."""
        header, width = table.header, len(table.header)
        excluded = {f"excluded by {shown(t)}": _matcher(t, header) for t in _each(options.exclude)}
        wanted = [_matcher(text, header) for text in _each(options.only)]
        getters = {role: _getter(header, roles[role], role) for role in self.columns}
        cells: dict[str, list[Any]] = {role: [] for role in getters}
        numbers = []
        for number, row in table.rows:
            if len(row) < width:
                row = [*row, *[None] * (width - len(row))]
            reason = None
            if _is_blank(row[roles["id"]]):
                if all(map(_is_blank, row)):
                    continue
                reason = "there is no unit"
            elif len(row) > width and not all(map(_is_blank, row[width:])):
                reason = "there are more cells than the header has"
            elif all(str(row[i]).strip() == header[i] for i in roles.values()):
                reason = "it repeats the header"
            elif _TOTALS.fullmatch(str(row[roles["id"]])):
                reason = "it is a row of totals"
            elif wanted and not any(matches(row) for matches in wanted):
                reason = "not matched by --only"
            elif excluded:
                reason = next((why for why, matches in excluded.items() if matches(row)), None)
            self.rows += 1
            if reason:
                self.unused[reason].append(number)
                continue
            numbers.append(number)
            for role, get in getters.items():
                cells[role].append(get(row))
        self.warnings += [f"No row was {why}." for why in excluded if why not in self.unused]
        return np.array(numbers), cells

    def _paired(self, unit: Array, time: Array, kind: Array, numbers: Array) -> Outages:
        """Outages from events. At one instant, starts come before ends."""
        order = np.lexsort((kind, time, unit))
        events = zip(*(x[order].tolist() for x in (unit, time, kind, numbers)), strict=True)
        found: list[list[Any]] = []
        for _, group in itertools.groupby(events, key=lambda event: event[0]):
            found += self._of_one_unit(list(group))
        table = np.array(found, dtype=float).reshape(-1, 5).T
        return Outages(table[0].astype(int), table[1], table[2], table[3], table[4].astype(int))

    def _of_one_unit(self, events: list[tuple[int, float, int, int]]) -> Iterator[list[Any]]:
        """Two ends in a row show that each fault has its own end. Otherwise one end closes all."""
        turns = [kind for _, _, kind, _ in events if kind != _REPAIR]
        each_has_an_end = (_END, _END) in itertools.pairwise(turns)
        open_: list[list[Any]] = []
        for unit, time, kind, number in events:
            if kind == _START:
                open_.append([unit, time, BLANK, BLANK, number])
            elif not open_:
                self.unused["no start comes before this event"].append(number)
            elif kind == _REPAIR:
                open_[-1][3] = min(open_[-1][3], time)
            else:
                for _ in range(1 if each_has_an_end else len(open_)):
                    open_[-1][2] = time
                    yield open_.pop()
        yield from open_


def _kinds(labels: list[Any], options: Reading) -> Array:
    given = {"start": options.start_event, "end": options.end_event}
    named = {columns.folded(label): role for role, label in given.items() if label is not None}

    def kind(label: Any) -> int:
        role = named.get(columns.folded(_label(label)))
        if role is None and given.get(guessed := columns.event_kind(label) or "") is None:
            role = guessed
        return {"start": _START, "repair": _REPAIR, "end": _END}.get(role or "", -1)

    kinds = {label: kind(label) for label in dict.fromkeys(labels)}
    for role, code in (("start", _START), ("end", _END)):
        if code not in kinds.values():
            seen = ", ".join(map(shown, itertools.islice(kinds, 6)))
            raise InputError(
                f"cannot tell which event is an outage's {role} (of {seen}): name it with "
                f"--{role}-event, or name the columns with --start-column and --end-column"
            )
    return np.array([kinds[label] for label in labels])


def _getter(header: list[str], at: int, role: str) -> Callable[[Sequence[Any]], Any]:
    """A role's cell. A date and a time of day in columns of their own are put together."""
    pairs = [(at, i) for i in range(len(header))] + [(i, at) for i in range(len(header))]
    pair = next(((d, t) for d, t in pairs if columns.is_clock(header[t], header[d])), None)
    if pair is None or role in ("id", "event"):
        return lambda row: row[at]

    def joined(row: Sequence[Any]) -> Any:
        date, clock = row[pair[0]], row[pair[1]]
        if _is_blank(clock) or _is_blank(date):
            return date if _is_blank(clock) else clock
        if not re.match(r"\s*\d\d?:\d\d", str(clock)):
            return row[at]
        return f"{str(date).removesuffix(' 00:00:00')} {clock}"

    return joined


def _matcher(text: str, header: list[str]) -> Callable[[Sequence[Any]], bool]:
    """COLUMN=VALUE matches the whole cell, with * for anything. Other text may be in any cell."""
    name, equals, value = text.partition("=")
    if not equals:
        part = columns.folded(text)
        return lambda row: any(part in columns.folded(_label(cell)) for cell in row)
    with context(f"filter {shown(text)}: "):
        at = columns.position(header, name)
    pattern = re.compile(fnmatch.translate(columns.folded(value).replace("[", "[[]")))
    return lambda row: bool(pattern.match(columns.folded(_label(row[at]))))


def _each(texts: str | Iterable[str]) -> Iterable[str]:
    return [texts] if isinstance(texts, str) else texts


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _label(cell: Any) -> str:
    """A cell as a name. A spreadsheet turns the unit 7 into 7.0."""
    whole = isinstance(cell, float) and cell.is_integer()
    return "" if cell is None else str(int(cell) if whole else cell).strip()
