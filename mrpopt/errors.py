"""The errors that mrpopt raises on purpose."""

import copy

from mrpopt._notices import Notice, as_notice


class MrpoptError(Exception):
    """The base of every error that mrpopt raises. The message names the remedy.

    Example:
        >>> issubclass(InputError, MrpoptError) and issubclass(UnsupportedError, MrpoptError)
        True
    """

    _notice: Notice | None = None
    _place = ""  # where the input came from, such as "model.toml: costs."


class InputError(MrpoptError, ValueError):
    """A value, an option or a file is wrong, or lies beyond a stated limit.

    Example:
        >>> Costs(repairer=-1)
        Traceback (most recent call last):
        mrpopt.errors.InputError: repairer = -1 is not valid: give a cost from 0 to 1e30
    """


class UnsupportedError(MrpoptError):
    """A strategy cannot take this problem, or a package that it needs is missing.

    Example:
        >>> optimize(load("models/pumps.toml"), "exhaustive")
        Traceback (most recent call last):
        mrpopt.errors.UnsupportedError: exhaustive cannot take this problem: ...
    """


class TooLargeError(InputError):
    """A chain has more states, or needs more work, than the stated limit. Not a public name."""


class UnknownName(InputError, KeyError):
    """There is no measure of that name. Not a public name."""

    def __str__(self) -> str:
        return str(self.args[0])


def unexpected(error: BaseException) -> str:
    """Return the message for an error that was not raised on purpose."""
    reason = f"{type(error).__name__}: {str(error)[:300]}"
    return f"unexpected failure ({reason}): set MRPOPT_TRACEBACK=1 to see where"


class Question(InputError):
    """An input that can be read in several ways. `__notes__` describes the likeliest reading.

    Attributes:
        answer: the options that choose that reading, by their names in Python.
    """

    def __init__(self, message: str, answer: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.answer = answer or {}


def with_place(error: InputError, place: str) -> InputError:
    """Return a copy of an error, with `place` put before its message and its data kept."""
    moved = copy.copy(error) if isinstance(error, Question) else InputError()
    moved.args = (f"{place}{error}",)
    moved._notice, moved._place = notice_of(error), place + place_of(error)  # noqa: SLF001
    return moved


def notice_of(error: MrpoptError) -> Notice:
    """Return an error's message as a `Notice`, without the prefix that `place_of` returns."""
    stated = error.args[0] if error.args and isinstance(error.args[0], str) else str(error)
    return error._notice or as_notice(stated)  # noqa: SLF001


def place_of(error: MrpoptError) -> str:
    """Return where the bad input came from, such as "kinds, row 3: " or "costs."."""
    return error._place  # noqa: SLF001
