"""Write a Pyomo model as an .lp, .mps or .nl file."""

import logging
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import ProblemFormat

_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}


def write(model: Any, path: Path, readable: bool = False) -> dict[str, Any]:
    """Write the model in the format of the path's suffix. Return each variable by written name.

    The names of an .nl file are always readable, and go beside it in a .row and a .col file.
    """
    kind = _FORMATS.get(path.suffix.lower(), ProblemFormat.nl)
    options = {"symbolic_solver_labels": readable}
    if kind is ProblemFormat.nl:
        # Inline the named expressions, because a solver treats a "defined variable" as nonlinear.
        options = {"symbolic_solver_labels": True, "export_defined_variables": False}
    with silence():
        _, key = model.write(str(path), format=kind, io_options=options)
    written = model.solutions.symbol_map.pop(key).bySymbol
    variables = {symbol: x for symbol, x in written.items() if x.ctype is pyo.Var}
    if kind is ProblemFormat.nl:
        return {x.name: x for x in variables.values()}
    return variables


def silence() -> Any:
    """Suppress Pyomo's log, whose advice is meant for the authors of a model."""
    return LoggingIntercept(module="pyomo", level=logging.CRITICAL + 1)
