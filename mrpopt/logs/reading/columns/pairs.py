"""Which two times could be the start and the end of an outage."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrpopt.logs.reading.columns.clock import Clock
from mrpopt.logs.reading.columns.profile import ColumnProfile, TimestampColumn
from mrpopt.tables.text import ranks
from mrpopt.tables.text.vocabulary import Tag, tags_of, words

_NAMED = 5  # the rank of a column that the user named
_WHEN = Tag.DATE | Tag.TIME | Tag.UNIT
_MOST = 20  # times in a row that are tried against each other


class Pair(NamedTuple):
    """A reading that the values allow.

    Attributes:
        start_rank, end_rank: how well the headers suit.
        score: those ranks, and a little for what else speaks for it.
        mean: the mean length of its finished outages.
        backward: how many of its ends come before their starts.
        overnight: the share of its ends that had to be put on the day after their start.
        lifelong: whether its outages outlast the log, as the lives of the units would.
        regular: whether they have only a few lengths, as plans and periods do.
    """

    start: TimestampColumn
    end: TimestampColumn
    start_rank: float
    end_rank: float
    score: float
    mean: float
    backward: int
    overnight: float
    lifelong: bool
    regular: bool

    def gives_same_fit(self, other: "Pair") -> bool:
        return bool(np.isclose(self.mean, other.mean, rtol=0.005, atol=0, equal_nan=True))


def possible_pairs(profile: ColumnProfile, clock: Clock) -> list[Pair]:
    """The best first."""
    pairs = sorted(_pairs(profile, clock), key=lambda pair: -pair.score)
    leaving = {pair.end for pair in pairs if pair.overnight < 0.5 and _goes_in_and_out(*pair[:2])}
    if not profile.named("start"):  # "out" is then of the workshop, and not of service
        pairs = [pair for pair in pairs if pair.start not in leaving or pair.end.tags & Tag.UP]
    brief = [pair for pair in pairs if not pair.lifelong]
    return brief if any(pair.end_rank >= 1 for pair in brief) else pairs


def ranked(profile: ColumnProfile, clock: Clock, role: str) -> dict[TimestampColumn, float]:
    """The times that could be the start or the end, each with the rank of its header."""
    rank = ranks.start if role == "start" else ranks.end
    if profile.named(role):
        return {when: _NAMED + rank(when.tags) / 10 for when in profile.candidates_for(role)}
    timestamps = [x for x in profile.timestamps if not is_constant(x, clock)] or profile.timestamps
    found = {when: rank(when.tags) for when in timestamps}
    return dict(sorted(found.items(), key=lambda item: -item[1])[:_MOST])


def is_constant(when: TimestampColumn, clock: Clock) -> bool:
    """Whether all rows have one time, as they do of the export itself."""
    times = clock.read(when)
    return len(times) > 2 and bool((times == times[0]).all())


def _pairs(profile: ColumnProfile, clock: Clock) -> Iterator[Pair]:
    ends = ranked(profile, clock, "end")
    repairs = profile.candidates_for("repair") if profile.named("repair") else []
    for start, start_rank in ranked(profile, clock, "start").items():
        for end, end_rank in ends.items():
            if start.tags & (Tag.STOP | Tag.DOWN) and end.tags & ~_WHEN == Tag.BEGIN:
                end_rank = max(end_rank, ranks.CLEAR)  # the machine stops, and starts
            ranked_as = (start_rank, end_rank)
            if _goes_in_and_out(start, end):
                ranked_as = (max(start_rank, 1), max(end_rank, ranks.CLEAR))
            apart = start != end and start.dated == end.dated and not {start, end} & {*repairs}
            # Unless the headers vouch for them, a serial does not go with a date in words.
            alike = profile.notes.get(start.at) == profile.notes.get(end.at)
            if apart and (min(ranked_as) > 0 or (alike and min(ranked_as) == 0)):
                yield from _judged(start, end, *ranked_as, clock)


def _goes_in_and_out(start: TimestampColumn, end: TimestampColumn) -> bool:
    """Whether they are a workshop's "Date in" and "Date out"."""
    first, last = words(start.name), words(end.name)
    return "in" in first and [word if word != "in" else "out" for word in first] == last


