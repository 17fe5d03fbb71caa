"""A problem compiled into the form that strategies and studies work with.

Compiling solves no design. The engine and the capabilities are decided here, once for the whole
space of designs, so that no later step needs to ask what kind of model it has.
"""

import dataclasses
import functools
import math
import operator
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mrpopt._arrays import Array
from mrpopt._notices import Key, Message
from mrpopt._phrases import listed
from mrpopt.errors import InputError
from mrpopt.model.fields import MIN_RATE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.normal_form import FieldKey, paper_model
from mrpopt.model.unscaled_rates import unscaled_rates
from mrpopt.problem.criteria import Criteria, field_of
from mrpopt.problem.default_ranges import DefaultRanges, Staffing, starting_ranges
from mrpopt.problem.evaluation import HOPELESS, Evaluation
from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.origin import Origin
from mrpopt.problem.space import DECISIONS, Design, Range, Space, axis_of
from mrpopt.problem.stopping import CONFIRMING
from mrpopt.problem.stress import names_of
from mrpopt.solver.engine import SIMULATION_WORK, Capabilities
from mrpopt.solver.measures import Method, solve, values_of
from mrpopt.solver.values import VALUES

_SAMPLE = 4096  # the number of designs sampled to find the largest that the constraints allow
_WORK_OUTSIDE_BATCHES = 20_000  # Python's overhead for a design that is solved on its own

PAYS_AMPLE_CREW = Message(
    "pays_ample_crew",
    "The cost pays {size:,} repairers, who only stand for a crew so large that no repair waits.",
    terminal='Write {key} = "ample", and no wage is charged.',
    planner='Set {key} to "ample", and no wage is charged.',
)
UNSCALED = Message(
    "unscaled_rates",
    "The {factor} of {owner} does not scale the chain's own {names}.",
    terminal="A stress case scales any rate that it names under `scale`.",
)


