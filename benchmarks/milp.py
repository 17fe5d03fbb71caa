"""Pyomo with HiGHS beside branch-and-bound, on the paper's scenarios and on M = 30."""

from common import fleet, table

import mrpopt


def row(problem: mrpopt.Problem) -> list[str]:
    milp, tree, full = (
        mrpopt.optimize(problem, name, time_limit=900)
        for name in ("pyomo", "branch-and-bound", "exhaustive")
    )
    return [
        problem.name,
        f"{milp.status} at {milp.cost:.3f}",
        "yes" if milp.cost == full.cost else "no",
        f"{milp.seconds:.1f}",
        f"{milp.seconds / tree.seconds:,.0f}×",
    ]


if __name__ == "__main__":
    problems = [*mrpopt.paper_problems(), fleet(30).replace(name="M = 30")]
    header = "problem | pyomo | as exhaustive | seconds | over branch-and-bound"
    table(header, map(row, problems))
