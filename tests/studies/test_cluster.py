"""Studies on a real Dask cluster, on loopback."""

import dataclasses
import logging
import os

import pandas as pd
import pytest
from distributed import LocalCluster
from problems import fleet

import mrpopt

SMALL = fleet(6)


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def assert_same(a, b):
    timed = [name for name in a if name.startswith("seconds")]
    pd.testing.assert_frame_equal(a.drop(columns=timed), b.drop(columns=timed))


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
