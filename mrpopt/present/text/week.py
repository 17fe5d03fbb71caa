"""A design's week in words and tables: who works when, and the service in each period."""

from mrpopt.model.calendar import WeekProfile
from mrpopt.model.fleet import System
from mrpopt.model.hours import moment, weekly_hours
from mrpopt.model.normal_form import FieldKey, model_of
from mrpopt.present.text import cells, service, words
from mrpopt.present.text.blocks import Blocks, Paragraph, Table
from mrpopt.problem.evaluation import Evaluation, quantities_of

HEADING = "Through the week"


def shift_table(system: System, today: System | None = None) -> Blocks:
    """Say who works when, if the crew has shifts. Today's sizes are shown if they differ."""
    shifts = model_of(system).calendar.named_shifts
    before = model_of(today or system).calendar.named_shifts
    columns = {
        "Shift": list(shifts),
        "Hours": [words.hours(shift.hours) for shift in shifts.values()],
        "Repairers": [cells.plain(shift.repairers) for shift in shifts.values()],
        "Paid hours a week": [
            cells.plain(shift.repairers * weekly_hours(shift.hours)) for shift in shifts.values()
        ],
    }
    if before != shifts:
        columns["Repairers today"] = [cells.plain(before[name].repairers) for name in shifts]
    if shifts:
        yield Table(list(columns), list(zip(*columns.values(), strict=True)), "Who works when", 2)


def period_table(design: Evaluation) -> Blocks:
    """Show the machines needed and the service in each period of demand.

    With several kinds, the target is for each of them, so the least available kind is shown too.
    """
    model, values, rows = model_of(design.system), quantities_of(design)[0], []
    has_several_kinds = len(model.parts) > 1
    for name, period in model.calendar.named_periods.items():
        key = str(FieldKey(name, "availability"))
        needed, shortage = model.needed_in(period), values[str(FieldKey(name, "shortage"))]
        figures = cells.plain(needed), service.share(values, key), cells.plain(shortage)
        of_kinds = [service.share(values, prefix + key) for prefix in model.prefixes]
        lowest = min(of_kinds, key=lambda cell: cell.value)
        rows.append([name, words.hours(period.hours), *figures, *[lowest] * has_several_kinds])
    if rows:
        overall = "No kind short" if has_several_kinds else "Availability"
        header = ["Period", "Hours", "Needed", overall, "Machines missing"]
        header += ["Lowest availability of a kind"] * has_several_kinds
        yield Table(header, rows, "Each period", words=2)


def worst_hour(profile: WeekProfile) -> Blocks:
    """Say when shortages are most likely."""
    hour, simulated = int(profile.short.argmax()), words.counted(profile.weeks, "simulated week")
    if not profile.short[hour]:
        yield Paragraph(f"There was no shortage in {simulated}.")
        return
    yield Paragraph(
        f"Shortages are most likely in the hour from {moment(hour)}. In {simulated}, a machine was "
        f"missing for {words.percent(float(profile.short[hour]))} of that hour."
    )
