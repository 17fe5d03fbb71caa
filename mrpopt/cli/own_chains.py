"""The flag --chain, which every command that reads a model has."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from mrpopt.cli.options import option

_Files = Annotated[
    list[str] | None,
    option(
        "--chain",
        metavar="FILE.py",
        help='Run this Python file, so that model = "ClassName" finds its chain. Repeatable.',
    ),
]


def with_chain_flag(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --chain to a command that reads a model, which is one that has --set."""
    signature = inspect.signature(command)
    if "settings" not in signature.parameters:
        return command

    @functools.wraps(command)
    def run(*args: Any, chain: list[str] | None = None, **given: Any) -> Any:
        if not chain:
            return command(*args, **given)
        from mrpopt.problem.chain_names import chains_from

        with chains_from(chain):
            return command(*args, **given)

    flag = inspect.Parameter(
        "chain", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Files
    )
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), flag])  # type: ignore[attr-defined]
    return run
