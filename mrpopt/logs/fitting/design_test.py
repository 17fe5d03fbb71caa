"""Find the availability that a design would have had in a log, if the log can tell."""

from functools import cached_property

from mrpopt._arrays import Array
from mrpopt.errors import UnsupportedError
from mrpopt.logs.fitting.backtest import observed
from mrpopt.logs.fitting.estimates import time_at_each_level
from mrpopt.logs.fitting.model import FittedModel
from mrpopt.logs.fitting.replay import Replay
from mrpopt.logs.fitting.working_hours import in_working_time
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.model.hours import spans
from mrpopt.model.normal_form import KINDS, FieldKey, model_of

# A design may need at most this multiple of the log's units, and must own at least this share.
_MAX_NEEDED, _MIN_OWNED = 1.1, 0.8
# The replay can test a design with these features on another crew. The last three only say how
# outages arise, for which the replay has the log's own.
_FEATURES = frozenset(
    {AMPLE, KINDS, "crew_hours", "operating_hours", "mean_delay", "repair_cv", "planned_interval"}
    | {"switch_failure_probability", "common_cause_rate", "delivery_interval"}
)


class DesignTest:
    """Replays a log's own failures and work through the crew and the hours of any design."""

    def __init__(self, history: History, model: FittedModel) -> None:
        self._history, self._model = history, model
        # No job of the log would have waited for a crew of this size.
        self._enough = int(history.down[1].max()) + len(history.planned.row)
        self._replayed: dict[tuple[int, str | None], dict[str, Array]] = {}

    def shares(self, design: System, today: System | None = None) -> dict[str, Array]:
        """Return, for each kind, the share of time for which 0, 1, ... spares would have sufficed.

        A log of whole downtimes is assumed to come from the crew of `today`.

        Raises:
            UnsupportedError: with the reason, if the log cannot test the design.
        """
        self._check_fleet(design)
        settings, model = self._model.settings, model_of(design)
        if "demand" in model.features:
            raise UnsupportedError("it does not show how many machines each period needed")
        logged_crew = self._roster(today) if today else None
        if settings.crew:
            logged_crew = (0, (min(settings.crew.size, self._enough), spans(settings.crew.hours)))
        hours, fewest = model.calendar.crew_hours, min(x.repairers for x in model.calendar.shifts)
        never_waits = not hours and fewest - design.vacation_size >= self._history.down[1].max()
        if self._roster(design) == logged_crew or (never_waits and not self._model.crew):
            return observed(self._history, settings)
        if not self._model.crew:
            raise UnsupportedError("it has whole downtimes, and cannot speak for another crew")
        if design.vacation_size or not _FEATURES.issuperset(model.features):
            raise UnsupportedError("it cannot speak for a crew that works by other rules")
        if hours and not self._history.week:
            raise UnsupportedError("it has no dates, and cannot speak for a crew with hours")
        if (crew := (model.crew.size, hours)) not in self._replayed:
            replayed = self._replay.with_crew(*crew, self._delays)
            running = in_working_time(replayed, settings.operating_hours)
            self._replayed[crew] = {
                kind: time_at_each_level(running.of_kind(kind)).cumsum()[:-1].clip(max=1)
                for kind in settings.sizes
            }
        return self._replayed[crew]

    def _roster(self, system: System) -> tuple[object, ...]:
        """Return a value that is equal for two crews that would have worked alike."""
        most, shifts = self._enough + system.vacation_size, model_of(system).calendar.shifts
        return system.vacation_size, *((min(x.repairers, most), spans(x.hours)) for x in shifts)

    def _check_fleet(self, design: System) -> None:
        sizes, model = self._model.settings.sizes, model_of(design)
        if set(model.parts) != sizes.keys():
            raise UnsupportedError("its kinds of machine are not those of the model")
        for kind, size in sizes.items():
            machines = model.value(str(FieldKey(kind, "machines")))
            owned = machines + model.value(str(FieldKey(kind, "standbys")))
            if machines > _MAX_NEEDED * size or owned < _MIN_OWNED * size - 1:
                raise UnsupportedError(f"its fleet of {size:,} cannot speak for one of {owned:,}")

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self._history, self._model.crew.hours if self._model.crew else None)

    @cached_property
    def _delays(self) -> Array:
        return self._replay.delays(self._model.delays)
