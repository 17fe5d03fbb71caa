"""Run a study and store each run in a folder, so that the study can resume and grow."""

import functools
import json
import logging
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import metadata
from pathlib import Path

from mrpopt._checks import context, invalid
from mrpopt._files import PathLike, read_bytes, write_text
from mrpopt._optimize import Limits, run
from mrpopt._passwords import mask_passwords
from mrpopt._phrases import distinct
from mrpopt._version import __version__
from mrpopt.errors import InputError, MrpoptError
from mrpopt.problem.problem import Problem
from mrpopt.search.result import Result
from mrpopt.search.strategy import Strategy
from mrpopt.strategies.optuna import with_own_study
from mrpopt.studies import manifest
from mrpopt.studies.cluster import LostScheduler
from mrpopt.studies.records import Record
from mrpopt.studies.workers import Work, Workers

FORMAT = 1
MAX_RUNS = 50_000
Report = Callable[[int, int], None]

_LOG = logging.getLogger(__name__)
_LIBRARIES = ("numpy", "scipy", "numba", "optuna", "pymoo", "pyomo", "highspy", "pyscipopt")
_RETRIED_STATUSES = ("skipped", "crashed")
_LOCK_SECONDS = 60


def carry_out(
    study: Record,
    work: Sequence[Work],
    workers: Workers,
    out: PathLike | None,
    progress: Report | None,
    *,
    settings: Record | None = None,
    upgrade: Callable[[Record], Record] = lambda record: record,
) -> tuple[Record, list[Record]]:
    """Make the runs that `out` does not hold yet, and return the study's heading and every record.

    Args:
        study: the study's description.
        work: a function for each of `manifest.runs_of(study)`.
        workers: where to make the runs.
        out: the folder, or None to store nothing.
        progress: called with the number of finished runs and the total.
        settings: entries of the heading that affect no run, and so may change between calls.
        upgrade: brings a record that an earlier release stored up to date.
    """
    study = json.loads(json.dumps(study))
    heading = {"format": FORMAT, "study": study, "versions": versions()}
    runs = manifest.runs_of(study)
    records: dict[int, Record] = {}
    if out is not None:
        folder = _Folder(Path(out))
        with _locked(Path(out)):
            heading |= folder.merge(heading, runs, settings or {})
        for number, stored in folder.finished(runs).items():
            records[number] = upgrade(stored)
            if records[number] is not stored:
                folder.save(number, runs[number][0], records[number])
    report = progress or (lambda done, total: None)
    report(len(records), len(runs))
    remaining = {number: call for number, call in enumerate(work) if number not in records}
    try:
        with closing(workers.finished(remaining)) as finished:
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
    return heading | (settings or {}), [records[number] for number in range(len(runs))]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock the folder, so that a second study that starts in it sees the first's description."""
    from filelock import FileLock

    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".lock", timeout=_LOCK_SECONDS))
        except TimeoutError:
            raise invalid("out", str(folder), "another study is setting it up; try again") from None
        except (OSError, NotImplementedError):
            pass  # Without a lock, the stamp in each run still identifies its study.
        yield


def read_folder(path: PathLike) -> tuple[Record, list[Record]]:
    """Return a stored study's heading and the records of its finished runs."""
    folder = _Folder(Path(path))
    heading = folder.heading()
    runs, saved = manifest.runs_of(heading["study"]), folder.saved(heading)
    if not (records := [saved[key][1] | labels for key, labels in runs if key in saved]):
        raise invalid("folder", str(path), "it has no finished run; run the study again")
    if missing := len(runs) - len(records):
        count = f"{missing:,} of the {len(runs):,} runs"
        _LOG.warning(f"{count} in {path} are unfinished or damaged, and are left out.")
    return heading, list(map(_without_passwords, records))


