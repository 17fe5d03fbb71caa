"""Each measure's meaning in plain words, and whether more of it is better."""

from typing import NamedTuple


class Measure(NamedTuple):
    """The description of a measure.

    Attributes:
        meaning: its definition. "{per}" and "{units}" stand for the model's unit of time.
        required_as: its name in a sentence about a requirement.
    """

    meaning: str
    required_as: str = ""
    is_share: bool = False
    more_is_better: bool = False


MEASURE_FIELDS = {
    "availability": Measure(
        "share of time with every needed machine running", "availability", True, True
    ),
    "unavailability": Measure("share of time with a shortage", is_share=True),
    "failed": Measure("machines down"),
    "queued": Measure("machines waiting for a repairer"),
    "operating": Measure("machines running", more_is_better=True),
    "shortage": Measure(
        "machines missing from those needed", "the mean number of machines missing"
    ),
    "standby": Measure("spares ready and waiting", more_is_better=True),
    "busy": Measure("repairers at work"),
    "on_vacation": Measure("repairers away on other work", more_is_better=True),
    "idle": Measure("repairers with nothing to do"),
    "machine_availability": Measure("share of the whole fleet that works", "", True, True),
    "utilization": Measure("share of the crew at work", "the share of the crew at work", True),
    "throughput": Measure("repairs {per}", more_is_better=True),
    "downtime": Measure("from a failure to the end of its repair{units}", "the mean downtime"),
    "queue_wait": Measure("wait for a repairer{units}", "the mean wait for a repairer"),
    "fill_rate": Measure(
        "share of failures that find a spare ready",
        "the share of failures that find a spare",
        is_share=True,
        more_is_better=True,
    ),
    "shortage_rate": Measure("shortages that begin {per}"),
    "shortage_duration": Measure("length of a shortage{units}"),
    "repairers_down": Measure("repairers out of action"),
    "all_busy": Measure("share of time with no repairer free", is_share=True),
    "must_wait": Measure("share of failures that have to wait", is_share=True),
    "delayed": Measure("machines down that have not yet joined the queue"),
    "planned_wait": Measure(
        "wait of a planned job, from falling due until it begins{units}",
        "the mean wait of a planned job",
    ),
    "mttf": Measure(
        "time to the first shortage{units}",
        "the mean time to the first shortage",
        more_is_better=True,
    ),
    "shortage_risk": Measure("chance of a shortage within the time required", is_share=True),
}
