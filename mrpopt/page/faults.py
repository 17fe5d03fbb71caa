"""Finding every wrong field and cell of a form.

Building a problem stops at its first error, which does not always name a field. To find the field,
each suspect in turn is given a valid value, until the error changes. The build is then repeated
with that field corrected, to find the next error.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from mrpopt._checks import INVALID
from mrpopt.errors import MrpoptError, notice_of, place_of
from mrpopt.page.fields import field_label
from mrpopt.page.kinds_table import LABELS, KindsTable
from mrpopt.page.wording import page_remedy, page_text
from mrpopt.present.text.words import sentence

Texts = Mapping[str, str]
Build = Callable[[Texts], object]

_MAX_FAULTS = 25
# A table needs one column of each group.
_REQUIRED_COLUMNS = (
    ("name",),
    ("machines", "demand_rate"),
    ("mean_lifetime", "failure_rate", "demand_rate"),
    ("mean_repair_time", "repair_rate"),
)


class Fault(NamedTuple):
    """A message, and the field that it is about. In the table, `column` counts from 0."""

    message: str
    field: str | None = None
    row: int | None = None
    column: int | None = None


def find_faults(build: Build, texts: Texts, opening: Texts, error: MrpoptError) -> list[Fault]:
    """Return the faults in `texts`, beginning with the one that raised `error`.

    Args:
        build: raises an error if the texts are not a valid model.
        texts: the text of each field.
        opening: texts that are known to be valid.
        error: what `build` raised for `texts`.
    """
    faults: list[Fault] = []
    next_error: MrpoptError | None = error
    while next_error and len(faults) < _MAX_FAULTS:
        if place_of(next_error).startswith("kinds"):
            fault, corrected = _in_table(build, texts, next_error)
        else:
            fault, corrected = _in_field(build, texts, opening, next_error)
        # An error that cannot be traced to a value may be caused by an earlier correction.
        is_new = all(fault[1:] != earlier[1:] for earlier in faults)
        if not faults or (corrected and is_new):
            faults.append(fault)
        if not corrected or corrected == texts:
            break
        texts, next_error = corrected, _error_of(build, corrected)
    return faults


def _error_of(build: Build, texts: Texts) -> MrpoptError | None:
    try:
        build(texts)
    except MrpoptError as error:
        return error
    return None


def _in_field(
    build: Build, texts: Texts, opening: Texts, error: MrpoptError
) -> tuple[Fault, Texts | None]:
    """Return the fault, and the texts without it if it lies in one value."""
    if texts.get("goal") and not texts.get("require.budget", "").strip():
        corrected = {**texts, "goal": ""}
        if str(_error_of(build, corrected)) != str(error):
            return Fault("Type the budget to stay within", "require.budget"), corrected
    named = _last_part(notice_of(error).values.get("field", ""))
    suspects = [
        key
        for key, text in texts.items()
        if key != "kinds" and (text != opening.get(key, "") or (text and _last_part(key) == named))
    ]
    for key in sorted(suspects, key=lambda key: _last_part(key) != named):
        valid = opening.get(key, "")
        corrected = {**texts, key: "" if valid == texts[key] else valid}
        if str(_error_of(build, corrected)) != str(error):
            if _last_part(key) == named or not texts[key].strip():
                return Fault(
                    value_message(error, key, field_label(key), texts[key]), key
                ), corrected
            return Fault(sentence(page_text(error)), key), None
    return Fault(sentence(page_text(error))), None


def _in_table(build: Build, texts: Texts, error: MrpoptError) -> tuple[Fault, Texts | None]:
    """Return the fault, and the texts without it if it lies in one cell."""
    table = KindsTable.parse(texts["kinds"])
    place = place_of(error).partition(": ")[0].removeprefix("kinds, row ")
    reason = page_text(notice_of(error))
    if not place.isdigit():
        return Fault(f"In the table of kinds, {reason}", "kinds"), None
    number = int(place)
    row = table.rows[number - 1]

    def with_rows(*rows: list[str]) -> Texts:
        return {**texts, "kinds": str(table._replace(rows=rows))}

    row_error = str(_error_of(build, with_rows(list(row))))
    for column, corrected in _corrections(table, list(row)):
        if str(_error_of(build, with_rows(corrected))) != row_error:
            key = table.columns[column].key
            message = (
                f"Row {number}: {value_message(error, key, LABELS.get(key, key), row[column])}"
            )
            # The rows above are valid, so they need not be read again.
            rest = with_rows(*[[]] * (number - 1), corrected, *map(list, table.rows[number:]))
            return Fault(message, "kinds", number, column), rest
    keys = {column.key for column in table.columns}
    for choices in _REQUIRED_COLUMNS:
        if keys.isdisjoint(choices):
            remedy = "add it, or choose it in the heading of the column that holds it"
            return Fault(f"The table has no column “{LABELS[choices[0]]}”: {remedy}", "kinds"), None
    return Fault(f"Row {number}: {reason}", "kinds", number), None


def _corrections(table: KindsTable, row: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each column's position, and the row with a valid value in that column."""
    for position, (column, _) in enumerate(zip(table.columns, row, strict=False)):
        valid = "1" if any(column.key in group for group in _REQUIRED_COLUMNS) else ""
        yield position, [*row[:position], valid, *row[position + 1 :]]


def value_message(error: MrpoptError, key: str, label: str, typed: str) -> str:
    """Word an error about one value, quoting it as it was typed."""
    if not typed.strip():
        return f"“{label}” is blank: fill it in"
    notice = notice_of(error)
    if notice.code != INVALID.code:
        return sentence(page_text(notice))
    quoted = typed.strip() if len(typed) <= 60 else f"{typed[:57]}..."
    return f"“{quoted}” is not valid for “{label}”: {page_remedy(key, notice.values['remedy'])}"


def _last_part(key: str) -> str:
    return key.rpartition(".")[2]
