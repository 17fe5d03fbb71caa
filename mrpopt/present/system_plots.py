"""Plots of one system."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrpopt._checks import check_type, invalid
from mrpopt.present import words
from mrpopt.present.canvas import BLUE, GREEN, GREY, ORANGE, RED, axes
from mrpopt.solver import risk
from mrpopt.solver.chain import generator
from mrpopt.solver.measures import solve
from mrpopt.solver.passage import Start
from mrpopt.system.fleet import System

MAX_DIAGRAM_LEVELS = 12


def number_failed(system: System, ax: Axes | None = None) -> Axes:
    """The distribution of the number of machines down, split by whether the group is away."""
    p = solve(system).probabilities
    ax = axes(ax, "How many machines are down", "Machines down", "Share of time")
    seen = np.flatnonzero(p.sum(axis=0) > 1e-4 * p.max())
    first, last = seen[0], seen[-1]
    if last - first < 60 and abs(system.standbys - last) < 30:
        last = min(max(last, system.standbys + 1), p.shape[1] - 1)
    away, full = p[:, first : last + 1]
    edges = np.arange(first, last + 2) - 0.5
    ax.stairs(full, edges, fill=True, color=BLUE, label="full crew")
    if system.vacation_size:
        ax.stairs(full + away, edges, baseline=full, fill=True, color=ORANGE, label="group away")
    if first - 1 <= system.standbys <= last:
        ax.axvline(system.standbys + 0.5, color="black", linestyle="--", label="spares run out")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def transitions(system: System, levels: range | None = None, ax: Axes | None = None) -> Axes:
    """The transition diagram, the paper's Fig. 1, at up to 12 numbers of machines down.

    By default these lie around K = R − V, where a vacation starts.
    """
    check_type("system", system, System)
    N, K = system.machines + system.standbys, system.repairers - system.vacation_size
    if levels is None:
        first = max(0, min(K - 4, N - 8))
        levels = range(first, min(first + 9, N + 1))
    valid = isinstance(levels, range) and levels.step == 1 and 0 <= levels.start < levels.stop
    if not valid or levels.stop > N + 1 or len(levels) > MAX_DIAGRAM_LEVELS:
        raise invalid("levels", levels, f"give a range of 1 to 12 numbers within 0..{N}")
    ax = axes(ax, "Transition rates", f"Machines down, of {N:,}", "")

    chain, rows = generator(system), {"V": 1.0, "B": 0.0} if system.vacation_size else {"B": 0.0}
    for phase, y in rows.items():
        ax.plot(levels, [y] * len(levels), "o", markersize=17, color="white", markeredgecolor=GREY)
        for n in levels:
            ax.text(n, y, str(n) if n < 100 else "", ha="center", va="center", size=9)
            arcs = chain.matrix[[n + (N + 1) * (phase == "B")]].tocoo()
            for target, rate in zip(arcs.col, arcs.data, strict=True):
                to_phase, to = chain.states[target]
                if rate > 0 and to in levels and to_phase in rows:
                    _arrow(ax, (n, y), (to, rows[to_phase]), rate)
    kinds = {"failure": RED, "repair": BLUE} | ({"vacation ends": GREEN} if len(rows) > 1 else {})
    for name, colour in kinds.items():
        ax.plot([], [], color=colour, label=name)
    ax.set(xlim=(levels[0] - 0.5, levels[-1] + 0.5), ylim=(-0.45, 1.6), xticks=levels)
    ax.set_yticks([*rows.values()], [{"V": "group\naway", "B": "full\ncrew"}[x] for x in rows])
    ax.grid(False)
    ax.legend(loc="upper center", ncols=3, frameon=False)
    return ax


def _arrow(ax: Axes, start: tuple[int, float], end: tuple[int, float], rate: float) -> None:
    direction, level = end[0] - start[0], start[1] == end[1]
    colour = {1: RED, -1: BLUE, 0: GREEN}[direction]
    style = {"arrowstyle": "->", "color": colour, "shrinkA": 10, "shrinkB": 10}
    ax.annotate("", end, start, arrowprops=style | {"connectionstyle": f"arc3,rad={-0.4 * level}"})
    middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
    plate = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    place = {"ha": "center", "va": "center", "textcoords": "offset points", "size": 8}
    ax.annotate(f"{rate:.4g}", middle, (0, 18 * direction * level), bbox=plate, **place)  # type: ignore[arg-type]


def shortage_risk(
    system: System, time_unit: str | None = None, start: Start = "vacation", ax: Axes | None = None
) -> Axes:
    """The chance of no shortage up to each time."""
    table = risk.shortage_risk(system, start=start)
    title = f"Risk over time, {words.STARTS[table.attrs['start']]}"
    ax = axes(ax, title, f"Time, in {words.units(time_unit)}", "Chance of no shortage yet")
    ax.plot(table["time"], table["no_shortage"], color=BLUE)
    ax.set(xlim=0, ylim=(0, 1.02))
    return ax


def wait_risk(system: System, time_unit: str | None = None, ax: Axes | None = None) -> Axes:
    """The chance that a failed machine waits longer than each time."""
    table = risk.wait_risk(system)
    x = f"Wait, in {words.units(time_unit)}"
    ax = axes(ax, "The wait for a repairer", x, "Chance that a failure waits longer")
    ax.plot(table["time"], table["longer"], color=BLUE)
    ax.set(xlim=0, ylim=0)
    return ax
