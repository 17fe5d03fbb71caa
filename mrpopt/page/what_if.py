"""What the page asks of the library, for one model: its answer, its frontier and its files."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass

from mrpopt._optimize import Limits, optimize
from mrpopt.errors import InputError, MrpoptError
from mrpopt.logs.fitting.fit import Fit
from mrpopt.page import views
from mrpopt.page.form import Form, Texts
from mrpopt.page.guards import Question
from mrpopt.page.jobs import Tell
from mrpopt.page.trade_off import TradeOff, trade_off
from mrpopt.present.text import words
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.files import to_toml
from mrpopt.problem.problem import Problem, as_written, spec_of
from mrpopt.search.result import Result
from mrpopt.search.run import Progress
from mrpopt.solver.designs import work

DOWNLOADS = {"toml": "Model", "html": "Report", "xlsx": "Workbook"}
SECONDS = 20.0
# A search cannot stop within a solve, so one design is held to about a second and 40 MB.
MAX_WORK = 5e7  # in levels of the recursion
MAX_FLEET = 1_000_000


@dataclass
class _Answer:
    texts: Texts
    found: Result
    curve: TradeOff | None = None


class WhatIf:
    """A model, to be asked about with other values.

    Args:
        problem: the model as the page opens.
        fit: a log, to test each design against.
        time_limit: the most seconds for any one search.
    """

    def __init__(
        self, problem: Problem, fit: Fit | None = None, time_limit: float | None = None
    ) -> None:
        self._opening, self._fit, self._form = problem, fit, Form(problem)
        self._seconds = Limits(time_limit=time_limit).time_limit or SECONDS
        self._latest: _Answer | None = None  # so that inspecting a design needs no new search

    def page(self) -> str:
        return views.page(self._opening, self._form, DOWNLOADS)

    def answer(self, question: Question, tell: Tell) -> None:
        """Tell the best design as soon as it is found, and then the frontier."""
        answer = self._latest
        if answer is None or answer.texts != question.fields:
            if not (problem := self._problem(question.fields, tell)):
                return
            progress = _telling("Searching", tell)
            found = optimize(problem, time_limit=self._seconds, progress=progress)
            self._latest = answer = _Answer(question.fields, found)
        inspected = _inspected(answer.found, question.inspect)
        view = views.answer(answer.found, inspected, self._fit)
        tell({"answer": view._asdict() | views.headings(answer.found.problem)})
        if answer.curve is None:
            progress = _telling("Tracing the frontier", tell)
            answer.curve = trade_off(answer.found, self._seconds, progress)
        tell({"frontier": views.frontier(answer.found, inspected, answer.curve)._asdict()})

    def download(self, kind: str, question: Question, tell: Tell) -> None:
        if not (problem := self._problem(question.fields, tell)):
            return
        if kind == "toml":
            content = to_toml(as_written(problem)).encode()
        else:
            from mrpopt.present.documents.report import rendered  # which loads Matplotlib

            progress = _telling(f"Writing the {DOWNLOADS[kind].lower()}", tell)
            content, _ = rendered(
                problem, kind, fit=self._fit, time_limit=self._seconds, progress=progress
            )
        stem = re.sub(r"\W+", "-", problem.name.lower())[:60].strip("-") or "model"
        tell({"file": {"name": f"{stem}.{kind}", "base64": base64.b64encode(content).decode()}})

    def _problem(self, texts: Texts, tell: Tell) -> Problem | None:
        """The problem in the fields. If they hold none, the browser is told why."""
        try:
            problem = self._form.problem(texts)
            _check_work(problem)
            return problem
        except MrpoptError as error:
            tell({"error": str(error), "field": self._form.culprit(texts, error)})
            return None


def _check_work(problem: Problem) -> None:
    spec, s = spec_of(problem), problem.system
    remedy = "give a smaller fleet or narrower ranges, or use `mrpopt optimize`"
    if s.machines + s.standbys > MAX_FLEET or spec.levels - 1 > MAX_FLEET:
        raise InputError(f"the page takes up to {MAX_FLEET:,} machines and spares: {remedy}")
    if sum(map(work, spec.cases(s))) > MAX_WORK or spec.work > MAX_WORK:
        raise InputError(f"the largest design would take too long for the page: {remedy}")


def _inspected(found: Result, values: dict[str, float]) -> Evaluation | None:
    """The design that the user picked, for as long as it lies within the ranges."""
    spec, shown = spec_of(found.problem), found.best or found.closest
    if not shown or not values or values.keys() != set(spec.space.free):
        return None
    design = spec.space.moved(spec.space.design_of(shown.system), **values)
    return spec.evaluate_at(spec.space.typed(design)) if design in spec.space else None


def _telling(doing: str, tell: Tell) -> Callable[[Progress], None]:
    def progress(now: Progress) -> None:
        designs = words.counted(now.evaluations, "design")
        tell({"progress": f"{doing}: {designs} in {now.seconds:.0f} s"})

    return progress
