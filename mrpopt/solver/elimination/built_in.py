"""The state graph of a built-in model, generated from its rules by compiled code."""

import math
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import also_compiled, compiled
from mrpopt.errors import TooLargeError
from mrpopt.markov.elimination_plan import MAX_NUMBERS, MAX_PRODUCTS
from mrpopt.markov.graph import AVAILABLE, COUNTS, OUTSIDE, OWN_FAILURES, VANISHING, Graph
from mrpopt.model.repair_stages import Stages, stage_count, stages_of
from mrpopt.model.rules import (
    EVENTS,
    Move,
    Parameters,
    State,
    crew,
    fleet,
    moves,
    repair_moves,
    switch_moves,
)

MAX_STATES = 3_000_000
MAX_STAGES = 1000
_FEW_STATES = 2000  # Up to this size, the paper's chain is built without compiling anything.
_COLUMNS, _EVENTS = len(COUNTS), len(EVENTS)


def graph_of(
    f: Parameters, top: int | None = None, both_phases: bool = False, many: bool = False
) -> Graph:
    """Return the graph of the states with at most `top` machines down, ordered by that number.

    With V = 0, the vacation phase is included only if `both_phases` is true. Set `many` when
    building many graphs, to use compiled code even for small ones.
    """
    top = f.M + f.S if top is None else top
    states = extent(f, top)[0]
    if states > MAX_STATES and not has_paper_states(f):
        raise too_large(f, f"more than {MAX_STATES:,} states")
    stages = stages_of(f.cv, min(f.R, top))
    is_small = has_paper_states(f) and states <= _FEW_STATES and not many
    write = _build_arrays if is_small else _build_arrays_compiled
    return Graph(*write(f, stages, top, both_phases or f.V > 0))


def has_paper_states(f: Parameters) -> bool:
    """Whether the chain is the paper's, or that with multiple vacations."""
    return f.cv == 1 and not _has_other_events(f)


_IN_RECURSION = ("M", "S", "R", "V", "multiple", "lam", "alpha", "mu", "theta", "cv")
_OTHER_EVENTS = [x for x in Parameters._fields if x not in (*_IN_RECURSION, "size", "recovery")]


def takes_recursion(f: Parameters) -> bool:
    """Return whether the recursion applies. If no repair ever queues, any `repair_cv` will do."""
    return (f.cv == 1 or f.R - f.V >= f.M + f.S) and not _has_other_events(f)


def recursion_arguments(f: Parameters) -> tuple[int, int, int, int, bool, Any, Any, Any, Any]:
    return f.M, f.S, f.R, f.V, f.multiple, f.lam, f.alpha, f.mu, f.theta


def _has_other_events(f: Parameters) -> bool:
    """Return whether an event that the recursion does not cover can happen."""
    can_happen = {"vacation_repair": f.V, "misfire": f.S}
    return any(getattr(f, name) and can_happen.get(name, True) for name in _OTHER_EVENTS)


def solvable_graph(f: Parameters, top: int) -> Graph:
    """Like `graph_of`, but first raise an error if the graph would be too large to eliminate."""
    if not can_eliminate(f, top):
        raise too_large(f, "too many states to solve")
    return graph_of(f, top)


def index_of(graph: Graph, state: State) -> int:
    """Return the index of a state with no repairer down and no repair past its first stage."""
    states = np.asarray(graph.states)
    return int(((states[:, 0] == state[0]) & (states[:, 1] == state[1])).argmax())


def extent(f: Parameters, top: int) -> tuple[float, float, float]:
    """Estimate the states up to `top`, and the storage and multiplications to eliminate them."""
    later = stage_count(f.cv) - 1
    if later >= MAX_STAGES:
        return math.inf, math.inf, math.inf
    crews = (f.R, f.R - f.V) if f.V else (f.R,)
    growing = min(f.R, top) if later else 0  # The levels stop widening at this one.
    states = squares = cubes = 0.0
    for n in range(growing + 1):
        if f.breakdown:
            width = sum(crews) + len(crews)
        else:
            width = sum([math.comb(min(n, c) + later, later) for c in crews])
        levels = 1 if n < growing else top - growing + 1
        doubled = max(min(n + levels - 1, f.S) - n + 1, 0) if f.misfire else 0
        states += (levels + doubled) * width
        squares += (levels + 3 * doubled) * width**2
        cubes += (levels + 3 * doubled) * width**3  # a vanishing state's row is mostly zeros
        if states * (1 + later / 10) > MAX_STATES:  # each stage adds to the tables of a state
            return math.inf, math.inf, math.inf
    shortcuts = 2 if f.common_cause else 0
    return states, (2 + shortcuts) * squares, (1.3 + shortcuts) * cubes


