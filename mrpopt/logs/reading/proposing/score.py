"""Weigh the evidence for a trial reading. `units` weighs the evidence for its column of units.

The score is a sum of points. A clear header is worth 2 to 4 points, and the values add or subtract
points on the same scale. An objection is evidence so strong that the user must confirm the reading.
"""

import math

import numpy as np

from mrpopt.logs.reading import notices
from mrpopt.logs.reading.applying import durations
from mrpopt.logs.reading.applying.times import Timestamp
from mrpopt.logs.reading.options import EACH_ROW
from mrpopt.logs.reading.proposing import event_order, spans, states
from mrpopt.logs.reading.proposing.trial import LARGE_SHARE, MOSTLY_DOWN, Trial
from mrpopt.tables.text import cells, ranks
from mrpopt.tables.text.vocabulary import Tag, unknown_words, words

_LONGEST_WAIT = 14  # the mean days from a time with an unknown header to the start of repair
_OFTEN_DOWN = 0.25  # a share of the time, for units that are logged for only a part of it
_USUAL_DOWNTIME = 3 / 24  # in days. It orders the possible units of a duration.
# The points for the rank of a duration's header, by linear interpolation.
_DURATION_POINTS = (0, 1, 1.5, 2, 3, 3.25), (-2, -1, 0, 1, 2, 2.25)


def weigh(trial: Trial) -> None:
    """Add the evidence from a trial's times, its states and the rows that it cannot use."""
    if trial.events:
        _weigh_events(trial)
    else:
        _weigh_times(trial)
        _weigh_states(trial)
    role = next(iter(trial.times))
    if not _are_plausible_times(trial):
        trial.doubt_column(role)
    share = trial.dropped / len(trial.units)
    trial.evidence["rows dropped"] = -6 * share
    if share > LARGE_SHARE and trial.dropped > 3:
        role = "id" if 2 * (trial.units < 0).sum() > trial.dropped else role
        trial.add_objection(f"{role}_column", notices.MANY_DROPPED(share=share), 0)


def _weigh_times(trial: Trial) -> None:
    evidence, start_ranks, parser = trial.evidence, trial.layouts.starts, trial.parser
    start, end, repair = map(trial.times.get, ("start", "end", "repair"))
    if start:
        rank = 0 if start.tags & Tag.ESTIMATE else start_ranks[start]
        evidence["start header"] = rank + bool(start.tags & ranks.TIME_TAGS) / 20
    evidence["precision header"] = -1 + parser.is_precise(*filter(None, (start, end)))
    if start and end:
        _weigh_end(trial, start, end, repair)
    else:
        _weigh_duration(trial)
    if start and repair:
        # Prefer three times in order to the last two alone, if the first can be the failure.
        wait = spans.mean(spans.lengths(parser, start, repair)) / parser.scale(start).day
        if start_ranks[start] or wait < _LONGEST_WAIT:
            points = 2.5 if start.tags & ranks.TIME_TAGS else 1.25
            evidence["repair header"] = points + start_ranks.get(repair, 0)
    lengths = spans.finite(trial.outages.end - trial.outages.start)
    evidence["mostly open"] = -2.5 * (2 * len(lengths) < len(trial.outages.row))
    evidence["longer than the log"] = -3 * (len(lengths) >= 5 and np.median(lengths) > trial.span)


def _weigh_end(trial: Trial, start: Timestamp, end: Timestamp, repair: Timestamp | None) -> None:
    evidence, layouts, parser = trial.evidence, trial.layouts, trial.parser
    points = 0 if end.tags & Tag.ESTIMATE else layouts.ends[end]
    # Trust the header less if it has an unknown word, or if a rival's header is unknown.
    rivals = [b for a, b in layouts.pairs if a == start and b not in (end, repair)]
    if rivals and unknown_words(end.name) - unknown_words(start.name):
        points -= 1.5 * (not all(unknown_words(end.name) <= {*words(x.name)} for x in rivals))
    points -= 1.25 * any(not x.tags & ~(Tag.DATE | Tag.TIME) for x in rivals)
    evidence["end header"] = max(points, 0)
    agrees = any(spans.agreement(trial.profile, parser, x, end) for x in (start, repair) if x)
    evidence["a duration agrees"] = 2 * agrees
    evidence["overnight"] = -max(spans.share_overnight(parser, start, end) - 0.5, 0) * 2
    lengths = spans.finite(spans.lengths(parser, start, end))
    is_regular = len(np.unique(lengths.round(6))) <= min(len(lengths) / 2.5, 8)
    evidence["regular lengths"] = -1 * (is_regular and parser.is_precise(end) and points > 0)


