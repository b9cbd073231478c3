"""The legend as shapes on the map, for a viewer that has no legend of its own."""

from shadow_localization.core.types import Point
from shadow_localization.view.legend import ENTRIES, Entry
from shadow_localization.view.shapes import LABEL_COLOR, Primitive, Shape, cross, dashes, ring

#: In pixels: the size of one entry's cell, of its sample, and of a letter.
_CELL = (200.0, 22.0)
_SAMPLE = 24.0
_LETTER = 8.0


def legend_height(width: float) -> float:
    """The pixels that the legend takes from the top of a view that is so many wide."""
    return _CELL[1] * (1 + -(-len(ENTRIES) // _columns(width)))


def legend_shapes(corner: Point, width: float, pixel: float) -> list[Shape]:
    """Every entry, in rows from the top left `corner`. `width` is in pixels of `pixel` metres."""
    shapes = []
    for number, entry in enumerate(ENTRIES.values()):
        row, column = divmod(number, _columns(width))
        x = corner[0] + (column * _CELL[0] + _SAMPLE) * pixel
        y = corner[1] - (row + 1) * _CELL[1] * pixel
        middle = x + (_SAMPLE + 0.4 * _LETTER * len(entry.label)) * pixel
        shapes += [
            _sample(entry, (x, y), pixel),
            Shape(
                "legend", Primitive.TEXT, ((middle, y),), _LETTER * pixel, LABEL_COLOR, entry.label
            ),
        ]
    return shapes


def _columns(width: float) -> int:
    return max(int(width // _CELL[0]), 1)


def _sample(entry: Entry, at: Point, pixel: float) -> Shape:
    if entry.symbol == "disc":
        return Shape("legend", Primitive.DISCS, (at,), 11 * pixel, entry.color)
    (x, y), arm = at, 5 * pixel
    ends = [(x - _SAMPLE / 2 * pixel, y), (x + _SAMPLE / 2 * pixel, y)]
    points = {
        "line": ends,
        "dashes": [*dashes(ends[0], ends[1], 8 * pixel)],
        "ring": ring(at, 1.2 * arm),
        "cross": cross(at, arm),
        "plus": [(x - arm, y), (x + arm, y), (x, y - arm), (x, y + arm)],
    }[entry.symbol]
    return Shape("legend", Primitive.LINES, tuple(points), 1.5 * entry.width * pixel, entry.color)
