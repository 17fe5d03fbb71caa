"""The built-in rules as a `Chain`, so that they are traced in the same way as a user's own."""

import dataclasses
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mrpopt.errors import TooLargeError
from mrpopt.model import rules
from mrpopt.model.chain import REPAIR, Chain, Counts
from mrpopt.model.exploration import MAX_STATES
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.repair_stages import Stages, stage_count, stages_of
from mrpopt.model.rules import Parameters, State
from mrpopt.model.symbols import Expression

_EVENTS = tuple(REPAIR if name == "vacation repair" else name for name in rules.EVENTS)
_FIELDS = [field.name for field in dataclasses.fields(Chain)]


@dataclass(frozen=True, kw_only=True)
class FleetChain(Chain):
    """A state is a `rules.State`. Successive switching failures count as one move."""

    def __post_init__(self) -> None:
        """Skip the checks, because the original system has passed them."""

    @cached_property
    def _parameters(self) -> Parameters:
        return rules.parameters_from_fields(self)

    @cached_property
    def _stages(self) -> Stages:
        f = self._parameters
        cv = f.cv.as_number("the stages of a repair") if isinstance(f.cv, Expression) else f.cv
        crew, later = min(f.R, f.M + f.S), min(stage_count(cv) - 1, MAX_STATES)
        if math.comb(crew + later, later) * (1 + later // 10) > MAX_STATES:
            raise TooLargeError(
                f"repair_cv = {cv:g} with {crew:,} repairers needs more than {MAX_STATES:,} "
                "states: use a higher repair_cv or a smaller crew"
            )
        # Use Python's numbers, because scalar arithmetic is faster on them than on NumPy's.
        return Stages(*(table.astype(object) for table in stages_of(cv, crew)))

    def start(self) -> State:
        return 0, 0, 0, 0, 0

    def moves(self, state: State) -> Iterator[Any]:
        f, stages = self._parameters, self._stages
        pending = list(zip(rules.moves(f, state), _EVENTS, strict=True))
        for (target, rate), event in pending:  # The loop appends to the list.
            if type(rate) is not Expression and not rate:
                continue
            if target[4]:
                tries = rules.switch_moves(f, target)
                pending += [((after, rate * chance), event) for after, chance in tries]
            else:
                yield target, rate, event
        for stage in range(len(stages.ends)):
            ending, next_stage = rules.repair_moves(f, state, stages, stage)
            yield *ending, REPAIR
            yield next_stage

    def counts(self, state: State) -> Counts:
        f, (n, away, down, _, _) = self._parameters, state
        present, busy, helping = rules.crew(f, state)
        running, spares = rules.fleet(f, n)
        queued, idle = n - busy - helping, present - busy
        return Counts(n, busy, away * f.V, queued, idle, running, spares, down)

    def public_states(self, states: list[Any]) -> tuple[list[Hashable], tuple[str, ...]]:
        """Return the states as `generator` names them, and the names of their parts."""
        f, stages = self._parameters, self._stages
        later = range(1, len(stages.ends))
        of_crew = ["repairers_down"] if f.breakdown else []
        labels = ("phase", "failed", *of_crew, *(f"in_stage_{k + 1}" for k in later))
        named: list[Hashable] = [
            ("V" if away else "B", n, *[down] * len(of_crew), *stages.repairs[way, 1:])
            for n, away, down, way, _ in states
        ]
        return named, labels


def as_chain(system: System) -> Chain:
    """Return a user's chain itself, or the chain of a built-in model. Conditions are ignored."""
    if isinstance(system, Chain):
        return system
    rules.parameters_of(system)  # This refuses the options that have no Markov chain.
    fields = {name: getattr(system, name) for name in _FIELDS}
    fields["repairers"] = crew_size(system)
    return FleetChain(**fields)
