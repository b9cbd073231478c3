"""Robots with one link: a circle that silence and walls cut to arcs, and chains of them."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.model.estimate import (
    CHI2_999,
    Estimate,
    ShadowEdge,
    Status,
    Via,
)
from shadow_localization.core.model.network import Link
from shadow_localization.core.types import Array, Point, as_point, entries

SAMPLES = 64
ANCESTORS = 2
_ANGLES = 120
#: The share of a region that its 99.9% ellipse must hold.
_COVERED = 0.99


@dataclass(frozen=True, eq=False)
class Region:
    """Equally likely places of a robot, each with the places of those before it in its chain."""

    paths: Array  # (samples, 1 + ANCESTORS, 2)
    ancestors: tuple[str, ...]
    hops: int

    @classmethod
    def around(cls, position: Point, covariance: Array) -> "Region":
        """The region of a placed robot, where a chain begins."""
        values, axes = np.linalg.eigh(covariance)
        draws = np.random.default_rng(0).standard_normal((SAMPLES // 2, 2))
        offsets = np.concatenate([draws, -draws]) * np.sqrt(np.maximum(values, 0)) @ axes.T
        return cls(np.repeat((position + offsets)[:, None], 1 + ANCESTORS, axis=1), (), 0)

    def can_carry(self, radius: float) -> bool:
        """Whether it is small enough for the next robot to build on."""
        return bool(self.paths[:, 0].var(axis=0).sum() < radius**2 / 2)


def extend(
    parent: str,
    region: Region,
    distance: float,
    witnesses: Mapping[str, Point],
    silent: Callable[[str], bool],
    evidence: Evidence,
) -> tuple[Estimate, Region] | None:
    """Bound a robot at `distance` from `parent`; None if no place is possible.

    `witnesses` are placed robots that it does not hear; `silent` tells that of an ancestor.
    """
    model, rng = evidence.model, np.random.default_rng(region.hops)
    # Walls leave only slivers of a circle. In the open, fewer points on each find the arcs.
    count = _ANGLES if evidence.walls else _ANGLES // 6
    turns = (np.arange(count) + rng.permutation(SAMPLES)[:, None] / SAMPLES) / count
    angles = math.tau * turns
    radii = distance + model.noise * rng.standard_normal(angles.shape)
    offsets = radii[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    points = (region.paths[:, :1] + offsets).reshape(-1, 2)
    free = np.arange(len(points))
    if walls := evidence.walls:
        # From a cell that touches a wall every line of sight is in doubt, and no silence counts.
        free = free[walls.clearance(points) > walls.resolution]
    if not len(free):
        return None
    points, paths = points[free], region.paths[free // count]
    scores = evidence.link(points, paths[:, 0], model.noise)
    others = {name: paths[:, 1 + i] for i, name in enumerate(region.ancestors) if silent(name)}
    others = {name: np.array(place) for name, place in witnesses.items()} | others
    spread, edges = model.noise * 2, []
    for name, places in others.items():
        silence = evidence.silence(points, places, spread, 0.0)
        if np.exp(scores + silence).sum() < tuning.REGION_CUT * np.exp(scores).sum():
            edges.append(ShadowEdge(name, as_point(places.reshape(-1, 2).mean(axis=0))))
        scores = scores + silence
    if scores.max() < math.log(1e-9):
        return None
    weights = np.exp(scores - scores.max())
    weights /= weights.sum()
    position, covariance = _cover(points, weights, model.radius, model.noise)
    share = np.bincount((turns.ravel()[free] * _ANGLES).astype(int), weights, _ANGLES)
    estimate = Estimate(
        Status.BOUNDED,
        as_point(position),
        entries(covariance),
        via=Via.CHAIN,
        probability=_COVERED,
        reason=f"one link, to {parent}: a second placed neighbour would fix the position",
        shadow_edges=tuple(edges),
        arcs=_arcs(weights @ paths[:, 0], distance, share > tuning.ARC_SHARE * share.max()),
    )
    picks = np.searchsorted(np.cumsum(weights), (np.arange(SAMPLES) + 0.5) / SAMPLES)
    chain = np.concatenate([points[picks, None], paths[picks, :-1]], axis=1)
    return estimate, Region(chain, (parent, *region.ancestors)[:ANCESTORS], region.hops + 1)


def bound_remaining(
    estimates: Mapping[str, Estimate],
    links: Sequence[Link],
    evidence: Evidence,
    is_silent: Callable[[str, str], bool] | None = None,
) -> dict[str, Estimate]:
    """The estimates, with a region for each unlocalized robot that hangs on a single link.

    `is_silent` tells whether a pair's missing link is evidence; without it, every one is.
    """
    from scipy.spatial import cKDTree  # Slow to load, and a robot's node never needs it.

    result, radius = dict(estimates), evidence.model.radius
    ranges: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for link in links:
        ranges[link.source][link.target] = ranges[link.target][link.source] = link.range
    placed = {n: e.position for n, e in sorted(estimates.items()) if e.placed and e.position}
    if not placed:
        return result
    names, tree = list(placed), cKDTree(list(placed.values()))
    regions: dict[str, Region] = {}
    queue = deque(names)
    while queue:
        parent = queue.popleft()
        for name, distance in sorted(ranges[parent].items()):
            heard = ranges[name]
            if result[name].status is not Status.UNLOCALIZED or math.isnan(distance):
                continue
            if sum(other in placed and not math.isnan(heard[other]) for other in heard) > 1:
                continue
            region = regions.get(parent) or _region_of(result[parent])
            near = tree.query_ball_point(result[parent].position, distance + radius)
            unheard = {*(names[i] for i in near), *region.ancestors} - heard.keys()
            silent = {n for n in unheard if not is_silent or is_silent(name, n)}.__contains__
            witnesses = {names[i]: placed[names[i]] for i in sorted(near) if silent(names[i])}
            if found := extend(parent, region, distance, witnesses, silent, evidence):
                result[name], regions[name] = found
                if regions[name].can_carry(radius):
                    queue.append(name)
    return result


def _region_of(estimate: Estimate) -> Region:
    var_x, cov_xy, var_y = estimate.covariance or (0.0, 0.0, 0.0)
    position = estimate.position or (0.0, 0.0)
    return Region.around(position, np.array([[var_x, cov_xy], [cov_xy, var_y]]))


def _cover(points: Array, weights: Array, radius: float, noise: float) -> tuple[Array, Array]:
    """The middle of the main part, if there is one, and a covariance that covers every part."""
    position = weights @ points
    near = np.linalg.norm(points - position, axis=1) < radius / 2
    if weights[near].sum() > tuning.MAIN_PART:
        position = weights[near] @ points[near] / weights[near].sum()
    offsets: Array = points - position
    covariance = tuning.REGION_MARGIN * (offsets.T * weights) @ offsets + noise**2 * np.eye(2)
    distances = ((offsets @ np.linalg.inv(covariance)) * offsets).sum(axis=1)
    order = np.argsort(distances)
    reach = distances[order[np.searchsorted(np.cumsum(weights[order]), _COVERED)]]
    return position, covariance * max(1.0, reach / CHI2_999)


def _arcs(centre: Array, distance: float, possible: Array) -> tuple[tuple[Point, ...], ...]:
    start = int(possible.argmin())
    edges = np.flatnonzero(np.diff(np.roll(possible, -start), prepend=False, append=False))
    arcs = []
    for first, last in edges.reshape(-1, 2):
        angles = (np.arange(first, last + 1) + start) * (math.tau / _ANGLES)
        points = centre + distance * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        arcs.append(tuple(map(as_point, points)))
    return tuple(arcs)
