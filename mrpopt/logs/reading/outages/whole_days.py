"""Outages that are known only by their day."""

from collections.abc import Iterator

import numpy as np

from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.scale import Scale


def placed(o: Outages, scale: Scale) -> Outages:
    """With a duration, each is put at the beginning of its day, or after the unit's last.

    Where no duration exceeds a day and some fill one, the log has cut its outages into days. Then
    one that goes on the next day is put at the end of its own.
    """
    o = o.in_order()
    starts, ends = o.start.tolist(), o.end.tolist()
    written = list(zip(o.unit.tolist(), starts, ends, strict=True))
    day, moment = scale.day, scale.day * 1e-6
    lengths = (o.end - o.start)[np.isfinite(o.end)]
    cut = abs(lengths.max(initial=0) - day) < moment
    for at in range(1, len(written)):
        (unit, start, end), before = written[at], written[at - 1]
        if written[at] == before:
            starts[at], ends[at] = starts[at - 1], ends[at - 1]
        elif unit != before[0]:
            continue
        elif cut and abs(start - before[1] - day) < moment and ends[at - 1] < start + moment:
            if ends[at - 1] < start - moment:
                starts[at - 1] += start - ends[at - 1]
            ends[at - 1] = start
        elif start <= ends[at - 1] < start + day:
            starts[at] = ends[at - 1] + moment
            ends[at] = starts[at] + (end - start)
    moved = np.array(starts) - o.start
    return o._replace(start=np.array(starts), end=np.array(ends), repair=o.repair + moved)


def doubts(o: Outages, scale: Scale) -> Iterator[str]:
    """What to say of outages that have been `placed`."""
    yield (
        "The starts have no time of day, so each outage is put at the beginning of its day. The "
        "rates hold, but the back-test may find too many units down at once."
    )
    gaps = (o.start[1:] - o.end[:-1])[np.diff(o.unit) == 0]
    near = ((gaps > scale.day / 1000) & (gaps < scale.day)).sum()
    if near > len(o.row) / 20 and (o.end - o.start < scale.day).all():
        yield (
            f"Of {len(o.row):,} outages, {near:,} follow another of their unit by a day. If the "
            "log cuts outages at midnight, those count twice: export the times of day."
        )


def are_rounded(o: Outages, scale: Scale) -> bool:
    """Whether times that could be finer are days all the same, as when each says noon."""
    days = ((o.end - o.start)[np.isfinite(o.end)] / scale.day).round(6)
    return bool((days == 0).any() and not (days % 1).any())


def coarseness(o: Outages, scale: Scale) -> Iterator[str]:
    """With no duration: a warning, if whole days are too coarse for the outages."""
    lengths = (o.end - o.start)[np.isfinite(o.end)]
    if not len(lengths) or (np.median(lengths) >= 5 * scale.day and lengths.all()):
        return
    yield (
        f"The dates are too coarse for the repairs: with no time of day, {(lengths == 0).sum():,} "
        f"of {len(lengths):,} outages have zero length, and each may be wrong by up to a day. "
        "Export the times of day, or name a duration with --duration-column."
    )
