import math
from dataclasses import dataclass, make_dataclass, replace

import pytest
from example_chains import CallOut
from paper_problems import close, counts, every_design, fleet, model, random_problem
from random_questions import case, lowest_objective, random_question

import mrpopt
from mrpopt import InputError, Range, frontier, optimize, sweep
from mrpopt._optimize import Limits
from mrpopt.solver.product_form import network
from mrpopt.studies.frontier import front_table, trace_front


def test_each_point_is_the_optimum_of_its_own_problem():
    table = sweep(model(), {"costs.idle": [0, 200], "availability": [0.8, 0.99]})
    assert len(table) == 4
    for idle, target, cost in table[["costs.idle", "require.availability", "cost"]].to_numpy():
        assert cost == optimize(model(idle=idle, availability=target)).cost


def test_an_infeasible_point_is_a_row():
    table = sweep(model(), {"failure_rate": [0.6, 50]})
    assert list(table["status"]) == ["optimal", "infeasible"]
    assert math.isnan(table["cost"][1])


def test_a_held_design_is_only_evaluated():
    table = sweep(model(), {"mean_repair_time": [0.4, 0.8]}, hold=True)
    assert [counts(row) for row in table.itertuples()] == [(8, 7, 2)] * 2
    assert list(table["status"]) == ["feasible", "infeasible"]
    assert table["cost"][1] == model(repair_rate=1.25).evaluate().cost


def test_a_bad_point_is_refused_before_any_work():
    with pytest.raises(InputError, match="at failure_rate = -1"):
        sweep(model(), {"failure_rate": [1, -1]}, progress=pytest.fail)


def test_elasticities_cover_the_options_that_are_set():
    problem = model().replace(repair_cv=2, common_cause_rate=0.01)
    table = mrpopt.elasticities(problem).set_index("rate")
    assert list(table.index[4:]) == ["common_cause_rate", "repair_cv"]
    for name, value in table["value"].items():
        up, down = (problem.replace(**{name: value * x}).evaluate() for x in (1 + 1e-6, 1 - 1e-6))
        change = (up.cost - down.cost) / (up.cost + down.cost) / 1e-6
        assert table["cost"][name] == pytest.approx(change, abs=1e-7)


def test_elasticities_match_differences():
    for rate, value, cost, unavailability in mrpopt.elasticities(model()).itertuples(index=False):
        low, high = (model(**{rate: value * math.exp(x)}).evaluate() for x in (-1e-5, 1e-5))
        assert cost == close(math.log(high.cost / low.cost) / 2e-5, 1e-6)
        ratio = high.measures.unavailability / low.measures.unavailability
        assert unavailability == close(math.log(ratio) / 2e-5, 1e-6)


def test_the_papers_frontier():
    points = list(frontier(model()).itertuples())
    two_nines = next(point for point in points if point.availability >= 0.99)
    found = [(counts(point), round(point.cost, 3)) for point in (points[0], two_nines, points[-1])]
    assert found == [((5, 5, 1), 872.788), ((13, 7, 1), 1357.510), ((15, 15, 1), 2525.455)]
    assert len(points) == 55


def test_the_frontier_covers_every_design_and_holds_no_beaten_one():
    for seed in range(40):
        problem = random_problem(seed, 6, "grids")
        table = frontier(problem)
        cost, short = table["cost"].to_numpy(), table["unavailability"].to_numpy()
        assert all(cost[1:] > cost[:-1])
        assert all(short[1:] < short[:-1])
        for at in every_design(problem):
            if set(at.unmet) <= {"availability"}:
                mine, room = at.measures.unavailability, 3e-9 * abs(at.cost)
                assert any((cost <= at.cost + room) & (short <= mine * (1 + 3e-9))), seed
                assert not any((cost > at.cost + room) & (short > mine * (1 + 3e-9))), seed


@pytest.mark.parametrize("M", [120, pytest.param(300, marks=pytest.mark.slow)])
def test_a_large_frontier_prices_each_target_as_a_search_does(M):
    table = frontier(fleet(M))
    assert table.attrs["stopped"] is None
    for target in (0.5, 0.9, 0.999, 0.999999):
        best = optimize(fleet(M).replace(require=mrpopt.Requirements(availability=target)))
        assert table[table["availability"] >= target]["cost"].iloc[0] == close(best.cost, 3e-9)


def test_an_exhaustive_frontier_needs_steps_in_a_rate():
    with pytest.raises(mrpopt.UnsupportedError, match="give its range a step"):
        frontier(model().replace(search={"repair_rate": Range(1, 5)}), strategy="exhaustive")


@pytest.mark.parametrize("seed", range(18))
def test_a_frontier_holds_the_answer_for_each_target_on_every_model(seed):
    problem = random_question(seed).replace(goal="cost", stress=(), standby_owned=7)
    table = frontier(problem)
    for target in (0.8, 0.99):
        lowest = lowest_objective(problem.replace(availability=target))
        costs = list(table[table["availability"] >= target]["cost"][:1])
        assert costs == ([] if lowest is None else [pytest.approx(lowest, rel=3e-9)])


def test_with_no_prices_a_frontier_counts_spares(cli):
    problem = case("outage-frequency").replace(search={"standbys": Range(0, 4)})
    table = frontier(problem)
    assert (list(table["standbys"]), set(table["cost"])) == ([0, 1, 2, 3, 4], {0})
    mrpopt.save(problem, "m.toml")
    assert "ost" not in cli("frontier", "m.toml", "--out", "front").text


