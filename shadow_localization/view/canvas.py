"""A figure on which the shapes are drawn, for still pictures and animations alike."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.estimate import Estimate
from shadow_localization.core.types import Array, Point
from shadow_localization.view import legend, shapes
from shadow_localization.view.fonts import Lettering
from shadow_localization.view.shapes import Primitive, Shape

Pair = tuple[str, str]

_MAX_LABELS = 120
_MAX_MAP_PIXELS = 1500
_UNKNOWN_COLOR = (0.93, 0.94, 0.95, 1.0)
# The page, in inches.
_WIDTH, _MAX_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 10.0, 8.0, 0.55, 0.2, 0.45, 0.95


class Canvas:
    """A fixed view that holds `points`, with symbols sized for a swarm of `robots`."""

    def __init__(self, points: Sequence[Point], robots: int, walls: Walls | None = None) -> None:
        low, high = _view(points, walls)
        width, height = high - low
        inches = min((_WIDTH - _LEFT - _RIGHT) / width, _MAX_HEIGHT / height)
        page = _TOP + height * inches + _BOTTOM
        self.figure = Figure(figsize=(_WIDTH, page))
        self._screen = FigureCanvasAgg(self.figure)
        left = (_WIDTH + _LEFT - _RIGHT - width * inches) / 2
        self._axes = self.figure.add_axes(
            (left / _WIDTH, _BOTTOM / page, width * inches / _WIDTH, height * inches / page)
        )
        self._points_per_metre = 72 * inches
        robot_points = min(11.0, max(2.0, 85 / math.sqrt(max(robots, 1))))
        self._scale = robot_points / self._points_per_metre / shapes.ROBOT_SIZE
        self._drawn: list[Artist] = []
        self.lettering = Lettering()
        if walls is not None:
            self._draw_walls(walls)
        self._axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        self._axes.tick_params(labelsize=8, colors="0.45", length=2)
        self._axes.xaxis.set_major_formatter("{x:.10g} m")
        for spine in self._axes.spines.values():
            spine.set_color("0.85")

    def draw(
        self,
        estimates: Mapping[str, Estimate],
        links: Iterable[Pair],
        truth: Mapping[str, Point],
        title: str = "",
    ) -> set[str]:
        """Replace what is shown. Returns the names of the legend entries that it calls for."""
        while self._drawn:
            self._drawn.pop().remove()
        # A robot without a position is shown, in grey, where it really is.
        lost = [id for id in truth if estimates.get(id, Estimate()).position is None]
        estimates = {**estimates, **{id: Estimate(position=truth[id]) for id in lost}}
        peers: dict[str, dict[str, Point]] = defaultdict(dict)
        for source, target in {(min(link), max(link)) for link in links}:
            position = estimates.get(target, Estimate()).position
            if position is not None:
                peers[source][target] = position
        drawn = [
            shape
            for id, estimate in estimates.items()
            for shape in shapes.robot_shapes(id, estimate, peers[id], self._scale)
        ]
        drawn += shapes.truth_shapes(truth, self._scale)
        self._draw_shapes([s for s in drawn if not s.text or len(estimates) <= _MAX_LABELS])
        text, family = self.lettering.of(title)
        self._axes.set_title(text, loc="left", size=11, family=family, color=shapes.LABEL_COLOR)
        return legend.entries(estimates, drawn)

    def add_legend(self, entries: set[str]) -> None:
        """Explain the given entries below the map."""
        handles = legend.handles(entries)
        columns = len(handles) if len(handles) <= 6 else math.ceil(len(handles) / 2)
        if handles:
            self.figure.legend(
                handles=handles, loc="lower center", ncol=columns, frameon=False, fontsize=9
            )

    def pixels(self, dpi: float) -> Array:
        """The figure as an RGB image."""
        self.figure.set_dpi(dpi)
        self._screen.draw()
        return np.array(self._screen.buffer_rgba())[..., :3]

    def _draw_shapes(self, drawn: Iterable[Shape]) -> None:
        alike: dict[tuple[object, ...], list[Shape]] = defaultdict(list)
        for shape in drawn:
            alike[shape.namespace, shape.kind, shape.color, shape.size, shape.text].append(shape)
        for group in alike.values():
            points = np.concatenate([shape.points for shape in group])
            self._drawn.append(self._artist(group[0], points))

    def _artist(self, style: Shape, points: Array) -> Artist:
        size = style.size * self._points_per_metre
        common: dict[str, Any] = {"color": style.color, "zorder": 1 + style.layer}
        if style.kind is Primitive.LINES:
            segments = list(points.reshape(-1, 2, 2))
            lines = LineCollection(segments, linewidths=size, capstyle="round", **common)
            return self._axes.add_collection(lines, autolim=False)
        if style.kind is Primitive.DISCS:
            return self._axes.plot(*points.T, "o", ms=size, mec="white", mew=size / 12, **common)[0]
        halo = [withStroke(linewidth=2, foreground="white")]
        common |= {"ha": "center", "va": "center", "clip_on": True, "path_effects": halo}
        text, family = self.lettering.of(style.text)
        return self._axes.text(points[0, 0], points[0, 1], text, size=size, family=family, **common)

    def _draw_walls(self, walls: Walls) -> None:
        palette = np.array([(1, 1, 1, 1), _UNKNOWN_COLOR, shapes.WALL_COLOR]) * 255
        kinds = np.where(walls.occupied, np.uint8(2), walls.unknown)
        stride = -(-max(kinds.shape) // _MAX_MAP_PIXELS)
        for axis in (0, 1):  # Each pixel shows the most solid of its cells.
            kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], stride), axis)
        image = palette.astype(np.uint8)[kinds]
        rows, columns = np.multiply(kinds.shape, stride)
        x, y, yaw = walls.origin
        placed = Affine2D().scale(walls.resolution).rotate(yaw).translate(x, y)
        self._axes.set_facecolor(_UNKNOWN_COLOR)
        self._axes.imshow(
            image,
            origin="lower",
            extent=(0, columns, 0, rows),
            aspect="auto",
            transform=placed + self._axes.transData,
        )


def _view(points: Sequence[Point], walls: Walls | None) -> tuple[Array, Array]:
    """The corners of the view: all points and, unless the map is far larger, all walls."""
    finite = [point for point in points if all(map(math.isfinite, point))] or [(0.0, 0.0)]
    low, high = np.min(finite, axis=0), np.max(finite, axis=0)
    span = float(max(high - low)) or 1.0
    if walls is not None and walls.occupied.any():
        rows = np.flatnonzero(walls.occupied.any(axis=1))
        first = walls.occupied.argmax(axis=1)[rows]
        last = walls.occupied.shape[1] - 1 - walls.occupied[:, ::-1].argmax(axis=1)[rows]
        solid = walls.to_map(np.column_stack([np.r_[first, last], np.r_[rows, rows]]) + 0.5)
        low = np.clip(solid.min(axis=0), low - span / 4, low)
        high = np.clip(solid.max(axis=0), high, high + span / 4)
    margin = np.maximum(0.035 * span, (0.15 * span - (high - low)) / 2)
    return low - margin, high + margin
