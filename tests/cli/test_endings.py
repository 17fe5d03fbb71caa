"""However a command ends, its status is true and there is no traceback."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer
from paper_problems import MODELS

import mrpopt

PAPER = str(MODELS / "wu-ke.toml")
posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals, links or descriptors")


@pytest.fixture
def listening():
    """A shell starts background jobs deaf to Ctrl-C."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.fixture
def ending(cli, monkeypatch):
    """Run a command in which loading the model does something else."""
    monkeypatch.delenv("MRPOPT_TRACEBACK")

    def run(act):
        monkeypatch.setattr(mrpopt, "load", lambda *_: act(), raising=False)
        return cli("evaluate", PAPER)

    return run


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w", buffering=1) as pipe:
        yield pipe


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
@pytest.mark.parametrize(("budget", "status"), [(1e9, 0), (1, 1)])
def test_a_closed_pipe_stops_no_file(cli, monkeypatch, closed_pipe, stream, budget, status):
    monkeypatch.setattr("mrpopt.present.charts.canvas.picture", lambda *_: b"")  # only to save time
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, closed_pipe)
        ran = cli("optimize", PAPER, "--set", f"require.budget={budget}", "--out", "out")
    assert (ran.status, "error" in ran.err) == (status, False)
    assert Path("out/designs.csv").exists()


@posix
@pytest.mark.parametrize(
    ("rest", "status"),
    [("init >&- 2>&- <&-", 0), ("init >/dev/full", 2), ("init --nonsense 2>/dev/full", 2)],
)
@pytest.mark.slow
def test_closed_and_full_streams(tmp_path, rest, status):
    if "full" in rest and not Path("/dev/full").exists():
        pytest.skip("there is no full device")
    command = ["sh", "-c", f'"$0" -m mrpopt {rest}', sys.executable]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, "Traceback" in ran.stderr) == (status, False)
    assert (tmp_path / "model.toml").exists() == ("nonsense" not in rest)


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (EOFError(), 3),
        (typer.Abort(), 3),
        (typer.TyperException("x"), 3),
        (SystemExit(1), 3),
        (SystemExit("a plug-in's message"), 3),
        (GeneratorExit(), 3),
        (BrokenPipeError(32, "Broken pipe"), 2),
        (MemoryError(), 2),
    ],
    ids=repr,
)
def test_no_failure_has_the_status_of_no_design(ending, error, status):
    def fail():
        raise error

    ran = ending(fail)
    assert (ran.status, ran.err.strip()[:6]) == (status, "error:")


def test_a_traceback_that_is_asked_for_keeps_its_status(monkeypatch, capsys):
    monkeypatch.setenv("MRPOPT_TRACEBACK", "1")
    monkeypatch.setattr(mrpopt, "load", lambda *_: 1 / 0, raising=False)
    with pytest.raises(SystemExit, match="3"):
        mrpopt.cli.main(["evaluate", PAPER])
    assert "Traceback" in capsys.readouterr().err


def press():
    signal.raise_signal(signal.SIGINT)


def press_in_a_callback():
    ctypes.CFUNCTYPE(None)(press)()
    for _ in range(1000):
        time.sleep(0.01)
    print("the press was left for the end")


def press_and_raise(error):
    try:
        press()
    except KeyboardInterrupt:
        time.sleep(0)
    raise error


@pytest.mark.parametrize(
    "act",
    [
        press,
        press_in_a_callback,
        lambda: press_and_raise(SystemError()),
        lambda: press_and_raise(typer.Exit(1)),
    ],
)
def test_ctrl_c_in_any_disguise(ending, listening, act):
    assert ending(act) == (130, "", "")


@posix
@pytest.mark.parametrize("module", ["socket", "typer", "lazy_loader"])
@pytest.mark.parametrize("start", [["-m", "mrpopt"], ["program.py"]])
@pytest.mark.slow
def test_ctrl_c_during_an_import(tmp_path, listening, start, module):
    (tmp_path / "program.py").write_text("from mrpopt.cli import main\nmain()")
    (tmp_path / f"{module}.py").write_text("exec('import signal; signal.raise_signal(2)')")
    command = [sys.executable, *start, "evaluate", PAPER]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (130, b"", b"")


@posix
@pytest.mark.parametrize("path", ["loop.lp", "loop.lp/inside.lp"])
def test_a_loop_of_links_is_refused(cli, path):
    Path("loop.lp").symlink_to("loop.lp")
    for command in (
        ["evaluate", path],
        ["fit", path, "--fleet-size", 3],
        ["init", path],
        ["export", PAPER, "-o", path],
        ["evaluate", PAPER, "--out", path],
        ["sweep", PAPER, "--vary", "idle=1", "--out", path],
    ):
        ran = cli(*command)
        assert (ran.status, ran.out, path in ran.err) == (2, "", True), command
    problem = mrpopt.load(PAPER)
    with pytest.raises(mrpopt.InputError, match="loop"):
        mrpopt.save(problem, path)
    with pytest.raises(mrpopt.InputError, match="loop"):
        mrpopt.sweep(problem, {"idle": [1]}, out=path)
    assert Path("loop.lp").is_symlink()
