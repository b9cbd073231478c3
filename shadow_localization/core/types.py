"""The types of points and arrays, shared by all layers."""

from typing import Any

from numpy.typing import NDArray

Point = tuple[float, float]
Array = NDArray[Any]


def as_point(array: Array) -> Point:
    """An array's two values as plain floats."""
    return float(array[0]), float(array[1])
