"""Kinds in model files and in tables, and numbers as people write them."""

import pandas as pd
import pytest
from paper_problems import MODELS, close, model
from workshop_references import twins

import mrpopt
from mrpopt import InputError, Range

TABLE = (
    "name,machines,mean_lifetime,mean_repair_time,standby_owned\nvan,8,60,1.5,2\nKöln,5,40,2,3\n"
)


def with_table(folder, content, name="kinds.csv"):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "m.toml").write_text(
        f'time_unit = "day"\nkinds = "{name}"\n[system]\nrepairers = "ample"\n'
    )
    return mrpopt.load(folder / "m.toml")


@pytest.mark.parametrize("name", ["pumps", "depot", "parts"])
def test_a_workshop_is_saved_and_loaded_whole(name, tmp_path):
    mrpopt.save(model(name), tmp_path / "m.toml")
    assert mrpopt.load(tmp_path / "m.toml") == model(name)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.replace(",", ";").replace("1.5", "1,5").encode("cp1252"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("\ufeff" + TABLE + ",,,,\n").encode(),
        TABLE.replace("mean_lifetime", "Mean lifetime").replace("1.5", "36 h"),
        TABLE + "Total,13,100,3.5,5\n",
    ],
    ids=["semicolons", "tabs", "a mark and an empty row", "words", "totals"],
)
def test_a_table_of_kinds_is_read_as_people_save_it(tmp_path, content):
    assert with_table(tmp_path, content) == with_table(tmp_path, TABLE)


def test_a_table_of_kinds_may_be_a_workbook(tmp_path):
    expected = with_table(tmp_path, TABLE)
    pd.read_csv(tmp_path / "kinds.csv").to_excel(tmp_path / "kinds.xlsx", index=False)
    assert with_table(tmp_path, None, "kinds.xlsx") == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",40,", ",soon,", "kinds, row 3: mean_lifetime = 'soon'"),
        ("Köln", "van", "'van'"),
        ("mean_lifetime", "mean_lifetim", "mean_lifetim'.*mean_lifetime"),
        ("machines", "units", 'a header with "name", and "machines" or "demand_rate"'),
    ],
)
def test_a_bad_cell_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        with_table(tmp_path, TABLE.replace(old, new))


def test_too_many_kinds_are_refused(tmp_path):
    rows = "".join(f"p{i},1,9,1,1\n" for i in range(50_000))
    with pytest.raises(InputError, match="more than 50,000 kinds"):
        with_table(tmp_path, TABLE + rows)


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("require.availability", "99.9%", 0.999),
        ("system.mean_delay", "2,5 days", 2.5),
        ("costs.standby_owned", "900/year", 900 / 365.25),
        ("costs.repairer", "45/h", 45 * 40 / 7),
        ("costs.standby_owned", "3652.5 over 5 years", 2),
        ("costs.standby_owned", "1000 over 2 years at 10%", 1000 * 0.1 / (1 - 1.1**-2) / 365.25),
    ],
)
def test_numbers_are_taken_as_people_write_them(key, text, value):
    table, name = key.split(".")
    assert getattr(getattr(model("pumps", **{key: text}), table), name) == close(value)


@pytest.mark.parametrize("setting", ["costs.repairer=1,500", "machines=5.000"])
def test_an_ambiguous_number_is_asked_about(cli, setting):
    ran = cli("evaluate", MODELS / "pumps.toml", "--set", setting)
    assert ran.status == 2
    assert setting.split("=")[1].replace(",", "").replace(".", "") in ran.err


def test_a_stress_case_that_is_easier_than_normal_is_remarked_on(cli):
    text = cli("optimize", MODELS / "wu-ke.toml", "--set", "stress.1.failure_factor=0.25").text
    assert "easier" in text


def test_a_kind_whose_price_is_blank_is_named(cli, tmp_path):
    rows = "name,machines,mean_lifetime,mean_repair_time,standby_owned\nvan,8,60,1,5\ncar,5,40,2,\n"
    (tmp_path / "k.csv").write_text(rows)
    model = 'kinds = "k.csv"\n[system]\nrepairers = "ample"\n[require]\navailability = 0.9\n'
    (tmp_path / "m.toml").write_text(model)
    assert "as free: set costs.standby_owned for car." in cli("optimize", "m.toml").text


def with_unit(folder, header, cell):
    fixed = {"name": "van", "machines": 8, "failure_rate": 1, "mean_repair_time": 1}
    row = {k: x for k, x in fixed.items() if not header.startswith(k)} | {header: cell}
    return with_table(folder, ",".join(row) + "\n" + ",".join(map(str, row.values())))