def _weigh_duration(trial: Trial) -> None:
    evidence, profile, first = trial.evidence, trial.profile, trial.first
    *waits, col = trial.parser.positions("duration")
    column = profile.columns[col]
    if not profile.named["duration"]:
        rank = spans.duration_rank(profile, col)
        evidence["duration header"] = float(np.interp(rank, *_DURATION_POINTS))
        evidence["labour header"] = -1 * bool(column.tags & Tag.LABOUR)
        evidence["wait header"] = 1.25 if len(waits) == 1 else 0.5 * bool(waits)
        if rank >= ranks.DOWNTIME and first.tags & Tag.REPORTED:
            evidence["a downtime beside a ticket's times"] = 0.5
        if rank == 0 or (column.tags & Tag.LABOUR and trial.layouts.pairs):
            trial.doubt_column("duration")
    if first.dated and not (profile.stated.duration_unit or durations.has_unit(column)):
        ratio = trial.mean_downtime / trial.parser.scale(first).day / _USUAL_DOWNTIME
        evidence["unit of the duration"] = -1 - abs(math.log10(ratio or 1))


def _weigh_states(trial: Trial) -> None:
    """Weigh a column that says which rows are outages, in a log that also has rows of running."""
    for column in trial.parser.columns("event"):
        guess = states.meanings(column, trial.profile.stated)
        if _follows(trial, guess) and states.has_both_states(guess):
            trial.evidence["state labels"] = 2
        else:
            trial.evidence["downtime share"] = -2 * trial.down_share
            trial.add_objection("start_event", notices.unknown_states(column.values), -1.5)
    # Rows of running join up with the outages, so that each unit seems to have one long outage.
    o = trial.outages
    are_joined = len(o.row) >= max(2 * trial.episodes, 10)
    are_joined &= trial.episodes < 2 * len(np.unique(o.unit))
    adjoin = spans.finite(o.end - o.start).sum() < 1.2 * trial.episodes * trial.mean_downtime
    is_mostly_down = trial.down_share > MOSTLY_DOWN and len(o.row) >= max(3 * trial.episodes, 10)
    if is_mostly_down or (are_joined and adjoin and trial.down_share > _OFTEN_DOWN):
        trial.evidence["hardly ever up"] = -4


def _weigh_events(trial: Trial) -> None:
    evidence, stated, parser, when = trial.evidence, trial.profile.stated, trial.parser, trial.first
    column = parser.columns("event")[0]
    is_former = bool(column.tags & (Tag.FORMER | Tag.BEGIN))  # "Old state", "From state"
    is_detail = column.tags == Tag.DETAIL  # such as a priority
    evidence["event header"] = states.support(column, stated) - 2 - 2 * is_former - is_detail
    evidence["time header"] = ranks.event_time(when.tags, when.dated, parser.is_precise(when)) - 4
    guess = states.meanings(column, stated)
    if not (_follows(trial, guess) and (states.has_both_states(guess) or stated.end_event)):
        evidence["downtime share"] = -2 * trial.down_share
        evidence["other labels"] = -3 * states.has_both_states(guess)
        trial.add_objection("end_event", notices.unknown_states(column.values), 0)
    if trial.reading.id_column != EACH_ROW:
        for notice in event_order.doubts(parser, trial.units):
            trial.add_objection("end_event", notice)


def _follows(trial: Trial, meanings: states.Meanings) -> bool:
    return states.as_options(meanings).items() <= trial.options.items()


def _are_plausible_times(trial: Trial) -> bool:
    """Return whether the header, the order or the ends show that numbers really are times."""
    first, parser, o = trial.first, trial.parser, trial.outages
    steps = np.diff(spans.finite(parser.read(first)))
    if first.dated:  # tickets that are numbered from 20240101 look like dates
        is_count = len(steps) > 8 and (abs(steps) == parser.scale(first).day).all()
        return bool(first.tags or parser.is_precise(first) or not is_count)
    in_order = len(steps) < 2 or max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.8
    # Outages are short, and not a fixed share of the start, as a tax is of a price.
    ratios = spans.finite((o.end - o.start) / (o.start + 1e-300))
    are_short = "end" in trial.times and trial.mean_downtime < trial.span / 15
    like_outages = are_short and len(ratios) > 0 and np.ptp(ratios) >= 0.02
    return bool(in_order or like_outages or any(map(_is_called_a_time, trial.times.values())))


def _is_called_a_time(when: Timestamp) -> bool:
    """Return whether a header is like "Start" or "Failure time", and not "Opening balance"."""
    has_unit = when.tags & (Tag.TIME | Tag.DATE) or cells.header_unit(when.name)
    return bool(when.tags & ranks.TIME_TAGS and (has_unit or not unknown_words(when.name)))
