"""No row decides a fit in silence, and every row is accounted for."""

import invented_logs
import log_exports
import pandas as pd
import pytest
from log_exports import FLEET, as_events, by_hand, cycle, figures, fitted

from mrpopt import InputError, fit

H = log_exports.history()
NO_WINDOW = {"since": None, "until": None}
LAST = len(H) - 1


def changed(at, **cells):
    table = H.astype(str)
    for name, cell in cells.items():
        table.loc[at, name] = cell
    return table


def years(at, name, count):
    return {name: str(H.loc[at, name] + pd.DateOffset(years=count))}


def warning_about(found, at):
    return next(text for text in found.account.warnings if f"row {at + 2}" in text)


@pytest.mark.parametrize(
    ("start", "end"), [(-10, -10), (27, 27), (-2, -2), (-1, 0), (-10, 0), (0, 1), (0, 27), (1, 0)]
)
def test_a_mistyped_year_is_left_out(tmp_path, start, end):
    log = changed(9, **years(9, "start", start), **years(9, "end", end))
    found = fitted(tmp_path / "log", log, **NO_WINDOW)
    assert figures(found) == pytest.approx(figures(fit(H.drop(9), FLEET)))
    assert "Left out" in warning_about(found, 9)


def test_a_row_that_stretches_the_window_is_kept_and_named(tmp_path):
    log = changed(0, start="2024-09-01 08:00", end="2024-09-01 12:00")
    found = fitted(tmp_path / "log", log, **NO_WINDOW)
    assert found.episodes == len(H)
    assert "give --since. If left out, there would be" in warning_about(found, 0)


@pytest.mark.parametrize(
    "end",
    [
        *("0", "-1", "00000000", "0000-00-00 00:00:00", "1900-01-01", "1899-12-30 00:00"),
        *("1970-01-01T00:00:00Z", "2099-12-31", "31.12.9999", "99991231", "2050-01-01"),
    ],
)
def test_an_end_that_stands_for_open(tmp_path, end):
    found = fitted(tmp_path / "log", changed(LAST, end=end))
    assert figures(found) == figures(fitted(tmp_path / "log", changed(LAST, end="")))
    assert "still open" in warning_about(found, LAST)


@pytest.mark.parametrize("end", ["Still down", "noch offen", "en cours", "NULL", "not yet fixed"])
def test_words_for_open(tmp_path, end):
    assert fitted(tmp_path / "log", changed(LAST, end=end)).censored == 1


@pytest.mark.parametrize("end", [0, -1, 99999])
def test_a_plain_number_that_stands_for_open(end):
    log = invented_logs.independent(0, downtime=9)
    assert log["end"].isna().any()
    assert figures(fit(log.fillna(end), 40)) == figures(fit(log, 40))


@pytest.mark.parametrize("end", ["", "2099-12-31", "0"])
def test_no_end_before_later_outages_of_the_unit(tmp_path, end):
    found = fitted(tmp_path / "log", changed(0, end=end))
    assert figures(found) == by_hand(H[1:])
    assert found.unused == {"it has no end, yet the unit has later outages": (2,)}


def test_no_end_in_a_row_that_calls_itself_closed(tmp_path):
    at = H.groupby("unit").tail(1).index[0]
    found = fitted(tmp_path / "log", changed(at, end="").assign(Status="Closed"))
    assert figures(found) == by_hand(H.drop(at))
    assert "Left out" in warning_about(found, at)


def test_an_outage_that_outweighs_the_others_is_kept_and_named(tmp_path):
    found = fitted(tmp_path / "log", changed(3, end=str(H["end"][3] + pd.DateOffset(months=3))))
    assert "far longer than the others. It is kept. If left out," in warning_about(found, 3)


