"""Outages that are known only by their day."""

from collections.abc import Iterator

import numpy as np

from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale


def place_within_days(o: Outages, scale: Scale) -> Outages:
    """Put each outage at the beginning of its day, or after its unit's previous one.

    Where no duration exceeds a day and some fill one, the log has cut its outages into days. Then
    one that continues on the next day is put at the end of its own.
    """
    o = o.in_order()
    starts, ends = o.start.tolist(), o.end.tolist()
    written = list(zip(o.unit.tolist(), starts, ends, strict=True))
    day, instant = scale.day, scale.day * 1e-6
    is_cut = abs((o.end - o.start)[np.isfinite(o.end)].max(initial=0) - day) < instant
    for at in (np.flatnonzero(np.diff(o.unit) == 0) + 1).tolist():
        (_, start, end), before = written[at], written[at - 1]
        if written[at] == before:
            starts[at], ends[at] = starts[at - 1], ends[at - 1]
        elif is_cut and abs(start - before[1] - day) < instant and ends[at - 1] < start + instant:
            if ends[at - 1] < start - instant:
                starts[at - 1] += start - ends[at - 1]
            ends[at - 1] = start
        elif start <= ends[at - 1] < start + day:
            starts[at] = ends[at - 1] + instant
            ends[at] = starts[at] + (end - start)
    moved = np.array(starts) - o.start
    return o._replace(start=np.array(starts), end=np.array(ends), repair=o.repair + moved)


def precision_warnings(clock: Clock, o: Outages, scale: Scale, ledger: Ledger) -> Iterator[str]:
    """Warn if the times are too coarse for the outages, or give many of them no length."""
    fine = {
        role: clock.is_fine(when) for role, when in clock.timestamps.items() if role != "repair"
    }
    days, zero = ((o.end - o.start)[np.isfinite(o.end)] / scale.day).round(6), o.end == o.start
    are_rounded = zero.any() and not (days % 1).any()  # as when every time says noon
    if clock.reading.column("duration") and not fine.get("start", True):
        yield notices.STARTS_BY_DAY()
        gaps = (o.start[1:] - o.end[:-1])[np.diff(o.unit) == 0]
        near = ((gaps > scale.day / 1000) & (gaps < scale.day)).sum()
        if near > len(o.row) / 20 and (days < 1).all():
            yield notices.CONSECUTIVE_DAYS(count=len(o.row), near=near)
    elif not clock.reading.column("duration") and (are_rounded or not all(fine.values())):
        if len(days) and (np.median(days) < 5 or zero.any()):
            yield notices.COARSE_DATES(zero=zero.sum(), count=len(days))
    elif zero.sum() > len(zero) / 10:
        yield notices.ZERO_LENGTHS(count=len(zero), zero=zero.sum(), rows=ledger.named(o.row[zero]))
