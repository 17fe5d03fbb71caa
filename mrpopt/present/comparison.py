"""What to say about a comparison."""

import math
from typing import TYPE_CHECKING, Any

from mrpopt.present import words
from mrpopt.present.blocks import Blocks, Paragraph, Table
from mrpopt.present.words import figure, missing, money, percent

if TYPE_CHECKING:
    import pandas as pd


def comparison(table: "pd.DataFrame") -> Blocks:
    header = ("Strategy", "Status", "Cost", "Gap", "Reached", "Evaluations", "Seconds")
    for name, group in table.groupby("problem", sort=False):
        records = group.to_dict("records")
        reference, kind = records[0]["reference"], records[0]["reference_kind"]
        against = {
            "proved": f"the proved optimum is {money(reference)}",
            "best known": f"the best known cost is {money(reference)}, with no proof",
            "infeasible": "proved infeasible",
            "none found": "no feasible design was found",
        }
        yield Table(header, [*map(_compared, records)], f"{name}: {against[kind]}", words=2)
        for r in records:
            if not missing(r["reason"]):
                yield Paragraph(f"{r['strategy']} ({r['status']}): {r['reason']}", "warning")
    seeds = words.counted(len(table.attrs["seeds"]), "seed")
    yield Paragraph(
        f"Medians over {seeds}, with the range in brackets. Reached is the share of seeds within "
        "1e-6 of the reference. Bounds and the work inside HiGHS or SCIP are not evaluations, so "
        "compare those strategies by time.",
        "aside",
    )


def _compared(record: dict[str, Any]) -> list[str]:
    def spread(name: str, form: Any) -> str:
        ends = (record[name + end] for end in ("", "_min", "_max"))
        median, low, high = (form(x) if math.isfinite(x) else "-" for x in ends)
        return median if low == high else f"{median} [{low}, {high}]"

    return [
        record["strategy"],
        record["status"],
        money(record["cost"]) if math.isfinite(record["cost"]) else "-",
        spread("gap", lambda gap: percent(gap if gap > 1e-9 else 0.0)),
        percent(record["reached"]),
        spread("evaluations", lambda count: f"{count:,.0f}"),
        spread("seconds", lambda seconds: figure(float(seconds), 2)),
    ]
