"""The work behind the outages: each job's hands-on time, its time on hold and its technician."""

from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array


class Jobs(NamedTuple):
    """The rows of a log as columns, with no merging. Times are in the log's unit of time.

    Attributes:
        unit, start, end, repair, row: as in `Outages`. A time that the log omits is infinite.
        labour: the hands-on time from the labour column, or NaN.
        hold: the time on hold from the hold column, or NaN.
        technician: a position in `History.technicians`, or -1.
    """

    unit: Array
    start: Array
    end: Array
    repair: Array
    row: Array
    labour: Array
    hold: Array
    technician: Array

    def pick(self, which: Array) -> "Jobs":
        return Jobs(*(column[which] for column in self))

    @staticmethod
    def none() -> "Jobs":
        kinds = (int, float, float, float, int, float, float, int)
        return Jobs(*(np.zeros(0, kind) for kind in kinds))
