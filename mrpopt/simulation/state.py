"""The state of a simulated workshop, in arrays that compiled code can change."""

import math
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fields import MAX_PRIORITY
from mrpopt.model.kinds import KIND_FIELDS, Kind
from mrpopt.model.normal_form import Model
from mrpopt.simulation.agenda import empty_agenda
from mrpopt.simulation.run_length import mean_outage
from mrpopt.simulation.tally import TALLY
from mrpopt.simulation.week import Clock, clock_of, timetable

# The agenda holds the crew's events, then the events of each kind, and then one for each job.
RETURN, OPENING, GROUP_REPAIR, RECOVERY, NEXT_STEP, CREW_EVENTS = range(6)
RUNNING_FAILS, SPARE_FAILS, COMMON_CAUSE, FALLS_DUE, KIND_EVENTS = range(5)
# What happens at the event of a job.
ARRIVES, REPAIRED, INTERRUPTED, SERVICED = range(4)
NO_JOB = -1

_INITIAL_REJECTIONS = 1000  # Thinning may reject this many failures before it has accepted any.
_INSTANT = 1e-5  # Events within this fraction of the mean time between events are simultaneous.
_PADDING_BYTES = 256
_MAX_BACKORDERS, _MIN_BACKORDERS = 200_000, 1000  # in all the kinds, and in each

# Calendar time, operating time, the operating time with the group away, and the crew's time.
_CLOCKS = ("now", "operating", "operating_away", "working")
_CREW_RATES = ("vacation_repair_rate", "repairer_failure_rate", "repairer_recovery_rate")
_COUNTS = ("machines", "standbys", "common_cause_size")


def _record(integers: tuple[str, ...], floats: tuple[str, ...]) -> np.dtype[Any]:
    return np.dtype([*((name, np.int64) for name in integers), *((name, float) for name in floats)])


_KIND = _record(
    (
        *_COUNTS,
        "size",  # machines and spares
        "needed",  # in the present period
        *("down", "delayed", "queued", "busy", "due", "planned", "is_short"),
        "is_stream",  # whether its failures are a Poisson stream, from a `demand_rate`
        "proposing",  # the number of machines whose failures are being proposed
        "rejections_left",  # Thinning stops when these are used up.
        "queue",  # the index of the queue for its priority
        "first_level",  # where its part of `State.levels` begins
        *("first", "last"),  # the ends of its list of planned jobs that are due
    ),
    # The clocks show when the kind's tally was last brought up to date.
    (*(name for name in KIND_FIELDS if name not in _COUNTS), *_CLOCKS),
)
_CREW = _record(
    (
        *("vacation_size", "multiple", "on_duty", "free", "away", "down"),
        "helping",  # those of the group who repair while they are away
        *("queued", "due", "kinds_short"),  # over all the kinds
        "changes",  # whether the size of the crew changes, so that jobs may have to pause
        *("begun", "paused"),  # the length of `State.begun`, and how many at its end are paused
        *("steps_taken", "is_operating"),
        *("tally_row", "level_row"),  # where the present period's rows begin
        "unused",  # the first in the list of jobs that can be used again
        "events",  # the number of events in the agenda
        *("repairs_drawn", "vacations_drawn"),
    ),
    (*_CREW_RATES, "vacation_time", "instant", *_CLOCKS),
)
# While a planned job is due, its "work" is the time at which it fell due.
_JOB = _record(("kind", "stage", "next"), ("work",))
_LIST = _record(("first", "last"), ())


class State(NamedTuple):
    """Everything that a run reads and changes.

    Attributes:
        crew: one record, which also holds the clocks and whatever belongs to no one kind.
        kinds: a record for each kind.
        jobs: the repairs and planned jobs, indexed by their events. They form linked lists.
        queues: the list of waiting repairs for each priority, with the best priority first.
        begun: if the crew changes in size, the jobs that have begun, in the order in which they
            get a repairer: repairs before planned jobs, and earlier before later.
        agenda: the future events.
        tallies: for each period, one for each kind and a last one for the whole.
        levels: for each period, each kind and each number down: the operating time, and the part of
            it with the group away.
        steps: the timetable of the week.
        needs: the machines needed, by period and kind.
        failures: the random stream of running machines' failures and of the work that they bring.
            It is the same for all designs with one seed (common random numbers).
        others: the random stream of everything else.
        repairs, vacations: times with mean 1 from a distribution that the user gave, or else empty.
    """

    crew: Array
    kinds: Array
    jobs: Array
    queues: Array
    begun: Array
    agenda: Array
    tallies: Array
    levels: Array
    steps: Array
    needs: Array
    crew_clock: Clock
    operating_clock: Clock
    failures: np.random.Generator
    others: np.random.Generator
    repairs: Array
    vacations: Array