class _Folder:
    """A study's folder: the heading in `study.json`, and a file for each record under `runs/`.

    A record holds its run's key and its study's stamp. Records of the first release hold neither,
    and are identified by their number. Once such a study grows, the heading's `keys` lists the key
    of each number.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._heading = path, path / "study.json"
        self._saved: dict[str, tuple[Path, Record]] = {}
        self._has_grown, self._stamp = False, ""

    def heading(self) -> Record:
        with context(f"{self._heading}: "):
            data = read_bytes(self._heading, 500)
            try:
                heading: Record = json.loads(data)
                if heading["format"] == FORMAT:
                    heading["study"] = _without_passwords(heading["study"])
                    manifest.runs_of(heading["study"])
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
                raise InputError("this is not a study's description: name another folder") from None
            if heading["format"] != FORMAT:
                remedy = f"this release reads {FORMAT}; upgrade mrpopt"
                raise invalid("format", heading["format"], remedy)
        return heading

    def saved(self, heading: Record) -> dict[str, tuple[Path, Record]]:
        """Return the readable runs by key. A run whose file is damaged counts as not yet made."""
        saved, by_number, stamp = {}, _keys_by_number(heading), manifest.stamp(heading["study"])
        for path in sorted(self._path.glob("runs/[0-9]*.json")):
            with suppress(OSError, ValueError, TypeError, LookupError, AttributeError):
                record = json.loads(path.read_bytes())
                key = record.pop("run_key", None) or by_number[int(path.stem)]
                if record.pop("study_stamp", stamp) == stamp and record["status"]:
                    saved[key] = path, record
        return saved

    def merge(self, requested: Record, runs: list[tuple[str, Record]], settings: Record) -> Record:
        """Merge a call into the stored study, log what is reused, and return heading updates."""
        notes: list[str] = []
        stored = requested
        if os.path.exists(self._heading):
            stored, notes = self._grown(self.heading(), requested)
        elif os.path.exists(self._path / "runs"):
            raise self._refusal("not the same kind")
        text = json.dumps(stored | settings, indent=2)
        if not os.path.exists(self._heading) or self._heading.read_bytes() != text.encode():
            write_text(self._heading, text)
        self._saved, self._stamp = self.saved(stored), manifest.stamp(stored["study"])
        for key, (path, record) in self._saved.items():
            if (clean := _without_passwords(record)) != record:
                self._write(path, key, clean)

        # A comparison's reference runs have None as their strategy, and are not counted.
        counted = {n for n, (_, labels) in enumerate(runs) if labels.get("strategy", True)}
        reused = len(counted & self.finished(runs).keys())
        log = _LOG.warning if reused or notes else _LOG.info
        for note in [*notes, f"Reused {reused:,} of {len(counted):,} runs from {self._path}."]:
            log(note)
        return {"versions": stored.get("versions", {}), "reused": reused, "notes": notes}

    def finished(self, runs: list[tuple[str, Record]]) -> dict[int, Record]:
        return {
            number: self._saved[key][1] | labels
            for number, (key, labels) in enumerate(runs)
            if key in self._saved and self._saved[key][1]["status"] not in _RETRIED_STATUSES
        }

    def save(self, number: int, key: str, record: Record) -> None:
        name = f"{number:06}-{key}" if self._has_grown else f"{number:06}"
        path = self._saved[key][0] if key in self._saved else self._path / "runs" / f"{name}.json"
        self._write(path, key, record)

    def _write(self, path: Path, key: str, record: Record) -> None:
        write_text(path, json.dumps(record | {"run_key": key, "study_stamp": self._stamp}))

    def _grown(self, stored: Record, requested: Record) -> tuple[Record, list[str]]:
        study, cautions = manifest.with_code(stored["study"], requested["study"])
        if "code" not in stored["study"]:
            stored = stored | {"keys": [key for key, _ in manifest.runs_of(study)]}
        try:
            grown, changes = manifest.grown(study, requested["study"])
        except InputError as difference:
            raise self._refusal(str(difference)) from None
        self._has_grown = stored.get("grown") or not study == grown == requested["study"]
        check_size(manifest.size(grown))
        now = requested["versions"]
        if old := [f"{k} {x}" for k, x in stored.get("versions", {}).items() if now.get(k, x) != x]:
            changes.append(f"The study was begun with other versions: {', '.join(old)}.")
        return stored | {"study": grown, "grown": self._has_grown}, cautions + changes

    def _refusal(self, difference: str) -> InputError:
        remedy = f"it holds a different study ({difference}); name a new folder"
        return invalid("out", str(self._path), remedy)


def _keys_by_number(heading: Record) -> list[str]:
    if "code" in heading["study"]:
        return list(heading.get("keys", ()))
    return [key for key, _ in manifest.runs_of(heading["study"])]


def _without_passwords(stored: Record) -> Record:
    """Hide the passwords in URLs, which the first release wrote into studies and records."""
    clean = {k: mask_passwords(stored[k]) for k in ("strategy", "reason") if stored.get(k)}
    if "strategies" in stored:
        return stored | {"strategies": distinct(map(mask_passwords, stored["strategies"]))}
    return stored | clean


def attributes(heading: Record, *keys: str) -> Record:
    """Return the `attrs` of a study's table, with these keys of its description."""
    description = {key: heading["study"][key] for key in ("kind", *keys)}
    reuse = {"reused": heading.get("reused", 0), "notes": heading.get("notes", [])}
    return {"format": FORMAT, **description, "versions": heading.get("versions", {}), **reuse}


_version_of = functools.cache(metadata.version)  # Each look-up reads and parses a file.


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
    """Make one run of a study, sharing no Optuna trials with other runs or earlier calls."""
    strategy = with_own_study(strategy, problem.name, f"seed {seed}")
    return run(problem, strategy, seed, limits, capped=capped)


def outcome(result: Result) -> Record:
    """Return the fields common to all records. A run stopped by Ctrl-C must not be stored."""
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    names = ("status", "bound", "evaluations", "seconds", "stopped")
    return {name: getattr(result, name) for name in names}
