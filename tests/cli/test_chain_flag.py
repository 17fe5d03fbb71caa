from pathlib import Path

import pytest
from model_types import CHAIN_FILE, MODEL_TYPES


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL_TYPES["a chain of your own"], "utf-8")
    return "model.toml"


def test_a_model_file_alone_runs_no_code(cli, model):
    assert cli("evaluate", model, "--chain", CHAIN_FILE).status == 0
    ran = cli("evaluate", model)
    assert (ran.status, "--chain FILE.py" in " ".join(ran.err.split())) == (2, True)


@pytest.mark.slow
def test_worker_processes_get_the_class(cli, model):
    command = "sweep", model, "--chain", CHAIN_FILE, "--vary", "threshold=1,2", "--json"
    alone, in_workers = (cli(*command, "--jobs", jobs).json["rows"] for jobs in (1, 2))
    assert [row["cost"] for row in in_workers] == [row["cost"] for row in alone]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "there is no such file"),
        ("x = 1", "define a subclass of mrpopt.Chain"),
        ("x = 1\ny = 1 / 0", "ZeroDivisionError at line 2"),
        ("def (", "SyntaxError"),
    ],
)
def test_a_bad_file_gets_a_short_error(cli, model, source, message):
    if source:
        Path("own.py").write_text(source, "utf-8")
    ran = cli("evaluate", model, "--chain", "own.py")
    assert (ran.status, message in " ".join(ran.err.split())) == (2, True)


def test_a_fault_in_a_chains_rules_names_its_line(cli, model):
    source = Path(CHAIN_FILE).read_text("utf-8")
    before, definition, after = source.partition("    def moves(self, state):\n")
    Path("own.py").write_text(f"{before}{definition}        1 / 0\n{after}", "utf-8")
    ran = cli("evaluate", model, "--chain", "own.py")
    line = before.count("\n") + 2
    assert (ran.status, f"ZeroDivisionError at line {line}" in " ".join(ran.err.split())) == (
        2,
        True,
    )
