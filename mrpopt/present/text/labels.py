"""A plain name for each key of a model file, with "other work" for vacations."""

from mrpopt.present.text.words import sentence

_LABELS = {
    "system.machines": "Machines needed",
    "system.standbys": "Spares",
    "system.repairers": "Repairers",
    "system.vacation_size": "Group for other work",
    "system.failure_rate": "Failure rate",
    "system.standby_failure_rate": "Failure rate of a spare",
    "system.vacation_rate": "Rate of return from other work",
    "system.vacation_policy": "Stints of other work in a row",
    "system.vacation_repair_rate": "Repair rate during other work",
    "system.repairer_failure_rate": "Rate at which a repairer drops out",
    "system.repairer_recovery_rate": "Rate at which a repairer comes back",
    "system.switch_failure_probability": "Chance that a spare fails to start",
    "system.common_cause_rate": "Rate of mass failures",
    "system.common_cause_size": "Machines in a mass failure",
    "system.repair_cv": "Variation of repair times",
    "system.mean_lifetime": "Mean time between failures",
    "system.mean_standby_lifetime": "Mean life of a waiting spare",
    "system.mean_repair_time": "Mean repair time",
    "system.mean_vacation_time": "Mean stint of other work",
    "system.mean_vacation_repair_time": "Mean repair time during other work",
    "system.mean_repairer_lifetime": "Mean work before a repairer drops out",
    "system.mean_repairer_recovery_time": "Mean absence of a repairer",
    "system.mean_time_between_common_causes": "Mean time between mass failures",
    "costs.failed": "Cost of a machine down",
    "costs.shortage": "Cost of a machine missing",
    "costs.standby_unused": "Cost of a spare waiting",
    "costs.busy": "Cost of a repairer at work",
    "costs.idle": "Cost of an idle repairer",
    "costs.repairer": "Wage of a repairer",
    "costs.vacation_reward": "Earned by a repairer on other work",
    "costs.standby_owned": "Cost of owning a spare",
    "costs.repair_speed": "Cost of repair capacity",
    "costs.revenue": "Earned by a running machine",
    "costs.per_repair": "Cost of each repair",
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
    "time_unit": "Unit of time",
}


def label(key: str) -> str:
    """The name for "costs.idle", "search.standbys" or any other key, a chain's own too."""
    table, _, name = key.partition(".")
    if table == "search":
        return label(f"system.{name.partition('.')[0]}")
    return _LABELS.get(key) or sentence(key.rpartition(".")[2].replace("_", " "))
