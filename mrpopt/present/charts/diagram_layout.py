"""Place a diagram's states: the number down gives the column, and the rest gives the row."""

from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

from mrpopt._checks import invalid
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.labelled_chain import LabelledChain

WHOLE_CHAIN = 40  # A chain with at most this many states is drawn whole.
MAX_LEVELS, MAX_ROWS = 12, 6  # A larger chain is cut to this many columns and rows.
_MAX_NAME_LENGTH, _MAX_ARROWS = 24, 44

Point = tuple[int, int]


class Layout(NamedTuple):
    """The states that are drawn.

    Attributes:
        places: the column and the row of each state.
        rows: the name of each row.
        names: the name of each state that its column and its row do not identify.
        by_failed: whether a column is a number down. Otherwise it is a number of moves from the
            start, which suits a chain whose states all have the same number down.
        left_out: the number of states that are missing because their rows were dropped.
    """

    places: dict[Hashable, Point]
    rows: list[str]
    names: dict[Hashable, str]
    by_failed: bool
    left_out: int


class _Row(NamedTuple):
    """States that differ only in the number down. If rows are too many, the deepest are dropped."""

    depth: int
    height: tuple[int, ...]
    name: str


def levels_to_draw(system: System, levels: Any) -> range:
    """Check the numbers down that the user gave, or choose nine around R − V, the crew left."""
    size = system.machines + system.standbys
    if levels is None:
        present = crew_size(system) - system.vacation_size
        is_centred = system.vacation_size and system.repair_cv == 1
        first = max(0, min(present - 4, size - 8)) if is_centred else 0
        return range(first, min(first + 9, size + 1))
    valid = isinstance(levels, range) and levels.step == 1 and 0 <= levels.start < levels.stop
    if not valid or levels.stop > size + 1 or len(levels) > MAX_LEVELS:
        remedy = f"give a range of 1 to {MAX_LEVELS} numbers within 0..{size}"
        raise invalid("levels", levels, remedy)
    return range(levels.start, levels.stop)


def lay_out(chain: LabelledChain, levels: range | None, may_trim: bool = False) -> Layout:
    """Place the states with these numbers down, or all the states if `levels` is None.

    With `may_trim`, the highest levels are dropped if their arrows would be too many to tell apart.
    """
    by_failed = levels is not None or len({*chain.failed.values()}) > 1
    columns = dict(chain.failed) if by_failed else _moves_from_start(chain)
    columns = {state: n for state, n in columns.items() if levels is None or n in levels}
    if may_trim and columns:
        last = _last_legible_level(chain, columns)
        columns = {state: n for state, n in columns.items() if n <= last}
    has_phases = "phase" in chain.labels
    row_of = _rows_by_phase(columns, chain.labels) if has_phases else _rows_by_rest(columns)
    names = {} if row_of else {state: _name(_parts(state)) for state in columns}
    row_of = row_of or _rows_in_order(columns)
    kept = sorted(set(row_of.values()))[: None if levels is None else MAX_ROWS]
    rows = sorted(kept, key=lambda row: row.height)
    places = {state: (columns[state], rows.index(x)) for state, x in row_of.items() if x in rows}
    return Layout(places, [row.name for row in rows], names, by_failed, len(columns) - len(places))


def _moves_from_start(chain: LabelledChain) -> dict[Hashable, int]:
    moves = {next(iter(chain.failed)): 0}
    for origin, target in chain.rates:  # The states were found breadth first.
        moves.setdefault(target, moves[origin] + 1)
    return moves


def _last_legible_level(chain: LabelledChain, columns: dict[Hashable, int]) -> int:
    first, last = min(columns.values()), max(columns.values())
    tops = [max(columns[a], columns[b]) for a, b in chain.rates if a in columns and b in columns]
    while last > first + 2 and sum(top <= last for top in tops) > _MAX_ARROWS:
        last -= 1
    return last


def _rows_by_phase(columns: dict[Hashable, int], labels: tuple[str, ...]) -> dict[Hashable, _Row]:
    rows = {}
    for state in columns:
        phase, _, *rest = _parts(state)
        more = [f"{x} {name}" for name, x in zip(labels[2:], rest, strict=True) if x]
        words = ", ".join(more).replace("repairers_down", "down").replace("_", " ")
        crew = "group away" if phase == "V" else "group here" if words else "full crew"
        name = f"{crew},\n{words}" if words else crew.replace(" ", "\n")
        rows[state] = _Row(sum(rest), (phase == "V", *rest[::-1]), name)
    return rows


def _rows_by_rest(columns: dict[Hashable, int]) -> dict[Hashable, _Row]:
    """If one part of every state is its column, the other parts name its row."""
    parts = [_parts(state) for state in columns]
    for index in range(min(map(len, parts), default=0)):
        if [x[index] for x in parts] == list(columns.values()):
            rests = [x[:index] + x[index + 1 :] for x in parts]
            rows = {x: _Row(y, (y,), _name(x)) for y, x in enumerate(dict.fromkeys(rests))}
            return {state: rows[rest] for state, rest in zip(columns, rests, strict=True)}
    return {}


def _rows_in_order(columns: dict[Hashable, int]) -> dict[Hashable, _Row]:
    rows, taken = {}, Counter[int]()
    for state, column in columns.items():
        rows[state] = _Row(taken[column], (taken[column],), "")
        taken[column] += 1
    return rows


def _parts(state: Hashable) -> tuple[Any, ...]:
    return state if isinstance(state, tuple) else (state,)


def _name(parts: tuple[Any, ...]) -> str:
    name = ", ".join(map(str, parts))
    return name if len(name) <= _MAX_NAME_LENGTH else name[: _MAX_NAME_LENGTH - 3] + "..."
