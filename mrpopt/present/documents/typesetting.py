"""Typeset text, numbers and tables in LaTeX, so that they fit the page of a standard article."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array

TEXT_WIDTH = 345  # The width of the text in LaTeX's `article` class at 10 pt, in points.
_ROWS_PER_PAGE = 40
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_MATHS = {
    **{chr(ord("α") + i): name for i, name in enumerate(_GREEK.split()) if name != "-"},
    **{"Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Σ": "Sigma", "Ω": "Omega"},
    **{"µ": "mu", "×": "times", "±": "pm", "≤": "leq", "≥": "geq", "→": "to", "∞": "infty"},
}
_ESCAPES = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # These are special after \\, ! or ?.
    **{sign: rf"$\{name}$" for sign, name in _MATHS.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"–": "--", "—": "---", "²": "$^2$", "−": "$-$", "’": "'"},
    **{"£": r"\pounds{}", "€": r"\texteuro{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))

Row = Sequence[str] | str  # A table's row is its cells, or a title that spans all the columns.


class _Size(NamedTuple):
    """A size of type, its width relative to 10 pt type, and the points on each side of a column."""

    command: str
    scale: float
    padding: int

    def fits(self, column_widths: Sequence[float]) -> bool:
        return sum(x * self.scale + 2 * self.padding for x in column_widths) <= TEXT_WIDTH


_NORMAL = _Size(r"\small", 0.925, 6)
_COMPACT = _Size(r"\footnotesize\setlength{\tabcolsep}{3pt}", 0.85, 3)


def escaped(text: str) -> str:
    """Return LaTeX that prints a user's text as it is."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    pieces = ("".join(map(_letter, piece)) for piece in re.split("(?<=-)(?=-)", text))
    return "{}".join(pieces)  # The braces stop two hyphens from joining into a dash.


def _letter(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    code = f"{{[}}U+{ord(letter):04X}{{]}}"
    if not letter.isprintable():
        return code
    if letter.isascii():
        return letter
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    # XeLaTeX and LuaLaTeX can set any letter, and pdfLaTeX would stop at it.
    return rf"\ifdefined\Umathchar {letter}\else{code}\fi{{}}"


def number(text: str) -> str:
    """Typeset a formatted number's minus sign, percent sign and power of ten."""
    if text == "-":
        return "--"
    text = re.sub("^-", "$-$", text).replace("%", r"\%")
    return re.sub(r"e([-+]\d+)", lambda power: rf"${{}}\times10^{{{int(power[1])}}}$", text)


def width(latex: str) -> float:
    """Estimate the width of some LaTeX in 10 pt type, in points."""
    text = re.sub(r"\\(textbf|boldmath|emph|mbox|mathrm|text|frac|left|right)\b", "", latex)
    text = re.sub(r"[\\{}$^_]", "", re.sub(r"\\[a-zA-Z]+", "X", text))
    return sum(3 if x in " .,:ijl" else 7.5 if x.isupper() or x in "%+-=mw" else 5 for x in text)


def tables(
    header: Sequence[str],
    blocks: Sequence[Sequence[Row]],
    caption: str,
    key_columns: int = 1,
    may_split: bool = True,
) -> list[str]:
    """Return one booktabs table, or several if one would be too long or too wide for a page.

    Args:
        header: the heading of each column.
        blocks: groups of rows. A page never ends within a group.
        caption: the first table's caption.
        key_columns: how many columns identify a row. Each table repeats them, aligned left.
        may_split: whether the other columns may be divided among several tables.
    """
    cells = [header, *(row for block in blocks for row in block if not isinstance(row, str))]
    widths = np.array([max(map(width, column)) for column in zip(*cells, strict=True)])
    all_columns = list(range(len(header)))
    parts = _column_groups(widths, key_columns) if may_split else [all_columns]
    size = _NORMAL if all(_NORMAL.fits(widths[part].tolist()) for part in parts) else _COMPACT
    result: list[str] = []
    for columns in parts:
        alignment = "".join("l" if column < key_columns else "r" for column in columns)
        for page in _pages(blocks):
            lines = [
                r"\begin{table}[htbp]",
                rf"\centering{size.command}",
                rf"\caption{{{'The previous table, continued.' if result else caption}}}",
                r"\smallskip",
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\toprule",
                *_lines([header, *page], columns),
                r"\bottomrule",
                r"\end{tabular}",
                "\\end{table}\n",
            ]
            result.append("\n".join(lines))
    return result


def document(floats: Sequence[str]) -> str:
    """Join tables and figures. LaTeX can hold back only a few, so every tenth ends a page."""
    pieces = (x if n % 10 else x + "\\clearpage\n" for n, x in enumerate(floats, 1))
    return "\n".join([r"% Needs \usepackage{booktabs}.", *pieces])


def _column_groups(widths: Array, key_columns: int) -> list[list[int]]:
    """Divide the columns evenly among the fewest tables that fit. Each has the key columns."""
    keys, others = list(range(key_columns)), range(key_columns, len(widths))
    for count in range(1, len(others) + 1):
        groups = [keys + part.tolist() for part in np.array_split(others, count)]
        if all(_COMPACT.fits(widths[group].tolist()) for group in groups):
            return groups
    return [[*keys, *others]]


def _pages(blocks: Sequence[Sequence[Row]]) -> Iterator[list[Row]]:
    page: list[Row] = []
    for block in blocks:
        if page and len(page) + len(block) > _ROWS_PER_PAGE:
            yield page
            page = []
        page += block
    yield page


def _lines(rows: list[Row], columns: list[int]) -> Iterator[str]:
    """Yield the lines of a table, with a rule below the header and above each title."""
    for index, row in enumerate(rows):
        if index == 1 or isinstance(row, str):
            yield r"\midrule"
        if isinstance(row, str):
            yield rf"\multicolumn{{{len(columns)}}}{{l}}{{{row}}} \\"
        else:
            yield " & ".join(row[column] for column in columns) + r" \\"
