"""A what-if page served on loopback for a test, and a client that asks as its script does."""

import base64
import html
import json
import re
import threading
from contextlib import contextmanager

import httpx

from mrpopt.page.form import Form
from mrpopt.page.server import Server
from mrpopt.page.what_if import WhatIf

# Edits of the starter after which a search would take many minutes.
ENDLESS = {
    "system.machines": "400",
    "system.switch_failure_probability": "0.1",
    "system.mean_repairer_lifetime": "100",
    "system.mean_repairer_recovery_time": "1",
    "search.standbys.max": "400",
    "search.repairers.max": "30",
    "search.vacation_size.max": "30",
    "search.repair_rate.min": "0.5",
    "search.repair_rate.max": "1.5",
}


class Visitor:
    def __init__(self, url, problem, http):
        self.url, self.http, self.opening = url, http, Form(problem).opening

    @contextmanager
    def asking(self, edits=None, path="/answer", **more):
        """The messages as they come. To leave the block is to hang up."""
        question = {"fields": self.opening | (edits or {}), **more}
        with self.http.stream("POST", path, json=question) as reply:
            assert reply.status_code == 200
            yield map(json.loads, reply.iter_lines())

    def ask(self, edits=None, path="/answer", **more):
        """All the messages, as one."""
        with self.asking(edits, path, **more) as messages:
            reply = {key: value for message in messages for key, value in message.items()}
        assert reply.pop("done")
        return reply

    def open(self, name, data, fields=None, **more):
        file = {"name": name, "base64": base64.b64encode(data).decode()}
        return self.ask(path="/open", fields=fields or {}, **file, **more)

    def download(self, kind, edits=None, **more):
        file = self.ask(edits, f"/download/{kind}", **more)["file"]
        return file["name"], base64.b64decode(file["base64"])


@contextmanager
def served(problem, port=0, **options):
    server = Server(WhatIf(problem, **options), port)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        with httpx.Client(base_url=server.url, timeout=300, trust_env=False) as http:
            yield Visitor(server.url, problem, http)
    finally:
        server.stop()
        thread.join()


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def table_of(markup):
    """Each row's cells, under the text of its first."""
    rows = [re.findall("<t[hd].*?</t[hd]>", row, re.S) for row in markup.split("<tr>")[1:]]
    return {text_of(first): list(map(text_of, rest)) for first, *rest in rows}


def number(text):
    return float(re.sub("[,%]", "", text))
