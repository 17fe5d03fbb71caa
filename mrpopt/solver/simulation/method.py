"""The simulation as an engine. Its kernels are imported only when a model is simulated."""

from collections.abc import Collection

from mrpopt.model.fields import AMPLE
from mrpopt.model.normal_form import KINDS, OWN_RULES, Model
from mrpopt.solver.engine import SIMULATION_WORK, Capabilities, Engine
from mrpopt.solver.solution import Solution


class Simulation(Engine):
    name = "simulation"
    features = (
        *("vacation_policy", "vacation_repair_rate", "repairer_failure_rate", "repair_cv"),
        *("switch_failure_probability", "common_cause_rate", "crew_hours", "operating_hours"),
        *("mean_delay", "delivery_interval", "planned_interval", "shifts", "demand"),
        *("priority", "demand_rate", AMPLE, KINDS, OWN_RULES),
    )

    def capabilities(self, model: Model, varying: Collection[str] = ()) -> Capabilities:
        return Capabilities(flow_balance=True, kind_distributions=True)

    def solve(self, model: Model, seed: int, effort: float) -> Solution:
        from mrpopt.solver.simulation.engine import simulated

        return simulated(model.system, seed, effort)

    def work(self, model: Model) -> float:
        return SIMULATION_WORK
