"""Refuse the features of a model that a method does not support."""

import operator
from collections.abc import Container

from mrpopt.errors import UnsupportedError
from mrpopt.model.fields import AMPLE
from mrpopt.model.fleet import DEFAULTS, OPTIONS, System
from mrpopt.model.normal_form import model_of


def refuse_options(system: System, supported: Container[str], method: str) -> None:
    """Raise an `UnsupportedError` if the system has a feature that `method` does not list."""
    if others := [name for name in model_of(system).features if name not in supported]:
        raise UnsupportedError(f"{method} does not support {' or '.join(others)}")


_extras = operator.attrgetter(*OPTIONS, "conditions")
_NO_EXTRAS = tuple(DEFAULTS[name] for name in (*OPTIONS, "conditions"))


def is_plain(system: System) -> bool:
    """Test quickly whether this is the paper's model, with no option and no conditions."""
    return type(system) is System and _extras(system) == _NO_EXTRAS and system.repairers != AMPLE
