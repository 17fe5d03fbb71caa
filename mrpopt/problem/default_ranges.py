"""The ranges of a problem that states none, and so asks about all designs.

A design that meets the requirements is found first. No better one costs more, so with the lower
bound from the prices its cost caps the spares and the crew. A range that no such argument closes
is reported as open. The ranges always hold today's design, and for one fleet they reach M.
"""

import dataclasses
import functools
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mrpopt import _jit
from mrpopt.errors import InputError, TooLargeError
from mrpopt.model.fields import AMPLE, MAX_COUNT
from mrpopt.model.fleet import crew_size
from mrpopt.model.load import offered_loads
from mrpopt.model.normal_form import model_of, value_of
from mrpopt.model.options import states_own_rules
from mrpopt.problem import cost_bound
from mrpopt.problem.criteria import SEARCHING, Criteria
from mrpopt.problem.objective import is_free
from mrpopt.problem.space import Axis, Range
from mrpopt.solver.choice import has_one_chain, solver_for
from mrpopt.solver.designs import SIMULATION_WORK

_MARGINS = [2**k for k in range(1, 11)]  # in standard deviations of the offered load
_WORK = 2e8  # after which no more designs are tried, in levels of the recursion: about a second
_WIDEST = 2000  # values of a range, or else 128 times as many as it starts with
_BUSIEST, _TAIL = 0.98, 7  # a crew's share at work; and times its mean queue, seldom exceeded
_MOST_MOVED = 10  # counts, each of which is tried as the one that gives way to a constraint

Counts = dict[str, int]


class Defaults(NamedTuple):
    """The ranges, those of them beyond which a better design may lie, and the best design met."""

    ranges: dict[str, Range]
    open: tuple[str, ...] = ()
    found: Counts | None = None


