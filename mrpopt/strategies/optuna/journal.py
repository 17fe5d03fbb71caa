"""Optuna's journal file, made to survive a process that dies while it writes.

Such a process leaves its lock behind, for which Optuna waits 30 s, and perhaps half a line, which
Optuna can no longer read past once another line follows it.
"""

import json
import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from mrpopt._files import write_bytes

RECORD_START = b'{"op_code"'
_ABANDONED_SECONDS = 1.0  # a living process holds the lock while it writes one line
_GLANCE_SECONDS = 0.2

Note = Callable[[str], None]


def open_journal(path: Path, note: Note) -> JournalStorage:
    """The journal at `path`, mended if need be. `note` is told of each repair."""
    lock = _Lock(path, note)
    backend = JournalFileBackend(str(path), lock)  # type: ignore[arg-type]
    if not all(map(_is_record, path.read_bytes().split(b"\n")[:-1])):
        lock.acquire()
        try:
            _mend_lines(path, note)
        finally:
            lock.release()
    return JournalStorage(backend)


class _Lock:
    """The lock file that Optuna uses. Whoever takes it finds the journal ending in a whole line."""

    def __init__(self, journal: Path, note: Note) -> None:
        self._journal, self._note = journal, note
        self._file = Path(f"{journal}.lock")

    def acquire(self) -> bool:
        while not self._take():
            self._wait()
        try:
            _mend_end(self._journal, self._note)
        except BaseException:
            self.release()
            raise
        return True

    def release(self) -> None:
        self._file.unlink(missing_ok=True)

    def _take(self) -> bool:
        try:
            self._file.touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def _wait(self) -> None:
        """Until the lock is released, changes hands or turns out to be abandoned."""
        with suppress(FileNotFoundError):
            made, since = self._file.lstat().st_mtime, time.monotonic()
            is_old = time.time() - made > _ABANDONED_SECONDS  # or a file server's clock is behind
            while self._file.lstat().st_mtime == made:
                if time.monotonic() - since > (_GLANCE_SECONDS if is_old else _ABANDONED_SECONDS):
                    self._file.unlink()
                    self._note(f"Removed {self._file.name}, a lock left by a run that was killed.")
                    return
                time.sleep(0.002)


def _mend_end(path: Path, note: Note) -> None:
    with path.open("rb+") as file:
        if not file.seek(0, os.SEEK_END):
            return
        file.seek(-1, os.SEEK_END)
        if file.read() == b"\n":
            return
        file.seek(0)
        last = file.read().rpartition(b"\n")[2]
        if _is_record(last):
            file.write(b"\n")
        else:
            file.truncate(file.tell() - len(last))
            note(f"Dropped the last line of {path.name}, which a killed run had half written.")


def _mend_lines(path: Path, note: Note) -> None:
    """Drop each torn record, and keep the whole one that was appended to it."""
    lines = path.read_bytes().split(b"\n")[:-1]
    if all(map(_is_record, lines)):  # another process came first
        return
    ends = (line[max(line.rfind(RECORD_START), 0) :] for line in lines)
    copy = shutil.copy(path, f"{path}.damaged")
    write_bytes(path, b"".join(end + b"\n" for end in ends if _is_record(end)))
    note(f"Dropped the torn lines of {path.name}. The file as it was is {Path(copy).name}.")


def _is_record(line: bytes) -> bool:
    try:
        return line.startswith(RECORD_START) and bool(json.loads(line))
    except ValueError:
        return False
