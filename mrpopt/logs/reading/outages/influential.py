"""Outages that may be right, and are kept, but that move the fit far on their own."""

from collections.abc import Iterator

import numpy as np

from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.history import History, Outages
from mrpopt.logs.reading.outages.cleaning import RowWarning
from mrpopt.logs.reading.scale import Scale


def influential_rows(
    history: History, outages: Outages, scale: Scale, ledger: Ledger
) -> Iterator[RowWarning]:
    o = outages.pick(outages.start >= history.since)
    if len(o.row) < 5:
        return
    nothing = o.pick(np.zeros(0, dtype=int))
    for at, done in (*_long(o, history, scale, ledger), *_lonely(o, scale, ledger)):
        yield RowWarning(done, "Left out", o.row[[at]], nothing)


def _long(o: Outages, history: History, scale: Scale, ledger: Ledger) -> Iterator[tuple[int, str]]:
    lengths = history.within(o.end) - history.within(o.start)
    still_open, most = o.end > history.until, 1 if len(lengths) < 20 else 3
    order = np.argsort(-lengths)[: most + 1]
    for at in order[:most].tolist():
        share = lengths[at] / max(lengths.sum(), 1e-300)
        covers = (o.unit == o.unit[at]) & (o.start > o.start[at]) & (o.end < o.end[at])
        stale = still_open[at] and lengths[at] > 2 * lengths[~still_open].max(initial=0)
        apart = share > 0.25 and lengths[at] > 5 * lengths[order[-1]] > 0
        if apart or (share > 0.1 and (stale or covers.sum() > 2)):
            state = "is still open after" if still_open[at] else "lasts"
            told = f"The outage in {ledger.named(o.row[at])} {state} {scale.length(lengths[at])}"
            yield at, f"{told}, far longer than the others. It is kept."


def _lonely(o: Outages, scale: Scale, ledger: Ledger) -> Iterator[tuple[int, str]]:
    order = np.argsort(o.start)
    gaps = np.diff(o.start[order])
    for name, at, gap in (("since", order[0], gaps[0]), ("until", order[-1], gaps[-1])):
        # At a steady rate, the chance of a gap with this share of the time is below 1 in 200.
        share = gap / max(gaps.sum(), 1e-300)
        lonely = share > 0.2 and (1 - share) ** (len(gaps) - 1) < 0.005
        if lonely and getattr(scale.options, name) is None:
            told = (
                f"The outage in {ledger.named(o.row[at])} lies {scale.length(gap)} from any other"
            )
            yield at, f"{told}, and stretches the window. It is kept: check it, or give --{name}."
