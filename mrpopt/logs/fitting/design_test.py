"""A design against a log: the availability that it would have had, where the log can tell."""

from functools import cached_property

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import UnsupportedError
from mrpopt.logs.fitting.backtest import observed
from mrpopt.logs.fitting.estimates import time_at_each_level
from mrpopt.logs.fitting.model import FittedModel
from mrpopt.logs.fitting.replay import Trace
from mrpopt.logs.fitting.working_hours import on_clock
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.hours import shifts
from mrpopt.model.kinds import Workshop
from mrpopt.model.normal_form import model_of
from mrpopt.model.options import states_own_rules

# A log speaks for a fleet that needs at most this share of its units, and owns at least that.
_MOST_NEEDED, _FEWEST_OWNED = 1.1, 0.8


class DesignTest:
    """Replays a log's own failures and work through the crew and the hours of any design."""

    def __init__(self, history: History, model: FittedModel) -> None:
        self._history, self._model = history, model
        self._replayed: dict[tuple[int, str | None], dict[str, Array]] = {}

    def shares(self, design: System, today: System | None = None) -> dict[str, Array]:
        """For each kind, the share of time that 0, 1, ... spares would have sufficed.

        A log of whole downtimes is taken to come from the crew of `today`.

        Raises:
            UnsupportedError: with the reason, if the log cannot speak for the design.
        """
        self._check_fleet(design)
        crew, brief = self._model.crew, self._model.brief
        logged = _crew(today) if today else None
        if brief.crew and not crew:
            logged = (brief.crew.size, 0, shifts(brief.crew.hours))
        elif crew:
            logged = (crew.size, 0, shifts(crew.hours))
        never_queues = crew_size(design) - design.vacation_size >= self._history.down[1].max()
        if _crew(design) == logged or (not crew and never_queues and not design.crew_hours):
            return observed(self._history, brief)
        if not crew:
            raise UnsupportedError("it has whole downtimes, and cannot speak for another crew")
        if design.vacation_size or states_own_rules(design):
            raise UnsupportedError("it cannot speak for a crew that works by other rules")
        if design.crew_hours and not self._history.week:
            raise UnsupportedError("it has no dates, and cannot speak for a crew with hours")
        key = (
            len(self._delays) if design.repairers == AMPLE else crew_size(design),
            design.crew_hours,
        )
        if key not in self._replayed:
            replay = on_clock(self._jobs.through(*key, self._delays), brief.operating_hours)
            spent = {kind: time_at_each_level(replay.of_kind(kind)) for kind in brief.sizes}
            self._replayed[key] = {k: np.minimum(x.cumsum()[:-1], 1) for k, x in spent.items()}
        return self._replayed[key]

    def _check_fleet(self, design: System) -> None:
        sizes = self._model.brief.sizes
        kinds = model_of(design).kinds if isinstance(design, Workshop) else ()
        own = {x.name: (x.machines, x.standbys) for x in kinds}
        own = own or {"": (design.machines, design.standbys)}
        if own.keys() != sizes.keys():
            raise UnsupportedError("its kinds of machine are not those of the model")
        for kind, (machines, spares) in own.items():
            size = sizes[kind]
            if machines > _MOST_NEEDED * size or machines + spares < _FEWEST_OWNED * size - 1:
                raise UnsupportedError(
                    f"its fleet of {size:,} cannot speak for one of {machines + spares:,}"
                )

    @cached_property
    def _jobs(self) -> Trace:
        return Trace(self._history, self._model.crew.hours if self._model.crew else None)

    @cached_property
    def _delays(self) -> Array:
        return self._jobs.delays(self._model.delays)


def _crew(system: System) -> tuple[object, ...]:
    return system.repairers, system.vacation_size, shifts(system.crew_hours)
