"""Render a plan as one self-contained HTML page, as a workbook, or as a CSV file of its spares."""

import base64
from collections.abc import Mapping, Sequence
from importlib import resources

import jinja2

from mrpopt._version import __version__
from mrpopt.planning.plan import Plan
from mrpopt.present.charts.canvas import picture
from mrpopt.present.documents.sections import Sections, sections
from mrpopt.present.documents.spreadsheet import csv_bytes
from mrpopt.present.documents.workbook import workbook
from mrpopt.present.text.blocks import Block, Paragraph, Plot
from mrpopt.present.text.stock import Stock, stock_of
from mrpopt.present.text.terminal import printable


def render(
    plan: Plan,
    file_format: str,
    extra_sections: Mapping[str, Sequence[Block | Plot]] | None = None,
    saving: Sequence[Paragraph] | None = None,
) -> bytes:
    """Return the bytes of a plan's report. Nothing is solved, simulated or searched.

    Args:
        plan: what to show.
        file_format: "html", "xlsx" or "csv".
        extra_sections: blocks by heading, which are put after the recommendation.
        saving: takes the place of the comparison of the cost with today's.
    """
    if file_format == "csv":
        import pandas as pd

        return csv_bytes(pd.DataFrame(stock_of(plan), columns=Stock._fields))
    first, *rest = sections(plan, saving).items()
    extra = [
        (heading, list(blocks)) for heading, blocks in (extra_sections or {}).items() if blocks
    ]
    title, every = printable(plan.problem.name) or "Plan", dict([first, *extra, *rest])
    return workbook(title, every.items()) if file_format == "xlsx" else _html(title, every)


def _html(title: str, every: Sections) -> bytes:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.finalize = lambda value: printable(value) if isinstance(value, str) else value
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["drawn"] = lambda plot: base64.b64encode(picture(plot.draw, "svg")).decode()
    template = (resources.files(__package__) / "report.html").read_text("utf-8")
    page = environment.from_string(template)
    return page.render(title=title, sections=every, version=__version__).encode()
