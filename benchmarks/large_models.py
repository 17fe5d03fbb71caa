"""A fleet of 2,000 with one realistic key at a time, beside the plain model, as whole commands."""

import sys
from collections.abc import Iterator

from common import ROOT, command, table

MODEL = ROOT / "tests/data/models/irregular-repairs-large.toml"
KEYS = {
    "none": [],
    "`repair_cv = 2`": ["repair_cv=2"],
    "`repair_cv = 0.5`": ["repair_cv=0.5"],
    "unreliable repairers": ["repairer_failure_rate=0.01", "repairer_recovery_rate=0.5"],
    "a stress case with `repair_cv = 2`": ["stress.1.repair_cv=2"],
    "a yearly risk": ["shortage_risk={within=365, at_most=0.05}"],
}


def rows(machines: int) -> Iterator[list[str]]:
    unit = 0.0
    for name, settings in KEYS.items():
        flags = (f"--set={x}" for x in [f"machines={machines}", "repair_cv=1", *settings])
        spent, told = command("optimize", MODEL, *flags)
        unit = unit or spent
        yield [name, told["status"], told.get("method"), f"{spent:.1f}", f"{spent / unit:.1f}×"]


if __name__ == "__main__":
    table(
        "key | status | method | seconds | ratio", rows(int(sys.argv[1]) if sys.argv[1:] else 2000)
    )
