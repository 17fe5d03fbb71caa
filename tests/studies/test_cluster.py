"""Studies on a real Dask cluster, on loopback."""

import dataclasses
import json
import logging
import math
import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import LocalCluster
from paper_problems import MODELS, fleet, model

import mrpopt

SMALL = fleet(6)

# A scheduler's preload: once the mark exists, it dies on being asked for a result.
DIES_IN_A_FETCH = """
import os

def dask_setup(scheduler):
    async def gather(keys):
        if os.path.exists({mark!r}):
            os.kill(os.getpid(), 9)
        return await scheduler.gather(keys)

    scheduler.handlers["gather"] = gather
"""


@pytest.fixture(scope="module")
def cluster():
    # Even with no dashboard, Dask takes port 8787, which another test process may hold.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "scheduler_kwargs": http, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


@pytest.fixture
def scheduler(cluster):
    return cluster.scheduler_address


def assert_same(a, b):
    timed = [name for name in a if name.startswith("seconds")]
    pd.testing.assert_frame_equal(a.drop(columns=timed), b.drop(columns=timed))


@pytest.mark.slow
def test_a_sweep_is_the_same_on_a_cluster(scheduler):
    vary = {"failure_rate": [0.3, 0.6, 9], "costs.idle": [0, 40]}
    assert_same(mrpopt.sweep(SMALL, vary), mrpopt.sweep(SMALL, vary, scheduler=scheduler))


def test_a_comparison_is_the_same_when_a_worker_is_killed(scheduler, tmp_path):
    here, mark = os.getpid(), tmp_path / "killed"

    @dataclasses.dataclass(frozen=True)
    class KillsOneWorker(mrpopt.strategies.Exhaustive):
        name = "killer"

        def run(self, search):
            if os.getpid() != here and search.seed == 1 and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), 9)
            mrpopt.strategies.Exhaustive().run(search)

    strategies = [KillsOneWorker(), "optuna:trials=15"]
    clustered = mrpopt.compare(SMALL, strategies, scheduler=scheduler)
    assert mark.exists()
    assert_same(mrpopt.compare(SMALL, strategies), clustered)


@pytest.mark.slow
def test_the_same_seed_gives_the_same_run_on_a_cluster(scheduler):
    strategies = [f"pymoo:algorithm={name}" for name in ("ga", "pso", "de", "pattern")]
    arguments = model("wu-ke-rates"), [*strategies, "annealing"]
    here, there = (
        mrpopt.runs(mrpopt.compare(*arguments, seeds=2, max_evaluations=50, scheduler=where))
        for where in (None, scheduler)
    )
    assert set(here["status"]) == {"feasible"}
    assert_same(here.drop(columns="history"), there.drop(columns="history"))


def break_fetches(cluster, monkeypatch, count):
    """Have the scheduler hang up on the next requests for results. Returns those requests."""
    broken = []

    async def gather(comm, keys):
        if len(broken) < count:
            broken.append(keys)
            return comm.abort()
        return await cluster.scheduler.gather(keys)

    monkeypatch.setitem(cluster.scheduler.handlers, "gather", gather)
    return broken


def test_a_result_is_fetched_again_when_the_connection_breaks(cluster, scheduler, monkeypatch):
    broken = break_fetches(cluster, monkeypatch, 1)
    clustered = mrpopt.compare(SMALL, ["exhaustive"], scheduler=scheduler)
    assert len(broken) == 1
    assert_same(mrpopt.compare(SMALL, ["exhaustive"]), clustered)


def test_a_result_that_cannot_be_fetched_is_a_crashed_run(cluster, scheduler, monkeypatch):
    break_fetches(cluster, monkeypatch, math.inf)
    table = mrpopt.sweep(SMALL, {"failure_rate": [0.3]}, scheduler=scheduler)
    assert list(table["status"]) == ["crashed"]


@pytest.mark.slow
@pytest.mark.parametrize("in_a_fetch", [False, True])
def test_it_waits_for_workers_aloud_and_stops_when_the_scheduler_dies(tmp_path, in_a_fetch):
    def start(*arguments, **streams):
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | streams
        started.append(subprocess.Popen([sys.executable, "-m", *arguments], text=True, **streams))
        return started[-1]

    def wait_for(condition):
        deadline = time.monotonic() + 200
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    started, file, out = [], tmp_path / "scheduler.json", tmp_path / "study"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    mark = tmp_path / "die"
    preload = ("--preload", DIES_IN_A_FETCH.format(mark=str(mark)))
    try:
        listening = (*local, "--port", "0", "--scheduler-file", file)
        scheduler = start("dask", "scheduler", *listening, *preload)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        command = ("compare", MODELS / "wu-ke.toml", "--strategies", "optuna:trials=30")
        options = ("--seeds", "300", "--out", out, "--scheduler", address)
        study = start("mrpopt", *command, *options, stderr=subprocess.PIPE)
        assert any("Waiting for a worker" in line for line in study.stderr)
        start("dask", "worker", address, *local, "--no-nanny", "--nthreads", "1")
        wait_for(lambda: len(list(out.glob("runs/0*.json"))) > 3)
        if in_a_fetch:
            mark.touch()
        else:
            scheduler.kill()
        errors = study.communicate(timeout=100)[1]
    finally:
        for process in started:
            with process:
                process.kill()
    assert study.returncode == 2
    assert f"the Dask scheduler at {address} was lost" in errors
    assert "Traceback" not in errors
    kept = mrpopt.runs(mrpopt.read_study(out))
    assert 3 <= len(kept) < 300
    assert set(kept["status"]) <= {"feasible", "not_found"}


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1:1", "127.0.0.1", "127.0.0.1:port"])
@pytest.mark.slow
def test_a_malformed_address_is_refused_with_no_traceback(address):
    command = [sys.executable, "-m", "mrpopt", "compare", MODELS / "wu-ke.toml"]
    ran = subprocess.run([*command, "--scheduler", address], capture_output=True, text=True)
    assert (ran.returncode, "Traceback" in ran.stderr) == (2, False)
    assert ran.stderr.splitlines()[-1].startswith(f"error: scheduler = '{address}' is not valid")
