"""Values printed by Wu and Ke, and by Rossetti."""

from decimal import Decimal

import pytest
from paper_problems import counts, model, read_rows

import mrpopt
from mrpopt import Costs, Problem, Range, System

ROWS = [(row.pop("table"), system, row) for system, row in read_rows("docs/wu-ke-tables.csv")]
MISPRINTS = {"6.63782": "0.66378", "0.63529": "0.63527"}


def table(number):
    return [system for name, system, _ in ROWS if name == number]


@pytest.mark.parametrize("method", ["recursion", "matrix"])
def test_all_printed_values_match_to_their_last_digit(method):
    wrong = {}
    for _, system, printed in ROWS:
        at = model().evaluate(system, method)
        for name, text in printed.items():
            value = Decimal(at.cost if name == "cost" else getattr(at.measures, name))
            if abs(value - Decimal(text)) > Decimal(10) ** Decimal(text).as_tuple().exponent:
                wrong[text] = f"{value:.5f}"
    assert sum(len(printed) for *_, printed in ROWS) == 207
    assert wrong == MISPRINTS


def test_table_1_is_the_best_design_for_each_number_of_spares():
    best = mrpopt.optimize(model(), "exhaustive").best_by_standbys()
    found = best[["standbys", "repairers", "vacation_size"]].itertuples(index=False, name=None)
    assert [design for design in found if design[0] >= 6] == list(map(counts, table("1")))


@pytest.mark.parametrize(
    ("number", "rates"),
    [("2", ["failure_rate", "standby_failure_rate"]), ("3", ["repair_rate", "vacation_rate"])],
)
def test_tables_2_and_3_come_from_sweeps(number, rates):
    vary = {name: [getattr(system, name) for system in table(number)] for name in rates}
    swept = mrpopt.sweep(model(), vary, paired=True)
    printed = [{(6, 5, 1): (9, 4, 1)}.get(counts(s), counts(s)) for s in table(number)]
    assert [counts(row) for row in swept.itertuples()] == printed
    assert set(swept["status"]) == {"optimal"}


def test_table_4_comes_from_a_sweep_on_a_grid():
    grids = {"repair_rate": Range(0, 5, 0.1), "vacation_rate": Range(0.02, 1, 0.02)}
    rates = ("failure_rate", "standby_failure_rate")
    vary = {name: [getattr(system, name) for system in table("4")] for name in rates}
    swept = mrpopt.sweep(model().replace(search=grids), vary, paired=True)
    assert list(swept["repair_rate"]) == [system.repair_rate for system in table("4")]
    assert set(swept["vacation_rate"]) == {0.02}


def test_the_papers_optimum_for_fast_repairs_is_beaten():
    result = mrpopt.optimize(model(repair_rate=3.6, vacation_rate=0.5))
    assert counts(result.system) == (9, 4, 1)
    assert result.cost == pytest.approx(793.778, abs=5e-4)


def test_no_vacations_is_cheaper_in_the_main_example():
    result = mrpopt.optimize(model(**{"search.vacation_size.min": 0}))
    assert counts(result.system) == (9, 5, 0)
    assert result.cost == pytest.approx(1016.345, abs=5e-4)


def test_the_shipped_suite_is_the_papers_scenarios():
    printed = {s.replace(standbys=8, repairers=7, vacation_size=2) for s in table("2") + table("3")}
    assert sorted(repr(p.system) for p in mrpopt.paper_problems()) == sorted(map(repr, printed))


def test_rossettis_machine_interference_example():
    """Example C.6 of Rossetti's book on the Kotlin Simulation Library."""
    system = System(machines=5, repairers=1, failure_rate=0.1, repair_rate=0.25)
    problem = Problem(system, Costs(failed=60, repairer=15), search={"repairers": Range(1, 5)})
    result = mrpopt.optimize(problem)
    assert result.system.repairers == 2
    assert result.cost == pytest.approx(129.655, abs=5e-4)
