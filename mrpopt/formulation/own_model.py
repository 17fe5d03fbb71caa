"""Copy a model that the user has extended to the solver's process, and check what was changed."""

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


def record_origin(m: Any, problem: Problem) -> None:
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


def serialize(m: Any, problem: Problem, tick: Callable[[], None]) -> bytes:
    """Pickle the model for the child process, calling `tick` so that a limit can stop it."""
    _check_problem(m, problem)
    file = _InterruptibleFile(tick)
    try:
        _ModelPickler(file).dump(m)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"model cannot be copied ({error}): remove that object from the model"
        ) from None
    return file.getvalue()


def deserialize(data: bytes) -> Any:
    _check_objective(m := pickle.loads(data))
    return m


def _check_objective(m: Any) -> None:
    if _digest(m) != getattr(m, "mrpopt_objective", None):
        raise InputError(
            "model has an edited objective or cost, but a result is judged on the problem's own: "
            "change the problem's costs or goal instead, or solve the model with Pyomo yourself"
        )


def _digest(m: Any) -> str:
    """Return a hash of `cost` and the active objectives, with every expression inside them."""
    objectives = m.component_data_objects(pyo.Objective, active=True)
    parts = [(int(x.sense), str(x.expr)) for x in objectives]
    cost = m.component("cost")
    text = repr((parts, str(getattr(cost, "expr", None))))
    return hashlib.sha256(text.encode()).hexdigest()


class _ModelPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Omits Pyomo's construction rules, because unpickling would import the user's modules."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, InitializerBase):
            return type(None), ()
        return super().reducer_override(thing)


class _InterruptibleFile(io.BytesIO):
    def __init__(self, tick: Callable[[], None]) -> None:
        super().__init__()
        self._tick = tick

    def write(self, data: Any) -> int:
        self._tick()
        return super().write(data)
