"""A planner's own questions: goals, revenue, further requirements and searches over machines."""

import pytest
from paper_problems import close
from random_questions import case, lowest_objective, objective, random_question, starter

import mrpopt
from mrpopt import InputError, Range, optimize


def test_the_most_availability_within_a_budget():
    found = optimize(case("best-under-budget", goal="availability"))
    assert (found.status, found.system.standbys, found.system.repairers) == ("optimal", 6, 3)
    assert round(found.measures.availability, 6) == 0.968161


def test_the_spares_for_a_fill_rate():
    problem = case("fill-rate", availability=None, fill_rate=0.95, repairers=1)
    found = optimize(problem)
    assert (found.system.standbys, round(found.measures.fill_rate, 6)) == (4, 0.978921)
    fewer = problem.evaluate(found.system.replace(standbys=3))
    assert (round(fewer.measures.fill_rate, 6), fewer.unmet) == (0.946933, ("fill_rate",))


def test_the_spares_for_a_risk_within_a_year():
    problem = case(
        "require-mttf", repairers=20, shortage_risk={"within": "1 year", "at_most": 1e-9}
    )
    best = optimize(problem).best
    fewer = problem.evaluate(best.system.replace(standbys=2))
    risks = [at.to_dict()["measures"]["shortage_risk"] for at in (best, fewer)]
    assert (best.system.standbys, risks) == (3, [close(2.83752e-11, 2e-6), close(5.94091e-8, 2e-6)])


def test_the_most_profitable_crew(cli):
    problem = case("free-spares", standbys=0, revenue=18, **{"costs.shortage": 0})
    found = optimize(problem)
    assert (found.system.repairers, round(found.cost, 5)) == (1, 9.68192)
    mrpopt.save(problem, "loss.toml")
    assert "makes a loss of 9.68192 per hour" in cli("optimize", "loss.toml").text
    assert "makes a profit of" in cli("optimize", "loss.toml", "--set", "revenue=100").text


def test_the_most_machines_that_a_crew_can_serve():
    found = optimize(case("most-machines", downtime=30, **{"search.machines": Range(1, 200)}))
    assert (found.status, found.system.machines) == ("optimal", 68)
    assert round(found.measures.downtime, 4) == 29.4


def test_how_often_shortages_begin_and_how_long_they_last():
    measures = case("outage-frequency").evaluate().measures
    assert round(1 / measures.shortage_rate, 3) == 388.583
    assert measures.shortage_duration == close(5.25)


@pytest.mark.parametrize("seed", range(36))
def test_auto_agrees_with_brute_force(seed):
    problem = random_question(seed)
    found, lowest = optimize(problem), lowest_objective(problem)
    assert found.status == ("infeasible" if lowest is None else "optimal")
    if found.best:
        assert found.objective == pytest.approx(lowest, rel=2e-9, abs=1e-12)
        assert objective(problem, found.system) == pytest.approx(found.objective, abs=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_a_question_survives_its_file(seed, tmp_path):
    problem = random_question(seed).replace(name="q", currency="EUR")
    mrpopt.save(problem, tmp_path / "q.toml")
    assert mrpopt.load(tmp_path / "q.toml") == problem


def test_python_has_the_conveniences_of_a_file():
    problem = starter().replace(availability=0.999, mean_repair_time="2 days", mttf="1 year")
    require = problem.require
    assert (require.availability, require.mttf, problem.system.repair_rate) == (0.999, 365.25, 0.5)
    found = optimize(problem)
    assert problem.evaluate(found) == found.best
    assert mrpopt.solve(found).availability == found.measures.availability
    assert mrpopt.elasticities(problem, found).equals(mrpopt.elasticities(problem, found.system))
    assert problem.replace(system=found).system == found.system


def test_a_notebook_shows_a_result_in_words():
    shown = optimize(starter(name="<b>"))._repr_html_()
    assert shown.index("Keep 7 spares and 2 repairers") < shown.index("<table>")
    closest = optimize(starter(budget=100, currency="<i>"))._repr_html_()
    assert "The closest has 7 spares" in closest
    assert "closest.standbys" in closest
    assert "<i>" not in closest


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal": "availability"}, "set require.budget"),
        ({"goal": "profit"}, '"availability" or "shortage"'),
        ({"fill_rate": 95}, "fill_rate = 95"),
        ({"utilization": 85}, "utilization = 85"),
        ({"mttf": "2 parsecs"}, "mttf"),
        ({"shortage_risk": 0.05}, "give a time and a chance"),
        ({"shortage_risk": {"within": -1, "at_most": 0.1}}, "shortage_risk.within = -1"),
        ({"revenue": -3}, "revenue = -3"),
        ({"search.machines": Range(0, 5)}, "search.machines.min = 0"),
        ({"search.vacation_policy": Range(0, 5)}, "vacation_policy"),
    ],
)
def test_a_bad_question_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        starter(**settings)
