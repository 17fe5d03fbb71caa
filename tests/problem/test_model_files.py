import codecs
import pickle

import pytest
from paper_problems import MODELS, close, model, random_problem

import mrpopt
from mrpopt import Costs, InputError, Problem, Range, Requirements

TEXT = (MODELS / "wu-ke.toml").read_text("utf-8")


@pytest.fixture
def edited(tmp_path):
    def write(old="", new=""):
        assert old in TEXT
        (tmp_path / "m.toml").write_text(TEXT.replace(old, new, 1), "utf-8")
        return tmp_path / "m.toml"

    return write


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_shipped_model_has_a_feasible_design(path):
    assert mrpopt.optimize(mrpopt.load(path)).best.feasible


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("failure_rate = 0.6", "failure_rat = 0.6", ["failure_rat = 0.6", "'failure_rate'?"]),
        ("[costs]", "[cost]", ["[cost]", "'costs'?"]),
        ("failure_rate = 0.6", "failure_rate = -0.6", ["failure_rate = -0.6", "positive"]),
        ("repair_rate = 2.5", "repair_rate = nan", ["repair_rate = nan", "positive"]),
        ("repair_rate = 2.5", "repair_rate = 0", ["repair_rate = 0", "positive"]),
        ("repair_rate = 2.5", "repair_rate = 2,5", ["repair_rate = 2,5", "decimal point"]),
        ("repair_rate = 2.5", "", ["repair_rate (or mean_repair_time) is missing"]),
        ("repair_rate = 2.5", 'mean_repair_time = "9 h"', ["'9 h'", "set time_unit"]),
        ("repairers = 7", "repairers = 7.5", ["system.repairers = 7.5", "whole number"]),
        ("repairers = 7", "repairers = true", ["system.repairers = True", "whole number"]),
        ("machines = 15", "machines = 10000001", ["machines = 10000001", "10,000,000"]),
        ("vacation_size = 2", "vacation_size = 8", ["vacation_size = 8", "repairers = 7"]),
        ("availability = 0.9", "availability = 90", ["availability = 90", "0.9 for 90%"]),
        ("[costs]", "mean_lifetime = 2\n[costs]", ["mean_lifetime = 2", "keep only one"]),
        ("idle = 40", "idle = -40", ["costs.idle = -40", "a cost from 0"]),
        ("idle = 40", "availability = 0.5", ["costs.availability = 0.5", "under [require]"]),
        ("min = 1, max = 15", "min = 9, max = 3", ["search.standbys.min = 9", "empty"]),
        ("min = 1, max = 15", "min = 1.5, max = 3", ["standbys.min = 1.5", "whole number"]),
        ("{ min = 1, max = 15 }", "[1, 15]", ["search.standbys = [1, 15]", "min = 1"]),
        ("[search]", "[search]\nrepair_rate = {min=1, max=9, step=1e-9}", ["1,000,000 points"]),
        ("name =", "format = 2\nname =", ["format = 2", "upgrade"]),
        ("name =", "#" * 10**6 + "\nname =", ["limit of 1 MB"]),
        (TEXT, "", ["[system] is missing", "mrpopt init"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_gets_one_line_with_the_file_key_value_and_remedy(cli, edited, old, new, said):
    ran = cli("optimize", edited(old, new))
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    for part in ["m.toml", *said]:
        assert part in ran.err


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252", "replace"),
        lambda text: text.encode("cp1253", "replace").replace(b"?", "é".encode("cp1252"), 1),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(" = ", "\xa0= ").encode(),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(tmp_path, save):
    (tmp_path / "m.toml").write_bytes(save(TEXT))
    assert mrpopt.load(tmp_path / "m.toml") == model()


@pytest.mark.parametrize(("name", "page"), [("Dépôt", "cp1252"), ("予定表", "cp932")])
def test_a_windows_code_page_keeps_its_letters(tmp_path, name, page):
    text = TEXT.replace("Wu and Ke, section 5.1", name)
    (tmp_path / "m.toml").write_bytes(text.encode(page, "replace"))
    assert mrpopt.load(tmp_path / "m.toml") == model().replace(name=name)


def test_a_mean_time_stands_in_for_its_rate(edited):
    path = edited("repair_rate = 2.5", 'mean_repair_time = "36 h"')
    assert mrpopt.load(path, {"time_unit": "day"}).system.repair_rate == close(1 / 1.5)
    assert mrpopt.load(path, {"repair_rate": 4}).system.repair_rate == 4
    assert model(mean_lifetime=4).system.failure_rate == 0.25


def test_setting_a_searched_field_fixes_it():
    assert mrpopt.optimize(model(standbys=12)).system.standbys == 12
    assert mrpopt.optimize(model(repairers=1)).closest.system.repairers == 1


def test_a_searched_field_may_be_left_out(edited):
    problem = mrpopt.load(edited("repairers = 7", ""))
    result = mrpopt.optimize(problem)
    assert (result.system, result.saving) == (model().system, None)
    with pytest.raises(InputError, match="repairers is missing"):
        problem.evaluate()


def test_the_default_search_follows_the_fleet():
    system = model().system
    counts = {"standbys": Range(0, 15), "repairers": Range(1, 15)}
    assert Problem(system).ranges == counts | {"vacation_size": Range(0, 15)}
    assert Problem(system.replace(vacation_size=0, vacation_rate=None)).ranges == counts


@pytest.mark.parametrize("seed", range(10))
def test_a_saved_problem_loads_as_it_was(tmp_path, seed):
    problem = random_problem(seed, rates="grids").replace(name='a "b"\n\\ é\x7f')
    mrpopt.save(problem, tmp_path / "m.toml")
    assert mrpopt.load(tmp_path / "m.toml") == problem == pickle.loads(pickle.dumps(problem))


def test_each_price_multiplies_its_own_quantity():
    prices = {name: 10.0**power for power, name in enumerate(Costs().to_dict())}
    at = Problem(model().system, Costs(**prices)).evaluate()
    m = at.measures
    amounts = [m.failed, m.shortage, m.standby, m.busy, m.idle, 7, -m.on_vacation, 8, 7 * 2.5]
    parts = {name: prices[name] * amount for name, amount in zip(prices, amounts, strict=True)}
    assert at.cost_components == close(parts)
    assert at.cost == close(sum(parts.values()))


def test_requirements_have_no_tolerance():
    at = model().evaluate()
    limits = {"queue_wait": at.measures.queue_wait, "budget": at.cost}
    limits["availability"] = at.measures.availability
    assert model().replace(require=Requirements(**limits)).evaluate().feasible
    for name, limit in limits.items():
        tighter = limit * (1 + 3e-16 if name == "availability" else 1 - 3e-16)
        assert model(**{name: tighter}).evaluate().unmet == (name,)
