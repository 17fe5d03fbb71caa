"""The plans for the inputs that the browser sends, cached so that none is searched for twice."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mrpopt._optimize import Limits
from mrpopt.errors import InputError, MrpoptError
from mrpopt.page.fields import blank_meaning, described
from mrpopt.page.form import Inputs, Texts
from mrpopt.page.guards import Query, ScenarioQuery
from mrpopt.page.jobs import Send
from mrpopt.page.kinds_table import KindsTable
from mrpopt.page.models import Models
from mrpopt.page.recent import Recent
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import Plan
from mrpopt.planning.recommend import make_plan, with_design
from mrpopt.present.text import words
from mrpopt.present.text.scenarios import Scenario
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.search.meter import Progress
from mrpopt.solver.choice import capabilities_of
from mrpopt.solver.designs import work

SELECTED = "Selected"  # the role of a design that the user has picked on the chart
# A search cannot stop during a solve, so one design is limited to about a second and 40 MB.
MAX_WORK = 5e7  # in levels of the recursion
MAX_FLEET = 1_000_000
_MAX_PLANS = 24


@dataclass
class CachedPlan:
    """The plan for one set of inputs. It is replaced by a fuller one as parts are added."""

    inputs: Inputs
    plan: Plan


@dataclass
class Comparison:
    """The kept scenarios and the present inputs, which come last.

    Attributes:
        failures: the error of each scenario that has no plan, by its name.
    """

    scenarios: list[Scenario] = field(default_factory=list)
    baseline: Scenario | None = None
    failures: dict[str, MrpoptError] = field(default_factory=dict)


class Plans:
    """Makes and caches plans. `time_limit` is in seconds, for each plan and each later part."""

    def __init__(self, models: Models, time_limit: float | None) -> None:
        self._models, self._cache = models, Recent[CachedPlan](_MAX_PLANS)
        self._seconds = Limits(time_limit=time_limit).time_limit

    def get(self, query: Query) -> CachedPlan | None:
        return self._cache.get(self._key(query, query.marks))

    def read(self, model: str, texts: Texts, marks: str) -> Inputs:
        inputs = self._models.get(model).form.read(texts, marks)
        _check_size(inputs.problem)
        return inputs

    def get_or_make(
        self,
        query: Query,
        inputs: Inputs,
        send: Send,
        on_provisional: Callable[[Plan], None] | None = None,
    ) -> CachedPlan:
        def make() -> CachedPlan:
            effort, fit = self._effort("Searching", send), self._models.fit_of(query.model)
            plan = make_plan(inputs.problem, effort, fit, inputs.checks, on_provisional)
            return CachedPlan(inputs, plan)

        return self._cache.get_or_make(self._key(query, query.marks), make)

    def extend(
        self,
        cached: CachedPlan,
        with_part: Callable[[Plan, Effort], Plan],
        activity: str,
        send: Send,
    ) -> Plan:
        """Add a part to a cached plan, with one of the functions of `planning.details`."""
        cached.plan = with_part(cached.plan, self._effort(activity, send))
        return cached.plan

    def with_selected(self, plan: Plan, decisions: Mapping[str, float], send: Send) -> Plan:
        effort = self._effort("Testing the selected design", send)
        return with_design(plan, SELECTED, decisions, effort) if decisions else plan

    def compare(self, query: Query, plan: Plan, send: Send, only_baseline: bool) -> Comparison:
        """Plan each of a query's scenarios. `plan` is that of its present inputs."""
        comparison, is_kept = Comparison(), False
        for kept in query.scenarios or ():
            if only_baseline and kept.name != query.baseline:
                continue
            is_present = self._key(kept, query.marks) == self._key(query, query.marks)
            try:
                its_plan = plan if is_present else self._scenario_plan(kept, query.marks, send)
            except MrpoptError as error:
                comparison.failures[kept.name] = error
                continue
            scenario = Scenario(kept.name, its_plan, _labelled(kept.fields))
            comparison.scenarios.append(scenario)
            comparison.baseline = scenario if kept.name == query.baseline else comparison.baseline
            is_kept |= is_present
        if not is_kept:
            comparison.scenarios.append(Scenario("Present inputs", plan, _labelled(query.fields)))
        return comparison

    def _scenario_plan(self, kept: ScenarioQuery, marks: str, send: Send) -> Plan:
        def make() -> CachedPlan:
            inputs, fit = self.read(kept.model, kept.fields, marks), self._models.fit_of(kept.model)
            effort = self._effort(f"Planning “{kept.name}”", send)
            return CachedPlan(inputs, make_plan(inputs.problem, effort, fit, inputs.checks))

        return self._cache.get_or_make(self._key(kept, marks), make).plan

    def _key(self, query: Query | ScenarioQuery, marks: str) -> object:
        """Return everything that a plan depends on. A model's log may be opened after the model."""
        texts = frozenset(item for item in query.fields.items() if item[1])
        return query.model, self._models.fit_of(query.model) is None, marks, texts

    def _effort(self, activity: str, send: Send) -> Effort:
        def progress(now: Progress) -> None:
            send({"progress": f"{activity}: {words.counted(now.evaluations, 'design')}"})

        return Effort(0, self._seconds, progress)


def _labelled(texts: Texts) -> dict[str, str]:
    """Return the inputs that are set, by label. The table of kinds is given by its size."""
    texts = {key: text.strip() or blank_meaning(key) for key, text in texts.items()}
    labelled = dict(
        described(key, text)
        for key, text in texts.items()
        if text and key not in ("kinds", "name", "checks_are_listed")
    )
    if (table := KindsTable.parse(texts.get("kinds", ""))).has_kinds:
        version = f"{zlib.crc32(str(table).encode(errors='replace')):08X}"[:4]
        labelled["Table of kinds"] = f"{words.counted(len(table.rows), 'row')}, version {version}"
    return labelled


def _check_size(problem: Problem) -> None:
    evaluator, system = evaluator_of(problem), problem.system
    remedy = "give a smaller fleet or narrower ranges"
    # Only a single Markov chain grows with the ranges in a way that a time limit cannot stop.
    is_one_chain = capabilities_of(system).markov_chain
    if system.machines + system.standbys > MAX_FLEET or (
        is_one_chain and evaluator.levels - 1 > MAX_FLEET
    ):
        raise InputError(f"the page takes up to {MAX_FLEET:,} machines and spares: {remedy}")
    if is_one_chain and max(sum(map(work, evaluator.cases(system))), evaluator.work) > MAX_WORK:
        raise InputError(f"the largest design would take too long for the page: {remedy}")
