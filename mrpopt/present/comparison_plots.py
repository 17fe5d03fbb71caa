"""Plots of a comparison."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from mrpopt._checks import check, unknown
from mrpopt.present import words
from mrpopt.present.canvas import axes, literal, styles, with_legend
from mrpopt.studies.compare import REACHED, runs

if TYPE_CHECKING:
    import pandas as pd

_Effort = Literal["evaluations", "seconds"]
_EFFORTS = {"evaluations": "Evaluations", "seconds": "Time, in seconds"}


def convergence(
    comparison: "pd.DataFrame",
    by: _Effort = "evaluations",
    problem: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The gap of the best design so far: the median over seeds, in a band from best to worst.

    `problem` names one of the comparison's problems, by default the first.
    """
    column = list(_EFFORTS).index(check("by", by, _Effort))
    table = runs(comparison)
    problems = list(dict.fromkeys(table["problem"]))
    if problem is not None and problem not in problems:
        raise unknown("problem", problem, problems)
    problem = problem or problems[0]
    first = comparison[comparison["problem"] == problem].iloc[0]
    to = "proved optimum" if first["reference_kind"] == "proved" else "best known cost"
    ax = axes(ax, problem, _EFFORTS[by], f"Gap to the {to}")

    for name, look in _looks(table).items():
        group = table[(table["problem"] == problem) & (table["strategy"] == name)].dropna(subset=by)
        histories = [np.reshape(history, (-1, 3)) for history in group["history"]]
        if not any(map(len, histories)):
            continue
        x = np.unique(np.concatenate([*(h[:, column] for h in histories), group[by]]))
        best = [np.r_[np.inf, h[:, 2]][h[:, column].searchsorted(x, "right")] for h in histories]
        gaps = np.maximum(np.array(best) - first["reference"], 0) / (abs(first["reference"]) or 1)
        median = np.median(gaps, axis=0)
        ax.plot(x, median, drawstyle="steps-post", markevery=[-1], label=literal(name), **look)
        worst = np.minimum(gaps.max(axis=0), gaps[np.isfinite(gaps)].max())
        ax.fill_between(
            x, gaps.min(axis=0), worst, step="post", color=look["color"], alpha=0.15, lw=0
        )
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=1e3 * REACHED, linscale=0.5)
    ax.set_ylim(bottom=-300 * REACHED)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: words.percent(gap)))
    return with_legend(ax)


def performance_profile(
    comparison: "pd.DataFrame", by: _Effort = "seconds", ax: Axes | None = None
) -> Axes:
    """Dolan and Moré's profile: the share of runs that reach the reference, by their effort.

    Effort is that of the whole run, over the least that any strategy took on that problem and seed.
    """
    table = runs(comparison)
    reached = table["reached"].eq(True)
    effort = table[check("by", by, _Effort)].astype(float).clip(1e-9).where(reached, np.inf)
    ratios = effort / effort.groupby([table["problem"], table["seed"]]).transform("min")
    x = f"{'Time' if by == 'seconds' else 'Evaluations'}, as a multiple of the best strategy's"
    ax = axes(ax, "Performance profile", x, "Share of runs that reach the reference")
    end = 2 * ratios[reached].to_numpy().max(initial=1)
    for name, look in _looks(table).items():
        own = ratios[table["strategy"] == name].fillna(np.inf).to_numpy()
        steps = np.r_[1, np.sort(own[np.isfinite(own)]), end]
        shares = np.sort(own).searchsorted(steps, "right") / len(own)
        ax.plot(steps, shares, drawstyle="steps-post", markevery=[-1], label=literal(name), **look)
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    return with_legend(ax)


def _looks(single_runs: "pd.DataFrame") -> dict[str, dict[str, Any]]:
    """Each strategy keeps its look in every plot of a comparison."""
    return dict(zip(dict.fromkeys(single_runs["strategy"]), styles(), strict=False))
