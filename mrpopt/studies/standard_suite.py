"""The standard suite. Results are published against it, so no problem in it may ever change."""

from itertools import product
from typing import Any, Literal

from mrpopt._checks import check
from mrpopt.model.suite_chains import CallOutWithSetup, ImperfectCoverage, RetrialOrbit
from mrpopt.problem.objective import Costs
from mrpopt.problem.problem import Problem, build
from mrpopt.problem.requirements import Requirements
from mrpopt.problem.space import Range
from mrpopt.studies.suite import PAPER_COSTS

_Set = Literal["built-in", "chains"]

_PAPER_RATES = {
    "failure_rate": 0.6,
    "standby_failure_rate": 0.3,
    "repair_rate": 2.5,
    "vacation_rate": 0.2,
}
_RATES = {"repair_rate": {"min": 0, "max": 5}, "vacation_rate": {"min": 0.02, "max": 1}}
_WIDE_RATES = {"repair_rate": {"min": 1, "max": 10}, "vacation_rate": {"min": 0.05, "max": 5}}
_SEASONS = [{"share": 0.75}, {"share": 0.25, "failure_factor": 1.4, "repair_factor": 0.9}]
_BAD_YEAR = [{"name": "a bad year", "failure_factor": 1.25}]
_SPEED = {"repair_speed": 15}  # Without this price, the best μ is simply the fastest.
_COSTLY_SPEED = {"repair_speed": 60}


def standard_problems(name: _Set = "built-in") -> list[Problem]:
    """Return a set of fixed problems, whose optima `auto` proves.

    Args:
        name: "built-in" gives twenty problems of 15 to 1,000 machines, of which eleven are discrete
            (D), four continuous (C) and five joint (J). Each is the paper's example with another
            size, rule, requirement or goal. "chains" gives six joint problems (X) on chains that
            are not built in.

    Returns:
        The problems, each with its name.

    Raises:
        InputError: if there is no set of that name.

    Example:
        >>> len(standard_problems()), len(standard_problems("chains"))
        (20, 6)
    """
    if check("name", name, _Set) == "chains":
        return _chains()
    return [*_discrete(), *_continuous(), *_joint()]


def _discrete() -> list[Problem]:
    breakdowns = {"repairer_failure_rate": 0.3, "repairer_recovery_rate": 2}
    shocks = {"common_cause_rate": 0.1, "common_cause_size": 8}

    def with_short_vacations(name: str, M: int, rule: dict[str, Any], **rest: Any) -> Problem:
        """Shorten the vacations, or under these rules the best V would simply be the lowest."""
        system = rule | {"vacation_rate": 1}
        return _problem(name, M, _counts(M), system, {"vacation_reward": 75}, **rest)

    return [
        _problem("D1 paper", 15, _counts(15)),
        _problem("D2 five nines", 100, _counts(100), require={"availability": 0.99999}),
        _problem("D3 large fleet", 1000, _counts(1000)),
        _problem("D4 multiple vacations", 200, _counts(200), {"vacation_policy": "multiple"}),
        _problem("D5 working vacations", 40, _counts(40), {"vacation_repair_rate": 1}),
        with_short_vacations("D6 repairer failures", 20, breakdowns),
        with_short_vacations("D7 switch failures", 30, {"switch_failure_probability": 0.1}),
        with_short_vacations("D8 common cause", 30, shocks, require={"fill_rate": 0.95}),
        with_short_vacations("D9 variable repairs", 20, {"repair_cv": 2}),
        _problem(
            "D10 seasons, stress", 300, _counts(300), {"conditions": _SEASONS}, stress=_BAD_YEAR
        ),
        _problem("D11 budget", 60, _counts(60), require={"budget": 4200}, goal="availability"),
    ]


