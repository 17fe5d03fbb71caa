"""The type of a NumPy array whose elements may be integers, real numbers or complex numbers."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
