import pytest
from paper_problems import ROOT, close
from workshop_references import kind

import mrpopt
from mrpopt.model.normal_form import model_of

ONE_KIND = ROOT / "tests/data/models/one-kind.toml"
SHOP = mrpopt.Workshop(repairers=2, kinds=[kind("a", 3, 1, 9, 1), kind("b, c", 2, 1, 5, 1)])


def test_a_workshop_of_one_kind_gets_the_answer_of_the_plain_fleet(cli):
    problem = mrpopt.load(ONE_KIND)
    mrpopt.save(problem.replace(system=model_of(problem.system).unnamed.system), "plain.toml")
    flags = ("--at", "1,9", "--wait", 1, "--json")
    of_kind = cli("evaluate", ONE_KIND, *flags, "--down", "a=2").json
    plain = cli("evaluate", "plain.toml", *flags, "--down", 2).json
    assert of_kind["cost"] == close(plain["cost"])
    assert {k: of_kind["measures"][k] for k in plain["measures"]} == pytest.approx(
        plain["measures"]
    )
    for table in ("shortage_risk", "wait_risk", "transient"):
        assert of_kind[table] == plain[table]


@pytest.mark.parametrize(
    ("down", "start"),
    [(["b, c=2"], (0, 2)), (["a=1", "b, c=3"], (1, 3)), (["0"], (0, 0))],
)
def test_down_is_given_for_each_kind(cli, down, start):
    mrpopt.save(mrpopt.Problem(SHOP), "m.toml")
    rows = cli("evaluate", "m.toml", "--at", "0,2", *(f"--down={x}" for x in down), "--json").json
    assert (rows["transient"][0]["a.failed"], rows["transient"][0]["b, c.failed"]) == start
    assert rows["transient"][1]["failed"] == close(mrpopt.transient(SHOP, 2, start)["failed"][0])


@pytest.mark.parametrize(
    ("down", "remedy"),
    [("2", 'as in --down "a=2"'), ("z=1", "unknown kind 'z'"), ("a=-1", "whole number")],
)
def test_a_wrong_down_names_the_remedy(cli, down, remedy):
    mrpopt.save(mrpopt.Problem(SHOP), "m.toml")
    ran = cli("evaluate", "m.toml", "--at", 1, "--down", down)
    assert (ran.status, remedy in ran.err) == (2, True)
