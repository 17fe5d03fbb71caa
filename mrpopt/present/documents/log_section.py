"""The report's section on how the plan would have fared in the failure log."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.fitting.fit import Fit
from mrpopt.logs.fitting.spares import sufficed
from mrpopt.model.normal_form import FieldKey, value_of
from mrpopt.planning.plan import Plan
from mrpopt.present.charts.plan_charts import draw
from mrpopt.present.text import cells, logs, words
from mrpopt.present.text.blocks import Block, Chart, ChartAxis, Paragraph, Plot, Series
from mrpopt.present.text.labels import worded_block


def log_section(plan: Plan, fit: Fit) -> Iterator[Block | Plot]:
    yield Paragraph(f"The log has {logs.summary(fit)}.")
    if plan.chosen:
        candidate, require = plan.candidates[plan.chosen], plan.problem.require
        for kind, shares in list(candidate.log_shares.items())[: words.MOST_KINDS]:
            spares = value_of(candidate.evaluation.system, str(FieldKey(kind, "standbys")))
            target = require.kinds.get(kind, {}).get("availability", require.availability)
            share = sufficed(shares, spares)
            yield Paragraph(
                f"With the log's own failures and this crew, {words.counted(spares, 'spare')}"
                f"{kind and f' of {kind}'} would have sufficed "
                f"{'all' if share == 1 else cells.percent(share, target)} of the time."
            )
            yield _backtest_plot(shares, spares, target, kind)
    yield from map(worded_block, logs.estimates(fit, tests=False))


def _backtest_plot(shares: Array, spares: int, target: float | None, kind: str) -> Plot:
    """Plot the share of a log's time in which each number of spares would have been enough."""
    last = max(int(shares.searchsorted(1 - 1e-9)), spares) + 1
    counts = np.unique(np.linspace(0, min(last, 3 * spares + 10), 200).astype(int)).tolist()
    series = [
        Series("In the log", [(S, sufficed(shares, S)) for S in counts]),
        Series(
            f"The plan: {words.counted(spares, 'spare')}",
            [(spares, sufficed(shares, spares))],
            "markers",
        ),
    ]
    if target:
        ends = [(S, target) for S in (0, counts[-1])]
        series.append(Series(f"Target, {cells.stated_percent(target)}", ends, "dashed"))
    x = ChartAxis(f"Spares of {kind}" if kind else "Spares", "#,##0", limits=(0, None))
    chart = Chart(x, ChartAxis("Share of time that they sufficed", "0%", limits=(None, 1)), series)
    return Plot(partial(draw, chart), "Availability in the log", chart)
