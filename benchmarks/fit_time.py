"""The CPU time of `fit` beside the release's, on a real history and on that history repeated.

    python benchmarks/fit_time.py LOG FLEET_SIZE

LOG is a CSV file with the columns unit, start and end, in days from 0.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from common import ROOT, printed_by, table, unpack_release

REPEATS = (1, 4, 16, 64)
# Run in the folder of each version. The best of five leaves out the imports and the compilation.
TIMED = """
import sys, time, timeit, mrpopt
fit = lambda: mrpopt.fit(sys.argv[1], int(sys.argv[2]))
print(min(timeit.repeat(fit, timer=time.process_time, number=1, repeat=5)))
"""


def compared(log: pd.DataFrame, fleet_size: int, folder: Path) -> Iterator[list[str]]:
    unpack_release(folder)
    days, path = log["end"].max(), folder / "log.csv"
    for repeats in REPEATS:
        shifts = (days * n for n in range(repeats))
        longer = pd.concat(log.assign(start=log["start"] + x, end=log["end"] + x) for x in shifts)
        longer.round(7).to_csv(path, index=False)
        now, before = (printed_by(x, TIMED, path, fleet_size)[0] for x in (ROOT, folder))
        rows = len(longer)
        yield [f"{rows:,}", f"{now:.2f}", f"{1e6 * now / rows:.0f}", f"{now / before:.2f}×"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("log", type=Path)
    parser.add_argument("fleet_size", type=int)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = compared(pd.read_csv(arguments.log), arguments.fleet_size, Path(folder))
        table("rows | CPU seconds | µs a row | of the release's", rows)
