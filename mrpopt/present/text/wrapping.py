"""Break text into lines, but never inside a number.

`textwrap` miscounts wide characters, and Rich splits or truncates a number that does not fit.
"""

import re

from rich.cells import cell_len

# An availability written as "1 - 2e-11" counts as one number.
_NUMBER = r"(?:\b1 - (?=\d\S*e-))?[-+]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?%?"
_UNBREAKABLE = re.compile(rf"{_NUMBER}|.")
_WORDS = re.compile(rf" *(?:{_NUMBER}|[^ ])+")  # each with the spaces before it
_LONGEST_WORD = 24  # a longer one, such as a sentence in Chinese, does not set a column's width


def wrap(text: str, width: int) -> list[str]:
    """Return lines of at most `width` terminal cells, unless a single number is longer."""
    lines = [""]
    for word in _WORDS.findall(text):
        for piece in [word] if cell_len(word.lstrip()) <= width else _UNBREAKABLE.findall(word):
            if lines[-1] and cell_len(lines[-1] + piece) > width:
                lines.append(piece.lstrip())
            else:
                lines[-1] += piece
    return [line.rstrip() for line in lines if line]


def least_width(text: str) -> int:
    """Return the narrowest column width that splits no number and no word of ordinary length."""
    words = [min(cell_len(word.lstrip()), _LONGEST_WORD) for word in _WORDS.findall(text)]
    return max([0, *words, *map(cell_len, _UNBREAKABLE.findall(text))])
