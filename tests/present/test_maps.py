"""Each cell of a map is the cost of its design, evaluated alone."""

import numpy as np
import pytest
from example_chains import CallOut
from joint_chain_problems import TWO_REPAIRERS
from matplotlib.figure import Figure
from paper_problems import close, fleet, model

import mrpopt
from mrpopt import Costs, InputError, Kind, Problem, Range, Requirements, Workshop, plots
from mrpopt.studies.landscape import over_decisions

CHAIN = Problem(
    CallOut(machines=4, repairers=2, failure_rate=0.3, repair_rate=2, threshold=2),
    Costs(shortage=50, standby_owned=3, repair_speed=2),
    Requirements(availability=0.8, constraints=["threshold <= standbys + 1"]),
    {"threshold": Range(1, 4), "standbys": Range(0, 4), "repair_rate": Range(1, 4, 1)},
)
KINDS = [Kind(name=x, machines=3, failure_rate=0.1, repair_rate=1) for x in ("pump", "fan")]
WORKSHOP = Problem(
    Workshop(kinds=KINDS, repairers=1),
    Costs(shortage=50, standby_owned=3),
    search={"standbys": Range(0, 3)},
)
CASES = [
    (fleet(5), "standbys", "repair_rate"),
    (fleet(5), "vacation_size", "repairers"),
    (fleet(5), "vacation_rate", "repair_rate"),
    (CHAIN, "threshold", "standbys"),
    (CHAIN, "repair_rate", "threshold"),
    (WORKSHOP, "pump.standbys", "fan.standbys"),
]


@pytest.mark.parametrize(("problem", "x", "y"), CASES)
def test_any_two_decisions(problem, x, y):
    result = mrpopt.optimize(problem)
    data, rng = over_decisions(result, x, y), np.random.default_rng(0)
    for row, column in rng.integers(0, data.cost.shape, (12, 2)):
        design = {x: data.x.values[column].item(), y: data.y.values[row].item()}
        full = data.design | design
        if (
            full["vacation_size"] > full["repairers"]
            or full.get("threshold", 0) > full["standbys"] + 1
        ):
            assert np.isnan(data.cost[row, column])
            continue
        alone = problem.evaluate(result.system.replace(**design))
        assert data.cost[row, column] == close(alone.cost)
        assert (data.excess[row, column] <= 0) == alone.feasible
    ax = plots.cost_map(result, Figure().add_subplot(), x=x, y=y)
    assert ax.lines[0].get_xydata().tolist() == [[result.best.design[k] for k in (x, y)]]


def test_each_cell_over_spares_and_crew_has_its_best_vacation_size():
    problem = fleet(5)
    data = over_decisions(mrpopt.optimize(problem), "repairers", "standbys")
    for (row, column), cost in np.ndenumerate(data.cost):
        system = problem.system.replace(standbys=row + 1, repairers=column + 1, vacation_size=1)
        every = [problem.evaluate(system.replace(vacation_size=V + 1)) for V in range(column + 1)]
        assert cost == close(min((not x.feasible, x.cost) for x in every)[1])


@pytest.mark.slow
def test_the_map_passes_through_a_design_that_lies_on_a_constraint():
    rates = {key: span for key, span in TWO_REPAIRERS.search.items() if key.endswith("rate")}
    result = mrpopt.optimize(TWO_REPAIRERS.replace(search=rates), "scipy", starts=1)
    assert result.system.slow_rate == close(result.system.repair_rate, 1e-6)
    data = over_decisions(result, "slow_rate", "second_rate")
    cell = data.y.values == result.system.second_rate, data.x.values == result.system.slow_rate
    assert (data.cost[cell].item(), data.excess[cell].item() <= 0) == (close(result.cost), True)


def test_a_wrong_decision_is_refused():
    result = mrpopt.optimize(model())
    with pytest.raises(InputError, match="did you mean 'repair_rate'"):
        plots.cost_map(result, x="repair_rat")
    with pytest.raises(InputError, match="two different decisions"):
        plots.cost_map(result, x="standbys", y="standbys")
