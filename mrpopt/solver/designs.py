"""The solver's services to a search: solving many designs at once, and estimating the work.

A design is a column of S, R, V, μ and θ, which replace those of the system.
"""

from collections.abc import Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import UnsupportedError
from mrpopt.model.exploration import explore
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import CustomChain, model_of
from mrpopt.solver.choice import ENGINES, engine_for, preferred_engine
from mrpopt.solver.elimination import own_chain
from mrpopt.solver.elimination.engine import parameters_at
from mrpopt.solver.passage import worst_mttf

_RISK_CALL, _RISK_STATE = 200_000, 5000  # the work of a risk, and of each of its states


def solve_designs(system: System, designs: Array, shared: bool = True) -> dict[str, Array]:
    """Return each of the `VALUES` for each design. See `Engine.solve_many`."""
    model = model_of(system)
    for engine in ENGINES:
        if engine.accepts(model) and (values := engine.solve_many(model, designs, shared)):
            return values
    raise UnsupportedError("no engine solves this model in batches")


def mttf_of_designs(system: System, designs: Array) -> Array:
    """Return the `mttf` of each design, from its default start."""
    return np.array([worst_mttf(x, system, away=x.V > 0) for x in parameters_at(system, designs)])


def shortage_chance_of_designs(system: System, designs: Array, within: float) -> Array:
    """Return each design's chance of a shortage within a time, from its default start."""
    from mrpopt.solver.risk import shortage_chance

    return np.array([shortage_chance(x, within) for x in _systems_at(system, designs)])


def work(system: System, within: float = 0.0) -> float:
    """Estimate the work of one solve. It is infinite for a Markov chain that is too large.

    With `within`, the work includes the chance of a shortage within that time.
    """
    model = model_of(system)
    engine = preferred_engine(model)
    if not engine.capabilities(model).markov_chain:
        engine = engine_for(model)
    if not within:
        return engine.work(model)
    risk = _RISK_CALL + _RISK_STATE * system.standbys
    return engine.work(model) + risk * (len(system.conditions) or 1)


def refuse_too_large(system: System) -> None:
    """Raise a `TooLargeError` where `solve` would fall back on simulation because of the size."""
    model = model_of(system)
    if error := preferred_engine(model).size_error(model):
        raise error


def named_events(system: System) -> list[str]:
    """Return the names that a user's chain gives to its moves. A built-in model has none."""
    model = model_of(system)
    return list(explore(model.system)[0].events) if isinstance(model, CustomChain) else []


def counts_repairs(system: System) -> bool:
    """Return whether a system's throughput is known to be its repairs."""
    model = model_of(system)
    return not isinstance(model, CustomChain) or own_chain.only_repairs_end_outages(model.system)


def _systems_at(system: System, designs: Array) -> Iterator[System]:
    for S, R, V, mu, theta in designs.T.tolist():
        unset = system.vacation_rate is None and not (V or theta)
        counts = {"standbys": int(S), "repairers": int(R), "vacation_size": int(V)}
        yield system.replace(**counts, repair_rate=mu, vacation_rate=None if unset else theta)
