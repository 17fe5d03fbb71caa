"""The interface through which a strategy evaluates designs, with decisions given by name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, NoReturn

from mrpopt._checks import check, invalid, unknown, whole
from mrpopt.problem.evaluation import Evaluation, judged
from mrpopt.problem.objective import weighted
from mrpopt.problem.slopes import slopes_in_each_case
from mrpopt.problem.space import Axis, Design
from mrpopt.search.meter import Stopped
from mrpopt.search.run import Run
from mrpopt.solver.values import MEASURES

_Replications = Annotated[int, whole(1, 1000)]


class Search(Run):
    """A strategy's view of a run. It evaluates the designs requested, and keeps the best.

    Attributes:
        problem: the problem to solve.
        seed: the seed for any random choices.
        limited: whether the user gave a limit. If not, the strategy must decide when to stop.
        evaluations: how many designs have been solved.

    Example:
        >>> search = Search(load("models/wu-ke.toml"))
        >>> search.evaluate(standbys=8, repairers=7, vacation_size=2).feasible, search.evaluations
        (True, 1)
    """

    @property
    def decisions(self) -> tuple[str, ...]:
        """The names of the fields that are searched."""
        return self.space.free

    def choices(self, name: str) -> Sequence[float] | None:
        """A decision's values in order: a `range` if they are whole, and None if continuous."""
        return self._axis(name).points

    def ends(self, name: str) -> tuple[float, float]:
        """The lowest and the highest value that a decision may take."""
        return self._axis(name).low, self._axis(name).high

    @property
    def evaluations_left(self) -> float:
        """The evaluations until the limit: infinite if there is none."""
        return self.max_evaluations - self.evaluations

    def evaluate(self, *, replications: Any = None, **decisions: Any) -> Evaluation:
        """Solve and price one design, given a value for each name in `decisions`.

        V is capped at R, so the two may be sampled independently. A repeated design is not counted.
        At a limit this ends the run, by raising an exception that the strategy must not catch.

        On a simulated problem, `replications` makes the design's simulation that many times as
        long. Each replication counts as one evaluation, unless an earlier call has already run it.
        """
        if replications is None:
            return self.evaluate_at(self._design(decisions))
        if "replications" in self.space.names:  # A chain may have a decision of this name.
            return self.evaluate_at(self._design(decisions | {"replications": replications}))
        count = check("replications", replications, _Replications)
        return self.replicate(self._design(decisions), count)

    def objectives(self, evaluation: Evaluation) -> tuple[float, ...]:
        """Return the values to minimise: one, or two if fronts are being compared."""
        return (evaluation.objective,)

    def evaluate_many(self, designs: Iterable[Mapping[str, Any]]) -> list[Evaluation]:
        """Evaluate a population of designs in compiled code, without exceeding the limit."""
        return self.evaluate_all([self._design(decisions) for decisions in designs])

    def gradient(self, evaluation: Evaluation, rate: str) -> dict[str, float]:
        """Return the exact derivatives with respect to a rate. This counts as one evaluation.

        The keys are the measures, "cost", "objective", and "excess.NAME" for each service
        requirement.
        """
        self.spend()
        evaluator = self.evaluator
        slopes = slopes_in_each_case(evaluator, evaluation.system, rate)
        derivatives = {name: slopes[0][name] for name in (*MEASURES, "cost")}
        derivatives["objective"] = weighted(evaluator.objective_weights, slopes[0])
        for limit, values in judged(evaluation):
            derivatives[f"excess.{limit.label}"] = limit.excess_slope(values, slopes[limit.case])
        return derivatives

    def proceed(self) -> bool:
        """Whether any design is left to try. At a limit, it ends the run as `evaluate` does."""
        if self.exhausted:
            return False
        self.check_limits()
        return True

    def give_up(self) -> NoReturn:
        """End the run because the strategy proposes no new designs. `Result.stopped` records it."""
        raise Stopped("repeats")

    def _axis(self, name: str) -> Axis:
        if name not in self.space.names:
            raise unknown("decision", name, self.space.names)
        return self.space[name]

    def _design(self, decisions: Mapping[str, Any]) -> Design:
        space = self.space
        for name in decisions.keys() - space.names:
            raise unknown("decision", name, space.names)
        values: list[Any] = []
        for axis in space.axes:
            value = decisions.get(axis.name)
            if value is None and axis.low == axis.high:
                value = axis.low
            if axis.name == "vacation_size" and value is not None:
                value = space.capped((*values, value))[-1]
            if value is None or value not in axis:
                remedy = f"give one of its values, from {axis.low:g} to {axis.high:g}"
                raise invalid(axis.name, value, remedy)
            values.append(axis.nearest(value))
        return tuple(values)
