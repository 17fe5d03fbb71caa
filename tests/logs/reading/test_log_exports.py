"""Exports whose faults show only across a column, or across several: right, or a question."""

# ruff: noqa: E501

import json

import log_exports
import numpy as np
import pandas as pd
import pytest
from log_exports import as_events, as_states, by_hand, cycle, figures, fitted, named, spelt, unix

from mrpopt import InputError

H = log_exports.history()
UNIT, START, END = H["unit"], H["start"], H["end"]
HOUR, MINUTE, LENGTH = pd.Timedelta("1h"), pd.Timedelta("1min"), END - START
HOURS, MINUTES = (LENGTH / HOUR).round(6), LENGTH // MINUTE
SHORT = H.assign(end=START + LENGTH % (4 * HOUR) + MINUTE)
APART = "Unit,Start date,Start time,End date,End time"
RECORDS = H.astype(str).to_dict("records")
BY_UNIT = H.sort_values("unit")


def both(form):
    return spelt(START, form), spelt(END, form)


def parts(date, clock):
    return [spelt(times, form) for times in (START, END) for form in (date, clock)]


def lengths(form):
    return [form.format(d=m // 1440, h=m // 60 % 24, H=m // 60, m=m % 60) for m in MINUTES]


def events(*labels):
    return as_events(H, ("Unit", "Time", "Status"), labels[0], labels[-1], labels[1:-1])


# fmt: off
READ = {
    **{
        f"{date} and {clock}": named(APART, UNIT, *parts(date, clock))
        for date, clock in (
            ("%d%m%Y", "%H%M"), ("%d%m%y", "%H%M"), ("1%y%m%d", "%H%M%S"), ("%F", "%H h %M"),
            ("%F", "%H%M hrs"), ("%F", "%H%MZ"), ("%F", "1970-01-01 %T"), ("%m/%d/%Y", "12/30/1899 %T"),
        )
    },
    **{
        form: named("Unit,Start,End", UNIT, *both(form))
        for form in (
            "%m%d%Y%H%M", "%y/%m/%d %H:%M", "%y-%b-%d %H:%M", "%y%m%d %H%M", "%Y%m%d%H%M%S%f",
            "%Y%m%d%H%M%S+0000", "%F %T +0000 UTC", "%b %d %Y %I:%M:%S:000%p", "%F %R IST",
            "%FT%T-05:00", "%F %R-08:00",
        )
    },
    **{
        f"ticks of {rate} from {zero}": named("Unit,Start,End", UNIT, *((unix(x) + zero) * rate for x in (START, END)))
        for rate, zero in ((100, 0), (10**7, 0), (10**7, 11_644_473_600), (10**7, 62_135_596_800))
    },
    "clocks as numbers, in an unknown language": named(
        "Gép,Nap1,Idő1,Nap2,Idő2", UNIT, START.dt.date, both("%H%M")[0].astype(int), END.dt.date, both("%H%M")[1].astype(int)),
    "hours and minutes apart": named(
        "Unit,Start date,Start hour,Start minute,End date,End hour,End minute",
        UNIT, *(x for t in (START, END) for x in (t.dt.date, t.dt.hour, t.dt.minute))),
    "AM and PM apart": named(
        "Unit,Start,AM/PM,End,AM/PM 2", UNIT, *(spelt(t, x) for t in (START, END) for x in ("%F %I:%M", "%p"))),
    **{
        f"{name} as {form}": named(f"Unit,Start,{name}", UNIT, START, lengths(form))
        for name, form in (
            ("Duration (dd:hh:mm)", "{d}:{h:02}:{m:02}"), ("Duration (hhmm)", "{H}{m:02}"),
            ("Duration (h.mm)", "{H}.{m:02}"), ("Elapsed", "{d}-{h:02}:{m:02}:00"), ("Duration", "{H} hr(s) {m} min(s)"),
        )
    },
    "Julian days": named("Unit,Start,End", UNIT, *(log_exports.serial(x) + 2_415_018.5 for x in (START, END))),
    "stamps with commas": named("Unit,Start,End", UNIT, *(unix(x).map("{:,}".format) for x in (START, END))),
    "a time of recovery": named("Unit,Start,Recovery time (min)", UNIT, START, MINUTES),
    "fields padded with zero bytes": H.assign(unit=UNIT.where(H.index != 3, UNIT + "\0\0")).to_csv(index=False) + "\0" * 9,
    "a duration in parts": named("Unit,Start,Hours,Minutes", UNIT, START, MINUTES // 60, MINUTES % 60),
    "a unit for each duration": named(
        "Equipment,Start,Duration,Unit", UNIT, START, HOURS.where(H.index % 2 == 0, MINUTES), cycle(H, "H", "MIN")),
    "a row of units": "Unit,Start,Duration\n,,[min]\n" + H.assign(end=MINUTES).to_csv(index=False, header=False),
    "two clocks and a long duration": named("Date,Unit,From,To,Duration", START.dt.date, UNIT, *both("%R"), MINUTES),
    "hours between failures": named("Unit,Failed,Time to failure (h),Hours to repair", UNIT, START, 1000 + H.index, HOURS),
    "amounts beside the duration": named(
        "Unit,Date,Start km,End km,Downtime cost per hour,Downtime YTD (h),Hours",
        UNIT, START, 45_000 + H.index, 45_010 + H.index, 90, HOURS.cumsum(), HOURS),
    "a duration where the end is blank": named("Unit,Start,End,Hours", UNIT, START, END.where(H.index != 5), HOURS),
    "commas before units": H.assign(end=[f"{x:.3f} h".replace(".", ",") for x in HOURS]).rename(
        columns={"end": "Dauer"}).to_csv(sep=";", index=False),
    "a down time that is a serial": named("Unit,Down time,Up time", UNIT, log_exports.serial(START), log_exports.serial(END)),
    "jobs with no downtime": pd.concat([
        pd.DataFrame({"Unit": UNIT, "Date": START + n * HOUR, "Downtime (h)": HOURS * (n == 0)}) for n in range(3)]),
    "an alarm that is on": as_events(H, ("Unit", "Time", "Alarm"), "ON", "OFF"),
    "production that ends": as_events(H, ("Unit", "Time", "Production"), "end", "start"),
    "into the workshop and out": named("Vehicle,Date in,Date out", UNIT, START, END),
    "a shift's times": named("Unit,Shift start,Stopped,Restarted", UNIT, START.dt.floor("8h"), START, END),
    "the lives of the units": named(
        "Unit,Start,End,Reported,Closed", UNIT, START - 30_000 * HOUR, END + 30_000 * HOUR, START, END),
    "one parent": named("Main asset ID,Asset,Start,End", "Line 1", UNIT, START, END),
    "names that lost their zeros": H.assign(unit=[x[1:].zfill(at % 3) for at, x in enumerate(UNIT)]),
    "ditto": BY_UNIT.assign(unit=BY_UNIT["unit"].mask(BY_UNIT["unit"].duplicated(), '"')),
    "headings and subtotals": "Unit,Start,End\n" + "".join(
        f"{unit},,\n{rows.assign(unit='').to_csv(index=False, header=False)}{unit} total,,9\n" for unit, rows in H.groupby("unit")),
    "aligned columns": H.assign(Reason=cycle(H, "Belt worn", "Motor")).to_string(index=False),
    "a comma in a remark": "unit,start,end,note\n" + "".join(f"{u},{a},{b},belt, motor\n" for u, a, b in H.to_numpy()),
    "each line in one cell": "".join(f'"{line}"\n' for line in H.to_csv(index=False).splitlines()),
    "json pages": json.dumps([{"page": 1, "items": RECORDS[:9]}, {"page": 2, "items": RECORDS[9:]}]),
    "json lists that differ": json.dumps(
        {"assets": [{"id": n, "name": "x"} for n in range(99)], "new": RECORDS[:9], "old": [x | {"a": 1} for x in RECORDS[9:]]}),
    "json units with their outages": json.dumps(
        [{"unit": u, "outages": x[["start", "end"]].astype(str).to_dict("records")} for u, x in H.groupby("unit")]),
    "json with an index": H.set_index("start").to_json(date_format="iso"),
    "parquet with a struct": pd.DataFrame({"unit": UNIT, "outage": H[["start", "end"]].to_dict("records")}).to_parquet(),
    **{
        ", ".join(labels): events(*labels)
        for labels in (
            ("Down", "Being repaired", "Up"), ("Down", "To be repaired", "Up"), ("Down", "Parts on order", "On hold", "Up"),
            ("Down", "Restart failed", "Recovering", "Up"), ("Alarm on", "Alarm off"), ("未运行", "运行"),
            ("Out of production", "In production"),
        )
    },
}
# Each with what the question must say, and the answer if an option can give it.
ASKED = {
    "a ticket's times beside a downtime": (
        named("Asset,Failed,Closed,Downtime (h)", UNIT, START, END + 48 * HOUR, HOURS),
        "--end-column 'Closed' for .* --duration-column", {"duration_column": "Downtime (h)"}),
    "an estimate beside an unknown time": (
        named("Unit,Start,Estimated end,Handover", UNIT, START, START + HOUR, END), "'Handover'", {"end_column": "Handover"}),
    "an end that is always two hours on": (
        named("Unit,Start,End,Closed", UNIT, START, START + 2 * HOUR, END), "'Closed'", {"end_column": "Closed"}),
    "days beside times": (
        named("Unit,Failure date,Created,Closed", UNIT, START.dt.date, START, END), "'Created'", {"start_column": "Created"}),
    "an unknown kind of end beside an unknown time": (
        named("Unit,Start,Notional finish,Handback", UNIT, START, START + LENGTH / 2, END), "'Handback'", {"end_column": "Handback"}),
    "a unit of measure": (
        named("Unit,Rig,Start,End", ["EA" if x < "U4" else "PC" for x in UNIT], UNIT, START, END), "'Rig'", {"id_column": "Rig"}),
    "an early end after an unknown label": (events("Down", "Triage", "Ready for test", "Up"), "'Ready for test' ends", {"end_event": "Up"}),
    "a repair before an unknown label": (events("Down", "Repair", "Megy"), "'Repair' ends", {"end_event": "Megy"}),
    "states the wrong way round": (events("Up", "Down"), "down most of the time", {"start_event": "Up"}),
    "thousands with a point": (
        H.assign(end=[f"{m:_}".replace("_", ".") for m in MINUTES]).rename(columns={"end": "Dauer (min)"}).to_csv(sep=";", index=False),
        "--decimal", {"decimal": ","}),
    "milliseconds": (named("Unit,Start,Duration", UNIT, START, MINUTES * 60_000), "--duration-unit ms", {"duration_unit": "ms"}),
    "a label that comes before the end": (events("Down", "Vendor on the way", "Up"), "'Vendor on the way' ends", {"end_event": "Up"}),
    "a label that seems to be the end": (
        pd.concat([events("Down", "Megy"), events("Down", "Up")[-1:]]), "'Megy' ends", {"end_event": ["Megy", "Up"]}),
    "unknown states with their times": (
        as_states(H).replace({"Breakdown": "Áll", "Running": "Megy", "Idle": "Megy"}), "give [^,]*--start-event 'Áll'", {"only": "state=Áll"}),
    "no year": (named("Unit,Start,End", UNIT, *both("%m%d%H%M")), "not in a known date format", None),
    "Unix minutes": (named("Unit,Start,End", UNIT, unix(START, "min"), unix(END, "min")), "--numbers plain", None),
    "lost digits": (
        named("Unit,Start,End", UNIT, *(unix(x, "ms").map("{:.5E}".format) for x in (START, END))), "lost its last digits", None),
    "seconds since midnight": (
        named(APART, UNIT, START.dt.date, unix(START) % 86400, END.dt.date, unix(END) % 86400), "may be the time of day", None),
    "an unknown word for PM": (
        named("Unit,Start,End", UNIT, *(x.str.replace("AM", "πμ").str.replace("PM", "μμ") for x in both("%F %I:%M %p"))),
        "give a date", None),
    "no AM or PM": (
        named("Unit,Date,From,To", UNIT, START.dt.date, spelt(START, "%I:%M"), spelt(SHORT["end"], "%I:%M")), "AM and PM", None),
    "a stop and then a start": (
        named("Unit,Date,Stop,Start", UNIT, START.dt.date, spelt(START, "%R"), spelt(SHORT["end"], "%R")),
        r"--start-column 'Date \+ Stop'", None),
    "days and months swapped by a spreadsheet": (
        named("Unit,Start,End", UNIT, *(spelt(x, "%d/%m/%Y %R").where(x.dt.day > 12, spelt(x, "%Y-%d-%m %R")) for x in (START, END))),
        "swapped their day and month", None),
    "an hour meter": (named("Unit,Date,Engine hours", UNIT, START, 4000 + H.index), "--duration-column", None),
}
# fmt: on


@pytest.mark.parametrize("how", READ)
def test_it_is_read_unasked(tmp_path, how):
    assert figures(fitted(tmp_path / "log", READ[how])) == by_hand(H)


@pytest.mark.parametrize("how", ASKED)
def test_it_is_not_read_in_silence(tmp_path, how):
    log_exports.assert_asked(tmp_path / "log", H, *ASKED[how])


@pytest.mark.parametrize("header", ["Unit,Date,Time,Stoppage", "Mesin,Tanggal,Jam,Lama"])
@pytest.mark.parametrize("first", range(0, 24, 6))
def test_a_short_duration_is_not_taken_for_a_time_of_day(tmp_path, header, first):
    few = SHORT[first : first + 8]
    start, length = few["start"], pd.Timestamp(0) + (few["end"] - few["start"])
    log = named(header, few["unit"], start.dt.date, spelt(start, "%R"), spelt(length, "%R"))
    assert figures(fitted(tmp_path / "log", log)) == by_hand(few)


def test_plain_numbers_that_were_cut_at_midnight_are_joined(tmp_path):
    log = "unit,start,end\na,1.5,1.99999\na,2,2.99999\na,3,3.5\nb,7,8\n"
    found = fitted(tmp_path / "log", log, since=0, until=10)
    assert (found.episodes, found.mean_downtime) == (2, pytest.approx(1.5))


def test_hours_that_were_cut_at_midnight_and_rounded_are_joined(tmp_path):
    log = "unit,start,hours\na,2025-02-01 21:58,2.0\na,2025-02-02 00:00,4.0\nb,2025-03-01 09:00,1\n"
    assert fitted(tmp_path / "log", log).episodes == 2


def test_days_that_all_say_noon_are_too_coarse(tmp_path):
    found = fitted(tmp_path / "log", named("Unit,Start,End", UNIT, *both("%F 12:00")))
    assert "too coarse" in found.account.warnings[0]


def test_a_wait_and_a_repair_make_the_downtime(tmp_path):
    log = named("Unit,Start,Waiting (h),Repair (h)", UNIT, START, HOURS / 4, HOURS * 3 / 4)
    found = fitted(tmp_path / "log", log)
    assert figures(found) == by_hand(H)
    assert found.mean_wait == pytest.approx(found.mean_downtime / 4, rel=1e-4)


def test_a_duration_that_disagrees_with_the_times_is_shown(tmp_path):
    found = fitted(tmp_path / "log", H.assign(**{"Downtime (h)": 12}))
    assert figures(found) == by_hand(H)
    assert "--duration-column 'Downtime (h)' gives outages of 0.5 days" in found.account.warnings[0]


def test_a_name_that_heads_its_rows_is_filtered_with_them(tmp_path):
    log = BY_UNIT.assign(unit=BY_UNIT["unit"].mask(BY_UNIT["unit"].duplicated()))
    assert figures(fitted(tmp_path / "log", log, exclude="U3")) == by_hand(H[UNIT != "U3"])


def test_a_filter_for_preventive_maintenance_spares_the_afternoon(tmp_path):
    log = H.assign(start=spelt(START, "%F %I:%M %p"), type=cycle(H, "CM", "PM"))
    assert figures(fitted(tmp_path / "log", log, exclude="PM")) == by_hand(H[::2])


def test_an_end_needs_no_reason_to_pass_a_filter(tmp_path):
    log = events("Down", "Up")
    log["Why"] = np.where(log["Unit"] == "U3", "planned", "forced")
    log.loc[log["Status"] == "Up", "Why"] = ""
    assert figures(fitted(tmp_path / "log", log, only="forced")) == by_hand(H[UNIT != "U3"])


def test_a_start_whose_end_is_missing_does_not_run_on_to_the_next(tmp_path):
    at = H.groupby("unit")["start"].diff(-1).idxmin()
    log = events("Down", "Up")
    found = fitted(tmp_path / "log", log[log["Time"] != END[at]])
    assert figures(found) == by_hand(H.drop(at))
    assert "it has no end" in found.account.warnings[0]


def test_an_event_of_a_mistyped_year_does_not_stretch_the_window(tmp_path):
    stray = pd.DataFrame({"Unit": ["U1"], "Time": [pd.Timestamp("2015-03-01")], "Status": ["Up"]})
    found = fitted(tmp_path / "log", pd.concat([stray, events("Down", "Up")]), since=None)
    assert found.window[0] == str(START[0])
    assert "mistyped: row 2" in found.account.warnings[0]


def test_hours_for_each_day_are_joined_and_a_day_of_none_is_no_failure(tmp_path):
    rows = ["a,2025-01-06,16", "a,2025-01-07,24", "a,2025-01-08,14", "a,2025-01-09,0", "b,2025-02-03,6"]  # fmt: skip
    found = fitted(tmp_path / "log", "\n".join(["Unit,Date,Downtime (h)", *rows]))
    assert (found.episodes, found.mean_downtime) == (2, pytest.approx(1.25))


@pytest.mark.parametrize(("every", "first", "gap"), [("8h", 6, MINUTE), ("24h", 0, 0 * MINUTE)])
def test_outages_cut_at_each_shift_or_day_are_joined(tmp_path, every, first, gap):
    grid = pd.date_range(pd.Timestamp("2025-01-01") + first * HOUR, "2025-07-01", freq=every)
    rows = []
    for unit, start, end in H.itertuples(index=False):
        cuts = grid[(start + MINUTE < grid) & (grid < end)]
        for a, b in zip([start, *cuts], [*(cuts - gap), end], strict=True):
            rows.append(f"{unit},{a:%F},{a:%R},{b:%R}")
    assert figures(fitted(tmp_path / "log", "\n".join(["Unit,Date,From,To", *rows]))) == by_hand(H)


def test_a_poll_is_not_read_as_a_list_of_short_outages(tmp_path):
    times = pd.date_range("2025-01-01", periods=60, freq="6h")
    states = ["Down" if at % 20 in (5, 6) else "Up" for at in range(60)]
    log = named("Host,Time,State,Duration (ms)", "a", times, states, range(20, 80))
    found = fitted(tmp_path / "log", log)
    assert (found.episodes, found.mean_downtime) == (3, pytest.approx(0.5))


def test_minutes_are_not_taken_for_the_days_of_the_model(tmp_path):
    with pytest.raises(InputError, match="--duration-unit"):
        fitted(tmp_path / "log", named("Unit,Start,Duration", UNIT, START, MINUTES), time_unit="d")
