"""Sparse robust least squares on the placed nodes, and the errors that it leaves."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from shadow_localization.core.solver.layout import Layout
from shadow_localization.core.solver.springs import Loss, linearize, next_loss
from shadow_localization.core.types import Array

#: Up to this many nodes the covariances are exact; above it they are sampled.
_EXACT_NODES = 600
_COLUMNS = 128
_SAMPLED_BLOCKS = 2


class Fit:
    """The least-squares problem of some placed nodes, with all others held still."""

    def __init__(self, layout: Layout, nodes: Array) -> None:
        self._layout, self._nodes = layout, nodes
        self._links = np.unique(layout.graph.around(nodes, layout.placed)[2])
        self._ends = layout.graph.ends[self._links]
        numbers = np.full(layout.graph.size, -1)
        numbers[nodes] = np.arange(len(nodes))
        self._columns = numbers[self._ends]
        moving = self._columns >= 0
        starts = np.append(0, np.cumsum(moving.sum(axis=1)))
        self._touches = sparse.csr_matrix(
            (np.ones(starts[-1]), self._columns[moving], starts), (len(moving), len(nodes))
        )

    def settle(self, precision: float = 0.5) -> None:
        """Move the nodes until no link changes by `precision` standard deviations."""
        layout = self._layout
        fresh = layout.turn[self._ends].max(axis=1) == layout.turn.max()
        sigma = np.sqrt(layout.variance[self._links])
        loss: Loss | None = Loss.PULLING
        steps = 0
        while loss is not None:
            residual = self._factorize(fresh, loss)
            pull = np.zeros(len(self._rows))
            pull[: len(residual)] = residual * self._stiffness[: len(residual)]
            step = self._factor.solve(self._jacobian.T @ pull).reshape(-1, 2)
            before = self._spans()
            layout.position[self._nodes] += step
            stretch = np.linalg.norm(self._spans() - before, axis=1).max()
            if stretch > layout.evidence.model.radius / 4:
                layout.position[self._nodes] -= step * (
                    1 - layout.evidence.model.radius / 4 / stretch
                )
            after = layout.graph.ranges[self._links] - np.linalg.norm(self._spans(), axis=1)
            settled = bool((np.abs(after - residual) < precision * sigma).all())
            if settled and (np.abs(after) < 3 * sigma).all() and precision >= 0.5:
                break
            following = next_loss(loss, steps + 1, settled)
            loss, steps = following, steps + 1 if following is loss else 0
        layout.trust[self._links] = layout.evidence.inlier(after, sigma**2)
        layout.moved()
        self._propagate()

    def covariances(self) -> Array:
        """Each node's covariance (n, 2, 2) given the nodes held still."""
        size = 2 * len(self._nodes)
        self._factorize(np.zeros(len(self._links), dtype=bool), Loss.EXACT)
        if len(self._nodes) <= _EXACT_NODES:
            inverse = self._factor.solve(np.eye(size)).reshape(size // 2, 2, size // 2, 2)
            return np.asarray(np.einsum("icid->icd", inverse))
        rng, total = np.random.default_rng(1), np.zeros((size // 2, 2, 2))
        for _ in range(_SAMPLED_BLOCKS):
            noise = rng.standard_normal((len(self._rows), _COLUMNS), dtype=np.float32)
            errors = self._factor.solve(self._jacobian.T @ noise).reshape(-1, 2, _COLUMNS)
            total += errors @ errors.swapaxes(1, 2)
        return total / (_SAMPLED_BLOCKS * _COLUMNS)

    def _spans(self) -> Array:
        position = self._layout.position
        return np.asarray(position[self._ends[:, 0]] - position[self._ends[:, 1]])

    def _factorize(self, fresh: Array, loss: Loss) -> Array:
        """Linearize, with a row for each link and then each brace. Returns the residuals."""
        layout, links = self._layout, self._links
        ranges, variance = layout.graph.ranges[links], layout.variance[links]
        springs = linearize(
            self._spans(), ranges, variance, self._touches, fresh, loss, layout.evidence
        )
        braced = np.flatnonzero(springs.brace)
        self._rows = np.concatenate([np.arange(len(links)), braced])
        self._stiffness = np.sqrt(np.concatenate([springs.weight, springs.brace[braced]]))
        self._slopes = np.vstack([springs.unit, springs.normal[braced]]) * self._stiffness[:, None]
        columns = self._columns[self._rows]
        moving = columns >= 0
        values = np.stack([self._slopes, -self._slopes], axis=1)[moving].ravel()
        indices = (2 * columns[moving][:, None] + (0, 1)).ravel()
        starts = np.append(0, np.cumsum(2 * moving.sum(axis=1)))
        shape = (len(columns), 2 * len(self._nodes))
        self._jacobian = sparse.csr_matrix((values, indices, starts), shape)
        normal = (self._jacobian.T @ self._jacobian).tocsc()
        normal.setdiag(normal.diagonal() * (1 + 1e-13) + (100 * layout.evidence.model.radius) ** -2)
        self._factor = splu(
            normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
        return springs.residual

    def _propagate(self) -> None:
        """Pass the links' simulated noise, and the errors of the still nodes, through the fit."""
        layout = self._layout
        noise = layout.noise[self._links[self._rows]].astype(float)
        noise[len(self._links) :] = noise[len(self._links) :, ::-1]
        for side, sign in enumerate((-1.0, 1.0)):
            rows = np.flatnonzero(self._columns[self._rows, side] < 0)
            still = layout.errors[self._ends[self._rows[rows], side]]
            noise[rows] += sign * np.einsum("rc,rcs->rs", self._slopes[rows], still)
        errors = self._factor.solve(self._jacobian.T @ noise)
        layout.errors[self._nodes] = errors.reshape(len(self._nodes), 2, -1)
