"""The options that cannot be combined, or that need another, each with its remedy."""

from typing import Any

from mrpopt._checks import invalid
from mrpopt._notices import Key, Message

SHIFTS_REPLACE_IT = "each shift has its own hours and repairers, so leave it out or drop the shifts"

_GIVE_JOB_TIME = Message("give-job-time", "give a {key} too, which is the hands-on time of one job")

# For each pair of fields, the remedy that is given when the second is set beside the first.
_CONFLICTS = {
    ("shifts", "crew_hours"): SHIFTS_REPLACE_IT,
    ("demand", "operating_hours"): "each period has its own hours, so drop it or the periods",
    ("shifts", "vacation_size"): "no rule says which of the shifts would leave; "
    "state the other work with planned_interval and mean_planned_time instead",
    ("shifts", "repairer_failure_rate"): "no rule says whether an absence outlasts its shift, "
    "so drop it or use crew_hours in place of the shifts",
    ("planned_interval", "vacation_size"): "planned_interval states the crew's other work too, "
    "so keep only one of them",
    ("planned_interval", "repairer_failure_rate"): "no rule says what becomes of an interrupted "
    "planned job, so drop it or planned_interval",
    ("demand", "switch_failure_probability"): "no rule says whether machines are switched in when "
    "the demand rises, so drop it or use operating_hours in place of the periods",
}


def check_combinations(system: Any, kind: Any) -> None:
    """Refuse options of a system and of one of its kinds that have no clear rule together."""
    for (first, second), remedy in _CONFLICTS.items():
        other, value = (getattr(kind, x, None) or getattr(system, x) for x in (first, second))
        if other and value:
            raise invalid(second, value, remedy)


def check_planned_work(kind: Any) -> None:
    """Refuse an interval between planned jobs that comes without their length."""
    if kind.planned_interval and not kind.mean_planned_time:
        remedy = _GIVE_JOB_TIME(key=Key("mean_planned_time"))
        raise invalid("planned_interval", kind.planned_interval, remedy)


def check_ample(system: Any) -> None:
    """Refuse the options that count the members of a crew, for a system whose crew is ample."""
    for name in ("vacation_size", "repairer_failure_rate"):
        if getattr(system, name):
            remedy = 'an "ample" crew has no members to count, so set it to 0 or give repairers'
            raise invalid(name, getattr(system, name), remedy)


def check_uninterrupted(system: Any, name: str, value: object) -> None:
    """Refuse `name`, which makes repairs non-exponential, if repairs can be interrupted."""
    for option in ("vacation_repair_rate", "repairer_failure_rate"):
        if getattr(system, option):
            remedy = f"it cannot be combined with {option}, which interrupts repairs, so drop one"
            raise invalid(name, value, remedy)
