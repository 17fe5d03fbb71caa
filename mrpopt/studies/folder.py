"""A study on disk: what it is, and a file for each finished run, so that it can be resumed."""

import functools
import json
import os
import platform
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrpopt._checks import context, invalid, rules
from mrpopt._files import PathLike, read_bytes, write_text
from mrpopt._version import __version__
from mrpopt.errors import InputError
from mrpopt.problem.problem import Problem
from mrpopt.problem.space import COUNTS
from mrpopt.search.result import Result
from mrpopt.search.strategy import Strategy
from mrpopt.studies.workers import Record, Task, Workers

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
MAX_RUNS = 50_000
Report = Callable[[int, int], None]

_LIBRARIES = ("numpy", "scipy", "numba", "optuna", "pyomo", "highspy", "pyscipopt")


def carry_out(
    study: Record,
    tasks: Sequence[Task],
    workers: Workers,
    out: PathLike | None,
    progress: Report | None,
) -> tuple[Record, list[Record]]:
    """Run the tasks that `out` does not hold yet. Returns the study's heading and every record."""
    heading = {"format": FORMAT, "study": json.loads(json.dumps(study)), "versions": versions()}
    records: dict[int, Record] = {}
    if out is not None:
        heading = _claim(Path(out), heading)
        saved = _saved_runs(Path(out)).items()
        records = {n: r for n, r in saved if r["status"] not in ("skipped", "crashed")}
    report = progress or (lambda done, total: None)
    report(len(records), len(tasks))
    left = {number: task for number, task in enumerate(tasks) if number not in records}
    with closing(workers.finished(left)) as finished:
        for number, record in finished:
            records[number] = record
            if out is not None:
                write_text(Path(out, "runs", f"{number:06}.json"), json.dumps(record))
            report(len(records), len(tasks))
    return heading, [records[number] for number in range(len(tasks))]


def read_folder(folder: PathLike) -> tuple[Record, list[Record]]:
    heading, saved = _heading(Path(folder, "study.json")), _saved_runs(Path(folder))
    if not saved:
        raise invalid("folder", str(folder), "it has no finished run; run the study again")
    return heading, [saved[number] for number in sorted(saved)]


def _claim(folder: Path, heading: Record) -> Record:
    path = folder / "study.json"
    if not os.path.exists(path) and not os.path.exists(folder / "runs"):
        write_text(path, json.dumps(heading, indent=2))
        return heading
    held = _heading(path) if os.path.exists(path) else {"study": {}}
    if differing := [key for key, x in heading["study"].items() if held["study"].get(key) != x]:
        remedy = f"it holds a different study (not the same {differing[0]}); name a new folder"
        raise invalid("out", str(folder), remedy)
    return held


def _heading(path: Path) -> Record:
    with context(f"{path}: "):
        data = read_bytes(path, 500)
        try:
            heading: Record = json.loads(data)
            version, _ = heading["format"], heading["study"]["kind"]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError("this is not a study's description: name another folder") from None
        if version != FORMAT:
            raise invalid("format", version, f"this release reads {FORMAT}; upgrade mrpopt")
    return heading


def _saved_runs(folder: Path) -> dict[int, Record]:
    """The runs that can be read. A damaged one counts as not yet run."""
    saved = {}
    for path in folder.glob("runs/[0-9]*.json"):
        with suppress(OSError, ValueError, TypeError, KeyError):
            if (record := json.loads(path.read_bytes()))["status"]:
                saved[int(path.stem)] = record
    return saved


def attributes(heading: Record, *keys: str) -> Record:
    """What a study's table carries in `attrs`."""
    about = {key: heading["study"][key] for key in ("kind", *keys)}
    return {"format": FORMAT, **about, "versions": heading.get("versions", {})}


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


def described(problem: Problem) -> Record:
    """A problem without its zero costs, so that a cost added in a later release changes nothing."""
    document = problem.to_dict()
    return document | {"costs": {key: x for key, x in document["costs"].items() if x}}


def label(strategy: Strategy) -> str:
    """A strategy's name with the options that are not at their defaults: "optuna:sampler=qmc"."""
    kind = type(strategy)
    options = {name: getattr(strategy, name) for name in rules(kind)}
    changed = (f"{k}={x}" for k, x in options.items() if x != getattr(kind, k, None))
    return ":".join([strategy.name, *changed])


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
    return frame.astype({name: "Int64" for name in COUNTS if name in frame})
