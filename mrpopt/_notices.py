"""Warnings, notes and errors as data: a code and its values, which each front end words itself.

A module declares a `Message` for each thing that it may have to say, and calls it with the values
to get a `Notice`. A notice is also a string, in the wording for Python and the terminal, so it can
be printed or stored as it is. The page and the report call `for_planner` instead.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


class Key(str):
    """A value that is a key of the model, such as "costs.repairer". Planners see its label."""


@dataclass(frozen=True)
class Message:
    """The templates of one kind of notice, for `str.format`.

    Attributes:
        code: a stable name for this kind of notice.
        fact: what every reader is told. It names no flag and no Python function.
        terminal: the remedy for a user of Python or the command line. It may name flags.
        planner: the remedy for a reader of the page or the report, who has no flags.
    """

    code: str
    fact: str
    terminal: str = ""
    planner: str = ""

    def __call__(self, **values: Any) -> "Notice":
        return Notice(self, values)


class Notice(str):
    """One warning, note or error."""

    message: Message
    values: Mapping[str, Any]

    def __new__(cls, message: Message, values: Mapping[str, Any]) -> "Notice":
        notice = super().__new__(cls, _filled(message.fact, message.terminal, values))
        notice.message, notice.values = message, values
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.message, self.values)

    @property
    def code(self) -> str:
        return self.message.code


# Text that has no code of its own, such as a note from a user's strategy or a stored warning.
TEXT = Message("text", "{text}")


def as_notice(text: str) -> Notice:
    return text if isinstance(text, Notice) else TEXT(text=text)


def for_planner(text: str, label: Callable[[str], str]) -> str:
    """Word a notice for the page or the report. Plain text is returned whole.

    Args:
        text: a `Notice`, or plain text.
        label: returns the reader's name for a `Key`.
    """

    def worded(value: Any) -> Any:
        if isinstance(value, Notice):
            return for_planner(value, label)
        return label(value) if isinstance(value, Key) else value

    notice = as_notice(text)
    values = {name: worded(value) for name, value in notice.values.items()}
    return _filled(notice.message.fact, notice.message.planner, values)


def _filled(fact: str, remedy: str, values: Mapping[str, Any]) -> str:
    return (f"{fact} {remedy}" if remedy else fact).format_map(values)
