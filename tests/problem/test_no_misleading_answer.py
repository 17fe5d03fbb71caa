"""Models that invite a wrong claim: no ranges, a time limit, a held decision, a new price."""

from dataclasses import dataclass
from typing import Annotated

import pytest
from paper_problems import ROOT, close, counts, every_design, fleet, model, random_problem
from random_questions import case

import mrpopt
from mrpopt import Costs, Range, System, optimize, strategies
from mrpopt.problem.objective import Price, Priced


@pytest.mark.parametrize(
    ("name", "design", "cost"),
    [
        ("cheap-spares", (95, 1), 495.341),
        ("slow-repairs", (47, 40), 1670),
        ("yearly-risk", (21, 6), 2851.208),
    ],
)
def test_with_no_ranges_the_optimum_is_that_of_all_designs(name, design, cost):
    found = optimize(case(name))
    assert (found.status, counts(found.system)[:2], round(found.cost, 3)) == (
        "optimal",
        design,
        cost,
    )


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.quick_cases(8)
def test_no_design_in_very_wide_ranges_beats_a_claim_about_all_designs(seed):
    problem = random_problem(seed, 6).replace(search={})
    wide = {"standbys": Range(0, 120), "repairers": Range(1, 40), "vacation_size": Range(0, 40)}
    found, widest = optimize(problem), optimize(problem.replace(search=wide))
    if found.status in ("optimal", "infeasible"):
        assert not widest.best or found.cost <= widest.cost + 1e-9 * abs(widest.cost)
    else:
        assert {"still_improving", "unpriced_decision"} & {note.code for note in found.notes}


def test_a_time_limit_counts_the_work_of_a_risk():
    found = optimize(case("yearly-risk", machines=5000), time_limit=1e-3)
    assert (found.stopped, found.evaluations < 200) == ("time_limit", True)


@pytest.mark.slow
def test_a_search_that_ends_unproved_with_no_limit_says_why():
    found = optimize(case("tiny-rates"), "nested")
    assert (found.status, found.stopped) == ("feasible", None)
    assert "The proof was given up" in found.notes[0]


def test_holding_a_decision_leaves_today_as_it_is(cli):
    text = cli(
        "optimize", ROOT / "tests/data/models/pumps-round-the-clock.toml", "--set", "repairers=2"
    ).text
    assert "saving of 290" in text
    assert "3 repairers" in text


@dataclass(frozen=True, kw_only=True)
class WithNewPrice(Costs):
    waiting: Annotated[Price, Priced("queued", "Cost of a machine waiting", "Queue")] = 0.0


@dataclass(frozen=True, kw_only=True)
class WithBarePrice(Costs):
    waiting: float = 0.0


@dataclass(frozen=True, kw_only=True)
class WithNewOption(System):
    balking: float = 0.0


STRATEGIES = [name for name in strategies.__all__ if name not in ("Search", "Strategy", "Supports")]


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_new_price_gets_the_right_answer_or_a_refusal(name):
    plain = model("wu-ke-rates") if name in ("Scipy", "TwoStage", "Nested") else fleet(4)
    problem = plain.replace(costs=WithNewPrice(**plain.costs.to_dict(), waiting=900))
    try:
        found = optimize(problem, getattr(strategies, name)(), max_evaluations=200)
    except mrpopt.UnsupportedError as refusal:
        found = str(refusal)
    if isinstance(found, str):
        assert "costs.waiting" in found
        return
    assert found.cost == close(plain.evaluate(found.system).cost + 900 * found.measures.queued)
    if found.status == "optimal":
        assert found.cost == close(min(x.cost for x in every_design(problem) if x.feasible))


def test_a_field_that_does_not_say_what_it_prices_is_refused():
    with pytest.raises(mrpopt.InputError, match=r"waiting.*formula"):
        WithBarePrice(waiting=1)


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_new_option_that_no_solver_knows_is_refused_by_name(name):
    plain = fleet(4)
    with pytest.raises(mrpopt.MrpoptError, match="balking"):
        optimize(
            plain.replace(system=WithNewOption(**plain.system.to_dict(), balking=0.5)),
            getattr(strategies, name)(),
        )
