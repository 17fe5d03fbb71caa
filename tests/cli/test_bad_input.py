"""Every option of every command, with values that are missing, empty, wrong and oversized."""

from fnmatch import fnmatch

import invented_logs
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
HUGE = "9" * 30
VALUES = ["", "-1", "nan", "1e999", HUGE, "x", "=", "x=", "\x1b[2J", "é" * 5000]
# Any text is a fair name for a file, and any address is one that might be listened at.
FREE_TEXT = {"--out", "--output", "--scheduler"}
FILTERS = [value for value in VALUES if value and "=" not in value]
# The values that mean something to an option, by a pattern of its flag. All others must be refused.
MEANINGFUL = {
    "--time-limit": [HUGE],
    "--at": [HUGE],
    "--wait": [HUGE],
    "--since": ["-1"],  # The log's times are plain numbers.
    "--exclude": FILTERS,  # A filter may match no row.
    "--planned": FILTERS,
    "--exclude-unit": VALUES[1:],  # The log may have no such unit.
    # An empty name leaves these at their defaults.
    "--*-column": [""],
    "--objectives": [""],
    "--encoding": [""],
    "--timezone": [""],
}


def options_of(command):
    return typer.main.get_command(app).commands[command].params


@pytest.fixture
def refused(cli):
    cli("init", "m.toml")
    invented_logs.independent(0).to_csv("log.csv", index=False)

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
    for option in options_of(command):
        flag = option.opts[0]
        if flag.startswith("--") and not option.is_flag and flag not in FREE_TEXT:
            meaningful = next((x for name, x in MEANINGFUL.items() if fnmatch(flag, name)), [])
            for value in VALUES:
                if (command, flag, value) != ("report", "--time-limit", HUGE):  # valid, but slow
                    arguments = *STARTS[command].split(), flag, value
                    refused(command, *arguments, or_answered=value in meaningful)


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


@pytest.mark.parametrize("command", [name for name in STARTS if name != "simulate"])
def test_an_output_that_cannot_be_written(refused, command):
    flags = {flag for option in options_of(command) for flag in option.opts} & {"--out", "--output"}
    assert flags
    for flag in flags:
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


def test_simulate_refuses_an_output_because_it_writes_no_file(refused):
    assert "--out" in refused("simulate", *STARTS["simulate"].split(), "--out", "folder")


def test_a_scheduler_that_is_no_address(refused):
    assert "scheduler" in refused("sweep", *STARTS["sweep"].split(), "--scheduler", "nope://")
