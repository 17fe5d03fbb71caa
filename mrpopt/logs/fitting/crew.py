"""The crew behind a log: its size, its hours, and whether the log can be used to size it."""

import bisect
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notices import Message, Notice
from mrpopt._phrases import counted
from mrpopt._units import SECONDS
from mrpopt.logs.fitting import hands_on
from mrpopt.logs.fitting.estimates import separates_waiting, time_in_window
from mrpopt.logs.fitting.replay import Replay
from mrpopt.logs.fitting.working_hours import (
    CALL_OUTS,
    MIN_EVENTS_FOR_HOURS,
    MISTAKES,
    WorkingClock,
    apparent_hours,
)
from mrpopt.logs.reading.history import History, Jobs, Outages

MAX_OUTSIDE = 0.1  # The share of events that may lie outside hours that the user gave.
_MAX_EXCESS = 0.05  # The share of repair time that may exceed what the crew can do at once.
_MAX_OPEN_JOBS = 1.25  # The mean number of jobs that a busy technician may have open.
_MAX_LATE = 0.1  # The share of jobs that the smallest possible crew may finish late.
_MAX_UTILISATION = 0.9  # The share of its time for which that crew may be busy.
_MIN_QUEUED = 0.1  # A queue shows if this share of repairs start just as another ends.
_MIN_HANDOVERS = 0.03  # A limit shows if this share of jobs take over a place in a full crew.
_HANDOVER = 0.05  # The time that this may take, as a share of the mean job.
_SLIPS = 0.005  # The share of the time for which slips in the times may overfill the crew.
_MANY_JOBS = 50
_SHARED = 0.25  # Jobs seem to be shared by several people if this share of them look so.
_LONG_JOB_HOURS = 24

_NO_CREW = "So the model uses whole downtimes, and does not size the crew."
_GIVE_LABOUR = "To size it, give the hands-on time with --labour-column, or give --hold-column."
_CHOOSE_LABOUR = "To size it, export a column of labour hours or of time on hold."
_TEAMS = "The crew's size counts repairs at once, and not people."
_GIVE_TEAMS = (
    "If a job takes two people, give --repairers as the number of teams, and price a team."
)
_ENTER_TEAMS = "If a job takes two people, enter the number of teams, and price a team."

UNATTENDED_JOBS = Message(
    "unattended_jobs",
    "Jobs stay open while nobody works on them: a busy technician has {open_jobs:.1f} open on "
    f"average. {_NO_CREW}",
    _GIVE_LABOUR,
    _CHOOSE_LABOUR,
)
NO_LIMIT_TO_OPEN_JOBS = Message(
    "no_limit_to_open_jobs",
    "Jobs stay open for {hours:,.0f} working hours on average, and no crew seems to limit how many "
    f"are open at once. {_NO_CREW}",
    f"{_GIVE_LABOUR} If each open job is being worked on, give --repairers.",
    f"{_CHOOSE_LABOUR} If each open job is being worked on, enter the crew's size.",
)
TOO_MANY_REPAIRS = Message(
    "too_many_repairs",
    "The log has up to {at_once:,} repairs under way at once, which a crew of {size:,} cannot do. "
    + _NO_CREW,
    _GIVE_LABOUR,
    _CHOOSE_LABOUR,
)
SIZE_GUESSED = Message(
    "crew_size_guessed", "The crew is taken as {size:,}, {basis}.", "Give --repairers to change it."
)
HOURS_GUESSED = Message(
    "crew_hours_guessed",
    "Repairs are logged only in {hours}, so those are taken as the crew's hours.",
    'If that is wrong, give --crew-hours, which may be "24/7".',
)
OUTSIDE_HOURS = Message(
    "outside_hours", "{share:.0%} of the {events} lie outside {hours}: check those hours."
)
CALL_OUT_HOURS = Message(
    "call_out_hours",
    "The crew is taken to work round the clock, yet {share:.0%} of the starts and ends of repair "
    "lie in {hours}.",
    'If the rest are call-outs, give --crew-hours "{hours}".',
    "If the rest are call-outs, enter those as the crew's hours.",
)
HOURS_UNKNOWN = Message(
    "crew_hours_unknown",
    "The log does not show the crew's hours, so each repairer is taken to work round the "
    "clock. A crew that works shifts can do less.",
    "Give --crew-hours.",
    "Enter the crew's hours.",
)
LONG_JOBS = Message(
    "long_jobs",
    "Jobs stay open for {hours:,.0f} working hours on average, and all of that counts as work. If "
    "they wait for parts or people meanwhile, the crew is too large.",
    "Then give --labour-column, --hold-column or --technician-column.",
    "Then export a column of labour hours, of time on hold or of technicians.",
)
WAIT_COUNTED_AS_WORK = Message(
    "wait_counted_as_work",
    "The log has no start of repair, so all the time that a job was not on hold counts as work. If "
    "jobs also wait for a technician, the crew is too large.",
    "Then give --repair-column or --labour-column.",
    "Then export the start of repair, or the labour hours.",
)
LABOUR_EXCEEDS_DOWNTIME = Message(
    "labour_exceeds_downtime",
    "{share:.0%} of the jobs have more labour than working time, so several people seem to share "
    "them. The model gives each job to one repairer, which makes such jobs last longer.",
)
REPEATED_ROWS = Message(
    "repeated_rows",
    "{rows} repeat or overlap another of the same job. " + _TEAMS,
    _GIVE_TEAMS,
    _ENTER_TEAMS,
)
CREW_NEVER_BUSY = Message(
    "crew_never_busy",
    "With a crew of {size:,}, the log never has over {repairs} under way. " + _TEAMS,
    _GIVE_TEAMS,
    _ENTER_TEAMS,
)


