"""The failure log is one more check, as far as it can speak for a design."""

from types import SimpleNamespace

import numpy as np
import pytest

from mrpopt import Costs, Problem, Range, Requirements, System
from mrpopt.planning.effort import Effort
from mrpopt.planning.plan import LOG_CHECK, RECOMMENDED
from mrpopt.planning.recommend import make_plan


def plan_with_log(search, shares):
    fleet = System(machines=10, standbys=2, repairers=1, failure_rate=0.01, repair_rate=1)
    costs, require = Costs(standby_owned=10, repairer=20), Requirements(availability=0.95)
    replay = SimpleNamespace(shares=lambda design, _: {"": shares(design)})
    fit = SimpleNamespace(
        findings=SimpleNamespace(design_test=replay), compared_with=lambda _: None
    )
    return make_plan(Problem(fleet, costs, require, search), Effort(), fit)


@pytest.mark.parametrize(("most", "design"), [(9, (6, 3)), (5, None)])
def test_a_log_leads_to_no_design_outside_the_stated_ranges(most, design):
    def shares(design):
        return np.linspace(0.5, 0.96, 6 if design.repairers > 1 else 12)

    plan = plan_with_log({"standbys": Range(0, most, 2), "repairers": Range(1, 5, 2)}, shares)
    safe = plan.designs.get(RECOMMENDED)
    assert (safe and (safe.system.standbys, safe.system.repairers)) == design


def test_a_log_does_not_judge_a_speed_of_repair_that_it_never_had():
    search = {"standbys": Range(0, 9), "repair_rate": Range(1, 3, 2)}
    plan = plan_with_log(search, lambda _: np.linspace(0.5, 0.96, 6))
    assert (plan.design.system.standbys, plan.design.system.repair_rate) == (0, 3)
    assert "cannot test" in plan.candidates[RECOMMENDED].untested[LOG_CHECK]
