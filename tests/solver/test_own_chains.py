import itertools
import math
import pickle
from dataclasses import dataclass

import numpy as np
import options_oracle
import pytest
from example_chains import CALL_OUT, COVERAGE, TWO_KINDS, CallOut, WuKe
from paper_problems import close, model, random_system

import mrpopt
from mrpopt import Chain, Costs, Counts, InputError, Problem, Range, Requirements, solve
from mrpopt.model import exploration

PAPER = model().system
FLEET = {"machines": 3, "repairers": 1, "failure_rate": 1, "repair_rate": 2}


def chain_of(moves, counts=lambda n: Counts(failed=min(n, 3), busy=0), start=0, **fields):
    methods = {
        "start": lambda _: start,
        "moves": staticmethod(moves),
        "counts": staticmethod(counts),
    }
    return type("Mine", (Chain,), methods)(**FLEET | fields)


def test_matloffs_call_out():
    assert solve(CALL_OUT).machine_availability == close(5 / 11)


def test_two_kinds_of_machine_in_one_line():
    m = solve(TWO_KINDS)
    assert m.failed == close(2.05454439810332 + 0.361715529520927)
    assert m.throughput == close((4 - 2.05454439810332) + (2 - 0.361715529520927))

    @dataclass(frozen=True, kw_only=True)
    class QuickOnes(type(TWO_KINDS)):
        def counts(self, line):
            return Counts(failed=line.count("q"), busy=0)

    assert solve(QuickOnes(**TWO_KINDS.to_dict())).failed == close(0.361715529520927)


def test_imperfect_coverage():
    m = solve(COVERAGE)
    both, _, none = m.probabilities.sum(axis=0)
    one, stopped = m.availability - both, m.unavailability - none
    rebooting = stopped * (0.1 / 6) / (0.1 / 6 + 0.9 / 120)
    published = [0.9983916, 6.6559e-6, 0.00159742, 1.2779e-6]
    assert [both, rebooting, one, none] == pytest.approx(published, rel=4e-5)
    assert m.mttf == close(2500)


def test_the_papers_rules_as_a_chain_give_the_papers_values():
    rng = np.random.default_rng(0)
    conditions = [{"share": 0.9}, {"share": 0.1, "failure_factor": 2, "repair_factor": 0.7}]
    for i in range(40):
        s = random_system(rng, decades=4).replace(conditions=conditions[: 2 * (i % 2)])
        if not s.vacation_rate:
            continue
        own = WuKe(**s.to_dict())
        assert solve(own).to_dict() == close(
            solve(s).to_dict() | {"mttf": mrpopt.mttf(s, "full-crew")}
        )
        assert solve(own).probabilities == close(solve(s).probabilities)


def test_a_chains_derivatives_and_risk_are_the_papers():
    own = WuKe(**PAPER.to_dict())
    for rate in ("failure_rate", "standby_failure_rate", "repair_rate", "vacation_rate"):
        assert mrpopt.derivatives(own, rate) == close(mrpopt.derivatives(PAPER, rate), 1e-8)
    risk = mrpopt.shortage_risk(PAPER, [1, 5], "full-crew")
    assert mrpopt.shortage_risk(own, [1, 5]).to_numpy() == close(risk.to_numpy())


def test_the_derivative_by_a_chains_own_field():
    a, b = (solve(COVERAGE.replace(coverage=x)).unavailability for x in (0.899, 0.901))
    assert mrpopt.derivatives(COVERAGE, "coverage")["unavailability"] == close(
        (b - a) / 0.002, 1e-8
    )


@pytest.mark.parametrize("seed", range(12))
def test_any_graph_matches_high_precision(seed):
    """Moves that jump up and down by any number of machines, at rates 24 decades apart."""
    rng = np.random.default_rng(seed)
    size, M = int(rng.integers(2, 60)), int(rng.integers(1, 30))
    failed = [0, *rng.integers(0, M + 1, size - 1).tolist()]
    rates = {
        i: {
            j: 10 ** rng.uniform(-12, 12)
            for j in {(i + 1) % size, *rng.integers(0, size, 2).tolist()} - {i}
        }
        for i in range(size)
    }
    chain = chain_of(lambda i: rates[i].items(), lambda i: Counts(failed[i], 0), machines=M)
    p = options_oracle.long_run(rates, 0)
    exact = np.bincount(failed, [float(p[i]) for i in range(size)], M + 1)
    assert solve(chain).probabilities[1] == close(exact)


