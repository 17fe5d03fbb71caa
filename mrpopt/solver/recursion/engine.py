"""The recursion as an engine."""

import dataclasses
from collections.abc import Collection

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.during import shares_of
from mrpopt.model.normal_form import Model
from mrpopt.model.rules import SUPPORTED, Parameters, during, parameters_of
from mrpopt.solver.elimination import built_in
from mrpopt.solver.engine import Capabilities
from mrpopt.solver.markov_engine import MarkovEngine
from mrpopt.solver.mixing import mixed
from mrpopt.solver.recursion.many_designs import solve_many
from mrpopt.solver.values import VALUES


class Recursion(MarkovEngine):
    """It also accepts a model whose options have no effect, such as `repair_cv` with no queue."""

    name = "recursion"
    features = SUPPORTED

    def accepts(self, model: Model, varying: Collection[str] = ()) -> bool:
        if not super().accepts(model, varying):
            return False
        return built_in.takes_recursion(parameters_of(model.unnamed.system))

    def capabilities(self, model: Model, varying: Collection[str] = ()) -> Capabilities:
        is_papers = not model.features and not model.options_in(varying)
        return dataclasses.replace(super().capabilities(model), shared_work=is_papers)

    def work(self, model: Model) -> float:
        system = model.system
        return (len(system.conditions) or 1) * (system.machines + system.standbys + 1)

    def solve_many(self, model: Model, designs: Array, shared: bool) -> dict[str, Array] | None:
        params, conditions = parameters_of(model.system), model.system.conditions
        if not _takes_all(params, designs):
            return None
        counts, rates = designs[:3].astype(np.int64), np.ascontiguousarray(designs[3:])
        if not conditions:
            table = solve_many(
                params.M, params.lam, params.alpha, params.multiple, counts, rates, shared
            )
            return dict(zip(VALUES, table, strict=True))
        tables = np.empty((len(conditions), len(VALUES), designs.shape[1]))
        for table, condition in zip(tables, conditions, strict=True):
            part = during(params._replace(mu=rates[0]), condition)
            scaled = np.array([part.mu, rates[1]])
            table[:] = solve_many(
                part.M, part.lam, part.alpha, part.multiple, counts, scaled, shared
            )
        return dict(zip(VALUES, mixed(tables, np.array(shares_of(model.system))), strict=True))


def _takes_all(params: Parameters, designs: Array) -> bool:
    """Return whether the recursion holds for every design, and not only for the model's own."""
    if built_in.has_paper_states(params._replace(S=1, V=1)):
        return True
    S, R, V = designs[:3]
    hardest = params._replace(S=S.max(initial=0), V=V.max(initial=0), cv=1.0)
    never_queues = bool((R - V >= params.M + S).all())
    return built_in.has_paper_states(hardest) and (params.cv == 1 or never_queues)
