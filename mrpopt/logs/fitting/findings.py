"""Everything that fitting finds out about a log: the model, the plan and the back-tests."""

from collections.abc import Mapping
from dataclasses import dataclass

from mrpopt.logs.fitting.backtest import Backtest, DesignTest, Half, backtests, halves
from mrpopt.logs.fitting.model import FitSettings, FittedModel, fit_model, with_planned_work
from mrpopt.logs.fitting.spares import Counts, least_spares, spares_for, total
from mrpopt.logs.reading.history import History
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import System
from mrpopt.solver.choice import capabilities_of


@dataclass(frozen=True, eq=False)
class Findings:
    """A fitted model, with its plan and its checks.

    Attributes:
        machines: the machines that the plan is for.
        spares: the plan, or None if no number of spares is enough.
        reserves: how many of the log's own units must be spares, planned work included.
        for_margin: how many of the plan's spares are due to the margin.
        without_queue: the spares that the plan would need if no repair waited.
        simulated: whether the models' figures in the back-test come from simulation.
        history: the log, with only hands-on time between each start of repair and its end.
    """

    model: FittedModel
    machines: Counts
    spares: Counts | None
    reserves: Mapping[str, int | None]
    for_margin: int | None
    without_queue: int | None
    backtests: Mapping[str, Backtest]
    simulated: bool
    halves: tuple[Half, ...]
    design_test: DesignTest
    history: History

    @property
    def today_known(self) -> bool:
        """Whether the user has stated today's design: the machines needed, and any crew."""
        crew = self.model.crew
        return self.model.settings.machines_given and not (crew and crew.guessed)

    def spares_needed(self, kind: str) -> list[int | None]:
        """Return the spares for the target by each field of `Backtest`. "" adds up the kinds."""
        tests = [test for name, test in self.backtests.items() if kind in ("", name)]
        target = self.model.settings.target
        return [total(least_spares(x, target) for x in field) for field in zip(*tests, strict=True)]


def investigate(history: History, settings: FitSettings) -> Findings:
    """Fit the model, plan with it, and test it against the log."""
    model = with_planned_work(fit_model(history, settings), history)
    machines, spares = _plan(model)

    def total_spares(fleet: System) -> int | None:
        guess = spares or dict.fromkeys(settings.sizes, 0)
        counts = spares_for(fleet, machines, settings.target, guess)
        return None if counts is None else total(counts.values())

    planned = None if spares is None else total(spares.values())
    no_margin = total_spares(model.complete) if model.margin.size else planned
    extra = dict.fromkeys(settings.sizes, 0)  # the spares that planned work adds
    if model.planned and spares:
        extra = {kind: max(n - (model.reserves[kind] or 0), 0) for kind, n in spares.items()}
    never_queues = model.with_margin(model.complete).replace(repairers=AMPLE, repair_cv=1)
    return Findings(
        model=model,
        machines=machines,
        spares=spares,
        reserves={kind: total([n, extra[kind]]) for kind, n in model.reserves.items()},
        for_margin=None if planned is None or no_margin is None else planned - no_margin,
        without_queue=total_spares(never_queues) if model.crew else planned,
        backtests=backtests(history, model),
        simulated=not capabilities_of(model.fleet).exact,
        halves=tuple(halves(history, settings, extra)),
        design_test=DesignTest(history, model),
        history=history,
    )


def _plan(model: FittedModel) -> tuple[Counts, Counts | None]:
    """Return the machines and their spares. By default, all units but the reserves are machines."""
    sizes, given, target = model.settings.sizes, model.settings.machines, model.settings.target
    reserves = {kind: sizes[kind] - 1 if n is None else n for kind, n in model.reserves.items()}
    machines = {kind: given.get(kind, sizes[kind] - count) for kind, count in reserves.items()}
    stressed = model.with_margin(model.complete)
    spares = spares_for(stressed, machines, target, reserves)
    if model.planned and spares:  # The reserves do not allow for planned work.
        machines = {kind: given.get(kind, max(sizes[kind] - n, 1)) for kind, n in spares.items()}
        return machines, spares
    if given or model.settings.steady or not model.reserves.get("") or spares == reserves:
        return machines, spares
    # The planned fleet can be one unit smaller than the log's, and so need one spare less.
    # Planning for one more machine then makes the plan agree with the back-test.
    one_more = {"": machines[""] + 1}
    if spares_for(stressed, one_more, target, reserves) == reserves:
        return one_more, reserves
    return machines, spares
