"""HiGHS and SCIP, called directly on a file that Pyomo writes.

Pyomo's interfaces to them are bypassed, because they do not report each new solution and bound.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrpopt.formulation.interface import TIGHT, Ending, Listener, SolverSettings
from mrpopt.formulation.writing import write

# HiGHS's heuristics, cuts and strong branching cost more here than the nodes that they save. At
# tolerances this tight, its presolve can cut off the optimum.
_HIGHS_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_lp_age_limit": 1,
    "mip_pool_age_limit": 1,
    "mip_detect_symmetry": False,
    "mip_abs_gap": 0.0,
    "primal_feasibility_tolerance": TIGHT,
    "dual_feasibility_tolerance": TIGHT,
    "mip_feasibility_tolerance": TIGHT,
}
_SCIP_OPTIONS = {
    "numerics/feastol": 10 * TIGHT,
    "numerics/dualfeastol": TIGHT,
    "presolving/maxrounds": 0,
}
# "Infeasible or unbounded" is infeasible, since every variable of the objective is bounded.
_HIGHS_ENDINGS: dict[str, Ending] = {
    "kOptimal": "solved",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible",
}
_SCIP_ENDINGS: dict[str, Ending] = {
    "optimal": "solved",
    "gaplimit": "solved",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",
}


def read_by_highs(model: Any, folder: Path, options: Mapping[str, Any]) -> tuple[Any, list[Any]]:
    """Return HiGHS with a model loaded, and the variable that each of its columns stands for."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option in options.items():
        highs.setOptionValue(*option)
    variables = write(model, folder / "model.lp")
    if highs.readModel(str(folder / "model.lp")) == highspy.HighsStatus.kError:
        raise ValueError("it cannot read this kind of model")
    return highs, [variables.get(name) for name in highs.getLp().col_names_]


def with_highs(model: Any, settings: SolverSettings, listener: Listener, folder: Path) -> Ending:
    options = _HIGHS_OPTIONS | {"mip_rel_gap": settings.gap, "random_seed": settings.seed}
    highs, columns = read_by_highs(model, folder, options)

    def load(values: Any) -> None:
        for variable, value in zip(columns, values, strict=True):
            if variable is not None:
                variable.set_value(float(value), skip_validation=True)
        listener.solution()

    highs.cbMipImprovingSolution.subscribe(lambda event: load(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: listener.bound(event.data_out.mip_dual_bound))
    highs.run()
    ending = _HIGHS_ENDINGS.get(highs.getModelStatus().name, "failed")
    if ending == "solved":
        load(highs.getSolution().col_value)
        found = highs.getInfo()
        branched = found.mip_node_count >= 0  # False if the user has fixed every binary.
        listener.bound(found.mip_dual_bound if branched else found.objective_function_value)
    return ending


def with_scip(model: Any, settings: SolverSettings, listener: Listener, folder: Path) -> Ending:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    variables = write(model, folder / "model.nl")
    scip.readProblem(str(folder / "model.nl"))
    scip.setParams(
        _SCIP_OPTIONS | {"limits/gap": settings.gap, "randomization/randomseedshift": settings.seed}
    )
    columns = [(variables[x.name], x) for x in scip.getVars() if x.name in variables]

    def load(*_: Any) -> None:
        best = scip.getBestSol()
        for variable, column in columns:
            variable.set_value(scip.getSolVal(best, column), skip_validation=True)
        listener.solution()

    def bound(*_: Any) -> None:
        if not scip.isInfinity(abs(value := scip.getDualbound())):
            listener.bound(value)

    scip.attachEventHandlerCallback(load, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND], "solutions")
    scip.attachEventHandlerCallback(bound, [pyscipopt.SCIP_EVENTTYPE.NODESOLVED], "bounds")
    scip.optimizeNogil()  # Release the GIL, so that this process can notice if its parent exits.
    if scip.getNSols():
        load()
    bound()
    return _SCIP_ENDINGS.get(scip.getStatus(), "failed")
