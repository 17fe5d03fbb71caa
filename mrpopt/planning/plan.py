"""The `Plan`: all the figures that the report, the workbook and the page show.

This module holds only data, so renderers may import it. `recommend.py` makes a plan, and
`details.py` adds the parts that take further searches.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mrpopt._arrays import Array
from mrpopt._checks import Frozen
from mrpopt.model.calendar import WeekProfile
from mrpopt.problem.evaluation import Evaluation
from mrpopt.problem.limits import Limit
from mrpopt.problem.objective import Quantities
from mrpopt.problem.problem import Problem
from mrpopt.problem.stress import Stress
from mrpopt.search.result import Result

if TYPE_CHECKING:  # These load SciPy, which would slow the start of every command.
    from mrpopt.logs.fitting.comparison import Comparison
    from mrpopt.logs.fitting.fit import Fit

# The roles of a plan's designs, which are also their headings.
TODAY = "Today"
RECOMMENDED = "Recommended"  # the best design seen that passes every check
LEANEST = "Leanest"  # the cheapest design that meets the requirements without the checks
MOST_AVAILABLE = "Most available"  # takes the place of Leanest when the goal is not cost
BEST_IN_RANGES = "Best in the ranges"  # shown when today's design is better but lies outside them
CLOSEST = "Closest"  # the nearest miss, when no design meets the requirements

LOG_CHECK = "the history in the log"
WIDE_VARIATION = 3.0  # a coefficient of variation at the low end of what public logs show
BUILT_IN_CHECKS = (
    Stress(name="failures 20% more frequent", failure_factor=1.2),
    Stress(name="repairs 20% longer", repair_factor=1 / 1.2),
    Stress(name="widely varying repair times", repair_cv=WIDE_VARIATION),
)


class Outcome(NamedTuple):
    """How one design fares in one check: its quantities there, and the limits that it fails."""

    values: Quantities
    failed: tuple[Limit, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that has been put through the checks.

    Attributes:
        evaluation: the design as the model states it, with no stress case.
        outcomes: the outcome of each check that could be made, by the check's name.
        untested: the reason why each of the other checks could not be made.
        log_shares: for each kind, the share of the log's time in which 0, 1, ... spares would
            have been enough with this design's crew. It is empty if the log was not replayed.
    """

    evaluation: Evaluation
    outcomes: Mapping[str, Outcome] = Frozen({})
    untested: Mapping[str, str] = Frozen({})
    log_shares: Mapping[str, Array] = Frozen({})

    @property
    def failed_checks(self) -> list[str]:
        return [name for name, outcome in self.outcomes.items() if outcome.failed]

    @property
    def passed_checks(self) -> list[str]:
        return [name for name, outcome in self.outcomes.items() if not outcome.failed]

    @property
    def passes(self) -> bool:
        """Whether it meets the requirements as modelled, and in every check that was made."""
        return self.evaluation.feasible and not self.failed_checks


class Frontier(NamedTuple):
    """The most available design at each cost, without the checks.

    Attributes:
        designs: those near the plan and the target, in order of cost.
        nines: availabilities of 0.9, 0.99 and so on, each with its cheapest design, if known.
        step: 1 if `designs` has every design in that stretch, and n if it has one in n.
        held: the decisions that keep the plan's values.
        is_local: whether only designs near the plan were compared.
        stopped: what ended the tracing early, if anything did.
    """

    designs: tuple[Evaluation, ...]
    nines: tuple[tuple[float, Evaluation], ...]
    step: int
    held: tuple[str, ...]
    is_local: bool
    stopped: str | None


class OtherWork(NamedTuple):
    """The best designs with and without time away on other work. None means that none was found."""

    with_other_work: Evaluation | None
    without_other_work: Evaluation | None
    proved: bool


class ShortageRisk(NamedTuple):
    """The chance that a shortage has begun by each time, as pairs of the time and the chance.

    Attributes:
        horizons: a month and a year, or two round times if the model's unit of time is unknown.
        curve: the points of a chart.
        start: the state from which time is counted, as in `mrpopt.shortage_risk`.
    """

    horizons: tuple[tuple[float, float], ...]
    curve: tuple[tuple[float, float], ...]
    start: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A recommendation, with the designs that it was compared with and the evidence for it.

    Attributes:
        found: what `optimize` gave for the problem.
        search: the last search for a design that passes the checks. It may be `found` itself.
        candidates: the designs to show, by role.
        chosen: the role of the design to act on, or None if no design could be evaluated.
        checks: the stress cases that every candidate was put through.
        checks_left_out: the reason why this model cannot take each of the other built-in checks.
        fit: the failure log that every candidate was tested against, if there is one.
        log_comparison: the model's rates beside those of that log.
        seed: the seed of every simulation.
        proved: whether no better design within the ranges passes the checks.
        stopped: what cut a search short ("time_limit", for example), if anything did.
        notes: the remarks of the searches.
        provisional: whether the checks are still to be made.
        target_dropped: whether the budget cannot reach the target, so the plan spends it anyway.
        recommended: the recommended design under the problem as stated, with its stress cases.
        alternatives: the runners-up that have less of something than every better design.
        frontier, other_work, risk, week: None until `details.py` adds them, or if they do not
            apply.
        must_wait: the share of failures that wait for a repairer. `details.py` adds it too.
        omitted: the reason why any of those parts could not be computed, by its name.
    """

    found: Result
    search: Result
    candidates: Mapping[str, Candidate]
    chosen: str | None
    checks: tuple[Stress, ...] = ()
    checks_left_out: Mapping[str, str] = Frozen({})
    fit: "Fit | None" = None
    log_comparison: "Comparison | None" = None
    seed: int = 0
    proved: bool = False
    stopped: str | None = None
    notes: tuple[str, ...] = ()
    provisional: bool = False
    target_dropped: bool = False
    recommended: Evaluation | None = None
    alternatives: tuple[Evaluation, ...] = ()
    frontier: Frontier | None = None
    other_work: OtherWork | None = None
    risk: ShortageRisk | None = None
    week: WeekProfile | None = None
    must_wait: float = 0.0
    omitted: Mapping[str, str] = Frozen({})

    @property
    def problem(self) -> Problem:
        return self.found.problem

    @property
    def designs(self) -> dict[str, Evaluation]:
        """The evaluation of each candidate, by role."""
        return {role: candidate.evaluation for role, candidate in self.candidates.items()}

    @property
    def design(self) -> Evaluation | None:
        """The design to act on, or the closest miss."""
        return self.candidates[self.chosen].evaluation if self.chosen else None

    @property
    def today(self) -> Evaluation | None:
        return self.designs.get(TODAY)

    @property
    def has_answer(self) -> bool:
        """Whether there is a design to act on, and not only a closest miss."""
        return self.chosen not in (None, CLOSEST)

    @property
    def unchecked_role(self) -> str:
        """The role of the best design when the checks are ignored."""
        return unchecked_role(self.problem)


def unchecked_role(problem: Problem) -> str:
    return LEANEST if problem.goal == "cost" else MOST_AVAILABLE
