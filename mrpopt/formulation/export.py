"""The Pyomo model for its users: as an object, or as a file."""

from pathlib import Path
from typing import Any

from mrpopt._checks import check_type, invalid
from mrpopt._files import PathLike, replacing
from mrpopt.errors import UnsupportedError
from mrpopt.problem.problem import Problem, spec_of

MAX_VARIABLES = 500_000
_MAX_SPREAD = 1e12  # of the rates: beyond it a solver drops or refuses coefficients


def refusal(problem: Problem) -> str | None:
    """Why the problem cannot be written as a Pyomo model, or None if it can."""
    spec = spec_of(problem)
    for name in spec.space.free:
        if not spec.space[name].whole and name not in spec.space.continuous:
            return f"{name} has a step, and it needs a range without one"
    S, R, V = map(len, spec.space.counts)
    K = min(R * V, spec.space.counts[1][-1])
    variables = spec.levels * (2 * S + R + K) + 2 * R * V
    if variables > MAX_VARIABLES:
        return f"about {variables:,} variables are over its limit of {MAX_VARIABLES:,}"
    from mrpopt.formulation.model import rate_range

    low, high = rate_range(problem)
    if high > _MAX_SPREAD * low:
        return f"rates from {low:g} to {high:g} are too far apart for a solver's tolerances"
    return None


def pyomo_model(problem: Problem) -> Any:
    """The problem as a Pyomo `ConcreteModel`. `docs/pyomo.md` lists its components."""
    check_type("problem", problem, Problem)
    if reason := refusal(problem):
        raise UnsupportedError(f"pyomo cannot take this problem: {reason}. Change [search].")
    from mrpopt.formulation.model import build

    model = build(problem)
    model.mrpopt_problem = repr(problem)
    return model


def export(problem: Problem, path: PathLike) -> None:
    """Write the Pyomo model as an .lp, .mps or .nl file, with readable names.

    Names cannot stand in an .nl file, so they go beside it, in a .row and a .col file.
    """
    check_type("problem", problem, Problem)
    target = Path(path)
    kind = target.suffix.lower().removeprefix(".")
    if kind not in ("lp", "mps", "nl"):
        raise invalid("path", str(path), "give a name that ends in .lp, .mps or .nl")
    if kind != "nl" and (rates := spec_of(problem).space.continuous):
        raise invalid("path", str(path), f"{rates[0]} makes the model nonlinear, so write an .nl")
    model = pyomo_model(problem)
    with replacing(path) as draft:
        try:
            model.write(str(draft), format=kind, io_options={"symbolic_solver_labels": True})
            for suffix in (".row", ".col") if kind == "nl" else ():
                draft.with_suffix(suffix).replace(target.with_suffix(suffix))
        finally:
            for suffix in (".row", ".col"):
                draft.with_suffix(suffix).unlink(missing_ok=True)
