import invented_logs
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text
from paper_problems import close, fleet, model

import mrpopt
from mrpopt import plots

PAPER = model(time_unit="day")


def comparison():
    strategies = ["exhaustive", "optuna:sampler=random:trials=12", "scipy"]
    return mrpopt.compare([fleet(5).replace(name=r"$\bad$"), fleet(6)], strategies, seeds=2)


SUBJECTS = {
    "backtest": lambda: mrpopt.fit(invented_logs.independent(0), 40),
    "convergence": comparison,
    "cost_map": lambda: mrpopt.optimize(PAPER),
    "critical_difference": comparison,
    "elasticities": lambda: mrpopt.elasticities(PAPER),
    "frontier": lambda: mrpopt.frontier(PAPER),
    "number_failed": lambda: PAPER.system,
    "performance_profile": comparison,
    "rate_map": lambda: mrpopt.optimize(model("wu-ke-rates")),
    "shortage_risk": lambda: PAPER.system,
    "sweep": lambda: mrpopt.sweep(PAPER, {"failure_rate": [0.3, 0.6, 9], "idle": [0, 40]}),
    "targets_reached": comparison,
    "transient": lambda: mrpopt.transient(PAPER, [0, 1, 2]),
    "transitions": lambda: PAPER.system,
    "wait_risk": lambda: PAPER.system,
}


def drawn(name):
    ax = Figure().add_subplot()
    assert getattr(plots, name)(SUBJECTS[name](), ax=ax) is ax
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize("name", [name for name in plots.__all__ if name != "week"])
@pytest.mark.quick_cases(4)
def test_each_plot_is_labelled_and_refuses_the_wrong_thing(name):
    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": r"\broken"}):
        ax = drawn(name)
    assert not any(text.get_usetex() for text in ax.figure.findobj(Text) if text.get_text())
    assert (bool(ax.get_xlabel()), bool(ax.get_title("left")), ax.has_data()) == (True,) * 3
    with pytest.raises(mrpopt.InputError):
        getattr(plots, name)("model.toml")


@pytest.mark.slow
def test_the_week_has_a_panel_for_the_machines_the_crew_and_the_shortages():
    ax = plots.week(model("pumps").system, Figure().add_subplot())
    assert [panel.get_ylabel() for panel in ax.figure.axes] == ["Machines", "On duty", "Time short"]


def test_a_plot_makes_its_own_axes():
    ax = plots.frontier(table := mrpopt.frontier(PAPER))
    pyplot.close(ax.figure)
    assert ax.get_xlabel() == "Cost, per day"
    assert np.array_equal(ax.lines[0].get_xydata(), table[["cost", "unavailability"]])


def test_the_maps_mark_the_optimum():
    assert drawn("cost_map").lines[0].get_xydata().tolist() == [[8, 7]]
    assert drawn("cost_map").collections[0].get_array()[6, 7] == close(PAPER.evaluate().cost)
    assert drawn("rate_map").lines[0].get_xydata()[0] == close([2.85994, 0.02], 1e-5)


@pytest.mark.parametrize("name", ["cost_map", "rate_map"])
def test_infeasible_designs_keep_their_colour_under_a_veil(name):
    veil = drawn(name).collections[1]
    assert np.unique(veil.get_facecolor(), axis=0).tolist() == [[1, 1, 1, 0.35]]


def test_results_show_as_tables_in_which_text_stays_text():
    problem = PAPER.replace(name="<script>")
    result = mrpopt.optimize(problem)
    for thing in (problem, problem.system, problem.costs, result, result.best, result.measures):
        assert "<table" in thing._repr_html_()
        assert "<script>" not in thing._repr_html_()
        assert len(thing.to_frame()) == 1


def test_a_states_probability_is_plotted_under_its_own_name():
    system = mrpopt.System(machines=1, repairers=1, failure_rate=1, repair_rate=1)
    table = mrpopt.transient(system, [1, 2], states=True)
    assert mrpopt.plots.transient(table, "P(B, 1)").get_ylabel() == "P(B, 1)"
