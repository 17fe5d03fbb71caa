"""The rules of the built-in models, each stated once: where a state leads, and at what rate.

These are plain functions of numbers, which the solver also compiles. A move at rate 0 does not
happen. A rate may be complex, to carry a derivative, or a symbol, so rules only compare it with 0.
"""

from typing import Any, NamedTuple

from mrpopt.model.conditions import Condition
from mrpopt.model.during import factors_of
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.options import refuse_options
from mrpopt.model.repair_stages import Stages, stages_of

State = tuple[int, int, int, int, int]
"""(n, away, j, m, switching): the machines down; 1 if the group is away; the repairers down; the
arrangement of the repairs among their `Stages`; and 1 while a spare is being switched in."""
Move = tuple[State, Any]


class Parameters(NamedTuple):
    """The numbers that the rules read. `SYMBOLS` gives the field of `System` behind each rate.

    `multiple` is true for multiple vacations, and `size` is the size of a common-cause failure.
    """

    M: int
    S: int
    R: int
    V: int
    multiple: bool
    size: int
    lam: Any
    alpha: Any
    mu: Any
    theta: Any
    vacation_repair: Any
    breakdown: Any
    recovery: Any
    misfire: Any
    common_cause: Any
    cv: Any


SYMBOLS = {
    "failure_rate": "lam",
    "standby_failure_rate": "alpha",
    "repair_rate": "mu",
    "vacation_rate": "theta",
    "vacation_repair_rate": "vacation_repair",
    "repairer_failure_rate": "breakdown",
    "repairer_recovery_rate": "recovery",
    "switch_failure_probability": "misfire",
    "common_cause_rate": "common_cause",
    "repair_cv": "cv",
}

SUPPORTED = frozenset({*SYMBOLS, "vacation_policy", "ample"})  # the options that these rules state


def parameters_of(system: System) -> Parameters:
    """Return the parameters of a built-in model, without its conditions."""
    refuse_options(system, SUPPORTED, "the Markov chain of a fleet")
    return parameters_from_fields(system)


def parameters_from_fields(s: System) -> Parameters:
    counts = (s.machines, s.standbys, crew_size(s), s.vacation_size)
    size = s.common_cause_size or _ALL
    numbers = [getattr(s, name) or 0.0 for name in SYMBOLS]
    return Parameters(*counts, s.vacation_policy == "multiple", size, *numbers)


_ALL = 2**40  # This exceeds any fleet, so it still means "all" when a search changes S.


def during(f: Parameters, condition: Condition) -> Parameters:
    """Return the parameters with their rates scaled by a condition's factors."""
    factors = {SYMBOLS[name]: factor for name, factor in factors_of(condition).items()}
    return f._replace(**{name: getattr(f, name) * factor for name, factor in factors.items()})


def crew(f: Parameters, state: State) -> tuple[int, int, int]:
    """Return the numbers of repairers who are present, busy, and repairing while on vacation."""
    n, away, j, _, _ = state
    present = f.R - j - away * f.V
    busy = min(n, present)
    helping = min(n - busy, f.V) if away and f.vacation_repair != 0 else 0
    return present, busy, helping


def fleet(f: Parameters, n: int) -> tuple[int, int]:
    """Return the numbers of machines running and of spares ready."""
    return min(f.M, f.M + f.S - n), max(f.S - n, 0)


EVENTS = (
    "failure",
    "standby failure",
    "common cause",
    "vacation repair",
    "return",
    "breakdown",
    "recovery",
)


def moves(f: Parameters, state: State) -> tuple[Move, ...]:
    """Return the move for each of `EVENTS`. The repairs of the crew present are not among them."""
    n, away, j, m, _ = state
    running, spares = fleet(f, n)
    present, busy, helping = crew(f, state)
    switching = 1 if spares > 0 and f.misfire != 0 else 0
    returning = 1 if away and (n > present or not f.multiple) else 0
    struck = min(n + f.size, f.M + f.S)
    # fmt: off
    return (
        ((n + 1,  away, j,     m, switching), running * f.lam),
        ((n + 1,  away, j,     m, 0),         spares * f.alpha),
        ((struck, away, j,     m, 0),         min(running, 1) * f.common_cause),
        ((n - 1,  away, j,     m, 0),         helping * f.vacation_repair),
        ((n,      0,    j,     m, 0),         returning * f.theta),
        ((n,      away, j + 1, m, 0),         busy * f.breakdown),
        ((n,      away, j - 1, m, 0),         j * f.recovery),
    )
    # fmt: on


def repair_moves(f: Parameters, state: State, stages: Stages, k: int) -> tuple[Move, ...]:
    """Return the moves of a repair in stage k: it ends, which may start a vacation, or advances."""
    n, away, j, m, _ = state
    present, busy, _ = crew(f, state)
    repairs = stages.repairs[m, k] if k > 0 else busy - stages.beyond_first[m]
    on_leave = 1 if away or (f.V > 0 and present - (n - 1) == f.V) else 0
    # fmt: off
    return (
        ((n - 1, on_leave, j, stages.after_end[m, k],  0), repairs * f.mu * stages.ends[k]),
        ((n,     away,     j, stages.after_step[m, k], 0), repairs * f.mu * stages.steps[k]),
    )
    # fmt: on


def switch_moves(f: Parameters, state: State) -> tuple[Move, ...]:
    """Return two moves with their probabilities: the spare takes over, or it fails as well."""
    n, away, j, m, _ = state
    another = 1 if n < f.S else 0
    # fmt: off
    return (
        ((n,     away, j, m, 0),       1 - f.misfire),
        ((n + 1, away, j, m, another), f.misfire),
    )
    # fmt: on


def can_leave(f: Parameters) -> bool:
    """Return whether a vacation ever starts. With repairer failures it does, however large R is."""
    return f.V > 0 and (f.R - f.V < f.M + f.S or f.breakdown.real > 0)


def recurring_state(f: Parameters) -> State:
    """Return the recurrent state with the fewest machines down."""
    if not can_leave(f) or (f.theta.real > 0 and not f.multiple):
        return 0, 0, 0, 0, 0
    repairs_go_on = f.R > f.V or f.theta.real > 0 or f.vacation_repair.real > 0
    return 0 if repairs_go_on else f.M + f.S, 1, 0, 0, 0


def phase_moves(f: Parameters, away: int, n: int) -> list[tuple[str, int, int, float]]:
    """Return the moves of a model whose state is only (away, n), as (event, away, n, rate).

    The event is "repair" or one of `EVENTS`. Successive switching failures count as one move.
    """
    state = (n, away, 0, 0, 0)
    repair, _ = repair_moves(f, state, stages_of(1.0, 0), 0)
    pending = [*zip(EVENTS, moves(f, state), strict=True), ("repair", repair)]
    transitions = []
    for event, (target, rate) in pending:
        if rate and target[4]:
            pending += [(event, (to, rate * chance)) for to, chance in switch_moves(f, target)]
        elif rate:
            transitions.append((event, target[1], target[0], float(rate)))
    return transitions
