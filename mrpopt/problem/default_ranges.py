"""The ranges from which a search starts when a problem states none.

They come from formulas for the offered load, so no design is solved here. They always include
today's design, and for one fleet they reach M. `range_search` widens them or proves them adequate.
"""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.hours import open_share
from mrpopt.model.load import offered_loads
from mrpopt.problem.criteria import Criteria
from mrpopt.problem.space import Axis, Range

_MAX_UTILIZATION = 0.98  # the largest share of its time that a crew is likely to work
_QUEUE_TAIL = 7  # The queue rarely exceeds this multiple of its mean length.

Counts = dict[str, int]


class DefaultRanges(NamedTuple):
    """The default ranges.

    Attributes:
        open: the decisions for which a better design may lie above the range. The other ranges
            are closed, which means that they are proved wide enough.
        start: a design that is known to meet the requirements, if one is.
    """

    ranges: Mapping[str, Range]
    open: tuple[str, ...] = ()
    start: Counts | None = None


class Staffing:
    """Estimates of the spares and the crew that a problem needs.

    Attributes:
        criteria: the problem's criteria, with each field clipped to its stated range.
        names: the counts that get a default range: each stock of spares, and the crew or
            each shift.
        group: the number of repairers on vacation that the estimates allow for.
    """

    def __init__(
        self, criteria: Criteria, held: Collection[str] = (), stated: Sequence[Axis] = ()
    ) -> None:
        model = criteria.model
        clipped = {x.name: x.nearest(model.value(x.name) or 0) for x in stated}
        held_group = criteria.system.vacation_size if "vacation_size" in held else 0
        self.group = clipped.pop("vacation_size", held_group)
        clipped.pop("repairers", None)  # It could be smaller than today's vacation group.
        if clipped:
            criteria = dataclasses.replace(criteria, system=criteria.system.replace(**clipped))
        self.criteria, self.held, self.stated = criteria, held, stated
        counts = [*model.spares, *model.crew_keys]
        self.names = [name for name in counts if name not in held]
        self._loads = [offered_loads(case) for case in criteria.cases(criteria.system)]

    def guess(self, margin: float, each_alone: bool = False) -> Counts:
        """Return each offered load plus `margin` standard deviations (square-root staffing).

        The shifts share the work equally. With `each_alone`, each is large enough to do it all.
        """
        criteria = self.criteria
        down = np.max([x.down for x in self._loads], axis=0)
        spares = np.ceil(down + margin * (np.sqrt(down) + 0.5)).clip(0, MAX_COUNT / 2 / len(down))
        counts = dict(zip(criteria.model.spares, map(int, spares), strict=True))
        crew = max(x.crew for x in self._loads)
        crew = max(crew + margin / 2 * math.sqrt(crew), 1, self.group)
        is_unbounded = "demand_rate" in criteria.model.features
        fleet = math.inf if is_unbounded else criteria.system.machines + spares.sum()
        useful = fleet / (criteria.require.utilization or 1) + self.group
        calendar = criteria.model.calendar
        shares = np.array([open_share(x.hours) for x in calendar.shifts]) / calendar.open_shares[1]
        sizes = np.minimum(
            crew / np.where(each_alone, shares, shares.sum()), min(useful, MAX_COUNT)
        )
        for name, size in zip(criteria.model.crew_keys, sizes, strict=False):
            counts[name] = math.ceil(max(size, self.group))
        return {name: counts[name] for name in self.names}

    def spares_for_the_smallest_crew(self) -> Counts:
        """Return spares that are likely to be enough for the long queues of a very busy crew."""
        queued = np.max([x.queued(int(x.crew / _MAX_UTILIZATION) + 1) for x in self._loads], axis=0)
        counts, queues = self.guess(6), zip(self.criteria.model.spares, queued, strict=True)
        return {k: counts[k] + math.ceil(_QUEUE_TAIL * x) for k, x in queues if k in counts}

    def first_tops(self) -> Counts:
        """Return the upper end of each range, before any design has been tried."""
        criteria = self.criteria
        usual = self.guess(6, each_alone=True)
        if criteria.is_one_chain:
            usual = dict.fromkeys(self.names, criteria.system.machines)
        return {name: max(criteria.model.value(name), usual[name]) for name in self.names}

    def ranges_up_to(self, tops: Counts) -> dict[str, Range]:
        """Return the ranges with these upper ends, and V's range if the model has vacations."""
        ranges = {name: Range(int(name == "repairers"), top) for name, top in tops.items()}
        model = self.criteria.model
        if model.can_take_vacations and "vacation_size" not in self.held:
            ranges["vacation_size"] = Range(0, tops.get("repairers", model.crew.size))
        return ranges


def starting_ranges(staffing: Staffing) -> DefaultRanges:
    tops = staffing.first_tops()
    return DefaultRanges(staffing.ranges_up_to(tops), open=tuple(tops))


def first_guess(criteria: Criteria) -> Counts:
    """Return spares and a crew that are likely to be somewhat more than enough."""
    return Staffing(criteria).guess(3)
