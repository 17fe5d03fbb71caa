"""How a model file names a user's own chain.

A model file never runs code. The class comes from an installed package's entry point, or from a
Python file that the user names with --chain.
"""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TypeGuard

from mrpopt._checks import invalid, unknown
from mrpopt.errors import InputError, MrpoptError, UnsupportedError
from mrpopt.model.fleet import System

ENTRY_POINTS = "mrpopt.models"
HOW_TO_SUPPLY_A_CHAIN = (
    "give the Python file that defines it with --chain FILE.py, or install a package that "
    f'declares it among its "{ENTRY_POINTS}" entry points'
)

_from_files: dict[str, type[System]] = {}


def chain_named(name: object) -> type[System]:
    """Return the class that `model = name` stands for."""
    if isinstance(name, str) and name in _from_files:
        return _from_files[name]
    installed = entry_points(group=ENTRY_POINTS)
    if not installed.names and not _from_files:
        raise invalid("model", name, HOW_TO_SUPPLY_A_CHAIN)
    if not isinstance(name, str) or name not in installed.names:
        raise unknown("model", name, [*_from_files, *sorted(installed.names)])
    try:
        chain_class = installed[name].load()
    except Exception as error:
        raise UnsupportedError(f"model {name} failed to load ({error}): reinstall it") from error
    if not isinstance(chain_class, type) or not issubclass(chain_class, System):
        raise invalid("model", name, "its entry point must name a subclass of mrpopt.Chain")
    return chain_class


def name_of(chain_class: type[System]) -> str | None:
    """Return the name by which a model file finds a chain, or None if it has none."""
    if _from_files.get(chain_class.__name__) is chain_class:
        return chain_class.__name__
    for point in entry_points(group=ENTRY_POINTS):
        is_same_package = point.module.partition(".")[0] == chain_class.__module__.partition(".")[0]
        if is_same_package and point.load() is chain_class:
            return point.name
    return None


@contextmanager
def chains_from(files: Sequence[str]) -> Iterator[None]:
    """Run some Python files. Within the block, model files can name the chains that they define."""
    search_path = list(sys.path)
    try:
        for file in files:
            members = inspect.getmembers(_import_file(file), inspect.isclass)
            chains = {name: x for name, x in members if _is_a_users_chain(x)}
            if not chains:
                raise invalid("--chain", file, "define a subclass of mrpopt.Chain in it")
            _from_files.update(chains)
        yield
    except MrpoptError:
        raise
    except Exception as error:
        if at_fault := next((file for file in files if _lines_in(file, error)), None):
            raise _failed(at_fault, error) from None
        raise
    finally:
        _from_files.clear()
        sys.path[:] = search_path


def _lines_in(file: str, error: BaseException) -> list[int | None]:
    """Return the lines of a file that were running when an error was raised, innermost last."""
    frames = traceback.extract_tb(error.__traceback__)
    return [frame.lineno for frame in frames if Path(frame.filename) == Path(file)]


def _failed(file: str, error: BaseException) -> InputError:
    place = "".join(f" at line {line}" for line in _lines_in(file, error)[-1:])
    fault = f"{type(error).__name__}{place}: {error}"
    return invalid("--chain", file, f"running it failed ({fault}), so correct it")


def _is_a_users_chain(chain_class: type) -> TypeGuard[type[System]]:
    return issubclass(chain_class, System) and not chain_class.__module__.startswith("mrpopt.")


def _import_file(file: str) -> ModuleType:
    import cloudpickle

    path = Path(file)
    if not path.is_file():
        raise invalid("--chain", file, "there is no such file, so check its path")
    name = f"mrpopt_chain_{path.stem}"  # The prefix keeps it from replacing a module of that name.
    loader = SourceFileLoader(name, str(path))
    module_spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert module_spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(module_spec)
    sys.path.append(str(path.resolve().parent))  # It may import the files beside it.
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise _failed(file, error) from None
    cloudpickle.register_pickle_by_value(module)  # Worker processes cannot import it.
    return module
