"""Detect a strategy whose runs are one run repeated, because it does not use the run's seed."""

from collections import Counter
from collections.abc import Hashable

from mrpopt.studies.records import Record

_BY_THE_CLOCK = ("time_limit", "last_resort")


def are_repeats(runs: list[Record]) -> bool:
    """Return whether most of one strategy's runs on a problem tried the same designs in order."""
    finished = [run for run in runs if "evaluations" in run]
    if all("path" in run and run["stopped"] not in _BY_THE_CLOCK for run in finished):
        paths: list[Hashable] = [run["path"] for run in finished]
    else:
        # A time limit cuts one path at different places, and earlier releases stored no path.
        # Compare the improvements that the runs made before the shortest of them ended.
        shortest = min(run["evaluations"] for run in finished)
        paths = [
            tuple((count, value) for count, _, value in run["history"] if count <= shortest)
            for run in finished
        ]
    largest_group = max(Counter(path for path in paths if path != ()).values(), default=0)
    return largest_group > max(len(finished) / 2, 1)


def are_independent(runs: list[Record]) -> bool:
    """Return whether the runs of a user's strategy or sampler may be tested as a sample.

    From outside, a fixed seed looks like a deterministic method. Repeated runs are therefore
    accepted only if the strategy declares that it is deterministic, proves its answer, or is a
    baseline that evaluates a single design.
    """
    return not are_repeats(runs) or all(
        run.get("deterministic")
        or run["status"] in ("optimal", "infeasible")
        or run.get("evaluations", 0) <= 1
        for run in runs
    )
