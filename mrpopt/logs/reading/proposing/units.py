"""List the columns that could name the unit, and weigh the evidence for each."""

import math
import re

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.applying.intervals import overlaps
from mrpopt.logs.reading.applying.labels import name_key
from mrpopt.logs.reading.files.table import SOURCE, Column, LogTable
from mrpopt.logs.reading.options import EACH_ROW, ONE_UNIT
from mrpopt.logs.reading.proposing import event_order, spans, states
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.proposing.trial import LARGE_SHARE, MOSTLY_DOWN, Trial
from mrpopt.tables.text import cells, ranks
from mrpopt.tables.text.cell_types import CellType, sampled
from mrpopt.tables.text.vocabulary import Tag, words

_MAX_COLUMNS = 10
_MIN_TICKETS = 10  # rows, below which distinct numbers may well be units
_MAX_WORDS = 4  # a column with more words per cell holds descriptions, and not names
_POINTS = (0, 1, 3, 3.5), (0, 0.75, 2.5, 3.5)  # for a header's rank, by linear interpolation
_DIGIT = re.compile(r"\d")


class UnitChoices:
    """The possible values of `id_column`. `profile` describes a sample of the table `whole`.

    Attributes:
        ranks: each value, with the rank of its header, best first.
    """

    def __init__(self, profile: Profile, whole: LogTable, fleet_size: int | None) -> None:
        self._sample, self._whole, self._fleet = profile.table, whole, fleet_size or 0
        self._max_units = fleet_size or max(20, 0.7 * len(whole.rows))
        self.ranks = _ranked_columns(profile)

    def weigh(self, trial: Trial) -> None:
        """Add the evidence from the header, the conflicting rows and the fleet's size."""
        conflicts, name = _conflicts(trial, trial.units), trial.reading.id_column
        share = conflicts / max(len(trial.outages.row) * (2 if trial.events else 1), 1)
        trial.evidence["rows merged"] = -4 * math.sqrt(min(2 * share, 1))
        if trial.profile.stated.id_column:
            return
        count = 1
        if name in (EACH_ROW, ONE_UNIT):
            self._weigh_no_column(trial)
        else:
            count = self._weigh_column(trial)
            self._weigh_conflicts(trial, conflicts, count)
        # If the end is clear and the names match the fleet, an outage may have several tickets.
        has_end = trial.evidence.get("end header", 0) >= ranks.CLEAR
        is_clear = has_end and trial.down_share < MOSTLY_DOWN and self._matches_fleet(count)
        if share > LARGE_SHARE and conflicts > 3 and not is_clear:
            notice = notices.MANY_MERGED(column=quoted(name), share=share)
            trial.add_objection("id_column", notice, 0)

    def _matches_fleet(self, count: int) -> bool:
        return 2 * self._fleet < 3 * count <= 3 * self._fleet

    def _weigh_no_column(self, trial: Trial) -> None:
        if trial.reading.id_column == ONE_UNIT and self._fleet == 1:
            trial.evidence["the fleet is one unit"] = 2
            return
        starts, ends = np.sort(trial.outages.start), np.sort(trial.outages.end)
        most_down = (np.arange(len(starts)) + 1 - ends.searchsorted(starts, "right")).max(initial=0)
        counts = (len(x.values) for x in self._whole.columns if x.name in self.ranks)
        fits = trial.reading.id_column == EACH_ROW and 0 < most_down <= (self._fleet or np.inf)
        trial.doubt_column("id", -3 if fits and not any(map(self._matches_fleet, counts)) else -6)

    def _weigh_column(self, trial: Trial) -> int:
        """Weigh the header and the names, and return how many names the whole table has."""
        evidence, rows = trial.evidence, len(self._whole.rows)
        col = trial.parser.positions("id")[-1]
        column, rank = self._sample.columns[col], self.ranks[str(trial.reading.id_column)]
        unsampled = len(self._whole.columns[col].values) - len(column.values)
        count = int(trial.units.max()) + 1 + unsampled
        evidence["unit header"] = 0 if column.tags == Tag.PART else float(np.interp(rank, *_POINTS))
        if count > self._max_units:
            evidence["too many units"] = -6 if rank < ranks.UNIT else -1.5 * bool(self._fleet)
        elif self._fleet:
            expected = self._fleet * -math.expm1(-rows / self._fleet)  # if rows fell at random
            evidence["fleet size"] = min(count / expected, 1)
        if rank < ranks.UNIT:
            evidence["a name for each row"] = -1.5 * (count > 0.9 * rows > 9)
            evidence["rows with no name"] = -3 * math.sqrt((trial.units < 0).mean())
            evidence["names without digits"] = -0.75 * (column.where(_DIGIT.search).mean() < 0.5)
            is_prose = np.mean([len(x.split()) for x in sampled(column.values)]) > _MAX_WORDS
            if rank < 0 or (is_prose and column.name != SOURCE):
                trial.doubt_column("id")
        return count

    def _weigh_conflicts(self, trial: Trial, conflicts: int, count: int) -> None:
        """Compare the number of conflicts with that of the same names, shuffled.

        A category has about as many. A unit has far fewer, or far more if an outage often has
        several rows.
        """
        evidence, units, name = trial.evidence, trial.units, str(trial.reading.id_column)
        is_clear = self.ranks[name] >= ranks.UNIT
        tags = trial.parser.columns("id")[-1].tags
        shuffles = (np.random.default_rng(seed).permutation(units) for seed in range(3))
        by_chance = sum(_conflicts(trial, x) for x in shuffles) / 3
        may_be_flag = count == 2 and len(words(name)) > 1 and not tags & ranks.LABEL_TAGS
        may_be_category = (may_be_flag or not is_clear) and (conflicts or count <= 2)
        if is_kind := conflicts > 1 and self._groups_another_column(trial):
            evidence["a kind of unit"] = -1.5
        if conflicts >= 2 * by_chance + 1 and not is_kind:
            evidence["conflicts beyond chance"] = -evidence["rows merged"] / (2 if is_clear else 1)
        elif may_be_category and by_chance <= 3 * conflicts:
            evidence["conflicts as by chance"] = -0.5
            if count == 1 or (3 * count <= self._fleet and len(units) >= 5 * count):
                trial.doubt_column("id", -5)

    def _groups_another_column(self, trial: Trial) -> bool:
        """Return whether the names only classify the units of another column, as models do."""
        units, used = trial.units, trial.parser.used
        return any(
            units.max() + 1 < len(column.values) <= min(self._max_units, 0.7 * len(units))
            and len(np.unique(column.codes * (units.max() + 2) + units)) == len(column.values)
            for col, column in enumerate(self._sample.columns)
            if column.name in self.ranks and col not in used and not column.tags & Tag.PART
        )


