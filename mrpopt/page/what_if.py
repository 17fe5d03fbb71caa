"""What the page asks of the library, for one model: its answer, its frontier and its files."""

import base64
import functools
import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass

from mrpopt._files import Upload, decode
from mrpopt._optimize import Limits
from mrpopt.errors import InputError, MrpoptError
from mrpopt.logs.fitting.fit import Fit
from mrpopt.page import views
from mrpopt.page.form import Form
from mrpopt.page.guards import MAX_FILE_MEGABYTES, Query
from mrpopt.page.jobs import Tell
from mrpopt.page.log_import import imported, model_of
from mrpopt.page.trade_off import TradeOff, trade_off
from mrpopt.planning.details import with_details, with_frontier
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import Plan
from mrpopt.planning.recommend import make_plan
from mrpopt.present.text import words
from mrpopt.present.text.labels import worded
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.files import parse, to_toml
from mrpopt.problem.problem import Problem, as_written, build, evaluator_of
from mrpopt.search.run import Progress
from mrpopt.solver.designs import work

DOWNLOADS = {"toml": "Model", "html": "Report", "xlsx": "Workbook"}
SECONDS = 20.0
# A search cannot stop within a solve, so one design is held to about a second and 40 MB.
MAX_WORK = 5e7  # in levels of the recursion
MAX_FLEET = 1_000_000
_MOST_LOGS = 4  # that are remembered, beside the newest
_MODEL = re.compile(rb"^\[(system|\[kinds\])\]", re.MULTILINE)


@dataclass
class _Answer:
    asked: tuple[object, ...]
    plan: Plan
    curve: TradeOff | None = None


class WhatIf:
    """A model, to be asked about with other values. The browser may bring another in its place.

    Args:
        problem: the model as the page opens.
        fit: a log, to test each design against.
        time_limit: the most seconds for any one search.
    """

    def __init__(
        self, problem: Problem, fit: Fit | None = None, time_limit: float | None = None
    ) -> None:
        self._opening, self._form = problem, Form(problem)
        self._fits = {"": fit}  # by the text of the model that each goes with
        self._previewed: dict[str, Fit] = {}  # the last that was shown, and may yet be used
        self._seconds = Limits(time_limit=time_limit).time_limit or SECONDS
        self._latest: _Answer | None = None  # so that inspecting or downloading needs no new search

    def page(self) -> str:
        key = hashlib.sha256(repr(self._form.opening).encode(errors="replace")).hexdigest()[:16]
        return views.page(self._opening, self._form, DOWNLOADS, key)

    def form(self, question: Query, tell: Tell) -> None:
        """Tell the inputs of a model, with the edits that the browser has kept."""
        problem = _opened(question.model)[0] if question.model else self._opening
        tell({"form": views.inputs(problem, Form(problem, question.fields))})

    def open(self, question: Query, tell: Tell) -> None:
        """Tell the text of a model file, or what there is to show of a log."""
        try:
            data = base64.b64decode(question.base64, validate=True)
        except ValueError:
            raise InputError("the file did not arrive whole: open it again") from None
        if len(data) > MAX_FILE_MEGABYTES * 10**6:
            raise InputError(f"the page takes files of up to {MAX_FILE_MEGABYTES} MB")
        if question.name.lower().endswith(".toml") or _MODEL.search(data):
            _opened(text := decode(data))
            tell({"model": text})
            return
        seen = imported(Upload(question.name[:200] or "the log", data), question.fields)
        if model := seen.found and model_of(seen.found):
            self._previewed = {model: seen.found}
        tell({"log": views.log(seen), "model": model})

    def answer(self, question: Query, tell: Tell) -> None:
        """Tell the recommendation as soon as it is found, and then the frontier."""
        if not (answer := self._answered(question, tell)):
            return
        inspected = _inspected(answer.plan, question.inspect)
        view = views.answer(answer.plan, inspected, self._fit_of(question.model))
        tell({"answer": view._asdict() | views.headings(answer.plan.problem)})
        if answer.curve is None:
            progress = _telling("Tracing the frontier", tell)
            answer.plan = with_frontier(answer.plan, Effort(0, self._seconds, progress))
            answer.curve = trade_off(answer.plan)
        tell({"frontier": views.frontier(answer.plan, inspected, answer.curve)._asdict()})

    def download(self, kind: str, question: Query, tell: Tell) -> None:
        if not (problem := self._problem(question, tell)):
            return
        if kind == "toml":
            content = to_toml(as_written(problem)).encode()
        elif answer := self._answered(question, tell):
            from mrpopt.present.documents.render import render  # loads Matplotlib

            progress = _telling(f"Writing the {DOWNLOADS[kind].lower()}", tell)
            content = render(with_details(answer.plan, Effort(0, self._seconds, progress)), kind)
        stem = re.sub(r"\W+", "-", problem.name.lower())[:60].strip("-") or "model"
        tell({"file": {"name": f"{stem}.{kind}", "base64": base64.b64encode(content).decode()}})

    def _fit_of(self, model: str) -> Fit | None:
        if model in self._previewed:
            newest = list(self._fits.items())[-_MOST_LOGS:]
            self._fits = {"": self._fits[""], **dict(newest), model: self._previewed[model]}
        return self._fits.get(model)

    def _answered(self, question: Query, tell: Tell) -> _Answer | None:
        answer, asked = self._latest, (question.fields, question.model, question.marks)
        if answer is None or answer.asked != asked:
            if not (problem := self._problem(question, tell)):
                return None
            effort = Effort(0, self._seconds, _telling("Searching", tell))
            plan = make_plan(problem, effort, self._fit_of(question.model))
            self._latest = answer = _Answer(asked, plan)
        return answer

    def _problem(self, question: Query, tell: Tell) -> Problem | None:
        """The problem in the fields. If they hold none, the browser is told why."""
        form = _opened(question.model)[1] if question.model else self._form
        try:
            problem = form.problem(question.fields, question.marks)
            _check_work(problem)
            return problem
        except MrpoptError as error:
            field, message = (
                form.culprit(question.fields, error, question.marks),
                worded(str(error)),
            )
            if field == "goal" and not question.fields.get("require.budget"):
                field, message = "require.budget", "type the budget to stay within"
            tell({"error": words.sentence(message.replace(": give ", ": type ")), "field": field})
            return None