@dataclass(frozen=True)
class Evaluator(Criteria):
    """The criteria by which designs are judged, and the space of designs.

    Attributes:
        search: the ranges that the user stated.
        origin: what the model file says beyond the problem's public fields.
        searched_defaults: the default ranges, once `range_search` has widened them.
    """

    search: Mapping[str, Range]
    origin: Origin
    searched_defaults: DefaultRanges | None = None

    @cached_property
    def stated_ranges(self) -> dict[str, Range]:
        """The ranges under [search]. A range for a field of the kinds or shifts applies to each."""
        common = {k: x for k, x in self.search.items() if k not in self.model.decisions}
        each = {k + name: x for k in self.model.prefixes for name, x in common.items()}
        if "repairers" in common:
            each = {k: x for k, x in each.items() if FieldKey.parse(k).name != "repairers"}
            each |= dict.fromkeys(self.model.crew_keys, common["repairers"])
        return each | {name: span for name, span in self.search.items() if name not in common}

    @property
    def has_default_ranges(self) -> bool:
        """Whether the counts that have no stated range are searched too."""
        return self.origin.keeps_default_ranges or all(FieldKey.parse(x).part for x in self.search)

    @cached_property
    def staffing(self) -> Staffing:
        held, stated = self.origin.held, self.stated_ranges.items()
        axes = [axis_of(self.system, name, span) for name, span in stated if name not in held]
        return Staffing(self, held, axes)

    @cached_property
    def defaults(self) -> DefaultRanges:
        """The default ranges. Without `has_default_ranges`, only the shifts' sizes get one."""
        if not self.has_default_ranges:
            shifts = [x for x in self.model.crew_keys if FieldKey.parse(x).part]
            defaults = starting_ranges(self.staffing) if shifts else DefaultRanges({})
            return DefaultRanges({k: x for k, x in defaults.ranges.items() if k in shifts})
        defaults = self.searched_defaults or starting_ranges(self.staffing)
        return defaults._replace(
            open=tuple(x for x in defaults.open if x not in self.stated_ranges)
        )

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force."""
        ranges = {**self.defaults.ranges, **self.stated_ranges}
        return {name: span for name, span in ranges.items() if name not in self.origin.held}

    @cached_property
    def space(self) -> Space:
        return Space.spanned(self.system, self.ranges)

    @cached_property
    def searched(self) -> tuple[str, ...]:
        """The fields that a table of designs shows, after the paper's five."""
        names = [*self.model.counts, *self.stated_ranges]
        return tuple(dict.fromkeys(name for name in names if name not in DECISIONS))

    @cached_property
    def capabilities(self) -> Capabilities:
        """What can be computed for every design, in every stress case.

        For a Markov chain these are the capabilities at one typical design, because a search skips
        the designs that are too large. For any other model they must hold at the `extremes`.
        """
        varying = self.space.free
        common = self.capabilities_at(self._likely_system(), varying)
        if not common.markov_chain and self.extremes:
            at_ends = (self.capabilities_at(self.system_at(x), varying) for x in self.extremes)
            common = functools.reduce(operator.and_, at_ends)
        known = self.fields | {*VALUES, "cost"}  # the names that a batch can supply
        readable = all(x.reads_only(known) for x in self.formulas.values())
        # In every stress case, a batch uses the unstressed values of the five decisions and of the
        # fields that formulas read. Likewise, the product form uses the unstressed spares.
        unstressed = self.stressed_fields.isdisjoint({*DECISIONS, *map(field_of, self.names_read)})
        batches = common.batches and readable and unstressed
        return dataclasses.replace(
            common,
            batches=batches,
            shared_work=common.shared_work and batches,
            product_form=common.product_form and "standbys" not in self.stressed_fields,
        )

    def _likely_system(self) -> System:
        if not self.model.kinds:  # A custom chain may reject designs other than the user's.
            return self.system
        likely = self.space.named(self.space.design_of(self.system)) | self.staffing.guess(3)
        return self.system_at(self.space.nearest(likely))

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """The warnings to show whenever the model is used."""
        system, size = self.system, self.model.crew.size
        stated = (*self.origin.doubts, *self.origin.notes, *self.model.warnings)
        if self.require.planned_wait:
            stated += tuple(self.model.warn_if_unplanned("require.planned_wait"))
        stands_for_ample = (
            not system.vacation_size and size >= system.machines + system.standbys > 10
        )
        is_searched = "repairers" in self.search or self.has_default_ranges
        is_paid = {"repairer", "idle", "repair_speed"} & self.cost_terms.keys()
        if not stands_for_ample or not is_paid or is_searched or self.origin.today_known:
            return stated
        return (*stated, PAYS_AMPLE_CREW(size=size, key=Key("repairers")))

    def unscaled_rate_notes(self) -> Iterator[str]:
        """Yield a note for each factor that leaves some of a chain's own rates as they are."""
        named = zip(names_of(self.stress), self.stress, self.changes[1:], strict=True)
        owners: list[tuple[str, object, Collection[str]]]
        owners = [(f'the case "{name}"', case, changes) for name, case, changes in named]
        owners += [("the conditions", condition, {}) for condition in self.system.conditions]
        with suppress(InputError):  # Today's design need not be a valid chain.
            for factor, rates in unscaled_rates(self.system).items() if owners else ():
                for owner, case, changes in owners:
                    names = [name for name in rates if name not in changes]
                    if names and getattr(case, factor) != 1:
                        yield UNSCALED(factor=Key(factor), owner=owner, names=listed(names))

    @cached_property
    def levels(self) -> int:
        """The number of levels (possible counts of machines down) in the largest design."""
        largest = {axis.name: axis.high for axis in self.space.axes}
        spares = sum(x for name, x in largest.items() if name.endswith("standbys"))
        return int(largest.get("machines", self.system.machines) + spares + 1)

    @cached_property
    def extremes(self) -> list[Design]:
        """The largest design, and that design with the `Space.further` axes at their lowest values.

        If a constraint excludes either, the list holds only the largest allowed design in a random
        sample. It is empty if the sample has no allowed design.
        """
        space = self.space
        ends = [space.nearest({axis.name: axis.high for axis in space.axes})]
        if space.further:
            ends.append(space.moved(ends[0], **{axis.name: axis.low for axis in space.further}))
        if self.allowed(np.array(ends, float).T).all():
            return ends
        # Half of the sample lies near the low ends, and its first design is the lowest of all.
        powers = np.resize([1, 4], _SAMPLE)
        places = np.random.default_rng(0).random((len(space.axes), _SAMPLE)) ** powers
        places[:, 0] = 0
        pairs = zip(space.axes, places, strict=True)
        rows = {x.name: x.values[(row * len(x.values)).astype(int)] for x, row in pairs}
        rows["vacation_size"] = np.minimum(rows["vacation_size"], rows["repairers"])
        rows["repair_rate"] = rows["repair_rate"].clip(MIN_RATE)
        designs = np.array(list(rows.values()), float)
        size = np.where(self.allowed(designs), places.sum(axis=0), -1)
        largest = space.capped(space.typed(designs[:, size.argmax()].tolist()))
        return [largest] if size.max() >= 0 else []

    def _sample_systems(self) -> Iterator[System]:
        yield self.system
        if not self.has_default_ranges:
            lowest = tuple(axis.low or axis.high * (not axis.whole) for axis in self.space.axes)
            for design in (self.space.capped(lowest), *self.extremes):
                if self.allows_design(design):
                    yield self.system_at(design)

    @cached_property
    def work(self) -> float:
        """The work of the slowest design. It is infinite if that is too large to solve."""
        if not self.capabilities.exact:
            return SIMULATION_WORK * (1 + len(self.stress))
        systems = list(map(self.system_at, self.extremes))
        if self.capabilities.markov_chain:
            systems += filter(None, map(self._with_a_queue, systems[:]))
        overhead = 0 if self.capabilities.batches else _WORK_OUTSIDE_BATCHES
        return max(map(self.work_of, systems), default=1) + overhead

    def _with_a_queue(self, system: System) -> System | None:
        """Return the design with a crew just small enough to queue, which is slower to solve."""
        crew = max(1, min(crew_size(system), system.machines + system.standbys - 1))
        fewer = {"repairers": crew, "vacation_size": min(system.vacation_size, crew)}
        if not self.space["repairers"].low <= crew < crew_size(system):
            return None
        design = self.space.moved(self.space.design_of(system), **fewer)
        return system.replace(**fewer) if self.allows_design(design) else None

    def allows_design(self, design: Design) -> bool:
        """Return whether a design meets the constraints that read only decisions."""
        return all(self.allows(dict(self.space.decided(design))))

    def allowed(self, designs: Array) -> Array:
        """Return a mask of the designs (columns) that the constraints on decisions allow."""
        return self.allows_each(dict(self.space.decided(designs)), designs.shape[1])

    def system_at(self, design: Design) -> System:
        changes = dict(self.space.decided(design))
        if self.system.vacation_rate is None and "vacation_rate" not in self.ranges:
            del changes["vacation_rate"]
        return self.system.replace(**changes)

    def evaluate_at(
        self,
        design: Design,
        seed: int = 0,
        efforts: Sequence[float] = CONFIRMING,
        seconds: float = math.inf,
    ) -> Evaluation:
        return self.evaluate(self.system_at(design), "recursion", seed, efforts, seconds)

    def evaluate(
        self,
        system: System,
        method: Method = "recursion",
        seed: int = 0,
        efforts: Sequence[float] = CONFIRMING,
        seconds: float = math.inf,
    ) -> Evaluation:
        """Solve, price and judge a design. The arguments are those of `Criteria.solve`."""
        (measures, *stressed), cases, effort = self.solve(system, method, seed, efforts, seconds)
        verdict = self.verdict(cases)
        return Evaluation(system, measures, *verdict, self, cases, self.searched, stressed, effort)

    def evaluate_excluded(self, design: Design, seed: int, efforts: Sequence[float]) -> Evaluation:
        """Evaluate a design that a constraint on the decisions rules out.

        Such a design normally gets a placeholder. But a local method approaches a limit on a
        continuous rate from both sides and needs true values on both, so those are solved.
        """
        excess = self.on_decisions(dict(self.space.decided(design)))
        broken = (self.formulas[name] for name, value in excess.items() if value > 0)
        if all({*map(field_of, x.names or ())} & {*self.space.continuous} for x in broken):
            with suppress(Exception):  # A chain's own code may raise anything there.
                return self.evaluate_at(design, seed, efforts)
        return self.placeholder(design)

    def placeholder(self, design: Design, reason: str | None = None) -> Evaluation:
        """Return a placeholder evaluation, marked infeasible, for a design that is not solved.

        Its measures are those of the same counts and rates under the paper's rules.
        """
        fields = dict(self.space.decided(design))
        decisions = {name: fields[name] for name in DECISIONS if name in fields}
        decisions["repair_rate"] = decisions.get("repair_rate", self.system.repair_rate) or MIN_RATE
        measures = solve(system := paper_model(self.system).replace(**decisions))
        values = _ZeroIfMissing(values_of(measures), one=1.0, mttf=0.0, shortage_risk=1.0)
        values |= design_quantities(system.standbys, crew_size(system), system.repair_rate)
        values |= {name: fields[name] for name in self.model.counts} | self.on_decisions(fields)
        values["cost"] = weighted(self.cost_weights, values)
        cases = [values] * (1 + len(self.stress))
        cost, unmet, _ = self.verdict(cases)
        unmet = (reason, *unmet) if reason else unmet
        return Evaluation(system, measures, cost, unmet, HOPELESS, self, cases)


class _ZeroIfMissing(dict[str, Any]):
    def __missing__(self, name: str) -> float:
        return 0.0