def _conflicts(trial: Trial, units: Array) -> int:
    """Count the rows that would conflict with another of their unit, if the rows had `units`."""
    rows = trial.parser.table.rows
    if e := trial.events:
        return event_order.conflicts(e._replace(unit=units[rows.searchsorted(e.row)]))
    o = trial.outages._replace(unit=units[rows.searchsorted(trial.outages.row)])
    return overlaps(o, trial.parser.scale(trial.first))


def _ranked_columns(profile: Profile) -> dict[str, float]:
    if name := profile.stated.id_column:
        return {name: ranks.NAMED}
    found = {
        column: ranks.unit(column.tags)
        for col, column in enumerate(profile.columns)
        if col not in profile.taken and _could_name_units(column, profile.types[col])
    }
    best = sorted(found, key=lambda column: -found[column])[:_MAX_COLUMNS]
    # Each site or system may have a unit 1 of its own.
    groups = [x for x in best if x.tags & Tag.GROUP or x.name == SOURCE]
    pairs = [f"{a.name} + {b.name}" for b in best[:2] for a in groups[:3] if a is not b]
    return {x.name: found[x] for x in best} | dict.fromkeys([*pairs, EACH_ROW, ONE_UNIT], 0)


def _could_name_units(column: Column, kind: CellType) -> bool:
    is_clear = ranks.unit(column.tags) >= ranks.UNIT
    is_sparse = column.where(name_key).mean() < (0.1 if is_clear else 0.5)
    if column.tags & ranks.NEVER_UNITS or is_sparse or states.is_flag(column):
        return False
    if kind is CellType.NUMBER and cells.header_unit(column.name) and len(words(column.name)) > 1:
        return False  # "Machine hours"
    may_be_tickets = not is_clear or column.tags & Tag.REPORTED  # "Equipment request no"
    if may_be_tickets and _numbers_the_rows(column):
        return False
    texts = (x.removesuffix(".0") for x in sampled(column.values) if x)
    are_whole = column.type is CellType.NUMBER and all(map(str.isdigit, texts))
    return kind is CellType.TEXT or are_whole or (is_clear and kind in spans.DURATION_TYPES)


def _numbers_the_rows(column: Column) -> bool:
    """Return whether each row has its own number, in sequence, as tickets do."""
    if len(column.codes) < _MIN_TICKETS or len(column.values) < 0.95 * len(column.codes):
        return False
    digits = (re.sub(r"\D", "", column.values[code])[:18] for code in column.codes[:200])
    numbers = np.array([int(x or 0) for x in digits])
    steps = np.diff(numbers)
    in_order = max((steps > 0).mean(), (steps < 0).mean()) > 0.9
    dense = len({*numbers}) > len(numbers) / 2 and np.ptp(numbers) < 1.2 * len(column.codes)
    return bool(in_order or (dense and numbers.min() > 999))
