"""Which of its fields a chain reads, found by watching its code run.

The chain's methods are called on a copy whose fields record their first read. A read in a helper
function counts like any other. The same copy can hold symbols in place of some fields.
"""

import dataclasses
import functools
import inspect
import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar, cast

from mrpopt.errors import InputError
from mrpopt.model.fleet import MEAN_TIME_OF, System

C = TypeVar("C", bound=System)
_MAX_WALKED_MOVES = 200_000


class Omitted:
    """Marks the placeholder for a field of a fleet that a chain was not given."""


class OmittedCount(Omitted, int):
    pass


class OmittedRate(Omitted, float):
    pass


class MissingField(InputError):
    """A chain needs a field that it was not given."""

    name = ""

    @classmethod
    def named(cls, name: str) -> "MissingField":
        or_mean = f" (or {MEAN_TIME_OF[name]})" if name in MEAN_TIME_OF else ""
        error = cls(f"{name}{or_mean} is missing: the chain needs it, so give it a value")
        error.name = name
        return error


class _Watch(NamedTuple):
    original: System
    symbols: Mapping[str, Any]
    names_read: set[str]

    def read(self, name: str) -> Any:
        value = getattr(self.original, name)
        if isinstance(value, Omitted):
            raise MissingField.named(name)
        self.names_read.add(name)
        return self.symbols.get(name, value)


class Watched:
    """The first base class of a watched copy. It is compared by identity, which reads no field."""

    mrpopt_watch: _Watch  # The prefix avoids a clash with the user's own members.

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __repr__(self) -> str:
        return repr(self.mrpopt_watch.original)


def watched(chain: C, symbols: Mapping[str, Any] = {}, read: set[str] | None = None) -> C:
    """Return a copy of a chain that adds the name of each field that is read to `read`.

    The chain's own `__post_init__` runs again, so that what it derives from a field is watched too.
    """
    kind, recomputed, is_initialised_again = _watching_class(type(chain))
    copy = object.__new__(kind)
    watch = _Watch(chain, symbols, set() if read is None else read)
    object.__setattr__(copy, "mrpopt_watch", watch)
    for name in vars(chain).keys() - recomputed:
        object.__setattr__(copy, name, getattr(chain, name))
    if is_initialised_again:
        copy.__post_init__()
    return cast(C, copy)


@functools.lru_cache(maxsize=256)
def _watching_class(kind: type[System]) -> tuple[Any, set[str], bool]:
    """Build the class of a chain's watched copies.

    Also return the attributes that it computes on first use, and whether its `__post_init__` can
    be called again.
    """

    def recorder(name: str) -> Any:
        return functools.cached_property(lambda copy: copy.mrpopt_watch.read(name))

    members = {field.name: recorder(field.name) for field in dataclasses.fields(kind)}
    watching = type(kind.__name__, (Watched, kind), members)
    cached = inspect.getmembers_static(watching, lambda x: type(x) is functools.cached_property)
    has_no_arguments = len(inspect.signature(kind.__post_init__).parameters) == 1
    return watching, {name for name, _ in cached}, has_no_arguments


def walk(chain: Any, read: set[str]) -> Iterator[Any]:
    """Run a chain's methods state by state, recording its reads, and yield each state's counts."""
    copy = watched(chain, read=read)
    states = [copy.start()]
    known, moves_left = set(states), _MAX_WALKED_MOVES
    for state in states:  # The list grows during the loop.
        for target, rate, *_ in itertools.islice(copy.moves(state) or (), moves_left):
            moves_left -= 1
            if rate and target not in known:
                known.add(target)
                states.append(target)
        yield copy.counts(state)


@contextmanager
def ignoring_faulty_rules() -> Iterator[None]:
    """End a `walk` quietly at a fault in the rules, which a solve reports with its context."""
    try:
        yield
    except Exception as error:
        if isinstance(error, MissingField):
            raise
