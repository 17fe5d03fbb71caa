"""Studies as LaTeX tables, which need no package but booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mrpopt._checks import invalid, several, unknown
from mrpopt.present.text import comparison as text_of
from mrpopt.present.text import critical_difference, words
from mrpopt.present.text.studies import design_fields
from mrpopt.studies.comparison_runs import objective_column
from mrpopt.studies.friedman import FriedmanTest, friedman_test_if_possible
from mrpopt.studies.ranking import levels, mean_ranks, pair_tests
from mrpopt.studies.records import Record, grouped

if TYPE_CHECKING:
    import pandas as pd

_ROWS_TO_A_PAGE = 40
_MAIN_MEASURES = ("availability", "failed", "queued", "busy")
_AXIS_POINTS = 130  # The length of the critical-difference diagram's axis.
_LINE_POINTS = 12  # The height of a line of text in that diagram.
_PREAMBLE = "% Needs \\usepackage{booktabs}."
_CAPTIONS = {
    "sweep": "The design and its measures at each value of the inputs.",
    "elasticities": r"Relative sensitivities: the change in percent when a rate rises by 1\%.",
    "transient": "The measures over time.",
    "frontier": "The designs that no other beats on both objectives.",
    "iterations": "The iterates of the local search, with the gradient of the cost $F$.",
}
_SLOPE = "d_cost/d_"
_SYMBOLS = {"repair_rate": r"\mu", "vacation_rate": r"\theta"}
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
    **{
        "–": "--",
        "—": "---",
        "²": "$^2$",
        "−": "$-$",
        "’": "'",
        "£": r"\pounds{}",
        "€": r"\texteuro{}",
    },
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def latex_table(comparison: "pd.DataFrame", columns: Sequence[str] | None = None) -> str:
    """Return a study as booktabs tables for a paper. A long table is split into pages.

    A comparison sets each problem's best mean in bold. With several problems, the mean ranks, the
    signed-rank tests and a critical-difference diagram follow.

    Args:
        comparison: the table that `compare`, `sweep`, `elasticities`, `transient`, `frontier` or
            `Result.iterations` returns.
        columns: the columns to show, for any table but a comparison on one objective. By default
            they are the inputs, the design, the cost and the main measures.

    Returns:
        The LaTeX.

    Raises:
        InputError: if a column is unknown.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> "Failure rate & 1 & $-$1" in latex_table(elasticities(fleet, of=["mttf"]))
        True
    """
    if not hasattr(comparison, "attrs"):
        raise invalid("comparison", comparison, "give the table of a study, such as `compare`'s")
    if comparison.attrs.get("kind") in _CAPTIONS or "hypervolume" in comparison:
        return _plain_table(comparison, columns)
    tables = _final_objectives(comparison)
    if (problems := comparison["problem"].nunique()) > 1:
        lines = [
            _line(list(map(escaped, row))) for row in text_of.rank_cells(mean_ranks(comparison))
        ]
        caption = (
            f"Mean rank by median final objective across {problems} problems, and the share of "
            "targets reached, over gaps from $10^{-1}$ to $10^{-6}$."
        )
        tables.append(_table(text_of.RANK_HEADER, [r"\midrule", *lines], caption))
    if friedman := friedman_test_if_possible(comparison):
        tables += [*_signed_rank_tests(friedman), _critical_difference(friedman)]
    for last in range(9, len(tables), 10):  # LaTeX can hold back only a limited number of floats.
        tables[last] += "\\clearpage\n"
    return "\n".join([_PREAMBLE, *tables])


def _final_objectives(comparison: "pd.DataFrame") -> list[str]:
    cautions = text_of.cautions(comparison, pair_tests(comparison).to_dict("records"))
    simulation = text_of.simulation_note(comparison)
    target = _number(text_of.target(comparison)).replace(r"1${}\times", "$")
    caption = (
        f"Final objective over {words.counted(len(comparison.attrs['seeds']), 'seed')}. Mean and "
        "standard deviation are over the runs that found a feasible design, with the best mean in "
        "bold among the strategies that found one most often. Gap is the median; Reached is the "
        f"share of runs within {target} of the reference, and ERT the evaluations spent for each "
        f"of them. {escaped(' '.join([simulation, *cautions]))}"
    )
    header = ["Strategy", "Found", "Mean", "SD", "Gap", "Reached", "ERT"]
    header += ["Infeasible"] if simulation else []
    problems = grouped(comparison.to_dict("records"), "problem")
    blocks = [_problem_lines(name, rows, len(header)) for name, rows in problems.items()]
    return [
        _table(header, lines, "Final objective, continued." if page else caption.strip())
        for page, lines in enumerate(_pages(blocks))
    ]


def _signed_rank_tests(test: FriedmanTest) -> list[str]:
    caption = (
        f"{escaped(text_of.friedman_verdict(test))} Each row is Wilcoxon's signed-rank test of one "
        "pair, with the problems on which A wins and loses."
    )
    lines = [
        [_line([escaped(a), escaped(b), *map(_number, rest)])]
        for a, b, *rest in text_of.signed_rank_cells(test)
    ]
    header = text_of.SIGNED_RANK_HEADER
    return [_table(header, [r"\midrule", *page], caption, text_columns=2) for page in _pages(lines)]


def _critical_difference(test: FriedmanTest) -> str:
    """Draw the diagram in LaTeX's own `picture` environment, which needs no package."""
    lines, labels = critical_difference.layout(test)
    scale, bottom = _AXIS_POINTS / (len(test.mean_ranks) - 1), min(x.y for x in labels) - 1

    def put(x: float, y: float, content: str) -> str:
        return rf"\put({(x - 1) * scale:.1f},{(y - bottom) * _LINE_POINTS:.1f}){{{content}}}"

    drawing = []
    for x, y, thick in lines:
        pen = 2.0 if thick else 0.4
        width, height = (x[1] - x[0]) * scale + 0.4, (y[1] - y[0]) * _LINE_POINTS + pen
        drawing.append(put(x[0], y[0], rf"\rule{{{width:.1f}pt}}{{{height:.1f}pt}}"))
    for label in labels:
        drawing.append(
            put(label.x, label.y, rf"\makebox(0,0)[{label.align[0]}]{{{escaped(label.text)}}}")
        )
    return "\n".join(
        [
            r"\begin{figure}[htbp]",
            r"\centering\footnotesize\setlength{\unitlength}{1pt}",
            rf"\begin{{picture}}({_AXIS_POINTS},{(3 - bottom) * _LINE_POINTS:.1f})",
            *drawing,
            r"\end{picture}",
            r"\caption{Mean ranks. A bar joins strategies that the signed-rank tests do not tell "
            r"apart at 5\%, after Holm's correction.}",
            "\\end{figure}\n",
        ]
    )


