"""Which column names the units. A unit's outages seldom overlap."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._phrases import counted
from mrpopt.logs.reading.columns import states
from mrpopt.logs.reading.columns.profile import ColumnProfile
from mrpopt.logs.reading.columns.questions import cannot_tell, either, option
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable, combined
from mrpopt.logs.reading.options import EACH_ROW
from mrpopt.tables.text import cells, ranks
from mrpopt.tables.text.cell_types import CellType, spread
from mrpopt.tables.text.vocabulary import Tag, folded, tags_of, words

_CLEAR = 3  # the rank of a header that names a unit
_MANY = 0.15  # of the rows, to clash
_FEWEST_TICKETS = 10
_ROWS_OF_A_CATEGORY = 5  # to each label, from which the labels may be no names
_TRIED = 8  # columns
_WHOLE = re.compile(r"^0*(\d+)(\.0)?$")  # a spreadsheet turns 007 into 7, or into 7.0


class UnitNames:
    """The units of a whole log, each with a number. Case and spacing do not tell them apart."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}

    def numbered(self, column: Column) -> Array:
        """The number of each row's unit, or -1 if it has none."""
        return np.array([self._number(name) for name in column.values], dtype=int)[column.codes]

    def _number(self, name: str) -> int:
        if not name:
            return -1
        key = folded(name)
        if whole := _WHOLE.match(key):
            key = whole[1]
        if key not in self._numbers:
            self._numbers[key] = len(self.names)
            self.names.append(name)
        return self._numbers[key]

    def sort(self) -> Array:
        """Number them by name, so that the order of the rows does not matter. Gives new for old."""
        order = [self._numbers[key] for key in sorted(self._numbers)]
        self.names = [self.names[old] for old in order]
        self._numbers = {key: new for new, key in enumerate(sorted(self._numbers))}
        return np.argsort(order).astype(int)


class _Trial(NamedTuple):
    column: Column
    rank: float
    units: int
    clashes: int


