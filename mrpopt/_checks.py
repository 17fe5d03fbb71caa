"""Validation of inputs, with errors that name the field, the value and the remedy.

A *field type* is an annotation with pydantic limits and a description of the values that it allows.
The error message quotes that description, so the check and its message cannot drift apart.
"""

import dataclasses
import difflib
import functools
import inspect
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args, get_type_hints

from pydantic import Field, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from mrpopt._notices import Key, Message
from mrpopt._passwords import mask_passwords
from mrpopt.errors import InputError, with_place

T = TypeVar("T")

INVALID = Message("invalid", "{field} = {value} is not valid: {remedy}")
UNKNOWN = Message("unknown", "unknown {what} {name}: {remedy}")


def whole(low: int, high: int) -> Any:
    """Return the limits for a whole number from `low` to `high`, inclusive."""
    return Field(ge=low, le=high, description=f"a whole number from {low:,} to {high:,}")


def number(remedy: str, **limits: Any) -> Any:
    """Return the limits for a finite number, with pydantic's limits (`ge`, `lt`, ...)."""
    return Field(allow_inf_nan=False, description=remedy, **limits)


Seed = Annotated[int, whole(0, 2**32 - 1)]
Text = Annotated[str, Field(max_length=200, description="text of at most 200 characters")]
Name = Annotated[
    str, Field(min_length=1, max_length=200, description="text of 1 to 200 characters")
]
Positive = Annotated[float, number("a number above 0", gt=0)]
Time = Annotated[float, number("a time from 0 to 1e60", ge=0, le=1e60)]
Share = Annotated[float, number("a fraction below 1, such as 0.9 for 90%", ge=0, lt=1)]


_SYNONYMS = {
    "mtbf": "mean_lifetime",
    "mttr": "mean_repair_time",
    "spares": "standbys",
    "crew": "repairers",
    "mean_failure_time": "mean_lifetime",
}
# A number such as 1,500, whose mark may be a thousands separator or a decimal mark.
AMBIGUOUS = r"([1-9]\d{0,2})([.,])(\d{3})"
_IGNORED_PARTS = ("min", "max", "mean")


def quoted(value: object) -> str:
    """Return the `repr` of a user's value for a message: shortened, and with passwords masked."""
    try:
        text = mask_passwords(repr(value)[:1000])
    except ValueError:  # an integer with more digits than Python will print
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def invalid(name: str, value: object, remedy: str) -> InputError:
    return InputError(INVALID(field=Key(name), value=quoted(value), remedy=remedy))


def unknown(
    kind: str, name: object, choices: Iterable[str], listed: list[str] | None = None
) -> InputError:
    """Return the error for an unknown name, with the likeliest correction or a list of choices.

    `listed` is a shorter list to show in place of all the `choices`.
    """
    choices = list(choices)
    if close := closest_choice(str(name).lower()[:100], choices):
        remedy = f"did you mean {close!r}?"
    else:
        remedy = f"choose from {', '.join(listed or choices)}" if choices else "there are none"
    return InputError(UNKNOWN(what=kind, name=quoted(name), remedy=remedy))


def closest_choice(name: str, choices: list[str]) -> str | None:
    """Return the choice that `name` is probably a misspelling of, or None.

    Never suggest a choice that would change the meaning of the value, such as a rate for a time.
    """
    table, dot, word = name.rpartition(".")
    word = _SYNONYMS.get(word, word)
    in_same_table = {
        x.rpartition(".")[2]: x for x in reversed(choices) if x.startswith(table + dot)
    }
    compatible = [
        x for x in in_same_table if _meaning(x) == _meaning(word) and not _has_extra_part(word, x)
    ]
    if close := difflib.get_close_matches(word, compatible, n=1, cutoff=0.75):
        return in_same_table[close[0]]
    if dot:  # The key may be right but in the wrong table.
        return next((x for x in choices if x.endswith(dot + word)), None)
    return None


def _meaning(word: str) -> tuple[bool, bool]:
    """Return whether a name denotes a time, and whether it is negated, as "unavailability" is."""
    is_time = "time" in word or (word.startswith("mean") and "rate" not in word)
    return is_time, word.startswith("un")


def _has_extra_part(word: str, choice: str) -> bool:
    """Return whether `word` has a part that `choice` lacks, such as "days" in "repair_days"."""
    parts, known = re.split(r"[\W_]", word), re.split(r"[\W_]", choice)
    return not all(difflib.get_close_matches(x, known) for x in parts if x not in _IGNORED_PARTS)


@contextmanager
def context(prefix: str) -> Iterator[None]:
    """Put `prefix` before the message of any `InputError`, to say where the input came from."""
    try:
        yield
    except InputError as error:
        raise with_place(error, prefix) from None


def check(name: str, value: Any, annotation: Any) -> Any:
    """Return `value` as the type `annotation`, or raise an `InputError` about `name`."""
    if getattr(value, "shape", None) == ():  # a NumPy scalar
        value = value.item()
    try:
        checked = _adapter(annotation).validate_python(value)
    except ValidationError as error:
        remedy = _description(annotation)
        reason = error.errors()[0]["msg"].replace("Input should", "it should")
        raise invalid(name, value, f"give {remedy}" if remedy else reason) from None
    if isinstance(value, bool) and not isinstance(checked, bool):
        raise invalid(name, value, f"give {_description(annotation) or 'a number'}")
    return checked


