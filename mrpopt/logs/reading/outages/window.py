"""The stretch of time that a log covers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._checks import quoted
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.scale import Scale


class Window(NamedTuple):
    since: float
    until: float
    notes: list[str]


def choose_window(outages: Outages, scale: Scale, covered: Sequence[float]) -> Window:
    """Return the user's window, or else the log's. It is known to cover `covered`."""
    options = scale.options
    notes: list[str] = []
    if options.since is not None:
        since = scale.moment("since", options.since)
    else:
        since = min(covered) if covered else _opening(outages, scale, notes)
    if options.until is not None:
        until = scale.moment("until", options.until)
    else:
        until = max(covered) if covered else _closing(outages, since, notes)
    return Window(float(since), float(until), notes)


def later_window(own: Window, saved: Reading, scale: Scale) -> Window:
    """Return a later export's own window, without any time before the saved one."""
    since = own.since if saved.since is None else scale.moment("since", saved.since)
    return Window(max(own.since, since), own.until, [*own.notes, notices.LATER_EXPORT()])


def check_window(window: Window, scale: Scale) -> None:
    if not window.since < window.until:
        ends = " to ".join(quoted(scale.label(time)) for time in (window.since, window.until))
        raise InputError(notices.EMPTY_WINDOW(ends=ends))


def _opening(outages: Outages, scale: Scale, notes: list[str]) -> float:
    """Return the first time that the log covers.

    An export of one year also lists older outages that were still open. Nothing in it ends
    before that year, which distinguishes them from a quiet beginning.
    """
    start, end = outages.start, outages.end
    first, first_end, last = float(start.min()), float(end.min()), float(start.max())
    if (start > first_end).sum() >= 20 and first_end - first > (last - first_end) / 4:
        notes.append(notices.CARRIED_OVER())
        return first_end
    from_zero = not scale.dated and 0 <= first <= (last - first) / 4
    return 0.0 if from_zero else first


def _closing(outages: Outages, since: float, notes: list[str]) -> float:
    """Return the last time covered. An export may follow old outages and list no new ones."""
    start, end = np.sort(outages.start), outages.end
    last = float(end[np.isfinite(end)].max(initial=start[-1]))
    gaps = np.diff(start[start >= since])
    if len(gaps) >= 20 and last - start[-1] > max(2 * gaps.max(), gaps.sum() / 20):
        notes.append(notices.FOLLOWED_UP())
        return float(start[-1])
    return last
