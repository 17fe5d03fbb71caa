"""A planner's name for each key of a model file, and notices and errors worded with those names."""

from mrpopt._notices import Key, Notice, for_planner
from mrpopt.errors import MrpoptError, notice_of, place_of
from mrpopt.model.fleet import FIELDS
from mrpopt.present.text.blocks import Block, Paragraph
from mrpopt.present.text.words import sentence
from mrpopt.problem.objective import prices

_LABELS = {
    **{f"system.{name}": about.label for name, about in FIELDS.items()},
    **{f"system.{x.mean_time[0]}": x.mean_time[1] for x in FIELDS.values() if x.mean_time},
    **{f"costs.{name}": price.label for name, price in prices().items()},
    "system.mean_lifetime": "Mean time between failures of one machine",
    "system.mean_vacation_time": "Mean time away on other work",
    "system.vacation_policy": "Spells of other work in a row",
    "system.priority": "Priority (1 is served first)",
    "system.demand_rate": "Rate of demand",
    "system.hours": "Hours",
    "system.share": "Share of the time",
    "system.failure_factor": "Change in the failure rate",
    "system.repair_factor": "Change in the speed of repair",
    "costs.formula": "A further cost, as a formula",
    "require.availability": "Availability, at least",
    "require.queue_wait": "Wait for a repairer, at most",
    "require.budget": "Budget",
    "require.fill_rate": "Failures that find a spare, at least",
    "require.mttf": "Time to the first shortage, at least",
    "require.downtime": "Downtime of a failed machine, at most",
    "require.shortage": "Machines missing on average, at most",
    "require.utilization": "Share of the crew at work, at most",
    "require.shortage_risk": "Chance of a shortage, at most",
    "require.shortage_risk.within": "Chance of a shortage: within",
    "require.shortage_risk.at_most": "Chance of a shortage: at most",
    "require.planned_wait": "Wait of a planned job, at most",
    "require.constraints": "Further rules",
    "time_unit": "Unit of time",
    "fleet_size": "All the machines",
    "goal": "Look for",
}
_TABLES = ("system", "costs", "require", "search", "stress")
# Where two tables have a key of the same name, the first table's label is used.
_WITHOUT_TABLE = {key.rpartition(".")[2]: text for key, text in reversed(_LABELS.items())}


def label(key: str) -> str:
    """Return the name for a key, such as "costs.idle", "search.standbys" or "diesel.standbys"."""
    table, _, name = key.partition(".")
    owner, _, field = key.rpartition(".")
    if key in _LABELS:
        return _LABELS[key]
    if table == "search" and name:
        is_end = field in ("min", "max", "step")
        return label(f"system.{name.rpartition('.')[0] if is_end else name}")
    if table == "stress" and name:
        return label(f"system.{field}")
    if name.startswith("overall."):
        return f"{label(key.replace('overall.', ''))}, over all kinds"
    if kind := owner.removeprefix("system.") if table == "system" or table not in _TABLES else "":
        return label(field) + ("" if kind == "system" else f", {kind}")
    return (not owner and _WITHOUT_TABLE.get(field)) or sentence(field.replace("_", " "))


def worded(notice: str) -> str:
    """Word a notice for a reader who has no model file and no terminal. Plain text stays whole."""
    return for_planner(notice, lambda key: f"“{label(key)}”")


def worded_block(block: Block) -> Block:
    return block._replace(text=worded(block.text)) if isinstance(block, Paragraph) else block


def worded_error(error: MrpoptError) -> str:
    """Word an error like `worded`. A place such as "costs." is joined to its key."""
    notice, place = notice_of(error), place_of(error)
    where, separator, table = place.rpartition(": ")
    if table.endswith(".") and isinstance(field := notice.values.get("field"), Key):
        values = {**notice.values, "field": Key(table + field)}
        notice, place = Notice(notice.message, values), where + separator
    return place + worded(notice)
