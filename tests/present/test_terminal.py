import random
import sys

import pytest
from rich.cells import cell_len

from mrpopt.present.text import terminal
from mrpopt.present.text.blocks import Paragraph, Table
from mrpopt.present.text.wrapping import wrap

NUMBERS = ["1,234,567", "0.999991234", "1 - 2.50e-11", "-3.14159e-07", "12.5%", "1048.50"]
WORDS = ["optimal", "machine_availability", "share of time with a shortage", "备用机器" * 9]


@pytest.fixture
def shown(capsys, monkeypatch):
    def show(width, *blocks):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        terminal.show(blocks)
        return terminal.Text.from_ansi(capsys.readouterr().out).plain

    return show


@pytest.mark.parametrize("width", [14, 20, 30, 40, 57, 80])
def test_numbers_stay_whole_and_lines_fit(shown, width):
    rng = random.Random(width)
    for columns in range(1, 8):
        rows = [[rng.choice(WORDS), *rng.choices(NUMBERS, k=columns)] for _ in range(3)]
        table = Table(["Name", *["Extra cost"] * columns], rows, "A title")
        text = shown(width, table, Paragraph(" and ".join(NUMBERS)))
        assert max(map(cell_len, text.splitlines())) <= width
        for number in NUMBERS:
            assert text.count(number) == 1 + sum(row.count(number) for row in rows)


def test_a_table_too_wide_for_columns_becomes_records(shown):
    table = Table(["Status", "Cost", "Availability"], [["optimal", "1048.50", "0.99973"]])
    assert shown(30, table).splitlines()[-1].split() == ["optimal", "1048.50", "0.99973"]
    assert shown(29, table).strip() == "Status: optimal\nCost: 1048.50\nAvailability: 0.99973"


def test_a_word_that_must_break_does_so_between_numbers():
    assert wrap("rate=0.12345678", 12) == ["rate=", "0.12345678"]
    assert wrap("a 0.12345678 b", 4) == ["a", "0.12345678", "b"]