def initial_state(model: Model, event_rate: float, rng: np.random.Generator) -> State:
    """Return the state at Monday 0:00, with no machine down."""
    calendar, kinds = model.calendar, _kinds(model)
    steps = timetable(calendar, bool(kinds["planned_interval"].any()))
    pairs = list(zip(model.kinds, kinds["machines"].tolist(), strict=True))
    needs = [[x.needs(kind.name, most) for kind, most in pairs] for x in calendar.periods]

    crew = _crew(model, kinds, steps)
    if len(steps) > 1 or kinds["delivery_interval"].any():
        crew["instant"] = _INSTANT / event_rate
    jobs = (kinds["size"] * np.where(kinds["planned_interval"], 2, 1)).sum()
    events, periods = int(crew["events"][0] + jobs + 1), len(calendar.periods)
    failures, others = rng.spawn(2)
    return State(
        crew=_padded(crew),
        kinds=_padded(kinds),
        jobs=_padded(np.zeros(events, _JOB)),
        queues=_padded(np.full(kinds["queue"].max() + 1, NO_JOB, _LIST)),
        begun=_padded(np.zeros(steps["on_duty"].max() if crew["changes"][0] else 0, np.int64)),
        agenda=_padded(empty_agenda(events)),
        tallies=_padded(np.zeros(periods * (len(kinds) + 1), TALLY)),
        levels=_padded(np.zeros((periods * (kinds["size"] + 1).sum(), 2))),
        steps=steps,
        needs=np.array(needs, np.int64),
        crew_clock=clock_of(calendar, calendar.crew_hours),
        operating_clock=clock_of(calendar, calendar.operating_hours),
        failures=failures,
        others=others,
        repairs=np.empty(0),
        vacations=np.empty(0),
    )


def simulated_machines(model: Model, kind: Kind) -> int:
    """Return a kind's machines or, if it has a `demand_rate`, the cap on its backorders.

    The backorders stay far below that cap unless the crew is overloaded.
    """
    if not kind.demand_rate:
        return kind.machines
    in_repair = math.ceil(kind.demand_rate * mean_outage(model, kind))
    return 4 * in_repair + max(_MIN_BACKORDERS, _MAX_BACKORDERS // len(model.kinds))


def _kinds(model: Model) -> Array:
    kinds = np.zeros(len(model.kinds), _KIND)
    for name in KIND_FIELDS:
        kinds[name] = [getattr(kind, name) or 0 for kind in model.kinds]
    kinds["machines"] = [simulated_machines(model, kind) for kind in model.kinds]
    demand_rates = np.array([kind.demand_rate for kind in model.kinds])
    kinds["failure_rate"] += demand_rates / kinds["machines"]
    kinds["is_stream"] = demand_rates > 0
    kinds["size"] = kinds["machines"] + kinds["standbys"]
    kinds["first_level"] = (kinds["size"] + 1).cumsum() - (kinds["size"] + 1)
    priorities = [kind.priority or MAX_PRIORITY + 1 for kind in model.kinds]
    kinds["queue"] = np.unique(priorities, return_inverse=True)[1]
    kinds["rejections_left"] = _INITIAL_REJECTIONS
    kinds["proposing"] = -1  # which makes the first step schedule the first failure
    kinds["first"] = NO_JOB
    return kinds


def _crew(model: Model, kinds: Array, steps: Array) -> Array:
    system, crew = model.system, np.zeros(1, _CREW)
    for name in (*_CREW_RATES, "vacation_size"):
        crew[name] = getattr(system, name)
    if model.crew.is_ample:
        steps["on_duty"] = kinds["size"].sum()
    crew["changes"] = len(set(steps["on_duty"].tolist())) > 1
    crew["multiple"] = system.vacation_policy == "multiple"
    crew["vacation_time"] = 1 / system.vacation_rate if system.vacation_rate else np.inf
    crew["unused"] = NO_JOB
    crew["events"] = CREW_EVENTS + KIND_EVENTS * len(kinds)
    crew["steps_taken"] = -1  # a run begins with the last step of the week before
    return crew


def _padded(array: Array) -> Array:
    """Return a copy on its own cache lines. Threads that share a line run three times slower."""
    rows = math.ceil(_PADDING_BYTES / max(array.strides[0], 8))
    margin = np.zeros((rows, *array.shape[1:]), array.dtype)
    return np.concatenate([margin, array, margin])[rows:-rows]
