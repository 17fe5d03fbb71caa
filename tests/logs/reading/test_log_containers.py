"""A log gives the same fit in every kind of file, and what is not read is named."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile

import log_exports
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.parquet
import pytest
from log_exports import FLEET, WINDOW, as_events, by_hand, figures, fitted, spelt

from mrpopt import InputError, UnsupportedError, fit
from mrpopt.tables import containers, sheet

H = log_exports.history()
CSV = H.to_csv(index=False).encode()
EARLY, LATE = H[:20], H[20:]
ASSETS = pd.DataFrame({"Unit": ["U1", "U2"], "Installed": ["2019-03-01", "2020-05-01"]})


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("log.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def workbook(sheets, **options):
    with pd.ExcelWriter(data := io.BytesIO(), engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False, **options)
    return data.getvalue()


def cells(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def printed():
    """As a report comes out of a business system."""
    rows = [f"|{unit} |{start}|{end}|" for unit, start, end in H.itertuples(index=False)]
    head = ["-" * 50, "|Equipment|Start|End|", "|" + "-" * 48 + "|"]
    return "\n".join(["01.07.2025  List  1", *head, *rows[:20], *head, *rows[20:], "-" * 50])


ROWS = list(H.itertuples(index=False))
FILES = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "tar": lambda: tarred(CSV),
    "zip": lambda: zipped({"README.txt": "Our outages", "__MACOSX/._a": "\0", "a.csv": CSV}),
    "zip of two": lambda: zipped({"a.csv": EARLY.to_csv(), "b.csv": LATE.to_csv()}),
    "zipped workbook": lambda: zipped({"log.xlsx": workbook({"Log": H})}),
    "parquet": lambda: H.astype({"unit": "category"}).to_parquet(),
    "parquet with durations": lambda: (
        H.assign(duration=H.end - H.start).drop(columns="end").to_parquet()
    ),
    "sheets": lambda: workbook({"Assets": ASSETS, "1": EARLY, "2": LATE.assign(Notes="x")}),
    "a sheet for each unit": lambda: workbook(
        {u: x[["start", "end"]] for u, x in H.groupby("unit")}
    ),
    "typed dates and clocks": lambda: cells(
        [
            ["Outages", None, "Printed", pd.Timestamp("2025-07-01")],
            ["Unit", "Start", None, "End", None],
            [None, "Date", "Time", "Date", "Time"],
            *([u, a.date(), a.time(), b.date(), b.time()] for u, a, b in ROWS),
        ]
    ),
    "typed durations": lambda: cells(
        [["Unit", "Start", "Duration"], *([u, a, (b - a).to_pytimedelta()] for u, a, b in ROWS)]
    ),
    "formulas that are not needed": lambda: cells(
        [["Unit", "Start", "End", "Duration"], *([*row, "=C2-B2"] for row in ROWS)]
    ),
    "printed": printed,
    "spaces": lambda: H.to_csv(sep=" ", index=False, date_format="%Y-%m-%dT%H:%M"),
    "numbered columns": lambda: H.set_axis(range(3), axis=1).to_csv(index=False),
    "json by unit": lambda: json.dumps(
        {u: x[["start", "end"]].astype(str).to_dict("records") for u, x in H.groupby("unit")}
    ),
    "json deep in an object": lambda: json.dumps(
        {"ok": True, "result": {"items": H.astype(str).to_dict("records"), "page": {"n": 1}}}
    ),
    **{
        f"json by {orient}": lambda orient=orient: H.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table", "values")
    },
}


@pytest.mark.parametrize("how", FILES)
def test_it_gives_the_same_fit(tmp_path, how):
    assert figures(fitted(tmp_path / "log", FILES[how]())) == by_hand(H)


def test_a_frame_may_have_its_units_or_times_as_its_index():
    for index in ("unit", "start"):
        assert figures(fit(H.set_index(index), FLEET, **WINDOW)) == by_hand(H)


def test_logs_of_different_forms_are_read_as_one(tmp_path):
    german = {"Maschine": LATE["unit"], "Beginn": spelt(LATE["start"], "%d.%m.%Y %H:%M")}
    german["Dauer (min)"] = (LATE["end"] - LATE["start"]) // pd.Timedelta("1min")
    path = tmp_path / "b.csv"
    path.write_text(pd.DataFrame(german).to_csv(index=False, sep=";") + "U1;bald;5\n")
    found = fit([EARLY, path], FLEET, **WINDOW)
    assert figures(found) == by_hand(H)
    assert found.unused == {f"the start cannot be read, in {path}": (len(LATE) + 2,)}


def test_an_outage_may_start_in_one_log_and_end_in_the_next():
    events = as_events(H, ("unit", "time", "state"), "down", "up")
    found = fit([events[:21], events[21:].rename(columns={"state": "status"})], FLEET, **WINDOW)
    assert figures(found) == by_hand(H)


def test_an_error_names_the_log_that_it_is_about(tmp_path):
    with pytest.raises(InputError, match=r"^\S*gone\.csv: no such file"):
        fit([H, tmp_path / "gone.csv"], FLEET)
    with pytest.raises(InputError, match=r"^log 2: one log has dates and another has plain"):
        fit([H, pd.DataFrame({"machine": ["a"], "from": [1], "to": [2]})], FLEET)
    with pytest.raises(InputError, match="or a list of them"):
        fit([], FLEET)


def test_sheets_with_different_logs_are_not_joined_unasked(tmp_path):
    other = LATE.rename(columns={"start": "Visit from", "end": "Visit to"})
    book = workbook({"Faults": EARLY, "Visits": other})
    with pytest.raises(InputError, match=r"'Faults', 'Visits' .* --sheet"):
        fitted(tmp_path / "log", book)
    assert figures(fitted(tmp_path / "log", book, sheet="faults")) == by_hand(EARLY)
    assert figures(fitted(tmp_path / "log", book, sheet=["Faults", "Visits"])) == by_hand(H)


def test_a_sheet_that_is_hidden_or_an_example_is_left_out_and_named(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"Log": EARLY, "Old": H, "Example": LATE})))
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "log.xlsx")
    found = fit(tmp_path / "log.xlsx", FLEET, **WINDOW)
    assert figures(found) == by_hand(EARLY)
    assert "'Old', 'Example' (--sheet)" in found.account.warnings[0]


def test_each_file_has_its_own_decimal_mark(tmp_path):
    log = H.assign(hours=(H["end"] - H["start"]) / pd.Timedelta("1h")).drop(columns="end")
    log[:20].to_csv(tmp_path / "a.csv", index=False)
    log[20:].to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",")
    assert figures(fit(sorted(tmp_path.iterdir()), FLEET, **WINDOW)) == by_hand(H)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"%PDF-1.7\0", "a PDF document"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"\x28\xb5\x2f\xfd\0", "a Zstandard archive"),
        (b"<html><table>", "an HTML page"),
        (b'<?xml version="1.0"?><log/>', "an XML document"),
        (b"outages:\n  - unit: a\n    start: 1\n", "a YAML document"),
        (zipped({"content.xml": ""}), "other than a workbook"),
        (zipped({}), "archive is empty"),
        (gzip.compress(CSV)[:-20], "damaged"),
        (b"PAR1\0 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        fitted(tmp_path / "log", content)


@pytest.mark.parametrize("pack", [gzip.compress, tarred, lambda data: zipped({"a.csv": data})])
def test_the_limit_on_size_holds_for_the_unpacked_data(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(containers, "MAX_MEGABYTES", 1)
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
        fitted(tmp_path / "log", pack(CSV + b" " * 10**6))


@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.to_csv(index=False),
        lambda table: "Title\n" + table.to_csv(index=False, quoting=1),
        lambda table: table.to_json(orient="records", date_format="iso"),
        lambda table: table.to_parquet(),
        lambda table: workbook({"a": table[:20], "b": table[20:]}),
    ],
)
def test_the_limit_on_rows_is_exact(tmp_path, monkeypatch, write):
    monkeypatch.setattr(sheet, "MAX_ROWS", 30)
    assert fitted(tmp_path / "log", write(H[:30])).rows == 30
    with pytest.raises(InputError, match="limit of 30 rows"):
        fitted(tmp_path / "log", write(H[:31]))


def test_parquet_without_its_extra(tmp_path, monkeypatch):
    content = H.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(UnsupportedError, match='the "parquet" extra'):
        fitted(tmp_path / "log", content)


def repacked(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: change(archive.read(name)) for name in archive.namelist()})


def test_a_strict_open_xml_workbook_is_read(tmp_path):
    def strict(part):
        usual, other = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
        for name in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
            part = part.replace(usual + name, other + name.replace(b"2006/", b""))
        return part

    assert figures(fitted(tmp_path / "log", repacked(workbook({"Log": H}), strict))) == by_hand(H)


def test_a_workbook_of_1904_keeps_durations_over_a_day(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.active.append(["unit", "start", "duration"])
    for unit, start, end in H.itertuples(index=False):
        book.active.append([unit, start.to_pydatetime(), (end - start).to_pytimedelta()])
    book.save(data := io.BytesIO())
    assert (H["end"] - H["start"]).max() > pd.Timedelta("1D")
    assert figures(fitted(tmp_path / "log", data.getvalue())) == by_hand(H)


def test_a_very_long_cell_is_no_open_quote(tmp_path):
    log = H.assign(remark=["word, " * 50_000] + [""] * (len(H) - 1))
    with pytest.raises(InputError, match="row 2 has a cell of over 131,072 characters"):
        fitted(tmp_path / "log", log)


def test_parquet_may_hold_text_as_bytes(tmp_path):
    log = H.assign(unit=H["unit"].str.encode("utf-8")).to_parquet()
    assert figures(fitted(tmp_path / "log", log)) == by_hand(H)


def test_large_ids_beside_a_missing_one_stay_apart(tmp_path):
    ids = [2**60 + int(name[1:]) for name in H["unit"]]
    table = pyarrow.table({"unit": [None, *ids[1:]], "start": H["start"], "end": H["end"]})
    pyarrow.parquet.write_table(table, data := io.BytesIO())
    found = fitted(tmp_path / "log", data.getvalue())
    assert (found.merged, found.episodes >= len(H) - 1) == (0, True)


def test_an_opendocument_workbook_is_read(tmp_path):
    def row(texts):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}</table:table-row>"

    rows = "".join(map(row, [H.columns, *H.astype(str).to_numpy()]))
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="Log">{rows}</table:table>',
    }
    assert figures(fitted(tmp_path / "log", zipped(parts))) == by_hand(H)
