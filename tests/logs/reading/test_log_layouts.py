"""Exports of many programs give the right fit, or a question that names the option."""

# ruff: noqa: E501

import log_exports
import numpy as np
import pandas as pd
import pytest
from log_exports import (
    as_events,
    as_states,
    by_hand,
    cycle,
    figures,
    fitted,
    named,
    serial,
    spelt,
    unix,
)

from mrpopt import InputError

H = log_exports.history()
UNIT, START, END = H["unit"], H["start"], H["end"]
HOUR, LENGTH = pd.Timedelta("1h"), END - START
HOURS, MINUTES = (LENGTH / HOUR).round(6), LENGTH // pd.Timedelta("1min")
NUMBER = UNIT.str[1:].astype(int)
TICKET = 10001 + H.index
SHORT = H.assign(end=START + LENGTH % pd.Timedelta("9h"))


def parts(date, clock, table=H):
    return [spelt(table[edge], form) for edge in ("start", "end") for form in (date, clock)]


def los_alamos(system=16):
    return named(
        "System,machine type,nodes,procstot,nodenum,nodenumz,node install,node prod,node decom,"
        "mem per node,purpose,Prob Started,Prob Fixed,Down Time,Hardware,Software,Same Event",
        *(system, "cluster", 16, 2048, NUMBER + 1, NUMBER, "Oct-96", "Dec-96", "current", 32),
        *("compute", spelt(START, "%m/%d/%Y %H:%M"), spelt(END, "%m/%d/%Y %H:%M"), MINUTES),
        *(cycle(H, "Memory Dimm", "", "CPU"), cycle(H, "", "OS", ""), "No"),
    )


