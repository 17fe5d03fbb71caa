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
    command = [sys.executable, "-m", "mrpopt", *map(str, arguments)]
    process = subprocess.run(command, capture_output=True, text=True, check=False)
    if not process.stdout:  # A search that finds no design also ends with a status of 1.
        raise RuntimeError(process.stderr)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(*arguments: object) -> tuple[float, float]:
    """Call `run` in a new process, so that no earlier command is counted."""
    return alone(run, *arguments)[0]


def reports(folder: Path) -> Iterator[list[str]]:
    output = ["-o", folder / "plan.html"]
    measure("report", ROOT / "models/pumps.toml", *output, "--time-limit", 1)  # to compile
    for name in ("pumps", "depot"):
        model = ROOT / f"models/{name}.toml"
        searching, _ = measure("optimize", model)
        reporting, _ = measure("report", model, *output)
        yield [name, f"{searching:.1f}", f"{reporting:.1f}", f"{reporting / searching:.1f}×"]


def large_pool(folder: Path) -> Iterator[list[str]]:
    model = pool_of_parts(folder, PARTS)
    commands = {
        "optimize": [],
        "report": ["-o", folder / "plan.xlsx"],
        "frontier --time-limit 3": [],
    }
    for command, options in commands.items():
        seconds, megabytes = measure(*command.split(), model, *options)
        yield [f"`{command}`", f"{seconds:.0f}", f"{megabytes:.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        table("model | `optimize`, s | `report`, s | ratio", reports(Path(name)))
        table(f"{PARTS:,} parts | seconds | MB", large_pool(Path(name)))
