import io
import math
import pickle
import re
import shutil
import subprocess
import tempfile
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from workshop_references import kind

import mrpopt
from mrpopt.present.documents.workbook import workbook
from mrpopt.present.text import cells
from mrpopt.present.text.blocks import (
    Chart,
    ChartAxis,
    Failing,
    Number,
    Paragraph,
    Plot,
    Series,
    Table,
)

CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"
FRONTIER = Chart(
    ChartAxis("Cost", "#,##0"),
    ChartAxis("Hours short", "0.0", log=True),
    [
        Series("Best", [(600, 80), (640, 20), (700, 0), (math.inf, 1)]),
        Series("Nothing", [(1, math.nan)]),
        Series("Today", [(900, 35)], "markers"),
    ],
)


def opened(sections, title="Plan"):
    return openpyxl.load_workbook(io.BytesIO(workbook(title, sections)))


def filled(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def charts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist()}
    return [part for name, part in parts.items() if name.startswith("xl/charts/chart")]


def test_numbers_are_whole_and_formatted_and_text_is_not_taken_for_them():
    row = ["007", Number("1,235", 1234.56789, "#,##0"), Number("never", math.inf), "", "1e5"]
    sheet = opened([("Costs", [Table(list("abcde"), [row], "Each part")])])["Costs"]
    values = [cell.value for cell in filled(sheet)]
    assert values == ["Plan", "Costs", "Each part", *"abcde", "007", 1234.56789, "never", "1e5"]
    assert filled(sheet)[-3].number_format == "#,##0"


@pytest.mark.parametrize(
    ("cell", "text", "pattern"),
    [
        (cells.plain(3.0), "3", "0"),
        (cells.plain(0.04884), "0.0488", "0.0000"),
        (cells.plain(1.5e-7), "1.5e-07", "0.0E+00"),
        (cells.stated(1234.5), "1,234.5", "#,##0.0"),
        (cells.hours_short(1e-9), "under 0.01", '"under 0.01"'),
        (cells.percent(1 - 1e-12), "over 99.999%", '"over 99.999%"'),
    ],
)
def test_a_cell_shows_what_the_page_does(cell, text, pattern):
    assert (cell, cell.pattern) == (text, pattern)


def test_a_total_and_a_failed_check_stand_out():
    rows = [["Wages", "99%"], ["Spares", Failing("97%, fails", 0.97, "0%")], ["Total", "1"]]
    sheet = opened([("Costs", [Table(["", ""], rows)])])["Costs"]
    assert [cell.value for cell in filled(sheet)[2:] if cell.font.b] == [0.97, "Total", "1"]


def test_a_number_survives_a_copy():
    copy = pickle.loads(pickle.dumps(Number("5%", 0.05, "0%")))
    assert (copy, copy.value, copy.pattern) == ("5%", 0.05, "0%")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("=1+1", "=1+1"),
        ("{=SUM(A1:A2)}", "{=SUM(A1:A2)}"),
        ("=Sheet1!$A$1", "=Sheet1!$A$1"),
        ("mailto:depot", "mailto:depot"),
        ("<r>R&D</r>", "<r>R&D</r> "),
        ("a\0b\x1b\uffff\ud800", "a\\x00b\\x1b\ufffd\ufffd"),
        ("机车 🚂", "机车 🚂"),
        ("x" * 40_000, "x" * 32_000 + "..."),
    ],
    ids=range(8),
)
def test_users_text_stays_text(text, shown):
    chart = Chart(ChartAxis(text), ChartAxis(text), [Series(text, [(1, 2)])])
    sections = [(text, [Paragraph(text), Table([text], [[text]], text), Plot(print, text, chart)])]
    written = [cell for sheet in opened(sections, text) for cell in filled(sheet)]
    assert [cell.value for cell in written] == [shown] * 10 + [1, 2]
    assert all(cell.data_type != "f" and not cell.hyperlink for cell in written)
    (part,) = charts(workbook(text, sections))
    assert all(source.text.startswith("'Chart data'!") for source in part.iter(f"{CHART}f"))