def default_ranges(
    criteria: Criteria, held: Collection[str], stated: Sequence[Axis], deadline: float
) -> Defaults:
    """The ranges that go with the `stated` ones, which kinds have for themselves.

    `deadline` is a reading of `_jit.clock`, after which no design is tried.
    """
    if inside := {x.name: x.nearest(value_of(criteria.system, x.name) or 0) for x in stated}:
        criteria = dataclasses.replace(criteria, system=criteria.system.replace(**inside))
    s, trials = criteria.system, _Trials(criteria, held, deadline, stated)
    starts, spread = trials.guess(6), 1
    tops = {name: max(value_of(s, name), starts[name]) for name in trials.names}
    if has_one_chain(s):
        tops = {name: max(value_of(s, name), s.machines) for name in trials.names}
        spread = 128
    widest = {k: min(max(spread * x, _WIDEST // len(tops)), MAX_COUNT) for k, x in tops.items()}

    # The argument for the caps takes exact costs, and one value of each field but the counts.
    closable = not trials.simulated and all(x.low == x.high or x.name in tops for x in stated)
    # More of a free thing always seems better, so it is widened only if the requirements need it.
    free = [name for name in tops if is_free(criteria.costs, name) and len(tops) <= 2]
    for kept in dict.fromkeys([tuple(free), tuple(set(free) & {"repairers"}), ()]):
        for margin in _MARGINS if trials.best is None else ():
            guess = trials.guess(margin)
            guess |= {k: min(guess[k], tops[k]) for k in kept}
            if trials.cost_of(trials.allowed_near(guess)) < math.inf:
                break
    caps = _caps(criteria, trials, widest) if closable else {}
    descent = trials.descent(widest | dict.fromkeys(free, 0))
    while len(tops) <= 2 and closable and any(caps.get(k, math.inf) > tops[k] for k in tops):
        if not next(descent, None):
            break
        caps = _caps(criteria, trials, widest)

    caps = {name: cap for name, cap in caps.items() if name not in free or cap <= tops[name]}
    for name, value in (trials.best or {}).items():
        beyond = value if name in free and value <= tops[name] else min(2 * value, MAX_COUNT)
        tops[name] = max(tops[name], caps.get(name, beyond))
    tops |= {name: max(tops[name], cap) for name, cap in caps.items()}
    if "repairers" in tops and not has_one_chain(s):
        affordable = caps if closable else _caps(criteria, trials, widest)
        for name, spares in trials.for_the_smallest_crew().items():
            if name not in caps and name not in free:
                tops[name] = max(tops[name], min(spares, affordable.get(name, widest[name])))
    ranges = {name: Range(int(name == "repairers"), top) for name, top in tops.items()}
    if s.vacation_rate is not None and s.repairers != AMPLE and "vacation_size" not in held:
        ranges["vacation_size"] = Range(0, tops.get("repairers", crew_size(s)))
    return Defaults(ranges, tuple(name for name in tops if name not in caps), trials.best)


class _Trials:
    """The designs tried, which have no vacations unless those are held, and the best of them."""

    def __init__(
        self,
        criteria: Criteria,
        held: Collection[str],
        deadline: float = math.inf,
        stated: Sequence[Axis] = (),
    ) -> None:
        s = criteria.system
        names = [f"{prefix}standbys" for prefix in model_of(s).prefixes]
        names += [] if s.repairers == AMPLE else ["repairers"]
        self.names = [name for name in names if name not in held]
        self.best: Counts | None = None
        self.cost = math.inf
        self._criteria, self._deadline, self._work = criteria, deadline, 0.0
        self._tried: list[Counts] = []
        self._stated = [axis for axis in stated if axis.name in self.names]
        self.group = s.vacation_size if "vacation_size" in held else 0
        self._loads = [offered_loads(case) for case in criteria.cases(s)]

    @functools.cached_property
    def simulated(self) -> bool:
        """Whether a likely design has no exact method."""
        s = self._criteria.system
        if has_one_chain(s) and not states_own_rules(s):
            guess = self.guess(3)
            s = s.replace(
                **guess, vacation_size=min(s.vacation_size, guess.get("repairers", MAX_COUNT))
            )
        return any(solver_for(case) == "simulation" for case in self._criteria.cases(s))

    def guess(self, margin: float) -> Counts:
        """Square-root staffing: each offered load, and so many standard deviations more."""
        s = self._criteria.system
        down = np.max([x.down for x in self._loads], axis=0)
        spares = np.ceil(down + margin * (np.sqrt(down) + 0.5)).clip(0, MAX_COUNT / 2 / len(down))
        counts = {f"{k}standbys": int(x) for k, x in zip(model_of(s).prefixes, spares, strict=True)}
        crew = max(x.crew for x in self._loads)
        crew = max(crew + margin / 2 * math.sqrt(crew), 1, self.group)
        most = (s.machines + spares.sum()) / (self._criteria.require.utilization or 1) + self.group
        counts["repairers"] = math.ceil(max(min(crew, most, MAX_COUNT), self.group))
        return {name: counts[name] for name in self.names}

    def for_the_smallest_crew(self) -> Counts:
        """Spares that are likely to be more than enough for the long queues of a busy crew."""
        queued = np.max([x.queued(int(x.crew / _BUSIEST) + 1) for x in self._loads], axis=0)
        waiting, counts = zip(_spares(self._criteria), queued, strict=True), self.guess(6)
        return {k: counts[k] + math.ceil(_TAIL * x) for k, x in waiting if k in counts}

    def allowed_near(self, counts: Counts) -> Counts:
        """The nearest design that the constraints on decisions allow, with one count changed."""
        found, fields = [(math.inf, counts)], counts | {"vacation_size": self.group}
        is_allowed = all(self._criteria.allows(fields))
        for name, value in () if is_allowed or len(counts) > _MOST_MOVED else counts.items():
            least = max(self.group, 1) if name == "repairers" else 0
            values = np.arange(least, min(4 * value + 20, MAX_COUNT))
            allowed = values[self._criteria.allows_each(fields | {name: values}, len(values))]
            if len(distances := abs(np.log((allowed + 1) / (value + 1)))):
                found.append((distances.min(), counts | {name: int(allowed[distances.argmin()])}))
        return min(found, key=lambda pair: pair[0])[1]

    def cost_of(self, counts: Counts) -> float:
        """The cost of a design that gives the service, and otherwise infinity."""
        counts = counts | {x.name: x.nearest(counts[x.name]) for x in self._stated}
        if self._work > _WORK or _jit.clock() > self._deadline or counts in self._tried:
            return math.inf
        self._tried.append(counts)
        criteria = self._criteria
        fields = counts | {"vacation_size": self.group}
        if not all(criteria.allows(fields)):
            return math.inf
        with suppress(TooLargeError):
            system = criteria.system.replace(**fields)
            effort = SIMULATION_WORK if self.simulated else criteria.work_of(system)
            if effort > 5 * _WORK:
                return math.inf
            self._work += effort + 1e6
            _, cases = criteria.solve(system, efforts=SEARCHING[:1])
            cost, unmet, _ = criteria.verdict(cases)
            if set(unmet) <= {"budget"}:
                if cost < self.cost:
                    self.best, self.cost = counts, cost
                return cost
        return math.inf

    def descent(self, widest: Counts) -> Iterator[Counts]:
        """Ever cheaper designs, which lower the caps, by a pattern search."""
        step = 0.5
        while step > 0.05 and (here := self.best):
            for there in self._around(here, step, widest):
                with suppress(InputError):  # a chain may refuse a design that no user asked for
                    self.cost_of(there)
            if self.best is here:
                step /= 2
            else:
                yield self.best

    def _around(self, here: Counts, step: float, widest: Counts) -> Iterator[Counts]:
        for name, value in here.items():
            least = max(self.group, 1) if name == "repairers" else 0
            for sign in (-1, 1):
                moved = value + sign * max(1, round(step * value))
                if least <= moved <= widest[name]:
                    yield here | {name: moved}


def _caps(criteria: Criteria, trials: _Trials, widest: Counts) -> Counts:
    """The highest value that a better design could have, for each range that an argument closes."""
    s, budget = criteria.system, criteria.require.budget or math.inf
    most = min(trials.cost, budget) if criteria.goal == "cost" else budget
    caps: Counts = {}
    if cost_bound.holds(criteria) and most < math.inf and criteria.cost_weights:
        bounds = {name: _lower_bounds(criteria, name, widest[name]) for name in trials.names}
        lowest = {name: int(x.argmin()) + (name == "repairers") for name, x in bounds.items()}
        room = (
            most + 1e-8 * abs(most) - cost_bound.least_cost(criteria, _with_group(criteria, lowest))
        )
        for name, x in bounds.items():
            if x[-1] - x.min() > room:
                caps[name] = int((x - x.min() <= room).sum()) - (name != "repairers")
    elif not criteria.cost_weights and trials.best and trials.names[:1] == ["standbys"]:
        caps["standbys"] = trials.best["standbys"]  # with no prices, the fewest spares win

    spares = [caps.get(x) if x in trials.names else value_of(s, x) for x in _spares(criteria)]
    if "repairers" in trials.names and None not in spares and _no_use_for_idlers(criteria):
        enough = s.machines + sum(x or 0 for x in spares) + trials.group
        caps["repairers"] = min(caps.get("repairers", enough), enough)
    return caps


def _spares(criteria: Criteria) -> list[str]:
    return [f"{prefix}standbys" for prefix in model_of(criteria.system).prefixes]


def _lower_bounds(criteria: Criteria, name: str, widest: int) -> np.ndarray:
    """The part of the lower bound that one decision sets, at each of its values."""
    values = np.arange(int(name == "repairers"), widest + 1.0)
    if name == "repairers":
        return np.asarray(cost_bound.of_crew(criteria, _with_group(criteria, {name: values})))
    return np.asarray(cost_bound.of_kind(criteria, name.removesuffix("standbys"), {name: values}))


def _with_group(criteria: Criteria, fields: cost_bound.Fields) -> cost_bound.Fields:
    """The whole crew may be away, if there are vacations at all."""
    s = criteria.system
    away = fields.get("repairers", s.repairers) if s.vacation_rate is not None else 0
    return {**fields, "vacation_size": away}


def _no_use_for_idlers(criteria: Criteria) -> bool:
    """Whether a crew can do no better than one that always has a member for each machine."""
    s, require = criteria.system, criteria.require
    earns = s.vacation_rate is not None and criteria.costs.vacation_reward > criteria.costs.repairer
    needs_idlers = s.repairer_failure_rate or require.utilization or criteria.formulas
    return not (earns or needs_idlers or states_own_rules(s))


def first_guess(criteria: Criteria) -> Counts:
    """Spares and a crew that are likely to be somewhat more than enough."""
    return _Trials(criteria, ()).guess(3)


def needs_simulation(criteria: Criteria, held: Collection[str]) -> bool:
    """Whether a design near the `first_guess` has no exact method."""
    return _Trials(criteria, held).simulated
