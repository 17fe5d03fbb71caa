"""An Optuna study for one problem, in memory or in a storage that outlives the run."""

import math
import random
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, RDBStorage
from optuna.trial import TrialState
from sqlalchemy import URL

from mrpopt._checks import invalid
from mrpopt._passwords import hidden_in
from mrpopt.model.normal_form import model_of
from mrpopt.problem.identity import described, rules_of, without_remarks
from mrpopt.problem.problem import Problem
from mrpopt.strategies.optuna.journal import RECORD_START, Note, open_journal

Design = Mapping[str, Any]

FORMAT = 1
_PENALTY = 1e100  # above any cost
_ATTEMPTS = 20  # to set up a database that others are setting up too
_LEFT_OUT_AT_ZERO = ("standbys", "vacation_size", "standby_failure_rate", "vacation_rate")


@contextmanager
def opened(
    problem: Problem, storage: str | Path | None, name: str, note: Note
) -> Iterator["StoredStudy"]:
    """The study called `name`, which is made if it is new. `note` is told of any repairs."""
    if storage is None:
        yield StoredStudy(optuna.create_study(study_name=name, direction="minimize"), False)
        return
    where, store = str(storage), None
    try:
        try:
            store = _open(where, note)
            study = optuna.create_study(
                storage=store, study_name=name, direction="minimize", load_if_exists=True
            )
        except Exception as error:  # each database has errors of its own
            remedy = "give a new file, or one that holds a study"
            fault = f"it cannot be opened ({_reason(error, where)}); {remedy}"
            raise invalid("storage", where, fault) from None
        _claim(study, problem, where)
        yield StoredStudy(study, True)
    except (OSError, StorageInternalError) as error:
        fault = f"it failed ({_reason(error, where)}); it keeps its trials, so run again to resume"
        raise invalid("storage", where, fault) from None
    finally:
        if isinstance(store, RDBStorage):
            store.remove_session()
            store.engine.dispose()


class StoredStudy:
    """The study, and the objective and constraints of every design in it, whoever tried it."""

    def __init__(self, study: optuna.Study, lasting: bool) -> None:
        self.is_exhausted = False  # whether the sampler has no more to try
        self.study, self._lasting = study, lasting
        self._results: dict[frozenset[Any], tuple[float, dict[str, float]]] = {}
        self._lowest = (math.inf, math.inf)
        self._read = 0

    def __len__(self) -> int:
        return len(self._results)

    def __contains__(self, design: Design) -> bool:
        return frozenset(design.items()) in self._results

    def add(self, design: Design, cost: float, constraints: dict[str, float]) -> None:
        self._results[frozenset(design.items())] = cost, constraints
        self._lowest = min(self._lowest, self._rating(design))

    def new_incumbents(self) -> list[Design]:
        """Catch up with the storage. Returns its best design, if that is news to this run."""
        if not self._lasting:
            return []
        incumbents, settled = [], True
        for trial in self.study.get_trials(deepcopy=False)[self._read :]:
            settled &= trial.state.is_finished()
            self._read += settled
            if trial.state == TrialState.COMPLETE and (kept := trial.user_attrs.get("mrpopt")):
                design, lowest = kept["design"], self._lowest
                self.add(design, kept["cost"], kept["constraints"])
                if self._lowest < lowest:
                    incumbents = [design]
        return incumbents

    @contextmanager
    def trial(self) -> Iterator[optuna.Trial]:
        """A new trial, which is marked as failed if the run stops in the middle of it."""
        trial = self.study.ask()
        try:
            yield trial
        except BaseException:
            self.study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
            raise

    def tell(self, trial: optuna.Trial, design: Design, penalised: bool) -> None:
        """Finish a trial. `penalised` is for a sampler that ignores constraints and uses ranks."""
        cost, constraints = self._results[frozenset(design.items())]
        for name, value in constraints.items():
            trial.set_constraint(name, value)
        if self._lasting:
            kept = {"design": dict(design), "cost": cost, "constraints": constraints}
            trial.set_user_attr("mrpopt", kept)
        violation = self._rating(design)[0]
        try:
            self.study.tell(trial, _PENALTY * (1 + violation) if penalised and violation else cost)
        except RuntimeError as error:  # how a sampler that has tried all stops such a study
            if "Study.stop" not in str(error):
                raise
            self.is_exhausted = True

    def _rating(self, design: Design) -> tuple[float, float]:
        cost, constraints = self._results[frozenset(design.items())]
        return sum(max(value, 0) for value in constraints.values()), cost


def _open(storage: str, note: Note) -> BaseStorage:
    """A database by its URL or as an SQLite file, or else a journal file."""
    if "://" in storage:
        return _database(storage)
    path = Path(storage)
    sqlite = path.suffix in (".db", ".sqlite", ".sqlite3")
    if path.exists():
        with path.open("rb") as file:
            if not (b"SQLite for" if sqlite else RECORD_START).startswith(file.read(10)):
                raise ValueError("it is some other kind of file")
    if not sqlite:
        return open_journal(path, note)
    return _database(URL.create("sqlite", database=str(path)).render_as_string())


def _database(url: str) -> RDBStorage:
    """Processes that make the tables at once collide. Each try finds more of them made."""
    from alembic.util import CommandError
    from sqlalchemy.exc import DBAPIError

    for _ in range(_ATTEMPTS):
        try:
            return RDBStorage(url)
        except (DBAPIError, CommandError, StorageInternalError) as error:
            if isinstance(error, DBAPIError) and error.statement is None:  # no connection
                raise
        time.sleep(random.SystemRandom().uniform(0, 0.1))
    return RDBStorage(url)


def _reason(error: Exception, storage: str) -> str:
    text = str(getattr(error, "strerror", None) or error)
    return hidden_in(text, storage).partition("\n")[0][:100]


def _claim(study: optuna.Study, problem: Problem, storage: str) -> None:
    """Mark a new study as this problem's, and refuse one that is another's."""
    identity = {"format": FORMAT, "problem": _identity(problem)}
    if rules := rules_of(problem):
        identity["rules"] = rules
    if not study.get_trials(deepcopy=False) and "mrpopt" not in study.user_attrs:
        study.set_user_attr("mrpopt", identity)
    held = study.user_attrs.get("mrpopt")
    if held not in (identity, identity | {"problem": _with_first_defaults(problem)}):
        fault = "is of a different problem"
        if isinstance(held, dict) and held | {"rules": rules} == identity:
            fault = f"was stored before the code of {type(problem.system).__name__} changed"
        remedy = f"its study {study.study_name!r} {fault}; name another storage or study"
        raise invalid("storage", storage, remedy)


def _identity(problem: Problem) -> dict[str, Any]:
    """What a trial's result depends on: not the names, nor today's value of what is searched."""
    tables = without_remarks(described(problem))
    labels = ("name",) if model_of(problem.system).calendar.has_hours else ("name", "time_unit")
    tables = {key: x for key, x in tables.items() if key not in labels}
    ranges = problem.ranges
    tables["system"] = {
        key: value
        for key, value in tables["system"].items()
        if key not in ranges and (value or key not in _LEFT_OUT_AT_ZERO)
    }
    return tables | {"search": {name: span.to_dict() for name, span in ranges.items()}}


def _with_first_defaults(problem: Problem) -> dict[str, Any]:
    """The identity under the first release's default ranges, which ended at M and never widened."""
    identity = _identity(problem)
    if not problem.to_dict()["search"]:
        M = float(problem.system.machines)
        identity["search"] = {name: span | {"max": M} for name, span in identity["search"].items()}
    return identity
