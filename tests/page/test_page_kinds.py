import io
import json

import openpyxl
import pytest
from browser_actions import STARTER
from page_server import served, text_of
from paper_problems import MODELS

import mrpopt
from mrpopt.page.form import Form


@pytest.fixture(scope="module")
def page():
    with served(mrpopt.load(STARTER)) as visitor:
        yield visitor


def pasted(page, text):
    with page.asking(path="/paste", fields={"text": text}) as messages:
        return next(x for x in messages if "progress" not in x)


def problem_of(table, marks=",."):
    form = Form(mrpopt.load(STARTER))
    return form.read(form.opening | {"kinds": table, "system.repairers": "ample"}, marks).problem


@pytest.mark.parametrize(
    "headings",
    [
        "Part\tInstalled\tMTBF (h)\tMTTR (weeks)\tHolding cost (EUR/year)",
        "Code\tmachines\tMTBF in hours\tRepair time, weeks\tHolding cost EUR/year",
        "name\tmachines\tmean_lifetime [h]\tmean_repair_time (wk)\tstandby_owned (per year)",
    ],
)
def test_the_units_in_pasted_headings_are_kept(page, headings):
    problem = problem_of(
        pasted(page, f"Stock list\n{headings}\npump\t40\t4,800\t2\t730.5\n")["table"]
    )
    (pump,) = problem.system.kinds
    assert (1 / pump.failure_rate, 1 / pump.repair_rate) == pytest.approx((200, 14))
    assert problem.costs.kinds["pump"]["standby_owned"] == pytest.approx(2)


@pytest.mark.parametrize("text", ["pump\t40\nvalve\t8", "pump\nvalve", "36 h\n2 days", "part 1\t4"])
def test_cells_without_headings_are_pasted_as_they_are(page, text):
    assert pasted(page, text)["cells"] == [line.split("\t") for line in text.split("\n")]


def test_kinds_without_spares_do_not_inherit_any(page):
    reply = page.ask({"kinds": "name\tmachines\nvan\t8\nlorry\t5", "system.repairers": "ample"})
    assert "Today" not in reply["answer"]["html"]["designs"]
    assert "Cost of a machine missing: 2000" in text_of(reply["answer"]["html"]["advice"])
    van, lorry = problem_of("name\tmachines\tstandbys\nvan\t8\t1\nlorry\t5\t").system.kinds
    assert (van.standbys, lorry.standbys) == (1, 0)


def test_a_price_whose_unit_has_no_period_is_not_taken_as_daily(page):
    table = "name\tmachines\tmean_lifetime\tmean_repair_time\tcosts.standby_owned ({})\n"
    table += "van\t8\t30\t2\t7305"
    assert "has no period" in page.ask({"kinds": table.format("EUR")})["error"]
    prices = problem_of(table.format("EUR over 10 years")).costs.kinds
    assert prices["van"]["standby_owned"] == pytest.approx(2)


def test_every_wrong_cell_is_reported_with_its_row_and_column(page):
    rows = ["a\t8\t60\t2\t", "\t\t\t\t", "b\tmany\tsoon\t2\tx", "c\t5\t40\t2\t", "\t5\t40\t2\t"]
    table = "\n".join(["name\tmachines\tmean_lifetime\tmean_repair_time\t# Notes", *rows])
    faults = page.ask({"kinds": table, "costs.repairer": "-1"})["faults"]
    assert {(x["row"], x["column"]) for x in faults} == {(3, 1), (3, 2), (5, 0), (None, None)}
    assert any("Row 3: “soon” is not valid" in x["message"] for x in faults)


@pytest.mark.parametrize(("headings", "missing"), [("# a\t# b", "Kind"), ("name\t# b", "Machines")])
def test_a_missing_column_is_named(page, headings, missing):
    error = page.ask({"kinds": f"{headings}\nvan\t8"})["error"]
    assert error.startswith(f"The table has no column “{missing}")


def test_a_wrong_cell_is_quoted_with_its_columns_unit(page):
    table = "name\tmachines\tmean_lifetime (km)\tmean_repair_time\nvan\t8\t900\t2"
    error = page.ask({"kinds": table})["error"]
    assert "“900” is not valid for “Mean time between failures of one machine (km)”" in error


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("Parts")
    for row in (["Stock"], [], ["Item", "Installed", "MTBF"], ["a, b", 8, 1.596], ["Total", 8]):
        sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        workbook(),
        b'Item,Installed,MTBF\r\n"a, b",8,1.596\r\n',
        b"Item;Installed;MTBF\na, b;8;1,596",
    ],
    ids=["workbook", "commas", "semicolons"],
)
def test_an_opened_table_means_the_same_in_every_browsers_language(page, data):
    table = page.open("parts", data)["table"]
    for marks in (",.", ".,"):
        (kind,) = problem_of(table, marks).system.kinds
        assert (kind.name, 1 / kind.failure_rate) == ("a, b", pytest.approx(1.596))


def test_a_model_opens_with_the_table_that_it_names(page):
    needs = page.open("parts.toml", (MODELS / "parts.toml").read_bytes())["needs"]
    assert needs["name"] == "parts.csv"
    model = page.open("parts.csv", (MODELS / "parts.csv").read_bytes(), model=needs["model"])[
        "model"
    ]
    expected = mrpopt.load(MODELS / "parts.toml")
    assert len(json.loads(model)["kinds"]) == 60
    with page.asking(fields=Form(expected).opening, model=model) as messages:
        spares = dict(next(x["answer"] for x in messages if "answer" in x)["spares"])
    assert list(spares) == [kind.name for kind in expected.system.kinds]
    assert sum(spares.values()) >= mrpopt.optimize(expected).system.standbys
