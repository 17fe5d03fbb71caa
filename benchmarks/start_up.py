"""`mrpopt evaluate` with a warm cache, beside the bare import of what it is built on."""

import subprocess
import sys
from functools import partial

from common import ROOT, seconds, table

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
