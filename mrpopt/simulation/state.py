"""The state of a simulated workshop, in arrays that compiled code can change."""

from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.kinds import KIND_FIELDS
from mrpopt.model.normal_form import model_of
from mrpopt.simulation.agenda import empty_agenda
from mrpopt.simulation.tally import TALLY
from mrpopt.simulation.week import Week, week_of

# The agenda holds the crew's events, then three for each kind, and then one for each job.
RETURN, OPENING, GROUP_REPAIR, RECOVERY, CREW_EVENTS = range(5)
OF_RUNNING, OF_SPARE, COMMON_CAUSE, CAUSES = range(4)
# What the event of a job means.
ARRIVES, REPAIRED, INTERRUPTED = range(3)
NO_JOB = -1

# The calendar, the operating time, the part of that with the group away, and the crew's time.
_CLOCKS = ("now", "operating", "operating_away", "working")
_CREW_RATES = ("vacation_repair_rate", "repairer_failure_rate", "repairer_recovery_rate")
_WHOLE = ("machines", "standbys", "common_cause_size")


def _record(whole: tuple[str, ...], real: tuple[str, ...]) -> np.dtype[Any]:
    return np.dtype([*((name, np.int64) for name in whole), *((name, float) for name in real)])


# A kind's clocks show when its tally was last brought up to date.
_KIND = _record(
    (*_WHOLE, "down", "delayed", "queued", "busy", "pace", "first_level"),
    (*(name for name in KIND_FIELDS if name not in _WHOLE), *_CLOCKS),
)
_CREW = _record(
    (
        *("vacation_size", "multiple", "free", "away", "down", "helping", "kinds_short"),
        *("queued", "first", "last", "unused", "events", "repairs_drawn", "vacations_drawn"),
    ),
    (*_CREW_RATES, "vacation_time", *_CLOCKS),
)
_JOB = _record(("kind", "stage", "next"), ("work",))
_MARGIN = 256  # bytes


class State(NamedTuple):
    """Everything that a run changes.

    Attributes:
        crew: one record, which also holds the clocks and the ends of the lists of jobs.
        jobs: the failed machines, by their event. The queue and the unused ones are linked lists.
        tallies: one for each kind, and a last one for the whole.
        levels: the operating time with each number down, kind after kind: in all, and away.
        failures: the random stream of running machines' failures and of the work that they bring.
            Designs with one seed share these, which are common random numbers.
        others: the stream of all other chances.
        repairs, vacations: times with mean 1 from a law that the user gave, or else empty.
    """

    crew: Array
    kinds: Array
    jobs: Array
    agenda: Array
    tallies: Array
    levels: Array
    crew_week: Week
    operating_week: Week
    failures: np.random.Generator
    others: np.random.Generator
    repairs: Array
    vacations: Array


def initial_state(system: System, rng: np.random.Generator) -> State:
    """A full crew and no machine down, at the start of a week."""
    stated = model_of(system).kinds
    kinds, crew = np.zeros(len(stated), _KIND), np.zeros(1, _CREW)
    for name in KIND_FIELDS:
        kinds[name] = [getattr(kind, name) or 0 for kind in stated]
    sizes = kinds["machines"] + kinds["standbys"] + 1
    kinds["first_level"], kinds["pace"] = sizes.cumsum() - sizes, -1

    for name in (*_CREW_RATES, "vacation_size"):
        crew[name] = getattr(system, name)
    crew["free"], crew["multiple"] = crew_size(system), system.vacation_policy == "multiple"
    crew["vacation_time"] = 1 / system.vacation_rate if system.vacation_rate else np.inf
    crew["first"] = crew["unused"] = NO_JOB
    crew["events"] = fixed = CREW_EVENTS + CAUSES * len(kinds)

    unit = model_of(system).calendar.hours_per_unit if model_of(system).calendar.has_hours else 1.0
    events, (failures, others) = fixed + sizes.sum(), rng.spawn(2)
    return State(
        crew=_apart(crew),
        kinds=_apart(kinds),
        jobs=_apart(np.zeros(events, _JOB)),
        agenda=_apart(empty_agenda(events)),
        tallies=_apart(np.zeros(len(kinds) + 1, TALLY)),
        levels=_apart(np.zeros((sizes.sum(), 2))),
        crew_week=week_of(system.crew_hours, unit),
        operating_week=week_of(system.operating_hours, unit),
        failures=failures,
        others=others,
        repairs=np.empty(0),
        vacations=np.empty(0),
    )


def _apart(array: Array) -> Array:
    """A copy on cache lines of its own. Two runs that shared one would each be thrice as slow."""
    margin = np.zeros((-(-_MARGIN // array.strides[0]), *array.shape[1:]), array.dtype)
    return np.concatenate([margin, array, margin])[len(margin) : -len(margin)]
