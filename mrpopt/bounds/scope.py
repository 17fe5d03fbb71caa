"""Which problems the bounds are proved for."""

from mrpopt.problem.spec import Spec
from mrpopt.system.fleet import options_of


def refusal(spec: Spec) -> str | None:
    """Why the bounds cannot take a problem, or None if they can."""
    new = [*options_of(spec.system), *(axis.name for axis in spec.space.further)]
    new += [x.label for x in spec.limits if x.label not in ("availability", "queue_wait")]
    new += [name for name in ("revenue", "per_repair") if getattr(spec.costs, name)]
    if spec.system.conditions:
        new.append("conditions")
    return f"its bounds are not proved for {new[0]}" if new else None
