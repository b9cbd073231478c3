"""What silences and walls say about points whose errors are given as samples (..., 2, samples)."""

import numpy as np

from shadow_localization.core.solver.layout import Layout
from shadow_localization.core.types import Array


def drift(errors: Array) -> Array:
    """The standard deviation of each point relative to the map."""
    return np.asarray(np.sqrt(np.einsum("...cs,...cs->...", errors, errors)))


def silence(
    layout: Layout, points: Array, errors: Array, others: Array, other_errors: Array, rise: Array
) -> Array:
    """The log chance of silence in each pair. `errors` may hold more samples than the others'."""
    span = points - others
    unit = span / np.maximum(np.linalg.norm(span, axis=-1, keepdims=True), 1e-300)
    along = np.einsum("pc,pcs->ps", unit, errors)
    along[:, : other_errors.shape[-1]] -= np.einsum("pc,pcs->ps", unit, other_errors)
    spread = np.sqrt(np.einsum("ps,ps->p", along, along))
    adrift = None if layout.evidence.walls is None else drift(errors)
    return layout.evidence.silence(points, others, spread, adrift, rise)


def witnessed(
    layout: Layout, points: Array, errors: Array, owners: Array
) -> tuple[Array, Array, Array]:
    """Each placed witness near a point: the point's number, the witness, and the log chance."""
    items, witnesses = layout.silent(points, owners)
    rise = layout.graph.heights[owners[items]] - layout.graph.heights[witnesses]
    others = layout.position[witnesses], layout.errors[witnesses]
    return items, witnesses, silence(layout, points[items], errors[items], *others, rise)


def walled(layout: Layout, points: Array, errors: Array, peers: Array) -> Array:
    """The log chance of standing at points (n, 2) and hearing their peers (n, k, 2).

    The worst link alone counts, since one error in the position would explain them all.
    """
    evidence = layout.evidence
    if evidence.walls is None:
        return np.zeros(len(points))
    adrift = drift(errors)
    links = evidence.link(points[:, None], peers, adrift[:, None])
    return np.asarray(evidence.place(points, adrift) + links.min(axis=1))
