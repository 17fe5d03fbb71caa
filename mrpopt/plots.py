"""Plots. Each function draws on `ax`, or on new Matplotlib axes, and returns them."""

from mrpopt.present.comparison_plots import convergence, performance_profile, targets_reached
from mrpopt.present.diagram import transitions
from mrpopt.present.lettering import legible as _legible
from mrpopt.present.log_plots import backtest
from mrpopt.present.maps import cost_map, rate_map
from mrpopt.present.study_plots import (
    elasticities,
    frontier,
    sweep,
)
from mrpopt.present.system_plots import (
    number_failed,
    shortage_risk,
    wait_risk,
)

__all__ = [
    "backtest",
    "convergence",
    "cost_map",
    "elasticities",
    "frontier",
    "number_failed",
    "performance_profile",
    "rate_map",
    "shortage_risk",
    "sweep",
    "targets_reached",
    "transitions",
    "wait_risk",
]

globals().update({name: _legible(globals()[name]) for name in __all__})