class UnitInference:
    """Chooses the column of units, or asks.

    `clashes` counts, for each row's unit, the rows that are at odds with another of the same unit.
    """

    def __init__(
        self,
        table: LogTable,
        profile: ColumnProfile,
        fleet_size: int | None,
        clashes: Callable[[Array], int],
    ) -> None:
        self._table, self._profile, self._clashes = table, profile, clashes
        self._rows = len(table.rows)
        self._fleet_size = fleet_size
        self._most = fleet_size or max(20, int(0.7 * self._rows))

    def column(self, used: set[int]) -> Column:
        if self._profile.each_row_is_a_unit:
            return Column(EACH_ROW, [*map(str, self._table.rows)], np.arange(self._rows))
        if named := self._profile.named("id"):
            return _together([self._table.columns[at] for at in named])
        found = self._candidates(used)
        clear = [self._tried(x, rank) for x, rank in found.items() if rank >= _CLEAR]
        others = [x for x, rank in found.items() if rank < _CLEAR]
        groups = [x for x in found if x.tags & Tag.GROUP or x.name == SOURCE]
        if clear:
            best = self._best([x for x in clear if x.rank == clear[0].rank])
            self._check_groups(best, groups)
            lumped = best.clashes > (0 if best.units == 1 else max(_MANY * self._rows, 1))
            if owner := self._described_by(best, found):
                best = owner
            elif lumped or best.units > (self._fleet_size or self._rows):
                best = self._challenged(best, clear + [self._tried(x, found[x]) for x in others])
            elif best.clashes:
                whole = [self._tried(x, found[x]) for x in others if not x.tags & Tag.PART]
                best = self._challenged(best, [x for x in whole if self._is_finer(x, best)])
            may_ask = len(words(best.column.name)) > 1 and not best.column.tags & ranks.TIMELESS
            if best.units == 2 and (best.clashes or may_ask) and self._may_be_categories(best):
                raise self._cannot_tell()  # yes and no, in some other language
        elif self._fleet_size == 1:
            return Column("", ["the unit"], np.zeros(self._rows, dtype=int))
        else:
            trials = [self._tried(column, found[column]) for column in others]
            if not (trials := [x for x in trials if 1 < x.units <= self._most]):
                raise self._cannot_tell()
            best = self._best(trials)
            is_the_fleet = 3 * best.units > 2 * (self._fleet_size or math.inf)
            if (self._overlap_often(best) and not is_the_fleet) or self._may_be_categories(best):
                raise self._cannot_tell()
            self._check_groups(best, groups)
        return best.column

    def _candidates(self, used: set[int]) -> dict[Column, float]:
        """The columns of names or whole numbers that the header does not rule out, best first."""
        found = {}
        for at, column in enumerate(self._table.columns):
            held, rank = self._profile.types[at], ranks.unit(column.tags)
            whole = all(x.removesuffix(".0").isdigit() for x in spread(column.values) if x)
            texts = held is CellType.TEXT and any(map(cells.plain, column.values))
            named = rank >= _CLEAR and held in (CellType.NUMBER, CellType.LENGTH, CellType.CLOCK)
            names = texts or named or (whole and any(column.values))
            if (
                held is CellType.NUMBER
                and cells.header_unit(column.name)
                and len(words(column.name)) > 1
            ):
                continue  # "Machine hours"
            may_be_tickets = rank < _CLEAR or column.tags & Tag.REPORTED  # "Equipment request no"
            if states.is_flag(column) or (may_be_tickets and _numbers_the_rows(column)):
                continue
            if at not in used and rank >= 0 and names and column.blank.mean() <= 0.5:
                found[column] = rank
        return dict(sorted(found.items(), key=lambda item: -item[1])[:_TRIED])

    def _tried(self, column: Column, rank: float) -> _Trial:
        units = UnitNames()
        numbers = units.numbered(column)
        # A row with no unit clashes with none.
        numbers = np.where(numbers < 0, len(units.names) + np.arange(self._rows), numbers)
        return _Trial(column, rank, len(units.names), self._clashes(numbers))

    def _best(self, trials: Sequence[_Trial]) -> _Trial:
        """Of columns that the headers do not tell apart, the one with clearly fewest clashes."""
        trials = [x for x in trials if x.units <= self._most] or trials
        best = min(trials, key=lambda x: (x.clashes, x.units == self._rows, -x.rank, -x.units))
        doubtful = max(2 * best.clashes, best.clashes + self._rows / 20)
        rivals = [x for x in trials if best.clashes < x.clashes <= doubtful]
        rivals = [x for x in rivals if not (self._are_few(x) and best.units >= 3 * x.units)]
        if rivals:
            raise self._either([best, *rivals])
        return best

    def _overlap_often(self, trial: _Trial) -> bool:
        return trial.clashes > 2 * _MANY * self._rows

    def _may_be_categories(self, trial: _Trial) -> bool:
        """Whether a few labels have about as many overlaps as they have when they are shuffled.

        Units have far fewer, or far more if one outage often has several rows. Labels with no
        overlap merge no rows, and so are doubted only if they could be yes and no.
        """
        few = self._are_few(trial) and self._rows >= _ROWS_OF_A_CATEGORY * trial.units
        if not few or not (trial.clashes or trial.units == 2):
            return False
        shuffled = np.random.default_rng(0).permutation(trial.column.codes)
        by_chance = self._tried(replace(trial.column, codes=shuffled), trial.rank).clashes
        return by_chance / 3 <= trial.clashes <= 2 * by_chance + 2

    def _cannot_tell(self) -> Exception:
        return cannot_tell("id", self._table, option("id", EACH_ROW))

    def _are_few(self, trial: _Trial) -> bool:
        """Whether it names so little of the fleet that it may well name kinds of unit."""
        return 3 * trial.units <= (self._fleet_size or 0)

    def _is_finer(self, trial: _Trial, best: _Trial) -> bool:
        """Whether it may name the units, of which `best` names only the kinds."""
        if self._are_few(best) and trial.units > 2 * best.units:
            return True
        return best.clashes > 1 and not trial.clashes and _has_one(best.column, trial.column)

    def _described_by(self, best: _Trial, found: dict[Column, float]) -> _Trial | None:
        """The units, if `best` is only a trait that each of them has: "Host OS" beside "Name"."""
        if not best.clashes or tags_of(words(best.column.name)[-1]):
            return None
        for column, rank in found.items():
            if _has_one(best.column, column) and not column.tags & Tag.PART:
                trial = self._tried(column, rank)
                if not trial.clashes and trial.units <= min(self._most, 0.9 * self._rows):
                    return trial
        return None

    def _challenged(self, best: _Trial, trials: Sequence[_Trial]) -> _Trial:
        """A column with a good name gives way, if its units overlap or are too many."""
        rivals = [
            trial
            for trial in trials
            if 4 * trial.clashes <= best.clashes
            and 1 < trial.units <= min(self._most, 0.7 * self._rows)
        ]
        if not rivals:
            return best
        if rivals[0].rank >= _CLEAR and best.clashes:
            return rivals[0]
        raise self._either([best, *rivals])

    def _check_groups(self, best: _Trial, groups: Sequence[Column]) -> None:
        """Ask if each site or system seems to have a unit 1 of its own."""
        for group in groups if best.clashes > self._rows / 50 else ():
            if group is not best.column:
                both = self._tried(_together([group, best.column]), best.rank)
                if 2 * both.clashes < best.clashes:
                    raise self._either([best, both])

    def _either(self, trials: Sequence[_Trial]) -> Exception:
        gives = {
            option("id", x.column.name): f"{counted(x.units, 'unit')}, with "
            + counted(x.clashes, "overlap")
            for x in trials
        }
        question = either("units", gives)
        question.answer = {"id_column": min(trials, key=lambda x: x.clashes).column.name}
        return question


def _has_one(trait: Column, owner: Column) -> bool:
    """Whether each value of `owner` always comes with the same one of `trait`."""
    return bool(np.unique([owner.codes, trait.codes], axis=1).shape[1] == len(owner.values))


def _numbers_the_rows(column: Column) -> bool:
    """Whether each row has a number of its own, and they come in order, as those of tickets do."""
    if len(column.codes) < _FEWEST_TICKETS or len(column.values) < 0.95 * len(column.codes):
        return False
    digits = (re.sub(r"\D", "", column.values[code])[:18] for code in column.codes[:200])
    numbers = np.array([int(x or 0) for x in digits])
    steps = np.diff(numbers)
    dense = len({*numbers}) > len(numbers) / 2 and np.ptp(numbers) < 1.2 * len(column.codes)
    return bool(
        max((steps > 0).mean(), (steps < 0).mean()) > 0.9 or (dense and numbers.min() > 999)
    )


def _together(columns: Sequence[Column]) -> Column:
    """One column that names a unit by several."""
    if len(columns) == 1:
        return columns[0]
    name = " + ".join(column.name for column in columns)
    return combined(name, columns, lambda texts: texts[-1] and " ".join(texts))
