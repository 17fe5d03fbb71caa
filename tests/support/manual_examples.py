"""The examples in the manual, as code to run."""

import re
import sys
import types

from paper_problems import ROOT


def blocks(page):
    """The language, any file name, and the text of each fenced block."""
    text = (ROOT / page).read_text("utf-8")
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```$", text, re.M | re.S)


def new_module(name):
    sys.modules[name] = types.ModuleType(name)
    return vars(sys.modules[name])


OWN_STRATEGY = blocks("docs/own-strategy.md")[0][2]
exec(OWN_STRATEGY, _names := new_module("own_strategy"))
HillClimb = _names["HillClimb"]
