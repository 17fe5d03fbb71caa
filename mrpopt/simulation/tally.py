"""What a run keeps count of."""

from dataclasses import astuple, dataclass, fields


@dataclass(slots=True)
class Tally:
    """What happened over a stretch of time."""

    # Integrals over time: of being short of machines, and of head counts.
    short: float = 0.0
    running: float = 0.0
    spares: float = 0.0
    failed: float = 0.0
    queued: float = 0.0
    busy: float = 0.0
    free: float = 0.0
    away: float = 0.0
    down: float = 0.0
    # Finished repairs, and the sums of their times.
    repairs: float = 0.0
    downtime: float = 0.0
    waited: float = 0.0
    # Running machines' own failures, and those of them that found a spare ready.
    demands: float = 0.0
    filled: float = 0.0
    # Other events.
    shortages: float = 0.0
    vacations: float = 0.0
    common_causes: float = 0.0
    repairer_failures: float = 0.0

    def take(self) -> tuple[float, ...]:
        """The values so far, after which counting starts again."""
        values = astuple(self)
        for field in fields(self):
            setattr(self, field.name, 0.0)
        return values
