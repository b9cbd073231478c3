"""Type aliases shared by all layers."""

from typing import Any

from numpy.typing import NDArray

Point = tuple[float, float]
Array = NDArray[Any]
