"""Display inputs and results as tables in a notebook."""

import html
import pkgutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# For each class, the function that writes the summary above its table. It is imported on demand,
# because it belongs to a higher layer that only a notebook needs.
_INTRODUCTIONS = {"Result": "mrpopt.present.text.notebook:summary"}


class Tabular:
    """A base class that displays the result of `to_dict` as a table of names and values."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """Return the values as a DataFrame of one row."""
        import pandas as pd

        return pd.DataFrame([_flattened(self.to_dict())])

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(_cell(value))}</td></tr>"
            for name, value in self._rows().items()
        )
        name = type(self).__name__
        summary = pkgutil.resolve_name(_INTRODUCTIONS[name])(self) if name in _INTRODUCTIONS else ""
        return f"{summary}<table><caption>{name}</caption>{rows}</table>"

    def _rows(self) -> dict[str, Any]:
        return _flattened(self.to_dict())


def _flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat.update(_flattened(value, f"{prefix}{name}."))
        elif not isinstance(value, list | tuple):
            flat[prefix + name] = value
    return flat


def _cell(value: object) -> str:
    return "–" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
