"""The question that is raised when a log can be read in more than one way."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mrpopt._checks import quoted
from mrpopt.errors import Question
from mrpopt.logs.reading.options import Options, as_flags


class Candidate(NamedTuple):
    """A reading that has been run on the whole log, and works.

    Attributes:
        options: the options that select it, in addition to the user's, by their Python names.
        mean_downtime: measured in `time_unit`.
        columns: the column that it reads for each role.
        samples: its first few episodes, as text.
    """

    options: Options
    episodes: int
    mean_downtime: float
    time_unit: str
    units: int
    columns: dict[str, str]
    samples: list[dict[str, str]]

    @property
    def arguments(self) -> list[str]:
        """The options as words of a command line."""
        return [word for flag in as_flags(self.options) for word in flag]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"options": self.arguments}


class ReadingQuestion(Question):
    """A log needs the user's decision.

    Attributes:
        choices: the options of each possible answer, the likeliest first.
        candidates: the choices that work. `read_history` fills them in before it raises this.
    """

    def __init__(self, message: str, choices: Sequence[Options] = ()) -> None:
        super().__init__(message)
        self.choices = list(choices)
        self.candidates: list[Candidate] = []


def describe_options(options: Options) -> str:
    """Return some options as flags, for a message. Text from the log is quoted."""
    return " ".join(
        f"{flag} {value if flag.endswith(('unit', 'order', 'numbers')) else quoted(value)}"
        for flag, value in as_flags(options)
    )
