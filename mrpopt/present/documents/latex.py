"""Studies as LaTeX tables, which need no package but booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mrpopt._checks import invalid, several, unknown
from mrpopt.present.text import comparison as shown
from mrpopt.present.text import words
from mrpopt.present.text.studies import design_fields
from mrpopt.search.pool import tie_ceiling
from mrpopt.studies.comparison_table import grouped, judged_by
from mrpopt.studies.ranking import mean_ranks, pair_tests
from mrpopt.studies.workers import Record

if TYPE_CHECKING:
    import pandas as pd

_ROWS_TO_A_PAGE = 40
_CHIEF = ("availability", "failed", "queued", "busy")
_CAPTIONS = {
    "sweep": "The design and its measures at each value of the inputs.",
    "elasticities": r"Relative sensitivities: the change in percent when a rate rises by 1\%.",
    "transient": "The measures over time.",
    "frontier": "The designs that no other beats on both objectives.",
}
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
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # they mean something after \\, or after ! and ?
    **{sign: rf"$\{name}$" for sign, name in _MATHS.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"–": "--", "—": "---", "−": "$-$", "’": "'", "£": r"\pounds{}", "€": r"\texteuro{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def latex_table(comparison: "pd.DataFrame", columns: Sequence[str] | None = None) -> str:
    """A study as booktabs tables for a paper. A long one is split into pages.

    Args:
        comparison: the table of `compare`, in which each problem's best mean is set in bold, and
            which mean ranks follow; or that of `sweep`, `elasticities`, `transient` or `frontier`.
        columns: those to show, for any but a comparison of one objective. By default they are the
            inputs, the design, the cost and the chief measures.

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
        return _plain(comparison, columns)
    caution = shown.too_few_seeds(comparison, pair_tests(comparison).to_dict("records"))
    caption = (
        f"Final objective over {words.counted(len(comparison.attrs['seeds']), 'seed')}. Mean and "
        "standard deviation are over the runs that found a feasible design, with the best mean in "
        "bold among the strategies that found one most often. Gap is the median; Reached is the "
        "share of runs within $10^{-6}$ of the reference, and ERT the evaluations spent for each "
        f"of them. {escaped(caution or '')}"
    )
    header = ["Strategy", "Found", "Mean", "SD", "Gap", "Reached", "ERT"]
    problems = grouped(comparison.to_dict("records"), "problem")
    blocks = [_block(name, rows, len(header)) for name, rows in problems.items()]
    tables = [
        _table(header, lines, "Final objective, continued." if page else caption.strip())
        for page, lines in enumerate(_pages(blocks))
    ]
    if len(problems) > 1:
        ranks = shown.ranks(mean_ranks(comparison))
        lines = [r"\midrule", *(_line(list(map(escaped, row))) for row in ranks)]
        caption = (
            f"Mean rank by median final objective across {len(problems)} problems, and the share "
            "of targets reached, over gaps from $10^{-1}$ to $10^{-6}$."
        )
        tables.append(_table(shown.RANK_HEADER, lines, caption))
    for last in range(9, len(tables), 10):  # LaTeX can hold back only so many tables
        tables[last] += "\\clearpage\n"
    return "\n".join(["% Needs \\usepackage{booktabs}.", *tables])


def _plain(table: "pd.DataFrame", columns: Sequence[str] | None) -> str:
    kind = table.attrs.get("kind", "")
    if columns is None and kind in ("sweep", "frontier", "transient"):
        inputs = table.attrs.get("varied", ()) if kind != "transient" else ["time"]
        design = design_fields(table) if kind != "transient" else []
        columns = [*inputs, *design, "cost", *table.attrs.get("objectives", _CHIEF)]
    names = list(dict.fromkeys(table.columns if columns is None else several("columns", columns)))
    for name in (name for name in names if name not in table):
        raise unknown("column", name, table.columns)

    def cell(name: str, value: object) -> str:
        if isinstance(value, str):
            return escaped(words.name(value) if name == "rate" else value)
        return _number(words.figure(value))

    lines = [[_line([cell(k, row[k]) for k in names])] for row in table.to_dict("records")]
    caption = _CAPTIONS.get(kind, "Hypervolume, as a share of that of the reference front.")
    caption = caption if table.attrs.get("relative", True) else "Derivatives by each rate."
    header = [escaped(words.name(name)) for name in names]
    pages = (_table(header, [r"\midrule", *page], caption) for page in _pages(lines))
    return "\n".join(["% Needs \\usepackage{booktabs}.", *pages])


def escaped(text: str) -> str:
    """Users' text as LaTeX that prints it."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    pieces = ("".join(map(_letter, piece)) for piece in re.split("(?<=-)(?=-)", text))
    return "{}".join(pieces)  # so that two hyphens do not join into a dash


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


def _block(name: str, rows: list[Record], columns: int) -> list[str]:
    title = rf"\emph{{{escaped(name)}}}: {escaped(shown.reference(rows[0]))}"
    lines = [r"\midrule", _line([rf"\multicolumn{{{columns}}}{{l}}{{{title}}}"])]
    mean, leaders = f"{judged_by(rows[0])}_mean", _leaders(rows)
    for row in rows:
        cells = [
            f"{row['found']}/{row['runs']}" if row["runs"] else "-",
            shown.finite(row[mean], words.money),
            shown.deviation(row),
            shown.finite(row["gap"], shown.gap),
            words.percent(row["reached"]),
            shown.finite(row["ert"], shown.count),
        ]
        cells = list(map(_number, cells))
        if row["strategy"] in leaders:
            maths = r"\boldmath " if "$" in cells[1] else ""
            cells[1] = rf"\textbf{{{maths}{cells[1]}}}"
        lines.append(_line([escaped(row["strategy"]), *cells]))
    return lines


def _leaders(rows: list[Record]) -> list[str]:
    """A low mean over a few lucky runs is not the best."""
    shares = {row["strategy"]: row["found"] / row["runs"] for row in rows if row["found"]}
    steady = [row for row in rows if shares.get(row["strategy"]) == max(shares.values(), default=1)]
    means = {row["strategy"]: row[f"{judged_by(row)}_mean"] for row in steady}
    return [name for name, mean in means.items() if mean <= tie_ceiling(min(means.values()))]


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


def _table(header: Sequence[str], lines: list[str], caption: str) -> str:
    opening = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{caption}}}",
        r"\smallskip",
    ]
    opening += [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\toprule", _line(header)]
    return "\n".join([*opening, *lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