def _plain_table(table: "pd.DataFrame", columns: Sequence[str] | None) -> str:
    kind = table.attrs.get("kind", "")
    if columns is None and kind in ("sweep", "frontier", "transient"):
        inputs = table.attrs.get("varied", ()) if kind != "transient" else ["time"]
        design = design_fields(table) if kind != "transient" else []
        columns = [*inputs, *design, "cost", *table.attrs.get("objectives", _MAIN_MEASURES)]
        columns += ["mttf"] if "mttf" in table and table["mttf"].notna().any() else []
    elif columns is None and kind == "iterations":
        rates = table.attrs["rates"]
        columns = ["iteration", *rates, "cost", "availability", *(_SLOPE + x for x in rates)]
    names = list(dict.fromkeys(table.columns if columns is None else several("columns", columns)))
    for name in (name for name in names if name not in table):
        raise unknown("column", name, table.columns)

    def cell(name: str, value: object) -> str:
        if isinstance(value, str):
            return escaped(words.name(value) if name == "rate" else value)
        return _number(words.figure(value))

    lines = [[_line([cell(k, row[k]) for k in names])] for row in table.to_dict("records")]
    if kind == "iterations":
        _mark_rounds(table, lines, len(names))
    caption = _CAPTIONS.get(kind, "Hypervolume, as a share of that of the reference front.")
    caption = caption if table.attrs.get("relative", True) else "Derivatives by each rate."
    header = [_heading(name) for name in names]
    pages = (_table(header, [r"\midrule", *page], caption) for page in _pages(lines))
    return "\n".join([_PREAMBLE, *pages])


