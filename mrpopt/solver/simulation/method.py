"""The simulation as an engine. Its kernels are imported only when a model is simulated."""

from collections.abc import Collection

from mrpopt.model.normal_form import Model
from mrpopt.solver.engine import SIMULATION_WORK, Capabilities, Engine
from mrpopt.solver.solution import Solution


class Simulation(Engine):
    name = "simulation"

    @property
    def features(self) -> Collection[str]:  # type: ignore[override]
        from mrpopt.simulation.runs import SUPPORTED

        return SUPPORTED

    def capabilities(self, model: Model, varying: Collection[str] = ()) -> Capabilities:
        return Capabilities(flow_balance=True, kind_distributions=True)

    def solve(self, model: Model, seed: int, effort: float) -> Solution:
        from mrpopt.solver.simulation.engine import simulated

        return simulated(model.system, seed, effort)

    def work(self, model: Model) -> float:
        return SIMULATION_WORK
