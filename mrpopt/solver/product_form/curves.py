"""Each kind's expected rewards as a function of its own spares, with all else as it is.

In the product form, P(n) ∝ Λ(n) · c(n), where the congestion c does not depend on the kind's own
spares. So one solve gives the whole curve exactly. For any other model, c is read off a solved or
simulated distribution. That curve is an approximation, which may steer a search and is never shown.
"""

from collections.abc import Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.during import shares_of, steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import model_of
from mrpopt.solver.measures import Measures, values_of
from mrpopt.solver.product_form import log_weights as logs
from mrpopt.solver.product_form import network as product_form
from mrpopt.solver.product_form.network import Rewards
from mrpopt.solver.solution import mixture


def exact_curves(system: System, spares: Sequence[Array]) -> list[Rewards]:
    """For a system with the product form, at these numbers of spares of each kind."""
    parts = []
    for _, part in steady_parts(system):
        kinds, tops = model_of(part).kinds, [int(x[-1]) for x in spares]
        congestion = product_form.congestion(kinds, part.repairers, tops)
        parts.append(list(map(product_form.rewards, kinds, spares, congestion)))
    return [mixture(own, shares_of(system)) for own in zip(*parts, strict=True)]


def approximate_curves(measures: Measures, spares: Sequence[Array]) -> list[Rewards]:
    """Curves that pass through the measures at the system's own spares."""
    curves = []
    owns = list(measures.kinds.values()) or [measures]
    for kind, own, values in zip(model_of(measures.system).kinds, owns, spares, strict=True):
        law = np.trim_zeros(own.probabilities.sum(axis=0), "b")
        log_c = logs.of(law) - product_form.log_failures(kind, len(law))
        curve = product_form.rewards(kind, np.append(values, kind.standbys), log_c[None])
        curve["failed"] = curve["queued"] = curve.pop("down")
        known = values_of(own)
        scales = {k: known[k] / x[-1] if k in known and x[-1] else 1.0 for k, x in curve.items()}
        curves.append({name: x[:-1] * scales[name] for name, x in curve.items()})
    return curves
