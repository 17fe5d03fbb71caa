"""A fitted model as the tables of a model file, and as the text of that file."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import tomlkit

from mrpopt._notices import for_planner
from mrpopt.logs.fitting.findings import Findings
from mrpopt.logs.fitting.spares import with_design
from mrpopt.model.fields import MAX_COUNT
from mrpopt.model.fleet import DEFAULTS
from mrpopt.problem.files import to_toml

# These match what is written here, so that a refit can tell it from a user's own text.
FITTED_NAME = re.compile(r"Fitted to .*")
FITTED_HEADING = re.compile(r"(?m)^# Fitted to \d+ failures from .*\.(\n# A refit replaces .*)?$")
DOUBT_MARK = "# from the fit"
FITTED_DOUBT = re.compile(rf'(?m)^ *".*",? *{DOUBT_MARK} *\n')
WHOLE_DOWNTIMES = "the downtimes include any wait"
_COMMENTS = {
    "today_known": "set this to true once machines, standbys and repairers are today's",
    "system.standby_failure_rate": "spares fail like the rest",
    "system.mean_delay": "the wait that neither the queue nor closed hours explain",
    "system.planned_interval": "between the planned jobs of one unit",
    "system.repairers": "TO SUPPLY: today's crew, if it is not this",
    "require.availability": "TO SUPPLY: your own target",
    "search.repairers": "once there are prices, raise max to consider a larger crew",
    "log": "the log's fleet and how to read it, for --log and for the next export",
    "log.export": "identifies this export; a later one gets a window of its own",
}
_FIGURES = r"95%: \S+ to \S+|the log's is \S+|those needed, of a fleet of \d+"
FITTED_COMMENT = re.compile(f"# ({'|'.join([_FIGURES, WHOLE_DOWNTIMES, *_COMMENTS.values()])})")
MARGIN_NAME = re.compile(r"failures \S+% more frequent")
_DOUBTS_START = re.compile(r"""(?m)^[ \t]*["']?doubts["']?\s*=\s*\[\n?""")
_MAX_DOUBTS = 100  # A model file holds no more.


def tables(
    findings: Findings, doubts: Sequence[str], joined: Mapping[str, int] | None
) -> dict[str, Any]:
    """Return the model's tables, with the fleet divided into machines and spares."""
    model, history, machines = findings.model, findings.history, findings.machines
    sizes, margin = model.settings.sizes, model.margin.size
    today = with_design(
        model.complete, machines, {kind: sizes[kind] - n for kind, n in machines.items()}
    )
    system = {key: x for key, x in today.to_dict().items() if x or x != DEFAULTS.get(key, x)}
    system.pop("time_unit", None)
    for condition in system.get("conditions", ()):
        del condition["repair_factor"]
    document: dict[str, Any] = {"name": f"Fitted to {history.name}", "time_unit": history.time_unit}
    if doubts:
        # Every front end repeats these, so they are saved in the wording that has no flags.
        document["doubts"] = [for_planner(doubt, str) for doubt in doubts[:_MAX_DOUBTS]]
    if not findings.today_known:
        document["today_known"] = False
    ranges = _search_ranges(findings)
    if kinds := system.pop("kinds", None):
        document["kinds"] = [kind | {"search": ranges[kind["name"]]} for kind in kinds]
    else:
        system = {"machines": today.machines, "standbys": today.standbys} | system
    document |= {"system": system, "require": {"availability": model.settings.target}}
    document |= {"search": ranges.get("", {}), "log": _log_table(findings, joined)}
    if margin:
        name = f"failures {100 * margin:.4g}% more frequent"
        document["stress"] = [{"name": name, "failure_factor": 1 + margin}]
    return document


def _search_ranges(findings: Findings) -> dict[str, dict[str, Any]]:
    """Return ranges that reach well past the plan, by kind. That of the crew is under ""."""
    model, spares, ranges = findings.model, findings.spares, {}
    for kind, machines in findings.machines.items():
        tested = len(findings.backtests[kind].observed)
        past_the_plan = 2 * max(tested, spares[kind] if spares else 0) + 5
        most = max(past_the_plan, model.settings.sizes[kind] - machines)
        ranges[kind] = {"standbys": {"min": 0, "max": min(most, MAX_COUNT)}}
    if crew := model.crew:
        # With no prices a larger crew looks free, so it is offered only if this one cannot cope.
        all_spares = sum(own["standbys"]["max"] for own in ranges.values())
        largest = crew.size if spares is not None else max(2 * crew.size, all_spares)
        ranges.setdefault("", {})["repairers"] = {"min": 1, "max": min(largest, MAX_COUNT)}
    return ranges


def _log_table(findings: Findings, joined: Mapping[str, int] | None) -> dict[str, Any]:
    """Return the arguments of `fit` that describe the log's fleet, and how the log is read."""
    settings, crew = findings.model.settings, findings.model.settings.crew
    # Doubtful hours are not saved, because the next fit would take them as stated and not warn.
    hours = None
    if crew and findings.history.week and not crew.hours_in_doubt:
        hours = crew.hours or "24/7"
    fleet = {
        "fleet_size": settings.sizes.get("") or dict(settings.sizes),
        "joined": dict(joined) if joined else None,
        "repairers": crew.size if crew and not crew.guessed else None,
        "crew_hours": hours,
        "operating_hours": settings.operating_hours,
    }
    options = (fleet | findings.history.account.settings).items()
    return {key: list(x) if isinstance(x, tuple) else x for key, x in options if x is not None}


def as_text(document: dict[str, Any], findings: Findings) -> str:
    """Return the file, with comments that explain its lines and mark what the user must supply."""
    model, unit, rates = findings.model, document["time_unit"], findings.model.rates[""]
    comments = _COMMENTS | {
        "system.machines": f"those needed, of a fleet of {model.fleet.machines}",
        "system.failure_rate": "95%: {:.4g} to {:.4g}".format(*rates.failure_rate_interval),
        "system.repair_rate": "95%: {:.4g} to {:.4g}".format(*rates.repair.rate_interval),
        "system.repair_cv": f"the log's is {rates.repair.cv:.3g}",
    }
    prices = {"standby_owned": "spare", "shortage": "missing machine"}
    if model.crew:
        prices["repairer"] = "repairer"
    else:
        comments["system.repairers"] = WHOLE_DOWNTIMES
    costs = [
        "[costs] # TO SUPPLY: until there are prices, the smallest design is taken as the best",
        *(f"# {key} = 0 # per {what} per {unit}" for key, what in prices.items()),
    ]
    margin = f"The margin for the future: {model.margin.reason}. Delete it to plan with none."
    margin = "".join(f"# {line}\n" for line in textwrap.wrap(margin, 96))
    text = to_toml({key: [] if key == "doubts" else x for key, x in document.items()}, comments)
    text = text.replace("\n[[stress]]\n", f"\n{margin}[[stress]]\n")
    since, until = findings.history.window
    heading = [
        f"# Fitted to {rates.failures} failures from {since} to {until}.",
        f'# A refit replaces the fitted values and any doubts marked "{DOUBT_MARK}".',
    ]
    return "\n".join([*heading, "", with_doubts(text, document.get("doubts", ())), *costs, ""])


def with_doubts(text: str, doubts: Iterable[str]) -> str:
    """Insert the fit's doubts, each with its mark, at the start of a file's list of doubts."""
    lines = "".join(f"    {tomlkit.item(x).as_string()}, {DOUBT_MARK}\n" for x in doubts)
    return _DOUBTS_START.sub(lambda _: f"doubts = [\n{lines}", text, count=1) if lines else text
