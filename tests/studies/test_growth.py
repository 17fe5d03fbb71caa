"""A stored study grows, and notices when its user's code has changed."""

import dataclasses
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from paper_problems import MODELS, ROOT, fleet, model

import mrpopt
from mrpopt import compare

SMALL, OTHER = fleet(6), fleet(7).replace(name="other")
RANDOM = "optuna:sampler=random:trials=10"
OWN = """
import dataclasses, mrpopt

SPARES = 5
calls = []

def crew():
    return 4

@dataclasses.dataclass(frozen=True)
class Mine(mrpopt.Strategy):
    name = "mine"

    def run(self, search):
        "One design."
        calls.append(search.seed)
        if search.problem.name in {"a", "b", "c"}:
            return
        search.evaluate(standbys=SPARES, repairers=crew(), vacation_size=1)
"""


def untimed(table):
    return table[[name for name in table if not name.startswith("seconds")]]


def own_strategy(folder, source):
    (folder / "mine.py").write_text(source)
    return runpy.run_path(folder / "mine.py", run_name="mine")["Mine"]()


def test_only_what_is_new_is_run(tmp_path):
    def grown(*arguments, seeds):
        saved, done = {path: path.read_text() for path in tmp_path.glob("runs/*")}, []
        table = compare(*arguments, seeds=seeds, out=tmp_path, progress=lambda *x: done.append(x))
        assert all(path.read_text() == text for path, text in saved.items())
        pd.testing.assert_frame_equal(untimed(table), untimed(compare(*arguments, seeds=seeds)))
        return table.attrs["reused"], len(done) - 1

    assert grown(SMALL, [RANDOM], seeds=2) == (0, 3)  # with the reference
    assert grown(SMALL, [RANDOM], seeds=3) == (2, 1)
    assert grown(SMALL, ["exhaustive", RANDOM], seeds=3) == (3, 3)
    assert grown([OTHER, SMALL], [RANDOM, "exhaustive"], seeds=3) == (6, 7)
    assert grown(OTHER, [f"{RANDOM}:label=Random"], seeds=[2]) == (1, 0)
    whole = mrpopt.read_study(tmp_path)
    assert (list(whole["strategy"]), set(whole["runs"])) == (["Random", "exhaustive"] * 2, {3})


def test_a_folder_of_the_first_release_grows(tmp_path):
    stored = shutil.copytree(ROOT / "tests/data/format-1", tmp_path / "stored")
    problem, out = mrpopt.load(stored / "model.toml"), stored / "comparison"
    before = mrpopt.runs(mrpopt.read_study(out))
    table = compare(problem, ["branch-and-bound", "exhaustive"], seeds=2, out=out)
    assert table.attrs["reused"] == 1
    after = mrpopt.runs(mrpopt.read_study(out))
    assert len(after) == len(before) + 3
    assert set(before["seconds"].dropna()) < set(after["seconds"])


def test_the_command_always_says_how_many_runs_it_reused(cli, monkeypatch):
    monkeypatch.setattr("mrpopt.cli.output.save", lambda *arguments: None)
    command = ("compare", MODELS / "wu-ke.toml", "--strategies", "exhaustive", "--out", "study")
    assert "Reused 0 of 2 runs" in cli(*command, "--seeds", 2).err
    again = cli(*command, "--seeds", 3, "--json")
    assert ("Reused 2 of 3 runs" in again.err, again.json["reused"]) == (True, 2)


@pytest.mark.parametrize(
    ("old", "new", "reused"),
    [
        ("vacation_size=1", "vacation_size=2", 0),
        ("SPARES = 5", "SPARES = 6", 0),
        ("return 4", "return 5", 0),
        ("calls = []", "# a comment\n\ncalls = [1]", 2),
        ("One design.", "Only one design.", 2),
    ],
)
def test_an_edited_strategy_is_run_again(tmp_path, old, new, reused):
    out = tmp_path / "study"
    first = compare(SMALL, [own_strategy(tmp_path, OWN)], seeds=2, out=out)
    edited = own_strategy(tmp_path, OWN.replace(old, new))
    second = compare(SMALL, [edited], seeds=2, out=out)
    assert second.attrs["reused"] == reused
    assert second["cost"][0] == compare(SMALL, [edited], seeds=1)["cost"][0]
    assert (second["cost"][0] == first["cost"][0]) == bool(reused)
    assert ("mine has changed" in "".join(second.attrs["notes"])) == (not reused)
    assert compare(SMALL, [edited], seeds=2, out=out).attrs["reused"] == 2
    assert mrpopt.read_study(out)["cost"][0] == second["cost"][0]


