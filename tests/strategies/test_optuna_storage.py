"""A stored Optuna study loses nothing and leaks nothing."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from paper_problems import MODELS, fleet, model

import mrpopt
from mrpopt import InputError, optimize

RANDOM = "optuna:sampler=random"
JOINT = model("wu-ke-joint")
TORN = b'{"op_code":5,"worker_id":"e30816d2'
# No such dialect exists, so nothing is ever connected to.
URLS = [
    "nodb://ada:hunter2@db.invalid/runs",
    "nodb://ada:hunter2,x:y=z@hunter2@db.invalid/runs",
    "nodb://ada:" + "hunter2" * 20 + "@db.invalid/runs",
    "nodb://db.invalid/runs?user=ada&password=hunter2",
    "nodb://ada:hunter2/hunter2@db.invalid:port/runs",
]


def resumed(path, trials=4):
    return optimize(JOINT, RANDOM, storage=path, trials=trials)


def reused(result):
    return int(result.notes[-1].rpartition(" ")[2].rstrip("."))


@pytest.mark.parametrize("url", URLS)
def test_a_password_is_in_no_message_and_no_file(url, cli, tmp_path):
    cli("init")
    strategy = f"optuna:storage={url}:trials=2"
    commands = [
        ("optimize", "--strategy", strategy),
        ("optimize", "--strategy", "optuna", "--option", f"storgae={url}"),
        ("optimize", "--strategy", "optuna", "--option", f"trials={url}"),
        ("compare", "--strategies", f"exhaustive,{strategy}", "--seeds", 1, "--json"),
        ("sweep", "--strategy", strategy, "--vary", "machines=3", "--json"),
    ]
    for command, *options in commands:
        ran = cli(command, "model.toml", *options)
        assert "nodb://" in ran.out + ran.err or "storgae" in ran.err
        assert "hunter2" not in ran.out + ran.err
    table = mrpopt.compare(fleet(6), [strategy], seeds=1, out="compared")
    mrpopt.sweep(fleet(6), {"machines": [3]}, strategy=strategy, out="swept")
    texts = [path.read_text() for path in tmp_path.rglob("*.json")]
    texts += [
        table.to_csv(),
        mrpopt.latex_table(table),
        repr(mrpopt.strategies.Optuna(storage=url)),
    ]
    assert len(texts) == 8
    assert "hunter2" not in "".join(texts)


def test_a_password_that_the_first_release_stored_is_taken_out(tmp_path):
    arguments = fleet(6), [f"optuna:storage={URLS[0]}"]
    mrpopt.compare(*arguments, seeds=1, out=tmp_path)
    heading = json.loads((tmp_path / "study.json").read_text())
    del heading["study"]["code"]
    (tmp_path / "study.json").write_text(json.dumps(heading))
    for path in tmp_path.rglob("*.json"):
        path.write_text(path.read_text().replace("***", "hunter2"))
    assert "hunter2" not in mrpopt.read_study(tmp_path).to_csv()
    mrpopt.compare(*arguments, seeds=1, out=tmp_path)
    assert not any("hunter2" in path.read_text() for path in tmp_path.rglob("*.json"))


def test_a_torn_last_line_costs_only_itself(tmp_path):
    resumed(path := tmp_path / "s.log")
    path.write_bytes(path.read_bytes() + TORN)
    second, third = resumed(path), resumed(path)
    assert "Dropped the last line" in second.notes[0]
    assert (reused(second), reused(third), len(third.notes)) == (4, 8, 1)


def test_a_journal_that_was_appended_to_after_a_tear_is_mended(tmp_path):
    resumed(path := tmp_path / "s.log")
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(damaged := b"".join([*lines[:9], TORN, *lines[9:]]))
    assert reused(resumed(path)) == 4
    assert (tmp_path / "s.log.damaged").read_bytes() == damaged


@pytest.mark.parametrize(
    "leave", [lambda lock: lock.touch(), lambda lock: lock.symlink_to("s.log")]
)
def test_a_lock_left_by_an_earlier_release_does_not_block(tmp_path, leave):
    resumed(path := tmp_path / "s.log")
    leave(tmp_path / "s.log.lock")
    assert reused(resumed(path)) == 4


def test_a_process_that_dies_holding_the_lock_does_not_block(tmp_path):
    resumed(path := tmp_path / "s.log")
    (lock,) = tmp_path.glob(".*.lock")
    script = (
        "import filelock, os, sys; (x := filelock.FileLock(sys.argv[1])).acquire(); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, lock]).returncode == 9
    assert reused(resumed(path)) == 4


def test_runs_that_share_a_journal_lose_no_trial(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(resumed, [path := tmp_path / "s.log"] * 3))
    assert reused(resumed(path, 1)) == 12


@pytest.mark.slow
def test_processes_that_start_on_a_new_database_do_not_collide(tmp_path):
    script = (
        "import sys, mrpopt; problem = mrpopt.load(sys.argv[1])\n"
        "mrpopt.optimize(problem, 'optuna', trials=1)\n"
        "for path in iter(lambda: print(flush=True) or input(), ''):\n"
        "    mrpopt.optimize(problem, 'optuna', trials=2, storage=path)"
    )
    command = [sys.executable, "-c", script, MODELS / "wu-ke-joint.toml"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [subprocess.Popen(command, **pipes) for _ in range(3)]
    paths = [tmp_path / f"{number}.db" for number in range(4)]
    for path in [*paths, ""]:
        assert [worker.stdout.readline() for worker in workers] == ["\n"] * 3
        for worker in workers:
            print(path, file=worker.stdin, flush=True)
    for worker in workers:
        worker.communicate()
    assert [reused(resumed(path, 1)) for path in paths] == [6] * 4


def test_storage_gives_a_comparison_no_advantage(tmp_path):
    def costs(strategy):
        table = mrpopt.compare([fleet(12), fleet(13)], [strategy], seeds=2, max_evaluations=7)
        return mrpopt.runs(table)[["cost", "evaluations"]]

    stored = f"{RANDOM}:storage={tmp_path / 's.log'}"
    assert costs(stored).equals(costs(RANDOM))
    assert costs(stored).equals(costs(RANDOM))  # nor the second time


def test_runs_that_shared_a_study_in_the_first_release_are_done_again(tmp_path):
    def reused_runs():
        strategies = ["exhaustive", f"{RANDOM}:trials=3:storage={tmp_path / 's.log'}"]
        return mrpopt.compare(fleet(6), strategies, seeds=1, out=out).attrs["reused"]

    out = tmp_path / "study"
    reused_runs()
    for path in out.rglob("*.json"):  # as that release wrote them
        stored = json.loads(path.read_text())
        stored.pop("run_key", None)
        stored.get("study", {}).pop("code", None)
        path.write_text(json.dumps(stored))
    assert [reused_runs(), reused_runs()] == [1, 2]


def test_each_point_of_a_sweep_has_a_study_of_its_own(tmp_path):
    strategy = f"{RANDOM}:trials=9:storage={tmp_path / 's.log'}"
    table = mrpopt.sweep(fleet(8), {"failure_rate": [0.1, 0.2]}, strategy=strategy)
    assert list(table["status"]) == ["feasible"] * 2


def test_a_study_from_before_the_default_ranges_widened_still_opens(tmp_path):
    problem, path = model(machines=3, vacation_size=1).replace(search={}), tmp_path / "s.log"
    assert problem.ranges["standbys"].max > 3
    then = {name: mrpopt.Range(span.min, 3) for name, span in problem.ranges.items()}
    optimize(problem.replace(search=then), RANDOM, storage=path, trials=1)
    assert reused(optimize(problem, RANDOM, storage=path, trials=3)) == 1


@pytest.mark.parametrize(
    "change", [{"stress": [mrpopt.Stress(failure_factor=2)]}, {"repair_cv": 0.9}, {"mttf": 3}]
)
def test_a_study_of_a_problem_that_differs_in_a_new_way_is_refused(tmp_path, change):
    resumed(path := tmp_path / "s.log")
    with pytest.raises(InputError, match="different problem"):
        optimize(JOINT.replace(**change), RANDOM, storage=path)


def test_a_percent_sign_stays_in_the_name_of_the_file(tmp_path):
    mrpopt.optimize(model(), "optuna", storage=str(tmp_path / "a%20b.db"), trials=2)
    assert [path.name for path in tmp_path.glob("*.db")] == ["a%20b.db"]


def test_with_hours_another_unit_of_time_is_another_problem(tmp_path):
    fleet = mrpopt.System(machines=3, repairers=1, failure_rate=0.01, repair_rate=1)
    problem = mrpopt.Problem(fleet, search={"standbys": mrpopt.Range(0, 3)}, time_unit="day")
    problem, storage = problem.replace(crew_hours="Mon-Fri 8-16"), str(tmp_path / "o.log")
    optimize(problem, RANDOM, storage=storage, max_evaluations=2)
    with pytest.raises(InputError, match="a different problem"):
        optimize(problem.replace(time_unit="hour"), RANDOM, storage=storage, max_evaluations=2)
