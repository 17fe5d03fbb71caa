"""What a log's other columns say of its outages, with no vocabulary: groups, kinds and ages."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mrpopt._arrays import Array
from mrpopt._checks import invalid, shown
from mrpopt._phrases import counted, listed
from mrpopt.logs.reading.account import REST, Group, Split
from mrpopt.logs.reading.files.table import Column
from mrpopt.logs.reading.history import History, Outages
from mrpopt.tables.text.vocabulary import folded

MOST_GROUPS = 8
_MOST_SPLITS, _FEWEST_ROWS, _FEWEST_IN_GROUP = 3, 10, 5
_MATTERS = 0.1  # the share of the outages or of the downtime outside the largest group
_APART = 3.0  # the ratio of mean downtimes, and its standard errors, from which groups differ
_MOST_VALUES, _COMMON = 20_000, 0.25  # of a column that is coarsened; and of its rows, for a group
_ZERO, _FIRST = re.compile(r"0+([.,]0*)?"), re.compile(r"[^\W\d_]{2,}(?=\s+\D)")


class Category:
    """A column's text in each row of the ledger, across the tables that have the column."""

    def __init__(self) -> None:
        self.values: list[str] = [""]
        self._numbers = {"": 0}
        self._codes = np.zeros(1, dtype=int)

    def add(self, rows: Array, column: Column) -> None:
        for value in column.values:
            if self._numbers.setdefault(folded(value), len(self.values)) == len(self.values):
                self.values.append(value)
        self._codes = np.pad(self._codes, (0, max(rows.max(initial=0) + 2 - len(self._codes), 0)))
        own = np.array([self._numbers[folded(value)] for value in column.values], dtype=int)
        self._codes[rows] = own[column.codes]

    def of(self, outages: Outages) -> Array:
        """The position in `values` of each outage's text."""
        return np.asarray(self._codes[outages.row.clip(max=len(self._codes) - 1)])


def coarsened(column: Column, is_number: bool) -> Column | None:
    """A column of many values as two: its zeros, or its commonest first word, and the rest."""
    if len(column.values) > _MOST_VALUES:
        return None
    if is_number:
        heads = [text if _ZERO.fullmatch(text) else REST for text in column.values]
    else:
        heads = [f"{word[0]}*" if (word := _FIRST.match(text)) else REST for text in column.values]
    counts: Counter[str] = Counter()
    for head, count in zip(heads, np.bincount(column.codes).tolist(), strict=False):
        counts[head] += count * (head != REST)
    head, count = counts.most_common(1)[0]
    if count < _COMMON * len(column.codes):
        return None
    return Column(column.name, [REST, head], (np.array(heads) == head)[column.codes].astype(int))


def kinds_in_names(history: History) -> Iterator[str]:
    """Warn if units such as CRANE-01 and FORKLIFT-03 differ as kinds do."""
    o, category = history.episodes, Category()
    stems = [name.rstrip("0123456789 -_#") for name in history.units]
    if 1 < len(set(stems)) <= MOST_GROUPS:
        category.add(o.row, Column("", stems, o.unit))
        for split in splits(history, {"": category}):
            if split.of_units and split.ratio >= _APART:
                names = listed([shown(x.value) for x in split.groups])
                yield f"The units named {names} differ: {_pooled(split)} add a --kind-column."


def splits(history: History, categories: Mapping[str, Category]) -> tuple[Split, ...]:
    """The columns whose groups could change the plan, those that differ the most first."""
    o = history.episodes
    lengths, ended = history.within(o.end) - history.within(o.start), history.repaired
    found = []
    for name, category in categories.items() if len(o.row) >= _FEWEST_ROWS else ():
        codes = category.of(o)
        counts, downtimes = np.bincount(codes), np.bincount(codes, lengths)
        outside = 1 - min(counts.max() / len(codes), downtimes.max() / (lengths.sum() or 1))
        if outside < _MATTERS or np.count_nonzero(counts) > min(MOST_GROUPS, len(codes) / 4):
            continue
        groups = []
        for code in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
            finished = int((ended & (codes == code)).sum())
            mean = float(downtimes[code] / finished) if finished else math.nan
            count = int(counts[code])
            groups.append(Group(category.values[code], count, mean, count - finished))
        pairs = np.unique([o.unit, codes], axis=1).shape[1]
        of_units = pairs == len(np.unique(o.unit)) < 0.8 * len(codes)
        of_units &= all(group.has_filter for group in groups)
        found.append(Split(name, tuple(groups), of_units, _ratio(groups)))
    found.sort(key=lambda x: (-x.ratio, not all(g.has_filter for g in x.groups), len(x.groups)))
    return tuple(found[:_MOST_SPLITS])


