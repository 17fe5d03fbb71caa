"""One history, written at random, gives the same fit or a question, and never another fit."""

import gzip
import io
import random
import re

import log_exports
import pandas as pd
import pytest
from log_exports import as_events, by_hand, figures, fitted, serial, spelt, unix

from mrpopt import InputError

# For each language: the unit, the start, the end, a date, a time, a duration, a state, its two
# labels, a ticket and a reason. The reader has no words of the last three languages.
LANGUAGES = [
    "Unit,Start,End,date,time,Duration,Status,Down,Up,Ticket,Reason",
    "asset_id,failed,restored,day,time,downtime,state,not running,running,id,cause",
    "Machine,Stop,Restart,date,time,Time lost,Event,Stopped,Running,Work order,Notes",
    "Maschine,Beginn,Ende,Datum,Uhrzeit,Dauer,Zustand,Störung,Betrieb,Auftrag,Grund",
    "Équipement,Début,Fin,date,heure,Durée,État,En panne,En service,OT,Motif",
    "Equipo,Inicio,Fin,fecha,hora,Duración,Estado,Parado,Operativo,Orden,Causa",
    "Macchina,Inizio,Fine,data,ora,Durata,Stato,Guasto,Funzionante,Ordine,Motivo",
    "設備,開始,終了,日付,時刻,停止時間,状態,故障,稼働,伝票,原因",
    "Gép,Kezdet,Vég,nap,idő,Hossz,Állapot,Áll,Megy,Sorszám,Indok",
    "Μηχανή,Έναρξη,Λήξη,ημέρα,ώρα,Διάρκεια,Κατάσταση,Βλάβη,Λειτουργεί,Δελτίο,Αιτία",
    "Mesin,Mulai,Selesai,tanggal,jam,Lama,Keadaan,Rusak,Jalan,Nomor,Sebab",
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%Y%m%d", "%Y/%m/%d"]
DATES += ["%y/%m/%d", "%d-%b-%y", "%d%m%Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M", "%Hh%M", "%H.%M"]
ZONES = ["America/Chicago", "America/St_Johns", "Asia/Kolkata", "Europe/London"]
QUESTION = re.compile(r"--(\w+-column|\w+-event|date-order|duration-unit|decimal|numbers)")


def written(table, rng):
    unit, start, end, date, time, duration, state, down, up, ticket, reason = rng.choice(
        LANGUAGES
    ).split(",")
    day, clock, zone = rng.choice(DATES), rng.choice(CLOCKS), rng.choice(ZONES)
    forms = [
        lambda name, x: {name: x},
        lambda name, x: {name: spelt(x, f"{day} {clock}")},
        lambda name, x: {f"{name} {date}": spelt(x, day), f"{name} {time}": spelt(x, clock)},
        lambda name, x: {name: x.dt.tz_localize("UTC").dt.tz_convert(zone).map(lambda t: f"{t}")},
        lambda name, x: {name: serial(x)},
        lambda name, x: {name: spelt(x, "%Y%m%d%H%M%S")},
        lambda name, x: {name: unix(x, resolution)},
    ]
    form, resolution = rng.choice(forms), rng.choice(["s", "ms", "us", "ns"])
    minutes = (table["end"] - table["start"]) // pd.Timedelta("1min")
    lengths = [
        {f"{duration} (min)": minutes},
        {f"{duration} [h]": (minutes / 60).round(5)},
        {duration: minutes},
        {duration: [f"{m // 60}:{m % 60:02}" for m in minutes]},
        {duration: [f"{m // 60} h {m % 60} min" for m in minutes]},
    ]
    layout = rng.choice(["end", "end", "both", "duration", "events", "repeats"])
    if layout in ("events", "repeats"):
        table = as_events(table, ("unit", "at", "state"), down, up, [down] * (layout == "repeats"))
        table["at"] = table["at"].dt.floor("min")
        groups = [form(rng.choice([time, date]) if form in forms[:2] else "", table["at"])]
        groups = [
            {name.strip() or time: x for name, x in groups[0].items()},
            {state: table["state"]},
        ]
    else:
        groups = [form(start, table["start"])]
        if layout != "duration":
            groups.append(form(end, table["end"]))
        if layout != "end":
            groups.append(rng.choice(lengths))
    number = table["unit"].str[1:].astype(int)
    groups.append(
        {unit: rng.choice([table["unit"], number + 1, number + 45_001, "P " + table["unit"]])}
    )
    extras = [
        {ticket: table.index + rng.choice([1, 46_000, 20_240_101])},
        {reason: [rng.choice(["Belt", "Motor", "a; b, c"]) for _ in table.index]},
        {"Exported": "2025-07-02 10:00"},
        {"Cost": [rng.randrange(50, 2400) for _ in table.index]},
        {"Installed": [f"{2010 + n}-03-0{n + 1}" for n in number]},
    ]
    groups += rng.sample(extras, rng.randint(0, 3))
    rng.shuffle(groups)
    frame = pd.DataFrame({name: x for group in groups for name, x in group.items()})
    return frame.sample(frac=1, random_state=0) if rng.random() < 0.3 else frame


def saved(frame, rng):
    kind = rng.choice(["csv", "csv", "european", "utf-16", "gzip", "json", "parquet", "excel"])
    if kind == "json":
        orient = rng.choice(["records", "columns", "split", "index"])
        return frame.to_json(orient=orient, date_format="iso")
    if kind == "parquet":
        return frame.to_parquet()
    if kind == "excel":
        with pd.ExcelWriter(data := io.BytesIO(), engine="openpyxl") as book:
            for name, rows in frame.groupby(frame.index % rng.randint(1, 2)):
                rows.to_excel(
                    book, sheet_name=f"Part {name}", index=False, startrow=rng.randint(0, 2)
                )
        return data.getvalue()
    if kind == "european":
        return "Export\n\n" + frame.to_csv(index=False, sep=";", decimal=",")
    text = frame.to_csv(index=rng.random() < 0.2, sep="\t" if kind == "utf-16" else ",")
    return (
        gzip.compress(text.encode())
        if kind == "gzip"
        else text.encode(kind.replace("csv", "utf-8"))
    )


@pytest.mark.parametrize(
    "seeds",
    [range(60), pytest.param(range(60, 500), marks=pytest.mark.slow)],
    ids=["few", "many"],
)
def test_the_same_fit_or_a_question(tmp_path, seeds):
    tables = [
        log_exports.history(seed, downtime) for seed, downtime in ((2, 0.8), (3, 0.1), (5, 2))
    ]
    tables += [table.head(10) for table in tables[:2]]
    questions = []
    for seed in seeds:
        rng = random.Random(seed)
        table = rng.choice(tables)
        try:
            found = fitted(tmp_path / "log", saved(written(table, rng), rng))
        except InputError as error:
            questions.append(f"{seed}: {error}")
        else:
            assert figures(found) == by_hand(table), seed
    assert [text for text in questions if not QUESTION.search(text)] == []
    assert len(questions) < 0.25 * len(seeds)


UNITS = ["Unit", "nodenum", "Loom", "Name", "ID", "Kran", "Vehicle No"]
TIMES = ["Start/End", "Down/Up", "Stop/Restart", "Off/On", "Lost/Regained", "Out/In", "Kezdet/Vég"]


def among_decoys(table, rng):
    """Columns whose names or values could pass for the unit, a time or a state."""
    number, start, end = table["unit"].str[1:].astype(int), table["start"], table["end"]
    first, last = rng.choice(TIMES).split("/")

    def drawn(*values):
        return rng.choices(values, k=len(table))

    def after(times):
        return times + pd.to_timedelta(drawn(*range(100, 3000)), "min")

    decoys = {
        "node prod": number.map(lambda n: ["Jan-05", "Mar-06"][n % 2]),
        "Host OS": number.map(lambda n: ["new", "old"][n % 2]),
        "In service": number.map(lambda n: f"2017-0{n + 1}-01"),
        "Warranty end": number.map(lambda n: f"2027-0{n + 1}-01"),
        "Period": start.dt.month,
        "Event ID": table.index + 500,
        "Fault code": drawn(101, 230, 1145, 2210),
        "Priority": drawn("High", "Critical", "Normal"),
        "Resolution": drawn("Fixed", "Replaced"),
        "Labour hours": drawn(0.5, 1, 2, 4),
        "Response": drawn("0:10", "0:25", "0:40"),
        "Planned start": start - pd.Timedelta("1h"),
        "Scheduled finish": after(start),
        "Signed off": after(end),
    }
    clocks = {"Date": start.dt.date, first: spelt(start, "%R"), last: spelt(end, "%R")}
    groups = [{rng.choice(UNITS): number + 1}, rng.choice([{first: start, last: end}, clocks])]
    groups += [{name: decoys[name]} for name in rng.sample([*decoys], 3)]
    rng.shuffle(groups)
    return {name: column for group in groups for name, column in group.items()}


@pytest.mark.slow
def test_other_columns_give_the_same_fit_or_a_question(tmp_path):
    whole = log_exports.history(3, 0.1)
    questions = []
    for seed in range(100):
        rng = random.Random(seed)
        table = whole.head(rng.choice([12, 50]))
        try:
            found = fitted(tmp_path / "log", among_decoys(table, rng))
        except InputError as error:
            questions.append(f"{seed}: {error}")
        else:
            assert figures(found) == by_hand(table), seed
    assert [text for text in questions if not QUESTION.search(text)] == []
    assert len(questions) < 25
