"""Map a continuous rate to a position from 0 to 1, so that equal steps have similar effects."""

from typing import NamedTuple

import numpy as np

from mrpopt.model.fields import MIN_RATE
from mrpopt.model.fleet import System


class LogScale(NamedTuple):
    """Logarithmic in the rate plus a small shift, which lets a range start at 0."""

    low: float
    high: float
    shift: float

    @classmethod
    def of(cls, system: System, name: str, low: float, high: float) -> "LogScale":
        # A decision that is not a rate gets a shift so large that its scale is nearly linear.
        shift = 1e-3 * min(high, system.failure_rate) if name.endswith("rate") else high
        if name == "repair_rate" and low == 0:  # μ = 0 is infeasible, and has no derivatives
            low = max(1e-9 * shift, MIN_RATE)
        return cls(low, high, shift)

    def rate(self, position: float) -> float:
        if not 0 < position < 1:
            return self.high if position >= 1 else self.low
        rate = self.low + (self.low + self.shift) * float(np.expm1(position * self._length))
        return min(rate, self.high) if rate >= MIN_RATE else self.low

    def rates(self, start: float, stop: float, points: int) -> list[float]:
        """Return rates from `start` to `stop` that are evenly spaced on this scale."""
        positions = np.linspace(self.position(start), self.position(stop), points)
        return [self.rate(position) for position in positions[:-1]] + [stop]

    def position(self, rate: float) -> float:
        above = max(rate - self.low, 0) / (self.low + self.shift)
        return 1.0 if rate >= self.high else float(np.log1p(above)) / self._length

    def slope(self, rate: float) -> float:
        """Return the derivative of the rate with respect to its position."""
        return (rate + self.shift) * self._length

    @property
    def _length(self) -> float:
        return float(np.log1p((self.high - self.low) / (self.low + self.shift)))