class AsWritten(float):
    """A number that keeps its original text, because 5.000 machines may mean five thousand."""

    text: str


def as_written(text: str) -> float:
    """Parse a float, and keep its text if its point could be a thousands separator."""
    if not re.fullmatch(AMBIGUOUS, text):
        return float(text)
    number = AsWritten(text)
    number.text = text
    return number


def parse_value(text: str) -> Any:
    """Parse a number, a TOML value such as {min=1, max=5}, or "none". Keep any other text."""
    for read in (int, as_written, lambda text: tomllib.loads(f"x = {text}")["x"]):
        with suppress(ValueError, RecursionError):
            return read(text)
    return None if text.lower() == "none" else text


def several(name: str, values: Any) -> list[Any]:
    """Return one value or a collection of values as a list, which must not be empty."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    if not (items := list(values) if many else [values]):
        raise invalid(name, values, "give at least one")
    return items


def check_type(name: str, value: object, kind: type) -> None:
    hints = {"System": "problem.system", "Problem": 'mrpopt.load("model.toml")'}
    if not isinstance(value, kind):
        hint = f", such as {hints[kind.__name__]}" if kind.__name__ in hints else ""
        raise invalid(name, value, f"give a {kind.__name__}{hint}")


@functools.cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


@functools.cache
def _description(annotation: Any) -> str | None:
    for note in getattr(annotation, "__metadata__", ()):
        if isinstance(note, FieldInfo) and note.description:
            return note.description
    return next(filter(None, map(_description, getattr(annotation, "__args__", ()))), None)


_ANNOTATIONS: dict[type, dict[str, Any]] = {}


def field_types(cls: type) -> dict[str, Any]:
    """Return the annotation, with its limits, of each public field of a dataclass."""
    if cls not in _ANNOTATIONS:
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        hints = get_type_hints(cls, include_extras=True) if fields else {}
        for base in reversed(cls.__mro__):
            hints |= vars(base).get("_field_types", {})
        _ANNOTATIONS[cls] = {f.name: hints[f.name] for f in fields if not f.name.startswith("_")}
    return _ANNOTATIONS[cls]


def field_notes(cls: type, note_type: type[T]) -> dict[str, T]:
    """Return the `Annotated` metadata of type `note_type`, for each field that has some."""
    return {
        name: note
        for name, annotation in field_types(cls).items()
        for note in getattr(annotation, "__metadata__", ())
        if isinstance(note, note_type)
    }


class Checked:
    """The base of frozen dataclasses whose fields are checked against their annotations."""

    _field_types: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        """Move the full annotations to `_field_types`, and leave plain types for `help` to show."""
        written = inspect.get_annotations(cls)
        with suppress(NameError):  # A forward reference is resolved on first use.
            with_limits = SimpleNamespace(
                __annotations__={k: x for k, x in written.items() if get_args(x)}
            )
            cls.__annotations__ = written | get_type_hints(with_limits)
            cls._field_types = with_limits.__annotations__

    def __new__(cls, *args: Any, **given: Any) -> Self:
        known = field_types(cls)
        for name, value in given.items():
            if name not in known and not name.startswith("_"):
                with context(f"{name} = {quoted(value)}: "):
                    raise unknown("key", name, known)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, annotation in field_types(type(self)).items():
            object.__setattr__(self, name, check(name, getattr(self, name), annotation))

    def to_dict(self) -> dict[str, Any]:
        """Return the fields and their values."""
        return {name: getattr(self, name) for name in field_types(type(self))}


class Frozen(Mapping[str, Any]):
    """A mapping that cannot be changed, and so can be hashed."""

    def __init__(self, items: Mapping[str, Any]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> Any:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._items)

    def to_dict(self) -> dict[str, Any]:
        return {k: x.to_dict() if isinstance(x, Frozen) else x for k, x in self.items()}


def checked_table(name: str, given: object, allowed: Mapping[str, Any]) -> Frozen:
    """Check that a table has only `allowed` keys, and check each value against its type."""
    if not isinstance(given, Mapping):
        raise invalid(name, given, f"give a table with any of the keys {', '.join(allowed)}")
    with context(f"{name}."):
        for key in given.keys() - allowed.keys():
            with context(f"{key} = {quoted(given[key])}: "):
                raise unknown("key", key, allowed)
        return Frozen({k: check(k, x, allowed[k]) for k, x in given.items() if x is not None})


def by_name(name: str, given: object, allowed: Mapping[str, Any]) -> Frozen:
    """Apply `checked_table` to each table in a mapping from names to tables."""
    if not isinstance(given := given or {}, Mapping):
        raise invalid(name, given, "give a table for each name")
    return Frozen({k: checked_table(f"{name}.{k}", x, allowed) for k, x in given.items() if x})
