import inspect
import os
import shutil
import subprocess
import sys

import pytest
from paper_problems import MODELS, ROOT

import mrpopt
from mrpopt._files import replacing

HEAVY = "{'pyomo', 'optuna', 'pandas', 'matplotlib'}"


def python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def test_solving_and_searching_load_no_heavy_library():
    code = f"""
import sys, mrpopt, mrpopt.cli
mrpopt.optimize(mrpopt.load({str(MODELS / "wu-ke.toml")!r}))
print({HEAVY} & sys.modules.keys())
"""
    assert python(code) == "set()\n"


def test_printing_an_exact_answer_loads_no_heavy_library():
    code = f"""
import sys, mrpopt.cli.status
mrpopt.cli.status.run(["optimize", {str(MODELS / "wu-ke.toml")!r}])
print(({HEAVY} | {{"scipy.special"}}) & sys.modules.keys())
"""
    assert python(code).endswith("\nset()\n")


def test_it_solves_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache's folders would go, which stops even the superuser."""
    skipped = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "mrpopt", tmp_path / "mrpopt", ignore=skipped)
    for source in package.rglob("__init__.py"):
        source.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(home))
    code = f"import mrpopt; print(mrpopt.load({str(MODELS / 'wu-ke.toml')!r}).evaluate().cost)"
    out = python(code + "; print(mrpopt.__file__)", cwd=tmp_path, env=os.environ | places)
    assert out.startswith("1048.50")
    assert str(tmp_path) in out


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half():
        with replacing(tmp_path / "plan") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "plan").write_text("old")
    with pytest.raises(mrpopt.InputError, match="no space left"):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.slow
def test_the_wheel_works_in_a_new_environment(tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/python", "-m", "pip", "install", "--quiet", wheel)
    run("env/bin/mrpopt", "init")
    assert b"Keep 6 spares and 2 repairers" in run("env/bin/mrpopt", "optimize", "model.toml")
    run("env/bin/python", "-m", "mrpopt", "report", "model.toml", "-o", "plan.html")
    assert "Buy 4 spares" in (tmp_path / "plan.html").read_text("utf-8")
    assert list(tmp_path.glob("env/lib/*/site-packages/mrpopt/py.typed"))
    for file in [*ROOT.glob("mrpopt/page/static/*"), *ROOT.glob("mrpopt/page/templates/*")]:
        assert list(tmp_path.glob(f"env/lib/*/site-packages/{file.relative_to(ROOT)}"))
    serve = ["env/bin/mrpopt", "serve", "--no-browser"]
    without_extra = subprocess.run(serve, cwd=tmp_path, capture_output=True, timeout=120)
    assert (without_extra.returncode, without_extra.stderr.count(b"\n")) == (2, 1)
    assert b'"page" extra' in without_extra.stderr


def test_a_function_given_the_wrong_thing_raises_our_own_error():
    for function in filter(inspect.isfunction, (getattr(mrpopt, x) for x in mrpopt.__all__)):
        parameters = inspect.signature(function).parameters.values()
        needed = [p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        if needed:
            with pytest.raises(mrpopt.InputError):
                function(*["missing"] * len(needed))
