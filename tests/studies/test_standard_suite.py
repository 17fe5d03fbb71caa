"""The suite's chains keep the optima that the manual publishes."""

import itertools
import re

import pytest
from paper_problems import ROOT, close

import mrpopt

PROBLEMS = {problem.name[:2]: problem for problem in mrpopt.standard_problems("chains")}


def published(name):
    manual = (ROOT / "docs/comparing.md").read_text("utf-8")
    return float(re.search(rf"^\| {name} .* ([\d.]+) \|$", manual, re.M)[1])


@pytest.mark.parametrize("name", sorted(PROBLEMS, reverse=True))
@pytest.mark.slow
def test_the_published_optimum_is_proved(name):
    result = mrpopt.optimize(PROBLEMS[name])
    assert (result.status, result.cost) == ("optimal", close(published(name), 1e-6))


@pytest.mark.parametrize("name", ["X3", "X5"])
@pytest.mark.slow
def test_a_local_search_for_each_choice_of_counts_finds_the_same_optimum(name):
    problem, costs = PROBLEMS[name], []
    rates = {key: span for key, span in problem.search.items() if key.endswith("rate")}
    for standbys, repairers in itertools.product(range(1, 11), range(1, 6)):
        held = problem.replace(search=rates).replace(standbys=standbys, repairers=repairers)
        costs.append(mrpopt.optimize(held, "scipy", starts=2).cost)
    assert min(filter(None, costs)) == close(published(name), 1e-6)


@pytest.mark.parametrize(
    ("name", "no_effect"),
    [
        ("X1", {"threshold": 1, "setup_rate": 1e9}),
        ("X3", {"coverage": 1}),
        ("X5", {"retrial_rate": 1e9}),
    ],
)
def test_without_its_feature_each_chain_is_the_plain_model(name, no_effect):
    chain = PROBLEMS[name].system.replace(standbys=2, repairers=2, **no_effect)
    shared = "machines standbys repairers failure_rate standby_failure_rate repair_rate"
    plain = mrpopt.System(**{field: getattr(chain, field) for field in shared.split()})
    for measure in ("availability", "failed", "busy"):
        assert mrpopt.solve(chain)[measure] == close(mrpopt.solve(plain)[measure], 1e-7)
