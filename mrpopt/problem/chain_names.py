"""How a model file names a chain of one's own: by an entry point, so that no file brings code."""

from importlib.metadata import entry_points

from mrpopt._checks import invalid, unknown
from mrpopt.errors import UnsupportedError
from mrpopt.model.fleet import System

ENTRY_POINTS = "mrpopt.models"
HOW = f'install a package that declares it among its "{ENTRY_POINTS}" entry points'


def chain_named(name: object) -> type[System]:
    installed = entry_points(group=ENTRY_POINTS)
    if not installed.names:
        raise invalid("model", name, HOW)
    if not isinstance(name, str) or name not in installed.names:
        raise unknown("model", name, sorted(installed.names))
    try:
        kind = installed[name].load()
    except Exception as error:
        raise UnsupportedError(f"model {name} failed to load ({error}): reinstall it") from error
    if not isinstance(kind, type) or not issubclass(kind, System):
        raise invalid("model", name, "its entry point must name a subclass of mrpopt.Chain")
    return kind


def name_of(kind: type[System]) -> str | None:
    """The entry point that leads to a chain, if one does."""
    for point in entry_points(group=ENTRY_POINTS):
        near = point.module.partition(".")[0] == kind.__module__.partition(".")[0]
        if near and point.load() is kind:
            return point.name
    return None