def test_a_sweep_notices_an_edit_too(tmp_path):
    def spares(source):
        strategy = own_strategy(tmp_path, source)
        table = mrpopt.sweep(SMALL, {"machines": [4]}, strategy=strategy, out=tmp_path / "study")
        return table["standbys"][0], table.attrs["reused"]

    edited = OWN.replace("SPARES = 5", "SPARES = 6")
    assert [spares(OWN), spares(OWN), spares(edited)] == [(5, 0), (5, 1), (6, 0)]


@pytest.mark.slow
def test_an_unchanged_strategy_is_recognised_by_another_process(tmp_path):
    resume = "print(mrpopt.compare(mrpopt.paper_problems()[0], [Mine()], out='s').attrs['reused'])"
    (tmp_path / "script.py").write_text(OWN + resume)
    command = [sys.executable, "script.py"]
    assert [subprocess.check_output(command, cwd=tmp_path) for _ in range(2)] == [b"0\n", b"3\n"]


def test_an_edited_pyomo_model_is_run_again(tmp_path):
    from pyomo.environ import Constraint

    problem = fleet(3).replace(availability=0.5)
    model = mrpopt.pyomo_model(problem)

    def study():
        table = compare(problem, [mrpopt.strategies.Pyomo(model=model)], seeds=1, out=tmp_path)
        return mrpopt.runs(table)["repairers"][0], table.attrs["reused"]

    crew = study()[0]
    assert (crew < 3, study()) == (True, (crew, 1))
    model.large_crew = Constraint(expr=model.repairers >= 3)
    assert study() == (3, 0)


def test_an_edited_chain_is_run_again(tmp_path):
    def availability(speed):
        @dataclasses.dataclass(frozen=True, kw_only=True)
        class OneMachine(mrpopt.Chain):
            def start(self):
                return 0

            def moves(self, n):
                yield 1 - n, speed if n else 1

            def counts(self, n):
                return mrpopt.Counts(failed=n, busy=n)

        system = OneMachine(machines=1, repairers=1, failure_rate=1, repair_rate=1)
        problem = mrpopt.Problem(system, search={"repairers": mrpopt.Range(1, 2)})
        table = compare(problem, ["exhaustive"], seeds=1, out=tmp_path)
        return mrpopt.runs(table)["availability"][0], table.attrs["reused"]

    assert list(map(availability, (1, 1, 3))) == [(0.5, 0), (0.5, 1), (pytest.approx(0.75), 0)]


def test_a_label_is_an_option_of_every_strategy(tmp_path):
    mine = type(own_strategy(tmp_path, OWN))(label="Mine")
    given = [mine, mrpopt.strategies.Exhaustive(label="All"), f"{RANDOM}:label=Random search"]
    assert list(compare(SMALL, given, seeds=1)["strategy"]) == ["Mine", "All", "Random search"]


def test_a_strategy_with_a_label_of_its_own_keeps_its_meaning():
    @dataclasses.dataclass(frozen=True)
    class Tagged(mrpopt.Strategy):
        steps: int
        label: int = 0

    assert dataclasses.astuple(Tagged(5, 7)) == (5, 7)


def test_of_two_studies_that_begin_in_one_folder_together_one_is_refused(tmp_path):
    def sweep(folder, price):
        try:
            return mrpopt.sweep(model(idle=price), {"failure_rate": [0.6]}, hold=True, out=folder)
        except mrpopt.InputError:
            return None

    for attempt in range(9):
        with ThreadPoolExecutor(2) as pool:
            tables = list(pool.map(sweep, [tmp_path / str(attempt)] * 2, [10, 20]))
        [(price, table)] = [x for x in zip([10, 20], tables, strict=True) if x[1] is not None]
        assert (
            table["cost"][0]
            == sweep(tmp_path / str(attempt), price)["cost"][0]
            == model(idle=price).evaluate().cost
        )


def test_a_run_of_another_problem_is_not_taken_for_ones_own(tmp_path):
    def cost(price, folder):
        return mrpopt.sweep(
            model(idle=price), {"failure_rate": [0.6]}, hold=True, out=tmp_path / folder
        )["cost"][0]

    own, other = cost(10, "a"), cost(20, "b")
    shutil.copytree(tmp_path / "b/runs", tmp_path / "a/runs", dirs_exist_ok=True)
    assert cost(10, "a") == own != other
