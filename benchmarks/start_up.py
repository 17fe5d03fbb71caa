"""Commands with a warm cache beside the bare import of what they are built on, and with none."""

import subprocess
import sys
import tempfile
from functools import partial

from common import ROOT, command, seconds, table


def first_run(name: str) -> list[str]:
    arguments = "optimize", ROOT / f"models/{name}.toml"
    with tempfile.TemporaryDirectory() as empty:
        first = command(*arguments, NUMBA_CACHE_DIR=empty)[0]
    later = command(*arguments)[0]
    return [f"`{name}.toml`", f"{first:.1f}", f"{later:.1f}", f"{first / later:.1f}×"]


if __name__ == "__main__":
    commands = {
        "import numba, pydantic, typer": ["-c", "import numba, pydantic, typer"],
        "mrpopt evaluate": ["-m", "mrpopt", "evaluate", ROOT / "models/wu-ke.toml"],
        "mrpopt optimize": ["-m", "mrpopt", "optimize", ROOT / "models/wu-ke.toml"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    times = {name: seconds(partial(run, [sys.executable, *x])) for name, x in commands.items()}
    bare = next(iter(times.values()))
    rows = ([f"`{name}`", f"{time:.2f}", f"{time / bare:.1f}×"] for name, time in times.items())
    table("command | seconds | ratio", rows)
    table(
        "`optimize` | first run | later | ratio", map(first_run, ("wu-ke", "wu-ke-joint", "pumps"))
    )
