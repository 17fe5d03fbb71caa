"""What the server does for each of the page's requests. Each method sends messages as it goes."""

import base64
import re
import time
from collections.abc import Sequence

from mrpopt._files import Upload, decode
from mrpopt.errors import InputError, MrpoptError
from mrpopt.logs.fitting.fit import Fit
from mrpopt.page import views
from mrpopt.page.faults import find_faults
from mrpopt.page.form import Form, Inputs, Texts
from mrpopt.page.guards import MAX_FILE_MEGABYTES, Query
from mrpopt.page.jobs import Send
from mrpopt.page.log_dialog import LogDialog
from mrpopt.page.log_file import LogFile
from mrpopt.page.models import Models, named_table, with_table
from mrpopt.page.plans import Plans
from mrpopt.page.recent import Recent
from mrpopt.page.table_import import opened_table, pasted_cells, pasted_table
from mrpopt.planning.checks import applicable_checks
from mrpopt.planning.details import with_details, with_frontier, with_week
from mrpopt.planning.plan import BUILT_IN_CHECKS, Plan
from mrpopt.present.text import scenarios
from mrpopt.present.text.blocks import Paragraph
from mrpopt.problem.files import to_toml
from mrpopt.problem.problem import Problem, as_written

DOWNLOADS = {"toml": "Model", "html": "Report", "xlsx": "Workbook"}
_MODEL_HEADING = re.compile(rb"^\[(system|\[kinds\])\]", re.MULTILINE)
_SLOW_SEARCH_SECONDS = 0.5
_MAX_LOGS = 2


