import invented_logs
import numpy as np
import pandas as pd
import pytest
from paper_problems import close

import mrpopt
from mrpopt import InputError, fit

BY_HAND = pd.DataFrame(
    [("a", 1, 3), ("a", 2, 4), ("b", 3, 5), ("c", 8, None), ("b", 7, 6), ("a", 6, 7)],
    columns=["unit", "start", "end"],
)


def test_a_log_small_enough_to_work_out_by_hand():
    found = fit(BY_HAND, 4, since=0, until=10)
    assert (found.episodes, found.merged, found.censored) == (4, 1, 1)
    assert found.failure_rate == close(4 / (40 - 8))
    assert found.mean_downtime == close(8 / 3)
    assert found.mean_down == close(0.8)
    assert list(found.backtest["observed"])[:3] == close([0.3, 0.9, 1])
    assert found.unused == {"the end is before the start": (5,)}
    assert "row 5" in found.warnings[-1]


def test_the_backtest_predicts_the_models_availability():
    found = fit(invented_logs.independent(0), 40)
    for S, _, predicted, _ in found.backtest.itertuples(index=False):
        system = found.problem.system.replace(machines=40 - S, standbys=S)
        assert predicted == close(mrpopt.solve(system).availability)


@pytest.mark.slow
@pytest.mark.parametrize("cv", [1, 2])
def test_intervals_cover_the_true_rates_as_often_as_they_claim(cv):
    fits = [
        fit(invented_logs.independent(seed, cv=cv), 40, since=0, until=400) for seed in range(300)
    ]
    for name, true in (("failure_rate", 1 / 50), ("repair_rate", 1 / 2)):
        intervals = [getattr(found, f"{name}_interval") for found in fits]
        assert 0.91 <= np.mean([low <= true <= high for low, high in intervals]) <= 0.985
    assert np.median([found.downtime_cv for found in fits]) == pytest.approx(cv, rel=0.08)
    assert np.mean([f.steadiness.clustered or f.steadiness.drifting for f in fits]) <= 0.04


def test_clustered_failures_make_the_steady_model_optimistic():
    found = fit(invented_logs.with_storms(invented_logs.independent(0)), 40, steady=True)
    assert found.steadiness.clustered
    assert (found.problem.system.conditions, found.problem.stress) == ((), ())
    assert found.spares_predicted < 10 < 20 <= found.spares_observed
    assert found.warnings[0].startswith("The model is optimistic")


def test_a_drifting_rate_is_noticed():
    log = invented_logs.independent(0, days=1000)
    log[["start", "end"]] = log[["start", "end"]] ** 0.7
    steadiness = fit(log, 40).steadiness
    assert steadiness.drifting
    assert steadiness.drift > 1.3


@pytest.mark.parametrize(("power", "warned"), [(0.7, True), (0.97, False)])
def test_only_a_drift_that_matters_is_warned_of(power, warned):
    log = invented_logs.independent(0, units=400, days=1000, lifetime=10)
    log[["start", "end"]] = log[["start", "end"]] ** power
    found = fit(log, 400, steady=True)
    assert found.steadiness.drifting
    assert any("drifts" in warning for warning in found.warnings) == warned


def test_without_the_start_of_repair_the_crew_is_ample_and_not_searched(tmp_path):
    found = fit(invented_logs.independent(0), 40)
    found.save(tmp_path / "m.toml")
    problem = mrpopt.load(tmp_path / "m.toml")
    s = problem.system
    assert problem == found.problem
    assert (s.machines + s.standbys, s.standby_failure_rate) == (40, s.failure_rate)
    assert list(problem.ranges) == ["standbys"]
    assert mrpopt.optimize(problem).measures.queued == 0
    assert problem.evaluate().feasible
    assert not problem.evaluate(
        s.replace(machines=s.machines + 1, standbys=s.standbys - 1)
    ).feasible
    assert "TO SUPPLY" in (tmp_path / "m.toml").read_text()
    assert any("count the wait twice" in note for note in found.notes)


def test_with_the_start_of_repair_the_wait_is_kept_apart():
    found = fit(invented_logs.queueing(0), 30, machines=25)
    s = found.problem.system
    assert (s.machines, s.standbys, s.repairers) == (25, 5, 2)
    assert found.repair_rate_interval.low < 0.5 < found.repair_rate_interval.high
    assert found.mean_wait == pytest.approx(mrpopt.solve(s).queue_wait, rel=0.25)
    assert "repairers" in found.problem.ranges


def test_filters_and_the_window_account_for_every_row():
    log = invented_logs.independent(0).assign(
        reason=lambda t: np.where(t.index % 5, "Fault", "Planned")
    )
    found = fit(log, 40, exclude="reason=planned", since=100, until=300)
    kept = log[(log["reason"] == "Fault") & log["start"].between(100, 300)]
    assert found.episodes == len(kept)
    assert len(found.unused["excluded by 'reason=planned'"]) == (log["reason"] == "Planned").sum()
    carried = (log["reason"] == "Fault") & (log["start"] < 100) & (log["end"] >= 100)
    assert found.rows - sum(map(len, found.unused.values())) == len(kept) + carried.sum()
    assert fit(log, 40, only="fault", since=100, until=300).failure_rate == found.failure_rate


def test_a_fleet_smaller_than_the_log_is_refused():
    with pytest.raises(InputError, match=r"fleet_size = 2 .* names 3 units"):
        fit(BY_HAND, 2)
