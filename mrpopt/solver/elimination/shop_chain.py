"""The whole Markov chain of a workshop with exponential repairs and delays.

The product form gives only the stationary distribution, so the transient analysis needs this chain.
Its states hold the order of the queue, and so grow quickly with the number of kinds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid
from mrpopt.errors import TooLargeError, UnsupportedError
from mrpopt.model.chain import Chain, Counts
from mrpopt.model.exploration import MAX_STATES
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import model_of
from mrpopt.model.options import refuse_options

_METHOD = "the transient analysis of a delay or of several kinds"


class Shop(NamedTuple):
    """The machines of each kind in repair and delayed, and the queue as runs of (kind, length)."""

    in_repair: tuple[int, ...]
    delayed: tuple[int, ...]
    queue: tuple[tuple[int, int], ...] = ()

    def queued(self, k: int) -> int:
        return sum(length for kind, length in self.queue if kind == k)

    def down(self, k: int) -> int:
        return self.in_repair[k] + self.delayed[k] + self.queued(k)


@dataclass(frozen=True, kw_only=True)
class ShopChain(Chain):
    kinds: tuple[Kind, ...]

    @classmethod
    def of(cls, system: System) -> "ShopChain":
        """The chain of a system that has no conditions."""
        kinds = model_of(system).kinds
        refuse_options(system, ("mean_delay", AMPLE, "kinds"), _METHOD)
        if system.vacation_size or any(x.mean_delay and x.delay_cv != 1 for x in kinds):
            name = "vacation_size" if system.vacation_size else "delay_cv"
            raise UnsupportedError(f"{_METHOD} does not support {name}")
        if _fewest_states(kinds, crew_size(system)) > math.log(MAX_STATES):
            apart = ", or each kind alone, which with an ample crew is exact" * (len(kinds) > 1)
            raise TooLargeError(
                f"{_METHOD} takes up to {MAX_STATES:,} states: follow a smaller fleet{apart}"
            )
        fleet = {name: getattr(system, name) for name in ("machines", "standbys")}
        return cls(**fleet, repairers=crew_size(system), failure_rate=1, repair_rate=1, kinds=kinds)

    def start(self) -> Shop:
        return Shop((0,) * len(self.kinds), (0,) * len(self.kinds))

    def moves(self, shop: Shop) -> Iterator[tuple[Shop, float]]:
        for k, kind in enumerate(self.kinds):
            running, ready = _running_and_ready(kind, shop.down(k))
            if failures := running * kind.failure_rate + ready * kind.standby_failure_rate:
                delayed = shop._replace(delayed=_plus(shop.delayed, k, 1))
                yield delayed if kind.mean_delay else self._joined(shop, k), failures
            if shop.delayed[k]:
                arrived = self._joined(shop._replace(delayed=_plus(shop.delayed, k, -1)), k)
                yield arrived, shop.delayed[k] / kind.mean_delay
            if shop.in_repair[k]:
                yield _after_repair(shop, k), shop.in_repair[k] * kind.repair_rate

    def counts(self, shop: Shop) -> Counts:
        each = [_running_and_ready(kind, shop.down(k)) for k, kind in enumerate(self.kinds)]
        operating, standby = map(sum, zip(*each, strict=True))
        busy, queued = sum(shop.in_repair), sum(length for _, length in shop.queue)
        failed = busy + queued + sum(shop.delayed)
        return Counts(failed, busy, queued=queued, operating=operating, standby=standby)

    def state(self, given: Any) -> Shop:
        """Return the state given by each kind's number in the shop and, optionally, delayed."""
        count, numbers = len(self.kinds), given if isinstance(given, tuple) else (given,)
        numbers += (0,) * count * (len(numbers) == count)
        each = list(zip(self.kinds, numbers[:count], numbers[count:], strict=False))
        if len(numbers) != 2 * count or not all(_can_be_down(*x) for x in each):
            remedy = f"give how many of each kind are in the shop, such as {(0,) * count}"
            raise invalid("start", given, f"{remedy}, and then any that are delayed")
        shop = self.start()._replace(delayed=numbers[count:])
        for k in np.repeat(range(count), numbers[:count]).tolist():
            shop = self._joined(shop, k)
        return shop

    def counts_of_kind(self, k: int, states: list[Shop]) -> dict[str, Array]:
        """Return the counts of kind `k` in each of the states."""
        kind = self.kinds[k]
        busy, delayed, queued = np.array(
            [(x.in_repair[k], x.delayed[k], x.queued(k)) for x in states], float
        ).T
        failed = busy + delayed + queued
        operating = np.minimum(kind.machines, kind.machines + kind.standbys - failed)
        return {
            **{"failed": failed, "queued": queued, "busy": busy, "delayed": delayed},
            "operating": operating,
            "standby": np.maximum(kind.standbys - failed, 0),
            "available": 1.0 * (operating == kind.machines),
            "own_failures": operating * kind.failure_rate,
        }

    def _joined(self, shop: Shop, k: int) -> Shop:
        if sum(shop.in_repair) < crew_size(self):
            return shop._replace(in_repair=_plus(shop.in_repair, k, 1))
        if shop.queue and shop.queue[-1][0] == k:
            return shop._replace(queue=(*shop.queue[:-1], (k, shop.queue[-1][1] + 1)))
        return shop._replace(queue=(*shop.queue, (k, 1)))


def _after_repair(shop: Shop, k: int) -> Shop:
    in_repair = _plus(shop.in_repair, k, -1)
    if not shop.queue:
        return shop._replace(in_repair=in_repair)
    (first, length), *rest = shop.queue
    queue = ((first, length - 1), *rest) if length > 1 else tuple(rest)
    return Shop(_plus(in_repair, first, 1), shop.delayed, queue)


def _plus(counts: tuple[int, ...], k: int, change: int) -> tuple[int, ...]:
    return (*counts[:k], counts[k] + change, *counts[k + 1 :])


def _running_and_ready(kind: Kind, down: int) -> tuple[int, int]:
    return min(kind.machines, kind.machines + kind.standbys - down), max(kind.standbys - down, 0)


def _can_be_down(kind: Kind, in_shop: Any, delayed: Any) -> bool:
    are_counts = all(isinstance(x, int | np.integer) and x >= 0 for x in (in_shop, delayed))
    fit = are_counts and in_shop + delayed <= kind.machines + kind.standbys
    return bool(fit and (kind.mean_delay or not delayed))


def _fewest_states(kinds: tuple[Kind, ...], repairers: int) -> float:
    """Return the logarithm of a lower bound on the number of states."""
    sizes = [kind.machines + kind.standbys for kind in kinds]
    by_number = sum(
        math.log((n + 1) * (n / 2 + 1 if kind.mean_delay else 1))
        for kind, n in zip(kinds, sizes, strict=True)
    )
    queued = [max(n - repairers, 0) for n in sizes]
    return max(by_number, math.lgamma(sum(queued) + 1) - sum(math.lgamma(n + 1) for n in queued))
