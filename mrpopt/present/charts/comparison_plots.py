"""Plots of a comparison. Dashes and markers tell the strategies apart, even in grey print."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from mrpopt._arrays import Array
from mrpopt._checks import check, unknown
from mrpopt.present.charts.canvas import axes, literal, styles
from mrpopt.present.text import words
from mrpopt.present.text.comparison import minimised
from mrpopt.present.text.critical_difference import layout
from mrpopt.studies.comparison_runs import effort_to_reach, first_rows, records_of, runs, threshold
from mrpopt.studies.friedman import friedman_test
from mrpopt.studies.ranking import evaluations_to_targets

if TYPE_CHECKING:
    import pandas as pd

_Effort = Literal["evaluations", "seconds"]
_EFFORTS = {"evaluations": "Evaluations", "seconds": "Time, in seconds"}
_MAX_BANDS = 3  # More bands would hide each other.
_LINEAR_GAP = 1e-3  # The axis of gaps is linear below this, so that it can show 0.


def convergence(
    comparison: "pd.DataFrame",
    by: _Effort = "evaluations",
    problem: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the gap of the best design so far: the median over seeds, in a band from best to worst.

    With more than three strategies, the bands are left out. On a simulated problem a curve can
    rise, because a design that seemed better to the run may be worse on the fresh sample.

    Args:
        comparison: the table that `compare` returns.
        by: "evaluations" or "seconds".
        problem: the name of the problem to plot; by default the first.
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
    is_proved = first["reference_kind"] == "proved"
    reference = "proved optimum" if is_proved else f"best known {minimised(first)}"
    ax = axes(ax, problem, _EFFORTS[by], f"Gap to the {reference}")

    line_styles = _line_styles(table)
    for name, style in line_styles.items():
        group = table[(table["problem"] == problem) & (table["strategy"] == name)].dropna(subset=by)
        histories = [np.reshape(history, (-1, 3)) for history in group["history"]]
        if not any(np.isfinite(history[:, 2]).any() for history in histories):
            continue
        x = np.unique(np.concatenate([*(h[:, column] for h in histories), group[by]]))
        best = [np.r_[np.inf, h[:, 2]][h[:, column].searchsorted(x, "right")] for h in histories]
        gaps = np.maximum(np.array(best) - first["reference"], 0) / (abs(first["reference"]) or 1)
        median = np.median(gaps, axis=0)
        _steps(ax, x, median, name, style)
        if len(line_styles) <= _MAX_BANDS:
            low, high = gaps.min(axis=0), gaps.max(axis=0).clip(max=gaps[np.isfinite(gaps)].max())
            ax.fill_between(x, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=_LINEAR_GAP, linscale=0.5)
    ax.set_ylim(bottom=-0.3 * _LINEAR_GAP)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: words.percent(gap)))
    return _with_legend(ax)


def performance_profile(
    comparison: "pd.DataFrame", by: _Effort = "seconds", ax: Axes | None = None
) -> Axes:
    """Plot Dolan and Moré's profile: the share of runs that reach the reference, by their effort.

    A run's effort is counted until it first reached the reference, and is divided by the least that
    any strategy took on that problem and seed. A proof of infeasibility counts the whole run.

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
    check("by", by, _Effort)
    target = comparison.attrs["target"]
    limits = {name: threshold(row, target) for name, row in first_rows(comparison).items()}
    efforts = [effort_to_reach(limits[run["problem"]], run, by) for run in records_of(comparison)]
    effort = table[by].astype(float).clip(1e-9, np.maximum(efforts, 1e-9)).where(reached, np.inf)
    ratios = effort / effort.groupby([table["problem"], table["seed"]]).transform("min")
    x = f"{'Time' if by == 'seconds' else 'Evaluations'}, as a multiple of the best strategy's"
    ax = axes(ax, "Performance profile", x, "Share of runs that reach the reference")
    end = 2 * ratios[reached].to_numpy().max(initial=1)
    for name, style in _line_styles(table).items():
        values = ratios[table["strategy"] == name].fillna(np.inf).to_numpy()
        steps = np.array([1, *np.sort(values[np.isfinite(values)]), end])
        shares = np.sort(values).searchsorted(steps, "right") / len(values)
        _steps(ax, steps, shares, name, style)
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    return _with_legend(ax)


