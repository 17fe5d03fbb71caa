import signal
import socket
import subprocess
import sys
import threading
import webbrowser

import httpx
import invented_logs
import pytest
from page_server import ENDLESS, Visitor
from random_questions import WITH_OTHER_WORK, starter

from mrpopt.page.server import Server


@pytest.fixture
def brief(monkeypatch):
    """A server that ends as soon as it has started."""
    run = Server.run
    monkeypatch.setattr(Server, "run", lambda server: (server.stop(), run(server)))


def test_it_opens_the_browser_at_the_address_that_it_prints(cli, brief, monkeypatch):
    opened, addresses = threading.Event(), []
    monkeypatch.setattr(webbrowser, "open", lambda url: (addresses.append(url), opened.set()))
    assert cli("serve", "--no-browser").status == 0
    ran = cli("serve")
    assert opened.wait(60)
    assert addresses == [ran.out.strip()]
    assert ran.out.startswith("http://127.0.0.1:")


def test_a_log_is_read_before_the_page_opens(cli, brief):
    cli("init", "model.toml")
    invented_logs.independent(0, units=24).to_csv("log.csv", index=False)
    assert cli("serve", "model.toml", "--log", "log.csv", "--no-browser").status == 0
    ran = cli("serve", "model.toml", "--log", "missing.csv", "--no-browser")
    assert (ran.status, ran.out) == (2, "")
    assert "missing.csv" in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "missing.toml"),
        (["--port", 70000], "--port = 70000 is not valid"),
        (["--time-limit", -1], "time_limit = -1"),
        (["--log", "log.csv"], "give its model too"),
        (["--fleet-size", 3], "give --log too"),
    ],
)
def test_bad_input_is_refused_before_it_listens(cli, brief, arguments, message):
    ran = cli("serve", "--no-browser", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_a_port_in_use_is_refused(cli, brief):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = cli("serve", "--no-browser", "--port", taken.getsockname()[1])
    assert ran.status == 2
    assert "it is in use" in ran.err


def test_a_missing_package_names_the_extra(cli, brief, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    ran = cli("serve", "--no-browser")
    assert ran.status == 2
    assert '`pip install plotly` (the "page" extra)' in ran.err


@pytest.mark.slow
def test_ctrl_c_in_the_middle_of_a_search_ends_it_quietly(tmp_path):
    command = [sys.executable, "-m", "mrpopt", "serve", WITH_OTHER_WORK]
    command += ["--no-browser", "--time-limit", "1e6"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as server:
        try:
            url = server.stdout.readline().strip()
            with (
                httpx.Client(base_url=url, timeout=300, trust_env=False) as http,
                Visitor(url, starter(), http).asking(ENDLESS) as messages,
            ):
                assert any(x["progress"].startswith("Searching") for x in messages)
                server.send_signal(signal.SIGINT)
                _, errors = server.communicate(timeout=120)
        finally:
            server.kill()
    assert (server.returncode, errors.count("\n")) == (0, 1), errors
    assert not list(tmp_path.iterdir())
