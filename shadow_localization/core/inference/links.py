"""From raw readings to one horizontal range for each pair."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.model.estimate import Estimate
from shadow_localization.core.model.network import Link, Network
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array

#: The largest 16-bit integers, as millimetres and centimetres: what radios send for a failure.
_FAILURE_CODES = (32.767, 65.535, 327.67, 655.35)
#: No link is this many radii long.
_LONGEST = 10.0


def condense(network: Network, model: RadioModel) -> list[Link]:
    """One link for every pair with a reading, sorted, whatever the order and direction.

    A pair with only bad readings has a NaN range: it is heard, so it is no shadow edge.
    """
    pairs: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for source, target, value, _ in network.readings:
        if source != target:
            pairs[(source, target) if source < target else (target, source)].append(value)
    offsets, heights = network.offsets, network.heights
    noise, links = model.noise, []
    for source, target in sorted(pairs):
        values = pairs[source, target]
        slant = typical_range([value for value in values if is_usable(value, model)], noise)
        slant = model.corrected(slant, offsets.get(source, 0.0) + offsets.get(target, 0.0))
        rise = abs(heights.get(source, 0.0) - heights.get(target, 0.0))
        links.append(Link(source, target, _horizontal(slant, rise, noise), len(values)))
    return links


def with_residuals(links: Sequence[Link], estimates: Mapping[str, Estimate]) -> list[Link]:
    """The links, with a residual for each that joins two poses."""
    poses = {n: e.position for n, e in estimates.items() if e.placed and e.position is not None}
    return [
        Link(a, b, link.range, link.readings, link.range - math.dist(poses[a], poses[b]))
        if (a := link.source) in poses and (b := link.target) in poses and math.isfinite(link.range)
        else link
        for link in links
    ]


def is_usable(value: float, model: RadioModel) -> bool:
    """Whether a reading can be a distance: positive, of a possible length and no failure code."""
    longest = _LONGEST * (model.radius + model.fade) * (1 + model.scale) + abs(model.bias)
    if not 0 < value <= longest:
        return False
    return value < _FAILURE_CODES[0] - 1 or all(abs(value - c) > 1e-4 for c in _FAILURE_CODES)


def typical_range(values: Sequence[float], noise: float) -> float:
    """The middle of the densest cluster of one link's readings; NaN without any.

    Spikes, their tails and a frozen value do not move it, even where they are the majority.
    """
    if len(values) < 2:
        return float(values[0]) if values else math.nan
    if len(values) == 2:
        low, high = sorted(values)
        return float((low + high) / 2 if high - low <= 2 * tuning.CLUSTER * noise else low)
    ordered = _thawed(np.sort(np.asarray(values, dtype=float)), noise)
    start, count = _densest(ordered, 2 * noise)
    if count < max(2, tuning.LEAST_CLUSTER * len(ordered)):
        return float(np.median(ordered))
    centre = float(np.median(ordered[start : start + count]))
    for _ in range(3):
        cluster = ordered[np.abs(ordered - centre) <= tuning.CLUSTER * noise]
        centre = float(np.median(cluster) + cluster.mean()) / 2
    return centre


def horizontal(slants: Array | float, rises: Array | float, noise: float) -> tuple[Array, Array]:
    """The horizontal part of slant ranges, and the factor by which that magnifies their noise."""
    ranges = np.sqrt(np.maximum(slants**2 - rises**2, 0.0))
    return ranges, steepness(ranges, rises, noise)


def steepness(ranges: Array | float, rises: Array | float, noise: float) -> Array:
    """The factor by which the noise of horizontal ranges grows as their links get steep."""
    slants = np.maximum(np.hypot(ranges, rises), noise)
    return np.asarray(np.sqrt(1 + rises**2 / np.maximum(ranges**2, 2 * noise * slants)))


def rounding_noise(network: Network, radius: float) -> float:
    """The least sigma that the decimals of the ranges and of the anchors allow."""
    ranges = [reading.range for reading in network.readings]
    corners = [value for point in network.anchors.values() for value in point]
    return tuning.ROUNDING * max(_last_digit(ranges, radius), _last_digit(corners, radius))


def _last_digit(values: Sequence[float], radius: float) -> float:
    """The unit of the last decimal that the values keep; 0 for round numbers, taken as exact."""
    usable = np.abs(np.array(values, dtype=float))
    usable = usable[(usable > 0) & (usable < 1e12)]
    for decimals in range(10):
        scaled = usable * 10.0**decimals
        if len(usable) and (np.abs(scaled - np.rint(scaled)) < 1e-4).mean() > tuning.ROUNDED:
            return 10.0**-decimals if 10.0**-decimals <= radius / 100 else 0.0
    return 0.0


def _densest(ordered: Array, width: float) -> tuple[int, int]:
    """Where the fullest window of that width starts, and how many values it holds."""
    counts = np.searchsorted(ordered, ordered + width, side="right") - np.arange(len(ordered))
    start = int(counts.argmax())
    return start, int(counts[start])


def _thawed(ordered: Array, noise: float) -> Array:
    """Count a frozen value once, provided that the other readings agree among themselves."""
    distinct, counts = np.unique(ordered, return_counts=True)
    if len(distinct) <= tuning.LIVE_VALUES:
        return ordered
    second, first = np.argsort(counts, kind="stable")[-2:]
    if counts[first] < tuning.STALE_REPEATS * counts[second]:
        return ordered
    rest = ordered[ordered != distinct[first]]
    if _densest(rest, 4 * noise)[1] < max(tuning.LIVE_VALUES, tuning.LIVE_SHARE * len(rest)):
        return ordered
    return np.sort(np.append(rest, distinct[first]))


def _horizontal(slant: float, rise: float, noise: float) -> float:
    if not slant >= rise - 4 * noise:
        return math.nan
    slant = max(slant, 0.0)
    return float(horizontal(slant, rise, noise)[0]) if rise else slant
