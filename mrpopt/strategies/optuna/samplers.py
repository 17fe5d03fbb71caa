"""Make the sampler for one run, from a name, a sampler object or a function of the seed."""

import copy
import inspect
import io
import pickle
import random
import threading
from collections.abc import Callable, Iterator
from typing import Any, cast

import cloudpickle
import numpy as np
from optuna import samplers
from optuna.samplers import BaseSampler

from mrpopt._checks import invalid

_BY_NAME: dict[str, Callable[[int], BaseSampler]] = {
    "tpe": lambda seed: samplers.TPESampler(seed=seed, multivariate=True),
    "random": lambda seed: samplers.RandomSampler(seed=seed),
    "qmc": lambda seed: samplers.QMCSampler(seed=seed, scramble=True),
    "nsga2": lambda seed: samplers.NSGAIISampler(seed=seed, population_size=20),
    "cmaes": lambda seed: samplers.CmaEsSampler(seed=seed, with_margin=True),
    "gp": lambda seed: samplers.GPSampler(seed=seed, deterministic_objective=True),
}


def make_sampler(option: Any, seed: int, first_trial: int) -> BaseSampler:
    """Return a new sampler for the `sampler` option. A sampler object keeps its own seed.

    A run that resumes a stored study mixes its first trial's number into the seed, so that it does
    not replay the earlier run. QMC is the exception: it continues one sequence.
    """
    if not callable(option) and not isinstance(option, str):
        return _copy(option)
    if first_trial and option != "qmc":
        seed = int(np.random.SeedSequence([seed, first_trial]).generate_state(1)[0])
    make: Any = _BY_NAME[option] if isinstance(option, str) else option
    sampler = make(seed=seed) if "seed" in inspect.signature(make).parameters else make(seed)
    if not isinstance(sampler, BaseSampler):
        remedy = "the function must return an Optuna sampler, such as TPESampler(seed=seed)"
        raise invalid("sampler", sampler, remedy)
    return sampler


def reseeded(sampler: BaseSampler, seed: int) -> BaseSampler:
    """Return a copy of a sampler as if it had been constructed with this seed.

    Optuna's `reseed_rng` takes no seed, so this finds the sampler's random generators by their
    type. A comparison checks afterwards that the runs really differ.
    """
    sampler = _copy(sampler)
    for part in _with_inner_samplers(sampler):
        for name, value in vars(part).items():
            generator = getattr(value, "rng", value)  # Optuna wraps each of its generators.
            if isinstance(generator, np.random.RandomState | random.Random):
                generator.seed(seed)
            elif isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)(seed).state
            elif name.lstrip("_") == "seed":
                setattr(part, name, seed)
    return sampler


def is_uniform(sampler: BaseSampler) -> bool:
    """Return whether the sampler is meant to make every design equally likely."""
    return isinstance(sampler, samplers.RandomSampler | samplers.QMCSampler)


def ignores_constraints(sampler: BaseSampler) -> bool:
    """Return whether the sampler learns from the objective alone, and so needs a penalty."""
    return any(isinstance(part, samplers.CmaEsSampler) for part in _with_inner_samplers(sampler))


def _with_inner_samplers(sampler: BaseSampler) -> Iterator[BaseSampler]:
    yield sampler
    for value in vars(sampler).values():
        if isinstance(value, BaseSampler):
            yield from _with_inner_samplers(value)


def _copy(sampler: BaseSampler) -> BaseSampler:
    try:
        return copy.deepcopy(sampler)
    except TypeError:  # It holds a lock.
        return cast(BaseSampler, pickle.loads(pickled(sampler)))


def pickled(sampler: BaseSampler) -> bytes:
    """Pickle a sampler. Those of NSGA-II and NSGA-III hold a lock, which becomes a new one."""
    _Pickler(file := io.BytesIO()).dump(sampler)
    return file.getvalue()


class Portable:
    """Takes a sampler's place in any pickle, and is unpickled as that sampler."""

    def __init__(self, sampler: BaseSampler) -> None:
        self._sampler = sampler

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (pickled(self._sampler),)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        is_lock = isinstance(thing, type(threading.Lock()))
        return (threading.Lock, ()) if is_lock else super().reducer_override(thing)
