"""The interface that every solution method implements, and the capabilities it can declare."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from mrpopt._arrays import Array
from mrpopt.errors import TooLargeError
from mrpopt.model.normal_form import Model
from mrpopt.solver.solution import Solution

# Work is measured in levels of the recursion, so that it does not depend on the computer.
WORK_PER_SECOND = 5e7
SIMULATION_WORK = 1e7  # of one run at an effort of 1


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an engine offers for a model. A strategy states what it needs in the same terms.

    Attributes:
        exact: the measures have no sampling error.
        passage_times: the mean time to a shortage and the risk of one are known.
        markov_chain: the model is one fleet whose crew is not ample, and its states are known. It
            has a generator, a diagram and exact derivatives.
        flow_balance: every failure is repaired by the crew, at the rates that the fields state.
            The lower bound on the cost relies on this.
        kind_distributions: each kind's distribution of the number down is known, so that the
            spares of all kinds can be estimated from one solution.
        product_form: the effect of any number of spares is known exactly from one solution.
        independent_kinds: within one condition, no kind's spares affect another kind.
        batches: `Engine.solve_many` solves many designs in one call.
        shared_work: the designs of a batch share most of their work.
    """

    exact: bool = False
    passage_times: bool = False
    markov_chain: bool = False
    flow_balance: bool = False
    kind_distributions: bool = False
    product_form: bool = False
    independent_kinds: bool = False
    batches: bool = False
    shared_work: bool = False

    def __and__(self, other: "Capabilities") -> "Capabilities":
        return Capabilities(**dict.fromkeys(self.names & other.names, True))

    @property
    def names(self) -> frozenset[str]:
        """The capabilities that are present."""
        return frozenset(x.name for x in dataclasses.fields(self) if getattr(self, x.name))

    def covers(self, needed: "Capabilities") -> bool:
        return needed.names <= self.names


class Engine(ABC):
    """A way to find the long-run measures of a model.

    A new engine gives its `name` and `features`, implements `capabilities`, `solve` and `work`,
    and is listed in `choice.ENGINES`. Every command then works with it.

    The argument `varying` names the fields that a search will change. An engine is chosen for a
    whole search, so it must support every value that those fields may take.
    """

    name: ClassVar[str]
    features: ClassVar[Collection[str]]  # the `Model.features` that it supports

    def accepts(self, model: Model, varying: Collection[str] = ()) -> bool:
        """Return whether the engine supports the model's rules, whatever its size."""
        return all(name in self.features for name in (*model.features, *model.options_in(varying)))

    def size_error(self, model: Model) -> TooLargeError | None:
        """Return the reason why an accepted model is too large for this engine, if it is."""
        return None

    @abstractmethod
    def capabilities(self, model: Model, varying: Collection[str] = ()) -> Capabilities: ...

    @abstractmethod
    def solve(self, model: Model, seed: int, effort: float) -> Solution:
        """Solve the model. A simulation runs for `effort` times its usual length."""

    @abstractmethod
    def work(self, model: Model) -> float:
        """Estimate the work of one `solve` at an effort of 1."""

    def solve_many(self, model: Model, designs: Array, shared: bool) -> dict[str, Array] | None:
        """Return each of the `VALUES` for each design, or None if it cannot take this batch.

        A design is a column of S, R, V, μ and θ, which replace those of the model. With `shared`,
        neighbouring designs may be solved together, to about 1e-13 relative. Without it, each
        result is that of `solve` to the last bit.
        """
        return None

    def gradient(self, model: Model, field: str) -> dict[str, float] | None:
        """Return each value's exact derivative by a field, or None to use finite differences."""
        return None
