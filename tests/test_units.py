"""The parser of numbers that model files and tables share."""

import math
import random

import pytest

from mrpopt._units import parse_number


@pytest.mark.parametrize(("group", "decimal"), [",.", ".,", " ,", "'.", " ."])
def test_a_number_is_read_back_in_each_convention(group, decimal):
    rng = random.Random(0)
    for _ in range(500):
        places = rng.randrange(6)
        value = round(rng.uniform(-1, 1) * 10 ** rng.randrange(10), places)
        text = f"{value:,.{places}f}".translate({ord(","): group, ord("."): decimal})
        assert parse_number(text, decimal) == value, text


@pytest.mark.parametrize(
    ("text", "value"), [("1,00,000", 1e5), ("2,5E3", 2500), ("0,500", 0.5), (".5", 0.5), ("5.", 5)]
)
def test_a_number_that_shows_its_own_decimal_mark(text, value):
    assert parse_number(text, ".") == parse_number(text, ",") == value


@pytest.mark.parametrize("text", ["", ".", "-", "--1", "1e", "e5", "1.2.3", "1,5.25", "inf", "1 h"])
def test_other_text_is_no_number(text):
    assert math.isnan(parse_number(text, "."))