def _continuous() -> list[Problem]:
    def crew(S: int, R: int, V: int) -> dict[str, Any]:
        return {"standbys": S, "repairers": R, "vacation_size": V}

    waits = {"availability": 0.95, "queue_wait": 0.03}
    seasons = crew(40, 30, 6) | {"conditions": _SEASONS}
    return [
        _problem("C1 paper", 15, _RATES, crew(8, 7, 2)),
        _problem("C2 short waits", 50, _WIDE_RATES, crew(18, 16, 6), _COSTLY_SPEED, require=waits),
        _problem("C3 seasons", 100, _WIDE_RATES, seasons, _SPEED),
        _problem("C4 large fleet", 1000, _WIDE_RATES, crew(200, 200, 60), _SPEED),
    ]


def _joint() -> list[Problem]:
    slow_repairs = _WIDE_RATES | {"repair_rate": {"min": 0.5, "max": 3}}
    narrow = {"repair_rate": {"min": 1, "max": 4}, "vacation_rate": {"min": 0.05, "max": 1}}
    two_nines, multiple = {"availability": 0.99}, {"vacation_policy": "multiple"}
    owned = _COSTLY_SPEED | {"vacation_reward": 75, "standby_owned": 40}
    return [
        _problem("J1 paper", 15, _counts(15) | _RATES),
        _problem("J2 priced speed", 30, _counts(30) | _WIDE_RATES, {}, _SPEED, require=two_nines),
        _problem("J3 multiple vacations", 40, _counts(40) | _WIDE_RATES, multiple, owned),
        _problem("J4 stress", 25, _counts(25) | slow_repairs, {}, _SPEED, stress=_BAD_YEAR),
        _problem("J5 profit", 100, _counts(100) | narrow, {}, _SPEED | {"revenue": 100}),
    ]


def _chains() -> list[Problem]:
    """Return each chain at two sizes. Its counts, μ and one rate of its own are searched."""
    chains: list[tuple[str, Any, dict[str, float], str]] = [
        (
            "setup",
            CallOutWithSetup,
            {"threshold": 1, "setup_rate": 10},
            "5 * setup_rate + 60 * setup",
        ),
        ("coverage", ImperfectCoverage, {"coverage": 0.95, "reboot_rate": 10}, "8 * reboot_rate"),
        ("retrial", RetrialOrbit, {"retrial_rate": 10}, "6 * retrial_rate"),
    ]
    problems = []
    for number, ((name, chain, fields, own_cost), M) in enumerate(product(chains, (10, 30)), 1):
        rates = {"failure_rate": 0.3, "standby_failure_rate": 0.05, "repair_rate": 3}
        system = chain(machines=M, standbys=M // 2 + 5, repairers=M // 5 + 3, **rates, **fields)
        formula = f"5 * repairers * repair_rate ** 1.5 + {own_cost}"
        costs = Costs(failed=10, shortage=125, standby_owned=15, repairer=25, formula=formula)
        search = {"standbys": Range(1, M // 2 + 5), "repairers": Range(1, M // 5 + 3)}
        search |= {"threshold": Range(1, 6)} if "threshold" in fields else {}
        search |= {"repair_rate": Range(0.5, 10)}
        search |= {field: Range(0.5, 40) for field in fields if field.endswith("rate")}
        require = Requirements(availability=0.95)
        problems.append(Problem(system, costs, require, search, f"X{number} {name}, M={M}"))
    return problems


def _counts(top: int) -> dict[str, Any]:
    return {name: {"min": 1, "max": top} for name in ("standbys", "repairers", "vacation_size")}


def _problem(
    name: str,
    machines: int,
    search: dict[str, Any],
    system: dict[str, Any] | None = None,
    prices: dict[str, Any] | None = None,
    **rest: Any,
) -> Problem:
    """Return the paper's example with changes. Today's design is generous unless it is given."""
    ample = {"standbys": machines, "repairers": machines, "vacation_size": 1}
    document = {
        "name": f"{name}, M={machines}",
        "system": {"machines": machines} | ample | _PAPER_RATES | (system or {}),
        "costs": PAPER_COSTS.to_dict() | (prices or {}),
        "require": {"availability": 0.9},
        "search": search,
    }
    return build(document | rest, {})
