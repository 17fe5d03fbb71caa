"""Units that joined the fleet during a log, and so had less time in which to fail."""

import datetime as dt
import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import check, invalid
from mrpopt._units import SECONDS
from mrpopt.logs.fitting.estimates import between
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import PositiveCount

_MAX_GROWTH = 1.1  # A fleet that grows by less than this factor counts as constant.
_CANDIDATE_TIMES = 200


def join_times(history: History, sizes: Mapping[str, int], joined: object) -> dict[str, Array]:
    """Return the time at which each late unit joined, by kind and under "" for all the kinds.

    The times come from `joined`, the argument of `fit`, or else from the log's own column.
    """
    times: dict[str, list[float]] = {kind: [] for kind in sizes}
    stated = checked_joined({} if joined is None else joined)
    for key, count in stated.items():
        kind, _, time = key.rpartition("@")
        if kind not in sizes:
            form = "TIME=N" if "" in sizes else f"KIND@TIME=N, with a kind such as {min(sizes)}"
            raise invalid("joined", key, f"write it as {form}")
        if len(times[kind]) + count > sizes[kind]:
            raise invalid("joined", stated, f"give at most the fleet's size, {sizes[kind]}")
        times[kind] += [parse_time(history, "joined", time)] * count
    for unit in () if stated else np.unique(history.episodes.unit).tolist():
        if len(history.joined) and history.joined[unit] > history.since:
            times[history.kinds[unit] if history.kinds else ""].append(history.joined[unit])
    by_kind = {kind: np.sort(own) for kind, own in times.items()}
    return by_kind | {"": np.sort(np.concatenate([*by_kind.values()]))}


def checked_joined(joined: object) -> dict[str, int]:
    if not isinstance(joined, Mapping):
        raise invalid("joined", joined, "give the time and the number, as in 2025-04-01=20")
    return {str(key): check(f"joined.{key}", n, PositiveCount) for key, n in joined.items()}


def parse_time(history: History, name: str, text: object) -> float:
    """Read a time in the form that `History.label` gives: an ISO date, or a plain number."""
    with suppress(ValueError):
        if history.week:
            moment = dt.datetime.fromisoformat(str(text).strip())
            seconds = moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()
            return seconds / SECONDS[history.time_unit]
        if math.isfinite(time := float(str(text))):
            return time
    form = "a date such as 2025-04-01" if history.week else "a plain number, like the log's"
    raise invalid(name, text, f"give the time as {form}")


def mean_size(history: History, size: int, joins: Array) -> float:
    """Return the size of the fleet, averaged over the window."""
    return float(size - (history.within(joins) - history.since).sum() / history.length)


def constant_part(history: History, size: int, joins: Array) -> tuple[History, int]:
    """Return the stretch with most failures in which the fleet hardly grew, and its size then.

    Over the whole log, growth would look like a failure rate that changes.
    """
    size -= int((joins >= history.until).sum())
    joins = joins[(joins > history.since) & (joins < history.until)]
    if size <= _MAX_GROWTH * (size - len(joins)):
        return history, size
    edges = np.r_[history.since, joins, history.until]
    sizes = size - len(joins) + np.arange(len(joins) + 1)
    last = np.asarray(sizes.searchsorted(_MAX_GROWTH * sizes, "right"))
    failures_before = np.asarray(np.sort(history.episodes.start).searchsorted(edges))
    first = int(np.argmax(failures_before[last] - failures_before[:-1]))
    return between(history, edges[first], edges[last[first]]), int(sizes[last[first] - 1])


def estimate_join_time(history: History, size: int, count: int, earliest: float) -> float:
    """Estimate when `count` units of a fleet of `size` joined it, given only the `earliest` time.

    Once they have joined, failures are more frequent, and more of them are the first of their unit.
    The result is the mean time under that likelihood, so it is the middle if the log cannot tell.
    """
    failures = history.episodes.pick(history.failed)
    first_failures = np.sort(failures.start[np.unique(failures.unit, return_index=True)[1]])
    candidates = np.linspace(max(earliest, history.since), history.until, _CANDIDATE_TIMES)
    yet_to_fail = size - np.arange(len(first_failures))
    # The log-likelihood of each first failure changes by this much if the units were still absent.
    change = np.log((yet_to_fail - count).clip(min=1e-9) / yet_to_fail)
    log_likelihood = np.r_[0, change.cumsum()][first_failures.searchsorted(candidates)]
    unit_time = size * history.length - count * (candidates - history.since)
    log_likelihood -= len(failures.row) * np.log(unit_time)
    return float(np.average(candidates, weights=np.exp(log_likelihood - log_likelihood.max())))
