"""The one way into this package: from a log and its options to a `History`."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mrpopt._checks import context, invalid, rules, shown, unknown
from mrpopt._files import PathLike
from mrpopt.errors import InputError
from mrpopt.logs.reading.account import Account, listed
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.log import FAULTS, Log
from mrpopt.logs.reading.options import Reading

if TYPE_CHECKING:
    import pandas as pd

Logs: TypeAlias = "PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame]"


def read_history(log: Logs, fleet_size: int | None = None, **reading: Any) -> History:
    """Read one log, or several as one, with the options of `Reading`."""
    for key in reading.keys() - rules(Reading).keys():
        raise unknown("option", key, rules(Reading))
    options = Reading(**reading)
    if isinstance(log, list | tuple) and len(log) == 1:
        log = log[0]
    if not isinstance(log, str | os.PathLike) and not hasattr(log, "itertuples"):
        raise invalid("log", log, "give a file's path or a DataFrame")
    where = f"{log}: " if isinstance(log, str | os.PathLike) else ""
    name = Path(log).stem[:150] if isinstance(log, str | os.PathLike) else "a log"
    with context(where):
        found = _Windowed(Log(log, options), options)
        if fleet_size:
            found.check_fleet(fleet_size)
    account = Account(
        columns=tuple(found.log.columns.items()),
        rows=found.log.rows,
        unused=tuple((why, tuple(sorted(rows))) for why, rows in found.log.unused.items()),
        merged=found.merged,
        censored=int((found.episodes.end > found.until).sum()),
        notes=(*found.log.clock.notes, *found.notes),
        warnings=tuple(_faults(found)),
    )
    window = found.since, found.until
    label = found.log.clock.label
    return History(found.episodes, *window, options.time_unit, label, name, where, account)


class _Windowed:
    def __init__(self, log: Log, options: Reading) -> None:
        self.log = log
        self.notes: list[str] = []
        outages, clock = log.outages, log.clock
        given = options.since, options.until
        self.since = self._opening() if given[0] is None else clock.moment("since", given[0])
        self.until = self._closing() if given[1] is None else clock.moment("until", given[1])
        if not self.since < self.until:
            window = f"{shown(clock.label(self.since))} to {shown(clock.label(self.until))}"
            raise InputError(f"the window from {window} is empty: give --since before --until")
        outside = (outages.end < self.since) | (outages.start > self.until)
        inside = outages.pick(log.drop("it is outside the window", outages.row, outside))
        log.require_rows(len(inside.row))
        self.episodes = _merged(inside)
        self.merged = len(inside.row) - len(self.episodes.row)

    @property
    def always_down(self) -> list[str]:
        whole = (self.episodes.start < self.since) & (self.episodes.end > self.until)
        return [self.log.units[i] for i in self.episodes.unit[whole]]

    def check_fleet(self, size: int) -> None:
        if (named := len(np.unique(self.episodes.unit))) > size:
            odd = ", ".join(map(shown, self.always_down[:5]))
            remedy = f"the log names {named:,} units; raise it, or leave some out with --exclude"
            raise invalid("fleet_size", size, remedy + f" (never up: {odd})" * bool(odd))

    def _opening(self) -> float:
        """The first time that the log covers.

        An export of one year also lists older outages that were still open. Nothing in it ends
        before that year, which is how they are told from a quiet beginning.
        """
        start, end = self.log.outages.start, self.log.outages.end
        first, first_end, last = float(start.min()), float(end.min()), float(start.max())
        if (start > first_end).sum() >= 20 and first_end - first > (last - first_end) / 4:
            self.notes.append(
                "The oldest outages began long before any ended, so they are taken as carried "
                "over, and the window opens at the first end (--since)."
            )
            return first_end
        from_zero = not self.log.clock.dated and 0 <= first <= (last - first) / 4
        return 0.0 if from_zero else first

    def _closing(self) -> float:
        """The last time that it covers. An export may follow old outages and list no new ones."""
        start, end = np.sort(self.log.outages.start), self.log.outages.end
        last = float(end[np.isfinite(end)].max(initial=start[-1]))
        gaps = np.diff(start[start >= self.since])
        if len(gaps) >= 20 and last - start[-1] > max(2 * gaps.max(), gaps.sum() / 20):
            self.notes.append(
                "Outages go on ending long after the last one began, so the window closes at "
                "that last start (--until)."
            )
            return float(start[-1])
        return last


def _merged(outages: Outages) -> Outages:
    """Join each unit's outages that overlap or touch."""
    o = outages.pick(np.lexsort((outages.end, outages.start, outages.unit)))
    # Ranks, raised by the unit's number, let one running maximum serve every unit.
    times, ranks = np.unique(np.concatenate([o.start, o.end]), return_inverse=True)
    start, end = ranks.reshape(2, -1) + o.unit * len(times)
    first = np.flatnonzero(np.r_[True, start[1:] > np.maximum.accumulate(end)[:-1]])
    ends, repairs = np.maximum.reduceat(o.end, first), np.minimum.reduceat(o.repair, first)
    return Outages(o.unit[first], o.start[first], ends, repairs, o.row[first])


def _faults(history: _Windowed) -> Iterator[str]:
    log = history.log
    if units := history.always_down:
        yield (
            f"Down for the whole window: {', '.join(map(shown, units[:5]))}"
            f"{' and more' * (len(units) > 5)}. That lengthens the mean downtime; if these are "
            "retired or test units, leave them out with --exclude."
        )
    yield from log.warnings
    for reason, rows in log.unused.items():
        if reason.endswith(FAULTS):
            yield f"Left out, because {reason}: {listed(rows)}."
