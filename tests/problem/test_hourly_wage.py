"""A wage by the hour follows the crew's hours, however a design is given."""

import pickle

import pytest
from paper_problems import MODELS

import mrpopt

TWO_SHIFTS = "Mon-Fri 6-22"


@pytest.fixture
def pumps():
    return mrpopt.load(MODELS / "pumps.toml", {"costs.repairer": "38/h"})


def test_one_design_has_one_cost(pumps, tmp_path):
    design = pumps.system.replace(crew_hours=TWO_SHIFTS)
    mrpopt.save(pumps, tmp_path / "saved.toml")
    evaluations = [
        pumps.evaluate(design),
        pumps.replace(system=design).evaluate(),
        pumps.replace(crew_hours=TWO_SHIFTS).evaluate(),
        pickle.loads(pickle.dumps(pumps)).evaluate(design),
        mrpopt.load(tmp_path / "saved.toml", {"crew_hours": TWO_SHIFTS}).evaluate(),
    ]
    wages = 38 * 80 / 7 * design.repairers
    assert [x.cost_components["repairer"] for x in evaluations] == pytest.approx([wages] * 5)
    assert round(evaluations[0].cost, 2) == 1377.86


def test_the_price_still_reads_as_a_number_for_each_unit_of_time(pumps):
    assert pumps.costs.repairer == pytest.approx(38 * 40 / 7)
    longer = pumps.replace(system=pumps.system.replace(crew_hours=TWO_SHIFTS))
    assert longer.to_dict()["costs"]["repairer"] == pytest.approx(38 * 80 / 7)
