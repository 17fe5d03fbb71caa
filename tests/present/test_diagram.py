import itertools

import pytest
from example_chains import CALL_OUT, COVERAGE, TWO_KINDS
from joint_chain_problems import N_POLICY, TWO_REPAIRERS
from matplotlib import pyplot
from matplotlib.figure import Figure
from paper_problems import model

import mrpopt

PAPER = model().system


def drawn(system, levels=None):
    ax = mrpopt.plots.transitions(system, levels, Figure().add_subplot(), symbols=False)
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


def test_the_arrows_have_symbols():
    fleet = PAPER.replace(machines=2, standbys=1, repairers=1, vacation_size=0)
    ax = mrpopt.plots.transitions(fleet, ax=Figure().add_subplot(), symbols={"repair_rate": "m"})
    assert rates(ax)[(0, 0), (1, 0)] == r"$2 \lambda + \alpha$"
    assert rates(ax)[(1, 0), (0, 0)] == "$m$"


@pytest.mark.parametrize(
    "system",
    [
        TWO_REPAIRERS.system.replace(machines=3, standbys=2, cold=1),
        N_POLICY.system.replace(machines=8, standbys=3),
        PAPER.replace(machines=8, standbys=4, repairers=3),
        PAPER.replace(machines=20, standbys=4, vacation_size=0),
        PAPER.replace(machines=3, standbys=2, repairers=3, vacation_size=0, repair_cv=2),
    ],
)
@pytest.mark.quick_cases(1)
def test_a_chain_of_about_25_states_is_drawn_whole_with_no_overlap(system, tmp_path):
    ax = mrpopt.plots.transitions(system)
    ax.figure.savefig(tmp_path / "diagram.pdf")
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    pyplot.close(ax.figure)
    states = (mrpopt.solve(system).distribution > 0).sum()
    assert sum(line.get_marker() == "o" for line in ax.lines) == states >= 18
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert (tmp_path / "diagram.pdf").read_bytes().startswith(b"%PDF")
