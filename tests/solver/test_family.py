import json
from pathlib import Path

import pytest
from problems import close, model

from mrpopt import solve

PAPER = model().system
# From an independent solver, at 60 digits. Each changes the paper's main example.
REFERENCE = json.loads((Path(__file__).parents[1] / "data/family-measures.json").read_text())


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: "+".join(case["changes"]))
def test_each_option_has_the_measures_of_an_independent_solver(case):
    found = solve(PAPER.replace(**case["changes"])).to_dict()
    assert {name: found[name] for name in case["measures"]} == close(case["measures"])
