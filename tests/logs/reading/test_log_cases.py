"""Small logs, each with a fault or a form that real exports have, and their right results."""

import json

import pytest
from paper_problems import ROOT

from mrpopt import InputError, fit

LOGS = ROOT / "tests/data/logs"
HALF_YEAR = {"fleet_size": 6, "since": "2025-01-01", "until": "2025-06-30"}
LIKE_BASE = [
    *("end-scheduled.csv", "stop-restart.csv", "no-header.csv", "split-sap.csv"),
    *("duration-hours.csv", "compact-timestamps.csv", "excel-serial.csv"),
    *("events-repeated.csv", "events-under-repair.csv"),
    *("base.csv.gz", "base.parquet", "base.xls", "pandas-default.json"),
]
# The options, the number of episodes and the mean downtime.
OTHERS = {
    "base.csv": ({}, 8, 1.5),
    "unit-wrong-column.csv": ({}, 9, 1),
    "clock-dropped-de.csv": ({}, 6, 0.25),
    "one-date-two-clocks.csv": ({}, 8, 0.1224),
    "excel-serial.csv": ({"time_unit": "hour", "since": "2025-01-01"}, 8, 36),
    "exclude-planned.csv": ({"exclude": "planned"}, 6, 1.941),
    "only-twice.csv": ({"only": ["Depot=North", "Kind=forced"]}, 3, 1.3056),
    "typo-year.csv": ({}, 7, 1.5),
    "end-2099.csv": ({}, 8, 7.1146),
    "end-still-open.csv": ({}, 8, 7.1146),
    "blank-close.csv": (HALF_YEAR, 48, 0.1827),
    "cut-at-midnight.csv": (HALF_YEAR, 49, 0.1869),
    "dates-only.csv": (HALF_YEAR, 49, 0.1869),
    "year-sheets.xlsx": ({}, 16, 1.5),
}


def fitted(name, **options):
    return fit(LOGS / name, **{"fleet_size": 8} | options)


@pytest.mark.parametrize("name", LIKE_BASE)
def test_it_gives_the_fit_of_the_plain_log(name):
    found, base = fitted(name), fitted("base.csv")
    assert (found.episodes, found.window) == (8, base.window)
    assert found.mean_downtime == pytest.approx(1.5)
    assert found.failure_rate == pytest.approx(base.failure_rate)


@pytest.mark.parametrize("name", OTHERS)
def test_it_gives_its_right_result(name):
    options, episodes, downtime = OTHERS[name]
    found = fitted(name, **options)
    assert found.episodes == episodes
    assert found.mean_downtime == pytest.approx(downtime, abs=5e-5)
    assert found.rows == episodes + found.merged + sum(map(len, found.unused.values()))


def test_a_clean_log_draws_no_remark():
    account = fitted("base.csv").account
    assert (account.notes, account.warnings, account.unused) == ((), (), ())


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("typo-year.csv", {}, ["row 6", "Left out", "0.0002714 per day (not 0.01238)"]),
        ("end-2099.csv", {}, ["row 5", "still open", "3421 days (not 7.115)"]),
        ("blank-close.csv", HALF_YEAR, ["row 5", "41 failures (not 48)", "4.606 days"]),
    ],
)
def test_an_odd_row_is_named_with_its_effect(name, options, said):
    warning = fitted(name, **options).account.warnings[0]
    assert [words for words in said if words not in warning] == []


def test_a_formula_with_no_value_is_named():
    with pytest.raises(InputError, match=r"cell C4 .* open the file in Excel and save it"):
        fitted("formula-without-value.xlsx")


def test_no_failures_give_a_bound():
    with pytest.raises(InputError, match=r"below 0\.0001137 per hour"):
        fitted("no-failures.csv", fleet_size=1, since=0, until=32441, time_unit="hour")
    with pytest.raises(InputError, match=r"below 0\.04611 per day"):  # 3.689 / (8 × 10)
        fitted("base.csv", since="2026-01-01", until="2026-01-11")
    with pytest.raises(InputError, match="give --since and --until"):
        fitted("no-failures.csv")


def test_the_command_takes_several_logs_and_a_duration(cli):
    ran = cli("fit", LOGS / "year-2024.csv", LOGS / "base.csv", "--fleet-size", 8, "--json")
    assert [json.loads(ran.out)[key] for key in ("episodes", "used")] == [16, 16]
    options = ("--duration-column", "Downtime (h)", "--exclude", "elm", "--details")
    ran = cli("fit", LOGS / "duration-hours.csv", "--fleet-size", 8, *options)
    assert "Of 8 rows: 7 used, 0 merged into another outage, 1 left out." in ran.out
    assert "excluded by 'elm'" in ran.out
