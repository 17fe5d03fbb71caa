"""Every option of every command, with values that are missing, empty, wrong and oversized."""

import fleets
import pytest
import typer

from mrpopt.cli import app

STARTS = {
    "evaluate": "m.toml",
    "optimize": "m.toml",
    "export": "m.toml -o m.lp",
    "compare": "m.toml --strategies exhaustive --seeds 1",
    "sweep": "m.toml --vary idle=1",
    "frontier": "m.toml",
    "fit": "log.csv --fleet-size 40",
    "simulate": "m.toml --duration 50",
    "report": "m.toml",
}
VALUES = ["", "-1", "nan", "1e999", "9" * 30, "x", "=", "x=", "\x1b[2J", "é" * 5000]
# Any text is a fair name for a file, and any address is one that might be listened at.
FREE_TEXT = {"--out", "--output", "--scheduler"}


@pytest.fixture
def refused(cli):
    cli("init", "m.toml")
    fleets.independent(0).to_csv("log.csv", index=False)

    def run(*arguments, or_answered=False):
        ran = cli(*arguments)
        assert "\x1b" not in ran.err + ran.out
        if not (or_answered and ran.status in (0, 1)):
            assert (ran.status, ran.out) == (2, ""), arguments
            assert len(ran.err) < 1000, arguments
        return ran.err

    return run


@pytest.mark.parametrize("command", STARTS)
@pytest.mark.quick_cases(3)
def test_any_value_of_any_option(refused, command):
    for option in typer.main.get_command(app).commands[command].params:
        flag = option.opts[0]
        if flag.startswith("--") and not option.is_flag and flag not in FREE_TEXT:
            for value in VALUES:
                slow_and_valid = command == "report" and flag == "--time-limit" and value[:1] == "9"
                if not slow_and_valid:
                    refused(command, *STARTS[command].split(), flag, value, or_answered=True)


@pytest.mark.parametrize("command", STARTS)
def test_a_missing_empty_wrong_or_oversized_file(refused, tmp_path, command):
    (tmp_path / "empty").touch()
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "folder").mkdir()
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10**9)
    other = "m.toml" if command == "fit" else "log.csv"
    for name in ("missing", "empty", "binary", "folder", "huge", other):
        assert refused(command, name, *STARTS[command].split()[1:]).startswith(f"error: {name}: ")
    refused(command, "x" * 5000, *STARTS[command].split()[1:])
    refused(command)


@pytest.mark.parametrize("command", STARTS)
def test_an_output_that_cannot_be_written(refused, command):
    flags = {flag for p in typer.main.get_command(app).commands[command].params for flag in p.opts}
    for flag in flags & {"--out", "--output"}:
        for path in ("", "m.toml/x.lp", "x" * 300 + ".lp"):
            refused(command, *STARTS[command].split(), flag, path)


@pytest.mark.parametrize(
    "setting",
    [
        "machines=1e9",
        "machines=[1]",
        "failure_rate=1e-400",
        "failure_rate={min=1}",
        "mean_lifetime=3 parsecs",
        "mean_lifetime=0",
        "costs.idle=inf",
        "search.standbys=3",
        "search.standbys={min=0, max=1e30}",
        "search.repair_rate={min=0, max=0}",
        "time_unit=",
        "name=" + "x" * 300,
    ],
    ids=lambda setting: setting[:30],
)
def test_a_bad_setting_names_its_key(refused, setting):
    assert setting.split("=")[0] in refused("optimize", "m.toml", "--set", setting)


def test_a_scheduler_that_is_no_address(refused):
    assert "scheduler" in refused("sweep", *STARTS["sweep"].split(), "--scheduler", "nope://")
