"""Run a command, and turn the way in which it ends into an exit status."""

import os
import sys

from mrpopt.cli.ctrl_c import CtrlC
from mrpopt.cli.streams import guarded_streams
from mrpopt.errors import MrpoptError, Question, unexpected

ANSWER, NO_DESIGN, BAD_INPUT, FAULT, INTERRUPTED = 0, 1, 2, 3, 130


def run(arguments: list[str] | None) -> int:
    """Run a command. With no `arguments`, use `sys.argv`, and expect the process to end next."""
    with guarded_streams() as out, CtrlC() as ctrl_c:
        status = INTERRUPTED
        try:
            status = _status(arguments, ctrl_c)
            out.flush()
            if out.fault and status in (ANSWER, NO_DESIGN):
                status = _error(BAD_INPUT, f"{out.fault}: check where the output goes")
        finally:
            if arguments is None:
                ctrl_c.exit_on_press(status)
    return status


def _status(arguments: list[str] | None, ctrl_c: CtrlC) -> int:
    try:
        from mrpopt.cli.commands import app

        if ctrl_c.pressed():  # A library swallowed the interrupt during its import.
            return INTERRUPTED
        # In standalone mode Typer exits with status 1 on its own errors, but here 1 means that no
        # design is feasible. On Windows it would also expand the * in a filter.
        settings = {"standalone_mode": False, "windows_expand_args": False}
        status = app(arguments, prog_name="mrpopt", **settings) or ANSWER
    except KeyboardInterrupt:
        return INTERRUPTED
    except Question as question:
        return _ask(question, sys.argv[1:] if arguments is None else arguments, ctrl_c)
    except MrpoptError as error:
        return _error(BAD_INPUT, str(error))
    except BaseException as error:  # Compiled code can turn Ctrl-C into any error.
        return INTERRUPTED if ctrl_c.pressed() else _failure(error)
    return INTERRUPTED if status == NO_DESIGN and ctrl_c.pressed() else status


def _ask(question: Question, arguments: list[str], ctrl_c: CtrlC) -> int:
    """Put a question about a log to the user, and run the command again with the answer."""
    from mrpopt.cli.logs import ask

    try:
        answered = ask(question, arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT if answered is None else _status(answered, ctrl_c)


def _failure(error: BaseException) -> int:
    typer = sys.modules.get("typer")  # It is missing if its own import failed.
    if typer and isinstance(error, typer.TyperException) and hasattr(error, "show"):
        error.show()
        return BAD_INPUT
    if typer and isinstance(error, typer.Abort | SystemExit) and error.__context__:
        error = error.__context__  # Typer wraps an EOFError or a broken pipe.
    if isinstance(error, MemoryError):
        return _error(BAD_INPUT, "there is not enough memory: give a smaller fleet, range or file")
    if isinstance(error, OSError):  # Errors in the user's own files are reported earlier.
        return _error(BAD_INPUT, f"{error}: check the disk, and where the output goes")
    if os.environ.get("MRPOPT_TRACEBACK"):
        import traceback

        traceback.print_exception(error)
        return FAULT
    return _error(FAULT, unexpected(error))


def _error(status: int, message: str) -> int:
    try:
        from mrpopt.present.text.terminal import tell
    except ImportError:  # The installation is broken, so use no other module.
        print(f"error: {message}", file=sys.stderr)
    else:
        tell(f"error: {message}")
    return status
