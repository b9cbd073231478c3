"""The shapes of `view` as RViz markers."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.ros import names
from shadow_localization.ros.cdr import Stamp
from shadow_localization.ros.runtime.ticks import RATE, Every, Tick, declare_rate
from shadow_localization.ros.rviz.marks import Mark, pack_marks
from shadow_localization.view.shapes import Primitive, Shape, wall_shapes

_TYPES = {
    Primitive.DISCS: Marker.SPHERE_LIST,
    Primitive.LINES: Marker.LINE_LIST,
    Primitive.TRIANGLES: Marker.TRIANGLE_LIST,
    Primitive.TEXT: Marker.TEXT_VIEW_FACING,
}
#: At every other step. A drawing waits for a step, so that 2 a second would be every third.
_RATE = RATE / 2
_LAYER_HEIGHT = 0.02
_WALLS_PERIOD = 5.0
#: Seconds. A longer step is a jump of the clock.
_SLOWEST_STEP = 20.0
#: RViz has no halo for text, so that labels need pale walls.
_WALL_COLOR = (0.80, 0.78, 0.73, 1.0)
#: RViz does not smooth lines, so that thinner ones vanish at a corridor's zoom.
_THINNEST_LINE = 0.04


def shape_mark(
    shape: Shape, owner: str, frame: str, lifetime: float, thinnest: float = _THINNEST_LINE
) -> Mark:
    """A shape as a marker whose id stands for its owner. A lifetime of 0 is for ever."""
    mark = Mark(shape.namespace, _id_of(owner), frame, type=_TYPES[shape.kind], color=shape.color)
    mark.lifetime = Stamp(*divmod(round(lifetime * 1e9), 10**9))
    height, size = _LAYER_HEIGHT * shape.layer, shape.size
    if shape.kind is Primitive.TEXT:
        mark.text, mark.position = shape.text, (*shape.points[0], height)
        mark.scale = text_scale(size)
        return mark
    points = np.zeros((len(shape.points), 3), "<f8")
    points[:, :2] = np.reshape(shape.points, (-1, 2))
    mark.points, mark.position = points.tobytes(), (0.0, 0.0, height)
    mark.scale = (
        (max(size, thinnest), 0, 0) if shape.kind is Primitive.LINES else (size, size, size)
    )
    return mark


def text_scale(letter: float) -> tuple[float, float, float]:
    """Letters fill only about half of a marker's height. Its x is the width of a space."""
    return 0.8 * letter, 0.0, 2 * letter


class MarkerPublisher:
    """Draws one owner's shapes while somebody watches, and removes those that are gone."""

    def __init__(self, node: Node, owner: str, walls: Walls | None) -> None:
        period = 1 / declare_rate(node, "marker_rate", _RATE, "Drawings per second")
        topic = names.in_swarm(node, names.MARKERS)
        self._publisher = node.create_publisher(MarkerArray, topic, names.OUTPUT_QOS)
        self._owner = owner
        self._walls = walls
        self._frame = names.map_frame(node)
        self._period = period
        self._redraw = Every(period)
        self._redraw_walls = Every(_WALLS_PERIOD)
        self._drawn: set[str] = set()

    def publish(self, shapes: Callable[[], Sequence[Shape]], tick: Tick, with_walls: bool) -> None:
        """Draw `shapes()` if it is time to."""
        if not self._redraw.due(tick.now) or not self._publisher.get_subscription_count():
            return
        # What a dead node drew fades by itself. One that steps slowly draws for longer.
        lifetime = 3 * max(self._period, min(tick.elapsed, _SLOWEST_STEP)) + 2.0
        marks = [shape_mark(shape, self._owner, self._frame, lifetime) for shape in shapes()]
        before, self._drawn = self._drawn, {mark.ns for mark in marks}
        marks += [
            Mark(gone, _id_of(self._owner), self._frame, Marker.DELETE)
            for gone in before - self._drawn
        ]
        if with_walls and self._redraw_walls.due(tick.now):
            marks += _wall_marks(self._walls, self._frame)
        stamp = Stamp(tick.stamp.sec, tick.stamp.nanosec)
        for mark in marks:
            mark.stamp = stamp
        if marks:
            self._publisher.publish(pack_marks(marks))


def _id_of(owner: str) -> int:
    return zlib.crc32(owner.encode()) >> 1


@lru_cache(maxsize=1)
def _wall_marks(walls: Walls | None, frame: str) -> list[Mark]:
    """Whoever draws the walls uses the same id, so that they show once."""
    pale = (replace(shape, color=_WALL_COLOR) for shape in wall_shapes(walls))
    return [shape_mark(shape, "", frame, 4 * _WALLS_PERIOD) for shape in pale]
