"""The list of commands, as a Typer application."""

from typing import Annotated

import typer

from mrpopt._version import __version__
from mrpopt.cli import compare, designs, evaluate, fit, report, serve, simulate, studies
from mrpopt.cli.own_chains import with_chain_flag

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
    *(designs.init, evaluate.evaluate, designs.optimize, designs.export),
    *(compare.compare, studies.sweep, studies.frontier),
    *(fit.fit, simulate.simulate, report.report, serve.serve),
):
    app.command()(with_chain_flag(_command))
