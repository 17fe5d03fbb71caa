"""Fit an earlier model to a new export, and change only the fitted values in its file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from mrpopt._files import decode, read_bytes
from mrpopt._notices import Message, Notice
from mrpopt._units import time_unit
from mrpopt.errors import InputError
from mrpopt.logs.fitting.comparison import Comparison, compare, counted_crew, kinds_by_part
from mrpopt.logs.fitting.file_update import updated
from mrpopt.logs.fitting.fit import FLEET_OPTIONS, MAX_MARGIN, Fit, by_kind, fit
from mrpopt.logs.fitting.fleet_growth import (
    checked_joined,
    estimate_join_time,
    join_times,
    parse_time,
)
from mrpopt.logs.fitting.model_file import MARGIN_NAME
from mrpopt.logs.fitting.spares import Counts
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.options import NONE
from mrpopt.logs.reading.read import Logs, read_history
from mrpopt.problem.files import MAX_MEGABYTES_WITH_KINDS, load
from mrpopt.problem.problem import evaluator_of

Table = dict[str, Any]
_FIT_OPTIONS = (*FLEET_OPTIONS, "availability", "machines", "margin", "steady")
_KEYS_OF_A_CREW = ("crew_hours", "repair_column", "labour_column", "hold_column")  # under [log]
_MARGIN_TOLERANCE = 0.1
_MAX_GROWTH = 3  # A fleet whose size differs by more than this factor is another fleet.

JOIN_TIME_ESTIMATED = Message(
    "join_time_estimated",
    "The fleet has grown by {count:,}. From their failures, the new units are taken to have joined "
    "at about {time}.",
    "If you know when they joined, give --joined {prefix}DATE={count}.",
)
MARGIN_CHANGED = Message(
    "margin_changed",
    "The model keeps its margin of {kept:.0%}, but this log suggests {suggested:.0%}.",
    "To use that, give --margin {suggested:g}.",
)
CREW_CHANGED = Message(
    "crew_changed",
    "The model keeps its crew of {kept:,}, but the log was fitted with a crew of {fitted:,}.",
    "Give --repairers with the number who really did the work.",
)
FLEET_CHANGED = Message(
    "fleet_changed",
    "The model's machines and spares add up to {owned:,}, but the log's fleet is {fitted:,}.",
    "Correct standbys in the model, or give --fleet-size if the fleet has changed.",
)

ANOTHER_FLEET = Message(
    "another_fleet",
    "The earlier model has other kinds, another unit of time or a very different fleet. So it was "
    "replaced, and its prices and other edits are only in the backup.",
)


class Refit(NamedTuple):
    """A new fit, the text of the updated model file, and how the earlier model compares."""

    fit: Fit
    text: str
    comparison: Comparison
    warnings: tuple[Notice, ...]


class EarlierModel:
    """A model file that `fit` wrote, and that its user may have edited since."""

    def __init__(self, path: str, text: str) -> None:
        self.problem, self._text = load(path), text
        origin = evaluator_of(self.problem).origin
        self._saved, self._today_known = origin.log, origin.today_known
        self._owned = self.problem.system.machines + self.problem.system.standbys
        self._sizes = by_kind("log.fleet_size", self._saved.get("fleet_size", self._owned))
        self._machines = {name: kind.machines for name, kind in kinds_by_part(self.problem).items()}
        self._crew = counted_crew(self.problem)

    @classmethod
    def at(cls, path: str) -> "EarlierModel | None":
        """Return the model at `path`, if there is one with a [log] table."""
        try:
            text = decode(read_bytes(path, MAX_MEGABYTES_WITH_KINDS))
        except InputError:
            return None
        return cls(path, text) if re.search(r"(?m)^\s*\[\s*log\s*\]", text) else None

    def refit(self, log: Logs, given: Table, with_saved: Table) -> Refit | None:
        """Fit the model again, or return None if the log is of another fleet.

        Args:
            given: the arguments of `fit` that the user gave.
            with_saved: the same, completed from the model's [log] table.
        """
        sizes = by_kind("fleet_size", with_saved["fleet_size"])
        growth = sum(sizes.values()) / sum(self._sizes.values())
        if not 1 / _MAX_GROWTH <= growth <= _MAX_GROWTH:
            return None
        history, options = self._read(log, given, with_saved)
        unit = time_unit("time_unit", self.problem.time_unit or history.time_unit)
        if ({*history.kinds} - {""} or {""}) != self._machines.keys() or history.time_unit != unit:
            return None
        warnings: list[Notice] = []
        if self._is_new(history) and "joined" not in given:
            options["joined"], warnings = self._joined(history, sizes, options.get("joined", {}))
        kept = self._kept_arguments(given, is_correction=growth != 1 and not self._is_new(history))
        arguments = {key: x for key, x in (kept | options).items() if key in _FIT_OPTIONS}
        if isinstance(arguments.get("machines"), dict):  # The command may give only some kinds.
            arguments["machines"] = self._machines | arguments["machines"]
        found = fit(history, **arguments)
        replaced = {*given} | ({"machines", "margin"} - kept.keys())
        crew_switched = bool(self._crew) != bool(found.findings.model.crew) and (
            not self._crew or self._log_had_crew  # A crew that only the user has stated is kept.
        )
        text = updated(self._text, found.model_text(), replaced, crew_switched)
        warnings += self._disagreements(found, replaced, resized=growth != 1)
        comparison = compare(self.problem, found.findings, test_plan=True)
        return Refit(found, text, comparison, tuple(warnings))

    @property
    def _log_had_crew(self) -> bool:
        return any(self._saved.get(key, NONE) != NONE for key in _KEYS_OF_A_CREW)

    def _is_new(self, history: History) -> bool:
        return history.account.settings.get("export") != self._saved.get("export")

    def _read(self, log: Logs, given: Table, with_saved: Table) -> tuple[History, Table]:
        """Read the log as the model says, and return the options that were used.

        A command that gives the fleet's size is complete in itself. So the saved options are
        ignored if it repeats the fit of the same export, or if they do not suit the log.
        """

        def read(options: Table) -> tuple[History, Table]:
            reading = {key: x for key, x in options.items() if key not in _FIT_OPTIONS}
            size = sum(by_kind("fleet_size", options["fleet_size"]).values())
            return read_history(log, size, **reading), dict(options)

        if "fleet_size" not in given:
            return read(with_saved)
        with suppress(InputError):
            history, options = read(with_saved)
            if self._is_new(history):
                return history, options
        return read(given)

    def _kept_arguments(self, given: Table, is_correction: bool) -> Table:
        """Return the arguments of `fit` that the model's own values supply.

        If the user is correcting the fleet's size, machines that were guessed from it are dropped.
        """
        kept: Table = {}
        if target := self.problem.require.availability:
            kept["availability"] = target
        was_guessed = not self._today_known and self._owned == sum(self._sizes.values())
        if not (is_correction and was_guessed):
            kept["machines"] = self._machines.get("", self._machines)
        if not given.get("steady"):
            cases = (case for case in self.problem.stress if MARGIN_NAME.fullmatch(case.name))
            factor = next((case.failure_factor for case in cases), 1)
            kept["margin"] = min(max(round(factor - 1, 9), 0), MAX_MARGIN)
        if self._today_known and self._log_had_crew and self._crew:
            kept["repairers"] = self._crew
        return kept

    def _joined(
        self, history: History, sizes: Counts, saved: Counts
    ) -> tuple[Counts, list[Notice]]:
        """Add the units by which the fleet has grown to the `saved` value of `joined`."""
        joined, warnings = checked_joined(saved), list[Notice]()
        logged = join_times(history, self._machines, None)
        for kind, size in sizes.items():
            count = size - self._sizes.get(kind, size)
            if count <= 0 or "until" not in self._saved:
                continue
            earliest = parse_time(history, "log.until", self._saved["until"])
            if earliest < history.until and not (logged[kind] > earliest).any():
                label = history.label(
                    estimate_join_time(history.of_kind(kind), size, count, earliest)
                )
                prefix, time = (
                    kind and f"{kind}@",
                    label[:10] if isinstance(label, str) else f"{label:.6g}",
                )
                joined[prefix + time] = joined.get(prefix + time, 0) + count
                warnings.append(JOIN_TIME_ESTIMATED(count=count, time=time, prefix=prefix))
        return joined, warnings

    def _disagreements(self, found: Fit, replaced: set[str], resized: bool) -> Iterator[Notice]:
        """Point out the values that were kept although the new log suggests others."""
        crew, suggested = found.findings.model.crew, found.findings.model.default_margin.size
        if "margin" not in replaced and abs(suggested - found.margin) > _MARGIN_TOLERANCE:
            yield MARGIN_CHANGED(kept=found.margin, suggested=suggested)
        if "repairers" not in replaced and crew and self._crew not in (None, crew.size):
            yield CREW_CHANGED(kept=self._crew, fitted=crew.size)
        if "machines" not in replaced and not resized and self._owned != found.fleet_size:
            yield FLEET_CHANGED(owned=self._owned, fitted=found.fleet_size)
