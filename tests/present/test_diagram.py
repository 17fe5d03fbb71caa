import itertools

import pytest
from chains import CALL_OUT, COVERAGE, TWO_KINDS
from matplotlib.figure import Figure
from problems import model

import mrpopt

PAPER = model().system


def drawn(system, levels=None):
    ax = mrpopt.plots.transitions(system, levels, Figure().add_subplot())
    ax.figure.draw_without_rendering()
    return ax


def rates(ax):
    """Each arrow's ends, and the text that follows it."""
    pairs = zip(ax.texts, ax.texts[1:], strict=False)
    return {(a.xyann, a.xy): b.get_text() for a, b in pairs if getattr(a, "arrow_patch", None)}


def test_a_chain_has_a_row_for_the_rest_of_its_state():
    ax = drawn(CALL_OUT)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["False", "True"]
    assert rates(ax) == {
        ((0, 0), (1, 0)): "2",
        ((1, 0), (2, 1)): "1",
        ((2, 1), (1, 1)): "2",
        ((1, 1), (2, 1)): "1",
        ((1, 1), (0, 0)): "2",
    }


def test_states_that_hold_no_number_are_named():
    assert {"rebooting", "none up"} <= {text.get_text() for text in drawn(COVERAGE).texts}


def test_spares_that_fail_to_switch_in_are_one_jump():
    found = rates(drawn(PAPER.replace(standbys=2, switch_failure_probability=0.1), range(4)))
    assert [found[(0, 0), (n, 0)] for n in (1, 2, 3)] == ["8.7", "0.81", "0.09"]


def test_the_start_of_a_vacation_is_in_the_usual_levels():
    assert rates(drawn(PAPER))[(6, 0), (5, 1)] == "15"


@pytest.mark.parametrize(
    "system", [TWO_KINDS, PAPER.replace(repairer_failure_rate=1, repairer_recovery_rate=1)]
)
def test_the_title_says_when_states_are_left_out(system):
    assert drawn(system, range(5)).get_title("left").endswith("states)")


@pytest.mark.parametrize("name", ["common-cause-failures", "unreliable-repairers", "wu-ke"])
def test_no_rate_is_written_over_another(name):
    texts = [text for text in drawn(model(name).system).texts if text.get_text()]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("plot", ["transitions", "number_failed", "shortage_risk", "wait_risk"])
@pytest.mark.quick_cases(1)
def test_a_result_is_drawn_as_its_system(plot):
    result = mrpopt.optimize(model(repair_cv=2))
    draw = getattr(mrpopt.plots, plot)
    a, b = (draw(x, ax=Figure().add_subplot()) for x in (result, result.system))
    assert a.dataLim.bounds == b.dataLim.bounds
