"""Finding every wrong field and cell of a form.

Building a problem stops at its first error, which does not always name a field. To find the field,
each suspect in turn is given a valid value, until the error changes. The build is then repeated
with that field corrected, to find the next error.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mrpopt._checks import INVALID
from mrpopt.errors import MrpoptError, notice_of, place_of
from mrpopt.page.fields import field_label
from mrpopt.page.form import Texts
from mrpopt.page.kinds_table import LABELS, KindsTable
from mrpopt.page.wording import page_remedy, page_text
from mrpopt.present.text.words import sentence

Build = Callable[[Texts], object]

_MAX_FAULTS = 25
# A field is required once any of some others is filled in. Each is named by the end of its key, and
# one that begins with a dot is in the same table or row.
_REQUIRED_BY = {
    "budget": ("goal",),
    "name": (".hours", ".repairers", ".machines"),
    "hours": (".name", ".repairers", ".machines"),
    "min": (".max", ".step"),
    "max": (".min", ".step"),
    "within": (".at_most",),
    "at_most": (".within",),
    "mean_planned_time": (".planned_interval",),
    **dict.fromkeys(("mean_vacation_time", "vacation_rate"), (".vacation_size",)),
}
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


class _Finding(NamedTuple):
    """A fault, and the texts without it if a correction was found."""

    fault: Fault
    corrected: Texts | None = None
    is_one_value: bool = False


def find_faults(build: Build, texts: Texts, opening: Texts, error: MrpoptError) -> list[Fault]:
    """Return the faults in `texts`, beginning with the one that raised `error`.

    Args:
        build: raises an error if the texts are not a valid model.
        texts: the text of each field.
        opening: texts that are known to be valid.
        error: what `build` raised for `texts`.
    """
    faults: dict[object, Fault] = {}  # the first fault of each field or cell
    next_error: MrpoptError | None = error
    for _ in range(_MAX_FAULTS):
        if next_error is None:
            break
        if place_of(next_error).startswith("kinds"):
            fault, corrected, is_one_value = _in_table(build, texts, next_error)
        else:
            fault, corrected, is_one_value = _in_field(build, texts, opening, next_error)
        # A later error that involves several values may be caused by an earlier correction.
        if is_one_value or not faults:
            faults.setdefault((fault.field, fault.row, fault.column), fault)
        if corrected is None:
            break
        texts, next_error = corrected, _error_of(build, corrected)
    return list(faults.values())


def _error_of(build: Build, texts: Texts) -> MrpoptError | None:
    try:
        build(texts)
    except MrpoptError as error:
        return error
    return None


def _in_field(build: Build, texts: Texts, opening: Texts, error: MrpoptError) -> _Finding:
    def changes_error(corrected: Texts) -> bool:
        return str(_error_of(build, corrected)) != str(error)

    for key, others in _required_blanks(texts):
        if changes_error(corrected := {**texts, **dict.fromkeys(others, "")}):
            return _Finding(Fault(blank_message(_label(key)), key), corrected, True)

    named = _last_part(notice_of(error).values.get("field", ""))
    edited = [key for key, text in texts.items() if text != opening.get(key, "")]
    # The error gives only the last part of a key, which several fields may share.
    namesakes = {key for key in texts if _last_part(key) == named}
    suspects = [
        *sorted(edited, key=lambda key: key not in namesakes),
        *(key for key, text in texts.items() if text and key in namesakes and key not in edited),
    ]
    for key in suspects:
        corrected = {**texts, key: opening.get(key, "") if key in edited else ""}
        if key != "kinds" and changes_error(corrected):
            if key in namesakes or not texts[key].strip():
                message = value_message(error, key, _label(key), texts[key])
                return _Finding(Fault(message, key), corrected, True)
            return _Finding(Fault(sentence(page_text(error)), key), corrected)
    return _Finding(Fault(sentence(page_text(error))))


def _required_blanks(texts: Texts) -> Iterator[tuple[str, list[str]]]:
    """Yield each blank field that is required, with the filled fields that require it."""
    for key, text in texts.items():
        table, _, name = key.rpartition(".")
        others = (table + x if x.startswith(".") else x for x in _REQUIRED_BY.get(name, ()))
        if not text.strip() and (filled := [x for x in others if texts.get(x, "").strip()]):
            yield key, filled


def _in_table(build: Build, texts: Texts, error: MrpoptError) -> _Finding:
    table = KindsTable.parse(texts["kinds"])
    keys = {column.key for column in table.columns}
    for choices in _REQUIRED_COLUMNS:
        if keys.isdisjoint(choices):
            remedy = "add it, or choose it in the heading of the column that holds it"
            message = f"The table has no column “{LABELS[choices[0]]}”: {remedy}"
            return _Finding(Fault(message, "kinds"))
    place = place_of(error).partition(": ")[0].removeprefix("kinds, row ")
    reason = page_text(notice_of(error))
    if not place.isdigit():
        return _Finding(Fault(f"In the table of kinds, {reason}", "kinds"))
    number = int(place)
    row = table.rows[number - 1]

    def with_rows(*rows: list[str]) -> Texts:
        return {**texts, "kinds": str(table._replace(rows=rows))}

    row_error = str(_error_of(build, with_rows(list(row))))
    for column, corrected in _corrections(table, list(row)):
        if str(_error_of(build, with_rows(corrected))) != row_error:
            key, unit, _ = table.columns[column]
            label = LABELS.get(key, key) + (unit and f" ({unit})")
            message = f"Row {number}: {value_message(error, key, label, row[column])}"
            # The rows above are valid, so they need not be read again.
            rest = with_rows(*[[]] * (number - 1), corrected, *map(list, table.rows[number:]))
            return _Finding(Fault(message, "kinds", number, column), rest, True)
    return _Finding(Fault(f"Row {number}: {reason}", "kinds", number))


def _corrections(table: KindsTable, row: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each column's position, and the row with a valid value in that column."""
    for position, (column, _) in enumerate(zip(table.columns, row, strict=False)):
        valid = "1" if any(column.key in group for group in _REQUIRED_COLUMNS) else ""
        yield position, [*row[:position], valid, *row[position + 1 :]]


def value_message(error: MrpoptError, key: str, label: str, typed: str) -> str:
    """Word an error about one value, quoting it as it was typed."""
    if not typed.strip():
        return blank_message(label)
    notice = notice_of(error)
    if notice.code != INVALID.code:
        return sentence(page_text(notice))
    quoted = typed.strip() if len(typed) <= 60 else f"{typed[:57]}..."
    return f"“{quoted}” is not valid for “{label}”: {page_remedy(key, notice.values['remedy'])}"


def blank_message(label: str) -> str:
    return f"“{label}” is blank: fill it in"


def _label(key: str) -> str:
    return field_label(key, in_full=True)


def _last_part(key: str) -> str:
    return key.rpartition(".")[2]
