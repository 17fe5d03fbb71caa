"""Parse dates that are written as one number. The result is seconds since 1970, or NaN."""

import numpy as np

from mrpopt._arrays import Array
from mrpopt.tables.text.dates import DAY

SERIALS = (32874, 58441)  # 1990 to 2059, as spreadsheets count days
_SERIAL_OF_EPOCH, _JULIAN_EPOCH = 25569, 2_440_587.5
# For each counter: its ticks per second, the seconds from its epoch to 1970, and the range of Unix
# time within which a number is assumed to come from it. The first match is used.
_TICK_COUNTERS = (
    (1e7, 62_135_596_800, 9e8, 2e9),  # .NET
    (1e7, 11_644_473_600, 9e8, 2e9),  # Windows
    *((ticks, 0, 5e8, 5e9) for ticks in (1, 1e3, 1e6, 1e9)),
    *((ticks, 0, 1e9, 1.9e9) for ticks in (10, 100, 1e7)),
)


def from_serial(values: Array) -> Array:
    """Read a spreadsheet's count of days."""
    seconds = np.round((values - _SERIAL_OF_EPOCH) * DAY)
    return np.where((values > 10_000) & (values < 3e6), seconds, np.nan)


def from_julian(values: Array) -> Array:
    """Read the count of days that astronomers and SQLite use, from 1990 to 2059."""
    serials = values - _JULIAN_EPOCH + _SERIAL_OF_EPOCH
    return np.where((SERIALS[0] <= serials) & (serials < SERIALS[1]), from_serial(serials), np.nan)


def from_unix(values: Array) -> Array:
    """Read Unix time of any resolution, and the ticks of Windows and .NET."""
    found = np.full(len(values), np.nan)
    for ticks, zero, first, last in reversed(_TICK_COUNTERS):
        seconds = np.round(values / ticks - zero, 4)
        found = np.where((first < seconds) & (seconds < last), seconds, found)
    return found


def from_compact(values: Array) -> Array:
    """Read 20240121, 202401211733 and 20240121173300, with or without fractions of a second."""
    sizes = (1.0, 1e4, 1e6, 1e9, 1e12)
    fits = [(19e6 * size < values) & (values < 1e8 * size) for size in sizes]
    scaled = np.select(fits, [values * (1e6 / size) for size in sizes], 0)
    digits = (scaled + 0.1).astype(np.int64)  # the 0.1 covers the error of a float
    year = digits // 10**10
    month, day, hour, minute, second = (digits // 10**k % 100 for k in (8, 6, 4, 2, 0))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1)
    real = ((year < 2100) | (year == 9999)) & (year > 0) & (month >= 1) & (month <= 12)
    real &= (date.astype("datetime64[M]") == months) & (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(real, date.astype(float) * DAY + 3600 * hour + 60 * minute + second, np.nan)


def from_number(values: Array) -> tuple[Array, Array]:
    """Read any of these formats, whose ranges do not overlap. Also return a mask of Unix times."""
    unix, days = from_unix(values), np.fmin(from_julian(values), from_serial(values))
    seconds = np.fmax(unix, np.fmax(days, from_compact(values)))
    return seconds, np.isfinite(unix)
