"""Inputs and results show as tables in a notebook."""

import html
import pkgutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# By class, the function whose words stand above its table. It is named and not imported, since
# wording is a later layer, which only a notebook needs loaded.
_INTRODUCTIONS = {"Result": "mrpopt.present.text.notebook:summary"}


class Tabular:
    """The base of objects whose `to_dict` reads well as a table of names and values."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """The same values as a DataFrame of one row."""
        import pandas as pd

        return pd.DataFrame([_flat(self.to_dict())])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(_cell(value))}</td></tr>"
            for name, value in self._rows().items()
        )
        name = type(self).__name__
        words = pkgutil.resolve_name(_INTRODUCTIONS[name])(self) if name in _INTRODUCTIONS else ""
        return f"{words}<table><caption>{name}</caption>{rows}</table>"

    def _rows(self) -> dict[str, Any]:
        return _flat(self.to_dict())


def _flat(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat.update(_flat(value, f"{prefix}{name}."))
        elif not isinstance(value, list | tuple):
            flat[prefix + name] = value
    return flat


def _cell(value: object) -> str:
    return "–" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
