"""Kinds in model files and in tables, and numbers as people write them."""

import pandas as pd
import pytest
from problems import MODELS, close, model

import mrpopt
from mrpopt import InputError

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
        ("machines", "units", 'a header with "name" and "machines"'),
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
