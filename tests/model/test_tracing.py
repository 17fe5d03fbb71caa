"""Tracing a chain with symbols, and recording the fields that it reads."""

import functools
import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from example_chains import COVERAGE, RETRIAL, TWO_KINDS
from joint_chain_problems import N_POLICY, TWO_REPAIRERS
from paper_problems import close, model

import mrpopt
from mrpopt import Chain, Counts, InputError, solve
from mrpopt.model.exploration import explore
from mrpopt.model.reads import walk
from mrpopt.model.symbols import Assumptions, Expression, plain_value, sum_at, terms_of, written
from mrpopt.model.tracing import keeping_traces, states_and_rates, trace

CHAINS = [COVERAGE, RETRIAL, TWO_KINDS, N_POLICY.system, TWO_REPAIRERS.system]
OPTIONS = [
    {},
    {"vacation_policy": "multiple", "vacation_repair_rate": 1.0},
    {"repairer_failure_rate": 0.3, "repairer_recovery_rate": 2.0},
    {"switch_failure_probability": 0.2, "common_cause_rate": 0.1, "common_cause_size": 2},
    {"repair_cv": 0.6},
]


def switch(rate, **fields):
    """A chain of two states, which fails at `rate(chain)`."""

    @dataclass(frozen=True, kw_only=True)
    class Switch(Chain):
        x: float = 2.0

        def start(self):
            return True

        def moves(self, on):
            yield not on, rate(self) if on else 1.0

        def counts(self, on):
            return Counts(available=on)

    return Switch(**fields)


@pytest.mark.parametrize("seed", range(20))
def test_a_formula_gives_what_the_same_arithmetic_on_numbers_would(seed):
    operations = [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: a * b,
        lambda a, b: a / (b * b + 1),
        lambda a, b: np.float64(3) * a + (1 - b) * a,
        lambda a, b: a**2 + (b * b + 0.5) ** -1.5,
        lambda a, b: 2 ** (a / (a * a + 1)) + (b * b + 1) ** (1 / (a * a + 1)),
    ]

    def computed(x, y):
        rng, numbers = np.random.default_rng(seed), [x, y, 0.7]
        for _ in range(5):
            a, b = rng.integers(len(numbers), size=2)
            numbers.append(operations[rng.integers(len(operations))](numbers[a], numbers[b]))
        return numbers[-1]

    assumptions = Assumptions()
    found = computed(*(Expression.of_field(k, x, assumptions) for k, x in (("x", 2.0), ("y", 0.3))))
    assert plain_value(found) == close(computed(2.0, 0.3))
    assert sum_at(terms_of(found), {"x": 0.4, "y": 1.5}) == close(computed(0.4, 1.5), 1e-9)
    assert assumptions == Assumptions()


def fields_read(chain):
    list(walk(chain, read := set()))
    return read


@pytest.mark.parametrize("chain", CHAINS, ids=lambda chain: type(chain).__name__)
def test_a_trace_gives_the_rates_at_other_values(chain):
    found, read = trace(chain), fields_read(chain)
    values = {k: x.value * (0.9 if k in read else 1) for k, x in found.symbols.items()}
    assert found.assumptions.hold_at(values)
    assert found.at(values)[1] == close(explore(chain.replace(**values))[1])


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_trace_of_a_built_in_model_is_its_generator(options):
    system = model(machines=3, standbys=2, repairers=2, vacation_size=1, **options).system
    found, chain = trace(system), mrpopt.generator(system)
    states, labels = found.public_states()
    places, rates = [chain.states.index(x) for x in states], np.zeros((len(states),) * 2)
    for origin, target, rate in found.arcs():
        rates[origin, target] += plain_value(rate)
    assert labels == chain.labels
    expected = chain.matrix.toarray()[places][:, places]
    assert rates - np.diag(rates.sum(axis=1)) == close(expected)


def test_a_complement_keeps_its_parentheses():
    rates = [written(rate.terms) for origin, _, rate in trace(COVERAGE).arcs() if origin == 0]
    assert rates == ["2 * coverage * failure_rate", "2 * failure_rate * (1 - coverage)"]


def _guarded(chain):
    try:
        return float(chain.x)
    except BaseException:
        return 1.0


@pytest.mark.parametrize(
    ("rate", "fault"),
    [
        (lambda c: c.x if c.x else 1, None),
        (lambda c: min(c.x, 5) + max(c.x, 1), None),
        (lambda c: np.sqrt(c.x), None),
        (lambda c: c.x if isinstance(c.x, float) else 7, None),
        (lambda c: min(c.x, 3), "branches on the sign of 3 - x|branches on the sign of x - 3"),
        (lambda c: 1 + (c.x == 3), "branches"),
        (lambda c: abs(c.x - 3), "branches"),
        (lambda c: math.exp(c.x), "uses x in float"),
        (lambda c: np.exp(c.x), "uses x in exp"),
        (lambda c: np.array([c.x], float)[0], "uses x in float"),
        (lambda c: round(c.x), "uses x in round"),
        (lambda c: {2.0: 1}.get(c.x, 5), "uses x in a state or a key"),
        (lambda c: 7 // c.x, "needs a plain number"),
        (_guarded, "uses x in float"),
    ],
)
def test_whatever_could_change_within_the_range_is_named(rate, fault):
    found = trace(switch(rate), ["x"])
    assert plain_value(found.rates[0]) == close(rate(switch(rate)))
    reason = found.assumptions.fault_within({"x": (1.0, 4.0)})
    assert reason is None if fault is None else any(x in reason for x in fault.split("|"))


def test_what_a_chain_derives_from_a_field_is_traced_too():
    @dataclass(frozen=True, kw_only=True)
    class Derived(type(switch(lambda c: c.double + c.triple + c.cached()))):
        def __post_init__(self):
            super().__post_init__()
            object.__setattr__(self, "double", 2 * self.x)

        @functools.cached_property
        def triple(self):
            return 3 * self.x

        @functools.cache  # noqa: B019
        def cached(self):
            return 4 * self.x

    chain = Derived()
    assert (chain.triple, chain.cached()) == (6, 8)
    assert written(trace(chain).rates[0].terms) == "9 * x"


def test_a_kept_trace_is_used_only_where_its_assumptions_hold():
    calls = []
    chain = switch(lambda c: calls.append(1) or min(c.x, 3))
    chains = [chain.replace(x=x) for x in (1, 2, 2.5, 1.5, 4)]
    with keeping_traces(["x"]):
        assert [states_and_rates(x)[1][0] for x in chains[:2]] == [1, 2]
        calls.clear()
        assert [states_and_rates(x)[1][0] for x in chains[2:4]] == [2.5, 1.5]
        assert not calls
        assert states_and_rates(chains[4])[1][0] == 3


def _in_a_helper(chain):
    return chain.failure_rate


def test_a_forgotten_field_is_refused_even_if_a_helper_reads_it():
    with pytest.raises(InputError, match=r"failure_rate \(or mean_lifetime\) is missing") as error:
        switch(_in_a_helper)
    assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)
    chain = switch(_in_a_helper, failure_rate=3)
    assert solve(chain).availability == close(0.25)
    assert fields_read(chain) == {"failure_rate"}


def test_a_forgotten_field_is_refused_in_the_first_design_that_reads_it():
    chain = switch(lambda c: c.repair_rate if c.x > 2 else 1)
    assert solve(chain).availability == close(0.5)
    with pytest.raises(InputError, match=r"repair_rate .* is missing"):
        solve(chain.replace(x=3))


def test_an_option_may_be_read_in_a_helper():
    assert solve(switch(lambda c: c.repair_cv, repair_cv=3)).availability == close(0.25)
