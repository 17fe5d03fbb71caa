"""A problem in the form that strategies, studies and presenters work with."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mrpopt._arrays import Array
from mrpopt.errors import InputError
from mrpopt.model.fields import AMPLE, MIN_RATE
from mrpopt.model.fleet import System, crew_size
from mrpopt.model.kinds import KIND_FIELDS, Workshop
from mrpopt.model.normal_form import model_of, paper_model
from mrpopt.model.options import states_own_rules
from mrpopt.problem.criteria import CONFIRMING, Criteria, field_of
from mrpopt.problem.default_ranges import Defaults, default_ranges, needs_simulation
from mrpopt.problem.evaluation import HOPELESS, Evaluation
from mrpopt.problem.objective import design_quantities, weighted
from mrpopt.problem.space import DECISIONS, Design, Range, Space, axis_of
from mrpopt.solver.choice import has_one_chain, solver_for
from mrpopt.solver.designs import SIMULATION_WORK
from mrpopt.solver.measures import Method, solve, values_of
from mrpopt.solver.values import VALUES

_SAMPLE = 4096  # designs, among which the largest that the constraints allow is looked for


class Written(NamedTuple):
    """An input that its user wrote as a mean time or with a unit, and what it came to."""

    table: str
    key: str
    text: Any
    field: str
    value: Any
    kind: str = ""


@dataclass(frozen=True)
class Origin:
    """What a model file and its settings say of a problem, beyond the problem's public fields.

    Attributes:
        held: decisions held at their value in the system, whatever the search says.
        gaps: searched fields for which the system has only a stand-in, each with the reason.
        today_known: false if the system's design is not one that anybody runs, as after a fit.
        doubts: what should be said whenever the model is used.
        written: inputs as they were written.
        today: for each held decision, its key and its value in today's design.
        log: how the model's failure log is read, as under [log].
    """

    held: frozenset[str] = frozenset()
    gaps: tuple[tuple[str, str], ...] = ()
    today_known: bool = True
    doubts: tuple[str, ...] = ()
    written: tuple[Written, ...] = field(default=(), compare=False)
    today: tuple[tuple[str, Any], ...] = field(default=(), compare=False)
    log: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def require_design(self) -> None:
        if self.gaps:
            raise InputError(self.gaps[0][1])


@dataclass(frozen=True)
class Evaluator(Criteria):
    """What a `Problem` comes to: its criteria, and a space of designs."""

    search: Mapping[str, Range]
    origin: Origin

    @cached_property
    def stated_ranges(self) -> dict[str, Range]:
        """Those under [search]. In a workshop, one for a kind's field is for each kind."""
        if not isinstance(self.system, Workshop):
            return dict(self.search)
        common = {name: span for name, span in self.search.items() if name in KIND_FIELDS}
        each = {k + name: x for k in model_of(self.system).prefixes for name, x in common.items()}
        return each | {name: span for name, span in self.search.items() if name not in common}

    @property
    def has_default_ranges(self) -> bool:
        """Whether no range is stated, apart from any that a kind has for itself."""
        return all("." in name for name in self.search)

    @cached_property
    def defaults(self) -> Defaults:
        return self.defaults_by(math.inf)

    def defaults_by(self, deadline: float) -> Defaults:
        """Settle the default ranges, trying no design after a reading of `_jit.clock`."""
        if "defaults" not in vars(self):
            found, stated, held = Defaults({}), self.stated_ranges, self.origin.held
            if self.has_default_ranges:
                own = [axis_of(self.system, k, x) for k, x in stated.items() if k not in held]
                found = default_ranges(self, held, own, deadline)
            vars(self)["defaults"] = found._replace(open=tuple(set(found.open) - stated.keys()))
        return self.defaults

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The ranges in force."""
        ranges = self.defaults.ranges | self.stated_ranges
        return {name: span for name, span in ranges.items() if name not in self.origin.held}

    @cached_property
    def space(self) -> Space:
        return Space.spanned(self.system, self.ranges)

    @cached_property
    def searched(self) -> tuple[str, ...]:
        """The fields that a table of designs shows, after the paper's five."""
        kinds = model_of(self.system).prefixes if isinstance(self.system, Workshop) else []
        names = [*(f"{kind}standbys" for kind in kinds), *self.stated_ranges]
        return tuple(dict.fromkeys(name for name in names if name not in DECISIONS))

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """What should be said whenever the model is used."""
        s = self.system
        stands_for_ample = not s.vacation_size and crew_size(s) >= s.machines + s.standbys > 10
        searched = "repairers" in self.search or self.has_default_ranges
        is_paid = {"repairer", "idle", "repair_speed"} & self.cost_terms.keys()
        if not stands_for_ample or not is_paid or searched or self.origin.today_known:
            return self.origin.doubts
        return (
            *self.origin.doubts,
            f"The cost pays {crew_size(s):,} repairers, who only stand for a crew so large that no "
            'repair waits. Write repairers = "ample", and no wage is charged.',
        )

    @cached_property
    def levels(self) -> int:
        """How many values the number down can take, in the largest design."""
        largest = {axis.name: axis.high for axis in self.space.axes}
        spares = sum(x for name, x in largest.items() if name.endswith("standbys"))
        return int(largest.get("machines", self.system.machines) + spares + 1)

    @cached_property
    def extremes(self) -> list[Design]:
        """The largest design, and the same at the low end of any further axes."""
        space = self.space
        ends = [space.capped(tuple(axis.high for axis in space.axes))]
        if space.further:
            ends.append((*ends[0][:5], *(axis.low for axis in space.further)))
        if self.allowed(np.array(ends, float).T).all():
            return ends
        places = np.random.default_rng(0).random((len(space.axes), _SAMPLE)) ** [[1, 4] * 2048]
        places[:, 0] = 0
        rows = zip(space.axes, places, strict=True)
        designs = np.array([x.values[(row * len(x.values)).astype(int)] for x, row in rows], float)
        designs[2], designs[3] = np.minimum(designs[2], designs[1]), designs[3].clip(MIN_RATE)
        size = np.where(self.allowed(designs), places.sum(axis=0), -1)
        return (
            [space.capped(space.typed(designs[:, size.argmax()].tolist()))]
            if size.max() >= 0
            else []
        )

    def _likely_systems(self) -> Iterator[System]:
        yield self.system
        if not self.has_default_ranges:
            lowest = tuple(axis.low or axis.high * (not axis.whole) for axis in self.space.axes)
            for design in (self.space.capped(lowest), *self.extremes):
                if all(self.allows(dict(self.space.decided(design)))):
                    yield self.system_at(design)

    @cached_property
    def work(self) -> float:
        """About how long the slowest design takes, in levels of the recursion, or infinity."""
        systems = list(map(self.system_at, self.extremes))
        for s in systems[:] if has_one_chain(self.system) else ():
            # A crew for every machine can be the quicker to solve.
            crew = max(1, min(crew_size(s), s.machines + s.standbys - 1))
            fewer = {"repairers": crew, "vacation_size": min(s.vacation_size, crew)}
            inside = self.space["repairers"].low <= crew < crew_size(s)
            if inside and all(self.allows(vars(s) | fewer)):
                systems.append(s.replace(**fewer))
        if self.is_simulated:
            return SIMULATION_WORK * (1 + len(self.stress))
        overhead = 0 if self.in_batches else 20_000
        return max(map(self.work_of, systems), default=1) + overhead

    @cached_property
    def follows_paper(self) -> bool:
        """Whether every design has the paper's chain, conditions aside, in every case."""
        searched = {axis.name for axis in self.space.further}
        plain = searched <= {"machines", "failure_rate", "standby_failure_rate"}
        return plain and not any(model_of(x).features for x in self.cases(self.system))

    @cached_property
    def in_batches(self) -> bool:
        """Whether the solver takes many designs at once, and gives all that the formulas read."""
        known = self.fields | {*VALUES, "cost"}
        readable = all(x.names is not None and x.names <= known for x in self.formulas.values())
        built_in = has_one_chain(self.system) and not states_own_rules(self.system)
        return readable and built_in and "mean_delay" not in self.search and not self.is_simulated

    @cached_property
    def is_simulated(self) -> bool:
        """Whether some of the designs have no exact method."""
        if has_one_chain(self.system) and "mean_delay" not in self.search:
            counts = {"standbys", "repairers"}
            fixed = self.origin.held | (
                set() if self.has_default_ranges else counts - self.search.keys()
            )
            if not needs_simulation(self, fixed):
                return False  # any design with too many states is then passed over
        shares_a_crew = len(self.prefixes) > 1 and self.system.repairers != AMPLE
        if shares_a_crew and any(name.endswith(".repair_rate") for name in self.space.free):
            return True  # between the extremes, the kinds differ in their speed of repair
        systems = map(self.system_at, self.extremes)
        return any(solver_for(case) == "simulation" for s in systems for case in self.cases(s))

    def allowed(self, designs: Array) -> Array:
        """Which of some designs (columns) the constraints on decisions alone leave in play."""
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
        (measures, *stressed), cases = self.solve(system, method, seed, efforts, seconds)
        verdict = self.verdict(cases)
        return Evaluation(system, measures, *verdict, self, cases, self.searched, stressed)

    def excluded(self, design: Design, seed: int, efforts: Sequence[float]) -> Evaluation:
        """A design that a constraint on decisions alone rules out, and that is left unsolved.

        But a local method nears a limit on a continuous rate from both sides, and needs true values
        on both. Those are given if the model has any.
        """
        broken = (
            k for k, x in self.on_decisions(dict(self.space.decided(design))).items() if x > 0
        )
        read = ({*map(field_of, self.formulas[name].names or ())} for name in broken)
        if all(names & {*self.space.continuous} for names in read):
            with suppress(Exception):  # a chain's own code may raise anything there
                return self.evaluate_at(design, seed, efforts)
        return self.stand_in(design)

    def stand_in(self, design: Design, reason: str | None = None) -> Evaluation:
        """An infeasible evaluation for a design that is not solved, from a like one that can be."""
        fields = dict(self.space.decided(design))
        five = {name: fields[name] for name in DECISIONS if name in fields}
        five["repair_rate"] = five.get("repair_rate", self.system.repair_rate) or MIN_RATE
        measures = solve(system := paper_model(self.system).replace(**five))
        values = _Unknown(values_of(measures), one=1.0, mttf=0.0, shortage_risk=1.0)
        values |= design_quantities(system.standbys, crew_size(system), system.repair_rate)
        values |= self.on_decisions(fields)
        values["cost"] = weighted(self.cost_weights, values)
        cases = [values] * (1 + len(self.stress))
        cost, unmet, _ = self.verdict(cases)
        unmet = (reason, *unmet) if reason else unmet
        return Evaluation(system, measures, cost, unmet, HOPELESS, self, cases)


class _Unknown(dict[str, Any]):
    """A stand-in's quantities. Those that it lacks are 0."""

    def __missing__(self, name: str) -> float:
        return 0.0
