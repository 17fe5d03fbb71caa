"""The part of a reading's score that concerns its unit: the header, the overlaps and the fleet."""

import math
import re

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import quoted
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import Ledger
from mrpopt.logs.reading.applying.clock import Clock
from mrpopt.logs.reading.applying.events import read_events
from mrpopt.logs.reading.applying.intervals import overlaps
from mrpopt.logs.reading.applying.labels import Names, unit_column
from mrpopt.logs.reading.files.table import SOURCE, LogTable
from mrpopt.logs.reading.options import EACH_ROW, ONE_UNIT, ROLES
from mrpopt.logs.reading.proposing import event_order
from mrpopt.logs.reading.proposing.other_columns import unit_columns
from mrpopt.logs.reading.proposing.profile import Profile
from mrpopt.logs.reading.proposing.trial import LARGE_SHARE, Trial
from mrpopt.tables.text import ranks
from mrpopt.tables.text.cell_types import spread
from mrpopt.tables.text.vocabulary import Tag, words

_POINTS = (0, 1, 3, 3.5), (0, 0.75, 2.5, 3.5)  # for a header's rank, by linear interpolation
_LONGEST_NAME = 4  # words on average, beyond which a column holds descriptions
_DIGIT = re.compile(r"\d")


class UnitEvidence:
    """Weighs the unit of each trial on a sample. `whole` is the table that was sampled."""

    def __init__(
        self, profile: Profile, whole: LogTable, fleet_size: int | None, ledger: Ledger
    ) -> None:
        self._sample, self._whole, self._ledger = profile.table, whole, ledger
        self._ranks, self._fleet = unit_columns(profile), fleet_size
        self._most = fleet_size or max(20, 0.7 * len(whole.rows))

    def numbers(self, clock: Clock) -> Array:
        """Return the number of each row's unit."""
        key = "units", clock.reading.id_column
        return self._sample.cached(key, lambda: Names().numbered(unit_column(clock)))

    def weigh(self, trial: Trial, clock: Clock) -> None:
        conflicts = self._conflicts(trial, clock, self.numbers(clock))
        share = conflicts / max(len(trial.outages.row) * (1 + ("time" in clock.timestamps)), 1)
        trial.evidence["rows merged"] = -4 * math.sqrt(min(2 * share, 1))
        if trial.profile.stated.id_column:
            return
        if trial.reading.id_column in (EACH_ROW, ONE_UNIT):
            self._weigh_no_column(trial)
        else:
            count = self._weigh_column(trial, clock)
            self._weigh_conflicts(trial, clock, conflicts, count)
            # If all else is clear and the names are the fleet, an outage may have several tickets.
            is_clear = trial.evidence.get("end header", 0) >= ranks.CLEAR and trial.down_share < 0.7
            if share > LARGE_SHARE and conflicts > 3 and not (is_clear and self._is_fleet(count)):
                notice = notices.MANY_MERGED(column=quoted(trial.reading.id_column), share=share)
                trial.add_objection("id_column", notice, 0)

    def _is_fleet(self, count: int) -> bool:
        return 2 * (self._fleet or 0) < 3 * count <= 3 * (self._fleet or 0)

    def _weigh_no_column(self, trial: Trial) -> None:
        if trial.reading.id_column == ONE_UNIT and self._fleet == 1:
            trial.evidence["the fleet is one unit"] = 2
            return
        starts, ends = np.sort(trial.outages.start), np.sort(trial.outages.end)
        most_down = (np.arange(len(starts)) + 1 - ends.searchsorted(starts, "right")).max(initial=0)
        counts = (len(x.values) for x in self._whole.columns if x.name in self._ranks)
        fits = trial.reading.id_column == EACH_ROW and 0 < most_down <= (self._fleet or np.inf)
        trial.doubt_column("id", -3 if fits and not any(map(self._is_fleet, counts)) else -6)

    def _weigh_column(self, trial: Trial, clock: Clock) -> int:
        """Weigh the header and the names, and return how many names there are."""
        evidence, at, units = trial.evidence, clock.positions("id")[-1], self.numbers(clock)
        column, rank = self._sample.columns[at], self._ranks[str(trial.reading.id_column)]
        unsampled, rows = (
            len(self._whole.columns[at].values) - len(column.values),
            len(self._whole.rows),
        )
        count = int(units.max()) + 1 + unsampled
        evidence["unit header"] = 0 if column.tags == Tag.PART else float(np.interp(rank, *_POINTS))
        if count > self._most:
            evidence["too many units"] = -6 if rank < ranks.UNIT else -1.5 * bool(self._fleet)
        elif (
            fleet := self._fleet
        ):  # the share that it names, of the units that the rows would reach
            evidence["fleet size"] = min(count / (fleet * -math.expm1(-rows / fleet)), 1)
        if rank < ranks.UNIT:
            evidence["a name for each row"] = -1.5 * (count > 0.9 * rows > 9)
            evidence["rows with no name"] = -3 * math.sqrt((units < 0).mean())
            evidence["names without digits"] = -0.75 * (column.where(_DIGIT.search).mean() < 0.5)
            is_prose = np.mean([len(x.split()) for x in spread(column.values)]) > _LONGEST_NAME
            if rank < 0 or (is_prose and column.name != SOURCE):
                trial.doubt_column("id")
        return count

    def _weigh_conflicts(self, trial: Trial, clock: Clock, conflicts: int, count: int) -> None:
        """Compare the conflicts with those of the same names, shuffled.

        A category has about as many. A unit has far fewer, or far more if an outage often has
        several rows.
        """
        evidence, units, name = trial.evidence, self.numbers(clock), str(trial.reading.id_column)
        is_clear, tags = (
            self._ranks[name] >= ranks.UNIT,
            self._sample.columns[clock.positions("id")[-1]].tags,
        )
        shuffles = (np.random.default_rng(seed).permutation(units) for seed in range(3))
        by_chance = sum(self._conflicts(trial, clock, x) for x in shuffles) / 3
        may_be_flag = count == 2 and len(words(name)) > 1 and not tags & ranks.TIMELESS
        if is_kind := conflicts > 1 and self._groups_another_column(clock, units):
            evidence["a kind of unit"] = -1.5
        if conflicts >= 2 * by_chance + 1 and not is_kind:
            evidence["conflicts beyond chance"] = -evidence["rows merged"] * (
                0.5 if is_clear else 1
            )
        elif (
            (may_be_flag or not is_clear)
            and (conflicts or count <= 2)
            and by_chance <= 3 * conflicts
        ):
            evidence["conflicts as by chance"] = -0.5
            if count == 1 or (3 * count <= (self._fleet or 0) and len(units) >= 5 * count):
                trial.doubt_column("id", -5)

    def _conflicts(self, trial: Trial, clock: Clock, units: Array) -> int:
        """Count the rows that conflict with another row of the same unit."""
        if "time" in clock.timestamps:
            return event_order.conflicts(read_events(clock, units, self._ledger.copy()))
        o = trial.outages._replace(unit=units[self._sample.rows.searchsorted(trial.outages.row)])
        return overlaps(o, clock.scale(next(iter(clock.timestamps.values()))))

    def _groups_another_column(self, clock: Clock, units: Array) -> bool:
        """Return whether the names are only a trait of the units in some finer column."""
        used = {at for role in ROLES for at in clock.positions(role)}
        return any(
            units.max() + 1 < len(column.values) <= min(self._most, 0.7 * len(units))
            and len(np.unique(column.codes * (units.max() + 2) + units)) == len(column.values)
            for at, column in enumerate(self._sample.columns)
            if column.name in self._ranks and at not in used and not column.tags & Tag.PART
        )
