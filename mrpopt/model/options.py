"""What makes a system differ from the paper's: its options, its hours, or rules of its own."""

import operator
from collections.abc import Container

from mrpopt._checks import invalid, rules
from mrpopt._units import SECONDS, time_unit
from mrpopt.errors import UnsupportedError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import DEFAULTS, FIELDS, HOURS, OPTIONS, System, crew_size
from mrpopt.model.hours import open_share


def hours_per_unit(system: System) -> float:
    """How many hours make one unit of the system's time."""
    if system.time_unit is None:
        name = next((name for name in HOURS if getattr(system, name)), HOURS[0])
        raise invalid(name, getattr(system, name), 'hours need a time_unit, such as "day"')
    return SECONDS[time_unit("time_unit", system.time_unit)] / SECONDS["hour"]


def has_hours(system: System) -> bool:
    return open_shares(system) != (1, 1)


def open_shares(system: System) -> tuple[float, float]:
    """The shares of calendar time in which the machines operate, and in which the crew works."""
    if states_own_rules(system):
        return 1.0, 1.0
    return open_share(system.operating_hours), open_share(system.crew_hours)


def states_own_rules(system: System | type[System]) -> bool:
    """Whether a system is a chain of one's own, of which nothing is known but its moves."""
    return hasattr(system, "moves")


def options_of(system: System) -> tuple[str, ...]:
    """What makes a system differ from the paper's, conditions aside.

    These are the names of its options, and "ample" and "kinds". For a `Chain` it is "model" alone.
    """
    if states_own_rules(system):
        return ("model",)
    of_kinds = getattr(system, "options_of_kinds", ())
    stated = [x for x in OPTIONS if getattr(system, x) != DEFAULTS[x] or x in of_kinds]
    more = [name for name in rules(type(system)) if name not in FIELDS]  # a subclass's own fields
    return (*stated, *([AMPLE] if system.repairers == AMPLE else []), *more)


def refuse_options(system: System, supported: Container[str], method: str) -> None:
    """Raise an `UnsupportedError` if the system has an option that `method` does not list."""
    if others := [name for name in options_of(system) if name not in supported]:
        raise UnsupportedError(f"{method} does not support {' or '.join(others)}")


_extras = operator.attrgetter(*OPTIONS, "conditions")
_NO_EXTRAS = tuple(DEFAULTS[name] for name in (*OPTIONS, "conditions"))


def is_plain(system: System) -> bool:
    """Whether this is a `System` itself, with no option and no conditions. A quick test."""
    return type(system) is System and _extras(system) == _NO_EXTRAS and system.repairers != AMPLE


def paper_model(system: System) -> System:
    """The same fleet and conditions under the paper's rules."""
    kept = {name: getattr(system, name) for name, x in FIELDS.items() if not x.role}
    kept["repairers"] = crew_size(system)
    return System(**kept)
