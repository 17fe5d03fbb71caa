"""Breaking text into lines, never inside a number."""

import re

from rich.cells import cell_len

_NUMBER = r"(?:\b1 - (?=\d\S*e-))?[-+]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?%?"  # "1 - 2e-11" is one
_LETTERS = re.compile(rf"{_NUMBER}|.")
_WORDS = re.compile(rf" *(?:{_NUMBER}|[^ ])+")  # each with the spaces before it
_LONGEST_WORD = 24  # a longer one, such as a sentence in Chinese, does not set a column's width


def wrap(text: str, width: int) -> list[str]:
    """Lines of at most `width` cells, unless a number alone is longer."""
    lines = [""]
    for word in _WORDS.findall(text):
        for piece in [word] if cell_len(word.lstrip()) <= width else _LETTERS.findall(word):
            if lines[-1] and cell_len(lines[-1] + piece) > width:
                lines.append(piece.lstrip())
            else:
                lines[-1] += piece
    return [line.rstrip() for line in lines if line]


def least_width(text: str) -> int:
    """The narrowest column that holds each number, and each word of a usual length."""
    words = [min(cell_len(word.lstrip()), _LONGEST_WORD) for word in _WORDS.findall(text)]
    return max([0, *words, *map(cell_len, _LETTERS.findall(text))])