@functools.lru_cache(maxsize=4)
def _opened(text: str) -> tuple[Problem, Form]:
    """A model that came from the browser, which may name no file and no code of the server's."""
    document = parse(text.encode(errors="replace"))
    system = document.get("system")
    if "model" in document or (isinstance(system, dict) and "model" in system):
        raise InputError("this model has rules of its own in Python, so it cannot be opened here")
    if isinstance(document.get("kinds"), str):
        raise InputError("its kinds are in another file: take that line out, and paste them here")
    problem = build(document, {})
    return problem, Form(problem)


def _check_work(problem: Problem) -> None:
    evaluator, s = evaluator_of(problem), problem.system
    remedy = "give a smaller fleet or narrower ranges"
    if s.machines + s.standbys > MAX_FLEET or evaluator.levels - 1 > MAX_FLEET:
        raise InputError(f"the page takes up to {MAX_FLEET:,} machines and spares: {remedy}")
    if (
        evaluator.capabilities.exact
        and max(sum(map(work, evaluator.cases(s))), evaluator.work) > MAX_WORK
    ):
        raise InputError(f"the largest design would take too long for the page: {remedy}")


def _inspected(plan: Plan, values: dict[str, float]) -> Evaluation | None:
    """The design that the user picked, for as long as it lies within the ranges."""
    evaluator, shown = evaluator_of(plan.problem), plan.design
    if not shown or not values or values.keys() != set(evaluator.space.free):
        return None
    design = evaluator.space.moved(evaluator.space.design_of(shown.system), **values)
    return (
        evaluator.evaluate_at(evaluator.space.typed(design)) if design in evaluator.space else None
    )


def _telling(doing: str, tell: Tell) -> Callable[[Progress], None]:
    def progress(now: Progress) -> None:
        designs = words.counted(now.evaluations, "design")
        tell({"progress": f"{doing}: {designs}"})

    return progress
