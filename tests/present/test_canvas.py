from functools import partial
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure
from paper_problems import MODELS, model

import mrpopt
from mrpopt import plots
from mrpopt.present.charts import canvas

PAPER = model(time_unit="day")
NOT_MATHEMATICS = r"$\bad{$ 5% a_b \$"
IN_NO_FONT = "\U0003fffd"


def titled(title):
    return lambda ax: canvas.axes(ax, title, "x", "y")


@pytest.mark.parametrize(("kind", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
@pytest.mark.slow
def test_a_picture_ignores_tex_in_a_users_settings(kind, mark):
    draw = partial(plots.frontier, mrpopt.frontier(PAPER.replace(time_unit=NOT_MATHEMATICS)))
    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": r"\broken"}):
        assert mark in canvas.picture(draw, kind)
        assert matplotlib.rcParams["text.usetex"]


def test_users_text_is_never_mathematics():
    result = mrpopt.optimize(PAPER.replace(time_unit=NOT_MATHEMATICS))
    names = mrpopt.sweep(PAPER, {"name": [NOT_MATHEMATICS, "b"]}, hold=True)
    for draw in (partial(plots.cost_map, result), partial(plots.sweep, names, "cost")):
        assert rb"\bad{" in canvas.picture(draw, "svg")


def test_a_letter_that_the_font_lacks_comes_from_another():
    """Matplotlib's own STIX fonts have this letter, and its default font does not."""
    ax = titled("Fleet \u24b6")(Figure().add_subplot())
    ax.figure.draw_without_rendering()  # a missing glyph would warn, which fails a test
    notes = []
    canvas.picture(titled("Fleet \u24b6"), "png", notes.append)
    assert notes == []


def test_a_letter_that_no_font_has_is_noted_once(cli):
    ran = cli("frontier", MODELS / "wu-ke.toml", "--set", f"time_unit={IN_NO_FONT}", "--out", "o")
    assert ran.err.count(f"note: No installed font has the letters {IN_NO_FONT}") == 1
    assert Path("o/frontier.png").exists()
    assert f"{IN_NO_FONT}</text>" in canvas.picture(titled(IN_NO_FONT), "svg").decode()


@pytest.mark.parametrize(
    ("values", "places", "unit"),
    [
        (["36 h", "12 hours"], [12, 36], "hours"),
        (["36 h", "1 week", 0.5], [0.5, 1.5, 7], "days"),
        ([2, 0.5], [0.5, 2], "days"),
    ],
)
def test_a_sweep_of_times_has_a_true_axis(values, places, unit):
    table = mrpopt.sweep(PAPER, {"mean_repair_time": values}, hold=True)
    ax = plots.sweep(table, ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (f"mean_repair_time, in {unit}", "Cost, per day")
    assert list(ax.lines[0].get_xdata()) == places


def test_a_sweep_of_the_unit_names_none():
    table = mrpopt.sweep(PAPER, {"time_unit": ["hour", "week"]}, hold=True)
    ax = plots.sweep(table, ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time unit", "Cost, per unit of time")


def test_a_plot_leaves_the_rest_of_a_users_figure_alone():
    theirs, ours = Figure().subplots(2)
    title = theirs.set_title(r"\LaTeX", usetex=True)
    plots.cost_map(mrpopt.optimize(PAPER), ax=ours)
    assert title.get_usetex()


def test_fonts_of_another_weight_are_not_remarked_on(caplog):
    canvas.picture(lambda ax: ax.set_title("Fleet", weight=150), "png")
    assert caplog.records == []