def _ratio(groups: Sequence[Group]) -> float:
    """The longest mean downtime over the shortest, or 1 if chance could account for it."""
    sizable = [x for x in groups if x.outages - x.open_ends >= _FEWEST_IN_GROUP and x.mean_downtime]
    if len(sizable) < 2:
        return 1.0
    low, *_, high = sorted(sizable, key=lambda group: group.mean_downtime)
    ratio = high.mean_downtime / low.mean_downtime
    error = math.sqrt(1 / low.outages + 1 / high.outages)
    return ratio if math.log(ratio) > _APART * error else 1.0


def pooled_kinds(found: Sequence[Split]) -> Iterator[str]:
    for split in found:
        if split.of_units and split.ratio >= _APART:
            name = shown(split.column)
            yield f"The units differ by {name}: {_pooled(split)} give --kind-column {name}."


def _pooled(split: Split) -> str:
    return (
        f"some are down {split.ratio:.3g} times as long as others, yet all are taken as one kind. "
        "If a spare serves only its own kind,"
    )


def kind_of_each_unit(
    outages: Outages, units: Sequence[str], name: str, category: Category
) -> tuple[str, ...]:
    kinds = [""] * len(units)
    for unit, code in np.unique([outages.unit, category.of(outages)], axis=1).T.tolist():
        if code and kinds[unit]:
            both = listed([shown(kinds[unit]), shown(category.values[code])])
            remedy = f"unit {shown(units[unit])} is both {both}, so name a column of its kind"
            raise invalid("kind_column", name, remedy)
        kinds[unit] = category.values[code]
    for unit in np.unique(outages.unit).tolist():
        if not kinds[unit]:
            raise invalid("kind_column", name, f"it is blank for {shown(units[unit])}: fill it in")
    return tuple(kinds)


def sizes_of_kinds(history: History, given: Mapping[str, int]) -> dict[str, int]:
    """The units of each kind, by the log's name for it. One number must be all that it names."""
    units = np.unique(history.episodes.unit).tolist() if history.kinds else []
    named = Counter(history.kinds[unit] for unit in units)
    if not named and "" not in given:
        raise invalid("fleet_size", dict(given), "give one number, or a --kind-column")
    if "" in given:
        if not named or given[""] == named.total():
            return dict(named or given)
        each = " ".join(f"--fleet-size {shown(f'{kind}={x}')}" for kind, x in named.most_common(6))
        raise invalid("fleet_size", given[""], f"give each kind's, at least as in {each}")
    sizes = {folded(kind): size for kind, size in given.items()}
    for kind in sizes.keys() - map(folded, named):
        raise invalid(
            "fleet_size", kind, f"the log's kinds are {listed([*map(shown, named)][:12])}"
        )
    for kind, count in named.items():
        if sizes.get(folded(kind), 0) < count:
            remedy = f"the log names {counted(count, 'unit')} of that kind, so give at least that"
            raise invalid(f"fleet_size.{kind}", sizes.get(folded(kind)), remedy)
    spelling = {folded(kind): kind for kind in named}
    return {spelling[kind]: size for kind, size in sizes.items()}


def late_entries(history: History, size: int, name: str, dates: Array) -> Iterator[str]:
    """Warn if each unit has one date, before its outages, and for some it lies in the window."""
    o = history.episodes
    own = dates[o.row.clip(max=len(dates) - 1)]
    units, entered = np.unique([o.unit, np.nan_to_num(own, nan=-1e300, posinf=-1e300)], axis=1)
    one_each = len(units) == len(np.unique(units)) < 0.8 * len(own)
    absent = (entered - history.since).clip(min=0)
    times, down = history.down
    uptime = (size - down) @ np.diff(times)
    comes_first = not (own[np.isfinite(own)] > o.start[np.isfinite(own)]).any()
    if one_each and comes_first and 0.05 * uptime < absent.sum() < uptime:
        rates = history.failed.sum() / np.array([uptime - absent.sum(), uptime])
        yield (
            f"The fleet changed: by {shown(name)}, {counted(int((absent > 0).sum()), 'unit')} "
            "joined it within the window. Over their time in service the failure rate is "
            f"{rates[0]:.4g}, and not {rates[1]:.4g}. Fit the time since the last one joined, "
            f"with --since {shown(history.label(entered.max()))}."
        )