@pytest.mark.parametrize(
    ("header", "cell", "value"),
    [
        ("failure_rate (1/h)", 2, 48),
        ("failure_rate [failures per week]", 14, 2),
        ("mean_delay (h)", "1.125", 1.125 / 24),
        ("standby_owned (EUR/week)", "1.400", 0.2),
        ("standby_owned ($)", "1.125", 1.125),
        ("standby_owned (zł/unit/week)", 14, 2),
        ("repair_cv (-)", 2, 2),
        ("standbys (pcs)", 3, 3),
    ],
)
def test_a_header_may_give_the_unit(tmp_path, header, cell, value):
    (van,), key = with_unit(tmp_path, header, cell).to_dict()["kinds"], header.split()[0]
    assert (van | van.get("costs", {}))[key] == close(value)


@pytest.mark.parametrize(
    "header",
    [
        *(f"failure_rate ({unit})" for unit in ("%/year", "1e-6/h", "FIT")),
        "standby_owned (kEUR/year)",
    ],
)
def test_no_part_of_a_headers_unit_is_dropped(tmp_path, header):
    with pytest.raises(InputError, match=f"row 2: .*{header.split()[0]} = '5"):
        with_unit(tmp_path, header, 5)


@pytest.mark.parametrize(
    ("text", "factor"), [("25% more failures", 1.25), ("25% longer life", 0.8)]
)
def test_a_factor_may_be_a_change_of_a_rate_or_of_a_time(text, factor):
    assert twins(**{"stress.1.failure_factor": text}).stress[0].failure_factor == factor


@pytest.mark.parametrize("text", ["25% more time", "25% more downtime", "20% less time"])
def test_more_time_is_not_taken_for_a_higher_rate(text):
    with pytest.raises(InputError, match='"25% longer" of a time'):
        twins(**{"stress.1.repair_factor": text})


def test_holding_one_kinds_spares_frees_no_other_decision_in_the_saved_file(tmp_path):
    problem = twins(search={"standbys": Range(0, 12)}, **{"a.standbys": 9})
    mrpopt.save(problem, tmp_path / "m.toml")
    found, again = mrpopt.optimize(problem), mrpopt.optimize(mrpopt.load(tmp_path / "m.toml"))
    assert (again.system, again.system.repairers) == (found.system, 6)


def test_a_setting_reaches_what_kinds_take_from_the_system(tmp_path):
    kinds = "".join(f'[[kinds]]\nname = "{x}"\nmachines = 20\nmean_lifetime = 20\n' for x in "ab")
    shared = "repairers = 3\nstandbys = 4\nrepair_rate = 1\nmean_delay = 2\n"
    (tmp_path / "m.toml").write_text(f"[system]\n{shared}{kinds}")
    problem = mrpopt.load(tmp_path / "m.toml", {"a.standbys": 12, "mean_delay": None})
    assert [(x.standbys, x.mean_delay) for x in problem.system.kinds] == [(12, 0), (4, 0)]
    assert mrpopt.optimize(problem).today.system.standbys == 8


def test_one_kind_may_be_freed_of_a_common_requirement():
    assert twins(**{"a.availability": None}).evaluate().unmet == ("availability of b",)


def test_a_price_that_no_kind_would_take_is_refused():
    problem = twins(**{"a.standby_owned": 1, "b.standby_owned": 2})
    with pytest.raises(
        InputError, match=r"every kind has its own, so set that, as a\.standby_owned"
    ):
        problem.replace(standby_owned=1000)


def test_a_percentage_without_its_sign_is_told_how_to_be_written():
    with pytest.raises(InputError, match=r'give "99.9%", or a fraction'):
        twins(availability=99.9)


def test_a_pools_summaries_give_the_figure_that_is_asked_of_it(cli):
    require = mrpopt.Requirements(overall={"fill_rate": 0.9})
    mrpopt.save(problem := twins(require=require, repairers="ample"), "m.toml")
    swept = cli("sweep", "m.toml", "--vary", "a.machines=20").text
    assert f"{mrpopt.optimize(problem).measures.fill_rate:.6f}" in swept
    assert "design does not meet the requirement on the share" in cli("report", "m.toml").text
    most = cli("optimize", "m.toml", "--set", "budget=90", "--set", "goal=availability").text
    assert "Availability, with no kind short, is 0.9" in most
