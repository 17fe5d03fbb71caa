"""Every request here goes to the test's own server, whatever its headers say."""

import json
import re
import socket

import httpx
import pytest
from page_server import served
from random_questions import starter

from mrpopt.page.guards import MAX_BYTES
from mrpopt.page.server import Server
from mrpopt.page.what_if import WhatIf

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def page():
    with served(starter()) as visitor:
        yield visitor


def statuses(page, **headers):
    """Of the page, a script and an answer."""
    headers = {name: x.format(port=httpx.URL(page.url).port) for name, x in headers.items()}
    return {
        page.http.get("/", headers=headers).status_code,
        page.http.get("/static/page.js", headers=headers).status_code,
        page.http.post("/answer", json={"fields": page.opening}, headers=headers).status_code,
    }


def test_it_listens_on_loopback_only():
    with Server(WhatIf(starter()))._socket as listening:
        assert (listening.family, listening.getsockname()[0]) == (socket.AF_INET, "127.0.0.1")


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_its_own_names_are_served(page, name):
    assert statuses(page, Host=name + ":{port}", Origin=f"http://{name}:{{port}}") == {200}


@pytest.mark.parametrize(
    "host", ["other.test:{port}", "localhost.other.test:{port}", "127.0.0.1", "127.0.0.1:1", ""]
)
def test_another_host_is_refused(page, host):
    assert statuses(page, Host=host) == {403}


@pytest.mark.parametrize(
    "origin", ["http://other.test", "null", "http://127.0.0.1:1", "https://127.0.0.1:{port}"]
)
def test_another_origin_is_refused(page, origin):
    assert statuses(page, Origin=origin) == {403}


def test_what_another_sites_form_could_send_is_refused(page):
    body, plain = json.dumps({"fields": page.opening}), {"Content-Type": "text/plain"}
    assert page.http.post("/answer", content=body, headers=plain).status_code == 415
    assert page.http.get("/answer").status_code == 405


def test_a_large_request_is_refused_with_or_without_its_length(page):
    body = b" " * (MAX_BYTES + 1)
    for content in (body, iter([body[:1000], body[1000:]])):
        assert page.http.post("/answer", content=content, headers=JSON).status_code == 413


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        pytest.param("[" * 100_000, id="nested"),
        '{"fields": {"name": 1}}',
        '{"fields": {}, "inspect": {"standbys": "1"}}',
        '{"fields": {}, "scenarios": [{"name": "a", "fields": {}, "path": "model.toml"}]}',
        '{"fields": {}, "strategy": "pyomo"}',
        '{"fields": {}, "path": "model.toml"}',
    ],
)
def test_a_request_of_another_shape_is_refused(page, body):
    assert page.http.post("/answer", content=body, headers=JSON).status_code == 400


@pytest.mark.parametrize(
    "key", ["strategy", "model", "system.model", "log", "stress.0.name", "stress.999999.name"]
)
def test_it_takes_no_field_but_its_own(page, key):
    assert "the page has no such field" in page.ask({key: "x"})["error"]


def test_text_that_is_not_unicode_is_refused(page):
    body = json.dumps({"fields": page.opening | {"name": "\ud800"}})
    assert "is not valid" in page.http.post("/download/toml", content=body, headers=JSON).text


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"system.machines": "5000000"}, "up to 1,000,000 machines"),
        ({"search.standbys.max": "5000000"}, "up to 1,000,000 machines"),
        (
            {
                "system.repair_cv": "3",
                "search.standbys.max": "9000",
                "search.repairers.max": "900",
            },
            "long",
        ),
        ({"name": "x" * 201}, "at most 200 characters"),
    ],
)
def test_too_much_work_is_refused_before_it_begins(page, edits, message):
    for path in ("/answer", "/download/html"):
        assert message in page.ask(edits, path)["error"]


def test_it_serves_its_own_files_and_no_other(page):
    reply = page.http.get("/")
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    links = set(re.findall('(?:src|href)="([^"#]+)"', reply.text)) - {"data:,"}
    assert links == {
        f"/static/{x}" for x in ("page.css", "page.js", "plotly.min.js", "tabulator.css")
    }
    assert {page.http.get(link).status_code for link in links} == {200}
    for path in ("/static/", "/static/..%2fapp.py", "/templates/page.html", "/download/py"):
        assert page.http.get(path).status_code == 404


def test_a_tab_from_before_a_restart_gets_no_answer_for_the_wrong_model(page):
    key = page.http.get("/alive").text
    assert "answer" in page.ask(served=key)
    with served(starter().replace(machines=21)) as restarted:
        for path in ("/answer", "/form", "/download/toml"):
            assert "restarted" in restarted.ask(path=path, served=key)["error"]


def test_a_model_from_the_browser_may_name_no_code_and_no_file(page):
    for model in ('{"system": {"model": "CallOut"}}', 'model = "CallOut"'):
        assert "cannot be opened here" in page.ask(model=model)["error"]
    assert "in another file" in page.ask(model='kinds = "models/parts.csv"')["error"]
