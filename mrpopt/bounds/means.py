"""log Z and the means at many designs: the one part of the proof that depends on the model.

The paper's model has a recursion that is quick even for thousands of machines. Any other chain is
traced once for each choice of the counts. Over several conditions, Z is the product of theirs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from mrpopt._arrays import Array
from mrpopt._jit import compiled_if_large
from mrpopt.bounds.model import SHARE, Terms, condition_table, fleet_of, is_bounded, terms_of
from mrpopt.bounds.points import end_of_row, row_of
from mrpopt.bounds.posynomial_chain import PosynomialChain
from mrpopt.bounds.statement import Source, Statement
from mrpopt.bounds.truncation import WIDTH, solve_crews, stored
from mrpopt.problem.scores import Designs
from mrpopt.problem.space import DECISIONS
from mrpopt.solver.parametric import COMPILED_STATE_WORK, STATE_WORK

Tick = Callable[[float], None]  # counts some work, and may stop the search

_MOST_ENTRIES = 40_000_000  # in all the traced chains that are kept: about 300 MB
_WORK_PER_TICK = 2e6
_CALL_WORK, _CHOICE_WORK = 2000, 50_000  # Python's part of one solve, and of preparing one chain
_PAPER_NAMES = {"arrivals": "throughput"}  # in the paper's model every failure is repaired


class MeanSolver(ABC):
    """Solves the chains of one `Source`, for the means of some rewards."""

    least_work = 0.0  # of one choice, roughly

    def __init__(
        self, statement: Statement, source: Source, rewards: list[str], tick: Tick
    ) -> None:
        self._statement, self._source, self._rewards, self._tick = statement, source, rewards, tick

    @abstractmethod
    def solve(self, designs: Designs, labels: Array) -> tuple[Array, Array]:
        """Return the means, by reward and design, and log Z. Equal labels mean equal choices."""

    @abstractmethod
    def describe(self, choices: Designs) -> tuple[Array, Array]:
        """Return, by choice, a ceiling on each mean and whether each variable has any effect."""


def mean_solver(statement: Statement, source: Source, rewards: list[str], tick: Tick) -> MeanSolver:
    evaluator = statement.evaluator
    is_paper = is_bounded(evaluator.cases(evaluator.system)[source.case])
    is_paper &= source.restarting is None and statement.changes[source.case].keys().isdisjoint(
        DECISIONS
    )
    is_known = all(_PAPER_NAMES.get(name, name) in Terms._fields for name in rewards)
    kind = _ByRecursion if is_paper and is_known and not evaluator.space.further else _ByTracing
    return kind(statement, source, rewards, tick)


class _ByRecursion(MeanSolver):
    def __init__(
        self, statement: Statement, source: Source, rewards: list[str], tick: Tick
    ) -> None:
        super().__init__(statement, source, rewards, tick)
        system = statement.evaluator.cases(statement.evaluator.system)[source.case]
        self._model = system.machines, system.vacation_policy == "multiple", condition_table(system)
        self._places = [Terms._fields.index(_PAPER_NAMES.get(name, name)) for name in rewards]
        self._work = (statement.evaluator.levels + 20) * len(self._model[2])

    def solve(self, designs: Designs, labels: Array) -> tuple[Array, Array]:
        parts, step = [], max(int(_WORK_PER_TICK / self._work), 8)
        for first in range(0, designs.shape[1], step):
            part = np.ascontiguousarray(designs[:, first : first + step])
            parts.append(_paper_means(*self._model, part))
            self._tick(part.shape[1] * self._work / 4)  # a truncated solve is this much quicker
        table = np.vstack(parts).T
        return table[self._places], table[-1]

    def describe(self, choices: Designs) -> tuple[Array, Array]:
        variables = self._statement.variables
        has_vacations = self._statement.space.value(choices, "vacation_size") > 0
        has_effect = has_vacations[:, None] | [name != "vacation_rate" for name in variables]
        return np.full((choices.shape[1], len(self._rewards)), np.inf), has_effect


_TERMS = len(Terms._fields)


def _steps(M: int, _: bool, conditions: Array, designs: Array) -> float:
    return float(len(conditions) * (80 + 2 * (M + designs[0])).sum())


@compiled_if_large(_steps)
def _paper_means(M: int, multiple: bool, conditions: Array, designs: Array) -> Array:
    """Return a row of `Terms` for each design, followed by log Z."""
    table = np.zeros((designs.shape[1], _TERMS + 1))
    start = 0
    while start < len(table):
        stop = end_of_row(designs, start)
        S, K, crews = row_of(designs, start, stop)
        mu, theta, parts = designs[3, start], designs[4, start], np.empty((len(crews), WIDTH))
        for condition in conditions:
            fleet = fleet_of(M, condition, S, mu)
            solve_crews(fleet, K, crews, theta, multiple, True, parts)
            for j in range(len(crews)):
                part = stored(parts[j])
                terms = terms_of(fleet, part, crews[j], crews[j] - K, mu)
                for i in range(_TERMS):
                    table[start + j, i] += condition[SHARE] * terms[i]
                table[start + j, _TERMS] += part.log_scale
        start = stop
    return table


class _ByTracing(MeanSolver):
    def __init__(
        self, statement: Statement, source: Source, rewards: list[str], tick: Tick
    ) -> None:
        super().__init__(statement, source, rewards, tick)
        self._kept: dict[bytes, list[tuple[float, PosynomialChain]]] = {}
        self._entries = 0
        per_level = COMPILED_STATE_WORK if statement.evaluator.has_flow_balance else STATE_WORK
        self.least_work = _CHOICE_WORK + per_level * statement.evaluator.levels
        self._is_variable = np.isin(statement.space.names, statement.variables)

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
                    own_means, own_log_z = chain.solve(
                        {k: x[part] for k, x in rates.items()}, count
                    )
                    means[:, part] += share * own_means
                    log_z[part] += own_log_z
                    self._tick(_CALL_WORK + count * chain.work)
        back = order.argsort()
        return means[:, back], log_z[back]

    def describe(self, choices: Designs) -> tuple[Array, Array]:
        ceilings, has_effect = [], []
        for choice in choices.T:
            chains = self._chains(choice)
            ceilings.append(sum(share * chain.largest for share, chain in chains))
            read = set().union(*(chain.variables for _, chain in chains))
            has_effect.append([name in read for name in self._statement.variables])
        return np.array(ceilings), np.array(has_effect)

    def _chains(self, design: Array) -> list[tuple[float, PosynomialChain]]:
        choice = np.where(self._is_variable, design > 0, design)
        if (key := choice.tobytes()) not in self._kept:
            while self._entries > _MOST_ENTRIES:
                oldest = self._kept.pop(next(iter(self._kept)))
                self._entries -= sum(chain.entries for _, chain in oldest)
            traced = self._statement.chains(choice, self._source, self._rewards)
            ranges = self._statement.ranges
            self._kept[key] = [(share, PosynomialChain(x, ranges)) for share, x in traced]
            self._entries += sum(chain.entries for _, chain in self._kept[key])
            self._tick(sum(_CHOICE_WORK + chain.tracing_work for _, chain in traced))
        return self._kept[key]