def test_states_that_are_left_for_good_have_no_share():
    chain = chain_of(lambda n: [({0: 1, 1: 2, 2: 3, 3: 2}[n], 1 + n)])
    assert solve(chain).probabilities[1] == close([0, 0, 4 / 7, 3 / 7])
    assert solve(chain_of(lambda n: [(min(n + 1, 3), 1)])).failed == 3


def test_a_chain_that_is_never_short_has_no_finite_mttf():
    assert mrpopt.mttf(chain_of(lambda n: [(1 - n, 1)], standbys=1)) == math.inf


def test_the_generator_has_the_chains_own_states():
    table = mrpopt.generator(CALL_OUT).to_frame()
    assert set(table.itertuples(index=False, name=None)) == {
        ((0, False), (1, False), 2),
        ((1, False), (2, True), 1),
        ((2, True), (1, True), 2),
        ((1, True), (2, True), 1),
        ((1, True), (0, False), 2),
    }


def test_a_chains_own_field_is_searched():
    fleet = CALL_OUT.replace(machines=6, failure_rate=0.1)
    search = {"threshold": Range(1, 6)}
    problem = Problem(fleet, Costs(vacation_reward=1), Requirements(shortage=1.5), search=search)
    latest = max(x for x in range(1, 7) if solve(fleet.replace(threshold=x)).shortage <= 1.5)
    result = mrpopt.optimize(problem)
    assert (result.status, result.system.threshold) == ("optimal", latest)
    assert 1 < latest < 6
    assert pickle.loads(pickle.dumps(result)).system == result.system


@pytest.mark.parametrize("rate", [-1, math.nan, math.inf, "fast", None])
def test_a_bad_rate_shows_the_state_and_the_move(rate):
    with pytest.raises(InputError, match=r"Mine, in state 2: the move to 3 has rate"):
        solve(chain_of(lambda n: [(n + 1, rate if n == 2 else 1)]))


@pytest.mark.parametrize(
    ("counts", "fault"),
    [
        (Counts(failed=4, busy=0), "at most machines"),
        (Counts(failed=0.5, busy=0), "whole number"),
        (Counts(failed=0, busy=1), "busy exceeds failed"),
        (Counts(failed=2, busy=1, on_vacation=1), "more than repairers = 1"),
        (Counts(failed=1, busy=0, operating=3), "add up to more than machines"),
        (Counts(failed=1, busy=-1), "0 or more"),
        ((1, 1), "return a mrpopt.Counts"),
    ],
)
def test_counts_that_contradict_each_other_show_the_state_and_the_move(counts, fault):
    with pytest.raises(InputError, match=rf"in state 1: .*{fault}.*move from 0 to 1"):
        solve(chain_of(lambda n: [(1 - n, 1)], lambda n: counts if n else Counts(0, 0)))


def test_two_closed_classes_show_the_moves_into_them():
    with pytest.raises(InputError, match=r"2 closed classes.*state 0 to [12].*state 0 to [12]"):
        solve(chain_of(lambda n: [] if n else [(1, 1), (2, 1)]))


def test_an_endless_chain_is_refused(monkeypatch):
    monkeypatch.setattr(exploration, "MAX_STATES", 1000)
    with pytest.raises(InputError, match=r"more than 1,000 states.*state 999 to 1000"):
        solve(chain_of(lambda n: [(n + 1, 1)]))


@pytest.mark.parametrize("grow", [lambda x: (*x, 1), lambda x: (x,)])
def test_states_that_keep_growing_are_refused(grow):
    with pytest.raises(InputError, match="keep getting longer"):
        solve(chain_of(lambda x: [(grow(x), 1)], lambda _: Counts(0, 0), start=()))


