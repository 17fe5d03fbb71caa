"""Optuna's journal file, made to survive a process that is killed while it writes.

With Optuna's own lock, such a process leaves a lock file that blocks the next run for 30 s. We use
`filelock` instead, whose lock the operating system releases. The process may also leave half a
line, and Optuna cannot read past that once another line follows it.
"""

import json
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from mrpopt._files import real_path, write_bytes

RECORD_START = b'{"op_code"'

Note = Callable[[str], None]


def open_journal(path: Path, note: Note) -> JournalStorage:
    """Open a journal, and repair it if necessary. `note` receives a message about each repair."""
    journal = _Journal(real_path(path), note)
    with journal.lock:
        journal.repair_last_line()
        journal.repair_other_lines()
    return JournalStorage(journal)


class _Journal(JournalFileBackend):
    def __init__(self, path: Path, note: Note) -> None:
        self._path, self._note = path, note
        # The lock file stays on disk, so it must not be Optuna's "PATH.lock".
        self.lock = FileLock(path.with_name(f".{path.name}.lock"))
        super().__init__(str(path), self.lock)  # type: ignore[arg-type]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        with self.lock.acquire(poll_interval=0.002):
            self.repair_last_line()
            super().append_logs(logs)

    def repair_last_line(self) -> None:
        """Make the file end with a complete line."""
        with self._path.open("rb+") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            if file.read() in (b"\n", b""):
                return
            file.seek(0)
            last = file.read().rpartition(b"\n")[2]
            if _is_record(last):
                file.write(b"\n")
                return
            file.truncate(file.tell() - len(last))
        name = self._path.name
        self._note(f"Dropped the last line of {name}, which a killed run had half written.")

    def repair_other_lines(self) -> None:
        """Drop each half-written record, and keep the complete one that was appended to it."""
        lines = self._path.read_bytes().split(b"\n")[:-1]
        if all(map(_is_record, lines)):
            return
        records = (line[max(line.rfind(RECORD_START), 0) :] for line in lines)
        backup = Path(shutil.copy(self._path, f"{self._path}.damaged")).name
        write_bytes(self._path, b"".join(x + b"\n" for x in records if _is_record(x)))
        self._note(f"Dropped the damaged lines of {self._path.name}. The original is {backup}.")


def _is_record(line: bytes) -> bool:
    try:
        return line.startswith(RECORD_START) and bool(json.loads(line))
    except ValueError:
        return False
