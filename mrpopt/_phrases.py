"""Counts, lists and names in words, as every layer needs them."""

from collections.abc import Iterable, Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], last: str = " and ") -> str:
    return f"{', '.join(items[:-1])}{last}{items[-1]}" if len(items) > 1 else "".join(items)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with its place in the list after any that is taken."""
    found: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        while name in found:
            name += f" ({number})"
        found[name] = None
    return list(found)
