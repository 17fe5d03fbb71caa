import json
import os
import signal
from collections import Counter
from typing import NamedTuple

import pytest

from mrpopt._jit import always_compile
from mrpopt.cli import main

os.environ["MPLBACKEND"] = "Agg"
# A process that is started in the background ignores Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)
always_compile()  # so that no test depends on how much work came before it


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Beyond the first n cases of a test marked `quick_cases(n)`, the others are slow."""
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("quick_cases"):
            seen[item.function] += 1
            if seen[item.function] > mark.args[0]:
                item.add_marker("slow")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def text(self):
        """Standard output without its line breaks and padding."""
        return " ".join(self.out.split())


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MRPOPT_TRACEBACK", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        ran = Ran(ended.value.code or 0, *capfd.readouterr())
        assert ran.status != 3 or "MRPOPT_TRACEBACK" not in os.environ, ran.err
        return ran

    return run
