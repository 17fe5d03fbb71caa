"""Exact measures and cheapest designs for the machine repair problem.

The public interface is what `mrpopt`, `mrpopt.strategies` and `mrpopt.plots` list in `__all__`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mrpopt._version import __version__

if TYPE_CHECKING:
    from mrpopt import plots, strategies
    from mrpopt.errors import InputError, MrpoptError, UnsupportedError
    from mrpopt.logs.fit import Fit, fit
    from mrpopt.present.report import report
    from mrpopt.problem.files import load, save
    from mrpopt.problem.objective import Costs, Requirements
    from mrpopt.problem.problem import Evaluation, Problem
    from mrpopt.problem.space import Range
    from mrpopt.solver.chain import generator
    from mrpopt.solver.measures import Measures, derivatives, solve
    from mrpopt.solver.passage import mttf
    from mrpopt.solver.risk import shortage_risk, wait_risk
    from mrpopt.strategies.base import Strategy
    from mrpopt.strategies.optimize import optimize
    from mrpopt.strategies.pyomo import export, pyomo_model
    from mrpopt.strategies.result import Result
    from mrpopt.strategies.search import Search
    from mrpopt.studies.compare import compare, runs
    from mrpopt.studies.frontier import frontier
    from mrpopt.studies.simulate import Simulation, simulate
    from mrpopt.studies.stored import read_study
    from mrpopt.studies.suite import paper_problems, random_problems
    from mrpopt.studies.sweep import elasticities, sweep
    from mrpopt.system import System

# Each name is imported when it is first used, so that a program pays only for what it calls.
_HOMES = {
    "errors": "InputError MrpoptError UnsupportedError",
    "logs.fit": "Fit fit",
    "present.report": "report",
    "problem.files": "load save",
    "problem.objective": "Costs Requirements",
    "problem.problem": "Evaluation Problem",
    "problem.space": "Range",
    "solver.chain": "generator",
    "solver.measures": "Measures derivatives solve",
    "solver.passage": "mttf",
    "solver.risk": "shortage_risk wait_risk",
    "strategies.base": "Strategy",
    "strategies.optimize": "optimize",
    "strategies.pyomo": "export pyomo_model",
    "strategies.result": "Result",
    "strategies.search": "Search",
    "studies.compare": "compare runs",
    "studies.frontier": "frontier",
    "studies.simulate": "Simulation simulate",
    "studies.stored": "read_study",
    "studies.suite": "paper_problems random_problems",
    "studies.sweep": "elasticities sweep",
    "system": "System",
}

__all__ = [
    "Costs",
    "Evaluation",
    "Fit",
    "InputError",
    "Measures",
    "MrpoptError",
    "Problem",
    "Range",
    "Requirements",
    "Result",
    "Search",
    "Simulation",
    "Strategy",
    "System",
    "UnsupportedError",
    "__version__",
    "compare",
    "derivatives",
    "elasticities",
    "export",
    "fit",
    "frontier",
    "generator",
    "load",
    "mttf",
    "optimize",
    "paper_problems",
    "plots",
    "pyomo_model",
    "random_problems",
    "read_study",
    "report",
    "runs",
    "save",
    "shortage_risk",
    "simulate",
    "solve",
    "strategies",
    "sweep",
    "wait_risk",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("plots", "strategies"):
            return importlib.import_module(f"mrpopt.{name}")
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"mrpopt.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'mrpopt' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
