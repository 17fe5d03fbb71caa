"""State elimination as two engines: for the built-in options, and for a user's own chain."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import TooLargeError
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import OWN_RULES, CustomChain, Model
from mrpopt.model.rules import SUPPORTED, Parameters, during, parameters_of
from mrpopt.solver import stationary
from mrpopt.solver.elimination import built_in, own_chain
from mrpopt.solver.elimination.truncation import top_level
from mrpopt.solver.markov_engine import MarkovEngine
from mrpopt.solver.values import VALUES

# The work of one call, of one state and of one multiplication.
_CALL, _STATE, _PRODUCT = 3000, 15, 0.03
_CUSTOM_CALL, _CUSTOM_STATE = 50_000, 1500


class Elimination(MarkovEngine):
    name = "elimination"
    features = SUPPORTED

    def size_error(self, model: Model) -> TooLargeError | None:
        if all(built_in.can_eliminate(part, top_level(part)) for part in _in_each_condition(model)):
            return None
        return built_in.too_large(parameters_of(model.unnamed.system), "too many states to solve")

    def work(self, model: Model) -> float:
        if self.size_error(model):
            return math.inf
        sizes = (built_in.extent(part, top_level(part)) for part in _in_each_condition(model))
        return sum(_CALL + _STATE * states + _PRODUCT * products for states, _, products in sizes)

    def solve_many(self, model: Model, designs: Array, shared: bool) -> dict[str, Array]:
        system = model.system
        solved = [
            stationary.of_parameters(params, system) for params in parameters_at(system, designs)
        ]
        table = np.array([x.values for x in solved]).reshape(-1, len(VALUES)).T.copy()
        return dict(zip(VALUES, table, strict=True))


class CustomElimination(MarkovEngine):
    name = "elimination of a user's chain"
    features = (OWN_RULES,)

    def accepts(self, model: Model, varying: Collection[str] = ()) -> bool:
        return isinstance(model, CustomChain)

    def work(self, model: Model) -> float:
        assert isinstance(model, CustomChain)
        try:
            graph = own_chain.graph_of(model.system)
        except TooLargeError:
            return math.inf
        products = (np.bincount(own_chain.levels(graph, 0)) ** 3.0).sum()
        each = _CUSTOM_CALL + _CUSTOM_STATE * graph.size + _PRODUCT * products
        return float((len(model.system.conditions) or 1) * each)


def parameters_at(system: System, designs: Array) -> Iterator[Parameters]:
    """Yield the parameters of a built-in model at each design, a column of S, R, V, μ and θ."""
    params = parameters_of(system)
    for S, R, V, mu, theta in designs.T.tolist():
        yield params._replace(S=int(S), R=int(R), V=int(V), mu=mu, theta=theta)


def _in_each_condition(model: Model) -> list[Parameters]:
    params = parameters_of(model.unnamed.system)
    return [during(params, condition) for condition in model.system.conditions] or [params]
