"""The product form as an engine."""

from collections.abc import Collection

from mrpopt.errors import TooLargeError
from mrpopt.model.fields import AMPLE, MAX_COUNT
from mrpopt.model.normal_form import KINDS, FieldKey, Model
from mrpopt.solver.engine import Capabilities, Engine
from mrpopt.solver.product_form import network
from mrpopt.solver.solution import Solution

_WORK_PER_KIND = 50_000


class ProductForm(Engine):
    """A limited crew must take no vacations, and repair every kind in the same exponential time."""

    name = "product form"
    features = (KINDS, "mean_delay", AMPLE, "repair_cv", "demand_rate")

    def accepts(self, model: Model, varying: Collection[str] = ()) -> bool:
        if not super().accepts(model, varying):
            return False
        if model.crew.is_ample:
            return True
        if "demand_rate" in model.features:
            return False
        changing = {FieldKey.parse(key).name for key in varying}
        has_one_speed = len({kind.repair_rate for kind in model.kinds}) == 1
        if len(model.kinds) > 1 and (not has_one_speed or "repair_rate" in changing):
            return False
        is_exponential = "repair_cv" not in (*model.features, *changing)
        return is_exponential and not model.system.vacation_size and "vacation_size" not in changing

    def size_error(self, model: Model) -> TooLargeError | None:
        down = (x.demand_rate * (1 / x.repair_rate + x.mean_delay) for x in model.kinds)
        if sum(down) > MAX_COUNT:
            return TooLargeError(f"the demand_rate keeps more than {MAX_COUNT:,} parts in repair")
        if model.crew.is_ample or network.terms(model.system) <= network.MAX_TERMS:
            return None
        return TooLargeError("this workshop is too large for the product form: simulate it")

    def capabilities(self, model: Model, varying: Collection[str] = ()) -> Capabilities:
        return Capabilities(
            exact=True,
            flow_balance=True,
            kind_distributions=True,
            product_form=True,
            independent_kinds=model.crew.is_ample,
        )

    def solve(self, model: Model, seed: int, effort: float) -> Solution:
        return network.solve(model.system)

    def work(self, model: Model) -> float:
        return network.terms(model.system) + _WORK_PER_KIND * len(model.kinds)