class Crew(NamedTuple):
    """The repairers of a log that gives hands-on times.

    Attributes:
        size: the number of repairs that can go on at once.
        guessed: whether `size` comes from the log, and not from the user.
        hours: when the crew works, or None for round the clock.
        obstacle: why the log cannot be used to size this crew, if it cannot.
        notes, warnings: what was assumed and what is doubtful, for a model that has this crew.
    """

    size: int
    guessed: bool
    hours: str | None
    obstacle: Notice | None = None
    notes: tuple[Notice, ...] = ()
    warnings: tuple[Notice, ...] = ()

    @property
    def hours_in_doubt(self) -> bool:
        return any(x.message in (CALL_OUT_HOURS, HOURS_UNKNOWN) for x in self.warnings)


def find_crew(
    history: History, size: int | None, hours: str | None, hours_given: bool
) -> Crew | None:
    """Return the crew of a log, or None if the log has only whole downtimes.

    `size` and `hours` are the user's. `hours_given` is needed because None means round the clock.
    """
    if not separates_waiting(history):
        return None
    notes, events = [], _repair_events(history)
    if not hours_given and (hours := apparent_hours(history, *events, MISTAKES)):
        notes.append(HOURS_GUESSED(hours=hours))
    work = _Workload(history, hours)
    guessed = size is None
    if size is None:
        size, basis = work.guess_size()
        notes.append(SIZE_GUESSED(size=size, basis=basis))
    warnings = *work.warnings(size, guessed), *_hours_warnings(history, events, hours, hours_given)
    return Crew(size, guessed, hours, work.obstacle(size, guessed), tuple(notes), warnings)


def mean_delays(history: History, crew: Crew | None, kinds: Iterable[str]) -> dict[str, float]:
    """Return the mean delay of each kind. With no crew, any delay is part of the downtime."""
    return Replay(history, crew.hours).mean_delays(crew.size, [*kinds]) if crew else {}


