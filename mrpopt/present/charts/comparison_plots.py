"""Plots of a comparison. Dashes and markers tell the strategies apart, so they read in grey."""

import itertools
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from mrpopt._arrays import Array
from mrpopt._checks import check, unknown
from mrpopt.present.charts.canvas import axes, literal, styles
from mrpopt.present.text import words
from mrpopt.present.text.comparison import minimised
from mrpopt.studies.comparison_table import REACHED, effort_to, records_of, runs
from mrpopt.studies.ranking import evaluations_to_targets

if TYPE_CHECKING:
    import pandas as pd

_Effort = Literal["evaluations", "seconds"]
_EFFORTS = {"evaluations": "Evaluations", "seconds": "Time, in seconds"}
_DASHES = (
    *((), (5, 2), (1, 1.5), (6, 2, 1, 2), (10, 3)),
    *((3, 3), (5, 2, 1, 2, 1, 2), (1, 4), (9, 2, 3, 2)),
)
_MARKERS = "os^Dv<>PX*"
_MOST_BANDS = 3  # more would hide each other


def convergence(
    comparison: "pd.DataFrame",
    by: _Effort = "evaluations",
    problem: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The gap of the best design so far: the median over seeds, in a band from best to worst.

    `problem` names one of the comparison's problems, by default the first. With more than three
    strategies, the bands are left out.

    Args:
        comparison: the table that `compare` returns.
        by: "evaluations" or "seconds".
        problem: the name of one, if there are several.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> ax = plots.convergence(table)
    """
    column = list(_EFFORTS).index(check("by", by, _Effort))
    table = runs(comparison)
    problems = list(dict.fromkeys(table["problem"]))
    if problem is not None and problem not in problems:
        raise unknown("problem", problem, problems)
    problem = problem or problems[0]
    first = comparison[comparison["problem"] == problem].iloc[0]
    to = (
        "proved optimum"
        if first["reference_kind"] == "proved"
        else f"best known {minimised(first)}"
    )
    ax = axes(ax, problem, _EFFORTS[by], f"Gap to the {to}")

    looks = _looks(table)
    for name, look in looks.items():
        group = table[(table["problem"] == problem) & (table["strategy"] == name)].dropna(subset=by)
        histories = [np.reshape(history, (-1, 3)) for history in group["history"]]
        if not any(map(len, histories)):
            continue
        x = np.unique(np.concatenate([*(h[:, column] for h in histories), group[by]]))
        best = [np.r_[np.inf, h[:, 2]][h[:, column].searchsorted(x, "right")] for h in histories]
        gaps = np.maximum(np.array(best) - first["reference"], 0) / (abs(first["reference"]) or 1)
        median = np.median(gaps, axis=0)
        _steps(ax, x, median, name, look)
        if len(looks) <= _MOST_BANDS:
            low, high = gaps.min(axis=0), gaps.max(axis=0).clip(max=gaps[np.isfinite(gaps)].max())
            ax.fill_between(x, low, high, step="post", color=look["color"], alpha=0.15, lw=0)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=1e3 * REACHED, linscale=0.5)
    ax.set_ylim(bottom=-300 * REACHED)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: words.percent(gap)))
    return _with_legend(ax)


def performance_profile(
    comparison: "pd.DataFrame", by: _Effort = "seconds", ax: Axes | None = None
) -> Axes:
    """Dolan and Moré's profile: the share of runs that reach the reference, by their effort.

    A run's effort is that until it first reached the reference, over the least that any strategy
    took on that problem and seed. To show that nothing is feasible takes the whole run.

    Args:
        comparison: the table that `compare` returns.
        by: "evaluations" or "seconds".
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> ax = plots.performance_profile(table)
    """
    table = runs(comparison)
    reached = table["reached"].eq(True)
    references = dict(
        zip(comparison["problem"], comparison["reference"].astype(float), strict=True)
    )
    check("by", by, _Effort)
    until = [effort_to(REACHED, x, references[x["problem"]], by) for x in records_of(comparison)]
    effort = table[by].astype(float).clip(1e-9, np.maximum(until, 1e-9)).where(reached, np.inf)
    ratios = effort / effort.groupby([table["problem"], table["seed"]]).transform("min")
    x = f"{'Time' if by == 'seconds' else 'Evaluations'}, as a multiple of the best strategy's"
    ax = axes(ax, "Performance profile", x, "Share of runs that reach the reference")
    end = 2 * ratios[reached].to_numpy().max(initial=1)
    for name, look in _looks(table).items():
        own = ratios[table["strategy"] == name].fillna(np.inf).to_numpy()
        steps = np.array([1, *np.sort(own[np.isfinite(own)]), end])
        shares = np.sort(own).searchsorted(steps, "right") / len(own)
        _steps(ax, steps, shares, name, look)
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    return _with_legend(ax)


def targets_reached(comparison: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """The share of (problem, seed, target) triples reached against evaluations, as COCO plots it.

    The targets are 26 gaps to the reference, from 1e-1 to 1e-6. A curve ends with its longest run.

    Args:
        comparison: the table that `compare` returns.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table is not a comparison.

    Example:
        >>> table = compare(load("models/wu-ke.toml"), ["exhaustive", "annealing"], seeds=2)
        >>> ax = plots.targets_reached(table)
    """
    table = runs(comparison)
    ax = axes(ax, "Targets reached, over gaps from 1e-1 to 1e-6", "Evaluations", "Share of triples")
    looks, longest = _looks(table), table.groupby("strategy")["evaluations"].max().fillna(1)
    for name, efforts in evaluations_to_targets(comparison).items():
        steps = np.unique(np.r_[1, efforts[np.isfinite(efforts)], longest[name]].clip(1))
        shares = np.sort(efforts).searchsorted(np.asarray(steps), "right") / len(efforts)
        _steps(ax, steps, shares, name, looks[name])
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    return _with_legend(ax)


def _looks(single_runs: "pd.DataFrame") -> dict[str, dict[str, Any]]:
    """Each strategy keeps its look in every plot of a comparison."""
    names = dict.fromkeys(single_runs["strategy"])
    parts = zip(names, styles(), itertools.cycle(_DASHES), itertools.cycle(_MARKERS), strict=False)
    return {
        name: {"color": style["color"], "dashes": dashes, "marker": marker}
        for name, style, dashes, marker in parts
    }


def _steps(ax: Axes, x: Array, y: Array, name: str, look: dict[str, Any]) -> None:
    """Markers stand at the end and at a few places before it, which differ from line to line."""
    first = max(x[np.isfinite(y).argmax()], 1e-9)
    places = (np.arange(4) + len(ax.lines) * 0.382 % 1) / 4
    marked = x.searchsorted(first * (x[-1] / first) ** places).clip(max=len(x) - 1)
    marks: dict[str, Any] = {"markevery": [*marked.tolist(), -1], "markerfacecolor": "white"}
    ax.plot(x, y, drawstyle="steps-post", label=literal(name), **marks, **look)


def _with_legend(ax: Axes) -> Axes:
    """Long samples show the dashes. Many entries go below the axes, where they hide no line."""
    if len(ax.lines) > 4:
        columns = 3 if max(len(str(line.get_label())) for line in ax.lines) < 22 else 2
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2)}
        ax.legend(fontsize=9, handlelength=4.5, ncols=columns, frameon=False, **below)
    elif ax.lines:
        ax.legend(fontsize=9, handlelength=4.5)
    return ax
