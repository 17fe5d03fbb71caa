import highspy
import pyscipopt
import pytest
from paper_problems import MODELS, close, counts, fleet, model

import mrpopt
from mrpopt import optimize

SMALL = fleet(5)


def with_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getObjectiveValue(), dict(values)


def with_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal(), {x.name: scip.getVal(x) for x in scip.getVars()}


HIGHS = [(with_highs, "mps"), (with_highs, "lp")]  # it reads no .nl
READERS = [*HIGHS, *((with_scip, kind) for kind in ("mps", "lp", "nl"))]


# The objective is only as exact as the solver's default tolerances make it: see docs/pyomo.md.
@pytest.mark.parametrize(
    ("problem", "tolerance", "solve", "kind"),
    [
        *((SMALL, 1e-6, *reader) for reader in READERS),
        *((fleet(6), 1e-6, *reader) for reader in HIGHS),
        *(pytest.param(model(), 1e-5, *reader, marks=pytest.mark.slow) for reader in READERS),
    ],
)
@pytest.mark.quick_cases(1)
def test_a_solver_at_its_defaults_finds_the_optimum_in_an_export(
    tmp_path, problem, tolerance, solve, kind
):
    mrpopt.export(problem, path := tmp_path / f"m.{kind}")
    (cost, values), best = solve(path), optimize(problem)
    assert cost == close(best.cost, tolerance)
    crew = "has_crew[{},{}]" if kind == "nl" else "has_crew({}_{})"
    assert values[crew.format(*counts(best.system)[1:])] == pytest.approx(1)


def test_an_export_with_a_rate_in_steps_never_chooses_to_repair_nothing(tmp_path):
    search = {**fleet(2).search, "repair_rate": mrpopt.Range(0, 3, 1)}
    problem = fleet(2).replace(require=mrpopt.Requirements(), repair_speed=500, search=search)
    mrpopt.export(problem, path := tmp_path / "m.mps")
    assert with_highs(path)[0] == close(optimize(problem).cost, 1e-6)


@pytest.mark.parametrize("kind", ["mps", "lp", "nl"])
def test_an_export_draws_no_warning_from_pyomo(tmp_path, caplog, kind):
    mrpopt.export(fleet(2), tmp_path / f"m.{kind}")
    assert not caplog.records


def test_a_nonlinear_model_is_exported_as_nl(cli, tmp_path):
    assert "write an .nl" in cli("export", MODELS / "wu-ke-rates.toml", "-o", "m.lp").err
    assert cli("export", MODELS / "wu-ke-rates.toml", "-o", "m.nl").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.col", "m.nl", "m.row"]
    assert "repair_rate" in (tmp_path / "m.col").read_text()


@pytest.mark.parametrize("constraint", ["standbys < 3", "0.1 * standbys + repairers / 5 > 1.1"])
def test_a_strict_constraint_on_counts_stays_strict(tmp_path, constraint):
    problem = SMALL.replace(availability=0.8, constraints=[constraint])
    mrpopt.export(problem, tmp_path / "m.lp")
    assert with_highs(tmp_path / "m.lp")[0] == close(optimize(problem).cost, 1e-6)
