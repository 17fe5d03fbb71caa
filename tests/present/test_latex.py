"""What is written for a paper compiles, and stays on the page of a standard article."""

import re
import shutil
import subprocess

import pytest
from joint_chain_problems import N_POLICY, TWO_REPAIRERS
from paper_problems import fleet, model

import mrpopt
from mrpopt import Problem, System, compare, latex_table
from mrpopt.present.documents.typesetting import escaped

ONE_SPARE = Problem(System(machines=1, standbys=1, repairers=1, failure_rate=1, repair_rate=9))


@pytest.fixture
def compiled(tmp_path):
    """Return a function that compiles some LaTeX with one package, and gives pdfLaTeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is not installed")

    def run(body, package="booktabs"):
        opening = rf"\documentclass{{article}}\usepackage{{{package}}}\begin{{document}}"
        (tmp_path / "paper.tex").write_text(f"{opening}\n{body}\\end{{document}}", "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert ran.returncode == 0, ran.stdout
        assert "too large" not in ran.stdout
        return ran.stdout

    return run


def test_text_is_escaped():
    assert escaped("50% of a_b & #1 {x} $") == r"50\% of a\_b \& \#1 \{x\} \$"
    assert escaped(r"\input~--λ é") == r"\textbackslash{}input\textasciitilde{}-{}-$\lambda$ \'{e}"


@pytest.mark.slow
def test_a_comparison_compiles_whatever_the_names(compiled):
    names = ["[1] *a*", '\\end{table} ^~<>|"`&%$#_', "工厂 Ünï ą € Ж \0\n", "λ=0.3 ≤ ς 😀"]
    problems = [fleet(6).replace(name=name, revenue=10**3) for name in names * 3]
    problems.append(fleet(6).replace(failure_rate=0.001, budget=1e4, goal="availability"))
    strategies = ["scipy", *(mrpopt.strategies.Exhaustive(label=name) for name in names)]
    compiled(latex_table(compare(problems, strategies, seeds=2)))


@pytest.mark.slow
def test_no_table_runs_off_the_page(compiled):
    rates = {key: span for key, span in TWO_REPAIRERS.search.items() if key.endswith("rate")}
    newton = mrpopt.optimize(TWO_REPAIRERS.replace(search=rates), "scipy:method=Newton:starts=1")
    strategies = ["pymoo:algorithm=pattern", "optuna:sampler=random", "annealing"]
    both = "cost", "availability"
    studies = [
        mrpopt.sweep(N_POLICY, {"failure_rate": [0.1, 0.3], "coverage": [0.9, 0.99]}, hold=True),
        mrpopt.sweep(model(), {"failure_rate": [0.1, 0.3, 90]}),
        mrpopt.transient(model(), range(800)),
        mrpopt.elasticities(model(), of=["cost", "reliability", "mttf"], time=[1, 2]),
        mrpopt.frontier(model()),
        newton.iterations(),
        compare([fleet(5), fleet(6)], strategies, seeds=2, max_evaluations=20),
        compare(model(), ["exhaustive"], seeds=1, objectives=both),
    ]
    assert "Overfull" not in compiled("".join(map(latex_table, studies)))


@pytest.mark.slow
def test_no_equation_runs_off_the_page(compiled):
    small = {"machines": 3, "standbys": 2, "repairers": 2}
    options = {"switch_failure_probability": 0.1, "vacation_repair_rate": 0.2, "vacation_size": 1}
    systems = [
        model().system.replace(machines=30),
        model().system.replace(**small, **options),
        N_POLICY.system.replace(**small),
        TWO_REPAIRERS.system.replace(**small, cold=1),
    ]
    assert "Overfull" not in compiled("".join(map(mrpopt.equations, systems)), "amsmath")


def test_a_sweeps_table_has_the_mttf():
    # The machine and then its spare must fail before a repair: MTTF = (2λ + μ) / λ².
    latex = latex_table(mrpopt.sweep(ONE_SPARE, {"repair_rate": [9]}, hold=True))
    assert r"& MTTF \\" in latex
    assert r"& 11 \\" in latex


def test_a_wide_table_is_split_unless_its_columns_were_chosen():
    table = mrpopt.sweep(ONE_SPARE, {"repair_rate": [9]}, hold=True)
    headers = [x.split(" & ") for x in re.findall(r"toprule\n(.*) \\\\", latex_table(table))]
    assert [header[0] for header in headers] == ["Repair rate"] * 2
    assert [name for header in headers for name in header[1:]] == [
        *("Spares", "Repairers", "Cost", "Availability"),
        *("Failed", "Queued", "Busy", "MTTF"),
    ]
    assert latex_table(table, list(table)).count(r"\toprule") == 1


def test_a_sweeps_table_marks_a_design_that_fails_its_requirement():
    table = mrpopt.sweep(ONE_SPARE.replace(availability=0.9), {"repair_rate": [1, 9]}, hold=True)
    assert re.findall(r"^\d & (\w*feasible)", latex_table(table), re.M) == [
        "infeasible",
        "feasible",
    ]


@pytest.mark.slow
def test_simulated_figures_are_marked_and_have_their_intervals():
    latex = latex_table(mrpopt.sweep(model("pumps"), {"machines": [4]}, hold=True))
    assert "are simulated" in latex
    assert "Availability low & Availability high" in latex


def test_a_table_over_time_shows_the_states_and_says_if_it_is_cumulative():
    latex = latex_table(mrpopt.transient(ONE_SPARE, [1, 2], cumulative=True, states=True))
    assert all(f"P(B, {down})" in latex for down in range(3))
    assert "The integral of each measure from time 0." in latex
    assert "Cost" not in latex
