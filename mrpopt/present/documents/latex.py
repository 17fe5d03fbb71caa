"""Write a study as LaTeX tables, which need no package except booktabs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mrpopt._checks import invalid, several, unknown
from mrpopt.present.documents.typesetting import Row, document, escaped, number, tables
from mrpopt.present.text import comparison as wording
from mrpopt.present.text import critical_difference, words
from mrpopt.present.text.studies import design_fields
from mrpopt.search.result import INTERVALS
from mrpopt.studies.comparison_runs import objective_column
from mrpopt.studies.friedman import FriedmanTest, friedman_test_if_possible
from mrpopt.studies.ranking import levels, mean_ranks, pair_tests
from mrpopt.studies.records import Record, grouped

if TYPE_CHECKING:
    import pandas as pd

_MAIN_MEASURES = ("availability", "failed", "queued", "busy")
_AXIS_POINTS = 130  # The length of the critical-difference diagram's axis.
_LINE_POINTS = 12  # The height of a line of text in that diagram.
_CAPTIONS = {
    "sweep": "The design and its measures at each value of the inputs.",
    "elasticities": r"Relative sensitivities: the change in percent when a rate rises by 1\%.",
    "transient": "The measures over time.",
    "frontier": "The designs that no other beats on both objectives.",
    "iterations": "The iterates of the local search, with the gradient of the cost $F$.",
    "fronts": "Hypervolume, as a share of that of the reference front.",
}
_SIMULATED = r" The figures are simulated. Low and high are the ends of 95\% intervals."
_SLOPE = "d_cost/d_"
_SYMBOLS = {"repair_rate": r"\mu", "vacation_rate": r"\theta"}


def latex_table(comparison: "pd.DataFrame", columns: Sequence[str] | None = None) -> str:
    """Return a study as booktabs tables for a paper.

    A comparison sets each problem's best mean in bold. With several problems, the mean ranks, the
    signed-rank tests and a critical-difference diagram follow. A table that is too long or too wide
    for a page is split into several.

    Args:
        comparison: the table that `compare`, `sweep`, `elasticities`, `transient`, `frontier` or
            `Result.iterations` returns.
        columns: the columns to show, for any table but a comparison on one objective. By default
            they are the inputs, the design, the cost and the main measures. Columns that you
            choose stay in one table, however wide.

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
    kind = comparison.attrs.get("kind", "fronts" if "hypervolume" in comparison else None)
    if kind in _CAPTIONS:
        return document(_study_tables(comparison, kind, columns))
    floats = _final_objectives(comparison)
    if (problems := comparison["problem"].nunique()) > 1:
        rows = [[list(map(escaped, row))] for row in wording.rank_cells(mean_ranks(comparison))]
        caption = (
            f"Mean rank by median final objective across {problems} problems, and the share of "
            "targets reached, over gaps from $10^{-1}$ to $10^{-6}$."
        )
        floats += tables(wording.RANK_HEADER, rows, caption)
    if friedman := friedman_test_if_possible(comparison):
        floats += [*_signed_rank_tests(friedman), _critical_difference(friedman)]
    return document(floats)


def _final_objectives(comparison: "pd.DataFrame") -> list[str]:
    cautions = wording.cautions(comparison, pair_tests(comparison).to_dict("records"))
    simulation = wording.simulation_note(comparison)
    target = number(wording.target(comparison)).replace(r"1${}\times", "$")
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
    blocks = [_problem_rows(name, rows, len(header)) for name, rows in problems.items()]
    return tables(header, blocks, caption.strip())


def _problem_rows(name: str, rows: list[Record], columns: int) -> list[Row]:
    block: list[Row] = [rf"\emph{{{escaped(name)}}}: {escaped(wording.reference(rows[0]))}"]
    mean, leaders = f"{objective_column(rows[0])}_mean", _leaders(rows)
    for row in rows:
        cells = [
            f"{row['found']}/{row['runs']}" if row["runs"] else "-",
            wording.finite(row[mean], words.money),
            wording.deviation(row),
            wording.finite(row["gap"], wording.gap),
            words.percent(row["reached"]),
            wording.finite(row["ert"], wording.count),
            words.percent(row["infeasible"]),
        ]
        cells = list(map(number, cells[: columns - 1]))
        if row["strategy"] in leaders:
            maths = r"\boldmath " if "$" in cells[1] else ""
            cells[1] = rf"\textbf{{{maths}{cells[1]}}}"
        block.append([escaped(row["strategy"]), *cells])
    return block