def _heading(column: str) -> str:
    if not column.startswith(_SLOPE):
        return escaped(words.name(column))
    rate = column.removeprefix(_SLOPE)
    symbol = _SYMBOLS.get(rate) or rf"\mbox{{{escaped(rate.replace('_', ' '))}}}"
    return rf"$\partial F/\partial {symbol}$"


def _mark_rounds(iterations: "pd.DataFrame", lines: list[list[str]], columns: int) -> None:
    """Put a title above the first line of each start and of each penalty round."""
    is_first = ~iterations.duplicated(["start", "round"])
    for row, line, first in zip(iterations.itertuples(), lines, is_first, strict=True):
        if first:
            title = f"Start {row.start}"
            if row.penalty:
                title += f", penalty round {row.round} with weight {row.penalty:,.0f}"
            line.insert(0, _line([rf"\multicolumn{{{columns}}}{{l}}{{\emph{{{title}}}}}"]))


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


def _problem_lines(name: str, rows: list[Record], columns: int) -> list[str]:
    title = rf"\emph{{{escaped(name)}}}: {escaped(text_of.reference(rows[0]))}"
    lines = [r"\midrule", _line([rf"\multicolumn{{{columns}}}{{l}}{{{title}}}"])]
    mean, leaders = f"{objective_column(rows[0])}_mean", _leaders(rows)
    for row in rows:
        cells = [
            f"{row['found']}/{row['runs']}" if row["runs"] else "-",
            text_of.finite(row[mean], words.money),
            text_of.deviation(row),
            text_of.finite(row["gap"], text_of.gap),
            words.percent(row["reached"]),
            text_of.finite(row["ert"], text_of.count),
            words.percent(row["infeasible"]),
        ]
        cells = list(map(_number, cells[: columns - 1]))
        if row["strategy"] in leaders:
            maths = r"\boldmath " if "$" in cells[1] else ""
            cells[1] = rf"\textbf{{{maths}{cells[1]}}}"
        lines.append(_line([escaped(row["strategy"]), *cells]))
    return lines


def _leaders(rows: list[Record]) -> list[str]:
    """Return the strategies with the best mean, among those that found a design most often."""
    shares = {row["strategy"]: row["found"] / row["runs"] for row in rows if row["found"]}
    reliable = [
        row for row in rows if shares.get(row["strategy"]) == max(shares.values(), default=1)
    ]
    means = {row["strategy"]: row[f"{objective_column(row)}_mean"] for row in reliable}
    order = levels(list(means.values()), rows[0]["precision"])
    return [name for name, level in zip(means, order, strict=True) if level == 1]


def _number(text: str) -> str:
    if text == "-":
        return "--"
    text = re.sub("^-", "$-$", text).replace("%", r"\%")
    return re.sub(r"e([-+]\d+)", lambda power: rf"${{}}\times10^{{{int(power[1])}}}$", text)


def _pages(blocks: list[list[str]]) -> Iterator[list[str]]:
    page: list[str] = []
    for block in blocks:
        if page and len(page) + len(block) > _ROWS_TO_A_PAGE:
            yield page
            page = []
        page += block
    yield page


def _table(header: Sequence[str], lines: list[str], caption: str, text_columns: int = 1) -> str:
    opening = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{caption}}}",
        r"\smallskip",
    ]
    alignment = "l" * text_columns + "r" * (len(header) - text_columns)
    opening += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", _line(header)]
    return "\n".join([*opening, *lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
