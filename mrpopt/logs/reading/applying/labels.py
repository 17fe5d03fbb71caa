"""Number the names of units, technicians and categories, ignoring case and spacing."""

import re

import numpy as np

from mrpopt._arrays import Array
from mrpopt.logs.reading.applying.times import TimeParser
from mrpopt.logs.reading.files.table import Column, combined
from mrpopt.logs.reading.options import EACH_ROW, ONE_UNIT
from mrpopt.tables.text.vocabulary import folded

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0)?")  # a spreadsheet turns 007 into 7, or into 7.0
_PLACEHOLDER = re.compile(
    r"[-–—?./_* ]*|#?n/a|n\.a\.?|k\. ?a\.?|n\.v\.t\.?|s/n|n/d|nan|tb[acd]"
    r"|[(<]?(null|none|blank|empty|leer|vide|vazio|en blanco)[)>]?"
    r"|unknown|unbekannt|inconnu|desconocido|desconhecido|sconosciuto|onbekend"
    r"|(un|not )assigned|not applicable|sin asignar|no aplica|não informado"
)


class Names:
    """The distinct names of a whole log, numbered in order of appearance."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}

    def numbered(self, column: Column) -> Array:
        """Return the number of each row's name, or -1 if it has none. New names are added."""
        numbers = []
        for name in column.values:
            key = name_key(name)
            if key and self._numbers.setdefault(key, len(self.names)) == len(self.names):
                self.names.append(name)
            numbers.append(self._numbers.get(key, -1))
        return np.array(numbers, dtype=int)[column.codes]

    def number(self, name: str) -> int:
        return self._numbers.get(name_key(name), -1)

    def sort(self) -> Array:
        """Renumber in order of name, so that row order does not matter. Return the new numbers."""
        order = [self._numbers[key] for key in sorted(self._numbers)]
        self.names = [self.names[old] for old in order]
        self._numbers = {key: new for new, key in enumerate(sorted(self._numbers))}
        return np.append(np.argsort(order), -1).astype(int)


def name_key(name: str) -> str:
    """Return the form in which names are compared, or "" for a placeholder such as "-"."""
    key = folded(name)
    if whole := _WHOLE_NUMBER.fullmatch(key):
        return whole[1]
    return "" if _PLACEHOLDER.fullmatch(key) else key


def unit_column(parser: TimeParser) -> Column:
    """Return the name of each row's unit. Several columns may make up the name."""
    table, name = parser.table, parser.reading.id_column
    if name == ONE_UNIT:
        return Column(ONE_UNIT, ["the unit"], np.zeros(len(table.rows), dtype=int))
    if not (parts := parser.columns("id")):
        return Column(EACH_ROW, [*map(str, table.rows.tolist())], np.arange(len(table.rows)))
    if len(parts) == 1:
        return parts[0]
    return combined(str(name), parts, lambda texts: name_key(texts[-1]) and " ".join(texts))
