"""What goes wrong on Windows alone, imitated."""

import errno
import io
import sys
from pathlib import Path

import pytest
import typer
from paper_problems import MODELS

import mrpopt
from mrpopt.cli import main


def test_a_closed_pipe_is_an_invalid_argument_there(monkeypatch, capsys):
    class Closed(io.StringIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", Closed())
    with pytest.raises(SystemExit) as ended:
        main(["evaluate", str(MODELS / "wu-ke.toml")])
    assert (ended.value.code or 0, capsys.readouterr().err) == (0, "")


def test_a_star_in_an_argument_is_not_expanded(cli, monkeypatch):
    group, seen = type(typer.main.get_command(mrpopt.cli.app)), {}
    run = group.main
    monkeypatch.setattr(
        group, "main", lambda *given, **options: seen.update(options) or run(*given, **options)
    )
    assert cli("--version").status == 0
    assert seen["windows_expand_args"] is False


def test_a_workbook_that_is_open_in_excel_is_left_whole(cli, monkeypatch):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    Path("plan.xlsx").write_text("older")
    monkeypatch.setattr(Path, "replace", locked)
    ran = cli("report", MODELS / "wu-ke.toml", "-o", "plan.xlsx")
    assert (ran.status, "Excel" in ran.err) == (2, True)
    assert {x.name: x.read_text() for x in Path().iterdir()} == {"plan.xlsx": "older"}
