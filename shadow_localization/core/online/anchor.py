"""The belief of an anchor: it is told where it is."""

import math
from dataclasses import dataclass

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.model.estimate import Estimate, Status, Via
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.types import Point


@dataclass(frozen=True)
class Anchor:
    """A surveyed position and, if it moves, its velocity."""

    position: Point
    height: float | None
    time: float = -math.inf
    velocity: Point = (0.0, 0.0)

    @classmethod
    def after(
        cls, before: "Anchor | None", position: Point, height: float | None, now: float
    ) -> "Anchor":
        """The anchor at a new position, with the velocity that took it there."""
        position, velocity = (float(position[0]), float(position[1])), (0.0, 0.0)
        if before is not None and before.position != position:
            elapsed = now - before.time
            if (
                elapsed <= tuning.ANCHOR_GAP
                and math.dist(position, before.position) < tuning.FASTEST * elapsed
            ):
                share = min(elapsed / tuning.ANCHOR_SMOOTHING, 1.0)
                vx, vy = (
                    old + share * ((b - a) / elapsed - old)
                    for a, b, old in zip(before.position, position, before.velocity, strict=True)
                )
                velocity = (vx, vy)
        return cls(position, height, now, velocity)

    def belief(self, now: float) -> Belief:
        """Where it is now."""
        elapsed = now - self.time
        vx, vy = self.velocity if elapsed <= tuning.ANCHOR_GAP else (0.0, 0.0)
        x, y = self.position
        position = (x + vx * elapsed, y + vy * elapsed) if vx or vy else (x, y)
        estimate = Estimate(
            Status.ANCHOR, position, (0.0, 0.0, 0.0), Via.ANCHOR, 1.0, "is an anchor"
        )
        sketch = np.zeros((2, SKETCH_WIDTH))
        return Belief(
            estimate, np.zeros((2, 2)), sketch, (vx, vy), tuning.ANCHOR_SPEED * math.hypot(vx, vy)
        )