def can_eliminate(f: Parameters, top: int) -> bool:
    states, numbers, products = extent(f, top)
    return states <= MAX_STATES and numbers <= MAX_NUMBERS and products <= MAX_PRODUCTS


def too_large(f: Parameters, what: str) -> TooLargeError:
    fleet = f"{f.M + f.S:,} machines and spares and {f.R:,} repairers"
    if f.cv != 1:
        subject = f"repair_cv = {f.cv.real:g} with {fleet}"
        nearer = "a repair_cv of 0.71 or more, " if stage_count(f.cv) > 2 else ""
        remedy = f"use {nearer}a smaller crew or one so large that nothing queues, or simulate it"
    elif f.breakdown:
        subject = f"repairer_failure_rate = {f.breakdown.real:g} with {fleet}"
        remedy = "use a smaller crew or fleet, or simulate it"
    else:
        subject, remedy = f"a model with options and {fleet}", "use a smaller fleet"
    return TooLargeError(f"{subject} is beyond the limit, as its chain has {what}: {remedy}")


def _build_arrays(
    f: Parameters, stages: Stages, top: int, has_away: bool
) -> tuple[Array, Array, Array, Array, Array]:
    first = _numbering(f, stages, top, has_away)
    size, dtype = first[-1], stages.ends.dtype
    most = _EVENTS + 2 * min(len(stages.ends), f.R)  # Unused memory pages are never allocated.
    starts, targets = np.empty(size + 1, np.int64), np.empty(size * most, np.int64)
    rates, counts = np.empty(size * most, dtype), np.empty((size, _COLUMNS), dtype)
    states = np.empty((size, 5), np.int32)

    # This is a closure because Numba would count references to array arguments at every arc.
    def add(move: Move, arcs: int) -> int:
        (n, away, j, m, switching), rate = move
        if rate == 0:
            return arcs
        targets[arcs] = first[4 * n + 2 * switching + away] + j + m if n <= top else OUTSIDE
        rates[arcs] = rate
        return arcs + 1

    arcs = 0
    for group in range(len(first) - 1):
        n, switching, away = group // 4, group // 2 % 2, group % 2
        for i in range(first[group], first[group + 1]):
            place = i - first[group]
            j, m = (place, 0) if f.breakdown != 0 else (0, place)
            state = (n, away, j, m, switching)
            for column, value in enumerate(state):
                states[i, column] = value
            _fill_counts(counts, i, f, state)
            starts[i] = arcs
            if switching:
                for move in switch_moves(f, state):
                    arcs = add(move, arcs)
                continue
            for move in moves(f, state):
                arcs = add(move, arcs)
            for k in range(len(stages.ends)):
                for move in repair_moves(f, state, stages, k):
                    arcs = add(move, arcs)
    starts[size] = arcs
    return starts, targets[:arcs], rates[:arcs], counts, states


def _numbering(f: Parameters, stages: Stages, top: int, has_away: bool) -> Array:
    """Return the index of the first state in each group, which is 4·n + 2·switching + away."""
    ways = np.empty(stages.beyond_first[-1] + 1, np.int64)  # arrangements of k repairs in stages
    for m in range(len(stages.beyond_first)):
        ways[stages.beyond_first[m]] = m + 1

    first = np.empty(4 * (top + 1) + 1, np.int64)
    first[0] = 0
    for group in range(len(first) - 1):
        n, switching, away = group // 4, group // 2 % 2, group % 2
        present = f.R - away * f.V
        size = present + 1 if f.breakdown != 0 else ways[min(n, present, len(ways) - 1)]
        if (away and not has_away) or (switching and (f.misfire == 0 or n == 0 or n > f.S)):
            size = 0
        first[group + 1] = first[group] + size
    return first


def _fill_counts(counts: Array, i: int, f: Parameters, state: State) -> None:
    n, away, j, _, switching = state
    running, spares = fleet(f, n)
    present, busy, helping = crew(f, state)
    whole = (n, n - busy - helping, running, spares, busy, away * f.V, present - busy, j)
    for column, value in enumerate(whole):
        counts[i, column] = value
    counts[i, AVAILABLE] = 1 if running == f.M else 0
    counts[i, OWN_FAILURES] = running * f.lam
    counts[i, VANISHING] = switching


also_compiled(crew, fleet, moves, repair_moves, switch_moves, _numbering, _fill_counts)
_build_arrays_compiled = compiled(_build_arrays)
