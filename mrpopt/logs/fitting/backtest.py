"""Models against the log: the availability that it really had, and plans tried on unseen time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.logs.fitting.estimates import time_at_each_level
from mrpopt.logs.fitting.model import Brief, FittedModel, fit_model
from mrpopt.logs.fitting.spares import availabilities, least_spares
from mrpopt.logs.fitting.working_hours import on_clock
from mrpopt.logs.reading.history import History


class Trial(NamedTuple):
    """The share of time that so many spares sufficed: in the log, and by two models.

    `predicted` is by the steady model, and `fitted` by the written one without its margin.
    """

    standbys: int
    observed: float
    predicted: float
    fitted: float


class Half(NamedTuple):
    """A plan made from one half of the log alone, and how it did in the other.

    Attributes:
        planned_on, tested_on: "first" or "second".
        spares: the plan, with its margin: how many of the log's own units must be spares.
        availability: the share of the other half's time that they sufficed.
        needed: the fewest spares that met the target there. None if no number did.
        met: whether the plan did.
    """

    planned_on: str
    tested_on: str
    spares: int
    availability: float
    needed: int | None
    met: bool


def backtest(history: History, model: FittedModel) -> dict[str, tuple[Trial, ...]]:
    """For each kind: from no spares, until the plan, the log and the steady model have enough."""
    steady, trials = availabilities(model.steady), {}
    written = steady if model.fleet == model.steady else availabilities(model.fleet)
    for kind, seen in observed(history, model.brief).items():
        enough = int(np.searchsorted(steady[kind], max(model.brief.target, 1 - 1e-6)))
        reserve, peak = model.reserves[kind], history.of_kind(kind).down[1].max()
        rows = max(peak, enough, len(seen) if reserve is None else reserve) + 1
        columns = (column[:rows].tolist() for column in (seen, steady[kind], written[kind]))
        trials[kind] = tuple(Trial(S, *x) for S, x in enumerate(zip(*columns, strict=True)))
    return trials


def spares_needed(trials: Mapping[str, Sequence[Trial]], by: str, target: float) -> int | None:
    """In all the kinds together."""
    return total(
        next((x.standbys for x in own if getattr(x, by) >= target), None) for own in trials.values()
    )


def total(counts: Iterable[int | None]) -> int | None:
    known = list(counts)
    return None if None in known else sum(filter(None, known))


def halves(history: History, brief: Brief) -> Iterator[Half]:
    """Each half's plan on the other half. A half with too little in it to plan from is left out."""
    middle = history.since + history.length / 2
    parts = {
        "first": _part(history, history.since, middle),
        "second": _part(history, middle, history.until),
    }
    for planned_on, tested_on in (("first", "second"), ("second", "first")):
        if not all(parts[planned_on].of_kind(kind).failed.any() for kind in brief.sizes):
            continue
        try:
            reserves = fit_model(parts[planned_on], brief).reserves
        except InputError:
            continue
        if (spares := total(reserves.values())) is not None:
            seen = observed(parts[tested_on], brief)
            worst = min(sufficed(seen[kind], x or 0) for kind, x in reserves.items())
            needed = total(least_spares(x, brief.target) for x in seen.values())
            yield Half(planned_on, tested_on, spares, worst, needed, worst >= brief.target)


def _part(history: History, since: float, until: float) -> History:
    episodes = history.episodes
    touching = episodes.pick((episodes.end >= since) & (episodes.start <= until))
    return replace(history, episodes=touching, since=since, until=until, followed=-np.inf)


def observed(history: History, brief: Brief) -> dict[str, Array]:
    """For each kind, the share of time that 0, 1, ... spares sufficed, up to all but one unit."""
    found = {}
    for kind, size in brief.sizes.items():
        spent = time_at_each_level(on_clock(history.of_kind(kind), brief.operating_hours))
        so_far = spent.cumsum()[:-1].clip(max=1)[:size]
        found[kind] = np.pad(so_far, (0, size - len(so_far)), constant_values=1)
    return found


def sufficed(shares: Array, spares: int) -> float:
    """One of the shares that `observed` gives."""
    return float(shares[spares]) if spares < len(shares) else 1.0
