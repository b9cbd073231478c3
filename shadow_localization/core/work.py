"""Long computations that can pause, so that a robot goes on ranging and talking meanwhile."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
#: Yields the effort since the last pause, in units of roughly a millisecond, and returns a result.
Work = Generator[float, None, T]


def finish(work: Work[T]) -> T:
    """Run to the end without a pause."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        result: T = end.value
        return result


def advance(work: Work[T], effort: float) -> T | None:
    """Run until the effort is spent. Returns the result if that was enough."""
    try:
        while effort > 0:
            effort -= next(work)
    except StopIteration as end:
        result: T = end.value
        return result
    return None