def _judged(
    start: TimestampColumn, end: TimestampColumn, start_rank: float, end_rank: float, clock: Clock
) -> Iterator[Pair]:
    """The pair, if its ends follow its starts. The less the headers say, the more surely."""
    scale, starts, ends = clock.scale(start), clock.read(start), clock.read_after(end, start)
    begun = np.isfinite(starts)
    both = begun & np.isfinite(ends) & ~scale.stands_for_open(starts, ends)
    lengths = ends[both] - starts[both]
    slack = 0 if end.fine else scale.day
    backward = int((lengths < -slack).sum())
    clear = end_rank >= ranks.CLEAR and start_rank > 0
    if 2 * begun.sum() < len(begun) or 2 * np.isnan(ends).sum() > len(ends):
        return
    if not (begun & np.isfinite(ends)).any() and np.isfinite(ends).any():
        return  # no row has both
    if backward > len(lengths) * (0.4 if clear else 0.1):
        return
    overnight = float((ends > clock.read(end))[both].mean()) if end.borrows and both.any() else 0
    if not clear and (not (lengths > 0).any() or overnight > 0.4):
        return
    score = start_rank + end_rank + (start.fine + end.fine) / 4
    if min(start_rank, end_rank) > 0 and _qualifiers(start) == _qualifiers(end):
        score += 0.3
    if 2 * both.sum() < begun.sum():
        score -= 2.5
    mean = float(lengths.clip(0).mean()) if len(lengths) else np.nan
    lifelong = len(lengths) >= 5 and bool(np.median(lengths) > np.ptp(starts[begun]))
    regular = end.fine and 0 < len(np.unique(lengths.round(6))) <= min(len(lengths) / 2.5, 8)
    signs = (mean, backward, overnight, lifelong, regular)
    yield Pair(start, end, start_rank, end_rank, score, *signs)


def _qualifiers(when: TimestampColumn) -> set[str]:
    """What "Outage start (UTC)" has in common with "Outage end (UTC)"."""
    return {word for word in words(when.name) if not tags_of(word) & (Tag.BEGIN | Tag.END)}


def rivals(best: Pair, pairs: Sequence[Pair], day: float) -> list[Pair]:
    """The best pair, and those that an owner of the log might as well mean."""

    def is_rival(pair: Pair) -> bool:
        if pair.score > best.score - ranks.TIE:
            return True
        if best.start.tags & Tag.ESTIMATE and not (pair.start.tags | pair.end.tags) & Tag.ESTIMATE:
            return True
        if (pair.start, pair.end) == (best.end, best.start):  # a machine stops, and then starts
            return best.overnight > 0.5
        clear = min(pair.start_rank, pair.end_rank) >= ranks.CLEAR
        finer = pair.start.fine and pair.end.fine and not (best.start.fine and best.end.fine)
        if clear and (finer or (best.regular and not pair.regular)):
            return True
        if pair.start == best.start:  # the best end is an estimate, or an unknown word may say so
            unknown = {word for word in words(best.end.name) if not tags_of(word)}
            unknown -= {*words(best.start.name), *words(pair.end.name), "of", "de", "the"}
            estimated = best.end.tags & ~pair.end.tags & Tag.ESTIMATE
            return bool(estimated or (unknown and (clear or not pair.end.tags)))
        # The start may be that of the work, and the report what came first.
        of_work = not best.start.tags & (Tag.DOWN | Tag.STOP)
        earlier = pair.mean > best.mean + (0 if pair.start.fine else day)
        return pair.end == best.end and of_work and earlier and pair.start_rank >= ranks.CLEAR

    return [pair for pair in pairs if is_rival(pair)]