class _Workload:
    """The jobs that the crew had under way: repairs with a known start, and planned work."""

    def __init__(self, history: History, hours: str | None) -> None:
        self._logged, self._hours = history, hours
        self._history = hands_on.with_hands_on_time(history, hours)
        self._clock = WorkingClock(history, hours)
        self._by_labour = hands_on.has_labour(history)
        self._open_means_working = self._history is history
        timed = np.isfinite(self._history.episodes.repair)
        self._repairs = repairs = self._history.episodes.pick(timed)
        # Labour counts people, so each row is a job. Otherwise a unit's overlapping rows are one.
        repair_jobs = self._spells(history.jobs)
        if not self._by_labour:
            who = hands_on.episodes_as_jobs(history).technician[timed]
            repair_jobs = repairs._replace(unit=who, start=repairs.repair)
        self._jobs = Outages.joined([repair_jobs, self._spells(history.planned)])
        self._named = self._jobs.pick(self._jobs.unit >= 0)
        self._has_names = 2 * len(self._named.row) > len(self._jobs.row)

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self._history, self._hours)

    def _spells(self, jobs: Jobs) -> Outages:
        """Return finished jobs as outages of their technicians, so that they can be merged."""
        jobs = jobs.pick(np.isfinite(jobs.end))
        starts = hands_on.after_hold(jobs)
        if self._by_labour:
            starts = np.fmin(jobs.repair, jobs.end - hands_on.work_of(jobs, self._clock))
        starts = np.minimum(starts, jobs.end)
        return Outages(jobs.technician, starts, jobs.end, jobs.repair, jobs.row)

    def guess_size(self) -> tuple[int, str]:
        """Return the likeliest size of the crew, and what it is based on."""
        fewest = 1 if self._open_means_working else self._smallest_possible_crew()
        if self._has_names and (most := self._most_at_once(self._named.merged())) >= fewest:
            return most, "the most technicians at work at once"
        if self._open_means_working:
            return self._most_at_once(self._jobs), "the most repairs at once"
        return fewest, "the fewest who could have done the logged work in time"

    def _smallest_possible_crew(self) -> int:
        replay, history = self._replay, self._history
        work = replay.work.sum() + hands_on.work_of(history.planned, self._clock).sum()
        [working_time] = np.diff(self._clock.working_time(np.array([history.since, history.until])))
        least = math.ceil(work / (working_time or math.inf) / _MAX_UTILISATION) or 1
        sizes = range(max(self._most_at_once(self._jobs), least))
        return bisect.bisect_left(
            sizes, True, least, key=lambda size: replay.share_late(size) <= _MAX_LATE
        )

    def obstacle(self, size: int, guessed: bool) -> Notice | None:
        """Return the evidence, if any, that time counted as work was not work."""
        if self._by_labour:
            return None
        spells = self._named.merged() if self._has_names else self._jobs
        busy = time_in_window(self._history, spells).sum()
        time_open = time_in_window(self._history, self._named).sum()
        if self._has_names and time_open > _MAX_OPEN_JOBS * busy:
            return UNATTENDED_JOBS(open_jobs=time_open / busy)
        times, under_way = self._history.overlap(spells.start, spells.end)
        excess = (under_way - size).clip(min=0) @ np.diff(times)
        if self._open_means_working and excess > _MAX_EXCESS * busy:
            return TOO_MANY_REPAIRS(at_once=int(under_way.max()), size=size)
        if guessed and (hours := self._long_job_hours()) and not self._shows_a_limit():
            return NO_LIMIT_TO_OPEN_JOBS(hours=hours)
        return None

    def _shows_a_limit(self) -> bool:
        """Return whether jobs queue for a full crew, or else start at once because it is idle."""
        history, repairs, working_time = self._history, self._repairs, self._clock.working_time
        times, under_way = history.overlap(self._jobs.start, self._jobs.end)
        time_up_to = np.bincount(under_way, np.diff(times)).cumsum()
        highest = time_up_to.searchsorted((1 - _SLIPS) * time_up_to[-1])
        at_start = under_way[times[:-1].searchsorted(history.within(repairs.repair), "right") - 1]
        failed, begun = working_time(repairs.start), working_time(repairs.repair)
        ends = np.sort(working_time(history.within(self._jobs.end)))
        gap = _HANDOVER * self._replay.work.mean()
        follows_a_job = ends.searchsorted(begun - gap) < ends.searchsorted(begun + gap / 10)
        queued = (follows_a_job & (at_start >= highest)).sum()
        is_prompt = np.median(begun - failed) * SECONDS[history.time_unit] < SECONDS["minute"]
        return bool(is_prompt or queued > max(_MIN_HANDOVERS * len(begun), 1))

    def _long_job_hours(self) -> float | None:
        """Return the mean hours for which jobs stay open, if it is long and all counts as work."""
        history = self._logged
        if not self._open_means_working or self._has_names or not history.week:
            return None
        work = self._replay.work.mean()
        hours = float(work * SECONDS[history.time_unit] / SECONDS["hour"])
        return hours if hours > _LONG_JOB_HOURS else None

    def warnings(self, size: int, guessed: bool) -> Iterator[Notice]:
        history, repairs = self._logged, self._repairs
        if self._by_labour:
            times = repairs.start, repairs.repair, repairs.end
            failed, begun, ended = map(self._clock.working_time, times)
            if (share := float((failed - begun > (ended - begun) / 4).mean())) > _SHARED:
                yield LABOUR_EXCEEDS_DOWNTIME(share=share)
            return
        if not np.isfinite(history.episodes.repair).any():
            yield WAIT_COUNTED_AS_WORK()
        if not self._open_means_working:
            return
        if guessed and (hours := self._long_job_hours()):
            yield LONG_JOBS(hours=hours)
        most = self._most_at_once(self._jobs)
        queued = (np.isin(repairs.repair, repairs.end) & (repairs.repair > repairs.start)).mean()
        half_is_idle = 2 * most <= size and len(repairs.row) >= _MANY_JOBS
        if history.account.merged >= _SHARED * len(history.episodes.row):
            yield REPEATED_ROWS(rows=counted(history.account.merged, "row"))
        elif (most < size and queued > _MIN_QUEUED) or half_is_idle:
            yield CREW_NEVER_BUSY(size=size, repairs=counted(most, "repair"))

    def _most_at_once(self, spells: Outages) -> int:
        return max(1, int(self._history.overlap(spells.start, spells.end)[1].max()))


def _repair_events(history: History) -> tuple[Array, Array]:
    """Return the logged starts and ends of finished repairs. A log may have only the ends."""
    finished = history.episodes.pick(history.repaired)
    timed = finished.pick(np.isfinite(finished.repair))
    return timed.repair, timed.end if len(timed.row) else finished.end


def _hours_warnings(
    history: History, events: tuple[Array, Array], hours: str | None, hours_given: bool
) -> Iterator[Notice]:
    times = np.concatenate(events)
    if hours:
        if (share := WorkingClock(history, hours).share_outside(times)) > MAX_OUTSIDE:
            yield OUTSIDE_HOURS(share=share, events="starts and ends of repair", hours=hours)
    elif not hours_given and history.week:
        if usual := apparent_hours(history, *events, CALL_OUTS):
            inside = 1 - WorkingClock(history, usual).share_outside(times)
            yield CALL_OUT_HOURS(share=inside, hours=usual)
        elif hands_on.has_labour(history) or hands_on.has_holds(history):
            hours_of_day = np.unique(history.week(times).astype(int) % 24)
            if len(times) < MIN_EVENTS_FOR_HOURS or len(hours_of_day) < 24:
                yield HOURS_UNKNOWN()
