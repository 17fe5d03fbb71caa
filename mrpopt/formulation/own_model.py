"""A model that its user has added to: how it reaches the solver, and what may not be changed."""

import hashlib
import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle
import pyomo.environ as pyo
from pyomo.core.base.initializer import InitializerBase

from mrpopt._checks import invalid
from mrpopt.errors import InputError
from mrpopt.problem.problem import Problem


def seal(m: Any, problem: Problem) -> None:
    """Record which problem a model is for, what it minimises, and which components are ours."""
    m.mrpopt_problem = repr(problem)
    m.mrpopt_objective = _digest(m)
    m.mrpopt_components = frozenset(component.name for component in m.component_objects())


def check_unchanged(m: Any, problem: Problem) -> None:
    _check_problem(m, problem)
    _check_objective(m)


def _check_problem(m: Any, problem: Problem) -> None:
    if getattr(m, "mrpopt_problem", None) != repr(problem):
        raise invalid("model", m, "give one that pyomo_model made for this problem")


def packed(m: Any, problem: Problem, tick: Callable[[], None]) -> bytes:
    """A copy of the model, for the child process. A large one takes time, so `tick` is called."""
    _check_problem(m, problem)
    file = _TickingFile(tick)
    try:
        _Packer(file).dump(m)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"model cannot be copied ({error}): take that object off it") from None
    return file.getvalue()


def unpacked(data: bytes) -> Any:
    _check_objective(m := pickle.loads(data))
    return m


def _check_objective(m: Any) -> None:
    if _digest(m) != getattr(m, "mrpopt_objective", None):
        raise InputError(
            "model has an edited objective or cost, but a result is judged on the problem's own: "
            "change the problem's costs or goal instead, or solve the model with Pyomo yourself"
        )


def _digest(m: Any) -> str:
    """It changes with `cost`, with any active objective, and with any expression inside them."""
    objectives = m.component_data_objects(pyo.Objective, active=True)
    parts = [(int(x.sense), str(x.expr)) for x in objectives]
    cost = m.component("cost")
    text = repr((parts, str(getattr(cost, "expr", None))))
    return hashlib.sha256(text.encode()).hexdigest()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """It leaves out the rules, which have done their work, and would import the user's modules."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, InitializerBase):
            return type(None), ()
        return super().reducer_override(thing)


class _TickingFile(io.BytesIO):
    def __init__(self, tick: Callable[[], None]) -> None:
        super().__init__()
        self._tick = tick

    def write(self, data: Any) -> int:
        self._tick()
        return super().write(data)
