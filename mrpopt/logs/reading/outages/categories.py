"""Find groups of outages and kinds of unit in a log's unused columns, whatever their language."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid, quoted
from mrpopt._phrases import counted, listed
from mrpopt.logs.reading import notices
from mrpopt.logs.reading.account import REST, Group, Split
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.history import History, Outages
from mrpopt.tables.text.cell_types import CellType
from mrpopt.tables.text.vocabulary import PERIODS, Tag, folded, words

_MAX_GROUPS, _MAX_SPLITS, _MIN_ROWS, _MIN_IN_GROUP = 8, 3, 10, 5
_MIN_SHARE = 0.1  # of the outages or of the downtime, outside the largest group
_MIN_RATIO = 3.0  # groups differ if their mean downtimes have this ratio
_STANDARD_ERRORS = 3.0  # a smaller difference may be chance
_MAX_VALUES = 20_000  # a column with more distinct values is not reduced to two groups
_COMMON_SHARE = 0.25  # of such a column's rows, which its common value must have
_ZERO, _FIRST_WORD = re.compile(r"0+([.,]0*)?"), re.compile(r"[^\W\d_]{2,}(?=\s+\D)")


class Category:
    """A column's text in each of a log's `row_count` rows, across all the tables."""

    def __init__(self, row_count: int) -> None:
        self.values: list[str] = [""]
        self._numbers = {"": 0}
        self._codes = np.zeros(row_count, dtype=np.int32)

    def add(self, rows: Array, column: Column) -> None:
        for value in column.values:
            if self._numbers.setdefault(folded(value), len(self.values)) == len(self.values):
                self.values.append(value)
        numbers = np.array([self._numbers[folded(x)] for x in column.values], dtype=int)
        self._codes[rows] = numbers[column.codes]

    def of(self, outages: Outages) -> Array:
        """Return the position in `values` of each outage's text."""
        return self._codes[outages.row].astype(int)


def add_categories(categories: dict[str, Category], rows: Array, columns: list[Column]) -> None:
    """Add the unused columns of labels, except technicians and periods, which are never filters."""
    for column in columns:
        is_label = column.type in (CellType.TEXT, CellType.NUMBER)
        if not is_label or column.tags & Tag.PERSON or PERIODS & {*words(column.name)}:
            continue
        if labels := column if len(column.values) <= 2 * _MAX_GROUPS else _coarsened(column):
            categories[column.name].add(rows, labels)


def _coarsened(column: Column) -> Column | None:
    """Reduce many values to two: its zeros or its commonest first word, and the rest."""
    if len(column.values) > _MAX_VALUES:
        return None
    if column.type is CellType.NUMBER:
        heads = [text if _ZERO.fullmatch(text) else REST for text in column.values]
    else:
        heads = [f"{x[0]}*" if (x := _FIRST_WORD.match(text)) else REST for text in column.values]
    counts: Counter[str] = Counter()
    for head, count in zip(heads, np.bincount(column.codes).tolist(), strict=False):
        counts[head] += count * (head != REST)
    head, count = counts.most_common(1)[0]
    if count < _COMMON_SHARE * len(column.codes):
        return None
    return Column(column.name, [REST, head], (np.array(heads) == head)[column.codes].astype(int))


def splits(history: History, categories: Mapping[str, Category]) -> tuple[Split, ...]:
    """Return the columns whose groups could change the plan, those that differ most first."""
    o, (lengths, ended) = history.episodes, history.downtimes()
    found: list[Split] = []
    earlier: list[Array] = []
    for name, category in categories.items() if len(o.row) >= _MIN_ROWS else ():
        codes = category.of(o)
        counts, downtimes = np.bincount(codes), np.bincount(codes, lengths)
        outside = 1 - min(counts.max() / len(codes), downtimes.max() / (lengths.sum() or 1))
        if outside < _MIN_SHARE or np.count_nonzero(counts) > min(_MAX_GROUPS, len(codes) / 4):
            continue
        is_repeat = any(_determines(x, codes) and _determines(codes, x) for x in earlier)
        if is_repeat or any(_determines(period, codes) for period in _periods(history)):
            continue
        earlier.append(codes)
        groups = []
        for code in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
            count, finished = int(counts[code]), int((ended & (codes == code)).sum())
            mean = float(downtimes[code] / finished) if finished else math.nan
            groups.append(Group(category.values[code], count, mean, count - finished))
        of_units = _determines(o.unit, codes) and len(np.unique(o.unit)) < 0.8 * len(codes)
        of_units &= all(group.has_filter for group in groups)
        found.append(Split(name, tuple(groups), of_units, _ratio(groups)))
    found.sort(key=lambda x: (-x.ratio, not all(g.has_filter for g in x.groups), len(x.groups)))
    return tuple(found[:_MAX_SPLITS])


