"""One fleet with its crew and its rates."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator

from mrpopt._checks import Checked, invalid, number, whole
from mrpopt._notebook import Tabular

MAX_COUNT = 10_000_000
# Within these, one step of the recursion stays far inside the range of a double.
MIN_RATE, MAX_RATE = 1e-30, 1e30


def _zero_or_rate(value: float) -> float:
    if 0 < value < MIN_RATE:
        raise ValueError
    return value + 0.0  # turns -0.0 into 0.0


Count = Annotated[int, whole(0, MAX_COUNT)]
PositiveCount = Annotated[int, whole(1, MAX_COUNT)]
Rate = Annotated[float, number("a positive number, from 1e-30 to 1e30", ge=MIN_RATE, le=MAX_RATE)]
RateOrZero = Annotated[
    float,
    number("0 or a positive number, from 1e-30 to 1e30", ge=0, le=MAX_RATE),
    AfterValidator(_zero_or_rate),
]


@dataclass(frozen=True, kw_only=True)
class System(Checked, Tabular):
    """A fleet under the (V, R) synchronous single vacation policy of Wu and Ke.

    Attributes:
        machines: M, the machines that must run.
        standbys: S, the warm spares.
        repairers: R, the whole crew.
        vacation_size: V, how many of the crew leave together when a repair leaves V of them idle.
        failure_rate: λ, of a running machine.
        standby_failure_rate: α, of a waiting spare.
        repair_rate: μ, of one repairer.
        vacation_rate: θ, at which the group returns. Needed only if V is above 0.
    """

    machines: PositiveCount
    standbys: Count = 0
    repairers: PositiveCount
    vacation_size: Count = 0
    failure_rate: Rate
    standby_failure_rate: RateOrZero = 0.0
    repair_rate: Rate
    vacation_rate: RateOrZero | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.vacation_size > self.repairers:
            remedy = f"it cannot exceed repairers = {self.repairers}, so lower it or add repairers"
            raise invalid("vacation_size", self.vacation_size, remedy)
        if self.vacation_size and self.vacation_rate is None:
            remedy = "give a vacation_rate (or a mean_vacation_time), or set it to 0"
            raise invalid("vacation_size", self.vacation_size, remedy)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)
