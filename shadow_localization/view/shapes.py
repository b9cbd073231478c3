"""What to draw, once, for markers and for pictures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import partial
from itertools import pairwise

import numpy as np

from shadow_localization.core.geometry.floorplan import grid_boxes
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.estimate import CHI2_95, Estimate, Status
from shadow_localization.core.types import Point

Color = tuple[float, float, float, float]

#: Mid tones, which show on paper and on RViz's background, and to colour-blind readers.
STATUS_COLORS: dict[Status, Color] = {
    Status.ANCHOR: (0.13, 0.40, 0.80, 1.0),
    Status.LOCALIZED: (0.00, 0.62, 0.45, 1.0),
    Status.AMBIGUOUS: (0.95, 0.65, 0.05, 1.0),
    Status.BOUNDED: (0.25, 0.70, 0.90, 1.0),
    Status.UNLOCALIZED: (0.55, 0.57, 0.60, 1.0),
}
SHADOW_COLOR: Color = (0.62, 0.28, 0.80, 1.0)
MIRROR_COLOR: Color = (0.86, 0.26, 0.15, 0.9)
BELIEF_COLOR: Color = (0.85, 0.45, 0.65, 0.8)
TRAIL_COLOR: Color = (0.00, 0.62, 0.45, 0.35)
LINK_COLOR: Color = (0.60, 0.65, 0.70, 0.8)
LABEL_COLOR: Color = (0.12, 0.14, 0.18, 1.0)
WALL_COLOR: Color = (0.27, 0.30, 0.35, 1.0)

#: Every kind of thing, from the bottom to the top.
NAMESPACES = (
    "walls",
    "links",
    "reach",
    "trails",
    "beliefs",
    "ellipses",
    "arcs",
    "shadow_edges",
    "witness_ties",
    "rejected_mirrors",
    "options",
    "robots",
    "headings",
    "truth",
    "labels",
    "legend",
)
ROBOT_SIZE = 0.4
_MAX_DASHES = 60
#: Only the nearest witnesses are drawn: all of them would hide the swarm.
_MAX_SHADOW_EDGES = 2
#: Likewise the likeliest modes of a belief.
_MAX_MODES = 12


class Primitive(Enum):
    """How a shape's points are read."""

    DISCS = "discs"  # one disc each, `size` across
    LINES = "lines"  # in pairs, `size` wide
    TRIANGLES = "triangles"  # in threes, counter-clockwise
    TEXT = "text"  # one point, the centre of letters `size` high


@dataclass(frozen=True)
class Shape:
    """One thing to draw, in the map frame and in metres."""

    namespace: str
    kind: Primitive
    points: tuple[Point, ...]
    size: float
    color: Color
    text: str = ""

    @property
    def layer(self) -> int:
        """Higher layers cover lower ones."""
        return NAMESPACES.index(self.namespace)


def robot_shapes(
    id: str,
    estimate: Estimate,
    links: Mapping[str, Point],
    scale: float = 1.0,
    trail: Sequence[Point] = (),
) -> list[Shape]:
    """One robot's shapes: at most one per namespace, none empty, all finite.

    `links` holds the positions of the peers that it ranges to. `scale` sizes the symbols.
    """
    unit = ROBOT_SIZE * scale
    modes = [p for m in estimate.modes[:_MAX_MODES] for p in _ellipse(m.position, m.covariance)]
    shapes = [
        Shape("trails", Primitive.LINES, tuple(_path(list(trail))), 0.25 * unit, TRAIL_COLOR),
        Shape("beliefs", Primitive.LINES, tuple(modes), 0.1 * unit, BELIEF_COLOR),
    ]
    if estimate.position is not None:
        shapes += _located_shapes(id, estimate, estimate.position, links, unit)
    return [shape for shape in shapes if shape.points and np.isfinite(shape.points).all()]


def _located_shapes(
    id: str, estimate: Estimate, at: Point, links: Mapping[str, Point], unit: float
) -> list[Shape]:
    color = STATUS_COLORS[estimate.status]
    options = estimate.alternatives if estimate.status is Status.AMBIGUOUS else ()
    mirrors = estimate.alternatives if estimate.status is Status.LOCALIZED else ()

    def lines(namespace: str, points: Sequence[Point], width: float, color: Color) -> Shape:
        return Shape(namespace, Primitive.LINES, tuple(points), width * unit, color)

    silent = sorted((edge.position for edge in estimate.shadow_edges), key=partial(math.dist, at))
    # The witness nearest to a mirror is the surest to have heard the robot there.
    ties = {m: min(silent, key=partial(math.dist, m)) for m in mirrors if silent}
    witnesses = [*dict.fromkeys(ties.values() or silent)][
        : _MAX_SHADOW_EDGES if estimate.placed else 1
    ]
    outline = (*color[:3], 0.7 if estimate.placed else 0.3)
    spokes = [end for peer in links.values() for end in (at, peer)]
    shadows = [p for witness in witnesses for p in dashes(at, witness, 0.6 * unit)]
    crosses = [p for m in mirrors for p in (*cross(m, 0.3 * unit), *_dots(at, m, unit))]
    rings = [p for o in options for p in (*ring(o, 0.45 * unit), *_dots(at, o, unit))]
    arcs = [p for arc in estimate.arcs for p in _path(arc)]
    return [
        lines("links", spokes, 0.06, LINK_COLOR),
        lines("ellipses", _ellipse(at, estimate.covariance), 0.06, outline),
        lines("arcs", arcs, 0.16, STATUS_COLORS[Status.BOUNDED]),
        lines("shadow_edges", shadows, 0.12, SHADOW_COLOR),
        lines("witness_ties", [p for tie in ties.items() for p in tie], 0.085, MIRROR_COLOR),
        lines("rejected_mirrors", crosses, 0.085, MIRROR_COLOR),
        lines("options", rings, 0.12, color),
        Shape("robots", Primitive.DISCS, (at,), unit, color),
        lines("headings", _heading(at, estimate.yaw, 0.9 * unit), 0.16, color),
        Shape("labels", Primitive.TEXT, ((at[0], at[1] + unit),), 0.8 * unit, LABEL_COLOR, id),
    ]


