"""A study on disk: what it is, and a file for each finished run, so that it can resume and grow."""

import functools
import json
import logging
import os
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrpopt._checks import context, invalid
from mrpopt._files import PathLike, read_bytes, write_text
from mrpopt._optimize import Limits, run
from mrpopt._passwords import hidden
from mrpopt._phrases import distinct
from mrpopt._version import __version__
from mrpopt.errors import InputError, MrpoptError
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import COUNTS
from mrpopt.search.result import Result
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.optuna import with_own_study
from mrpopt.studies import plan
from mrpopt.studies.cluster import LostScheduler
from mrpopt.studies.workers import Record, Work, Workers

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_RUNS = 50_000
Report = Callable[[int, int], None]

_LOG = logging.getLogger(__name__)
_LIBRARIES = ("numpy", "scipy", "numba", "optuna", "pymoo", "pyomo", "highspy", "pyscipopt")
_TRIED_AGAIN = ("skipped", "crashed")
_LOCK_SECONDS = 60


def carry_out(
    study: Record,
    work: Sequence[Work],
    workers: Workers,
    out: PathLike | None,
    progress: Report | None,
) -> tuple[Record, list[Record]]:
    """Do the runs that `out` does not hold yet. Returns the study's heading and every record.

    `work` has a call for each of `plan.runs_of(study)`.
    """
    study = json.loads(json.dumps(study))
    heading, runs = {"format": FORMAT, "study": study, "versions": versions()}, plan.runs_of(study)
    records: dict[int, Record] = {}
    if out is not None:
        folder = _Folder(Path(out))
        with _locked(Path(out)):
            heading |= folder.take_in(heading, runs)
        records = folder.finished(runs)
    report = progress or (lambda done, total: None)
    report(len(records), len(runs))
    left = {number: call for number, call in enumerate(work) if number not in records}
    try:
        with closing(workers.finished(left)) as finished:
            for number, record in finished:
                key, labels = runs[number]
                records[number] = record | labels
                if out is not None:
                    folder.save(number, key, records[number])
                report(len(records), len(runs))
    except LostScheduler as error:
        remedy = "start it again, and give a folder (out) so that finished runs are kept"
        if out is not None:
            remedy = f"they are kept in {out}, so start it again and the same command resumes"
        done = f"{len(records):,} of {len(runs):,} runs"
        raise MrpoptError(f"{error} after {done}: {remedy}") from None
    return heading, [records[number] for number in range(len(runs))]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Of two studies that begin in one folder, the second must see the first's description."""
    from filelock import FileLock

    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(folder / ".lock", timeout=_LOCK_SECONDS))
        except TimeoutError:
            raise invalid("out", str(folder), "another study is setting it up; try again") from None
        except (OSError, NotImplementedError):
            pass  # with no lock to be had, each run's stamp still keeps studies apart
        yield


def read_folder(path: PathLike) -> tuple[Record, list[Record]]:
    """A stored study's heading, and the records of the runs that are finished."""
    folder = _Folder(Path(path))
    heading = folder.heading()
    runs, saved = plan.runs_of(heading["study"]), folder.saved(heading)
    if not (records := [saved[key][1] | labels for key, labels in runs if key in saved]):
        raise invalid("folder", str(path), "it has no finished run; run the study again")
    if missing := len(runs) - len(records):
        count = f"{missing:,} of the {len(runs):,} runs"
        _LOG.warning(f"{count} in {path} are unfinished or damaged, and are left out.")
    return heading, list(map(_without_passwords, records))


