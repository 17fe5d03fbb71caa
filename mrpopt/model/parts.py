"""Validation of a model's lists of named parts: its kinds, its shifts and its periods."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from mrpopt._checks import invalid
from mrpopt.errors import InputError, with_place

Part = TypeVar("Part", bound=Any)


def checked_parts(
    key: str, items: Iterable[object], cls: type[Part], build: Callable[[dict[str, Any]], Part]
) -> tuple[Part, ...]:
    """Return the items as instances of `cls`, which `build` makes from a table of fields.

    An error gives the item's number in the list `key`. No two parts may have the same name.
    """
    noun, parts = cls.__name__.lower(), dict[str, Part]()
    try:
        for item in items:
            if isinstance(item, cls):
                part = item
            elif isinstance(item, Mapping):
                part = build({str(name): value for name, value in item.items()})
            else:
                raise invalid(noun, item, f"give a {cls.__name__}, or a table under [[{key}]]")
            if part.name in parts:
                earlier = [*parts].index(part.name) + 1
                remedy = f"{noun} number {earlier} has that name too, so rename one of them"
                raise invalid("name", part.name, remedy)
            parts[part.name] = part
    except InputError as error:
        raise with_place(error, f"{key}, number {len(parts) + 1}: ") from None
    return tuple(parts.values())
