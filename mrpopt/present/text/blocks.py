"""Paragraphs, tables and charts, which the terminal, the report and the workbook all display."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, Self

_LONGEST_SUFFIX = 100  # Excel limits a whole format to 255 characters


class Paragraph(NamedTuple):
    text: str
    tone: Literal["plain", "lead", "warning", "aside"] = "plain"


class Table(NamedTuple):
    """Rows of text. The first `words` columns are aligned left, and the others right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    words: int = 1


Block = Paragraph | Table
Blocks = Iterator[Block]


class Number(str):
    """A cell's text, which keeps the number behind it and a spreadsheet's format for it."""

    __slots__ = ("pattern", "value")  # A large pool's table has 100,000 cells.
    value: float
    pattern: str

    def __new__(cls, text: str, value: float = 0.0, pattern: str = "General") -> Self:
        cell = super().__new__(cls, text)
        cell.value, cell.pattern = value, pattern
        return cell

    def followed_by(self, suffix: str) -> "Number":
        """Return the same number with text after it, which a spreadsheet's format shows too."""
        literal = suffix.replace('"', "")[:_LONGEST_SUFFIX]
        return Number(self + suffix, self.value, f'{self.pattern}"{literal}"')


class Failing(Number):
    """A cell that shows a failed check, which every renderer emphasises."""

    __slots__ = ()


class Series(NamedTuple):
    """Named points of a chart."""

    name: str
    points: Sequence[tuple[float, float]]
    style: Literal["line", "dashed", "markers"] = "line"


class ChartAxis(NamedTuple):
    """`pattern` is a spreadsheet's format for the numbers. Limits left out follow the data."""

    title: str
    pattern: str = "General"
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)


class Chart(NamedTuple):
    x: ChartAxis
    y: ChartAxis
    series: Sequence[Series]


class Plot(NamedTuple):
    """A figure. `draw` draws it on Matplotlib axes, and a workbook builds its own from `chart`."""

    draw: Callable[[Any], object]
    description: str
    chart: Chart | None = None
