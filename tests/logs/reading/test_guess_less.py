"""Tables whose values invite a reading that their headers do not support."""

import invented_logs
import numpy as np
import pandas as pd
import pytest
from paper_problems import close

from mrpopt import InputError, fit

FLEET = 20
DAYS = invented_logs.independent(1, units=FLEET, days=365, lifetime=60, downtime=0.9).dropna()
DAYS = DAYS.sort_values("start", ignore_index=True)
UNIT, MEAN = DAYS["unit"].factorize()[0] + 100, (DAYS["end"] - DAYS["start"]).mean()
START, END = (pd.Timestamp("2024-01-01") + pd.to_timedelta(DAYS[x], "D") for x in ("start", "end"))
BEGUN = START + (END - START) / 4


def drawn(*values):
    return np.random.default_rng(0).choice(values, len(DAYS))


def question(columns):
    with pytest.raises(InputError) as asked:
        fit(pd.DataFrame(columns), FLEET)
    return asked.value


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Urgent", ("Evet", "Hayır")),
        ("Makine durdu", ("Evet", "Hayır")),
        ("Code", "ABCD"),
        ("Mechaniker", "UVWXYZ"),
    ],
)
def test_a_category_is_not_taken_for_the_unit(header, labels):
    asked = question({header: drawn(*labels), "Start": START, "End": END})
    assert asked.answer == {"id_column": "(each row)"}


def test_the_unit_that_is_proposed_is_the_one_whose_outages_do_not_overlap():
    units = {"Equipamento": np.array(["BOMBA", "MONITOR", "RX"])[UNIT % 3], "Patrimônio": UNIT}
    asked = question(units | {"Abertura": START, "Fechamento": END})
    assert asked.answer == {"id_column": "Patrimônio"}


@pytest.mark.parametrize(
    ("first", "second", "amounts"),
    [
        ("Opening balance", "Closing balance", drawn(*range(100, 900))),
        ("Start km", "End km", np.sort(drawn(*range(100, 90_000)))),
        ("Kiadás", "Összesen", drawn(*range(100, 900))),
    ],
)
def test_amounts_are_not_taken_for_times(first, second, amounts):
    asked = question({"Machine": UNIT, first: amounts, second: amounts + drawn(*range(50, 400))})
    assert "--start-column" in str(asked)


@pytest.mark.parametrize("form", ["clocks", "numbers"])
def test_a_summary_by_month_is_refused_however_it_spells_the_month(form):
    month = START.dt.to_period("M").dt
    months = {
        "clocks": {"Start": month.start_time, "End": month.end_time.dt.floor("min")},
        "numbers": {"Year": month.year, "Month": month.month},
    }
    totals = {"Downtime (h)": drawn(*range(1, 50)), "Failures": drawn(1, 2, 3)}
    assert "a summary and not a log" in str(question({"Unit": UNIT} | months[form] | totals))


def test_old_rows_with_no_end_are_asked_about_where_others_only_lack_theirs():
    last = DAYS.groupby("unit").tail(1).index[:2]
    unended = DAYS.index.isin([0, 1, 2, 3, *last])
    asked = question({"Asset": UNIT, "Start": START, "End": END.mask(unended)})
    assert asked.answer == {"exclude": "End="}


@pytest.mark.parametrize("header", ["Started", "Responded", "Javítás kezdete"])
def test_the_middle_of_three_times_is_the_start_of_repair(header):
    log = pd.DataFrame({"Asset": UNIT, "Reported": START, header: BEGUN, "Resolved": END})
    found = fit(log, FLEET)
    assert (found.mean_downtime, found.mean_wait) == close((MEAN, MEAN / 4), 1e-3)


def test_a_warning_of_unused_times_gives_the_downtime_that_was_fitted():
    closed = END + pd.to_timedelta(drawn(*range(9)), "D")
    times = {"Reported": START, "Started": BEGUN, "Finished": END, "Closed": closed}
    found = fit(pd.DataFrame({"Asset": UNIT} | times), FLEET)
    assert f"are used give outages of {MEAN:.4g} days" in " ".join(found.warnings)
