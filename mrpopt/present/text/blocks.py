"""What there is to say, apart from where it is shown: terminal, report and workbook share these."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple


class Paragraph(NamedTuple):
    text: str
    tone: Literal["plain", "lead", "warning", "aside"] = "plain"


class Table(NamedTuple):
    """Text in cells. The first `words` columns are aligned left, and the numbers after right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    words: int = 1


Block = Paragraph | Table
Blocks = Iterator[Block]


class Number(str):
    """A cell's text, which keeps the number behind it and a spreadsheet's format for it."""

    value: float
    pattern: str

    def __new__(cls, text: str, value: float = 0.0, pattern: str = "General") -> "Number":
        cell = super().__new__(cls, text)
        cell.value, cell.pattern = value, pattern
        return cell


class Series(NamedTuple):
    """Named points. With "steps", each y holds until the next x."""

    name: str
    points: Sequence[tuple[float, float]]
    style: Literal["line", "steps", "dashed", "markers"] = "line"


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
    """A figure: `draw` puts it on Matplotlib's axes, and a workbook makes its own of `chart`."""

    draw: Callable[[Any], object]
    description: str
    chart: Chart | None = None
