"""The page's table of kinds, as the tab-separated text that its grid holds."""

from collections.abc import Mapping
from typing import Any

from mrpopt._checks import context
from mrpopt._files import Upload
from mrpopt.present.text.inputs import kind_label, kind_rows
from mrpopt.problem.keys import KIND_KEYS, KIND_TABLES, PLACE
from mrpopt.problem.kinds_table import read_kinds
from mrpopt.problem.spellings import settled

_USUAL = ("name", "machines", "standbys", "mean_lifetime", "mean_repair_time", "mean_delay")
_OWN = [f"{table}.{key}" for table in ("costs", "require") for key in KIND_TABLES[table]]
_RANGES = [f"search.{key}.{end}" for key in KIND_TABLES["search"] for end in ("min", "max", "step")]
LABELS = {key: kind_label(key) for key in ("name", *KIND_KEYS, *_OWN, *_RANGES)}


def written(document: Mapping[str, Any]) -> str:
    """A model's kinds under their keys. With none, it is the usual keys alone."""
    rows = kind_rows(document)
    keys = dict.fromkeys(key for row in rows for key in row) or [*_USUAL, "costs.standby_owned"]
    cells = ([" ".join(str(row.get(key, "")).split()) for key in keys] for row in rows)
    return "\n".join("\t".join(line) for line in [keys, *cells])


def read(text: str, opening: str, marks: str) -> dict[str, Any]:
    """The part of a model that the table states. `marks` settle the cells that were changed."""
    keys, *rows = (line.split("\t") for line in text.splitlines())
    if not any(cell.strip() for row in rows for cell in row):
        return {}
    unchanged = set(opening.replace("\n", "\t").split("\t"))

    def plain(key: str, cell: str) -> str:
        is_settled = len(marks) != 2 or cell in unchanged
        return cell if is_settled else settled(key.split("."), cell, marks[0], marks[1])

    lines = [keys, *([*map(plain, keys, row)] for row in rows)]
    table = "\n".join("\t".join(line) for line in lines).encode(errors="replace")
    with context("kinds: "):
        kinds = read_kinds(Upload("kinds", table))
    for kind in kinds:  # the grid does not count its headings
        kind[PLACE] = f"row {int(kind[PLACE].removeprefix('row ')) - 1}"
    return {"kinds": kinds}