@pytest.mark.slow
def test_endless_moves_from_one_state_are_refused():
    with pytest.raises(InputError, match=r"in state 0: there are more than 2,000,000 moves"):
        solve(chain_of(lambda _: itertools.repeat((1, 0))))


@pytest.mark.parametrize(
    ("moves", "fault"), [([([1], 1)], "must be hashable"), ([1], "the next state and a rate")]
)
def test_a_move_of_the_wrong_shape_is_refused(moves, fault):
    with pytest.raises(InputError, match=f"in state 0: .*{fault}"):
        solve(chain_of(lambda _: moves))


def test_a_chain_needs_its_methods_and_must_read_its_options():
    with pytest.raises(InputError, match=r"Chain has no start\(\)"):
        Chain(**FLEET)
    with pytest.raises(InputError, match=r"repair_cv = 3.*CallOut never read it"):
        CallOut(**FLEET, threshold=1, repair_cv=3)
    with pytest.raises(InputError, match="threshold"):
        CALL_OUT.replace(threshold=1.5)
    with pytest.raises(mrpopt.UnsupportedError, match="who is repaired first"):
        mrpopt.wait_risk(CALL_OUT)


def test_a_file_names_a_chain_by_its_entry_point(tmp_path, monkeypatch):
    problem, path = Problem(CALL_OUT, search={"threshold": Range(1, 2)}), tmp_path / "m.toml"
    with pytest.raises(InputError, match="entry point"):
        mrpopt.save(problem, path)

    (package := tmp_path / "mine-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (package / "entry_points.txt").write_text(
        "[mrpopt.models]\ncall-out = example_chains:CallOut\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    mrpopt.save(problem, path)
    assert mrpopt.load(path) == problem
    assert mrpopt.load(path, {"threshold": 1}).system == CALL_OUT.replace(threshold=1)

    path.write_text(path.read_text().replace("call-out", "example_chains:CallOut"))
    with pytest.raises(InputError, match="call-out"):
        mrpopt.load(path)


@dataclass(frozen=True, kw_only=True)
class Ladder(Chain):
    """Its rates decide its states and their counts, and `FALL` is not one of its fields."""

    climb: float = 1.0
    beyond: float = 0.0
    weight: float = 1.0

    def start(self):
        return 0

    def moves(self, n):
        yield n + 1, self.climb * (n < 2) + self.beyond * (n == 2), "up"
        yield n - 1, n * FALL["rate"], FALL["name"]

    def counts(self, n):
        return Counts(available=n < FALL["level"], extra={"height": self.weight * n})


FALL = {"rate": 1.0, "name": "down", "level": 2}


def test_a_chain_is_not_searched_again_when_only_a_rate_has_changed(monkeypatch):
    solve(Ladder())
    monkeypatch.setattr(exploration, "Exploration", None)
    assert solve(Ladder(climb=2.0))["height"] == close(6 / 5)


@pytest.mark.parametrize(
    ("fields", "outside", "name", "value"),
    [
        ({"beyond": 3.0}, {}, "height", 3.5 / 3),
        ({"climb": 0.0}, {}, "height", 0),
        ({"weight": 2.0}, {}, "height", 8 / 5),
        ({}, {"rate": 0.5}, "height", 6 / 5),
        ({}, {"name": "fall"}, "fall", 4 / 5),
        ({}, {"level": 1}, "availability", 2 / 5),
    ],
)
def test_any_other_change_since_the_last_solve_is_noticed(
    monkeypatch, fields, outside, name, value
):
    assert solve(Ladder())["height"] == close(4 / 5)
    for key, x in outside.items():
        monkeypatch.setitem(FALL, key, x)
    assert solve(Ladder(**fields))[name] == close(value)


@pytest.mark.parametrize("rate", [-1.0, 1e70, math.nan])
def test_a_bad_rate_is_refused_after_a_good_one(monkeypatch, rate):
    solve(Ladder())
    monkeypatch.setitem(FALL, "rate", rate)
    with pytest.raises(InputError, match="has rate"):
        solve(Ladder())