# fmt: off
READ = {
    "los alamos": los_alamos(),
    "entso-e": named(
        "StartTS,EndTS,TimeZone,MRID,Status,Type,AreaCode,AreaName,PowerResourceEIC,UnitName,"
        "ProductionType,InstalledCapacity,AvailableCapacity,Version,UpdateTime",
        START, END, "CET", [f"x{n}Q" for n in TICKET], "Active", "Forced", "10YFR-RTE", "FR",
        "17W1000" + UNIT, "BLAYAIS " + UNIT, "Nuclear", 910, 0, cycle(H, 1, 2, 3), END + 30 * HOUR),
    "entso-e with a period": named(
        "Status,Nature,Unavailability period (CET/CEST),Area,Unit Name",
        "Active", "Forced",
        spelt(START, "%d.%m.%Y %H:%M - ") + spelt(END, "%d.%m.%Y %H:%M (CET/CEST)"), "FR", UNIT),
    "sap": named(
        "Notification,Notif.date,Equipment,Functional Loc.,Malfunct. start,Malf.start (T),"
        "Malfunct.end,Malf.end (T),Breakdown dur.,Unit",
        10_000_000 + TICKET, spelt(START + 24 * HOUR, "%d.%m.%Y"), 20_001_001 + NUMBER, "1000-A",
        *parts("%d.%m.%Y", "%H:%M:%S"), HOURS, "H"),
    "sap's own names": named(
        "QMNUM,EQUNR,AUSVN,AUSBS,AUZTV,AUZTB", 10_000_000 + TICKET, 10_004_711 + NUMBER,
        *(parts("%Y%m%d", "%H%M%S")[at] for at in (0, 2, 1, 3))),
    "maximo": named(
        "WONUM,ASSETNUM,SITEID,STATUS,TARGSTARTDATE,TARGCOMPDATE,ACTSTART,ACTFINISH,CHANGEDATE",
        TICKET, 45_600 + NUMBER, "BEDFORD", "CLOSE", START + HOUR, START + 3 * HOUR, START, END,
        END + HOUR),
    "service desk": named(
        "number,opened_at,short_description,priority,state,cmdb_ci,resolved_at,closed_at,sys_updated_on",
        [f"INC00{n}" for n in TICKET], START, "down, again", cycle(H, "1 - Critical", "2 - High"),
        "Closed", UNIT, END, END + 72 * HOUR, END + 73 * HOUR),
    "issue tracker": named(
        "Issue key,Issue id,Summary,Status,Assignee,Created,Updated,Resolved,Due date,Custom field (Asset)",
        [f"OPS-{n}" for n in TICKET], TICKET, "Broken", "Done", cycle(H, "a", "b"),
        spelt(START, "%d/%b/%y %I:%M %p"), spelt(END + HOUR, "%d/%b/%y %I:%M %p"),
        spelt(END, "%d/%b/%y %I:%M %p"), spelt(START + 99 * HOUR, "%d/%b/%y"), UNIT),
    "network monitor": named(
        "Severity,Time,Recovery time,Status,Host,Problem,Duration", "High", START, END, "RESOLVED",
        UNIT, "Unavailable by ping", [f"{m // 60}h {m % 60}m" for m in MINUTES]),
    "lifts": named(
        "station,equipment,equipmenttype,outagedate,estimatedreturntoservice,actualreturntoservice",
        cycle(H, "Elm St", "Oak St"), UNIT, "EL", START, START + 8 * HOUR, END),
    "french": named(
        "N° OT,Équipement,Date de début,Heure de début,Date de fin,Heure de fin",
        TICKET, UNIT, *parts("%d/%m/%Y", "%Hh%M")),
    "spanish": named(
        "Máquina,Fecha avería,Hora avería,Fecha reparación,Hora reparación",
        UNIT, *parts("%d-%m-%Y", "%H:%M")),
    "german compounds": named(
        "Meldung,Anlagennummer,Störungsbeginn,Störungsende,Geändert am",
        TICKET, NUMBER, spelt(START, "%d.%m.%y %H:%M Uhr"), spelt(END, "%d.%m.%y %H:%M Uhr"), END + HOUR),
    "chinese": named(
        "工单,设备编号,故障开始时间,故障结束时间",
        TICKET, UNIT, spelt(START, "%Y年%m月%d日 %H:%M"), spelt(END, "%Y年%m月%d日 %H:%M")),
    "russian": named("Оборудование,Начало простоя,Окончание простоя", UNIT, START, END),
    "a language with no words here": named(
        "Sorszám,Gép,Nap1,Óra1,Nap2,Óra2", TICKET, UNIT, *parts("%Y.%m.%d.", "%H:%M")),
    "the end first, in such a language": named("Vége,Kezdete,Gép", END, START, UNIT),
    "military time": named("Tail,Date out,Time out,Date in,Time in", UNIT, *parts("%m/%d/%Y", "%H%M")),
    "clocks that lost their zeros": named(
        "Unit,Start date,Start time,End date,End time",
        UNIT, START.dt.date, spelt(START, "%H%M").astype(int), END.dt.date, spelt(END, "%H%M").astype(int)),
    "serials and fractions": named(
        "Unit,Start date,Start time,End date,End time",
        UNIT, serial(START) // 1, serial(START) % 1, serial(END) // 1, serial(END) % 1),
    "down time and up time": named("Unit,Down date,Down time,Up date,Up time", UNIT, *parts("%Y-%m-%d", "%I:%M %p")),
    "the clock before its date": named(
        "Unit,Start time,Start date,End time,End date",
        UNIT, *(parts("%Y-%m-%d", "%H.%M")[at] for at in (1, 0, 3, 2))),
    "year, month and day": named(
        "Unit,Year,Month,Day,Time,Hours down", UNIT, START.dt.year, START.dt.month, START.dt.day,
        spelt(START, "%H:%M"), HOURS),
    "stopped and started": named("Machine,Stopped,Started", UNIT, START, END),
    "start and stop": named("Machine,Downtime start,Downtime stop", UNIT, START, END),
    "two zones": named(
        "Unit,Start (UTC),End (UTC),Start (local),End (local)", UNIT, START, END, START + HOUR, END + HOUR),
    "id and name": named("Asset name,Asset ID,Start,End", "Pump", UNIT, START, END),
    "a bare id that is the ticket's": named("ID,Daru,Start,End", TICKET, UNIT, START, END),
    "unix seconds": named("id,host,t0,t1", 1_700_000_000 + TICKET, UNIT, unix(START), unix(END)),
    "unix microseconds": named("host,start,end", UNIT, unix(START, "us"), unix(END, "us")),
    "unix nanoseconds": named("host,start,end", UNIT, unix(START, "ns"), unix(END, "ns")),
    ".net": named("host,start,end", UNIT, *(unix(x, "ms").map("/Date({})/".format) for x in (START, END))),
    "serials among dates": named("unit,start,end", UNIT, START.astype(str).where(H.index % 4 > 0, serial(START)), END),
    **{
        form: named("unit,start,end", UNIT, spelt(START, form), spelt(END, form))
        for form in (
            "%Y%m%d%H%M", "%y%m%d%H%M", "%y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%Y%m%d %H%M", "%Y%m%d_%H%M%S",
            "%d%b%Y:%H:%M:%S", "%d/%b/%Y:%H:%M:%S +0000", "%Y-%m-%d-%H.%M.%S", "%a %b %d %H:%M:%S %Y",
            "%d-%b-%y %I.%M.%S.000000 %p", "%H:%M %d/%m/%Y", "%B %d, %Y at %I:%M%p", "%Y-%m-%d %H:%M:%S,000",
        )
    },
    "minutes in the header": named("unit,failed_at,downtime_min", UNIT, START, MINUTES),
    "german hours": named("Anlage,Datum,Uhrzeit,Dauer [Std.]", UNIT, *parts("%d.%m.%Y", "%H:%M")[:2], HOURS),
    "hours and minutes": named("Unit,Start,Duration", UNIT, START, [f"{m // 60}:{m % 60:02}" for m in MINUTES]),
    "units in the cells": named(
        "Unit,Start,Lasted", UNIT, START, [f"{m} min" if m < 600 else f"{m / 60:.5f} h" for m in MINUTES]),
    "timedeltas": named("Unit,Start,Duration", UNIT, START, LENGTH),
    "iso durations": named("Unit,Start,Duration", UNIT, START, [x.isoformat() for x in LENGTH]),
    "downtime beside labour": named(
        "Asset,Date,Labor hours,Downtime hours,Cost,Operating hours",
        UNIT, START, 2, HOURS, 100 + H.index, 4000 + H.index),
    "a duration beside an estimate": named("Unit,Start,Expected end,Duration (h)", UNIT, START, START + HOUR, HOURS),
    "an end and a duration": named("Unit,Restored,Minutes down", UNIT, END, MINUTES),
    "a duration beside a ticket's state": named(
        "Unit,Date,Status,Duration (h)", UNIT, START, cycle(H, "Open", "Closed"), HOURS),
    "every state": as_states(H),
    "every state, with durations": as_states(H).assign(end=lambda t: (t.end - t.start) / HOUR).rename(
        columns={"end": "duration_h"}),
    "names that head their rows": H.sort_values("unit").assign(unit=lambda t: t.unit.mask(t.unit.duplicated())),
    **{
        f"{down}, {up}": as_events(H, ("Unit", "Time", "State"), down, up, between)
        for down, up, *between in (
            ("Not running", "Running"), ("Stopped", "Running"), ("Unavailable", "Available"),
            ("Out of service", "In service"), ("Offline", "Online", "Offline", "Offline"),
            ("Failure", "Repair"), ("firing", "resolved"), ("PROBLEM", "OK"), ("fault_start", "fault_stop"),
            ("Alarm raised", "Alarm cleared", "Acknowledged"), ("Störung", "In Betrieb", "In Reparatur"),
            ("En panne", "En marche", "En réparation"), ("Avería", "Operativo"), ("故障", "正常"),
            ("Failed to start", "Returned to service", "Waiting for parts", "In repair"),
            ("Down", "Up", "Repair started", "Repair finished"), ("Fault", "No fault"),
            ("Breakdown", "Standby", "Maintenance"), ("start", "end"), ("Under repair", "Working"),
        )
    },
    "ones and zeros": as_events(H, ("instance", "timestamp", "up"), 0, 1),
    "true and false": as_events(H, ("device", "ts", "is_down"), True, False),
    "old and new states": as_events(H, ("Unit", "Changed", "New state"), "Down", "Up").assign(
        **{"Old state": lambda t: np.where(t["New state"] == "Up", "Down", "Up")}),
    "events with their durations": as_events(H, ("Unit", "Time", "Event"), "Down", "Up").assign(
        **{"Duration (h)": lambda t: np.where(t["Event"] == "Up", 5, np.nan)}),
}
READ_SHORT = {
    "time down and time up": named(
        "Date,Line,Time down,Time up", START.dt.date, UNIT, spelt(START, "%H:%M"), spelt(SHORT["end"], "%H:%M")),
    "von and bis": named(
        "Datum,Maschine,von,bis", START.dt.date, UNIT, spelt(START, "%H%M"), spelt(SHORT["end"], "%H%M")),
    "a moment and a clock": named("Unit,Start,End", UNIT, START, spelt(SHORT["end"], "%H:%M")),
    "two clocks in a cell": named(
        "Unit,Date,Time", UNIT, START.dt.date, spelt(START, "%H:%M-") + spelt(SHORT["end"], "%H:%M")),
    "a duration like a clock": named(
        "Unit,Date,Time,Down time", UNIT, START.dt.date, spelt(START, "%H:%M"),
        spelt(pd.Timestamp(0) + (SHORT["end"] - START), "%H:%M")),
    "an end date only when it differs": named(
        "Unit,Start date,Start time,End date,End time", UNIT, *parts("%Y-%m-%d", "%H:%M", SHORT)[:2],
        spelt(SHORT["end"], "%Y-%m-%d").where(SHORT["end"].dt.day != START.dt.day), spelt(SHORT["end"], "%H:%M")),
}
# Each with what the question must say, and the answer.
ASKED = {
    "two ends": (
        named("Unit,Failed,Completed,Resolved", UNIT, START, END, END + HOUR),
        r"--end-column 'Completed' for outages of 0\.\d+ days", {"end_column": "Completed"}),
    "four nameless times": (
        named("Gép,A,B,C,D", UNIT, START, END, END + HOUR, END + 2 * HOUR), "--end-column 'B'", {"start_column": "A", "end_column": "B"}),
    "a duration with no unit": (
        named("Unit,Start,Duration", UNIT, START, MINUTES), "--duration-unit", {"duration_unit": "min"}),
    "a nameless duration": (
        named("Unit,Start,Hossz", UNIT, START, HOURS), "--duration-column",
        {"duration_column": "Hossz", "duration_unit": "hour"}),
    "no unit": (named("Reason,Start,End", UNIT, START, END), "--id-column", {"id_column": "Reason"}),
    "unknown states": (
        as_events(H, ("Unit", "Time", "Status"), "Áll", "Megy"), "--start-event", {"start_event": "Áll"}),
    "codes": (as_events(H, ("Unit", "Time", "Status"), 1, 0), "--start-event", {"start_event": "1"}),
    "start or stop": (
        as_events(H, ("Unit", "Time", "Event"), "Stop", "Start"), "--start-event", {"start_event": "stop"}),
    "several unknown states": (
        as_events(H, ("Unit", "Time", "Status"), "A", "Z", ["B"]), "--start-event",
        {"start_event": ["A", "B"], "end_event": "Z"}),
}
# fmt: on


@pytest.mark.parametrize("how", READ)
def test_it_is_read_unasked(tmp_path, how):
    assert figures(fitted(tmp_path / "log", READ[how])) == by_hand(H)


@pytest.mark.parametrize("how", READ_SHORT)
def test_an_end_with_no_date_follows_its_start(tmp_path, how):
    assert figures(fitted(tmp_path / "log", READ_SHORT[how])) == by_hand(SHORT)


@pytest.mark.parametrize("how", ASKED)
def test_the_answer_to_the_question_gives_the_right_fit(tmp_path, how):
    log_exports.assert_asked(tmp_path / "log", H, *ASKED[how])


@pytest.mark.parametrize(
    "header",
    [
        "Asset,Reported,Started,Finished",
        "Asset,Created,Started,Completed",
        "Asset,Reported date,Actual start,Actual finish",
        "Gép,A,B,C",
    ],
)
def test_three_times_in_order_are_the_failure_the_repair_and_the_end(tmp_path, header):
    found = fitted(tmp_path / "log", named(header, UNIT, START, START + LENGTH / 2, END))
    downtime = LENGTH.mean() / pd.Timedelta("1D")
    assert (found.episodes, found.mean_downtime) == (len(H), pytest.approx(downtime, rel=1e-3))
    assert found.mean_wait == pytest.approx(downtime / 2, rel=1e-3)


def test_a_time_that_lies_unused_is_shown_with_what_it_would_give(tmp_path):
    account = fitted(tmp_path / "log", READ["service desk"] | {"Seen": START - 999 * HOUR}).account
    (closed,) = account.warnings
    mean = LENGTH.mean() / pd.Timedelta("1D")
    assert f"{mean:.4g} days" in closed
    assert f"--end-column 'closed_at' gives outages of {mean + 3:.4g} days" in closed
    assert "The times in 'Seen' are not used." in account.notes


def test_each_system_may_have_its_own_node_1(tmp_path):
    later = H.assign(start=START + LENGTH / 2, end=END + LENGTH / 2)
    both = pd.concat([H.assign(System=1), later.assign(System=2)]).rename(columns={"unit": "node"})
    both = both[both["node"] < "U4"]
    with pytest.raises(InputError, match=r"--id-column 'System \+ node' for 8 units"):
        fitted(tmp_path / "log", both)
    assert figures(fitted(tmp_path / "log", both, id_column="System + node")) == by_hand(both)


def test_a_well_named_column_whose_outages_overlap_is_questioned(tmp_path):
    long = log_exports.history(downtime=8)
    long = long.assign(Machine=cycle(long, "big", "small")).rename(columns={"unit": "Daru"})
    with pytest.raises(InputError, match=r"--id-column 'Daru' for 8 units.*'Machine' for 2 units"):
        fitted(tmp_path / "log", long)


def test_a_poll_gives_the_outages_and_the_window(tmp_path):
    grid = pd.date_range("2025-01-01", "2025-07-01", freq="12h")
    kept = H.assign(start=START.dt.ceil("12h"), end=END.dt.ceil("12h")).query("start < end")
    kept = kept[kept["start"] != kept.groupby("unit")["end"].shift()]
    polls = pd.DataFrame({"Status": "Up"}, pd.MultiIndex.from_product([UNIT.unique(), grid]))
    for unit, start, end in kept.itertuples(index=False):
        polls.loc[(unit, grid[(start <= grid) & (grid < end)]), "Status"] = "Down"
    polls = polls.rename_axis(["Host", "Polled"]).reset_index()
    assert figures(fitted(tmp_path / "log", polls, since=None, until=None)) == by_hand(kept)


@pytest.mark.parametrize("labels", [("fault_start", "fault_end"), ("Down", "Up")])
def test_nested_faults_end_with_the_last_of_them(tmp_path, labels):
    inner = H.assign(start=START + LENGTH / 3, end=END - LENGTH / 3)[::6]
    found = fitted(tmp_path / "log", as_events(pd.concat([H, inner]), "utk", *labels))
    assert figures(found) == by_hand(H)
    assert found.merged == len(inner)


def test_a_unit_that_comes_up_and_goes_down_at_once_stays_down(tmp_path):
    middle = (START + LENGTH / 2).dt.floor("s")
    halves = pd.concat([H.assign(end=middle), H.assign(start=middle)])
    assert figures(fitted(tmp_path / "log", as_events(halves, "utk", "Down", "Up"))) == by_hand(H)


def test_plain_numbers_take_their_unit_from_the_header(tmp_path):
    hours = (START - pd.Timestamp("2025-01-01")) / HOUR
    window = {"since": 0, "until": 181 * 24}
    for last in ({"end_hours": hours + HOURS}, {"duration": HOURS}, {"repair time": HOURS}):
        content = {"unit": NUMBER, "start_hours": hours, **last}
        assert figures(fitted(tmp_path / "log", content, **window)) == by_hand(H)


def test_an_hour_meter_is_not_taken_for_a_date_in_silence(tmp_path):
    log = "unit,start,end\na,40100,40104\nb,41000,41002\na,43000,43003\n"
    options = {"time_unit": "hour", "since": None, "until": None}
    with pytest.raises(InputError, match="--numbers dates or --numbers plain"):
        fitted(tmp_path / "log", log, **options)
    assert fitted(tmp_path / "log", log, numbers="plain", **options).mean_downtime == 3
    assert fitted(tmp_path / "log", log, numbers="dates", **options).mean_downtime == 72


def test_one_machine_needs_no_column_of_units():
    one = H[UNIT == "U1"]
    assert log_exports.fit(one[["start", "end"]], 1).episodes == len(one)
