"""The distributions of repair and vacation times that `simulate` can be asked to use."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from mrpopt._arrays import Array
from mrpopt._checks import check, invalid, number

Draw = Callable[[Generator, int], Array]
Law = Literal["exponential", "gamma", "fixed", "stages", "given"]
_Variation = Annotated[float, number("a coefficient of variation from 0 to 30", ge=0, le=30)] | None
MIN_CV = 1e-15  # A smaller coefficient of variation is lost in rounding, so the time is fixed.


class Times(NamedTuple):
    """A distribution of repair or vacation times. `rate` is 1 / mean. A "given" one has no `cv`."""

    law: Law
    rate: float
    cv: float | None
    draw: Draw


def chosen_times(kind: str, rate: float, model_cv: float, given: Any, cv: float | None) -> Times:
    """Return the times that `simulate`'s arguments `{kind}_time` and `{kind}_cv` ask for."""
    cv = check(f"{kind}_cv", cv, _Variation)
    if given is None:
        return _gamma(rate, model_cv if cv is None else cv)
    if cv is not None:
        raise invalid(f"{kind}_cv", cv, f"give it or a {kind}_time, not both")
    return _given(f"{kind}_time", given)


def _gamma(rate: float, cv: float) -> Times:
    mean = 1 / rate if rate else math.inf
    if cv < MIN_CV or not rate:
        return Times("fixed", rate, 0.0, lambda rng, size: np.full(size, mean))
    law: Law = "exponential" if cv == 1 else "gamma"
    return Times(law, rate, cv, lambda rng, size: rng.gamma(1 / cv**2, mean * cv**2, size))


def _given(name: str, given: Any) -> Times:
    def draw(rng: Generator, size: int) -> Array:
        if hasattr(given, "rvs"):
            return np.asarray(given.rvs(size=size, random_state=rng))
        if is_distribution:
            return np.asarray(given.sample(size, rng=rng))
        return rng.choice(sample, size)

    try:
        is_distribution = hasattr(given, "support")
        sample = np.array(given.support()[:1] if is_distribution else given, dtype=float, ndmin=1)
        mean = float(given.mean()) if is_distribution else sample.sum() / max(sample.size, 1)
        valid = sample.ndim == 1 and 1e-29 <= mean <= 1e29 and sample.min() >= 0
    except (TypeError, ValueError):
        valid = False
    if not valid:
        remedy = "give a SciPy distribution or a sample, with no negative time and a finite mean"
        raise invalid(name, given, remedy)
    return Times("given", 1 / mean, None, draw)


def in_stages(times: Times) -> Times:
    """Return the exponential stages by which the exact model approximates gamma times."""
    if times.law != "gamma" or times.cv is None:
        return times
    stages = _two_stages if times.cv**2 >= 0.5 else _many_stages
    return times._replace(law="stages", draw=stages(times.rate, times.cv**2))


def _two_stages(mu: float, cv2: float) -> Draw:
    """Draw one stage and sometimes a second, matching the gamma's first three moments."""
    r = math.sqrt((cv2 - 0.5) / (cv2 + 1))
    first, second = 2 * mu * (1 + r), 2 * mu * (1 - r)
    chance = second * (1 / mu - 1 / first)

    def draw(rng: Generator, size: int) -> Array:
        more = np.where(rng.random(size) < chance, rng.exponential(1 / second, size), 0.0)
        return rng.exponential(1 / first, size) + more

    return draw


def _many_stages(mu: float, cv2: float) -> Draw:
    """Draw k − 1 or k stages at one rate, with the right mean and variance (Tijms's mixture)."""
    k = math.ceil(1 / cv2)
    fewer = (k * cv2 - math.sqrt(max(k * (1 + cv2 - k * cv2), 0))) / (1 + cv2)
    stage = 1 / (mu * (k - fewer))
    return lambda rng, size: rng.gamma(np.where(rng.random(size) < fewer, k - 1.0, k), stage)
