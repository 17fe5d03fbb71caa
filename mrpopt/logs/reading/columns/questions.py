"""What to ask when a log cannot settle something. Each question names the option that answers."""

from collections.abc import Mapping, Sequence

from mrpopt._checks import shown
from mrpopt.errors import InputError
from mrpopt.logs.reading.columns.pairs import Pair
from mrpopt.logs.reading.files.table import Table
from mrpopt.logs.reading.options import ROLES
from mrpopt.logs.reading.scale import Scale

_MOST = 4  # readings in one question


def option(role: str, name: str) -> str:
    return f"--{role}-column {shown(name)}"


def options_for(pair: Pair, others: Sequence[Pair]) -> str:
    """The options that tell one pair of times from the others."""
    flags = []
    if any(other.start != pair.start for other in others):
        flags.append(option("start", pair.start.name))
    if any(other.end != pair.end for other in others):
        flags.append(option("end", pair.end.name))
    return " ".join(flags)


def outages_of(mean: float, scale: Scale) -> str:
    return f"outages of {scale.length(mean)} on average"


def either(what: str, readings: Mapping[str, str]) -> InputError:
    """`readings` has the options that choose each reading, and what it gives if that is known."""
    choices = [f"{flag} for {gives}" if gives else flag for flag, gives in readings.items()]
    return InputError(
        f"the {what} can be read in more than one way: give {', or '.join(choices[:_MOST])}"
    )


def cannot_tell(role: str, table: Table) -> InputError:
    return InputError(
        f"cannot tell which column holds {ROLES[role].replace('its', 'the')} "
        f"(of {table.listing()}): name it with --{role}-column"
    )
