"""A damaged cache of compiled code costs one compilation, and is whole again afterwards."""

import importlib.util
import sys

import numba
import pytest

SOURCE = """
from mrpopt._jit import compiled

@compiled
def doubled(x):
    return 2 * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Load a kernel as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "kernels.py").write_text(SOURCE)

    def kernel():
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernels", module)
        spec.loader.exec_module(module)
        return module.doubled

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
