"""log Z and the means at many designs: the one part of the proof that depends on the model.

The paper's model has a recursion that is fast even for thousands of machines. Any other chain is
traced once for each choice of the counts. Over several conditions, Z is the product of theirs.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from mrpopt._arrays import Array
from mrpopt.bounds.model import Terms, condition_table, is_bounded
from mrpopt.bounds.points import paper_means
from mrpopt.bounds.posynomial_chain import PosynomialChain
from mrpopt.bounds.statement import Source, Statement
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import DECISIONS
from mrpopt.solver.parametric import COMPILED_STATE_WORK, STATE_WORK

Tick = Callable[[float], None]  # It counts some work, and may stop the search.

_MAX_ENTRIES = 40_000_000  # in all the traced chains that are kept: about 300 MB
_WORK_PER_TICK = 2e6
# Python's overhead for one call of a solve, and for preparing one chain.
_CALL_WORK, _CHAIN_WORK = 1000, 15_000
_TRUNCATED_LEVEL_WORK = 0.15  # The truncated recursion skips most of the work on most levels.
_PAPER_NAMES = {"arrivals": "throughput"}  # In the paper's model every failure is repaired.


class MeanSolver(Protocol):
    """Solves the chains of one `Source`, for the means of some rewards.

    Attributes:
        least_work: a low estimate of the work of preparing one choice.
    """

    least_work: float

    def solve(self, designs: Designs, labels: Array) -> tuple[Array, Array]:
        """Return the means, by reward and design, and log Z. Equal labels mean equal choices."""

    def describe(self, choices: Designs) -> tuple[Array, Array]:
        """Return, by choice, a ceiling on each mean and whether each variable has any effect."""


def mean_solver(statement: Statement, source: Source, rewards: list[str], tick: Tick) -> MeanSolver:
    """Use the recursion if it can give these means, and otherwise trace the chains."""
    evaluator = statement.evaluator
    takes_recursion = (
        is_bounded(statement.cases[source.case])
        and not evaluator.space.further
        and source.restarting is None
        and evaluator.changes[source.case].keys().isdisjoint(DECISIONS)
        and all(_PAPER_NAMES.get(name, name) in Terms._fields for name in rewards)
    )
    return (_ByRecursion if takes_recursion else _ByTracing)(statement, source, rewards, tick)


class _ByRecursion:
    def __init__(
        self, statement: Statement, source: Source, rewards: list[str], tick: Tick
    ) -> None:
        self._statement, self._tick, system = statement, tick, statement.cases[source.case]
        conditions = condition_table(system)
        self._model = system.machines, system.vacation_policy == "multiple", conditions
        self._columns = [Terms._fields.index(_PAPER_NAMES.get(name, name)) for name in rewards]
        self._work = _TRUNCATED_LEVEL_WORK * (statement.evaluator.levels + 20) * len(conditions)
        self.least_work = 0.0

    def solve(self, designs: Designs, labels: Array) -> tuple[Array, Array]:
        parts, step = [], max(int(_WORK_PER_TICK / self._work), 8)
        for first in range(0, designs.shape[1], step):
            part = np.ascontiguousarray(designs[:, first : first + step])
            parts.append(paper_means(*self._model, part, True))
            self._tick(part.shape[1] * self._work)
        table = np.vstack(parts).T
        return table[self._columns], table[-1]

    def describe(self, choices: Designs) -> tuple[Array, Array]:
        variables = self._statement.variables
        has_vacations = self._statement.space.value(choices, "vacation_size") > 0
        has_effect = has_vacations[:, None] | [name != "vacation_rate" for name in variables]
        return np.full((choices.shape[1], len(self._columns)), np.inf), has_effect


class _ByTracing:
    def __init__(
        self, statement: Statement, source: Source, rewards: list[str], tick: Tick
    ) -> None:
        self._statement, self._source, self._rewards, self._tick = statement, source, rewards, tick
        self._cache: dict[bytes, list[tuple[float, PosynomialChain]]] = {}
        self._cached_entries = 0
        self._is_variable = np.isin(statement.space.names, statement.variables)
        per_level = COMPILED_STATE_WORK if statement.evaluator.has_flow_balance else STATE_WORK
        self.least_work: float = _CHAIN_WORK + per_level * statement.evaluator.levels

    def solve(self, designs: Designs, labels: Array) -> tuple[Array, Array]:
        order = labels.argsort(kind="stable")
        designs, space = designs[:, order], self._statement.space
        means, log_z = np.zeros((len(self._rewards), len(order))), np.zeros(len(order))
        starts = [0, *(np.flatnonzero(np.diff(labels[order])) + 1).tolist()]
        rates = {name: space.value(designs, name) for name in self._statement.variables}
        for start, stop in zip(starts, [*starts[1:], len(order)], strict=True):
            for share, chain in self._chains(designs[:, start]):
                step = max(int(_WORK_PER_TICK / chain.work), 32)
                for first in range(start, stop, step):
                    part, count = slice(first, min(first + step, stop)), min(step, stop - first)
                    points = {name: values[part] for name, values in rates.items()}
                    chain_means, chain_log_z = chain.solve(points, count)
                    means[:, part] += share * chain_means
                    log_z[part] += chain_log_z
                    self._tick(_CALL_WORK + count * chain.work)
        original_order = order.argsort()
        return means[:, original_order], log_z[original_order]

    def describe(self, choices: Designs) -> tuple[Array, Array]:
        ceilings, has_effect = [], []
        for choice in choices.T:
            chains = self._chains(choice)
            ceilings.append(sum(share * chain.largest for share, chain in chains))
            read = set().union(*(chain.variables for _, chain in chains))
            has_effect.append([name in read for name in self._statement.variables])
        return np.array(ceilings), np.array(has_effect)

    def _chains(self, design: Array) -> list[tuple[float, PosynomialChain]]:
        """Return the share of time and the chain of each condition, for a design's choice."""
        choice = np.where(self._is_variable, design > 0, design)
        if (key := choice.tobytes()) not in self._cache:
            while self._cached_entries > _MAX_ENTRIES:
                oldest = self._cache.pop(next(iter(self._cache)))
                self._cached_entries -= sum(chain.entries for _, chain in oldest)
            traced = self._statement.chains(choice, self._source, self._rewards)
            ranges = self._statement.ranges
            self._cache[key] = [(share, PosynomialChain(x, ranges)) for share, x in traced]
            self._cached_entries += sum(chain.entries for _, chain in self._cache[key])
            self._tick(sum(_CHAIN_WORK + chain.tracing_work for _, chain in traced))
        return self._cache[key]
