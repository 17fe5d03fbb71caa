"""The command line: it parses arguments, calls the library and prints.

Nothing else is imported until `main` can catch Ctrl-C.
"""

import sys


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    try:
        from mrpopt.cli.status import run

        status = run(arguments)
    except KeyboardInterrupt:
        status = 130
    # After a Ctrl-C inside an `exec` (which dataclasses use), Python exits by the signal instead
    # of with our status, even if the exception was caught. Another `exec` resets that flag.
    exec("")
    sys.exit(status)


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mrpopt.cli.commands import app

    return app
