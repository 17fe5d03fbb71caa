"""The choice of an engine for a model. It is made here and nowhere else."""

import dataclasses
from collections.abc import Collection, Iterator

from mrpopt.model.fleet import System
from mrpopt.model.normal_form import Model, model_of
from mrpopt.model.options import refuse_options
from mrpopt.solver.elimination.engine import CustomElimination, Elimination
from mrpopt.solver.engine import Capabilities, Engine
from mrpopt.solver.product_form.engine import ProductForm
from mrpopt.solver.recursion.engine import Recursion
from mrpopt.solver.simulation.method import Simulation

# In order of preference. The last engine is the fallback, and names any feature that it refuses.
ENGINES: list[Engine] = [
    CustomElimination(),
    Recursion(),
    Elimination(),
    ProductForm(),
    Simulation(),
]


def engine_for(model: Model, varying: Collection[str] = ()) -> Engine:
    """Return the first engine that supports the model and for which it is not too large.

    Args:
        model: what is to be solved.
        varying: the fields that a search will change.

    Raises:
        UnsupportedError: if no engine supports the model.
    """
    engine = next(x for x in _accepting(model, varying) if not x.size_error(model))
    if engine is ENGINES[-1]:
        refuse_options(model.system, engine.features, f"the {engine.name}")
    return engine


def preferred_engine(model: Model, varying: Collection[str] = ()) -> Engine:
    """Return the engine that would solve the model if it were small enough."""
    return next(_accepting(model, varying))


def capabilities_of(system: System, varying: Collection[str] = ()) -> Capabilities:
    """Return what can be computed for a system, also when the fields `varying` change."""
    model = model_of(system)
    capabilities = engine_for(model, varying).capabilities(model, varying)
    if capabilities.exact and not capabilities.product_form:  # A later engine may offer it.
        others = (x for x in _accepting(model, varying) if x.capabilities(model).product_form)
        capabilities = dataclasses.replace(
            capabilities, product_form=any(not x.size_error(model) for x in others)
        )
    return capabilities


def _accepting(model: Model, varying: Collection[str] = ()) -> Iterator[Engine]:
    yield from (engine for engine in ENGINES[:-1] if engine.accepts(model, varying))
    yield ENGINES[-1]
