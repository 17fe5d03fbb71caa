"""Each command gives an answer for each type of model, or a refusal that names the cause."""

import model_types
import pytest
from model_types import CHAIN_FILE, MODEL_TYPES

from mrpopt._optimize import BUILT_IN
from mrpopt.problem.problem import evaluator_of

COMMANDS = [
    "evaluate",
    "evaluate --at 1,5",
    "evaluate --wait 0.1",
    "optimize",
    "optimize --out tables",
    "export -o model.lp",
    "sweep --vary costs.repairer=5,20",
    "sweep --vary costs.repairer=5,20 --hold --elasticities",
    "frontier",
    "compare --strategies auto,annealing --seeds 2 --max-evaluations 4",
    "simulate --duration 300",
    "report -o plan.xlsx",
]
MAY_REFUSE = (
    "evaluate --at",
    "evaluate --wait",
    "export",
    "sweep --vary costs.repairer=5,20 --hold",
)


@pytest.fixture
def run(cli, tmp_path):
    def run(name, command):
        (tmp_path / "model.toml").write_text(MODEL_TYPES[name], "utf-8")
        first, *rest = command.split()
        return cli(first, "model.toml", *rest, "--chain", CHAIN_FILE)

    return run


def assert_names_the_cause(ran, name):
    evaluator = evaluator_of(model_types.load(name))
    causes = [*evaluator.model.features, "conditions", "chain of one's own", "CallOut", "simulated"]
    message = " ".join(ran.err.replace("model.toml", "").split())
    assert ran.status == 2
    assert any(cause in message for cause in causes), message


@pytest.mark.parametrize("name", MODEL_TYPES)
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.quick_cases(len(MODEL_TYPES))
def test_a_command_answers_or_names_the_cause(run, name, command):
    ran = run(name, command)
    if ran.status and command.startswith(MAY_REFUSE):
        assert_names_the_cause(ran, name)
    else:
        assert (ran.status, bool(ran.out or ran.err)) == (0, True), ran.err


@pytest.mark.slow
@pytest.mark.parametrize("name", MODEL_TYPES)
@pytest.mark.parametrize("strategy", ["exhaustive", "branch-and-bound", "nested", "pyomo"])
def test_a_strategy_does_what_the_table_says(run, name, strategy):
    ran = run(name, f"optimize --strategy {strategy} --json")
    if model_types.takes(BUILT_IN[strategy](), model_types.load(name)):
        assert ran.json["cost"] == pytest.approx(run(name, "optimize --json").json["cost"])
    else:
        assert_names_the_cause(ran, name)


def test_the_manual_has_the_table_that_the_declarations_give():
    written = model_types.TABLE.search(model_types.PAGE.read_text("utf-8"))[0]
    assert written == model_types.support_table(), "run python tests/support/model_types.py"
