"""A reading that has been run on a sample, with the evidence for and against it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mrpopt._notices import Notice
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.history import Outages
from mrpopt.logs.reading.options import Options, Reading
from mrpopt.logs.reading.proposing import spans
from mrpopt.logs.reading.proposing.profile import Profile

LARGE_SHARE = 1 / 3  # of the rows, which the user must agree to merge or drop


class Objection(NamedTuple):
    """A reason to ask, and the field of the reading that the user must state to settle it."""

    field: str
    notice: Notice


@dataclass
class Trial:
    """A reading that has been run on the sample.

    Attributes:
        options: what it adds to the stated reading.
        evidence: the points for each piece of evidence. Those named "header" ignore the values.
        outages: those that it gives, not merged.
        dropped: how many rows it cannot use.
    """

    profile: Profile
    options: Options
    reading: Reading
    outages: Outages
    dropped: int
    evidence: dict[str, float] = field(default_factory=dict)
    objections: list[Objection] = field(default_factory=list)

    def __post_init__(self) -> None:
        episodes = self.outages.pick(np.isfinite(self.outages.end)).merged()
        self.episodes = len(episodes.row) + int(np.isinf(self.outages.end).sum())
        self.mean_downtime = spans.mean(episodes.end - episodes.start)
        self.span = float(np.ptp(self.outages.start)) if len(self.outages.row) else 0.0
        units = len(np.unique(self.outages.unit))
        covered = np.ptp(np.r_[episodes.start, episodes.end]) if len(episodes.row) else 0.0
        self.down_share = float((episodes.end - episodes.start).sum() / (units * covered or 1))

    def add_objection(self, name: str, notice: Notice, points: float = -3) -> None:
        """Record an objection, unless the user has stated the field that would settle it."""
        if not getattr(self.profile.stated, name):
            self.objections.append(Objection(name, notice))
            self.evidence[notice.code] = points

    def doubt_column(self, role: str, points: float = -3) -> None:
        notice = notices.unknown_column(role, self.profile.table.listing())
        self.add_objection(f"{role}_column", notice, points)

    @property
    def score(self) -> float:
        return sum(self.evidence.values())

    @property
    def header_score(self) -> float:
        return sum(points for name, points in self.evidence.items() if name.endswith("header"))
