"""The type of a NumPy array whose elements may be whole, real or complex."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