@pytest.mark.parametrize(("before", "zone"), [("1s", None), ("1min", None), ("1min", "Asia/Tokyo")])
def test_outages_cut_at_midnight_are_joined(tmp_path, before, zone):
    pieces = []
    for unit, start, end in H.itertuples(index=False):
        cuts = pd.date_range(start.ceil("D"), end, freq="D")
        pieces += zip(
            [unit] * 99, [start, *cuts], [*(cuts - pd.Timedelta(before)), end], strict=False
        )
    found = fitted(tmp_path / "log", pd.DataFrame(pieces, columns=H.columns), timezone=zone)
    assert figures(found) == by_hand(H)
    assert found.merged == len(pieces) - len(H) > 0


def test_dates_that_are_too_coarse(tmp_path):
    days = H.assign(start=H["start"].dt.date, end=H["end"].dt.date)
    assert "too coarse" in fitted(tmp_path / "log", days).account.warnings[0]
    assert (
        "too coarse" in fitted(tmp_path / "log", days.assign(start=H["start"])).account.warnings[0]
    )
    with pytest.raises(InputError, match=r"too coarse.*--duration-column"):
        fitted(tmp_path / "log", days.assign(end=days["start"]))
    minutes = (H["end"] - H["start"]) // pd.Timedelta("1min")
    assert figures(fitted(tmp_path / "log", days.assign(Duration=minutes))) == by_hand(H)


def test_outages_of_one_day_with_durations_stay_apart(tmp_path):
    log = "Unit,Date,Minutes\na,2025-01-06,30\na,2025-01-06,60\nb,2025-01-09,90\n"
    found = fitted(tmp_path / "log", log, time_unit="minute")
    assert (found.episodes, found.mean_downtime) == (3, pytest.approx(60))


NOTES = ("Planned stop", "unplanned", "not planned", "non-planned", "planned_work", "计划停机")


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"exclude": "planned"}, [1, 2, 3, 5]),
        ({"exclude": "*planned"}, [2, 5]),
        ({"exclude": "note=planned"}, [0, 1, 2, 3, 4, 5]),
        ({"exclude": ["note=planned*", "计划"]}, [1, 2, 3]),
        ({"only": ["note=unplanned", "note=not planned"]}, [1, 2]),
        ({"only": ["unplanned", "stop", "nowhere"]}, [0, 1]),
        ({"only": ["note=*planned", "depot=north"]}, [2]),
        ({"only": ["planned", "north"], "exclude": "work"}, [0]),
    ],
)
def test_filters(tmp_path, options, kept):
    log = H.assign(note=cycle(H, *NOTES), depot=cycle(H, "North", "South"))
    found = fitted(tmp_path / "log", log, **options)
    assert figures(found) == by_hand(H[(H.index % 6).isin(kept)])
    assert found.rows == found.episodes + sum(map(len, found.unused.values()))


def test_a_filter_that_takes_nothing_says_so(tmp_path):
    assert "No row was excluded by 'U'" in fitted(tmp_path / "log", H, exclude="U").warnings[-1]
    with pytest.raises(InputError, match=r"no usable outage .*not matched by --only 'U'"):
        fitted(tmp_path / "log", H, only="U")


def test_cancelled_rows_are_pointed_out(tmp_path):
    found = fitted(tmp_path / "log", H.assign(Status=cycle(H, "Active", "Active", "Cancelled")))
    assert "--exclude 'Status=Cancelled'" in found.account.warnings[0]


def test_every_event_is_accounted_for(tmp_path):
    log = as_events(H, ("Unit", "Time", "State"), "Down", "Up", ["Down", "Note", "In repair"])
    found = fitted(tmp_path / "log", log, since="2025-04-01")
    inside = int((H["end"] >= "2025-04-01").sum())
    assert {why: len(rows) for why, rows in found.unused.items()} == {
        "the event means neither down nor up": len(H),
        "the unit was already down": len(H),
        "it is outside the window": 3 * (len(H) - inside),
    }
    assert found.account.used == 3 * inside


def test_times_of_running_are_not_taken_for_outages_in_silence(tmp_path):
    running = log_exports.as_states(H).query("state != 'Breakdown'").drop(columns="state")
    assert any("running time" in text for text in fitted(tmp_path / "log", running).warnings)
