"""Plots. Each function draws on `ax`, or on new Matplotlib axes, and returns them."""

from mrpopt.present.charts.comparison_plots import (
    convergence,
    critical_difference,
    performance_profile,
    targets_reached,
)
from mrpopt.present.charts.diagram import transitions
from mrpopt.present.charts.lettering import legible as _legible
from mrpopt.present.charts.log_plots import backtest
from mrpopt.present.charts.maps import cost_map, rate_map
from mrpopt.present.charts.study_plots import (
    elasticities,
    frontier,
    sweep,
)
from mrpopt.present.charts.system_plots import (
    number_failed,
    shortage_risk,
    transient,
    wait_risk,
)

__all__ = [
    "backtest",
    "convergence",
    "cost_map",
    "critical_difference",
    "elasticities",
    "frontier",
    "number_failed",
    "performance_profile",
    "rate_map",
    "shortage_risk",
    "sweep",
    "targets_reached",
    "transient",
    "transitions",
    "wait_risk",
]

globals().update({name: _legible(globals()[name]) for name in __all__})