def reach_shape(witnesses: Sequence[Point], radius: float, width: float) -> Shape:
    """The ring within which each witness would have heard a robot."""
    centres = {(round(x, 1), round(y, 1)) for x, y in witnesses if radius and math.isfinite(x + y)}
    points = tuple(point for centre in sorted(centres) for point in ring(centre, radius))
    return Shape("reach", Primitive.LINES, points, width, (*SHADOW_COLOR[:3], 0.5))


def truth_shapes(positions: Mapping[str, Point], scale: float = 1.0) -> list[Shape]:
    """A small plus on each true position, as one shape or none."""
    unit = ROBOT_SIZE * scale
    arms = ((-0.22 * unit, 0.0), (0.22 * unit, 0.0), (0.0, -0.22 * unit), (0.0, 0.22 * unit))
    points = tuple((x + dx, y + dy) for x, y in positions.values() for dx, dy in arms)
    return [Shape("truth", Primitive.LINES, points, 0.07 * unit, LABEL_COLOR)] if points else []


def wall_shapes(walls: Walls | None) -> list[Shape]:
    """The occupied cells of a map, as one shape or none."""
    boxes = [] if walls is None else grid_boxes(walls)
    points = tuple((x, y) for box in boxes for x, y in box.corners()[[0, 1, 2, 0, 2, 3]].tolist())
    return [Shape("walls", Primitive.TRIANGLES, points, 1.0, WALL_COLOR)] if points else []


def _path(points: Sequence[Point]) -> list[Point]:
    return [end for segment in pairwise(points) for end in segment]


def dashes(start: Point, end: Point, period: float, ink: float = 0.6) -> Iterator[Point]:
    """A dashed line, as pairs of points."""
    length = math.dist(start, end)
    if not 0 < length < math.inf:
        return
    count = min(max(round(length / period), 2), _MAX_DASHES)
    for dash in range(count):
        for share in (dash / count, (dash + ink) / count):
            yield start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _dots(start: Point, end: Point, unit: float) -> Iterator[Point]:
    return dashes(start, end, 0.7 * unit, ink=0.25)


def cross(centre: Point, arm: float) -> list[Point]:
    """An x, as pairs of points."""
    signs = ((-1, -1), (1, 1), (-1, 1), (1, -1))
    return [(centre[0] + arm * x, centre[1] + arm * y) for x, y in signs]


def _heading(at: Point, yaw: float | None, length: float) -> list[Point]:
    if yaw is None or not math.isfinite(yaw):
        return []
    return [at, (at[0] + length * math.cos(yaw), at[1] + length * math.sin(yaw))]


def ring(centre: Point, radius: float) -> list[Point]:
    """A circle, as pairs of points."""
    return _oval(centre, radius, radius, 0.0)


def _ellipse(centre: Point, covariance: tuple[float, float, float] | None) -> list[Point]:
    """The outline that holds the robot 95 times in 100."""
    if covariance is None or not all(map(math.isfinite, covariance)):
        return []
    var_x, cov_xy, var_y = covariance
    mean, spread = (var_x + var_y) / 2, math.hypot((var_x - var_y) / 2, cov_xy)
    major, minor = (math.sqrt(CHI2_95 * max(v, 0.0)) for v in (mean + spread, mean - spread))
    return _oval(centre, major, minor, math.atan2(2 * cov_xy, var_x - var_y) / 2) if major else []


def _oval(centre: Point, major: float, minor: float, tilt: float) -> list[Point]:
    # Points are what a drawing costs to send. These stray by about a centimetre from the curve.
    sides = 4 * min(max(round(5 * math.sqrt(major)), 3), 8)
    angles = np.linspace(0.0, math.tau, sides + 1)
    outline = complex(*centre) + np.exp(1j * tilt) * (
        major * np.cos(angles) + 1j * minor * np.sin(angles)
    )
    return _path([(point.real, point.imag) for point in outline.tolist()])
