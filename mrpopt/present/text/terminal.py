"""Blocks, warnings and progress in a terminal. Users' text cannot style or steer it."""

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
_ENDLESS = re.compile(r"(?<!\S)(\S{150})\S{4,}(\S{150})")
_LINE = 100
_GAP = 2  # between columns
_QUIET_SECONDS = 2.0


def inert(text: str) -> str:
    """Text with its control characters spelt out."""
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
    for line in wrap(inert(block.text), min(console.width, _LINE)):
        console.print(Text(line, _STYLES[block.tone]), soft_wrap=True)


def _table(console: Console, block: Table) -> None:
    """In columns if they fit with every number whole, and otherwise as one record after another."""
    header, *rows = ([inert(cell) for cell in row] for row in (block.header, *block.rows))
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
    """Narrow the columns that have most to give, until the table fits. None if it cannot."""
    columns = list(zip_longest(*rows, fillvalue=""))
    widths = [max(1, *map(cell_len, column)) for column in columns]
    if (excess := sum(widths) + _GAP * (len(widths) - 1) - room) <= 0:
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
    """A message on standard error, with the middle taken out of any endless word."""
    text, width = _ENDLESS.sub(r"\1...\2", inert(text)), None
    if sys.stderr.isatty():
        width = _columns(sys.stderr.fileno())
    print("\n".join(wrap(text, width)) if width else text, file=sys.stderr)


def _columns(descriptor: int) -> int | None:
    """The width of a terminal, if it knows."""
    try:
        return os.get_terminal_size(descriptor).columns or None
    except OSError:
        return None


@contextmanager
def progress(doing: str) -> Iterator[Callable[[str], None]]:
    """Say on standard error how long work is going. The function given sets the detail.

    A thread does the writing, to its own copy of the stream, because a solver can stay silent for
    minutes and redirects the stream meanwhile.
    """
    stream, done, started = os.dup(2), threading.Event(), time.monotonic()
    live, detail = os.isatty(stream), [""]

    def report() -> None:
        pause = _QUIET_SECONDS
        with suppress(OSError):
            while not done.wait(pause):
                jit = sys.modules.get("mrpopt._jit")  # which many commands never load
                now = ": compiling, once" if jit and jit.is_compiling() else detail[0]
                line = f"{doing}, {time.monotonic() - started:.0f} s{now}"
                if width := _columns(stream):  # a line that wraps cannot be written over
                    line = wrap(line, width - 1)[0]
                os.write(stream, (f"\r{line}\x1b[K" if live else f"{line}\n").encode())
                pause = 0.25 if live else 10.0
            if live and pause != _QUIET_SECONDS:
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
