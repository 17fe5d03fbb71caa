"""The command that opens the what-if page."""

import threading
import webbrowser
from contextlib import suppress
from importlib import resources
from importlib.util import find_spec
from typing import Annotated, Any

import typer

from mrpopt._checks import invalid
from mrpopt.cli import logs, options, output
from mrpopt.cli.options import option
from mrpopt.errors import UnsupportedError
from mrpopt.present.text import terminal

# The package that provides each module of the "page" extra.
_PACKAGES = {
    "starlette": "starlette",
    "uvicorn": "uvicorn",
    "plotly": "plotly",
    "js_lib_tabulator": "django-js-lib-tabulator",
}


@options.reads_log
def serve(
    model: Annotated[
        str | None,
        typer.Argument(metavar="[MODEL]", help="A model file; by default the starter."),
    ] = None,
    settings: options.Settings = None,
    port: Annotated[
        int | None, option(metavar="N", help="By default 8757, or else any that is free.")
    ] = None,
    no_browser: Annotated[bool, option("--no-browser", help="Only print the address.")] = False,
    time_limit: options.TimeLimit = None,
    log: Annotated[
        str | None, option("--log", metavar="LOG", help="Test each design against this log.")
    ] = None,
    fleet_size: logs.FleetSize = None,
    repairers: logs.Crew = None,
    **reading: Any,
) -> None:
    """Open a page that answers as you change the model.

    It is served to this computer only, until Ctrl-C, and changes no file.

    \b
    Example:
      mrpopt serve model.toml
    """
    if missing := [package for name, package in _PACKAGES.items() if find_spec(name) is None]:
        remedy = f'run `pip install {" ".join(missing)}` (the "page" extra)'
        raise UnsupportedError(f"the page needs {', '.join(missing)}: {remedy}")
    from mrpopt.page.server import Server
    from mrpopt.page.what_if import WhatIf

    if model is None and log is not None:
        raise invalid("--log", log, "give its model too; `mrpopt fit LOG -o MODEL` writes one")
    starter = resources.files("mrpopt") / "problem" / "starter.toml"
    problem = options.load(str(starter) if model is None else model, settings)
    sizes = logs.counts("--fleet-size", fleet_size)
    reading = logs.for_model(problem, log, reading | {"fleet_size": sizes, "repairers": repairers})
    found = None
    if log is not None:
        with terminal.progress("Reading"):
            found = logs.fitted(problem, log, reading)
        output.warn(found.warnings)

    server = Server(WhatIf(problem, found, time_limit), port)
    with suppress(KeyboardInterrupt):  # Ctrl-C is the usual way to stop, so it is not a failure.
        print(server.url, flush=True)
        terminal.tell("The page is at that address until you press Ctrl-C.")
        if not no_browser:
            # A text-mode browser would block until it is closed, so it gets its own thread.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.run()
