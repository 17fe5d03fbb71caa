"""The errors that mrpopt raises on purpose."""


class MrpoptError(Exception):
    """The base of every error that mrpopt raises. The message names the remedy.

    Example:
        >>> issubclass(InputError, MrpoptError) and issubclass(UnsupportedError, MrpoptError)
        True
    """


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
    """What to tell a user of an error that was not raised on purpose."""
    reason = f"{type(error).__name__}: {str(error)[:300]}"
    return f"unexpected failure ({reason}): set MRPOPT_TRACEBACK=1 to see where"


class Question(InputError):
    """An input that can be read in more than one way. The exception's notes show the likeliest.

    Attributes:
        answer: the options that choose that reading, by their names in Python.
    """

    def __init__(self, message: str, answer: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.answer = answer or {}