def targets_reached(comparison: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Plot the share of (problem, seed, target) triples reached against evaluations, as COCO does.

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
    ax = axes(ax, "Targets reached, over gaps from 1e-1 to 1e-6", "Evaluations", "Share reached")
    line_styles = _line_styles(table)
    longest = table.groupby("strategy")["evaluations"].max().fillna(1)
    for name, efforts in evaluations_to_targets(comparison).items():
        steps = np.unique(np.r_[1, efforts[np.isfinite(efforts)], longest[name]].clip(1))
        shares = np.sort(efforts).searchsorted(np.asarray(steps), "right") / len(efforts)
        _steps(ax, steps, shares, name, line_styles[name])
    ax.set(xscale="log", ylim=(-0.03, 1.03))
    return _with_legend(ax)


def critical_difference(comparison: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Draw the strategies' mean ranks as a critical-difference diagram.

    A bar joins strategies that the signed-rank tests of `friedman_test` do not tell apart.

    Args:
        comparison: the table that `compare` returns, with at least two problems.
        ax: the Matplotlib axes to draw on; by default new ones.

    Returns:
        The axes.

    Raises:
        InputError: if the table is not a comparison, or `friedman_test` refuses it.

    Example:
        >>> table = compare(random_problems(2, machines=6), ["exhaustive", "annealing"], seeds=1)
        >>> ax = plots.critical_difference(table)
    """
    test = friedman_test(comparison)
    title = f"Mean ranks on {test.problems} problems, p = {words.figure(test.p, 2)}"
    ax = axes(ax, title, "Bars join strategies that do not differ at 5% (Wilcoxon, Holm)", "")
    lines, labels = layout(test)
    for line in lines:
        ax.plot(line.x, line.y, color="black", linewidth=4 if line.thick else 1)
    for x, y, text, align in labels:
        ax.text(x, y, literal(text), ha=align, va="center", fontsize=9)
    ax.set(xticks=[], yticks=[], frame_on=False, ylim=(min(x.y for x in labels) - 1, 3))
    return ax


def _line_styles(single_runs: "pd.DataFrame") -> dict[str, dict[str, Any]]:
    """Give each strategy a line style, which is the same in every plot of a comparison."""
    return dict(zip(dict.fromkeys(single_runs["strategy"]), styles(), strict=False))


def _steps(ax: Axes, x: Array, y: Array, name: str, style: dict[str, Any]) -> None:
    """Draw a step curve. Its few markers are staggered, so that curves do not hide each other's."""
    first = max(x[np.isfinite(y).argmax()], 1e-9)
    positions = (np.arange(4) + len(ax.lines) * 0.382 % 1) / 4  # These are on a logarithmic axis.
    marked = x.searchsorted(first * (x[-1] / first) ** positions).clip(max=len(x) - 1)
    marks: dict[str, Any] = {"markevery": [*marked.tolist(), -1], "markerfacecolor": "white"}
    ax.plot(x, y, drawstyle="steps-post", label=literal(name), **marks, **style)


def _with_legend(ax: Axes) -> Axes:
    """Add a legend with handles long enough to show the dashes. A large one goes below the axes."""
    if len(ax.lines) > 4:
        columns = 3 if max(len(str(line.get_label())) for line in ax.lines) < 22 else 2
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2)}
        ax.legend(fontsize=9, handlelength=4.5, ncols=columns, frameon=False, **below)
    elif ax.lines:
        ax.legend(fontsize=9, handlelength=4.5)
    return ax
