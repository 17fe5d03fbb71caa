"""The interface that every strategy implements."""

import inspect
from abc import ABCMeta
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

from mrpopt._checks import Checked, Name, check, field_types, unknown
from mrpopt.model.fleet import System
from mrpopt.problem.problem import Problem, evaluator_of
from mrpopt.problem.space import Range
from mrpopt.search.search import Search
from mrpopt.search.supports import Supports

# A tiny problem, which is searched to load or compile the kernels before the clock starts.
WARM_UP = Problem(
    System(machines=2, repairers=2, failure_rate=1, repair_rate=1, vacation_rate=1),
    search={"vacation_size": Range(0, 2)},
)


class _TakesLabel(ABCMeta):
    """Gives every strategy the keyword `label`.

    It is not a field of `Strategy`, because it would then shift a subclass's positional arguments
    or shadow the subclass's own `label`.
    """

    def __call__(cls, *args: Any, **options: Any) -> Any:
        if _has_own_label(cls):
            return super().__call__(*args, **options)
        label = check("label", options.pop("label", None), Name | None)
        strategy = super().__call__(*args, **options)
        object.__setattr__(strategy, "label", label or getattr(strategy, "label", None))
        return strategy

    @property
    def __signature__(cls) -> inspect.Signature:
        """The signature that `help` shows: the options, without `self`."""
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return inspect.Signature(list(signature.parameters.values())[1:])


def _has_own_label(strategy_class: type) -> bool:
    """Return whether the class defines its own option or attribute called `label`."""
    options = inspect.signature(strategy_class).parameters
    return hasattr(strategy_class, "label") or "label" in options


def label_of(strategy: "Strategy") -> str | None:
    """The name that the user gave a strategy for tables and figures."""
    label = None if _has_own_label(type(strategy)) else getattr(strategy, "label", None)
    return label if isinstance(label, str) else None


def revision_of(strategy: "Strategy") -> int:
    return strategy._revision()  # noqa: SLF001


def with_options(strategy: "Strategy", options: Mapping[str, Any]) -> "Strategy":
    """Return a copy with some options changed. The label is kept unless the options set it."""
    strategy_class = type(strategy)
    label = {} if _has_own_label(strategy_class) else {"label": label_of(strategy)}
    for key in options:
        if key not in field_types(strategy_class) | label:
            raise unknown("option", key, field_types(strategy_class) | label)
    return replace(strategy, **{**label, **options})


@dataclass(frozen=True)
class Strategy(Checked, metaclass=_TakesLabel):
    """A way to search for the cheapest design.

    Subclass it as a frozen dataclass whose fields are the options, give it a `name`, and write
    `run`. Counting, limits, the best design so far and the final verdict are left to the `Search`.

    Every strategy also takes the keyword `label`, which names it in a comparison.

    Example:
        >>> class Largest(Strategy):
        ...     name = "largest"
        ...     def run(self, search):
        ...         search.evaluate(**{name: search.ends(name)[1] for name in search.decisions})
        >>> optimize(load("models/wu-ke.toml"), Largest()).evaluations
        1
    """

    if TYPE_CHECKING:
        label: str | None = field(default=None, kw_only=True)

    name: ClassVar[str] = "custom"
    supports: ClassVar[Supports] = Supports()
    deterministic: ClassVar[bool] = False  # whether it makes no random choice
    takes_counts: ClassVar[bool] = True  # can search a whole number
    takes_grids: ClassVar[bool] = True  # can search a rate in steps
    takes_continuous: ClassVar[bool] = True  # can search a continuous rate

    def run(self, search: Search) -> None:
        """Evaluate designs through `search`, until done or until it stops the run."""
        raise NotImplementedError

    def refusal(self, problem: Problem) -> str | None:
        """Why this strategy cannot take the problem, or None if it can."""
        if reason := self.supports.refusal(evaluator_of(problem)):
            return reason
        space = evaluator_of(problem).space
        for name in space.free:
            if space[name].whole:
                if not self.takes_counts:
                    return f"it cannot search {name}, a whole number"
            elif name in space.continuous:
                if not self.takes_continuous:
                    return f"{name} is continuous, and it needs a range with a step"
            elif not self.takes_grids:
                return f"{name} has a step, and it needs a range without one"
        return None

    def _revision(self) -> int:
        """Return a number that is increased when the method changes, to invalidate stored runs."""
        return 0

    def prepare(self, problem: Problem) -> None:
        """Import and compile what `run` needs. This happens before the clock starts."""
