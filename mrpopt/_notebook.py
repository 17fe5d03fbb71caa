"""Inputs and results show as tables in a notebook."""

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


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
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"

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
