"""What a strategy declares that it supports. Whatever it does not list is refused by name."""

import dataclasses
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from mrpopt._phrases import listed
from mrpopt.model.normal_form import describe_feature
from mrpopt.problem.evaluator import Evaluator
from mrpopt.problem.objective import LINEAR_PRICES

# The options that leave the fleet a finite Markov chain, and "model" for a chain of one's own.
MARKOV_OPTIONS = (
    *("vacation_policy", "vacation_repair_rate", "repairer_failure_rate", "repair_cv"),
    *("switch_failure_probability", "common_cause_rate", "model"),
)
# The requirements that are linear in the stationary distribution, and those on passage times.
STATIONARY_LIMITS = (
    *("availability", "queue_wait", "budget", "fill_rate", "downtime", "shortage", "utilization"),
)
PASSAGE_LIMITS = ("mttf", "shortage_risk")


class _Any:
    """A container that contains every name."""

    def __contains__(self, name: object) -> bool:
        return True

    def __repr__(self) -> str:
        return "ANY"


ANY: Container[str] = _Any()


@dataclass(frozen=True, kw_only=True)
class Supports:
    """The allow-lists of a strategy, which it gives as its class attribute `supports`.

    The defaults describe one fleet that is a finite Markov chain, with the built-in prices and
    requirements. A strategy that learns of a problem only by evaluating designs may declare
    `Supports.ANYTHING`, or `Supports.ANY_CHAIN` if it needs their exact values and derivatives.

    Attributes:
        options: the options of the model, such as "repair_cv", "crew_hours", "ample" or "kinds".
            "model" stands for a chain of one's own, and "simulation" for one too large to solve.
        decisions: the fields that may be searched.
        prices: the fields of `Costs` that may be set.
        requirements: the fields of `Requirements` that may be set.
        stressed: the fields that a stress case may scale or set.

    Example:
        >>> "repair_cv" in Supports().options, "crew_hours" in Supports().options
        (True, False)
    """

    ANYTHING: ClassVar["Supports"]
    ANY_CHAIN: ClassVar["Supports"]

    options: Container[str] = MARKOV_OPTIONS
    decisions: Container[str] = ANY
    prices: Container[str] = LINEAR_PRICES
    requirements: Container[str] = STATIONARY_LIMITS + PASSAGE_LIMITS
    stressed: Container[str] = ("repair_cv",)

    def refusal(self, spec: Evaluator) -> str | None:
        """Return the reason to refuse a problem that goes beyond these lists, or else None."""
        others = listed([*self._unlisted(spec)], " or ")  # The argument keeps its released name.
        return f"it does not support {others}" if others else None

    def _unlisted(self, evaluator: Evaluator) -> Iterator[str]:
        model = evaluator.model
        yield from (describe_feature(name) for name in model.features if name not in self.options)
        searched = {*model.options_in(evaluator.search)}
        names = [
            name
            for name in evaluator.search
            if name not in self.decisions or (name in searched and name not in self.options)
        ]
        needs_exact = "simulation" not in self.options
        if needs_exact and evaluator.is_one_chain and not (names or evaluator.capabilities.exact):
            yield "a chain with too many states to solve"
        yield from (f"a search over {name}" for name in names)
        stressed = sorted(name for name in evaluator.stressed_fields if name not in self.stressed)
        yield from (f"a stress case that changes {name}" for name in stressed)
        yield from (f"costs.{x}" for x in _fields_set(evaluator.costs) if x not in self.prices)
        yield from (
            f"require.{x}" for x in _fields_set(evaluator.require) if x not in self.requirements
        )


Supports.ANYTHING = Supports(options=ANY, prices=ANY, requirements=ANY, stressed=ANY)
Supports.ANY_CHAIN = Supports(prices=ANY, requirements=ANY, stressed=ANY)


def _fields_set(table: Any) -> Iterator[str]:
    """Yield the fields of a dataclass that are set. A 0 counts only if the default is not 0."""
    for field in dataclasses.fields(table):
        value = getattr(table, field.name)
        if value or (value == 0 and field.default != 0):
            yield field.name
