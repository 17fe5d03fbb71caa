"""The command line: it parses arguments, calls the library and prints."""

import io
import os
import sys
from typing import Annotated

import typer

from mrpopt._version import __version__
from mrpopt.cli import designs, fit, report, simulate, studies
from mrpopt.errors import MrpoptError
from mrpopt.present.terminal import tell

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mrpopt {__version__}")
        raise typer.Exit


@app.callback()
def _mrpopt(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Exact measures and cheapest designs for the machine repair problem.

    The exit status is 0 for an answer, 1 for no feasible design and 2 for bad input.

    \b
    Example:
      mrpopt init model.toml
      mrpopt optimize model.toml
    """


for _command in (
    *(designs.init, designs.evaluate, designs.optimize, designs.export),
    *(studies.compare, studies.sweep, studies.frontier),
    *(fit.fit, simulate.simulate, report.report),
):
    app.command()(_command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="mrpopt")
    except MrpoptError as error:
        tell(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        tell("error: there is not enough memory: give a smaller fleet, range or file")
        sys.exit(2)
    except OSError as error:  # files have errors of their own, so this is about a stream
        tell(f"error: {error}: check where the output goes")
        sys.exit(2)
    except Exception as error:
        if os.environ.get("MRPOPT_TRACEBACK"):
            raise
        reason = f"{type(error).__name__}: {str(error)[:300]}"
        tell(f"error: unexpected failure ({reason}): set MRPOPT_TRACEBACK=1 to see where")
        sys.exit(3)
