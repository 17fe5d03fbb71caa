"""Small helpers for wording counts, lists and names."""

from collections.abc import Iterable, Sequence


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 spare" or "1,200 spares"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], last: str = " and ") -> str:
    """Return a phrase such as "a, b and c"."""
    return f"{', '.join(items[:-1])}{last}{items[-1]}" if len(items) > 1 else "".join(items)


def distinct(names: Iterable[str]) -> list[str]:
    """Make names unique by appending its position to each repeat: "a", "a (2)"."""
    unique: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        while name in unique:
            name += f" ({number})"
        unique[name] = None
    return list(unique)