def _leaders(rows: list[Record]) -> list[str]:
    """Return the strategies with the best mean, among those that found a design most often."""
    shares = {row["strategy"]: row["found"] / row["runs"] for row in rows if row["found"]}
    reliable = [
        row for row in rows if shares.get(row["strategy"]) == max(shares.values(), default=1)
    ]
    means = {row["strategy"]: row[f"{objective_column(row)}_mean"] for row in reliable}
    order = levels(list(means.values()), rows[0]["precision"])
    return [name for name, level in zip(means, order, strict=True) if level == 1]


def _signed_rank_tests(test: FriedmanTest) -> list[str]:
    caption = (
        f"{escaped(wording.friedman_verdict(test))} Each row is Wilcoxon's signed-rank test of one "
        "pair, with the problems on which A wins and loses."
    )
    rows = [
        [[escaped(a), escaped(b), *map(number, rest)]]
        for a, b, *rest in wording.signed_rank_cells(test)
    ]
    return tables(wording.SIGNED_RANK_HEADER, rows, caption, key_columns=2)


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


def _study_tables(table: "pd.DataFrame", kind: str, columns: Sequence[str] | None) -> list[str]:
    keys, others = _default_columns(table, kind) if columns is None else ([], [])
    names = list(dict.fromkeys([*keys, *others] or several("columns", columns)))
    for name in names:
        if name not in table:
            raise unknown("column", name, table.columns)
    records = table.to_dict("records")
    blocks: list[list[Row]] = [[[_cell(name, row[name]) for name in names]] for row in records]
    if kind == "iterations":
        for index in (~table.duplicated(["start", "round"])).to_numpy().nonzero()[0]:
            blocks[index].insert(0, _round_title(records[index]))
    caption = _CAPTIONS[kind] if table.attrs.get("relative", True) else "Derivatives by each rate."
    if table.attrs.get("cumulative"):
        caption = "The integral of each measure from time 0."
    caption += _SIMULATED if INTERVALS[0] in table else ""
    return tables(list(map(_heading, names)), blocks, caption, len(keys) or 1, columns is None)


def _default_columns(table: "pd.DataFrame", kind: str) -> tuple[list[str], list[str]]:
    """Return the columns that identify a row, and the others that are shown by default."""
    if kind == "iterations":
        rates = table.attrs["rates"]
        return ["iteration"], [*rates, "cost", "availability", *(_SLOPE + x for x in rates)]
    if kind == "transient":
        states = [name for name in table if name.startswith(words.STATE_PROBABILITY)]
        cost = ["cost"] if table["cost"].any() else []
        return ["time"], [*cost, *_MAIN_MEASURES, *states]
    if kind in ("elasticities", "fronts"):
        return [x for x in table if x in ("time", "rate", "problem", "strategy")], list(table)
    intervals = [name for name in INTERVALS if name in table]
    if kind == "frontier":
        return design_fields(table), ["cost", *table.attrs["objectives"], *intervals]
    status = [] if table["status"].isin(("optimal", "feasible")).all() else ["status"]
    mttf = ["mttf"] if "mttf" in table else []
    others = [*status, *design_fields(table), "cost", *_MAIN_MEASURES, *mttf, *intervals]
    return table.attrs["varied"], others


def _heading(column: str) -> str:
    if not column.startswith(_SLOPE):
        return escaped(words.name(column))
    rate = column.removeprefix(_SLOPE)
    symbol = _SYMBOLS.get(rate) or rf"\mbox{{{escaped(rate.replace('_', ' '))}}}"
    return rf"$\partial F/\partial {symbol}$"


def _cell(column: str, value: object) -> str:
    if isinstance(value, str):
        return escaped(words.name(value) if column == "rate" else value)
    return number(words.figure(value))


def _round_title(row: Record) -> str:
    penalty = f", penalty round {row['round']} with weight {row['penalty']:,.0f}"
    return rf"\emph{{Start {row['start']}{penalty if row['penalty'] else ''}}}"
