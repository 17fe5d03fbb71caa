"""Every strategy on every model of the family, and on every question."""

import pytest
from paper_problems import close, counts, model
from random_questions import lowest_objective, objective, random_question, starter

from mrpopt import Problem, Range, Search, UnsupportedError, optimize
from mrpopt.search.conclusion import conclude
from mrpopt.strategies.local_search import improve

# The paper's example under each option, by brute force with an independent solver.
OPTIMA = [
    ("multiple-vacations", (9, 6, 1), 1039.5642067946915, 0.9176556460142129),
    ("working-vacations", (9, 8, 5), 887.6853645830331, 0.9086037198933076),
    ("unreliable-repairers", (8, 7, 1), 1126.4215478259855, 0.9248990804316146),
    ("switching-failures", (11, 6, 1), 1112.7810070657358, 0.9054804294174862),
    ("common-cause-failures", (10, 6, 1), 1089.8816045152787, 0.9122666875212802),
    ("variable-repair-times", (8, 7, 1), 1188.3782809036982, 0.9043481044744737),
    ("conditions", (8, 7, 1), 1167.3471807615163, 0.9063017618511688),
]


def assert_proves(problem, design, cost, availability):
    found = optimize(problem)
    assert (found.status, counts(found.system)) == ("optimal", design)
    assert [found.cost, found.measures.availability] == close([cost, availability])


@pytest.mark.parametrize("case", OPTIMA, ids=lambda case: case[0])
def test_the_optimum_under_each_option(case):
    assert_proves(model(case[0]), *case[1:])


def test_the_starter_with_repairs_that_vary():
    assert_proves(starter(repair_cv=3), (10, 3, 3), 1424.5901512849302, 0.9925334494612659)


@pytest.mark.parametrize(("name", "cost"), [(name, cost) for name, _, cost, _ in OPTIMA])
def test_the_local_search_reaches_each_optimum_from_a_poor_start(name, cost):
    search = Search(model(name))
    improve(search, search.space, [(1, 1, 1, 2.5, 0.2)])
    found = conclude(search, "local", None)
    assert (found.status, found.cost) == ("feasible", close(cost))


def test_auto_answers_where_it_has_no_proof():
    problem = starter(repair_cv=2, **{"search.repair_cv": Range(1.5, 2)})
    found = optimize(problem, max_evaluations=1500)
    assert (found.status, found.strategy) == ("feasible", "nested")
    assert "because the chain uses repair_cv in the stages of a repair" in found.notes[0]
    assert found.cost <= optimize(starter(repair_cv=1.5)).cost * (1 + 1e-9)


@pytest.mark.parametrize("strategy", ["exhaustive", "branch-and-bound", "nested", "two-stage"])
@pytest.mark.quick_cases(1)
def test_a_strategy_agrees_with_brute_force_or_refuses_by_name(strategy):
    for seed in range(100, 118):
        problem = random_question(seed)
        try:
            found = optimize(problem, strategy)
        except UnsupportedError as refusal:
            assert strategy == "branch-and-bound"
            found = optimize(problem, str(refusal).split()[-1].rstrip("."))
        lowest = lowest_objective(problem)
        assert found.objective == (None if lowest is None else pytest.approx(lowest, rel=1e-6)), (
            seed
        )


@pytest.mark.parametrize("strategy", ["scipy", "two-stage", "auto"])
@pytest.mark.parametrize("seed", range(9))
def test_a_continuous_rate_beats_a_grid_on_every_model(strategy, seed):
    question = random_question(seed)
    costs = question.costs.to_dict() | {"repair_speed": 8, "shortage": 200}
    problem = Problem(
        question.system.replace(standbys=4, repairers=2, vacation_size=1),
        type(question.costs)(**costs),
        search={"repair_rate": Range(0.5, 12)},
        stress=question.stress,
    ).replace(fill_rate=0.95, mttf=10)
    grid = optimize(problem.replace(search={"repair_rate": Range(0.5, 12, 0.05)}), "exhaustive")
    found = optimize(problem, strategy)
    assert objective(problem, found.system) is not None
    assert found.cost <= grid.cost + 1e-6 * abs(grid.cost)


def test_a_batch_gives_the_evaluations_of_its_single_designs():
    for seed in range(9):
        problem = random_question(seed).replace(search=random_question(0).search)
        a, b = Search(problem), Search(problem, max_evaluations=100)
        designs = [{k: a.choices(k)[i % len(a.choices(k))] for k in a.decisions} for i in range(8)]
        for many, one in zip(
            b.evaluate_many(designs), [a.evaluate(**x) for x in designs], strict=True
        ):
            assert (many.system, many.unmet) == (one.system, one.unmet)
            assert many.cost == pytest.approx(one.cost, rel=1e-12, abs=1e-12)
        assert a.evaluations == b.evaluations
