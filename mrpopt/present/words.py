"""Numbers and names as a reader who has not seen the paper wants them."""

import math
from typing import Any

from mrpopt.system.fleet import System

NAMES = {
    "standbys": "Spares",
    "repairers": "Repairers",
    "vacation_size": "Vacation group",
    "failure_rate": "Failure rate",
    "standby_failure_rate": "Failure rate of spares",
    "repair_rate": "Repair rate",
    "vacation_rate": "Vacation rate",
}
MEASURES = {
    "availability": "share of time with every needed machine running",
    "unavailability": "share of time with a shortage",
    "failed": "machines down",
    "queued": "machines waiting for a repairer",
    "operating": "machines running",
    "shortage": "machines missing from those needed",
    "standby": "spares ready and waiting",
    "busy": "repairers at work",
    "on_vacation": "repairers away on other work",
    "idle": "repairers with nothing to do",
    "machine_availability": "share of the whole fleet that works",
    "utilization": "share of the crew at work",
    "throughput": "repairs {per}",
    "downtime": "from a failure to the end of its repair{units}",
    "queue_wait": "wait for a repairer{units}",
    "fill_rate": "share of failures that find a spare ready",
    "shortage_rate": "shortages that begin {per}",
    "shortage_duration": "length of a shortage{units}",
    "repairers_down": "repairers out of action",
    "all_busy": "share of time with no repairer free",
    "must_wait": "share of failures that have to wait",
    "mttf": "time to the first shortage{units}",
}
COSTS = {
    "failed": "Machines down",
    "shortage": "Machines missing",
    "standby_unused": "Spares waiting",
    "busy": "Repairers at work",
    "idle": "Repairers idle",
    "repairer": "Wages",
    "vacation_reward": "Earned on other work",
    "standby_owned": "Spares owned",
    "repair_speed": "Repair capacity",
}
STARTS = {
    "vacation": "from the start of a vacation, with nothing down",
    "full-crew": "from a full crew, with nothing down",
}


def name(field: str) -> str:
    """A field of a system, as the heading of a column."""
    return NAMES.get(field, field.replace("_", " ").capitalize())


def missing(value: Any) -> bool:
    """Whether a table's cell is None, NaN or pandas's NA."""
    return value is None or str(value) in ("nan", "<NA>")


def figure(value: Any, digits: int = 6) -> str:
    """A number to so many significant digits, or a cell of any other kind as it is."""
    if missing(value):
        return "-"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def money(value: float | None) -> str:
    """A cost to six digits, with its trailing zeros."""
    if value is None or not 1e-3 <= abs(value) < 99_999.5:
        return f"{value:,.0f}" if value and 1 < abs(value) < 1e15 else figure(value)
    return f"{value:#.6g}"


def share(value: float, complement: float | None = None) -> str:
    """A probability, with enough digits to tell it from 0 and from 1."""
    if missing(value) or value < 1e-3:
        return figure(value, 3)
    rest = 1 - value if complement is None else complement
    if rest < 1e-10:
        return f"1 - {rest:.2e}" if rest > 0 else "1"
    return f"{value:.{max(5, 2 - math.floor(math.log10(rest)))}f}"


def percent(value: float | None) -> str:
    return "-" if value is None or missing(value) else f"{figure(100.0 * value, 3)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def per(unit: str | None) -> str:
    return f"per {unit or 'unit of time'}"


def units(unit: str | None) -> str:
    """The plural of a unit of time."""
    if not unit:
        return "the model's units"
    return f"{unit.removesuffix('s')}s" if len(unit) > 2 else unit


def time(value: float, unit: str | None) -> str:
    return f"{figure(value, 3)} {units(unit) if unit else 'units of time'}"


def meaning(measure: str, unit: str | None) -> str:
    return MEASURES[measure].format(per=per(unit), units=f", in {units(unit)}" if unit else "")


def design(s: System) -> str:
    """A design's counts in words."""
    spares = counted(s.standbys, "spare") if s.standbys else "no spares"
    V = s.vacation_size
    if not V and s.repairers >= s.machines + s.standbys > 10:
        return f"{spares} and an ample crew ({s.repairers:,}, so that no repair waits)"
    if not V:
        vacations = "with no vacations"
    elif s.repairers == V:
        vacations = "who leaves" if V == 1 else "who all leave together"
    else:
        vacations = f"{V:,} of whom {'leaves' if V == 1 else 'leave together'}"
    quiet = " for other work when it is quiet" if V else ""
    return f"{spares} and {counted(s.repairers, 'repairer')}, {vacations}{quiet}"
