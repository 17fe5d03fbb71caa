"""The command line: it parses arguments, calls the library and prints.

Nothing is imported until `main` is ready for Ctrl-C.
"""

import sys


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    try:
        from mrpopt.cli.status import run

        status = run(arguments)
    except KeyboardInterrupt:
        status = 130
    # If Ctrl-C ever landed in an `exec`, as dataclasses use, Python ends by the signal and not
    # with our status, although the exception was caught. Another `exec` clears that mark.
    exec("")
    sys.exit(status)


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mrpopt.cli.commands import app

    return app
