"""However a run of the solver ends, the result holds the best so far and no false claim."""

import math
import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from paper_problems import fleet
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo_problems import assert_proves_the_optimum

import mrpopt
from mrpopt import UnsupportedError, optimize
from mrpopt.formulation import child
from mrpopt.formulation.task import SolverProgress, Task
from mrpopt.search.meter import Stopped

SMALL = fleet(5)
DEAR = (5, 5, 1, SMALL.system.repair_rate, SMALL.system.vacation_rate)  # but it is feasible


@pytest.fixture
def solver_says(monkeypatch):
    """Script the solver's runs: it tells its news, and then ends or is stopped.

    Only the second opinion on a user's model is left to the real one.
    """
    borrowed = child.borrowed

    def script(news, ending):
        works = []

        def wait(hear=None, tick=None):
            if not isinstance(work := works.pop(), Task):
                return None
            if work.among:
                with borrowed() as real:
                    real.start(work)
                    return real.wait(hear, tick)
            hear(news)
            if isinstance(ending, BaseException):
                raise ending
            return ending, news

        process = SimpleNamespace(start=works.append, wait=wait)
        monkeypatch.setattr(child, "borrowed", lambda: nullcontext(process))

    return script


@pytest.mark.parametrize("own", [False, True], ids=["ours", "own model"])
@pytest.mark.parametrize(
    ("design", "bound", "ending"),
    [
        (None, math.inf, "infeasible"),
        (DEAR, 1e4, "solved"),
        (DEAR, 1e4, "time_limit"),
        (None, 1e4, Stopped("time_limit")),
        (DEAR, 1e4, KeyboardInterrupt()),
    ],
)
def test_a_false_bound_is_caught_on_every_way_out(solver_says, design, bound, ending, own):
    solver_says(SolverProgress(design, bound), ending)
    result = optimize(SMALL, "pyomo", model=mrpopt.pyomo_model(SMALL) if own else None)
    assert result.status in ("feasible", "not_found")
    assert result.bound is None or result.bound <= optimize(SMALL).cost


@pytest.mark.parametrize("stop", [Stopped("time_limit"), KeyboardInterrupt()])
def test_a_stopped_run_keeps_the_solvers_design_and_a_true_bound(solver_says, stop):
    solver_says(SolverProgress(DEAR, 100.0), stop)
    result = optimize(SMALL, "pyomo")
    assert (result.status, result.system.standbys, result.bound) == ("feasible", 5, 100)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "appsi_highs", "scip"])
def test_a_time_limit_leaves_a_true_bound(solver):
    runs = (optimize(fleet(25), "pyomo", solver=solver, time_limit=x) for x in (2, 4, 8, 16, 32))
    result = next(x for x in runs if x.bound is not None)  # a busy machine needs longer for one
    assert result.stopped == "time_limit"
    assert -math.inf < result.bound <= optimize(fleet(25)).cost


@pytest.mark.slow
def test_a_time_limit_ends_the_building_of_a_model():
    result = optimize(fleet(200), "pyomo", time_limit=0.2)
    assert (result.status, result.stopped) == ("not_found", "time_limit")


@pytest.mark.slow
def test_a_solver_that_dies_is_an_error_and_the_next_run_works(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("mrpopt.strategies.pyomo.import_solver", lambda *_: os._exit(1))
        with pytest.raises(UnsupportedError, match="process died"):
            optimize(fleet(2), "pyomo")
    assert_proves_the_optimum(fleet(2))


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it needs signals")
def test_a_busy_child_ends_with_its_parent(tmp_path):
    """The child holds one end of a named pipe, which closes only when it is gone."""
    code = """
import sys, time
from mrpopt.formulation.child import Child
def work(tell, path=sys.argv[1]):
    with open(path, "w"):
        time.sleep(600)
child = Child()
child.start(work)
child.wait()
"""
    os.mkfifo(path := tmp_path / "pipe")
    with subprocess.Popen([sys.executable, "-c", code, path]) as parent, path.open() as pipe:
        parent.send_signal(signal.SIGKILL)
        assert pipe.read() == ""


@pytest.mark.parametrize(
    ("factory", "name"), [(SolverFactory, "highs"), (pyo.SolverFactory, "appsi_highs")]
)
def test_any_other_solver_works_through_either_of_pyomos_interfaces(monkeypatch, factory, name):
    kind = factory.get_class(name)
    monkeypatch.setattr("mrpopt.formulation.other_solvers.interface", lambda _: kind)
    assert_proves_the_optimum(fleet(3).replace(availability=0.8), solver="other")
    assert_proves_the_optimum(fleet(2).replace(availability=0.999), solver="other")
