"""A whole report beside `optimize`, and the memory and the time limit for a large pool of parts."""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import ROOT, alone, pool_of_parts, table

PARTS = 10_000


def run(*arguments: object) -> tuple[float, float]:
    """Run a command, and return its processor seconds and its peak memory in MB (on Linux)."""
    subprocess.run([sys.executable, "-m", "mrpopt", *map(str, arguments)], capture_output=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measured(*arguments: object) -> tuple[float, float]:
    """`run` from a new process, whose only child is then the command."""
    return alone(run, *arguments)[0]


def reports(folder: Path) -> Iterator[list[str]]:
    measured("report", ROOT / "models/pumps.toml", "-o", folder / "plan.html", "--time-limit", 1)
    for name in ("pumps", "depot"):
        model = ROOT / f"models/{name}.toml"
        searching, _ = measured("optimize", model)
        reporting, _ = measured("report", model, "-o", folder / "plan.html")
        yield [name, f"{searching:.1f}", f"{reporting:.1f}", f"{reporting / searching:.1f}×"]


def large_pool(folder: Path) -> Iterator[list[str]]:
    model = pool_of_parts(folder, PARTS)
    commands = {
        "optimize": [],
        "report": ["-o", folder / "plan.xlsx"],
        "frontier --time-limit 3": [],
    }
    for command, more in commands.items():
        seconds, megabytes = measured(*command.split(), model, *more)
        yield [f"`{command}`", f"{seconds:.0f}", f"{megabytes:.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        table("model | `optimize`, s | `report`, s | ratio", reports(Path(name)))
        table(f"{PARTS:,} parts | seconds | MB", large_pool(Path(name)))
