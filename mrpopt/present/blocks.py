"""What there is to say, apart from where it is shown: the terminal and the report share these."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple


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
