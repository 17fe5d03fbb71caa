"""The dialog that leads from a failure log to a model with prices."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

from mrpopt._checks import Share, check, parse_value
from mrpopt.errors import MrpoptError, notice_of
from mrpopt.logs.fitting.estimates import separates_waiting
from mrpopt.logs.fitting.fit import Fit
from mrpopt.logs.reading.account import Split
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.options import EACH_ROW, NONE, ONE_UNIT, each
from mrpopt.logs.reading.questions import Candidate
from mrpopt.logs.reading.read import first_rows
from mrpopt.model.fields import PositiveCount
from mrpopt.model.fleet import MEAN_TIME_OF
from mrpopt.model.hours import checked_hours
from mrpopt.model.normal_form import model_of
from mrpopt.page.faults import blank_message, value_message
from mrpopt.page.fields import Field
from mrpopt.page.log_file import LogFile
from mrpopt.page.wording import page_text
from mrpopt.present.text import logs, words
from mrpopt.present.text.blocks import Block, Paragraph, Table
from mrpopt.present.text.reading import how_read
from mrpopt.problem.files import to_toml
from mrpopt.problem.objective import Price
from mrpopt.problem.spellings import Units, disambiguate, quantity, sort_of

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _MAX_EVENTS, _MAX_UNITS = 4, 20, 100, 1000
_MAIN_COLUMNS = {
    "id": "The machine",
    "start": "When it went down",
    "repair": "When its repair began",
    "end": "When it was back",
    "duration": "Or how long it was down",
    "kind": "Its kind, with spares of its own",
}
_MORE_COLUMNS = {
    "labour": "Hands-on time",
    "hold": "Time on hold",
    "wait": "Wait before the repair",
    "technician": "Who repaired it",
    "joined": "When the machine joined the fleet",
    "event": "In a log of events, what happened",
    "time": "In a log of events, when",
}
_WITHOUT_MACHINES = {EACH_ROW: "a new one in each row", ONE_UNIT: "the same one in every row"}
_TIME_UNITS = {unit: f"{unit}s" for unit in ("second", "minute", "hour", "day")}
_FORMATS = {
    "duration_unit": ("Durations are in", _TIME_UNITS),
    "labour_unit": ("Hands-on times are in", _TIME_UNITS),
    "date_order": ("Dates begin with", {"dmy": "the day", "mdy": "the month", "ymd": "the year"}),
    "decimal": ("The decimal mark", {".": "a point", ",": "a comma"}),
}
_EVENTS = {"start_event": "The event of going down", "end_event": "The event of coming back"}
_TYPED_OPTIONS = {
    "timezone": ("Time zone of the log", "e.g. Europe/Berlin"),
    "since": ("The log covers the time from", "e.g. 2024-01-01"),
    "until": ("Up to", "e.g. 2025-01-01"),
    "planned": ("Rows that are planned work", "e.g. Type=Inspection"),
    "encoding": ("Encoding of the file", "e.g. cp1252"),
}
_AUTOMATIC = "as the log shows"
_TARGET, _WAGE, _PRICE = "require.availability", "costs.repairer", "costs.standby_owned"


class LogDialog:
    """Everything that the dialog shows, as far as the user's choices allow.

    Attributes:
        choices: the text of each of the dialog's fields, including any that are hidden for now.
        columns, more_options, fleet, prices: the fields of each step.
        readings: a description of each way to read the log, by its value in the field "reading".
        splits, units: the groups of rows, and each machine's number of outages. Either can be left
            out, and a group can be marked as planned work.
        faults: the message for each wrong field, by its name.
        error: an error that belongs to no one field.
        model: the fitted model with its prices, as TOML, once nothing is wrong.
    """

    def __init__(self, log: LogFile, fields: Mapping[str, str], marks: str = "") -> None:
        self.name, self._log, self._marks = log.name, log, marks
        self.choices = {_TARGET: "99%"} | dict(fields)
        self.preview: Table | None = None
        self.columns: list[Field] = []
        self.more_options: list[Field] = []
        self.fleet: list[Field] = []
        self.prices: list[Field] = []
        self.readings: dict[str, str] = {}
        self.understood: list[Block] = []
        self.estimates: list[Block] = []
        self.splits: tuple[Split, ...] = ()
        self.units: dict[str, int] = {}
        self.faults: dict[str, str] = {}
        self.is_fleet_too_small = False
        self.error = ""
        self.fit: Fit | None = None
        self.model: str | None = None
        try:
            self._offer_columns()
            options = self._read()
            history = log.history(options)
            self._describe(history)
            self._fit(options, history)
        except MrpoptError as error:
            self.error = words.sentence(page_text(notice_of(error)))

    def _text(self, name: str) -> str:
        return self.choices.get(name, "").strip()

    def _field(
        self, name: str, label: str, hint: str = "", choices: Mapping[str, str] | None = None
    ) -> Field:
        return Field(name, label, self.choices.get(name, ""), hint, choices=choices)

    def _select(self, name: str, label: str, choices: Mapping[str, str], blank: str) -> Field:
        if self._text(name) not in choices:  # For example, it is a column of another sheet.
            self.choices.pop(name, None)
        return self._field(name, label, choices={"": blank, **choices})

    def _offer_columns(self) -> None:
        self.more_options = [self._field(k, *about) for k, about in _TYPED_OPTIONS.items()]
        if len(sheets := self._log.sheets) > 1:
            self.columns.append(
                self._select("sheet", "The sheet", {x: x for x in sheets}, _AUTOMATIC)
            )
        table = self._log.table(self._text("sheet") or None, self._text("encoding") or None)
        columns, count = table.columns[:_PREVIEW_COLUMNS], min(len(table.rows), _PREVIEW_ROWS)
        rows = [[column.cell(row)[:60] for column in columns] for row in range(count)]
        self.preview = Table([column.name for column in columns], rows, words=_PREVIEW_COLUMNS)

        def column(role: str, label: str) -> Field:
            none = _WITHOUT_MACHINES if role == "id" else {NONE: "none"}
            names = {column.name: column.name for column in table.columns}
            return self._select(f"{role}_column", label, none | names, "none found")

        self.columns += [column(*pair) for pair in _MAIN_COLUMNS.items()]
        selects = [column(role, label) for role, label in _MORE_COLUMNS.items()]
        for events in (x for x in table.columns if x.name == self._text("event_column")):
            values = {x: x for x in sorted(filter(None, events.values))[:_MAX_EVENTS]}
            selects += [self._select(k, label, values, _AUTOMATIC) for k, label in _EVENTS.items()]
        selects += [self._select(k, *about, _AUTOMATIC) for k, about in _FORMATS.items()]
        self.more_options[:0] = selects

    def _read(self) -> dict[str, Any]:
        """Offer the readings and the rows to leave out, and return the options that are chosen."""
        names = [field.key for field in (*self.columns, *self.more_options)]
        options: dict[str, Any] = {name: self._text(name) for name in names if self._text(name)}
        candidates, question = self._log.readings(options)
        if question:
            doubt = words.sentence(page_text(question)).rstrip(".")
            text = f"{doubt}. Check that the chosen reading is right."
            self.understood.append(Paragraph(text, "warning"))
        self.readings = {json.dumps(x.options): _description(x, candidates) for x in candidates}
        if self.choices.get("reading") not in self.readings:
            self.choices["reading"] = next(iter(self.readings), "{}")
        options |= json.loads(self.choices["reading"])

        whole = self._log.history(options)
        self.splits, found = whole.account.splits, dict(whole.account.columns)
        for fields in (self.columns, self.more_options):
            fields[:] = [_with_proposal(field, found) for field in fields]
        if "id" in found and len(whole.units) <= _MAX_UNITS:
            outages = Counter(whole.units[unit] for unit in whole.episodes.unit.tolist())
            self.units = dict(sorted(outages.items()))
        for option in ("exclude", "planned", "exclude_unit"):
            ticked = [x for name, x in self.choices.items() if name.startswith(f"{option}.") and x]
            if option == "exclude_unit":  # A tick may be left from another column of machines.
                ticked = [unit for unit in ticked if unit in self.units]
            if ticked:
                options[option] = [*each(options.get(option)), *ticked]
        return options

    def _describe(self, history: History) -> None:
        account, rows = history.account, first_rows(history)
        names = list(dict.fromkeys(name for row in sorted(rows, key=len)[::-1] for name in row))
        cells = [[row.get(name, "-") for name in names] for row in rows]
        since, until = map(words.figure, history.window)
        self.understood += [
            Table(list(map(words.sentence, names)), cells, words=len(names)),
            *how_read(account),
            Paragraph(f"The log runs from {since} to {until}."),
            *(Paragraph(warning, "warning") for warning in account.warnings),
        ]

    def _ask(
        self, step: list[Field], name: str, label: str, hint: str, rule: Any, required: bool = False
    ) -> Any:
        """Add a field to a step, and return its value. `rule` checks it, or is None for hours."""
        step.append(field := self._field(name, label, hint))
        if not (text := field.text.strip()):
            if required and self._text("submitted"):
                self.faults[name] = blank_message(label)
            return None
        # The value is read as that of a key of a model, so the name of any kind is dropped.
        path = ["machines"] if rule is PositiveCount else name.split(".")[:2]
        key = ".".join(path)
        try:
            if rule is None:
                return checked_hours(key, text) and text
            text = disambiguate(path, text, *self._marks) if len(self._marks) == 2 else text
            units = Units("day", self._text("currency") or None)
            value = check(key, quantity(path, parse_value(text), units), rule)
            return parse_value(text) if rule is Price else value  # A price keeps its unit.
        except MrpoptError as error:
            self.faults[name] = value_message(error, key, label, field.text)
            return None

    def _ask_for_fleet(self, history: History) -> dict[str, Any]:
        """Return the arguments of `fit`. The counts are by kind if the log has kinds."""
        ask = partial(self._ask, self.fleet)
        sizes, needed = {}, {}
        for kind, count in _machines_by_kind(history).most_common():
            name, of_kind = f"fleet_size.{kind}", kind and f": {kind}"
            least = 1 if history.account.settings.get("id_column") == EACH_ROW else count
            label = f"All the machines, spares included{of_kind}"
            sizes[kind] = ask(name, label, f"at least {least:,}", PositiveCount, True)
            if sizes[kind] and sizes[kind] < least:
                self.is_fleet_too_small = True
                self.faults[name] = (
                    f"The log names {least:,} machines. Type at least that many, or tick those "
                    "that are not in the fleet under “Leave out single machines”."
                )
            label, hint = f"Machines needed{of_kind}", "as many as it can run"
            if machines := ask(f"machines.{kind}", label, hint, PositiveCount):
                needed[kind] = machines
        arguments = {
            "fleet_size": all(sizes.values()) and sizes.get("", sizes),
            "machines": needed.get("", needed) or None,
        }
        if separates_waiting(history):
            label = "Repairs that can go on at once"
            arguments["repairers"] = ask("repairers", label, _AUTOMATIC, PositiveCount)
            arguments["crew_hours"] = ask("crew_hours", "Hours of the crew", _AUTOMATIC, None)
        arguments["operating_hours"] = ask("operating_hours", "Hours of operation", "24/7", None)
        arguments["availability"] = ask(_TARGET, "Availability, at least", "", Share, True)
        return arguments

    def _fit(self, options: dict[str, Any], history: History) -> None:
        arguments = self._ask_for_fleet(history)
        can_fit = arguments["fleet_size"] and arguments["availability"] and not self.faults

        ask, prices, wage = partial(self._ask, self.prices), {}, None
        for kind in sorted(_machines_by_kind(history)):
            label = "Cost of owning a spare" + (kind and f": {kind}")
            prices[kind] = ask(_PRICE + (kind and f".{kind}"), label, "e.g. 900/year", Price, True)
        if separates_waiting(history):  # Otherwise the crew is ample, and has no wage.
            wage = ask(_WAGE, "Wage of a repairer", "e.g. 45/h", Price)
        self.prices.append(self._field("currency", "Currency", "e.g. EUR"))
        if not can_fit:
            return
        self.fit = self._log.fit(options, arguments)
        warnings = [x for x in self.fit.warnings if x not in history.account.warnings]
        self.estimates = [
            *logs.estimates(self.fit, tests=False),
            *(Paragraph(note, "aside") for note in self.fit.notes),
            *(Paragraph(warning, "warning") for warning in warnings),
        ]
        if not self.faults:
            self.model = to_toml(_priced_model(self.fit, prices, wage, self._text("currency")))


def _machines_by_kind(history: History) -> Counter[str]:
    """Count the machines that have outages. In a log without kinds, they are counted together."""
    units = set(history.episodes.unit.tolist())
    return Counter(history.kinds[unit] if history.kinds else "" for unit in units)


def _description(reading: Candidate, readings: list[Candidate]) -> str:
    """Describe a reading by how it differs from the others, and by what it gives."""
    parts = []
    for role, label in (_MAIN_COLUMNS | _MORE_COLUMNS).items():
        name = reading.columns.get(role)
        if any(other.columns.get(role) != name for other in readings):
            column = _WITHOUT_MACHINES.get(name, f"“{name}”") if name else "none"
            parts.append(f"{label.removeprefix('Or ').lower()}: {column}")
    for name, value in reading.options.items():
        if not name.endswith("_column") and any(x.options.get(name) != value for x in readings):
            label, choices = _FORMATS.get(name, (name.replace("_", " "), {}))
            text = ", ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
            parts.append(f"{label.lower()} {choices.get(text, f'“{text}”')}")
    failures, downtime = words.counted(reading.episodes, "failure"), _as_time(reading.mean_downtime)
    machines = words.counted(reading.units, "machine")
    effect = f"{failures} of {machines}, lasting {downtime} on average."
    return f"{words.sentence('; '.join(parts))}. {effect}" if parts else effect


def _with_proposal(field: Field, found: Mapping[str, str]) -> Field:
    """Label a field's blank choice with the column that was found for it."""
    name = found.get(field.key.removesuffix("_column"))
    if not (name and field.choices):
        return field
    blank = _AUTOMATIC if field.text else f"{name} (found)"
    return field._replace(choices={**field.choices, "": blank})


def _priced_model(fit: Fit, prices: Mapping[str, Any], wage: Any, currency: str) -> dict[str, Any]:
    """Return the fitted model in mean times, with its prices and with no ranges."""
    document = fit.problem.to_dict()
    document |= {"search": {}} | ({"currency": currency} if currency else {})
    for table in (document["system"], *document.get("kinds", ())):
        table.pop("search", None)
        for key in [key for key in table if table[key]]:
            if key in MEAN_TIME_OF:
                table[MEAN_TIME_OF[key]] = _as_time(1 / table.pop(key))
            elif sort_of([key]) == "time":
                table[key] = _as_time(table[key])
    for owner in document.get("kinds") or [document]:
        if (price := prices.get("" if owner is document else owner["name"])) is not None:
            owner.setdefault("costs", {})["standby_owned"] = price
    if wage is not None and not model_of(fit.problem.system).crew.is_ample:
        document["costs"]["repairer"] = wage
    return document


def _as_time(days: float) -> str:
    """Write a time to three significant figures, in hours if it is at most a day."""
    rounded = float(f"{days:.3g}")
    return f"{24 * days:.3g} h" if rounded <= 1 else f"{rounded:.10g} days"