@pytest.mark.slow
def test_a_large_front_that_is_cut_short_still_spans_the_nines():
    def enough(share):
        if share > 1e-6:
            raise KeyboardInterrupt

    table = front_table(fleet(1000), trace_front(fleet(1000), Limits(), None, on_share=enough))
    assert table.attrs["stopped"] == "interrupt"
    for target in (0.9, 0.9999):
        cheapest = table[table["availability"] >= target]["cost"].iloc[0]
        assert cheapest < 1.01 * optimize(fleet(1000).replace(availability=target)).cost


def test_a_frontier_stops_by_itself_and_tells_how_far_it_is(monkeypatch):
    monkeypatch.setattr("mrpopt.studies.frontier.DEFAULT_SECONDS", 1e-3)
    shares = []
    assert trace_front(fleet(300), Limits(), None, on_share=shares.append).stopped == "time_limit"
    assert 0 < shares[-1] < 0.1
    trace_front(fleet(120), Limits(time_limit=1000), None, on_share=shares.append)
    assert shares[-1] > 0.9


def test_with_no_prices_fronts_are_compared_by_their_spares():
    def volume(costs):
        problem, both = fleet(4).replace(costs=costs), ("cost", "unavailability")
        table = mrpopt.compare(problem, ["optuna"], seeds=1, objectives=both, max_evaluations=6)
        return table["hypervolume"][0]

    assert volume(mrpopt.Costs()) == volume(mrpopt.Costs(standby_owned=1)) < 1


def test_a_frontier_names_ranges_that_the_user_did_not_choose():
    fleet = mrpopt.System(machines=4, repairers=1, failure_rate=0.5, repair_rate=1)
    front = frontier(
        mrpopt.Problem(fleet, mrpopt.Costs(repairer=10)), objectives=("cost", "throughput")
    )
    assert front["repairers"].tolist() == [1, 2, 3, 4]
    assert "repairers from 1 to 4" in front.attrs["ranges"]


@pytest.mark.parametrize("hold", [False, True])
def test_a_sweep_has_the_mttf_where_the_model_has_one(hold):
    one = mrpopt.System(machines=1, standbys=1, repairers=1, failure_rate=1, repair_rate=1)
    problem = mrpopt.Problem(one, search={"standbys": mrpopt.Range(1, 1)})
    table = mrpopt.sweep(problem, {"repair_rate": [1, 4]}, hold=hold)
    assert table["mttf"].tolist() == pytest.approx([3, 6])  # (2λ + μ) / λ²
    assert "mttf" not in mrpopt.sweep(problem, {"mean_delay": [1]}, hold=hold)


@dataclass(frozen=True, kw_only=True)
class AwkwardNames(CallOut):
    NAMES = ("status", "evaluations", "bound", "seconds", "stopped", "reason", "run_key", "value")

    def counts(self, state):
        return replace(super().counts(state), extra=dict.fromkeys(self.NAMES, 0.25))


def test_a_chains_own_measures_overwrite_no_column(tmp_path):
    chain = AwkwardNames(machines=2, repairers=1, failure_rate=1, repair_rate=1, threshold=1)
    problem = mrpopt.Problem(chain, search={"threshold": mrpopt.Range(1, 2)})
    for _ in ("new", "stored"):
        (row,) = mrpopt.sweep(problem, {"repair_rate": [2]}, out=tmp_path).to_dict("records")
        assert (row["status"], row["evaluations"], row["value"]) == ("optimal", 2, 0.25)
        assert [row[f"measures.{name}"] for name in chain.NAMES[:-1]] == pytest.approx([0.25] * 7)
    (row,) = mrpopt.optimize(problem).to_frame().to_dict("records")
    assert (row["status"], row["measures.status"]) == ("optimal", pytest.approx(0.25))
    assert list(mrpopt.elasticities(problem, of=["value"])) == ["rate", "value", "measures.value"]


@pytest.mark.parametrize("name", ["status", "objective", "bound", "seed", "history", "mttf"])
@pytest.mark.quick_cases(2)
def test_a_chains_own_decisions_overwrite_no_column(name):
    def problem_with(field):
        chain = make_dataclass("Named", [(field, int)], bases=(CallOut,), frozen=True, kw_only=True)
        rates = {"failure_rate": 1, "repair_rate": 1}
        system = chain(machines=2, repairers=1, threshold=1, **rates, **{field: 1})
        costs = mrpopt.Costs(failed=1, formula=f"({field} - 3) ** 2")
        return mrpopt.Problem(system, costs, search={field: mrpopt.Range(1, 4)})

    def tables(field):
        problem = problem_with(field)
        comparison = mrpopt.compare(problem, ["exhaustive"], seeds=1)
        sweeps = (mrpopt.sweep(problem, {key: [2]}) for key in ("repair_rate", field))
        return comparison, mrpopt.runs(comparison), *sweeps

    for table, expected in zip(tables(name), tables("plain"), strict=True):
        column = f"system.{name}" if f"system.{name}" in table else name
        expected = expected.rename(columns={"plain": column})
        untimed = [x for x in expected if not x.startswith(("seconds", "history"))]
        assert table[untimed].equals(expected[untimed])


def test_a_frontier_stops_among_the_kinds_of_a_pool_when_its_time_is_up(monkeypatch):
    rewards, done = network.rewards, []
    monkeypatch.setattr(network, "rewards", lambda *x: done.append(x) or rewards(*x))
    monkeypatch.setattr("mrpopt._jit.clock", lambda: len(done))
    monkeypatch.setattr("mrpopt.studies.frontier.clock", lambda: len(done))
    table = mrpopt.frontier(model("parts"), time_limit=5)
    assert (table.attrs["stopped"], len(done)) == ("time_limit", 5)
