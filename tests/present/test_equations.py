import re
from dataclasses import dataclass

import pytest
from joint_chain_problems import N_POLICY, TWO_REPAIRERS

import mrpopt

SMALL = {"machines": 2, "standbys": 2}
PAPER = mrpopt.System(
    **SMALL,
    repairers=2,
    vacation_size=1,
    failure_rate=0.3,
    standby_failure_rate=0.07,
    repair_rate=1.1,
    vacation_rate=0.4,
)
SYSTEMS = [
    PAPER,
    PAPER.replace(vacation_repair_rate=0.2, switch_failure_probability=0.1, common_cause_rate=0.03),
    PAPER.replace(repairer_failure_rate=0.1, repairer_recovery_rate=2),
    TWO_REPAIRERS.system.replace(**SMALL, cold=1),
    N_POLICY.system.replace(**SMALL, threshold=2),
]


def as_python(latex):
    """Turn a product in LaTeX into Python. Each field's symbol must be its name in brackets."""
    text = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", latex)
    text = text.replace(r"\left", "").replace(r"\right", "")
    text = text.replace("^", "**").translate(str.maketrans("{}", "()"))
    return re.sub(r"(?<=[\w)\]]) (?=[\w(\[])", "*", text).replace("[", "").replace("]", "")


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_stationary_distribution_satisfies_every_equation(system):
    values = {name: x for name, x in system.to_dict().items() if isinstance(x, float)}
    text = mrpopt.equations(system, {name: f"[{name}]" for name in values})
    law = {
        ",".join(str(int(x)) if not isinstance(x, str) else x for x in state): chance
        for state, chance in mrpopt.solve(system).distribution.items()
    }
    text = re.sub(r"\\mathrm\{(\w+)\}", r"\1", text).replace(" \\notag \\\\\n&\\quad", "")
    text = re.sub(r"P_\{([\w,]+)\}", lambda p: f"({law.get(p[1], 0)!r})", text)
    lines = [x.removesuffix(" \\\\") for x in text.splitlines() if " &= " in x]
    balances = [x.split(" &= ") for x in lines[:-1]]
    assert len(balances) >= sum(chance > 0 for chance in law.values())
    for sides in balances:
        out, into = (eval(as_python(side), values) for side in sides)
        assert out == pytest.approx(into, rel=1e-9, abs=1e-15)


def test_the_papers_model_has_the_papers_symbols():
    lines = mrpopt.equations(PAPER).splitlines()
    assert r"(2 \lambda + 2 \alpha + \theta) P_{\mathrm{V},0} &= \mu P_{\mathrm{V},1} \\" in lines
    assert r"$\theta$ is the vacation rate" in lines[-1]


def test_a_large_or_simulated_model_is_refused():
    with pytest.raises(mrpopt.InputError, match="give a smaller instance"):
        mrpopt.equations(PAPER.replace(machines=400))
    with pytest.raises(mrpopt.UnsupportedError, match="mean_delay"):
        mrpopt.equations(PAPER.replace(mean_delay=1))


@dataclass(frozen=True, kw_only=True)
class CappedRepair(mrpopt.Chain):
    mean_reset: float

    def start(self):
        return 0

    def moves(self, down):
        yield down + 1, self.failures(down)
        yield down - 1, min(self.repair_rate, 3) * (down > 0)
        yield 0, 1 / self.mean_reset

    def counts(self, down):
        return mrpopt.Counts(failed=down)


CAPPED = CappedRepair(machines=2, repairers=1, failure_rate=1, repair_rate=2, mean_reset=5)


def test_equations_that_hold_on_one_branch_say_so():
    assert "Other values of repair rate may give other equations." in mrpopt.equations(CAPPED)
    assert not any("Other values" in mrpopt.equations(system) for system in SYSTEMS)


def test_parentheses_grow_around_a_fraction():
    assert r"\left(\mu + \frac{1}{m}\right) P_{2}" in mrpopt.equations(CAPPED)
