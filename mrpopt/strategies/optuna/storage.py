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
from mrpopt._passwords import mask_password_of
from mrpopt.model.normal_form import model_of
from mrpopt.problem.identity import chain_fingerprint, described, without_remarks
from mrpopt.problem.problem import Problem
from mrpopt.strategies.optuna.journal import RECORD_START, Note, open_journal

Design = Mapping[str, Any]

FORMAT = 1
_PENALTY = 1e100  # This exceeds any cost.
_ATTEMPTS = 20  # Creating a database can fail while other processes are creating it too.
_LEFT_OUT_AT_ZERO = ("standbys", "vacation_size", "standby_failure_rate", "vacation_rate")


@contextmanager
def opened(
    problem: Problem, storage: str | Path | None, name: str, note: Note
) -> Iterator["StoredStudy"]:
    """Open or create the study called `name`. `note` receives a message about each repair."""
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
        except Exception as error:  # Each database driver raises its own types of error.
            remedy = "give a new file, or one that holds a study"
            fault = f"it cannot be opened ({_reason(error, where)}); {remedy}"
            raise invalid("storage", where, fault) from None
        _check_identity(study, problem, where)
        yield StoredStudy(study, True)
    except (OSError, StorageInternalError) as error:
        fault = f"it failed ({_reason(error, where)}); it keeps its trials, so run again to resume"
        raise invalid("storage", where, fault) from None
    finally:
        if isinstance(store, RDBStorage):
            store.remove_session()
            store.engine.dispose()


class StoredStudy:
    """A study, with the objective and constraints of every design that any run has tried in it."""

    def __init__(self, study: optuna.Study, is_persistent: bool) -> None:
        self.is_exhausted = False  # Whether the sampler has nothing left to try.
        self.study, self._is_persistent = study, is_persistent
        self._results: dict[frozenset[Any], tuple[float, dict[str, float]]] = {}
        self._best_rating = (math.inf, math.inf)
        self._trials_read = 0  # This many trials, from the first, need not be read again.

    def __len__(self) -> int:
        return len(self._results)

    def __contains__(self, design: Design) -> bool:
        return frozenset(design.items()) in self._results

    def add(self, design: Design, cost: float, constraints: dict[str, float]) -> None:
        self._results[frozenset(design.items())] = cost, constraints
        self._best_rating = min(self._best_rating, self._rating(design))

    def new_incumbents(self) -> list[Design]:
        """Read new trials from the storage. Return their best design if it beats all known ones."""
        if not self._is_persistent:
            return []
        incumbents, all_finished = [], True
        for trial in self.study.get_trials(deepcopy=False)[self._trials_read :]:
            all_finished &= trial.state.is_finished()
            self._trials_read += all_finished
            if trial.state == TrialState.COMPLETE and (record := trial.user_attrs.get("mrpopt")):
                design, best_before = record["design"], self._best_rating
                self.add(design, record["cost"], record["constraints"])
                if self._best_rating < best_before:
                    incumbents = [design]
        return incumbents

    @contextmanager
    def trial(self) -> Iterator[optuna.Trial]:
        """Start a trial, and mark it as failed if the block raises."""
        trial = self.study.ask()
        try:
            yield trial
        except BaseException:
            self.study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
            raise

    def tell(self, trial: optuna.Trial, design: Design, penalised: bool) -> None:
        """Finish a trial. Set `penalised` for a rank-based sampler that ignores constraints."""
        cost, constraints = self._results[frozenset(design.items())]
        for name, value in constraints.items():
            trial.set_constraint(name, value)
        if self._is_persistent:
            record = {"design": dict(design), "cost": cost, "constraints": constraints}
            trial.set_user_attr("mrpopt", record)
        violation = self._rating(design)[0]
        try:
            self.study.tell(trial, _PENALTY * (1 + violation) if penalised and violation else cost)
        except RuntimeError as error:
            # An exhausted sampler calls `Study.stop`, which raises outside `Study.optimize`.
            if "Study.stop" not in str(error):
                raise
            self.is_exhausted = True

    def _rating(self, design: Design) -> tuple[float, float]:
        """Return the total violation and the cost, by which designs are ranked."""
        cost, constraints = self._results[frozenset(design.items())]
        return sum(max(value, 0) for value in constraints.values()), cost


def _open(storage: str, note: Note) -> BaseStorage:
    """Open a database URL, an SQLite file or a journal file, as the name indicates."""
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
    """Open a database. Retry if another process is creating its tables at the same time."""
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
    return mask_password_of(text, storage).partition("\n")[0][:100]


def _check_identity(study: optuna.Study, problem: Problem, storage: str) -> None:
    """Record the problem in a new study, or refuse a study that holds a different problem."""
    identity = {"format": FORMAT, "problem": _identity(problem)}
    if rules := chain_fingerprint(problem):
        identity["rules"] = rules
    if not study.get_trials(deepcopy=False) and "mrpopt" not in study.user_attrs:
        study.set_user_attr("mrpopt", identity)
    stored_identity = study.user_attrs.get("mrpopt")
    if stored_identity not in (identity, identity | {"problem": _legacy_identity(problem)}):
        fault = "is of a different problem"
        if isinstance(stored_identity, dict) and stored_identity | {"rules": rules} == identity:
            fault = f"was stored before the code of {type(problem.system).__name__} changed"
        remedy = f"its study {study.study_name!r} {fault}; name another storage or study"
        raise invalid("storage", storage, remedy)


def _identity(problem: Problem) -> dict[str, Any]:
    """Return what a trial's result depends on. Names and today's searched values are omitted."""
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


def _legacy_identity(problem: Problem) -> dict[str, Any]:
    """Return the identity as version 1.0 stored it, when all default ranges ended at M."""
    identity = _identity(problem)
    if not problem.to_dict()["search"]:
        M = float(problem.system.machines)
        identity["search"] = {name: span | {"max": M} for name, span in identity["search"].items()}
    return identity