def test_sheets_have_names_that_excel_takes():
    headings = {
        "The frontier: what availability costs": "The frontier",
        "If things go worse than the model says": "If things go worse",
        "Does other work pay?": "Does other work pay",
        "Simulation with more variable repairs": "Simulation with more variable",
        "simulation with more variable vacations": "simulation with more (2)",
        "'[a/b]'": "a b",
        "?": "Sheet",
        "History": "History (2)",
        "chart DATA": "chart DATA (2)",
    }
    book = opened([(heading, [Paragraph("Words.")]) for heading in headings])
    assert book.sheetnames == list(headings.values())


def test_what_is_empty_is_left_out():
    blank = FRONTIER._replace(series=[Series("None", [])])
    plots = [Plot(print, "No data"), Plot(print, "No points", blank)]
    assert opened([("A", []), ("B", iter(plots)), ("C", [Paragraph("Words.")])]).sheetnames == ["C"]


def test_a_chart_reads_cells_that_hold_its_points():
    sections = [(name, [Plot(print, name, FRONTIER)]) for name in ("First", "Second")]
    book, parts = opened(sections), charts(workbook("Plan", sections))
    assert len(parts) == 2

    def read(element):
        sheet, area = element.find(f".//{CHART}f").text.split("!")
        found = book[sheet.strip("'")][area.replace("$", "")]
        return [row[0].value for row in found] if ":" in area else found.value

    for name, part in zip(("First", "Second"), parts, strict=True):
        series = [
            [read(one.find(CHART + tag)) for tag in ("tx", "xVal", "yVal")]
            for one in part.iter(f"{CHART}ser")
        ]
        assert series == [["Best", [600, 640], [80, 20]], ["Today", 900, 35]]
        assert list(map(read, part.iter(f"{CHART}title"))) == [name, "Cost", "Hours short"]


def test_text_and_numbers_have_room():
    money = Number("123,456,789,012 EUR", 123456789012, '#,##0 "EUR"')
    blocks = [Paragraph("Some words. " * 30), Table(["Item", "Cost"], [["Wages", money]])]
    sheet = opened([("Costs", blocks)])["Costs"]
    assert sheet["A3"].alignment.wrap_text
    assert sheet.row_dimensions[3].height > 4 * 15
    assert sheet.column_dimensions["B"].width > len(money)
    assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_no_temporary_file_is_needed(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert charts(workbook("Plan", [("Frontier", [Plot(print, "Frontier", FRONTIER)])]))


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.slow
def test_libreoffice_prints_every_sheet_on_a4_with_no_number_cut_off(tmp_path):
    long_name = "articulated low-floor buses of the northern depot"
    kinds = [kind(long_name, 20, 1, 20, 1), kind("b", 20, 1, 20, 1)]
    costs = mrpopt.Costs(repairer=123456789012, standby_owned=9876543210)
    require = mrpopt.Requirements(availability=0.95, fill_rate=0.9)
    shop = mrpopt.Workshop(repairers="ample", kinds=kinds)
    mrpopt.report(mrpopt.Problem(shop, costs, require, time_unit="day"), tmp_path / "plan.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "plan.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)

    def poppler(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    text = " ".join(poppler("pdftotext", "-raw", "plan.pdf", "-").split())
    sizes = re.findall(r"Page +\d+ size: (.*)", poppler("pdfinfo", "-l", "99", "plan.pdf"))
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert len(sizes) >= len(book.sheetnames) > 4
    assert all(size.endswith("(A4)") for size in sizes)
    assert "##" not in text
    assert "misses the target" in text
    assert f"{2 * 9876543210 * 365.25:,.0f}" in text  # today's cost in a year


def test_a_sheet_prints_the_whole_width_of_its_paragraphs():
    sheet = opened([("Notes", [Table(["a"], [["1"]]), Paragraph("Some words.")])])["Notes"]
    last_cell = max(sheet.merged_cells.ranges, key=lambda cells: cells.max_row).coord.split(":")[1]
    assert sheet.print_area.replace("$", "").endswith(f"A1:{last_cell}")
