"""The plot of a fitted model against its log."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrpopt._checks import check_type
from mrpopt.present.charts.canvas import BLUE, GREEN, GREY, ORANGE, axes

if TYPE_CHECKING:
    from mrpopt.logs.fitting.fit import Fit


def backtest(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Plot the availability that each number of spares had in the log, and in the models.

    Args:
        fit: the result of `mrpopt.fit`.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if `fit` is not a `Fit`.

    Example:
        >>> ax = plots.backtest(fit("models/invented-log.csv", fleet_size=40))
    """
    from mrpopt.logs.fitting.fit import Fit

    check_type("fit", fit, Fit)
    table, target = fit.backtest, fit.problem.require.availability or 0.0
    ax = axes(ax, "Back-test", "Spares", "Share of time that they sufficed")
    ax.plot(table["standbys"], table["observed"], "o-", color=BLUE, ms=3, label="in the log")
    ax.plot(table["standbys"], table["predicted"], "--", color=ORANGE, label="steady model")
    if not table["fitted"].equals(table["predicted"]):
        ax.plot(table["standbys"], table["fitted"], color=GREEN, label="fitted model")
    if fit.spares_planned is not None:
        plan = "plan, with its margin" if fit.margin else "plan"
        ax.axvline(fit.spares_planned, color="black", linestyle="-.", linewidth=1, label=plan)
    ax.axhline(target, color=GREY, linestyle=":", label=f"target {target:.15g}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="lower right")
    return ax