class WhatIf:
    """Answers questions about a model with other values. The browser may send another model.

    Args:
        problem: the model with which the page opens.
        fit: a log, to test each design against.
        time_limit: the time limit for each plan, in seconds. By default it is the report's.
    """

    def __init__(
        self, problem: Problem, fit: Fit | None = None, time_limit: float | None = None
    ) -> None:
        self.models = Models(problem, fit)
        self._plans = Plans(self.models, time_limit)
        self._logs = Recent[LogFile](_MAX_LOGS)

    def page(self) -> str:
        return views.page(self.models.served, DOWNLOADS)

    def form(self, query: Query, send: Send) -> None:
        """Send the fields of a model, with any edits that the browser has kept."""
        self._check_served(query)
        _, problem, form = self.models.get(query.model)
        form = Form(problem, query.fields) if query.fields else form
        describes_today = not form.example and not form.opening["today_known"]
        send({"form": views.inputs(problem, form), "describes_today": describes_today})

    def answer(self, query: Query, send: Send) -> None:
        """Send the plan as soon as it is found, and then the scenarios, the week and the chart."""
        if not (inputs := self._inputs(query, send)):
            return
        started, remarks = time.monotonic(), views.input_remarks(self._form_of(query), query.fields)

        def send_provisional(plan: Plan) -> None:
            is_simulated = plan.design and plan.design.method == "simulation"
            if is_simulated or time.monotonic() - started > _SLOW_SEARCH_SECONDS:
                send({"provisional": views.answer(plan, [], remarks)})

        cached = self._plans.get_or_make(query, inputs, send, send_provisional)
        plan = self._plans.with_selected(cached.plan, query.inspect, send)
        send({"answer": views.answer(plan, self._saving(query, plan, send), remarks)})
        comparison = self._plans.compare(query, plan, send, only_baseline=False)
        send({"comparison": views.comparison(comparison)})
        extended = self._plans.extend(cached, with_week, "Simulating the week", send)
        send({"week": views.typical_week(extended)})
        extended = self._plans.extend(cached, with_frontier, "Pricing other targets", send)
        send({"frontier": views.frontier(plan, extended)})

    def download(self, suffix: str, query: Query, send: Send) -> None:
        if not (inputs := self._inputs(query, send)):
            return
        content = (
            _model_file(inputs) if suffix == "toml" else self._report(suffix, query, inputs, send)
        )
        stem = re.sub(r"\W+", "-", inputs.problem.name.lower())[:60].strip("-") or "model"
        send({"file": {"name": f"{stem}.{suffix}", "base64": base64.b64encode(content).decode()}})

    def paste(self, query: Query, send: Send) -> None:
        """Send the clipboard's text as a whole table if it has headings, or else as cells."""
        cells = pasted_cells(query.fields.get("text", ""))
        table = pasted_table(cells)
        send({"table": str(table)} if table else {"cells": cells})

    def open(self, query: Query, send: Send) -> None:
        """Send what a file holds: a model, a table of kinds, or the dialog for a log.

        The field "as" may say that it is a "table" or a "log". With `query.model`, the file is the
        table of kinds that this model names.
        """
        if query.upload:
            log = self._logs.get(query.upload)
            return self._show_log(log, query, send) if log else send({"resend": True})
        upload, expected = _upload(query), query.fields.get("as")
        if upload.name.lower().endswith(".toml") or _MODEL_HEADING.search(upload.data):
            return self._open_model(decode(upload.data), send)
        log = LogFile(upload)
        table = None if expected == "log" else opened_table(upload, expected == "table")
        if table and query.model and named_table(query.model):
            return send({"model": with_table(query.model, upload)})
        if table:
            return send({"table": str(table)})
        return self._show_log(self._logs.get_or_make(log.digest, lambda: log), query, send)

    def _open_model(self, text: str, send: Send) -> None:
        if path := named_table(text):
            name = re.split(r"[/\\]", path)[-1]
            message = f"This model's kinds are in another file. Now open {name} too."
            send({"error": message, "needs": {"name": name, "model": text}})
        else:
            send({"model": self.models.get(text).text})

    def _show_log(self, log: LogFile, query: Query, send: Send) -> None:
        dialog = LogDialog(log, query.fields, query.marks)
        if dialog.model and dialog.fit:
            self.models.preview(dialog.model, dialog.fit)
        state = {"choices": dialog.choices, "upload": log.digest}
        send({"log": views.log(dialog), "model": dialog.model} | state)

    def _report(self, suffix: str, query: Query, inputs: Inputs, send: Send) -> bytes:
        from mrpopt.present.documents.render import render  # It loads Matplotlib, which is slow.

        cached = self._plans.get_or_make(query, inputs, send)
        plan = self._plans.extend(cached, with_details, "Completing the report", send)
        plan = self._plans.with_selected(plan, query.inspect, send)
        compared = self._plans.compare(query, plan, send, only_baseline=False)
        sections = {scenarios.HEADING: views.comparison_blocks(compared)}
        return render(plan, suffix, sections, self._saving(query, plan, send))

    def _saving(self, query: Query, plan: Plan, send: Send) -> Sequence[Paragraph] | None:
        """State the saving against the baseline. With None, the report compares with today."""
        if query.scenarios is None:
            return None
        baseline = self._plans.compare(query, plan, send, only_baseline=True).baseline
        return scenarios.saving(plan, baseline)

    def _inputs(self, query: Query, send: Send) -> Inputs | None:
        """Return the inputs in the fields. If any is wrong, send the faults and return None."""
        self._check_served(query)
        if cached := self._plans.get(query):
            return cached.inputs

        def read(texts: Texts) -> Inputs:
            return self._plans.read(query.model, texts, query.marks)

        opening = self._form_of(query).opening
        try:
            return read(query.fields)
        except MrpoptError as error:
            faults = find_faults(read, query.fields, opening, error)
            send({"error": faults[0].message, "faults": [fault._asdict() for fault in faults]})
            return None

    def _form_of(self, query: Query) -> Form:
        return self.models.get(query.model).form

    def _check_served(self, query: Query) -> None:
        if query.served not in ("", self.models.key):
            raise InputError("mrpopt was restarted with another model, which will now be loaded")


def _model_file(inputs: Inputs) -> bytes:
    """Return the model as TOML. Checks that the user has changed become its stress cases."""
    problem, checks = inputs
    if checks != BUILT_IN_CHECKS and not problem.stress:
        problem = problem.replace(stress=applicable_checks(checks, problem.system)[0])
    return to_toml(as_written(problem)).encode()


def _upload(query: Query) -> Upload:
    try:
        data = base64.b64decode(query.base64, validate=True)
    except ValueError:
        raise InputError("the file did not arrive whole: open it again") from None
    if len(data) > MAX_FILE_MEGABYTES * 10**6:
        raise InputError(f"the page takes files of up to {MAX_FILE_MEGABYTES} MB")
    return Upload(query.name[:200] or "the file", data)
