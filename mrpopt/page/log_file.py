"""A log that was opened in the page. It is parsed once, and each reading and fit is kept."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from mrpopt._files import Upload
from mrpopt.errors import InputError, MrpoptError
from mrpopt.logs.fitting.fit import Fit, fit
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.history import History
from mrpopt.logs.reading.options import Reading
from mrpopt.logs.reading.read import OpenLog, Readings, rank_readings, read_history
from mrpopt.page.recent import Recent

Options = Mapping[str, Any]
Value = TypeVar("Value")

_MAX_RESULTS = 16


class LogFile:
    def __init__(self, upload: Upload) -> None:
        self.name, self._log = upload.name, OpenLog(upload)
        self.digest = hashlib.sha256(upload.name.encode(errors="replace") + upload.data).hexdigest()
        self._results = Recent[Any](_MAX_RESULTS)

    @property
    def sheets(self) -> list[str]:
        return self._cached("sheets", lambda: self._log.sheets)

    def table(self, sheet: str | None, encoding: str | None) -> LogTable:
        """Return the first table that would be read, with the columns that a reading can name."""
        for _, tidy in self._log.tables(Reading(sheet=sheet, encoding=encoding)).tables:
            return tidy
        raise InputError("the file has no table: give one with a row for each outage")

    def readings(self, options: Options) -> Readings:
        return self._cached(("readings", options), lambda: rank_readings(self._log, **options))

    def history(self, options: Options) -> History:
        return self._cached(options, lambda: read_history(self._log, **options))

    def fit(self, options: Options, arguments: Options) -> Fit:
        return self._cached((options, arguments), lambda: fit(self.history(options), **arguments))

    def _cached(self, key: object, compute: Callable[[], Value]) -> Value:
        """Return what `compute` returns, or raise what it raises, without calling it twice."""

        def outcome() -> Value | MrpoptError:
            try:
                return compute()
            except MrpoptError as error:
                return error

        result: Value | MrpoptError = self._results.get_or_make(repr(key), outcome)
        if isinstance(result, MrpoptError):
            raise result
        return result
