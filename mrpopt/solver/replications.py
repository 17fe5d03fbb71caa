"""Simulations that the user requests: of any model, with other distributions, or of a week."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mrpopt._checks import check, invalid
from mrpopt.model.calendar import WeekProfile
from mrpopt.model.combinations import check_uninterrupted
from mrpopt.model.fleet import System
from mrpopt.model.normal_form import Model, model_of
from mrpopt.model.options import refuse_options
from mrpopt.simulation import batch_means
from mrpopt.simulation.random_times import Times, chosen_times, in_stages
from mrpopt.simulation.run_length import BATCHES, Length
from mrpopt.simulation.runs import WARM_UP, TimeDistributions, run_conditions
from mrpopt.simulation.week_profile import week_profile
from mrpopt.solver.measures import Measures, measures_of
from mrpopt.solver.simulation.engine import solution_of
from mrpopt.solver.simulation.method import Simulation


class OtherTimes(NamedTuple):
    """The arguments of `mrpopt.simulate` that replace the model's repair or vacation times."""

    repair_time: Any = None
    vacation_time: Any = None
    repair_cv: float | None = None
    vacation_cv: float | None = None
    stages: bool = False


class Replicated(NamedTuple):
    """The outcome of a simulation. The fields are those of `mrpopt.Simulation`.

    Attributes:
        exact_law: the repair times that an exact solution of the same system would be for.
    """

    measures: Measures
    duration: float
    warm_up: float
    repairs: int
    warnings: tuple[str, ...]
    repair_law: str
    repair_cv: float | None
    exact_law: str


def replicate(
    system: System,
    times: OtherTimes,
    duration: float | None,
    seed: int,
    progress: Callable[[int, int], None] | None,
) -> Replicated:
    """Simulate a system, whether or not an exact method takes it."""
    model = model_of(system)
    _check_simulable(system)
    _refuse_inapplicable_times(model, times)
    repairs = _repair_times(system, times)
    mean_rate = system.vacation_rate or 0.0
    vacations = chosen_times("vacation", mean_rate, 1.0, times.vacation_time, times.vacation_cv)
    system = system.replace(vacation_rate=vacations.rate or system.vacation_rate)
    if times.repair_time is not None:
        system = system.replace(repair_rate=repairs.rate)
    if times.stages:
        system = system.replace(repair_cv=repairs.cv)
    has_other_repairs = times.stages or times.repair_time is not None or times.repair_cv is not None
    distributions = TimeDistributions(
        repairs if has_other_repairs else None,
        vacations if vacations.law != "exponential" and vacations.rate else None,
    )

    after_batch = _counter(progress, BATCHES * max(len(system.conditions), 1))
    rng = np.random.default_rng(seed)
    runs = run_conditions(system, distributions, Length(duration), rng, after_batch)
    law: str = repairs.law
    cv, exact_law = repairs.cv, "exponential" if system.repair_cv == 1 else "stages"
    if not model.kinds:
        law, cv, exact_law = "moves", None, "moves"
    elif model.named_kinds and not has_other_repairs and "repair_cv" in model.features:
        law, cv = "gamma", None
    simulated = sum(run.duration for run in runs)
    return Replicated(
        measures=measures_of(system, solution_of(runs), seed),
        duration=simulated,
        warm_up=WARM_UP * simulated,
        repairs=batch_means.event_count(runs, "repairs"),
        warnings=tuple(batch_means.interval_warnings(runs, cv)),
        repair_law=law,
        repair_cv=cv,
        exact_law=exact_law,
    )


def typical_week(system: System, seed: int) -> WeekProfile:
    """Simulate a system's week, hour by hour."""
    if not model_of(system).calendar.has_hours:
        remedy = "it has no hours to show; give it crew_hours, operating_hours, shifts or demand"
        raise invalid("system", system, remedy)
    _check_simulable(system)
    return week_profile(system, seed)


def _check_simulable(system: System) -> None:
    refuse_options(system, Simulation.features, "the simulation")
    model_of(system).check_workable()


def _refuse_inapplicable_times(model: Model, times: OtherTimes) -> None:
    for name, value in times._asdict().items():
        if value is None or value is False:
            continue
        if not model.kinds and name != "stages":
            remedy = "a user's own chain takes its times from its moves, so leave it out"
            raise invalid(name, value, remedy)
        if model.named_kinds and name in ("repair_time", "stages"):
            raise invalid(name, value, "each kind has its own repair times, so leave it out")


def _repair_times(system: System, times: OtherTimes) -> Times:
    given, cv = times.repair_time, times.repair_cv
    chosen = chosen_times("repair", system.repair_rate, system.repair_cv, given, cv)
    if chosen.law != "exponential":
        name, value = ("repair_cv", cv) if given is None else ("repair_time", given)
        check_uninterrupted(system, name, value)
    if check("stages", times.stages, bool) and given is not None:
        raise invalid("stages", True, "they stand for a repair_cv, and not for given times")
    return in_stages(chosen) if times.stages else chosen


def _counter(progress: Callable[[int, int], None] | None, batches: int) -> Callable[[], None]:
    """Return the function to call after each batch."""
    if progress is None:
        return lambda: None
    if not callable(progress):
        raise invalid("progress", progress, "give a function of the batches done and in all")
    done = itertools.count(1)
    return lambda: progress(next(done), batches)
