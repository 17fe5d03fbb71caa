"""What to ask when a log cannot settle something. Each question names the option that answers."""

from collections.abc import Mapping, Sequence

from mrpopt._checks import shown
from mrpopt.errors import Question
from mrpopt.logs.reading.columns.pairs import Pair
from mrpopt.logs.reading.files.table import LogTable
from mrpopt.logs.reading.options import ROLES
from mrpopt.logs.reading.scale import Scale

_MOST = 4  # readings in one question


Answer = tuple[tuple[str, str], ...]  # some roles, each with the name of its column


def option(role: str, name: str) -> Answer:
    return ((role, name),)


def spelt(answer: Answer) -> str:
    return " ".join(f"--{role}-column {shown(name)}" for role, name in answer)


def options_for(pair: Pair, others: Sequence[Pair]) -> Answer:
    """The options that tell one pair of times from the others."""
    answer: Answer = ()
    if any(other.start != pair.start for other in others):
        answer += option("start", pair.start.name)
    if any(other.end != pair.end for other in others):
        answer += option("end", pair.end.name)
    return answer


def outages_of(mean: float, scale: Scale) -> str:
    return f"outages of {scale.length(mean)} on average"


def either(what: str, readings: Mapping[Answer, str]) -> Question:
    """`readings` has the options that choose each reading, the likeliest first, and its result."""
    choices = [spelt(k) + (f" for {gives}" if gives else "") for k, gives in readings.items()]
    return Question(
        f"the {what} can be read in more than one way: give {', or '.join(choices[:_MOST])}",
        _keywords(next(iter(readings))),
    )


def cannot_tell(role: str, table: LogTable, guess: Answer = ()) -> Question:
    return Question(
        f"cannot tell which column holds {ROLES[role].replace('its', 'the')} "
        f"(of {table.listing()}): name it with --{role}-column",
        _keywords(guess),
    )


def _keywords(answer: Answer) -> dict[str, str]:
    return {f"{role}_column": name for role, name in answer}