class _Folder:
    """`study.json`, and `runs/` with a record in each file. No finished run is ever overwritten.

    A record holds its key and its study's stamp. The earliest ones did not, and are named by their
    place in the study: `keys`, in the heading, gives theirs once the study has changed.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._heading = path, path / "study.json"
        self._saved: dict[str, tuple[Path, Record]] = {}
        self._changed, self._stamp = False, ""

    def heading(self) -> Record:
        with context(f"{self._heading}: "):
            data = read_bytes(self._heading, 500)
            try:
                heading: Record = json.loads(data)
                if heading["format"] == FORMAT:
                    heading["study"] = _without_passwords(heading["study"])
                    plan.runs_of(heading["study"])
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
                raise InputError("this is not a study's description: name another folder") from None
            if heading["format"] != FORMAT:
                remedy = f"this release reads {FORMAT}; upgrade mrpopt"
                raise invalid("format", heading["format"], remedy)
        return heading

    def saved(self, heading: Record) -> dict[str, tuple[Path, Record]]:
        """The runs that can be read, by key. A damaged one counts as not yet run."""
        saved, early, stamp = {}, _early_keys(heading), plan.stamp(heading["study"])
        for path in sorted(self._path.glob("runs/[0-9]*.json")):
            with suppress(OSError, ValueError, TypeError, LookupError, AttributeError):
                record = json.loads(path.read_bytes())
                key = record.pop("run_key", None) or early[int(path.stem)]
                if record.pop("study_stamp", stamp) == stamp and record["status"]:
                    saved[key] = path, record
        return saved

    def take_in(self, asked: Record, runs: list[tuple[str, Record]]) -> Record:
        """Add a call to the stored study, and say what is reused. Returns news for its heading."""
        notes: list[str] = []
        stored = asked
        if os.path.exists(self._heading):
            stored, notes = self._grown(self.heading(), asked)
        elif os.path.exists(self._path / "runs"):
            raise self._refusal("not the same kind")
        text = json.dumps(stored, indent=2)
        if not os.path.exists(self._heading) or self._heading.read_bytes() != text.encode():
            write_text(self._heading, text)
        self._saved, self._stamp = self.saved(stored), plan.stamp(stored["study"])
        for key, (path, record) in self._saved.items():
            if (clean := _without_passwords(record)) != record:
                self._write(path, key, clean)

        own = {number for number, (_, labels) in enumerate(runs) if labels.get("strategy", True)}
        reused = len(own & self.finished(runs).keys())
        say = _LOG.warning if reused or notes else _LOG.info
        for note in [*notes, f"Reused {reused:,} of {len(own):,} runs from {self._path}."]:
            say(note)
        return {"versions": stored.get("versions", {}), "reused": reused, "notes": notes}

    def finished(self, runs: list[tuple[str, Record]]) -> dict[int, Record]:
        return {
            number: self._saved[key][1] | labels
            for number, (key, labels) in enumerate(runs)
            if key in self._saved and self._saved[key][1]["status"] not in _TRIED_AGAIN
        }

    def save(self, number: int, key: str, record: Record) -> None:
        name = f"{number:06}-{key}" if self._changed else f"{number:06}"
        path = self._saved[key][0] if key in self._saved else self._path / "runs" / f"{name}.json"
        self._write(path, key, record)

    def _write(self, path: Path, key: str, record: Record) -> None:
        write_text(path, json.dumps(record | {"run_key": key, "study_stamp": self._stamp}))

    def _grown(self, held: Record, asked: Record) -> tuple[Record, list[str]]:
        study, doubts = plan.with_code(held["study"], asked["study"])
        if "code" not in held["study"]:
            held = held | {"keys": [key for key, _ in plan.runs_of(study)]}
        try:
            grown, changes = plan.grown(study, asked["study"])
        except InputError as difference:
            raise self._refusal(str(difference)) from None
        self._changed = held.get("grown") or not study == grown == asked["study"]
        check_size(plan.size(grown))
        now = asked["versions"]
        if old := [f"{k} {x}" for k, x in held.get("versions", {}).items() if now.get(k, x) != x]:
            changes.append(f"The study was begun with other versions: {', '.join(old)}.")
        return held | {"study": grown, "grown": self._changed}, doubts + changes

    def _refusal(self, difference: str) -> InputError:
        remedy = f"it holds a different study ({difference}); name a new folder"
        return invalid("out", str(self._path), remedy)


def _early_keys(heading: Record) -> list[str]:
    if "code" in heading["study"]:
        return list(heading.get("keys", ()))
    return [key for key, _ in plan.runs_of(heading["study"])]


def _without_passwords(stored: Record) -> Record:
    """A study or a record, cleaned of what the first release wrote into them."""
    clean = {k: hidden(stored[k]) for k in ("strategy", "reason") if stored.get(k)}
    if "strategies" in stored:
        return stored | {"strategies": distinct(map(hidden, stored["strategies"]))}
    return stored | clean


def attributes(heading: Record, *keys: str) -> Record:
    """What a study's table carries in `attrs`."""
    about = {key: heading["study"][key] for key in ("kind", *keys)}
    news = {"reused": heading.get("reused", 0), "notes": heading.get("notes", [])}
    return {"format": FORMAT, **about, "versions": heading.get("versions", {}), **news}


_version_of = functools.cache(metadata.version)  # which reads and parses a file


def versions() -> dict[str, str]:
    found = {"mrpopt": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = _version_of(name)
    return found


def check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are over a study's limit of {MAX_RUNS:,}: ask for fewer")


def run_alone(
    problem: Problem, strategy: Strategy, seed: int, limits: Limits, capped: bool = False
) -> Result:
    """One run of a study, which learns nothing from the others, or from an earlier call."""
    strategy = with_own_study(strategy, problem.name, f"seed {seed}")
    return run(problem, strategy, seed, limits, capped=capped)


def outcome(result: Result) -> Record:
    """The part of a record that every optimisation has. One cut off by Ctrl-C is no record."""
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    names = ("status", "bound", "evaluations", "seconds", "stopped")
    return {name: getattr(result, name) for name in names}


def table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> "pd.DataFrame":
    """A DataFrame whose counts stay whole numbers where some rows lack them."""
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(dict.fromkeys(columns)))
    for name in filter(_names_counts, frame):
        if frame[name].dtype.kind in "iuf" or not frame[name].map(type).eq(str).any():
            frame[name] = frame[name].astype("Int64")
    return frame


def _names_counts(column: object) -> bool:
    return column in COUNTS or str(column).endswith(".standbys")
