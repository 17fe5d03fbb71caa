"""Print blocks, warnings and progress to a terminal, with users' control characters escaped."""

import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import zip_longest

from rich import box, table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from mrpopt.present.text.blocks import Block, Paragraph, Table
from mrpopt.present.text.wrapping import least_width, wrap

_STYLES = {"plain": "", "lead": "bold", "warning": "yellow", "aside": "dim"}
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_VERY_LONG_WORD = re.compile(r"(?<!\S)(\S{150})\S{4,}(\S{150})")
_MAX_LINE_WIDTH = 100
_COLUMN_GAP = 2
_QUIET_SECONDS = 2.0


def printable(text: str) -> str:
    """Return the text with its control characters written as escape sequences."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def show(blocks: Iterable[Block]) -> None:
    console = Console(width=None if sys.stdout.isatty() else 10_000, highlight=False)
    previous = None
    for block in blocks:
        if previous and (isinstance(block, Table) or isinstance(previous, Table)):
            console.print()
        previous = block
        if isinstance(block, Table):
            _paragraph(console, Paragraph(block.title, "lead"))
            _table(console, block)
        else:
            _paragraph(console, block)


def _paragraph(console: Console, block: Paragraph) -> None:
    for line in wrap(printable(block.text), min(console.width, _MAX_LINE_WIDTH)):
        console.print(Text(line, _STYLES[block.tone]), soft_wrap=True)


def _table(console: Console, block: Table) -> None:
    """Print a table in columns or, if that would split a number, as one record after another."""
    header, *rows = ([printable(cell) for cell in row] for row in (block.header, *block.rows))
    widths = _widths([header, *rows], console.width)
    if widths is None:
        _records(console, header, rows)
        return
    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, (name, width) in enumerate(zip(header, widths, strict=True)):
        grid.add_column(_cell(name, width), justify="left" if number < block.words else "right")
    for row in rows:
        grid.add_row(*map(_cell, row, widths))
    console.print(grid)


def _widths(rows: list[list[str]], room: int) -> list[int] | None:
    """Return column widths that fit in `room`, or None. Columns with most slack shrink first."""
    columns = list(zip_longest(*rows, fillvalue=""))
    widths = [max(1, *map(cell_len, column)) for column in columns]
    if (excess := sum(widths) + _COLUMN_GAP * (len(widths) - 1) - room) <= 0:
        return widths
    least = [max(1, *map(least_width, column)) for column in columns]
    if sum(widths) - sum(least) < excess:
        return None
    for _ in range(excess):
        widths[max(range(len(widths)), key=lambda i: widths[i] - least[i])] -= 1
    return widths


def _cell(text: str, width: int) -> Text:
    return Text(text if cell_len(text) <= width else "\n".join(wrap(text, width)))


def _records(console: Console, header: list[str], rows: list[list[str]]) -> None:
    for row in rows:
        console.print()
        for name, cell in zip(header, row, strict=False):
            if cell:
                _paragraph(console, Paragraph(f"{name}: {cell}" if name else cell))


def tell(text: str) -> None:
    """Print a message on standard error, shortening any word of over 300 characters."""
    text, width = _VERY_LONG_WORD.sub(r"\1...\2", printable(text)), None
    if sys.stderr.isatty():
        width = _terminal_width(sys.stderr.fileno())
    print("\n".join(wrap(text, width)) if width else text, file=sys.stderr)


def _terminal_width(descriptor: int) -> int | None:
    """Return a terminal's width, or None if it is unknown."""
    try:
        return os.get_terminal_size(descriptor).columns or None
    except OSError:
        return None


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Report the elapsed time on standard error. Yield a function that sets the detail shown.

    A thread writes the reports, because a solver may not call back for minutes. It writes to a
    duplicate of the stream, because solvers redirect the original.
    """
    stream, done, started = os.dup(2), threading.Event(), time.monotonic()
    is_terminal, detail = os.isatty(stream), [""]

    def report() -> None:
        pause = _QUIET_SECONDS
        with suppress(OSError):
            while not done.wait(pause):
                jit = sys.modules.get("mrpopt._jit")  # Importing it would slow other commands.
                now = ": compiling, once" if jit and jit.is_compiling() else detail[0]
                line = f"{doing}, {time.monotonic() - started:.0f} s{now}"
                if width := _terminal_width(stream):  # A wrapped line cannot be overwritten.
                    line = wrap(line, width - 1)[0]
                os.write(stream, (f"\r{line}\x1b[K" if is_terminal else f"{line}\n").encode())
                pause = 0.25 if is_terminal else 10.0
            if is_terminal and pause != _QUIET_SECONDS:
                os.write(stream, b"\r\x1b[K")

    def update(text: str) -> None:
        detail[0] = f": {text}"

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield update
    finally:
        done.set()
        thread.join()
        os.close(stream)
