"""Compilation: its cache, its clock, and the ways of doing without it."""

import gc
import importlib.util
import itertools
import json
import math
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import pytest
from paper_problems import MODELS, ROOT, close

from mrpopt import _jit

SOURCE = """
from mrpopt._jit import compiled, compiled_if_large, lean_helper

@lean_helper
def product(x, y):
    return x * y

@compiled
def doubled(x):
    return product(2, x)

@compiled_if_large(lambda x, steps: steps)
def inverse(x, steps):
    return product(1, 1 / x)

@compiled
def twice_inverted(x):
    return inverse(inverse(x, 0), 0)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Load a kernel as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "kernels.py").write_text(SOURCE)

    def kernel(name="doubled"):
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernels", module)
        spec.loader.exec_module(module)
        return getattr(module, name)

    return kernel


def compilations(kernel, x=1.5):
    assert kernel(x) == 2 * x
    return kernel.stats.cache_misses.total()


DAMAGE = {
    "empty": lambda whole: b"",
    "cut short": lambda whole: whole[: len(whole) // 2],
    "text": lambda whole: b"not a cache",
    "a block of zeros": lambda whole: whole[:150] + bytes(60) + whole[210:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(start, tmp_path, suffix, damage):
    assert [compilations(start()), compilations(start())] == [1, 0]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compilations(start()), compilations(start())] == [1, 0]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_cannot_be_replaced_is_done_without(start, tmp_path, suffix):
    compilations(start())
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()
    assert [compilations(start()), compilations(start())] == [1, 1]


def test_code_for_other_types_is_not_run(start, tmp_path):
    assert [compilations(start()), compilations(start(), 2j)] == [1, 1]
    for_floats, for_complex = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_complex.read_bytes())
    assert [compilations(start()), compilations(start())] == [1, 0]


@pytest.fixture
def new_process(monkeypatch):
    """Undo `always_compile`, and allow 100 steps in Python."""
    monkeypatch.setattr(_jit, "_max_python_steps", 100)
    monkeypatch.setattr(_jit, "_python_steps", Counter())
    monkeypatch.setattr(_jit, "_PYTHON_GLOBALS", {})


def test_work_is_compiled_once_it_has_added_up_and_is_then_loaded(start, new_process):
    inverse = start("inverse")
    assert (inverse(4.0, 60), inverse.kernel.signatures) == (0.25, [])
    assert (inverse(4.0, 60), len(inverse.kernel.signatures)) == (0.25, 1)
    _jit._python_steps.clear()
    inverse = start("inverse")
    assert (inverse(4.0, 1), inverse.kernel.stats.cache_hits.total()) == (0.25, 1)


def test_small_work_divides_by_zero_as_compiled_code_does(start, new_process):
    assert start("inverse")(0.0, 1) == math.inf


def test_a_kernel_that_calls_a_small_one_is_cached(start):
    for misses in (1, 0):
        kernel = start("twice_inverted")
        assert (kernel(4.0), kernel.stats.cache_misses.total()) == (4, misses)


@pytest.mark.parametrize("name", ["core.caching.FunctionCache", "core.cpu.CPUTargetOptions"])
def test_plain_njit_takes_over_when_a_private_name_is_gone(start, new_process, monkeypatch, name):
    monkeypatch.delitem(sys.modules, "mrpopt._numba_internals", raising=False)
    monkeypatch.delattr(f"numba.{name}")
    assert [compilations(start()), compilations(start())] == [1, 0]
    inverse = start("inverse")
    assert (inverse(4.0, 1), inverse.kernel.signatures) == (0.25, [])
    assert "mrpopt._numba_internals" not in sys.modules


def test_the_private_interface_is_in_use_with_this_release_of_numba(start):
    """The fall-back is silent, so only this test reports that it has become necessary."""
    assert start().targetoptions["no_cfunc_wrapper"]


def test_compiling_stops_only_the_clock_of_its_own_thread(start, monkeypatch):
    kernel, ticks = start(), itertools.count()
    monkeypatch.setattr(_jit, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))

    def ticks_left_out():
        return -_jit.clock() + next(ticks) - 1

    def compile_kernel():
        kernel(1.5)
        return ticks_left_out()

    before = ticks_left_out()
    with ThreadPoolExecutor(1) as other_thread:
        assert other_thread.submit(compile_kernel).result() >= 1
    assert ticks_left_out() == pytest.approx(before)
    assert gc.isenabled()


@pytest.mark.parametrize(
    "command",
    [
        ["optimize", MODELS / "wu-ke.toml"],
        ["evaluate", MODELS / "unreliable-repairers.toml", "--at", "1"],
        ["optimize", MODELS / "wu-ke-rates.toml"],
        ["simulate", ROOT / "tests/data/4258057/shifts.toml", "--duration", "2000"],
    ],
    ids=lambda command: command[1].stem,
)
@pytest.mark.slow
def test_the_answers_are_the_same_with_the_compiler_disabled(cli, command):
    ran = subprocess.run(
        [sys.executable, "-m", "mrpopt", *command, "--json"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        check=True,
    )
    assert b"Warning" not in ran.stderr
    measures = json.loads(ran.stdout)["measures"]
    for name, expected in cli(*command, "--json").json["measures"].items():
        assert measures[name] == close(expected, 1e-9), name
