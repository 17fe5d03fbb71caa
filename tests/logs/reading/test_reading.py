"""A log as people really save it gives the same fit as a clean one."""

import json

import invented_logs
import pandas as pd
import pytest
from paper_problems import close

from mrpopt import InputError, fit

NUMBERS = invented_logs.independent(1, units=12, days=200).round(3)
DATES = NUMBERS.assign(
    **{
        name: pd.Timestamp("2024-01-01") + pd.to_timedelta((NUMBERS[name] * 1440).round(), "min")
        for name in ("start", "end")
    }
)
CLEAN = DATES.to_csv(index=False)


def figures(found):
    return [found.episodes, found.failure_rate, found.mean_downtime, *found.backtest["observed"]]


def spelt(form, zone=None):
    def spell(times):
        return (times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times).dt.strftime(
            form
        )

    return DATES.assign(start=spell(DATES["start"]), end=spell(DATES["end"])).to_csv(index=False)


def events(table):
    kinds = {"start": "DOWN", "end": "up"}
    long = table.rename(columns=kinds).melt("unit", var_name="event", value_name="timestamp")
    return long.dropna()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fit(path, 12, **options)

    return read


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.replace("U", "Gerät ").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Outages, start to end of 2024\n\nExported by the workshop\n" + CLEAN,
    "blank rows": CLEAN.replace("\nU3", "\n\n,,\nU3"),
    "letter case": CLEAN.upper().replace("U1,", "u1,", 1),
    "other names": CLEAN.replace("unit,start,end", "Asset ID,Down Since,Back In Service"),
    "unsorted": DATES.sample(frac=1, random_state=0).to_csv(index=False),
    "twice over": CLEAN + CLEAN,
    "open tickets": DATES.to_csv(index=False, na_rep="N/A"),
    "day first": spelt("%d/%m/%Y %H:%M"),
    "month first": spelt("%m/%d/%y %I:%M %p"),
    "dots": spelt("%d.%m.%Y %H:%M:%S"),
    "month names": spelt("%a, %b %d, %Y %H:%M"),
    "compact": spelt("%Y%m%dT%H%M%SZ"),
    "offsets": spelt("%Y-%m-%dT%H:%M:%S%z", "America/New_York"),
    "zone names": spelt("%Y-%m-%d %H:%M %Z", "Europe/Berlin"),
    "events": events(DATES).to_csv(index=False),
    "json": DATES.to_json(orient="records", date_format="iso"),
    "json lines": events(DATES).to_json(orient="records", lines=True, date_format="iso"),
    "json in an object": json.dumps({"n": 1, "rows": DATES.astype(str).to_dict("records")}),
}


@pytest.mark.parametrize("how", SAVED)
def test_it_gives_the_same_fit(read, how):
    assert figures(read(SAVED[how])) == close(figures(fit(DATES, 12)), 1e-9)


def test_decimal_commas(read):
    saved = NUMBERS.to_csv(index=False, sep=";", decimal=",")
    assert figures(read(saved)) == close(figures(fit(NUMBERS, 12)))


def test_wide_digits_and_a_row_of_totals(read):
    wide = NUMBERS.to_csv(index=False).replace("1.", "１．") + "Total:,4000,4100\n"
    assert figures(read(wide)) == close(figures(fit(NUMBERS, 12)))
    assert list(read(wide).unused) == ["it is a row of totals"]


def test_excel_with_a_title_and_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"About": ["The outages of 2024"]}).to_excel(book, sheet_name="Cover")
        DATES.to_excel(book, sheet_name="Outages", index=False, startrow=3)
    assert figures(fit(tmp_path / "log.xlsx", 12)) == close(figures(fit(DATES, 12)), 1e-9)


def test_local_times_cross_a_change_of_clocks(read):
    local = spelt("%Y-%m-%d %H:%M", "Europe/Berlin")
    assert figures(read(local, timezone="Europe/Berlin")) == close(figures(read(CLEAN)), 1e-9)


def test_the_time_unit_scales_the_rates(read):
    assert read(CLEAN, time_unit="h").failure_rate == close(read(CLEAN).failure_rate / 24, 1e-9)


def test_day_and_month_are_never_swapped_in_silence(read):
    log = "unit,start,end\na,01/02/2024,03/02/2024\nb,04/03/2024,05/03/2024\n"
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read(log)
    assert read(log, date_order="dmy").mean_downtime == 1.5
    assert read(log, date_order="mdy").mean_downtime == 45
    with pytest.raises(InputError, match="no single order"):
        read(log + "c,13/01/2024,01/14/2024\n")


def test_columns_are_guessed_or_named(read):
    assert read(CLEAN).columns == {"id": "unit", "start": "start", "end": "end"}
    opaque = CLEAN.replace("unit,start,end", "x,y,z")
    assert read(opaque).columns == {"id": "x", "start": "y", "end": "z"}
    named = read(opaque, id_column="X", start_column="y", end_column="z")
    assert figures(named) == figures(read(CLEAN))


def test_a_faulty_row_is_reported_by_its_line(read):
    found = read("Title\n" + CLEAN + "U1,2024-03-02,2024-03-01\nU2,soon,\n")
    last = CLEAN.count("\n") + 3
    assert found.unused == {
        "the end is before the start": (last - 1,),
        "the start cannot be read": (last,),
    }
    assert figures(found) == figures(read(CLEAN))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        ("unit,start,end\n", "no usable outage"),
        ("unit,start,end\na,x,y\n", "give a date or a number"),
        ('[{"unit": ', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (b"PK\3\4 not a workbook", "not a readable Excel"),
        (bytes(range(256)) * 9, "not text"),
        (CLEAN.replace("\nU3", '\n"U3', 1), "quote that is not closed"),
        ("unit,start,end\n" + "a,1,2\n" * 2_000_001, "limit of 2,000,000 rows"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_file_that_cannot_be_fitted_says_why(read, content, said):
    with pytest.raises(InputError, match=rf"log\.csv: .*{said}"):
        read(content)
