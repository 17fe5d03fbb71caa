"""What the two engines for Markov chains, the recursion and the elimination, have in common."""

from collections.abc import Collection

from mrpopt.model.normal_form import Model
from mrpopt.solver import stationary
from mrpopt.solver.engine import Capabilities, Engine
from mrpopt.solver.solution import Solution
from mrpopt.solver.values import VALUES

_ZERO_FOR_AN_AMPLE_CREW = ("idle", "utilization", "all_busy", "must_wait")


class MarkovEngine(Engine):
    """An engine for one fleet. A workshop with a single kind is solved as the equivalent fleet."""

    def accepts(self, model: Model, varying: Collection[str] = ()) -> bool:
        return super().accepts(model.unnamed, varying)

    def capabilities(self, model: Model, varying: Collection[str] = ()) -> Capabilities:
        is_built_in = bool(model.unnamed.kinds)
        is_direct = not model.named_kinds and not model.crew.is_ample
        return Capabilities(
            exact=True,
            passage_times=True,
            markov_chain=is_direct,
            flow_balance=is_built_in,
            kind_distributions=is_built_in,
            batches=is_built_in and is_direct,
        )

    def solve(self, model: Model, seed: int, effort: float) -> Solution:
        steady_state = stationary.of_system(model.unnamed.system)
        values = dict(zip(VALUES, steady_state.values, strict=True), **steady_state.extra)
        if steady_state.waits:
            values |= steady_state.waits._asdict()
        if model.crew.is_ample:
            values |= dict.fromkeys(_ZERO_FOR_AN_AMPLE_CREW, 0.0)
        whole = Solution(values, steady_state.probabilities, named=tuple(steady_state.extra))
        return whole._replace(kinds=dict.fromkeys(model.named_kinds, whole))

    def gradient(self, model: Model, field: str) -> dict[str, float] | None:
        from mrpopt.solver.elimination.slopes import slopes_of  # most commands never need it

        return slopes_of(model.system, field) if self.capabilities(model).markov_chain else None
