"""Send a command's answer to the terminal, to JSON or to files."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrpopt._checks import invalid
from mrpopt._files import real_path, to_json, write_bytes
from mrpopt.present.text import terminal, words
from mrpopt.present.text.blocks import Block

if TYPE_CHECKING:
    import pandas as pd

    from mrpopt import Evaluation
    from mrpopt.present.charts.canvas import Drawing
    from mrpopt.search.meter import Progress


def answer(as_json: bool, data: object, blocks: Iterable[Block]) -> None:
    if as_json:
        print(to_json(data))
    else:
        terminal.show(blocks)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        terminal.tell(f"warning: {warning}")


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """Return a table's rows, with None in its empty cells."""
    import pandas as pd

    def cell(value: Any) -> Any:
        return None if pd.api.types.is_scalar(value) and pd.isna(value) else value

    return [{name: cell(x) for name, x in row.items()} for row in table.to_dict("records")]


def kinds_table(evaluation: "Evaluation") -> "pd.DataFrame":
    """Return a row for each kind of a workshop, with its fields and its measures."""
    import pandas as pd

    fields, measures = evaluation.system.to_dict()["kinds"], evaluation.measures.kinds
    return pd.DataFrame([kind | measures[kind["name"]].to_dict() for kind in fields])


def check_file(path: str, *inputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or that is one of the inputs."""
    if os.path.lexists(real_path(path)):
        if not os.path.exists(path) or not Path(path).is_file():
            raise invalid("--output", path, "give the name of a file")
        if any(x and os.path.exists(x) and Path(path).samefile(x) for x in inputs):
            raise invalid("--output", path, "that is the file being read; give another name")
    _check_parent("--output", path, real_path(path).parent)


def check_folder(path: str | None) -> None:
    if path is not None:
        _check_parent("--out", path, real_path(path))


def _check_parent(flag: str, path: str, folder: Path) -> None:
    nearest = next(p for p in (folder, *folder.parents) if os.path.lexists(p))
    is_valid_name = path and all(len(os.fsencode(part)) <= 255 for part in Path(path).parts)
    if not is_valid_name or not os.access(nearest, os.W_OK) or not nearest.is_dir():
        raise invalid(flag, path, "it cannot be written; choose another path")


def save(
    folder: str,
    tables: Mapping[str, "pd.DataFrame"],
    plots: Mapping[str, "Drawing"],
    kinds: Iterable[str] = ("png",),
) -> None:
    from mrpopt.present.charts.canvas import picture
    from mrpopt.present.documents.spreadsheet import csv_bytes

    for name, table in tables.items():
        write_bytes(Path(folder, f"{name}.csv"), csv_bytes(table))
    notes: list[str] = []
    for name, draw in plots.items():
        for kind in kinds:
            write_bytes(Path(folder, f"{name}.{kind}"), picture(draw, kind, notes.append))
    for note in dict.fromkeys(notes):
        terminal.tell(f"note: {note}")
    written = words.counted(len(tables), "table"), words.counted(len(plots), "figure")
    terminal.tell(f"Wrote {' and '.join(written)} to {folder}")


@contextmanager
def searching(goal: str = "cost") -> Iterator[Callable[["Progress"], None]]:
    with terminal.progress("Searching") as update:

        def report(now: "Progress") -> None:
            what = "unavailability" if goal == "availability" else goal
            best = "" if now.cost is None else f", best {what} {words.money(now.cost)}"
            update(words.counted(now.evaluations, "evaluation") + best)

        yield report


@contextmanager
def running(out: str | None) -> Iterator[Callable[[int, int], None]]:
    try:
        with _showing_log(), terminal.progress("Running") as update:
            yield lambda done, total: update(f"{done:,} of {total:,} runs done")
    except KeyboardInterrupt:
        kept = f"The same command resumes from {out}." if out else "With --out, runs are kept."
        terminal.tell(f"Interrupted. {kept}")
        raise


class _TerminalHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        terminal.tell(record.getMessage())


@contextmanager
def _showing_log() -> Iterator[None]:
    """Show what a study logs, such as the runs that it reuses and what it is waiting for."""
    logger, handler = logging.getLogger("mrpopt.studies"), _TerminalHandler()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
