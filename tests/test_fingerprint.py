"""Edits that a fingerprint must notice, in code that has no source file, as in a notebook."""

import sys
from types import ModuleType

import pytest

from mrpopt._fingerprint import fingerprint

CELL = """
import functools, numpy as np, my_settings

WEIGHTS, NAMES, seen = np.array([1, 2]), {"a", "b"}, {}

def scaled(x, factor=3):
    return x * factor

@functools.cache
def cached():
    return 4

class Helper:
    def __init__(self, size):
        self.size = size

helper, bound = Helper(5), functools.partial(scaled, 6)

class Mine:
    @property
    def limit(self):
        return 7

    def run(self):
        seen[1] = True
        return WEIGHTS, NAMES, cached(), helper, bound(), my_settings.used, lambda: 8
"""


@pytest.fixture
def fingerprint_of(monkeypatch):
    monkeypatch.setitem(sys.modules, "my_settings", ModuleType("my_settings"))

    def run(source):
        names = {"__name__": "__main__"}
        exec("import my_settings; my_settings.used = 9; my_settings.unused = 10", names)
        exec(source, names)
        return fingerprint(names["Mine"])

    return run


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1, 2]", "[1, 0]"),
        ('"b"', '"c"'),
        ("factor=3", "factor=0"),
        ("x * factor", "x + factor"),
        ("return 4", "return 0"),
        ("Helper(5)", "Helper(0)"),
        ("scaled, 6", "scaled, 0"),
        ("return 7", "return 0"),
        ("lambda: 8", "lambda: 0"),
        ("class Mine", "my_settings.used = 0\nclass Mine"),
    ],
)
def test_an_edit_that_can_change_a_result_is_noticed(fingerprint_of, old, new):
    assert fingerprint_of(CELL.replace(old, new)) != fingerprint_of(CELL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("class Mine", "# A comment moves the lines.\nclass Mine"),
        ("class Mine", "my_settings.unused = 0\nclass Mine"),
        ("class Mine", "seen[2] = True\nclass Mine"),
        ('{"a", "b"}', '{"b", "a"}'),
    ],
)
def test_other_edits_are_ignored(fingerprint_of, old, new):
    assert fingerprint_of(CELL.replace(old, new)) == fingerprint_of(CELL)
