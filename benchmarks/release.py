"""The solver and the searches beside the last release's, taking turns within one run."""

import tempfile
from pathlib import Path

import numpy as np
from common import ROOT, printed_by, table, unpack_release

WORK = {
    "one solve, M = 15": "mrpopt.solve(small)",
    "one solve, M = 2,000": "mrpopt.solve(large)",
    "one solve, `repair_cv = 3`": "mrpopt.solve(varied)",
    "`exhaustive`, M = 100": "mrpopt.optimize(fleet(100), 'exhaustive')",
    "`branch-and-bound`, M = 1,000": "mrpopt.optimize(fleet(1000), 'branch-and-bound')",
    "`nested`, the joint problem": "mrpopt.optimize(joint, 'nested')",
    "`frontier`, M = 100": "mrpopt.frontier(fleet(100))",
}
TIMED = """
import sys, timeit, mrpopt

def fleet(M):
    ranges = {f"search.{x}.max": M for x in ("standbys", "repairers", "vacation_size")}
    return mrpopt.load(sys.argv[1] + "/wu-ke.toml", {"machines": M, **ranges})

joint, small = mrpopt.load(sys.argv[1] + "/wu-ke-joint.toml"), fleet(15).system
large = small.replace(machines=2000, standbys=600, repairers=500, vacation_size=20)
varied = small.replace(machines=200, standbys=20, repairers=20, repair_cv=3)
for call in sys.argv[2:]:
    timer = timeit.Timer(call, globals=globals())
    timer.autorange()  # which compiles
    count, _ = timer.autorange()
    print(min(timer.repeat(3, count)) / count)
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(Path(folder))
        turns = [
            [printed_by(x, TIMED, ROOT / "models", *WORK.values()) for x in (ROOT, Path(folder))]
            for _ in range(3)
        ]
    ours, released = np.min(turns, axis=0)
    rows = zip(WORK, ours, ours / released, strict=True)
    table("work | seconds | of the release's", ([k, f"{x:.2g}", f"{r:.2f}×"] for k, x, r in rows))
