"""Any system's chain as a matrix with labelled states."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from mrpopt._arrays import Array
from mrpopt.markov.graph import Graph
from mrpopt.model.chain import Chain
from mrpopt.model.during import named_parts, steady_parts
from mrpopt.model.fleet import System
from mrpopt.model.labelled_chain import LabelledChain
from mrpopt.model.normal_form import as_one_fleet
from mrpopt.model.repair_stages import stages_of
from mrpopt.model.rules import Parameters, parameters_of
from mrpopt.model.symbols import terms_of
from mrpopt.solver import stationary
from mrpopt.solver.elimination import built_in, own_chain

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Generator:
    """The transition rates: `matrix[i, j]` leads from `states[i]` to `states[j]`.

    Rows sum to zero, so this is the transpose of the paper's Q. A state is ("V", n) or ("B", n),
    followed by whatever else the model needs; `labels` names its parts. The states of a `Chain` are
    its own, under the one label "state".
    """

    matrix: sparse.csr_array
    states: tuple[Any, ...]
    labels: tuple[str, ...] = ("phase", "failed")

    def to_frame(self) -> "pd.DataFrame":
        """One row for each transition."""
        import pandas as pd

        entries, parts = self.matrix.tocoo(), _states_as_tuples(self)
        rows = [
            (*parts[i], *parts[j], rate)
            for i, j, rate in zip(entries.row, entries.col, entries.data, strict=True)
            if i != j
        ]
        return pd.DataFrame(rows, columns=[*self.labels, *(f"to_{x}" for x in self.labels), "rate"])

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(max_rows=20))


def generator(system: System) -> Generator:
    """The generator: for the paper's chain, over the 2(N + 1) states of (12), phase V first.

    With conditions it has a block for each, whose name is the last part of a state.

    Args:
        system: one that is a single Markov chain.

    Returns:
        The sparse generator Q as `matrix`, and the `states` in its order.

    Raises:
        UnsupportedError: if the model is not one Markov chain.

    Example:
        >>> fleet = System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        >>> generator(fleet).matrix.toarray()[:2, :2].tolist()
        [[-1.0, 1.0], [1.0, -1.0]]
    """
    system = as_one_fleet(system)
    if system.conditions:
        blocks = {name: generator(part) for name, part in named_parts(system).items()}
        matrix = sparse.csr_array(sparse.block_diag([x.matrix for x in blocks.values()]))
        states = tuple(
            (*state, name) for name, x in blocks.items() for state in _states_as_tuples(x)
        )
        return Generator(matrix, states, (*next(iter(blocks.values())).labels, "condition"))

    graph, labels = labelled_graph(system)
    order = np.arange(graph.size)
    if not isinstance(system, Chain):
        order = np.argsort([state[0] == "B" for state in graph.states], kind="stable")
    rates = graph.matrix()[order][:, order]
    matrix = sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))
    matrix.sort_indices()
    return Generator(matrix, tuple(graph.states[i] for i in order.tolist()), labels)


def stationary_series(solved: System | Array) -> "pd.Series":
    """Return a system's stationary distribution by state, or a `probabilities` array by level."""
    import pandas as pd

    if not isinstance(solved, System):
        return pd.Series(solved.sum(axis=0), name="probability").rename_axis("failed")
    distribution: dict[Any, float] = {}
    for condition, part in steady_parts(as_one_fleet(solved)):
        states, labels, weights = _weighted_states(part)
        for state, weight in zip(states, (weights / weights.sum()).tolist(), strict=True):
            distribution[state] = distribution.get(state, 0.0) + condition.share * weight
    index = pd.Index(list(distribution), name=labels[0], tupleize_cols=False)
    if len(labels) > 1:
        index = pd.MultiIndex.from_tuples(list(distribution), names=labels)
    return pd.Series(list(distribution.values()), index, name="probability")


def _weighted_states(system: System) -> tuple[Sequence[Any], Sequence[str], Array]:
    if isinstance(system, Chain):
        graph = own_chain.graph_of(system)
        return list(graph.states), ["state"], own_chain.weights_of(system, graph)
    params = parameters_of(system)
    graph, weights = stationary.weighted_graph(params)
    lasting = graph.column("vanishing") == 0
    parts = _state_components(params, np.asarray(graph.states)[lasting])
    return list(zip(*parts.values(), strict=True)), list(parts), weights[lasting]


def labelled_graph(system: System, top: int | None = None) -> tuple[Graph, tuple[str, ...]]:
    """Return the graph with states as users see them, and their labels. Conditions are ignored.

    A built-in model's states with more than `top` machines down are left out.
    """
    if isinstance(system, Chain):
        return own_chain.graph_of(system), ("state",)
    params = parameters_of(system)
    graph = built_in.graph_of(params, top, both_phases=True).without_vanishing()
    parts = _state_components(params, np.asarray(graph.states))
    return graph._replace(states=list(zip(*parts.values(), strict=True))), tuple(parts)


def numeric_chain(system: System, top: int) -> LabelledChain:
    """Return `labelled_graph` with each rate as a number, without states that are never reached."""
    graph, labels = labelled_graph(system, top)
    counts = zip(graph.states, graph.column("failed").astype(int).tolist(), strict=True)
    has_no_vacations = "phase" in labels and not system.vacation_size
    failed = {state: n for state, n in counts if not (has_no_vacations and state[0] == "V")}
    arcs = graph.matrix()[:-1, :-1].tocoo()
    rates = {
        (graph.states[origin], graph.states[target]): terms_of(float(rate))
        for origin, target, rate in zip(arcs.row, arcs.col, arcs.data, strict=True)
        if graph.states[origin] in failed
    }
    return LabelledChain(failed, labels, rates)


def _state_components(params: Parameters, states: Any) -> dict[str, list[Any]]:
    n, away, j, m, _ = states.T
    parts = {"phase": np.where(away, "V", "B").tolist(), "failed": n.tolist()}
    if params.breakdown:
        parts["repairers_down"] = j.tolist()
    stages = stages_of(params.cv, min(params.R, int(n.max())))
    for k in range(1, len(stages.ends)):
        parts[f"in_stage_{k + 1}"] = stages.repairs[m, k].tolist()
    return parts


def _states_as_tuples(chain: Generator) -> list[tuple[Hashable, ...]]:
    return [(state,) for state in chain.states] if len(chain.labels) == 1 else list(chain.states)
