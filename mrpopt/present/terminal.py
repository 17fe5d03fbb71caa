"""Blocks, warnings and progress in a terminal. Users' text cannot style or steer it."""

import os
import re
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from rich import box, table
from rich.console import Console
from rich.text import Text

from mrpopt.present.blocks import Block, Paragraph, Table

_STYLES = {"plain": "", "lead": "bold", "warning": "yellow", "aside": "dim"}
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_ENDLESS = re.compile(r"(?<!\S)(\S{150})\S{4,}(\S{150})")
_LINE = 100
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
            console.print(_table(block))
        else:
            _paragraph(console, block)


def _paragraph(console: Console, block: Paragraph) -> None:
    width = min(console.width, _LINE)
    for line in textwrap.wrap(inert(block.text), width, break_on_hyphens=False):
        console.print(Text(line, _STYLES[block.tone]))


def _table(block: Table) -> table.Table:
    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, name in enumerate(block.header):
        side = "left" if number < block.words else "right"
        grid.add_column(Text(inert(name)), justify=side, overflow="fold")  # type: ignore[arg-type]
    for row in block.rows:
        grid.add_row(*(Text(inert(cell)) for cell in row))
    return grid


def tell(text: str) -> None:
    """One line on standard error, with the middle taken out of any endless word."""
    print(_ENDLESS.sub(r"\1...\2", inert(text)), file=sys.stderr)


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
                line = f"{doing}, {time.monotonic() - started:.0f} s{detail[0]}"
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
