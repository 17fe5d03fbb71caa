"""A fitted model as the tables of a model file, and as its text."""

import textwrap
from typing import Any

from mrpopt.logs.fitting.findings import Findings
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import crew_size
from mrpopt.problem.files import to_toml


def tables(findings: Findings) -> dict[str, Any]:
    """The fleet split into machines and spares, with room to search well past the plan."""
    model, (machines, spares) = findings.model, findings.plan
    fleet, margin = model.fleet, model.margin.size
    standbys = fleet.machines - machines
    most = min(max(2 * max(len(findings.trials), spares or 0) + 5, standbys), MAX_COUNT)
    system: dict[str, Any] = {
        "machines": machines,
        "standbys": standbys,
        "repairers": crew_size(fleet) if model.crew else min(machines + most, MAX_COUNT),
        "failure_rate": fleet.failure_rate,
        "standby_failure_rate": fleet.standby_failure_rate,
        "repair_rate": fleet.repair_rate,
    }
    search = {"standbys": {"min": 0, "max": most}}
    if model.crew:
        # With no prices, a larger crew would look free. It is offered only if this one cannot cope.
        largest = crew_size(fleet) if spares is not None else max(2 * crew_size(fleet), most)
        search["repairers"] = {"min": 1, "max": min(largest, MAX_COUNT)}
        if not model.brief.steady:
            system["repair_cv"] = fleet.repair_cv
    if fleet.conditions:
        system["conditions"] = [
            {key: x for key, x in condition.to_dict().items() if (key, x) != ("repair_factor", 1)}
            for condition in fleet.conditions
        ]

    document: dict[str, Any] = {} if findings.today_known else {"today_known": False}
    document |= {
        "system": system,
        "require": {"availability": model.brief.target},
        "search": search,
    }
    if margin:
        name = f"failures {100 * margin:.4g}% more frequent"
        document["stress"] = [{"name": name, "failure_factor": 1 + margin}]
    return document


def as_text(document: dict[str, Any], findings: Findings, heading: str) -> str:
    """The file, with the reason for each line, and marks on what is still to be supplied."""
    model, unit = findings.model, document["time_unit"]
    comments = {
        "today_known": "true, once machines, standbys and repairers below are today's",
        "system.machines": f"those needed, of a fleet of {model.fleet.machines}",
        "system.failure_rate": "95%: {:.4g} to {:.4g}".format(*model.failure_rate_interval),
        "system.standby_failure_rate": "spares fail like the rest",
        "system.repair_rate": "95%: {:.4g} to {:.4g}".format(*model.repair.rate),
        "system.repair_cv": f"the log's is {model.repair.cv:.3g}",
        "system.repairers": "TO SUPPLY: today's crew, if it is not this"
        if model.crew
        else "ample, and not searched: the downtimes include any wait",
        "require.availability": "TO SUPPLY: your own target",
        "search.repairers": "with prices, raise max to weigh a larger crew",
    }
    prices = {"standby_owned": "spare", "shortage": "missing machine"}
    if model.crew:
        prices["repairer"] = "repairer"
    lines = [
        "",
        "[costs] # TO SUPPLY: until there are prices, the smallest design is taken as the best",
        *(f"# {key} = 0 # per {what} per {unit}" for key, what in prices.items()),
    ]
    margin = f"The margin for the future: {model.margin.reason}. Delete it to plan with none."
    text = to_toml(document, comments).replace("\n[[stress]]\n", f"\n{_remark(margin)}[[stress]]\n")
    return f"{_remark(heading)}\n{text}" + "\n".join(lines) + "\n"


def _remark(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 96))
