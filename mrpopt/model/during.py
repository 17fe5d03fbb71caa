"""A system as it is during each of its conditions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from mrpopt._arrays import Array
from mrpopt._phrases import distinct
from mrpopt.model.conditions import ALWAYS, Condition
from mrpopt.model.fields import MAX_RATE, MIN_RATE
from mrpopt.model.fleet import FIELDS, System
from mrpopt.model.kinds import Kind
from mrpopt.model.normal_form import model_of

S = TypeVar("S", bound=System)


def shares_of(system: System) -> list[float]:
    """Return the share of each condition, scaled so that the shares add up to exactly 1."""
    total = math.fsum([condition.share for condition in system.conditions])
    return [condition.share / total for condition in system.conditions] or [1.0]


def steady_parts(system: S) -> list[tuple[Condition, S]]:
    """Return each condition with the system as it is then. With no conditions, there is one."""
    if not system.conditions:
        return [(ALWAYS, system)]
    return [
        (replace(condition, share=share), _during(system, condition))
        for condition, share in zip(system.conditions, shares_of(system), strict=True)
    ]


def mixed_distribution(parts: Sequence[Array], shares: Sequence[float], size: int = 0) -> Array:
    """Mix the distributions of a kind's number down, which is the last axis, over the conditions.

    Their lengths differ if the kind has a `demand_rate`. The result has at least the length `size`.
    """
    mixed = np.zeros((*parts[0].shape[:-1], max(size, *(part.shape[-1] for part in parts))))
    for share, part in zip(shares, parts, strict=True):
        mixed[..., : part.shape[-1]] += share * part
    return mixed


def named_parts(system: System) -> dict[str, System]:
    """Return the system during each condition, under its name or else its number."""
    names = distinct(x.name or f"condition {i}" for i, x in enumerate(system.conditions, 1))
    return {name: _during(system, x) for name, x in zip(names, system.conditions, strict=True)}


def factors_of(condition: Condition) -> dict[str, float]:
    """Return the factor that multiplies each rate during a condition."""
    return {name: getattr(condition, factor) for name, factor in _SCALED_BY.items()}


_SCALED_BY = {name: field.scaled_by for name, field in FIELDS.items() if field.scaled_by}


def _during(system: S, condition: Condition) -> S:
    def scaled(owner: object) -> dict[str, Any]:
        of_kind = {"demand_rate": condition.failure_factor} if isinstance(owner, Kind) else {}
        return {
            name: min(max(rate * factor, MIN_RATE), MAX_RATE)
            for name, factor in (factors_of(condition) | of_kind).items()
            if (rate := getattr(owner, name, 0))
        }

    return cast(S, model_of(system).with_scaled_rates(scaled, conditions=()))
