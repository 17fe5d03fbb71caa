"""The terminal's account of a sweep, of elasticities and of a frontier."""

import itertools
import math
from typing import TYPE_CHECKING, Any

from mrpopt.present.text import designs, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.present.text.remarks import cut_short
from mrpopt.present.text.words import figure, missing, money, percent, share
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import COUNTS, DECISIONS

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60
_MOST_NINES = 6


def sweep(table: "pd.DataFrame", problem: Problem) -> Blocks:
    """Show a row for each point, with its design and the measures that the problem asks about."""
    varied, records = table.attrs["varied"], table.to_dict("records")
    is_held = table.attrs["strategy"] is None
    # A rate that was not searched differs among the rows only because an input does.
    inputs = {*varied, *(set(DECISIONS) - set(COUNTS) - set(() if is_held else problem.search))}
    fields = [name for name in design_fields(table) if name not in inputs]
    required = [x.key(x.name) for x in evaluator_of(problem).limits if not x.kind]
    wanted = dict.fromkeys([problem.goal, *required, "mttf"])
    measures = [x for x in wanted if x in table and x not in ("cost", "availability")]
    intervals = ["95% interval"] if "availability_low" in table else []

    def row(record: dict[str, Any]) -> list[str]:
        cells = [record["status"], *(figure(record[k]) for k in varied + fields), *_outcome(record)]
        if intervals:
            ends = record["availability_low"], record["availability_high"]
            cells.append("-" if missing(ends[0]) else designs.interval(ends))
        return [*cells, *(figure(record[name]) for name in measures)]

    header = ["Status", *varied, *map(words.name, fields), "Cost", "Availability", *intervals]
    title = "Today's design at each point" if is_held else "The best at each point"
    yield Table([*header, *map(words.name, measures)], list(map(row, records)), title)
    yield from _simulated(table)
    if is_held and (table["status"] == "not_found").any():
        yield Paragraph("not_found: the simulation does not confirm a requirement.", "aside")
    yield from (Paragraph(reason, "warning") for reason in table["reason"].dropna().unique())


def elasticities(table: "pd.DataFrame") -> Blocks:
    rows = [
        (words.name(rate), figure(value), *(percent(change / 100) for change in changes))
        for rate, value, *changes in table.itertuples(index=False)
    ]
    title = "Elasticities: the change when a rate rises by 1%, with the design held"
    yield Table(list(map(words.name, table.columns)), rows, title)


def front_comparison(table: "pd.DataFrame") -> Blocks:
    header = ("Problem", "Strategy", "Reference", "Hypervolume", "Least", "Greatest", "Evaluations")
    numbers = ("hypervolume", "hypervolume_min", "hypervolume_max", "evaluations")
    rows = [
        [x["problem"], x["strategy"], x["reference_kind"], *(figure(x[k], 5) for k in numbers)]
        for x in table.to_dict("records")
    ]
    yield Table(header, rows, "Median hypervolume, as a share of the reference front's", words=3)


def is_usual(table: "pd.DataFrame") -> bool:
    """Whether a frontier weighs the cost against availability."""
    return set(table.attrs["objectives"]) - {"availability", "unavailability"} == {"cost"}


def _other_frontier(table: "pd.DataFrame") -> Blocks:
    names = list(dict.fromkeys([*design_fields(table), *table.attrs["objectives"]]))
    records, title = _rows_to_show(table, " and ".join(table.attrs["objectives"]))
    rows = [[figure(record[name]) for name in names] for record in records]
    yield Table(list(map(words.name, names)), rows, title, words=0)


def _rows_to_show(table: "pd.DataFrame", objectives: str) -> tuple[list[dict[str, Any]], str]:
    """Return a frontier's rows, thinned out if they are many, and a title that says so."""
    records, step = table.to_dict("records"), math.ceil(len(table) / _MOST_ROWS)
    title = f"{words.counted(len(table), 'design')} that none beats on {objectives}"
    title += f" (one in {step} is shown; --out or --json gives all)" if step > 1 else ""
    return [*records[:-1:step], records[-1]], title


