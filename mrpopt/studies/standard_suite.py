"""The standard suite. Results are published against it, so no problem in it may ever change."""

from typing import Any

from mrpopt.problem.problem import Problem, build

_PAPER_RATES = {
    "failure_rate": 0.6,
    "standby_failure_rate": 0.3,
    "repair_rate": 2.5,
    "vacation_rate": 0.2,
}
_PAPER_PRICES = {
    "failed": 10,
    "shortage": 125,
    "standby_unused": 50,
    "busy": 75,
    "idle": 40,
    "repairer": 80,
    "vacation_reward": 60,
}
_RATES = {"repair_rate": {"min": 0, "max": 5}, "vacation_rate": {"min": 0.02, "max": 1}}
_WIDE_RATES = {"repair_rate": {"min": 1, "max": 10}, "vacation_rate": {"min": 0.05, "max": 5}}
_SEASONS = [{"share": 0.75}, {"share": 0.25, "failure_factor": 1.4, "repair_factor": 0.9}]
_BAD_YEAR = [{"name": "a bad year", "failure_factor": 1.25}]
_SPEED = {"repair_speed": 15}  # so that the best μ is not simply the fastest
_DEAR_SPEED = {"repair_speed": 60}


def standard_problems() -> list[Problem]:
    """Twenty fixed problems from 15 to 1,000 machines, whose optima `auto` proves.

    Eleven are discrete (D), four continuous (C) and five joint (J). Each is the paper's example
    with another size, rule, requirement or goal.

    Returns:
        The problems, each with its name.

    Example:
        >>> all(isinstance(problem, Problem) for problem in standard_problems())
        True
    """
    return [*_discrete(), *_continuous(), *_joint()]


def _discrete() -> list[Problem]:
    breakdowns = {"repairer_failure_rate": 0.3, "repairer_recovery_rate": 2}
    shocks = {"common_cause_rate": 0.1, "common_cause_size": 8}

    def with_short_vacations(name: str, M: int, rule: dict[str, Any], **rest: Any) -> Problem:
        """Under these rules, the paper's long vacations would make the best V its lowest."""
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
        _problem("C2 short waits", 50, _WIDE_RATES, crew(18, 16, 6), _DEAR_SPEED, require=waits),
        _problem("C3 seasons", 100, _WIDE_RATES, seasons, _SPEED),
        _problem("C4 large fleet", 1000, _WIDE_RATES, crew(200, 200, 60), _SPEED),
    ]


def _joint() -> list[Problem]:
    slow_repairs = _WIDE_RATES | {"repair_rate": {"min": 0.5, "max": 3}}
    narrow = {"repair_rate": {"min": 1, "max": 4}, "vacation_rate": {"min": 0.05, "max": 1}}
    two_nines, multiple = {"availability": 0.99}, {"vacation_policy": "multiple"}
    owned = _DEAR_SPEED | {"vacation_reward": 75, "standby_owned": 40}
    return [
        _problem("J1 paper", 15, _counts(15) | _RATES),
        _problem("J2 priced speed", 30, _counts(30) | _WIDE_RATES, {}, _SPEED, require=two_nines),
        _problem("J3 multiple vacations", 40, _counts(40) | _WIDE_RATES, multiple, owned),
        _problem("J4 stress", 25, _counts(25) | slow_repairs, {}, _SPEED, stress=_BAD_YEAR),
        _problem("J5 profit", 100, _counts(100) | narrow, {}, _SPEED | {"revenue": 100}),
    ]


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
    """The paper's example with these changes. Unless `system` has one, the design is generous."""
    ample = {"standbys": machines, "repairers": machines, "vacation_size": 1}
    document = {
        "name": f"{name}, M={machines}",
        "system": {"machines": machines} | ample | _PAPER_RATES | (system or {}),
        "costs": _PAPER_PRICES | (prices or {}),
        "require": {"availability": 0.9},
        "search": search,
    }
    return build(document | rest, {})
