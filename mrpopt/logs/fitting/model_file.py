"""A fitted model as the tables of a model file, and as its text."""

import textwrap
from typing import Any

from mrpopt.logs.fitting.findings import Findings
from mrpopt.logs.fitting.spares import split
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import DEFAULTS
from mrpopt.problem.files import to_toml


def tables(findings: Findings) -> dict[str, Any]:
    """The fleet split into machines and spares, with room to search well past the plan."""
    model, (machines, spares) = findings.model, findings.plan
    sizes, margin = model.brief.sizes, model.margin.size
    today = split(model.fleet, machines, {k: sizes[k] - x for k, x in machines.items()})
    system = {k: x for k, x in today.to_dict().items() if x or x != DEFAULTS.get(k, x)}
    system.pop("time_unit", None)
    ranges = {}
    for kind, count in machines.items():
        far = 2 * max(len(findings.trials[kind]), spares[kind] if spares else 0) + 5
        ranges[kind] = {
            "standbys": {"min": 0, "max": min(max(far, sizes[kind] - count), MAX_COUNT)}
        }
    search: dict[str, Any] = ranges.get("", {})
    if crew := model.crew:
        # With no prices, a larger crew would look free. It is offered only if this one cannot cope.
        most = sum(x["standbys"]["max"] for x in ranges.values())
        largest = crew.size if spares is not None else max(2 * crew.size, most)
        search["repairers"] = {"min": 1, "max": min(largest, MAX_COUNT)}
    for condition in system.get("conditions", ()):
        del condition["repair_factor"]
    document: dict[str, Any] = {} if findings.today_known else {"today_known": False}
    if kinds := system.pop("kinds", None):
        document["kinds"] = [kind | {"search": ranges[kind["name"]]} for kind in kinds]
    else:
        system = {"machines": today.machines, "standbys": today.standbys} | system
    document |= {"system": system, "require": {"availability": model.brief.target}}
    document |= {"search": search, "log": _reading(findings)}
    if margin:
        name = f"failures {100 * margin:.4g}% more frequent"
        document["stress"] = [{"name": name, "failure_factor": 1 + margin}]
    return document


def _reading(findings: Findings) -> dict[str, Any]:
    """The arguments of `fit` that say what the log is of, and how it is read."""
    brief, crew = findings.model.brief, findings.model.brief.crew
    stated = {
        "fleet_size": brief.sizes.get("") or dict(brief.sizes),
        "repairers": crew.size if crew and not crew.guessed else None,
        "crew_hours": crew and (crew.hours or ("24/7" if findings.history.week else None)),
        "operating_hours": brief.operating_hours,
    }
    settings = (stated | findings.history.account.settings).items()
    return {k: list(x) if isinstance(x, tuple) else x for k, x in settings if x is not None}


def as_text(document: dict[str, Any], findings: Findings, heading: str) -> str:
    """The file, with the reason for each line, and marks on what is still to be supplied."""
    model, unit, rates = findings.model, document["time_unit"], findings.model.rates[""]
    comments = {
        "today_known": "true, once machines, standbys and repairers below are today's",
        "system.machines": f"those needed, of a fleet of {model.fleet.machines}",
        "system.failure_rate": "95%: {:.4g} to {:.4g}".format(*rates.failure_rate_interval),
        "system.standby_failure_rate": "spares fail like the rest",
        "system.repair_rate": "95%: {:.4g} to {:.4g}".format(*rates.repair.rate),
        "system.repair_cv": f"the log's is {rates.repair.cv:.3g}",
        "system.mean_delay": "the wait that neither the queue nor closed hours explain",
        "system.repairers": "TO SUPPLY: today's crew, if it is not this"
        if model.crew
        else "the downtimes include any wait",
        "require.availability": "TO SUPPLY: your own target",
        "search.repairers": "with prices, raise max to weigh a larger crew",
        "log": "what the log is of and how it is read, for --log and for the next export",
        "log.export": "another export runs to its own end",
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