def frontier(table: "pd.DataFrame") -> Blocks:
    yield from cut_short(table.attrs["stopped"], "this is the front of the designs seen")
    if table.empty and table.attrs["stopped"]:
        yield Paragraph("It stopped before any design was found.")
        return
    if table.empty:
        others = "other than availability" if is_usual(table) else "on the other measures"
        yield Paragraph(f"No design found meets the requirements {others}.", "warning")
        return
    if (strategy := table.attrs["strategy"]) != "exhaustive":
        method = strategy if strategy == "marginal analysis" else f"NSGA-II ({strategy})"
        yield Paragraph(f"This front is by {method}, and is not proved to be complete.", "aside")
    if held := table.attrs.get("held"):
        text = f"It keeps today's {words.listed(held[:5])}: to vary more, use --strategy optuna."
        yield Paragraph(text, "warning")
    if ranges := table.attrs.get("ranges"):
        yield Paragraph(f"{ranges} A design beyond them may beat the dearest here.", "aside")
    yield from _simulated(table)
    if not is_usual(table):
        yield from _other_frontier(table)
        return
    fields, priced = design_fields(table), price_of(table) == "cost"
    periods = [name for name in table.columns if name.endswith(".availability")][: words.MOST_KINDS]
    header = [*map(words.name, fields), *(["Cost"] if priced else []), "Availability"]
    header += map(words.name, periods)

    def cells(record: dict[str, Any]) -> list[str]:
        design, (cost, availability) = [figure(record[k]) for k in fields], _outcome(record)
        return [*design, *[cost] * priced, availability, *(share(record[k]) for k in periods)]

    what = "cost" if priced else "spares"
    records, title = _rows_to_show(table, f"{what} and availability")
    yield Table(header, list(map(cells, records)), title, words=0)

    reached = nines(table)
    steps = {records[0][price_of(table)]: ("any", records[0])} | reached
    format_price = money if priced else figure
    extras = ["-", *(format_price(high - low) for low, high in itertools.pairwise(steps))]
    rows = [
        [x, *cells(record), extra]
        for (x, record), extra in zip(steps.values(), extras, strict=True)
    ]
    per = words.per(table.attrs["time_unit"]) if priced else "in spares"
    if reached:
        yield Table(["Target", *header, f"Extra {what}"], rows, f"The price of each nine, {per}")
    if strategy != "exhaustive":
        yield Paragraph("Between these designs, `mrpopt optimize` may find a cheaper one.", "aside")


def _simulated(table: "pd.DataFrame") -> Blocks:
    if "availability_low" in table:
        yield Paragraph(
            "Some figures are simulated: --json and --out give their intervals.", "aside"
        )
    if any(name.endswith(".standbys") for name in table.columns):
        yield Paragraph("Availability is the share of time with no kind short.", "aside")


def price_of(table: "pd.DataFrame") -> str:
    """Name the column that a frontier trades for availability: the cost, or else the spares."""
    return "cost" if table["cost"].any() else "standbys"


def nines(table: "pd.DataFrame") -> dict[float, tuple[str, dict[str, Any]]]:
    """Return a frontier's cheapest rows for 0.9, 0.99 and so on, by their price.

    Each comes with the highest of those targets that it meets. If it was simulated, its whole
    interval must meet the target.
    """
    targets = ("0." + "9" * count for count in range(1, _MOST_NINES + 1))
    assured = table.get("availability_low", table["availability"]).fillna(table["availability"])
    return {
        record[price_of(table)]: (target, record)
        for target in targets
        for record in table[assured >= float(target)].head(1).to_dict("records")
    }


def design_fields(table: "pd.DataFrame") -> list[str]:
    """Return the counts, and the other decisions that differ among the rows."""
    names = list(table.columns)
    decisions = dict.fromkeys(
        (*DECISIONS, *names[names.index("vacation_rate") : names.index("cost")])
    )
    fields = [k for k in decisions if k in COUNTS or k not in DECISIONS or table[k].nunique() > 1]
    if all(isinstance(size, str) for size in table["repairers"]):  # The crew has no number.
        fields.remove("repairers")
    if table["vacation_rate"].isna().all():
        fields.remove("vacation_size")
    of_kinds = [name for name in fields if "." in name]
    return [k for k in fields if len(of_kinds) <= words.MOST_KINDS or k not in of_kinds]


def _outcome(record: dict[str, Any]) -> list[str]:
    return [money(record["cost"]), share(record["availability"], record["unavailability"])]
