"""Give the user the Pyomo model, as an object or as a file."""

from pathlib import Path
from typing import Any

from mrpopt._checks import check_type, invalid
from mrpopt._files import PathLike, replacing
from mrpopt.errors import UnsupportedError
from mrpopt.formulation.scope import formulation_for, refusal
from mrpopt.problem.problem import Problem, evaluator_of, with_default_ranges


def pyomo_model(problem: Problem) -> Any:
    """Return the problem as a Pyomo `ConcreteModel`. `docs/pyomo.md` lists its components.

    Args:
        problem: the problem to formulate.

    Returns:
        A `ConcreteModel`.

    Raises:
        UnsupportedError: if Pyomo cannot take the problem.

    Example:
        >>> model = pyomo_model(load("models/wu-ke.toml", {"machines": 3}))
        >>> type(model).__name__
        'ConcreteModel'
    """
    check_type("problem", problem, Problem)
    model = _build_model(problem)
    from mrpopt.formulation.own_model import record_origin

    record_origin(model, problem)
    return model


def export(problem: Problem, path: PathLike) -> None:
    """Write the Pyomo model as an .lp, .mps or .nl file, with readable names.

    An .nl file cannot hold names, so they are written beside it, in a .row and a .col file.

    Args:
        problem: the problem to formulate.
        path: an .lp, .mps or .nl file.

    Raises:
        InputError: if the file cannot be written, or has another suffix.
        UnsupportedError: if Pyomo cannot take the problem.

    Example:
        >>> export(load("models/wu-ke.toml", {"machines": 3}), "model.lp")
    """
    check_type("problem", problem, Problem)
    target, evaluator = Path(path), evaluator_of(with_default_ranges(problem))
    kind = target.suffix.lower()
    if kind not in (".lp", ".mps", ".nl"):
        raise invalid("path", str(path), "give a name that ends in .lp, .mps or .nl")
    if kind != ".nl" and (rates := evaluator.space.continuous):
        raise invalid("path", str(path), f"{rates[0]} makes the model nonlinear, so write an .nl")
    model = _build_model(problem)
    from mrpopt.formulation.writing import write

    with replacing(path) as draft:
        named = draft.with_suffix(kind)  # The path may link to a file with another suffix.
        try:
            write(model, named, readable=True)
            named.replace(draft)
            for suffix in (".row", ".col") if kind == ".nl" else ():
                draft.with_suffix(suffix).replace(target.with_suffix(suffix))
        finally:
            for suffix in {".row", ".col", kind} - {draft.suffix}:
                draft.with_suffix(suffix).unlink(missing_ok=True)


def _build_model(problem: Problem) -> Any:
    evaluator = evaluator_of(with_default_ranges(problem))
    if reason := refusal(evaluator):
        remedy = "Change that, or use `optimize` with strategy auto"
        raise UnsupportedError(f"pyomo cannot take this problem: {reason}. {remedy}.")
    return formulation_for(evaluator).build(evaluator)
