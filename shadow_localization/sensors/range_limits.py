"""What the limits that a `sensor_msgs/Range` states make of its range."""

import math


def within_limits(metres: float, min_range: float, max_range: float) -> float:
    """The range, or NaN outside the limits: the peer did answer, but without a distance.

    A `max_range` of 0 is no limit. Infinities keep their meaning of REP 117.
    """
    outside = metres < min_range or metres > (max_range or math.inf)
    return math.nan if outside and math.isfinite(metres) else metres
