"""Numbers as people write them: "99.9%", "2,5 days", "900/year", "45/h" and "25% more".

Each key of a model holds one sort of quantity, such as a time or a price, and accepts only the
spellings of that sort. `_units` parses the digits, and this module interprets what surrounds them.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, NamedTuple, cast

from mrpopt._checks import AMBIGUOUS, field_types, invalid
from mrpopt._units import (
    NUMBER,
    duration,
    in_units,
    normalised_text,
    parse_typed_number,
    unambiguous,
)
from mrpopt.model.fleet import FIELDS, MEAN_TIMES, System, numeric_fields
from mrpopt.model.hours import open_share
from mrpopt.problem.objective import HourlyWage, prices
from mrpopt.problem.requirements import TIMES
from mrpopt.problem.space import Range

Sort = Literal["count", "number", "share", "factor", "time", "rate", "money", "price"]

_SHARES = ("availability", "fill_rate", "utilization", "at_most", "share")
_SORTS: dict[str, Sort] = {
    **{name: "count" if x is int else "number" for name, x in numeric_fields(System).items()},
    **{name: about.unit for name, about in FIELDS.items() if about.unit},
    **dict.fromkeys((*MEAN_TIMES, *TIMES, "within"), "time"),
    **dict.fromkeys((*_SHARES, "switch_failure_probability"), "share"),
    **dict.fromkeys(("failure_factor", "repair_factor"), "factor"),
    "shortage": "number",
    "priority": "count",
    "demand_rate": "rate",
    "budget": "price",
}
_COSTS: dict[str, Sort] = {
    **dict.fromkeys(prices(), "price"),
    "per_repair": "money",
    "repair_speed": "money",  # A cost per time, divided by a rate, has no unit of time.
}

_CURRENCY = r"[$€£¥₹]|(?-i:[A-Z]{3})"
_CURRENCY_CODES = {
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY",
    "₹": "INR",
    "$": "USD CAD AUD NZD SGD HKD MXN",
}
_PER = rf"(?: ?/ ?| per | an? | each | every )(?P<count>{NUMBER})? ?(?P<unit>[a-z]+)\.?"
_PURCHASE = re.compile(
    r"(?P<price>.+?),? (?:over|for) (?P<life>.+?)(?:,? at (?P<interest>.+?)(?: interest)?)?", re.I
)
# "More" and "less" must refer to a rate. "25% more time" is refused, because it lowers the rate.
_DIRECTION = (
    r"faster|slower|longer|shorter|(?:more|fewer|less)(?! \w*(?:time|hour|day|life|reliab))"
)
_CHANGE = re.compile(rf"(?P<size>{NUMBER}) ?%(?: (?P<direction>{_DIRECTION})(?: \w+)?)?", re.I)


class Units(NamedTuple):
    """A model's unit of time, its currency, and the hours for which its crew is paid."""

    time: str | None = None
    currency: str | None = None
    crew_hours: str | None = None


def sort_of(path: Sequence[str]) -> Sort | None:
    """Return the sort of quantity at a path such as ("costs", "idle"), or None if not numeric."""
    key = ".".join(path)
    if re.match(r"stress\.(\d+\.)?scale\.", key):
        return "factor"
    *_, table, name = "", *key.split(".")
    if name in field_types(Range):
        return _SORTS.get(table, "number")
    return (_COSTS if table == "costs" else _SORTS).get(name)


def quantity(path: Sequence[str], value: Any, units: Units, name: str | None = None) -> Any:
    """Convert a key's value to a plain number in the model's units.

    A value that is not text, or that has no recognised spelling, is returned unchanged for the
    key's own check. Errors refer to the key as `name`, which defaults to its dotted path.
    """
    sort, name = sort_of(path), name or ".".join(path)
    if sort == "count":
        value = getattr(value, "text", value)  # 5.000 machines may mean five thousand.
    if sort == "share" and isinstance(value, int | float) and 2 <= value < 100:
        raise invalid(name, value, f'give "{value:.10g}%", or a fraction such as 0.9 for 90%')
    if sort is None or not (text := normalised_text(value)):
        return value
    reader = _NumberReader(name, value, units, path[-1])
    read: Callable[[str], float | None] = getattr(reader, sort)
    return value if (number := read(text)) is None else number


def purchase(text: object, units: Units) -> float | None:
    """Return the price in text such as "4000 over 8 years at 5%", or None for other text."""
    bought = _PURCHASE.fullmatch(normalised_text(text))
    reader = _NumberReader("standby_owned", text, units, "")
    return reader.money(bought["price"]) if bought else None


def annuity(price: float, years: float, interest: float) -> float:
    """Return the equal yearly payment that repays a price with its interest (capital recovery)."""
    repaid = -math.expm1(-years * math.log1p(interest))
    return price * interest / repaid if repaid else price / years


