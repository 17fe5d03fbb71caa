"""Check a history as a whole, before it is fitted."""

import math
from collections.abc import Iterator

import numpy as np

from mrpopt._checks import invalid, quoted
from mrpopt._phrases import listed
from mrpopt.errors import InputError
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.outages.cleaning import long_open
from mrpopt.logs.reading.questions import ReadingQuestion
from mrpopt.logs.reading.scale import Scale

_MIN_OPEN_ROWS = 3  # this many rows with no end suggest that the export often omits ends


def check_fleet(history: History, size: int, named: bool) -> None:
    """Refuse more units than the fleet has. Without names, count those that are down at once."""
    count = len(np.unique(history.episodes.unit)) if named else history.down[1].max(initial=0)
    if count > size:
        has = f"names {count:,} units" if named else f"has {count:,} units down at once"
        remedy = f"the log {has}; raise it, or leave some out with --exclude"
        if never_up := _never_up(history):
            remedy += f" (never up: {never_up})"
        raise invalid("fleet_size", size, remedy)


def check_open_ends(
    history: History, ledger: Ledger, stale: int, column: str, scale: Scale
) -> None:
    """Ask the user if much of the downtime comes from old rows whose ends may just be missing.

    The threshold is lower if the log is known to omit ends, as it did in `stale` other rows.
    """
    o = history.episodes
    old = long_open(o) & history.failed
    share = (history.until - o.start[old]).sum() / (history.total_downtime or 1)
    if (old.sum() >= _MIN_OPEN_ROWS and share > 0.5) or (stale >= _MIN_OPEN_ROWS and share > 0.2):
        choices = [{"exclude": f"{name}="} for name in column.split(" + ")]
        doubt = notices.OLD_OPEN_ROWS(share=share, rows=ledger.describe(o.row[old]))
        raise ReadingQuestion(doubt, [*choices, {"until": str(scale.bound(history.until, 1))}])


def check_running(history: History, outages: int) -> None:
    """Refuse a log whose rows merge until each unit is down nearly all the time."""
    episodes = history.episodes
    units = len(np.unique(episodes.unit))
    joined = outages >= max(10, 3 * len(episodes.row)) and len(episodes.row) < 1.5 * units
    if joined and history.total_downtime > 0.7 * units * history.length:
        raise InputError(notices.HARDLY_EVER_UP())


def no_failures(history: History, size: int, reasons: str) -> InputError:
    """Return the error for an uptime T with no failure. It bounds the rate by -ln(0.025) / T."""
    if (uptime := size * history.length - history.total_downtime) <= 0:
        return InputError("no unit is ever up in the window: widen it, or check --fleet-size")
    unit, left_out = history.time_unit, f" ({reasons})" if reasons else ""
    return InputError(
        f"there is no failure in {uptime:,.6g} {unit}s of uptime{left_out}, so the failure rate is "
        f"below {-math.log(0.025) / uptime:.4g} per {unit} (the upper end of its 95% interval). "
        "A model also needs repair times: give a longer log, or enter that rate in a model file"
    )


def describe_change(history: History, other: History, size: int) -> str:
    """Say how the fit would differ for another history: "there would be 7 failures (not 8)"."""
    forms = (
        "there would be {} failures (not {})",
        f"the failure rate would be {{}} per {history.time_unit} (not {{}})",
        f"the mean downtime would be {{}} {history.time_unit}s (not {{}})",
    )
    figures = zip(forms, _figures(other, size), _figures(history, size), strict=True)
    return listed([form.format(a, b) for form, a, b in figures if a != b]) or "nothing would change"


def _figures(history: History, size: int) -> tuple[str, str, str]:
    """Return the number of failures, their rate and the mean downtime, by simple division."""
    failures, repairs = int(history.failed.sum()), int(history.repaired.sum())
    downtime = history.total_downtime
    uptime = size * history.length - downtime
    rate = failures / uptime if uptime > 0 else math.inf
    return f"{failures:,}", f"{rate:.4g}", f"{downtime / repairs if repairs else math.inf:.4g}"


def warnings(history: History, outages: int, overlaps: int) -> Iterator[str]:
    if never_up := _never_up(history):
        yield notices.NEVER_UP(units=never_up)
    if overlaps > max(0.25 * outages, 2):
        yield notices.MANY_OVERLAPS(count=outages, overlaps=overlaps)
    named = len(np.unique(history.episodes.unit))
    if outages >= 5 and (share := history.total_downtime / named / history.length) > 0.7:
        yield notices.MOSTLY_DOWN(share=share)


def _never_up(history: History) -> str:
    found = history.episodes.unit[~history.failed & ~history.repaired]
    names = ", ".join(quoted(history.units[number]) for number in found[:5])
    return f"{names} and more" if len(found) > 5 else names
