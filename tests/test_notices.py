import json
import pickle

import pytest

import mrpopt
from mrpopt._checks import context
from mrpopt._notices import Key, Message, for_planner
from mrpopt.errors import notice_of, place_of

FREE = Message("free", "{price} is {value:g}.", "Use --set {price}=1.", "Fill in {price}.")


def test_each_reader_gets_the_fact_and_a_remedy_of_their_own():
    notice = FREE(price=Key("costs.idle"), value=0.0)
    assert notice == "costs.idle is 0. Use --set costs.idle=1."
    assert for_planner(notice, str.upper) == "COSTS.IDLE is 0. Fill in COSTS.IDLE."


def test_plain_text_is_shown_whole_even_if_it_names_a_flag():
    text = "The times {and} durations differ fourfold. Give --duration-column."
    assert for_planner(text, str.upper) == text


def test_a_notice_survives_storage():
    notice = FREE(price=Key("costs.idle"), value=0.0)
    copy = pickle.loads(pickle.dumps(notice))
    assert (copy, copy.code, copy.values) == (notice, "free", notice.values)
    assert json.loads(json.dumps(notice)) == notice


def test_an_error_keeps_its_data_when_it_is_told_where_it_came_from():
    with pytest.raises(mrpopt.InputError) as raised, context("a.toml: "), context("costs."):
        mrpopt.Costs(repairer=-1)
    error = pickle.loads(pickle.dumps(raised.value))
    notice = notice_of(error)
    assert (notice.code, notice.values["field"], notice.values["value"]) == (
        "invalid",
        "repairer",
        "-1",
    )
    assert place_of(error) == "a.toml: costs."
    assert str(error) == place_of(error) + notice