def disambiguate(path: Sequence[str], text: str, group: str, decimal: str) -> str:
    """Rewrite ambiguous numbers such as 1,500, given the locale's thousands and decimal marks."""

    def plain(number: re.Match[str]) -> str:
        if ambiguous := re.fullmatch(f"([-+]?){AMBIGUOUS}", number[0]):
            sign, whole, mark, rest = ambiguous.groups()
            if mark == group:
                return sign + whole + rest
            if mark == decimal and sort_of(path) != "count":
                return sign + unambiguous(whole, rest)
        return number[0]

    return re.sub(f"{NUMBER}(?: ?%)?", plain, text) if sort_of(path) else text


@dataclass(frozen=True)
class _NumberReader:
    """Has one method for each `Sort`, which returns the number in a text, or None."""

    name: str
    value: object
    units: Units
    key: str

    def number(self, text: str, decimal: str = ".") -> float | None:
        matches = re.fullmatch(NUMBER, text)
        return parse_typed_number(self.name, self.value, text, decimal) if matches else None

    def count(self, text: str) -> float | None:
        number = self.number(text, "")
        return int(number) if number is not None and number.is_integer() else None

    def share(self, text: str) -> float | None:
        digits, percent, rest = text.partition("%")
        number = None if rest else self.number(digits.rstrip(), ".,")
        return float(Decimal(repr(number)) / 100) if percent and number else number

    def factor(self, text: str) -> float | None:
        if not (change := _CHANGE.fullmatch(text)):
            if "%" in text:
                remedy = 'write "25% more" or "25% fewer" of a rate, and "25% longer" of a time'
                raise invalid(self.name, self.value, remedy)
            return self.number(text.strip("x×* "))
        size = self.share(f"{change['size']}%") or 0.0
        direction = (change["direction"] or "").lower()
        if not direction and text[0] not in "+-":
            remedy = f'write "+{text}" for that much more, or {size:g} for {size:g} times as much'
            raise invalid(self.name, self.value, remedy)
        factor = 1 - size if direction in ("fewer", "less", "slower", "shorter") else 1 + size
        # Invert the factor if the word describes a time and the key is a rate, or the reverse.
        is_of_rate = self.key.endswith(("rate", "factor"))
        inverse = ("longer", "shorter") if is_of_rate else ("faster", "slower")
        return 1 / factor if direction in inverse and factor else factor

    def time(self, text: str) -> float | None:
        time = duration(self.name, text, self.units.time)
        return time if isinstance(time, float) else self.number(text)

    def rate(self, text: str) -> float | None:
        return self._per_time(text, self.number)

    def money(self, text: str) -> float | None:
        own = re.escape(currency := normalised_text(self.units.currency))
        marks = f"{_CURRENCY}|{own}" if own else _CURRENCY
        if not (parts := re.fullmatch(rf"({marks})? ?({NUMBER}) ?({marks})?", text, re.I)):
            return None
        for mark in filter(None, (parts[1], parts[3])):
            names = {x for sign in (mark, currency) for x in _CURRENCY_CODES.get(sign, "").split()}
            if currency and mark.lower() != currency.lower() and not {mark, currency} & names:
                raise invalid(self.name, self.value, f"give it in {currency}, as all prices are")
        return self.number(parts[2], "" if parts[2] != text else ".")

    def price(self, text: str) -> float | None:
        bought = _PURCHASE.fullmatch(text) if self.key == "standby_owned" else None
        if not bought:
            return self._per_time(text, self.money)
        price, years = self.money(bought["price"]), duration(self.name, bought["life"], "year")
        interest = self.share(bought["interest"] or "0")
        is_life = isinstance(years, float) and years > 0
        if price is not None and interest is not None and is_life and 0 <= interest < 1:
            return annuity(price, cast(float, years), interest) / self._in_model_units(1, "year")
        remedy = 'write a price, a life and a yearly interest, as "4000 over 8 years at 5%"'
        raise invalid(self.name, self.value, remedy)

    def _per_time(self, text: str, read: Callable[[str], float | None]) -> float | None:
        if not (per := re.fullmatch(rf"(?P<amount>.+?){_PER}", text, re.I)):
            return read(text)
        amount, count = read(per["amount"]), self.number(per["count"] or "1", "")
        if amount is None or not count:
            return None
        if not (span := self._in_model_units(count, per["unit"])) > 0:
            return None
        if self.key == "repairer" and span <= self._in_model_units(1, "hour"):
            return HourlyWage(amount / span, text, open_share(self.units.crew_hours))
        return amount / span

    def _in_model_units(self, count: float, unit: str) -> float:
        return in_units(self.name, self.value, count, unit, self.units.time)
