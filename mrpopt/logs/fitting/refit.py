"""Fit an earlier model to a new export, and decide which values in its file are replaced."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from mrpopt._files import decode, read_bytes
from mrpopt._notices import Message, Notice
from mrpopt._units import time_unit
from mrpopt.errors import InputError
from mrpopt.logs.fitting import fleet_growth
from mrpopt.logs.fitting.comparison import Comparison, compare, counted_crew, kinds_by_part
from mrpopt.logs.fitting.crew import MAX_OUTSIDE
from mrpopt.logs.fitting.file_update import updated
from mrpopt.logs.fitting.fit import FLEET_OPTIONS, MAX_MARGIN, Fit, by_kind, fit
from mrpopt.logs.fitting.model_file import MARGIN_NAME, WHOLE_DOWNTIMES
from mrpopt.logs.fitting.saved_options import Options, completed, saved_options
from mrpopt.logs.fitting.spares import Counts
from mrpopt.logs.fitting.working_hours import WorkingClock
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.options import NONE
from mrpopt.logs.reading.read import Logs, read_history
from mrpopt.model.normal_form import model_of
from mrpopt.problem.files import MAX_MEGABYTES_WITH_KINDS, load
from mrpopt.problem.problem import Problem, evaluator_of

_FIT_OPTIONS = (*FLEET_OPTIONS, "availability", "machines", "margin", "steady")
_WORK_COLUMNS = ("repair_column", "wait_column", "labour_column", "hold_column")
_KEYS_OF_A_CREW = ("crew_hours", "repair_event", *_WORK_COLUMNS)  # under [log]
_NOT_DECISIVE = ("name", "currency", "doubts", "today_known", "search", "log")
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
CREW_NOT_FITTED = Message(
    "crew_not_fitted",
    "The model keeps its crew of {kept:,}, but its repair time is now the log's whole downtime. So "
    "any wait for that crew is counted twice.",
    "Put back the hands-on time, or give --repair-column or --labour-column.",
)
CONDITIONS_KEPT = Message(
    "conditions_kept",
    "The model keeps its named conditions, though the log has conditions of its own.",
    "To use the log's, delete the names.",
)
FLEET_RESIZED = Message(
    "fleet_resized",
    "The model keeps its {machines:,} needed machines, so the fleet of {size:,} has {spares:,} "
    "spares.",
    "If the need has changed too, give --machines.",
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
    """A fit, the text for its model file, and how any earlier model in that file compares.

    `edited` is the model in `text`, if its user's edits could give it another plan than the fit's.
    """

    fit: Fit
    text: str
    comparison: Comparison | None
    warnings: tuple[str, ...]
    edited: Problem | None = None


def fit_or_refit(log: Logs, given: Options, path: str | None) -> Refit:
    """Fit a log with the `given` arguments of `fit`, and update any fitted model at `path`."""
    earlier = _EarlierModel.at(path) if path is not None else None
    options = completed(given, earlier.saved) if earlier else given
    if "fleet_size" not in options:
        raise InputError("--fleet-size is missing: give all the units, spares included")
    if earlier and (refit := earlier.refit(log, given, options)):
        return refit
    found = fit(log, **given if "fleet_size" in given else options)
    warnings = (*found.warnings, ANOTHER_FLEET()) if earlier else found.warnings
    return Refit(found, "" if path is None else found.model_text(), None, warnings)


def _decisive_tables(problem: Problem) -> dict[str, object]:
    """Return the parts of a model that can change its plan, apart from the ranges."""
    return {key: x for key, x in problem.to_dict().items() if key not in _NOT_DECISIVE}


class _EarlierModel:
    """A model file that `fit` wrote, and that its user may have edited since."""

    def __init__(self, path: str, text: str) -> None:
        self._problem, self._text = (problem := load(path)), text
        self.saved = saved_options(problem)
        self._today_known = evaluator_of(problem).origin.today_known
        self._owned = problem.system.machines + problem.system.standbys
        self._sizes = by_kind("log.fleet_size", self.saved.get("fleet_size", self._owned))
        self._machines = {name: kind.machines for name, kind in kinds_by_part(problem).items()}
        self._crew, self._calendar = counted_crew(problem), model_of(problem.system).calendar
        self._log_had_crew = any(self.saved.get(key, NONE) != NONE for key in _KEYS_OF_A_CREW)

    @classmethod
    def at(cls, path: str) -> "_EarlierModel | None":
        """Return the model at `path`, if there is one with a [log] table."""
        try:
            text = decode(read_bytes(path, MAX_MEGABYTES_WITH_KINDS))
        except InputError:
            return None
        return cls(path, text) if re.search(r"(?m)^\s*\[\s*log\s*\]", text) else None

    def refit(self, log: Logs, given: Options, options: Options) -> Refit | None:
        """Fit the model again, or return None if the log is of another fleet.

        Args:
            given: the arguments of `fit` that the user gave.
            options: the same, completed from the model's [log] table.
        """
        sizes = by_kind("fleet_size", options["fleet_size"])
        growth = sum(sizes.values()) / sum(self._sizes.values())
        if not 1 / _MAX_GROWTH <= growth <= _MAX_GROWTH:
            return None
        history, options = self._read(log, given, options)
        unit = time_unit("time_unit", self._problem.time_unit or history.time_unit)
        if ({*history.kinds} - {""} or {""}) != self._machines.keys() or history.time_unit != unit:
            return None
        kept = self._kept_arguments(history, given, resized=sizes != self._sizes)
        arguments = {key: x for key, x in (kept | options).items() if key in _FIT_OPTIONS}
        if isinstance(arguments.get("machines"), dict):  # The command may give only some kinds.
            arguments["machines"] = self._machines | arguments["machines"]
        warnings: list[Notice] = []
        if sizes != self._sizes and self._is_new(history):
            arguments["joined"], warnings = self._joined(history, sizes, given.get("joined"))
        found = fit(history, **arguments)
        keys = self._replaced_keys(found, {*given} | ({"machines", "margin"} - kept.keys()))
        warnings += self._disagreements(
            found, keys, machines_kept="machines" in kept.keys() - given
        )
        comparison = compare(self._problem, found.findings, test_plan=True)
        text, problem = updated(self._text, found.model_text(), keys)
        is_edited = _decisive_tables(problem) != _decisive_tables(found.problem)
        edited = problem if is_edited else None
        return Refit(found, text, comparison, (*warnings, *found.warnings), edited)

    def _is_new(self, history: History) -> bool:
        return history.account.settings.get("export") != self.saved.get("export")

    def _read(self, log: Logs, given: Options, with_saved: Options) -> tuple[History, Options]:
        """Read the log as the model says, and return the options that were used.

        A command that gives the fleet's size is complete in itself. So the saved options are
        ignored if it repeats the fit of the same export, or if they do not suit the log.
        """

        def read(options: Options) -> tuple[History, Options]:
            reading = {key: x for key, x in options.items() if key not in _FIT_OPTIONS}
            size = sum(by_kind("fleet_size", options["fleet_size"]).values())
            return read_history(log, size, **reading), options

        if "fleet_size" not in given:
            return read(with_saved)
        with suppress(InputError):
            history, options = read(with_saved)
            if self._is_new(history):
                return history, options
        return read(given)

    def _kept_arguments(self, history: History, given: Options, resized: bool) -> Options:
        """Return the arguments of `fit` that the model's own values supply."""
        kept: Options = {}
        if target := self._problem.require.availability:
            kept["availability"] = target
        # A correction of the fleet's size also corrects the machines that were guessed from it.
        was_guessed = not self._today_known and self._owned == sum(self._sizes.values())
        if not (was_guessed and resized and not self._is_new(history)):
            kept["machines"] = self._machines.get("", self._machines)
        if not given.get("steady"):
            cases = (case for case in self._problem.stress if MARGIN_NAME.fullmatch(case.name))
            factor = next((case.failure_factor for case in cases), 1)
            kept["margin"] = min(max(round(factor - 1, 9), 0), MAX_MARGIN)
        if self._today_known and self._log_had_crew and self._crew:
            kept["repairers"] = self._crew
        # The model's failure rate is per operating time. Its hours hold for the log too, unless
        # the log's failures show that the machines ran outside them.
        if (hours := self._calendar.operating_hours) and history.week:
            outside = WorkingClock(history, hours).share_outside(history.episodes.start)
            kept["operating_hours"] = hours if outside <= MAX_OUTSIDE else None
        return kept

    def _joined(
        self, history: History, sizes: Counts, given: Counts | None
    ) -> tuple[Counts, list[Notice]]:
        """Add the units by which the fleet has grown to the saved value of `joined`."""
        joined, warnings = fleet_growth.checked_joined(self.saved.get("joined", {})), list[Notice]()
        if given or "until" not in self.saved:
            return joined | dict(given or {}), warnings
        earliest = fleet_growth.parse_time(history, "log.until", self.saved["until"])
        logged = fleet_growth.join_times(history, self._machines, None)
        for kind, size in sizes.items():
            count = size - self._sizes.get(kind, size)
            if count > 0 and earliest < history.until and not (logged[kind] > earliest).any():
                own, prefix = history.of_kind(kind), kind and f"{kind}@"
                label = history.label(fleet_growth.estimate_join_time(own, size, count, earliest))
                time = label[:10] if isinstance(label, str) else f"{label:.6g}"
                joined[prefix + time] = joined.get(prefix + time, 0) + count
                warnings.append(JOIN_TIME_ESTIMATED(count=count, time=time, prefix=prefix))
        return joined, warnings

    def _replaced_keys(self, found: Fit, stated: set[str]) -> set[str]:
        """Return the keys that take their values from the new fit, for `updated`.

        These are the fitted values, what the command has `stated`, and what has changed in the
        log's fleet.
        """
        new, has_crew = saved_options(found.problem), bool(found.findings.model.crew)
        changed = {key for key in (*self.saved, *new) if self.saved.get(key) != new.get(key)}
        keys = {"failure_rate", "repair_rate", "mean_delay", "delay_cv"}
        keys |= stated & {"availability", "margin"}
        if "planned" in (*self.saved, *new):
            keys |= {"planned_interval", "mean_planned_time"}
        if "machines" in stated or "fleet_size" in changed:
            keys |= {"machines", "standbys"}
        if "machines" in stated and found.findings.today_known:
            keys.add("today_known")
        if has_crew or self._log_had_crew:
            keys.add("repair_cv")
        # Named conditions, periods and shifts are the user's own.
        if not any(condition.name for condition in self._problem.system.conditions):
            keys.add("conditions")
        if not self._calendar.named_periods:
            keys |= changed & {"operating_hours"}
        if self._calendar.named_shifts:
            return keys
        # A crew comes and goes with the log's hands-on times, unless the user overruled the fit.
        had_crew = self._log_had_crew and WHOLE_DOWNTIMES not in self._text
        follows_the_log = has_crew != had_crew or (has_crew and "repairers" in stated)
        if has_crew != bool(self._crew) and follows_the_log:
            keys |= {"repairers", "crew_hours", "search.repairers"}
        elif has_crew and self._crew:
            keys |= (changed | stated) & {"repairers", "crew_hours"}
        return keys

    def _disagreements(self, found: Fit, keys: set[str], machines_kept: bool) -> Iterator[Notice]:
        """Point out the values that were kept although the new log suggests others."""
        crew, suggested = found.findings.model.crew, found.findings.model.default_margin.size
        if "margin" not in keys and abs(suggested - found.margin) > _MARGIN_TOLERANCE:
            yield MARGIN_CHANGED(kept=found.margin, suggested=suggested)
        if "conditions" not in keys and found.problem.system.conditions:
            yield CONDITIONS_KEPT()
        if "repairers" not in keys and self._crew:
            if crew and crew.size != self._crew:
                yield CREW_CHANGED(kept=self._crew, fitted=crew.size)
            elif not crew and self._crew < found.fleet_size:
                yield CREW_NOT_FITTED(kept=self._crew)
        if "standbys" not in keys and self._owned != found.fleet_size:
            yield FLEET_CHANGED(owned=self._owned, fitted=found.fleet_size)
        elif "standbys" in keys and machines_kept:
            system = found.problem.system
            yield FLEET_RESIZED(
                machines=system.machines, size=found.fleet_size, spares=system.standbys
            )
