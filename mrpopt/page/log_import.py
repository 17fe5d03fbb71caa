"""A log that was dropped on the page: how it is read, what it shows, and the model fitted to it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mrpopt._checks import parsed
from mrpopt._files import Upload
from mrpopt.errors import InputError, MrpoptError, Question
from mrpopt.logs.fitting.estimates import separates_waiting
from mrpopt.logs.fitting.fit import Fit, fit
from mrpopt.logs.reading.account import Ledger, Split
from mrpopt.logs.reading.files.table import read_tables
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.options import EACH_ROW, Reading
from mrpopt.logs.reading.read import first_rows, read_history
from mrpopt.model.fleet import MEAN_TIME_OF
from mrpopt.present.text import logs, words
from mrpopt.present.text.blocks import Block, Paragraph, Table
from mrpopt.present.text.labels import worded
from mrpopt.problem.files import to_toml
from mrpopt.problem.spellings import Units, quantity

_ROWS, _COLUMNS = 4, 20  # of the file, that are shown
_ROLES = {
    "id": "The machine",
    "start": "When it went down",
    "repair": "When its repair began",
    "end": "When it was back",
    "duration": "Or how long it was down",
    "kind": "Its kind, with spares of its own",
    "event": "In a log of events, what happened",
    "time": "In a log of events, when",
}
_CHOICES = {
    "duration_unit": (
        "Durations are in",
        {x: f"{x}s" for x in ("second", "minute", "hour", "day")},
    ),
    "date_order": ("Dates begin with", {"dmy": "the day", "mdy": "the month", "ymd": "the year"}),
}
_EVENTS = {"start_event": "The event of going down", "end_event": "The event of coming back"}
_MOST_EVENTS = 100
_READING = (*(f"{role}_column" for role in _ROLES), *_CHOICES, *_EVENTS, "since", "until")


@dataclass
class Import:
    """All that the page shows of a log, as far as the user's choices let it get.

    Attributes:
        fields: the user's choices, with those that were proposed.
        selects: by name, the label of each choice and its options.
        counts: by name, the label of each number that is asked for, and a hint.
    """

    name: str
    fields: dict[str, str]
    head: Table | None = None
    selects: dict[str, tuple[str, dict[str, str]]] = field(default_factory=dict)
    splits: tuple[Split, ...] = ()
    understood: list[Block] = field(default_factory=list)
    counts: dict[str, tuple[str, str]] = field(default_factory=dict)
    fitted: list[Block] = field(default_factory=list)
    error: str = ""
    found: Fit | None = None


def imported(log: Upload, fields: Mapping[str, str]) -> Import:
    seen = Import(log.name, {key: text for key, text in fields.items() if text.strip()})
    try:
        _show_head(seen, log)
        history = _read(seen, log)
        _ask_for_the_fleet(seen, history)
        _fit(seen, log)
    except MrpoptError as error:
        seen.error = words.sentence(worded(str(error).removeprefix(f"{log.name}: ")))
    return seen


def model_of(found: Fit) -> str:
    """The fitted model in mean times, and with no ranges, since it is about to get prices."""
    document = found.problem.to_dict()
    for table in (document["system"], *document.get("kinds", ())):
        table.pop("search", None)
        for rate in [key for key in table if key in MEAN_TIME_OF and table[key]]:
            table[MEAN_TIME_OF[rate]] = _time(1 / table.pop(rate))
        if "mean_delay" in table:
            table["mean_delay"] = _time(table["mean_delay"])
    return to_toml(document | {"search": {}})


def _time(days: float) -> str:
    return f"{24 * days:.3g} h" if days < 1 else f"{float(f'{days:.3g}'):.10g} days"


def _show_head(seen: Import, log: Upload) -> None:
    if not (tables := read_tables([log], Reading(), Ledger())):
        raise InputError("the file has no table: give one with a row for each outage")
    columns, count = tables[0].columns, min(len(tables[0].rows), _ROWS)
    rows = [[x.cell(at)[:60] for x in columns[:_COLUMNS]] for at in range(count)]
    seen.head = Table([x.name for x in columns[:_COLUMNS]], rows, words=_COLUMNS)
    names = {x.name: x.name for x in columns}
    seen.selects = {
        f"{role}_column": (label, {"": "none"} | names) for role, label in _ROLES.items()
    }
    seen.selects["id_column"][1][EACH_ROW] = "none: each row is another machine"
    seen.selects |= {k: (label, {"": "as the log shows"} | x) for k, (label, x) in _CHOICES.items()}
    for column in (x for x in columns if x.name == seen.fields.get("event_column")):
        events = {x: x for x in sorted(filter(None, column.values))[:_MOST_EVENTS]}
        seen.selects |= {k: (x, {"": "as the log shows"} | events) for k, x in _EVENTS.items()}
    for stale in _EVENTS.keys() - seen.selects.keys():
        seen.fields.pop(stale, None)


def _reading(seen: Import) -> dict[str, Any]:
    filters = [text for key, text in seen.fields.items() if key.startswith("exclude.")]
    return {key: x for key, x in seen.fields.items() if key in _READING} | {"exclude": filters}


def _read(seen: Import, log: Upload) -> History:
    try:
        history = read_history(log, **_reading(seen))
    except Question as question:
        if not question.answer:
            raise
        seen.fields |= {
            ("exclude.open" if k == "exclude" else k): x for k, x in question.answer.items()
        }
        asked = words.sentence(worded(str(question).removeprefix(f"{log.name}: ")))
        seen.understood.append(
            Paragraph(f"{asked} The likeliest reading is chosen: check it.", "warning")
        )
        history = read_history(log, **_reading(seen))
    account, rows = history.account, first_rows(history)
    for role, name in account.columns:
        seen.selects[f"{role}_column"][1][""] = f"{name} (found)"
    seen.splits = account.splits
    if any(key.startswith("exclude.") and not x.endswith("=") for key, x in seen.fields.items()):
        whole = _reading(seen)
        whole["exclude"] = [text for text in whole["exclude"] if text.endswith("=")]
        seen.splits = read_history(log, **whole).account.splits
    names = list(dict.fromkeys(name for row in sorted(rows, key=len)[::-1] for name in row))
    cells = [[row.get(name, "-") for name in names] for row in rows]
    since, until = map(words.figure, history.window)
    seen.understood += [
        Table(list(map(words.sentence, names)), cells, words=len(names)),
        Paragraph(
            f"Of {words.counted(account.rows, 'row')}, {account.used:,} are outages, "
            f"{account.merged:,} are part of another, and {account.left_out:,} are left out. "
            f"They run from {since} to {until}."
        ),
    ]
    return history


def _ask_for_the_fleet(seen: Import, history: History) -> None:
    units = set(history.episodes.unit.tolist())
    named = Counter(history.kinds[unit] if history.kinds else "" for unit in units)
    for kind, count in named.most_common():
        of = f", {kind}" if kind else ""
        hint = "" if seen.fields.get("id_column") == EACH_ROW else f"at least {count:,}"
        seen.counts[f"fleet_size.{kind}"] = f"All the machines, spares included{of}", hint
        seen.counts[f"machines.{kind}"] = f"Machines needed{of}", "as many as it can run"
    if separates_waiting(history):
        seen.counts["repairers"] = "Repairs that can go on at once", "as the log shows"
        seen.counts["crew_hours"] = "Hours of the crew", "as the log shows"
    seen.counts["operating_hours"] = "Hours of operation", "24/7"


def _fit(seen: Import, log: Upload) -> None:
    given: dict[str, Any] = {"fleet_size": {}, "machines": {}}
    for key, (label, _) in seen.counts.items():
        name, dot, kind = key.partition(".")
        if text := seen.fields.get(key, "").strip():
            value = (
                text
                if key.endswith("hours")
                else quantity(["machines"], parsed(text), Units(), label)
            )
            given[name] = given[name] | {kind: value} if dot else value
        elif name == "fleet_size":
            return
    for name in ("fleet_size", "machines"):
        given[name] = given[name].get("", given[name] or None)
    seen.found = fit(log, **given, **_reading(seen))
    said = [(text, "aside") for text in seen.found.notes]
    said += [(text, "warning") for text in seen.found.warnings]
    seen.fitted = list(logs.estimates(seen.found, tests=False))
    seen.fitted += [Paragraph(worded(text), tone) for text, tone in said if worded(text)]  # type: ignore[arg-type]
