"""The record of one run of a study, and the tables that are made from records.

This module solves and searches nothing, so renderers may import it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mrpopt.problem.space import COUNTS

if TYPE_CHECKING:
    import pandas as pd

Record = dict[str, Any]


def grouped(records: Iterable[Record], key: str) -> dict[Any, list[Record]]:
    """Group records by their value of `key`, in order of first appearance."""
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return groups


def table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> "pd.DataFrame":
    """Return a DataFrame whose counts stay whole numbers even if some rows lack them."""
    import pandas as pd

    data: dict[str, Any] = {name: [row.get(name, math.nan) for row in rows] for name in columns}
    for name, values in data.items():
        is_count = name in COUNTS or name.endswith(".standbys")
        if is_count and not any(isinstance(value, str) for value in values):  # A crew may be ample.
            data[name] = pd.array(values, "Int64")
    return pd.DataFrame(data, dtype=None if rows else object)