def _determines(first: Array, second: Array) -> bool:
    """Return whether each value of the first always comes with the same value of the second."""
    return len(np.unique(first * (second.max() + 1) + second)) == len(np.unique(first))


def _periods(history: History) -> Iterator[Array]:
    """Yield each episode's weekday and its month."""
    if history.week:
        days = (history.week(history.episodes.start) // 24).astype(int)
        yield days % 7
        yield (days - 3).astype("datetime64[D]").astype("datetime64[M]").astype(int)


def _ratio(groups: Sequence[Group]) -> float:
    """Return the longest mean downtime over the shortest, or 1 if chance could account for it."""
    sizable = [x for x in groups if x.outages - x.open_ends >= _MIN_IN_GROUP and x.mean_downtime]
    if len(sizable) < 2:
        return 1.0
    low, *_, high = sorted(sizable, key=lambda group: group.mean_downtime)
    ratio = high.mean_downtime / low.mean_downtime
    error = math.sqrt(1 / low.outages + 1 / high.outages)
    return ratio if math.log(ratio) > _STANDARD_ERRORS * error else 1.0


def pooled_kinds(history: History, found: Sequence[Split]) -> Iterator[str]:
    """Warn if a column, or names such as CRANE-01, show that the units are of several kinds."""
    for split in (kinds := [x for x in found if x.of_units and x.ratio >= _MIN_RATIO]):
        name = quoted(split.column)
        yield notices.POOLED_KINDS(how=f"differ by {name}", ratio=split.ratio, column=name)
    stems = [name.rstrip("0123456789 -_#") for name in history.units]
    if not kinds and 1 < len(set(stems)) <= _MAX_GROUPS:
        category = Category(history.episodes.row.max(initial=0) + 1)
        category.add(history.episodes.row, Column("", stems, history.episodes.unit))
        for split in (x for x in splits(history, {"": category}) if x.ratio >= _MIN_RATIO):
            how = f"named {listed([quoted(x.value) for x in split.groups])} differ"
            yield notices.POOLED_KINDS(how=how, ratio=split.ratio, column="NAME")


def kind_of_each_unit(
    outages: Outages, units: Sequence[str], name: str, category: Category
) -> tuple[str, ...]:
    kinds = [""] * len(units)
    for unit, code in np.unique([outages.unit, category.of(outages)], axis=1).T.tolist():
        if code and kinds[unit]:
            both = listed([quoted(kinds[unit]), quoted(category.values[code])])
            remedy = f"unit {quoted(units[unit])} is both {both}, but a unit must have one kind"
            raise invalid("kind_column", name, remedy)
        kinds[unit] = category.values[code]
    for unit in np.unique(outages.unit).tolist():
        if not kinds[unit]:
            raise invalid("kind_column", name, f"it is blank for {quoted(units[unit])}: fill it in")
    return tuple(kinds)


def sizes_of_kinds(history: History, given: Mapping[str, int]) -> dict[str, int]:
    """Return the number of units of each kind, under the log's spelling of its name."""
    units = np.unique(history.episodes.unit).tolist() if history.kinds else []
    named = Counter(history.kinds[unit] for unit in units)
    if not named and "" not in given:
        raise invalid("fleet_size", dict(given), "give one number, or a --kind-column")
    if "" in given:
        if not named or given[""] == named.total():
            return dict(named or given)
        each = " ".join(f"--fleet-size {quoted(f'{kind}={x}')}" for kind, x in named.most_common(6))
        raise invalid("fleet_size", given[""], f"give each kind's size, at least {each}")
    sizes = {folded(kind): size for kind, size in given.items()}
    for kind in sizes.keys() - map(folded, named):
        kinds = listed([*map(quoted, named)][:12])
        raise invalid("fleet_size", kind, f"the log's kinds are {kinds}")
    for kind, count in named.items():
        if sizes.get(folded(kind), 0) < count:
            remedy = f"the log names {counted(count, 'unit')} of that kind, so give at least that"
            raise invalid(f"fleet_size.{kind}", sizes.get(folded(kind)), remedy)
    spelling = {folded(kind): kind for kind in named}
    return {spelling[kind]: size for kind, size in sizes.items()}
