"""The models that the page works on: the one being served, and any that the browser sends.

The browser holds a model as text. That is TOML if it came from a file, or JSON if the server wrote
it, which is much quicker for a large table of kinds.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from mrpopt._checks import context, quoted
from mrpopt._files import Upload
from mrpopt.errors import InputError
from mrpopt.logs.fitting.fit import Fit
from mrpopt.page.form import Form
from mrpopt.page.recent import Recent
from mrpopt.problem.files import parse
from mrpopt.problem.kinds_table import read_kinds
from mrpopt.problem.problem import Problem, as_written, build

_MAX_MODELS, _MAX_FITS = 12, 8


class OpenModel(NamedTuple):
    text: str
    problem: Problem
    form: Form


class Models:
    """Finds the model that a query names, and the log that it was fitted to.

    Attributes:
        served: the model that the server was started with.
        key: a digest of that model and its log, so that an open tab can tell if they have changed.
    """

    def __init__(self, problem: Problem, fit: Fit | None) -> None:
        self.served = OpenModel(as_text(as_written(problem)), problem, Form(problem))
        log = fit and (fit.window, fit.episodes, fit.fleet_size, fit.mean_downtime)
        self.key = hashlib.sha256(f"{self.served.text} {log}".encode()).hexdigest()[:16]
        self._opened = Recent[OpenModel](_MAX_MODELS)
        self._served_fit, self._fits = fit, Recent[Fit](_MAX_FITS)
        self._previewed: dict[str, Fit] = {}

    def get(self, text: str) -> OpenModel:
        """Return the model with this text. An empty text means the served one."""
        return self._opened.get_or_make(text, lambda: _opened(text)) if text else self.served

    def preview(self, text: str, fit: Fit) -> None:
        """Record the model that the log dialog offers. Its fit is cached once the model is used."""
        self._previewed = {text: fit}

    def fit_of(self, text: str) -> Fit | None:
        if fit := self._previewed.get(text):
            return self._fits.get_or_make(text, lambda: fit)
        return self._fits.get(text) if text else self._served_fit


def as_text(document: Mapping[str, Any]) -> str:
    return json.dumps(document, default=str)


def named_table(text: str) -> str | None:
    """Return the file that a model names as its table of kinds, if it names one."""
    table = _document(text).get("kinds")
    return table if isinstance(table, str) else None


def with_table(text: str, table: Upload) -> str:
    """Return the text of a model, with the kinds of the table that it names written into it."""
    with context(f"{quoted(table.name)}: "):
        kinds = read_kinds(table)
        return as_text(as_written(build(_without_code(_document(text)) | {"kinds": kinds}, {})))


def _opened(text: str) -> OpenModel:
    document = _without_code(_document(text))
    if isinstance(document.get("kinds"), str):
        raise InputError("its kinds are in another file: open both files together")
    problem = build(document, {})
    return OpenModel(text, problem, Form(problem))


def _document(text: str) -> dict[str, Any]:
    if not text.startswith("{"):
        return parse(text.encode(errors="replace"))
    try:
        return dict(json.loads(text))
    except (ValueError, RecursionError):
        raise InputError("the model is damaged: open its file again") from None


def _without_code(document: dict[str, Any]) -> dict[str, Any]:
    """Return the document, or refuse it if it names a Python class on the server."""
    system = document.get("system")
    if "model" in document or (isinstance(system, dict) and "model" in system):
        raise InputError("this model has rules of its own in Python, so it cannot be opened here")
    return document
