"""An Optuna study for one problem, in memory or in a storage that outlives the run."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import TrialState

from mrpopt._checks import invalid
from mrpopt.problem.problem import Problem

Design = Mapping[str, Any]

FORMAT = 1
_PENALTY = 1e100  # above any cost


class StoredStudy:
    """The study, and the cost and constraints of every design in it, whoever tried it."""

    def __init__(self, problem: Problem, storage: str | Path | None, name: str) -> None:
        self._results: dict[frozenset[Any], tuple[float, dict[str, float]]] = {}
        self._lowest = (math.inf, math.inf)
        self._read = 0
        try:
            self._storage = None if storage is None else _open(str(storage))
            self.study = optuna.create_study(
                storage=self._storage, study_name=name, direction="minimize", load_if_exists=True
            )
        except Exception as error:  # each database has errors of its own
            reason = str(getattr(error, "strerror", None) or error).partition("\n")[0][:100]
            remedy = f"it cannot be opened ({reason}); give a new file, or one that holds a study"
            raise invalid("storage", str(storage), remedy) from None

        identity = {"format": FORMAT, "problem": _identity(problem)}
        if not self.study.trials and "mrpopt" not in self.study.user_attrs:
            self.study.set_user_attr("mrpopt", identity)
        if self.study.user_attrs.get("mrpopt") != identity:
            self.close()
            remedy = f"its study {name!r} is of a different problem; name another storage or study"
            raise invalid("storage", str(storage), remedy)

    def __contains__(self, design: Design) -> bool:
        return frozenset(design.items()) in self._results

    def add(self, design: Design, cost: float, constraints: dict[str, float]) -> None:
        self._results[frozenset(design.items())] = cost, constraints
        self._lowest = min(self._lowest, self._rating(design))

    def new_leaders(self) -> list[Design]:
        """Catch up with the storage. Returns its best design, if that is news to this run."""
        if self._storage is None:
            return []
        leaders, settled = [], True
        for trial in self.study.get_trials(deepcopy=False)[self._read :]:
            settled &= trial.state.is_finished()
            self._read += settled
            if trial.state == TrialState.COMPLETE and (kept := trial.user_attrs.get("mrpopt")):
                design, lowest = kept["design"], self._lowest
                self.add(design, kept["cost"], kept["constraints"])
                if self._lowest < lowest:
                    leaders = [design]
        return leaders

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
        if self._storage is not None:
            kept = {"design": dict(design), "cost": cost, "constraints": constraints}
            trial.set_user_attr("mrpopt", kept)
        violation = self._rating(design)[0]
        self.study.tell(trial, _PENALTY * (1 + violation) if penalised and violation else cost)

    def close(self) -> None:
        if isinstance(self._storage, RDBStorage):
            self._storage.remove_session()
            self._storage.engine.dispose()

    def _rating(self, design: Design) -> tuple[float, float]:
        cost, constraints = self._results[frozenset(design.items())]
        return sum(max(value, 0) for value in constraints.values()), cost


def _open(storage: str) -> BaseStorage:
    """A database by its URL or as an SQLite file, or else a journal file."""
    if "://" in storage:
        return RDBStorage(storage)
    path = Path(storage)
    sqlite = path.suffix in (".db", ".sqlite", ".sqlite3")
    if path.exists():
        with path.open("rb") as file:
            if not (b"SQLite for" if sqlite else b'{"op_code"').startswith(file.read(10)):
                raise ValueError("it is some other kind of file")
    if sqlite:
        return RDBStorage(f"sqlite:///{path}")
    return JournalStorage(JournalFileBackend(storage, JournalFileOpenLock(storage)))


def _identity(problem: Problem) -> dict[str, Any]:
    """What a trial's result depends on. Zeros are left out, so new optional keys do not count."""
    ranges = problem.ranges
    tables = {
        "system": {k: x for k, x in problem.system.to_dict().items() if x and k not in ranges},
        "costs": {key: price for key, price in problem.costs.to_dict().items() if price},
        "require": {key: x for key, x in problem.require.to_dict().items() if x is not None},
    }
    return tables | {"search": {name: span.to_dict() for name, span in ranges.items()}}
