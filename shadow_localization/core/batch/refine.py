"""Robust least squares on the placed nodes, and the errors that it leaves."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from shadow_localization.core.batch.factors import Loss, barriers, linearize, next_loss, robust
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.normal import DENSE_NODES, Jacobian
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.outliers import inflation
from shadow_localization.core.types import Array, lengths

#: Up to this many nodes the covariances are exact; above it they are sampled, in blocks.
_EXACT_NODES = 400
_BLOCKS, _COLUMNS = 2, 80


class _Rows(NamedTuple):
    """Weighted linear constraints on two nodes each; -1 stands for the map."""

    ends: Array
    slopes: Array
    pull: Array
    #: The link whose simulated noise each row uses.
    links: Array


def _rows(ends: Array, unit: Array, residual: Array | float, weight: Array, links: Array) -> _Rows:
    root = np.sqrt(weight)
    return _Rows(ends, unit * root[:, None], residual * root, links)


class Refinement:
    """The least-squares problem of some placed nodes, with all others held still.

    One of all the free nodes moves the uncertain anchors too.
    """

    def __init__(self, layout: Layout, nodes: Array) -> None:
        self._layout, self._free = layout, nodes
        owners, _, links = layout.graph.around(nodes, layout.placed)
        self._own_links = links[np.searchsorted(owners, np.arange(len(nodes)))]
        self.links = np.unique(links)
        self._ends, self._ranges = layout.graph.ends[self.links], layout.graph.ranges[self.links]
        self._prior = layout.prior if layout.prior and len(nodes) == len(layout.free) else None
        self._nodes = np.append(nodes, self._prior.nodes) if self._prior else nodes
        #: Each node's place among the unknowns, or their count.
        self._numbers = np.full(layout.graph.size + 1, len(self._nodes))
        self._numbers[self._nodes] = np.arange(len(self._nodes))
        link, side = np.nonzero(self._numbers[self._ends] < len(nodes))
        cells, shape = (self._numbers[self._ends[link, side]], link), (len(nodes), len(self.links))
        if len(nodes) > DENSE_NODES:
            self._touches = sparse.csr_matrix((np.ones(len(link)), cells), shape)
        else:
            self._touches = np.zeros(shape)
            self._touches[cells] = 1.0
        #: Whether the normal matrix can be inverted outright.
        self.is_small = len(nodes) <= _EXACT_NODES
        self._swung, self._factored = np.inf, np.ones(len(self.links))

    def settle(self, fresh: Array | None = None, thorough: bool = False) -> None:
        """Move the nodes to the optimum. The links of the `fresh` ones pull hard at first."""
        layout, evidence = self._layout, self._layout.evidence
        self._review_sight()
        variance, residual = layout.variance[self.links], self.residuals()
        precision = (tuning.SETTLED_FINALLY if thorough else tuning.SETTLED) ** 2 * variance
        new = np.zeros(layout.graph.size, dtype=bool)
        new[[] if fresh is None else fresh] = True
        loss: Loss | None = Loss.HUBER
        steps, new_links = 0, new[self._ends].any(axis=1)
        while loss is not None:
            weights = robust(residual, variance, new_links, loss, evidence)
            stride = self.step(weights, new[self._free], loss)
            before, residual = residual, self.residuals()
            settled = bool(((residual - before) ** 2 < precision).all())
            if evidence.walls is not None:
                settled &= stride < evidence.walls.resolution
            if settled and not thorough and (residual**2 < tuning.GROSS_MISFIT**2 * variance).all():
                break
            following = next_loss(loss, steps + 1, settled)
            loss, steps = following, steps + 1 if following is loss else 0
        self.finish(evidence.inlier(residual, variance), wary=not thorough)

    def step(self, weights: Array, fresh: Array | bool = False, loss: Loss = Loss.EXACT) -> float:
        """One Gauss-Newton step, shortened if it would swing a link too far. Returns its size."""
        layout, prior, reach = self._layout, self._prior, self._layout.evidence.max_range
        self._rows = rows = self._linearize(weights, fresh, loss)
        held = prior.whitening if prior else np.zeros((0, 0))
        self._jacobian = Jacobian(self._numbers[rows.ends], rows.slopes, len(self._nodes), held)
        # Factorizing is the dear part of a large fit, and an old factor serves for small changes.
        reweighed = np.abs(weights - self._factored).max() > tuning.STALE_WEIGHT
        if self.is_small or reweighed or self._swung > tuning.STALE_SWING:
            self._solve = self._jacobian.factorized((1e3 * reach) ** -2)
            self._swung, self._factored = 0.0, weights
        pulls = np.append(rows.pull, prior.pull(layout.position)) if prior else rows.pull
        step = self._solve(self._jacobian.gradient(pulls))
        ends = np.append(step, (0.0, 0.0)).reshape(-1, 2)[self._numbers[self._ends]]
        swing = np.abs(ends[:, 0] - ends[:, 1]).max() / (tuning.LONGEST_STEP * reach)
        layout.position[self._nodes] += step.reshape(-1, 2) / max(swing, 1.0)
        self._swung += swing
        return float(np.abs(step).max())

    def finish(self, inlier: Array, wary: bool = False) -> None:
        """Write the links' chances of being ordinary and the nodes' errors into the layout.

        `wary` errors are for building on: they allow for what the linear fit may have got wrong.
        """
        self._layout.inlier[self.links] = inlier
        self._layout.moved()
        self._propagate(wary)
        if wary:
            self._add_merged_options()

    def predicted(self) -> Array:
        """The variance of each link's length in the last step's fit, which must be small."""
        count = len(self._nodes)
        inverse = np.pad(self._solve(np.eye(2 * count)), (0, 2)).reshape(count + 1, 2, -1, 2)
        a, b = self._numbers[self._ends].T
        blocks = inverse[a, :, a] + inverse[b, :, b] - 2 * inverse[a, :, b]
        spans = self._spans()
        squares = np.maximum((spans**2).sum(axis=1), 1e-300)
        return np.maximum(np.einsum("lc,lcd,ld->l", spans, blocks, spans) / squares, 0.0)

    def residuals(self) -> Array:
        """Each link's range less its present length."""
        return np.asarray(self._ranges - lengths(self._spans()))

    def covariances(self) -> Array:
        """Each settled node's covariance (n, 2, 2) given the nodes held still."""
        count, matrix = len(self._nodes), self._jacobian.matrix
        if self.is_small:
            inverse = self._solve(np.eye(2 * count))
            blocks = [(matrix @ inverse).T * self._inflation]
        else:
            rng, scale = np.random.default_rng(1), self._inflation / (_BLOCKS * _COLUMNS) ** 0.5
            draws = (rng.standard_normal((len(scale), _COLUMNS)) for _ in range(_BLOCKS))
            blocks = [self._solve(matrix.T @ (noise * scale[:, None])) for noise in draws]
        errors = np.hstack(blocks).reshape(count, 2, -1)[: len(self._free)]
        return np.asarray(errors @ errors.swapaxes(1, 2))

    def bends(self, moves: Array) -> Array:
        """The second-order step (n, 2, k) that keeps the links' lengths under k moves of all."""
        a, b = moves[self._ends.T]
        span = np.maximum(lengths(self._spans()), self._layout.evidence.model.noise)
        # Beyond a radian of swing the parabola leaves the circle, and grows without bound.
        growth = np.minimum(((a - b) ** 2).sum(axis=1) / span[:, None], span[:, None]) / 2
        pulls = -growth * lengths(self._rows.slopes[: len(span)])[:, None]
        step = self._solve(self._jacobian.matrix[: len(span)].T @ pulls)
        return step.reshape(len(self._nodes), 2, -1)[: len(self._free)]

    def _spans(self) -> Array:
        a, b = self._layout.position[self._ends.T]
        return np.asarray(a - b)

    def _review_sight(self) -> None:
        """Let a wall explain a link that reads long or, where many do, any link through it."""
        layout, evidence = self._layout, self._layout.evidence
        if evidence.walls is None:
            return
        variance = layout.problem.variance[self.links]
        long = self.residuals() > tuning.GROSS_MISFIT * np.sqrt(variance)
        if len(on := np.flatnonzero(long | (layout.problem.outlier_rate > 0))):
            through = evidence.walls.blocked(*layout.position[self._ends[on].T])
            variance[on] += through * 2 * evidence.model.wall_bias**2
        layout.variance[self.links] = variance

    def _linearize(self, weights: Array, fresh: Array | bool, loss: Loss) -> _Rows:
        """A row for each link, then for each that is damped, then for each node against a wall."""
        layout, links, ends = self._layout, self.links, self._ends
        measured = self._ranges, layout.variance[links]
        found = linearize(self._spans(), *measured, weights, self._touches, layout.evidence)
        parts = [_rows(ends, found.unit, found.residual, found.weight, links)]
        if len(on := np.flatnonzero(found.damping)):
            parts.append(_rows(ends[on], found.normal[on], 0.0, found.damping[on], links[on]))
        if layout.evidence.walls is not None:
            walls = barriers(layout.position[self._free], fresh, loss, layout.evidence)
            on = np.flatnonzero(walls.weight)
            pairs = np.stack([self._free[on], np.full(len(on), -1)], axis=1)
            unit, residual, weight = (part[on] for part in walls[:3])
            parts.append(_rows(pairs, unit, residual, weight, self._own_links[on]))
        return _Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def _propagate(self, wary: bool) -> None:
        """Pass the links' simulated noise, and the errors of the still nodes, through the fit."""
        layout, rows, count = self._layout, self._rows, len(self.links)
        rate, matrix = layout.problem.outlier_rate, self._jacobian.matrix
        noise, wall_doubt = layout.graph.noise[rows.links].astype(float), tuning.WALL_DOUBT**wary
        noise[count:] = noise[count:, ::-1] * np.where(rows.ends[count:, 1:] < 0, wall_doubt, 1.0)
        if self._prior:
            noise = np.vstack([noise, self._prior.noise])
        misfit = noise.copy()
        if len(self._free) < len(layout.free):
            held = (self._numbers[rows.ends] == len(self._nodes)) & (rows.ends >= 0)
            on, side = np.nonzero(held)
            slopes = rows.slopes[on] * (2 * side - 1)[:, None]
            misfit[on] += np.einsum("rc,rcs->rs", slopes, layout.errors[rows.ends[on, side]])
        errors = self._solve(matrix.T @ misfit)
        redundancy = ((misfit - matrix @ errors)[:count] ** 2).sum(axis=1)
        variance, self._inflation = layout.variance[self.links], np.ones(len(noise))
        added = inflation(layout.evidence, self.residuals(), variance, redundancy, rate)
        self._inflation[:count] = np.sqrt(1 + layout.inlier[self.links] * added / variance)
        if added.any():
            errors += self._solve(matrix.T @ (noise * (self._inflation[:, None] - 1)))
        layout.errors[self._nodes] = errors.reshape(len(self._nodes), 2, -1)

    def _add_merged_options(self) -> None:
        """Add to the errors of nodes with few new links the options merged into their place.

        However near, such an option can turn a short baseline round, and with it the next mirror.
        """
        layout, posteriors = self._layout, self._layout.decisions.posteriors
        free = self._free.tolist()
        merged = [n in posteriors and posteriors[n].between[0, 0] > 0 for n in free]
        if len(nodes := self._free[merged]):
            rank = layout.decisions.rank
            rows, peers, _ = layout.graph.around(nodes, layout.placed)
            later = np.bincount(rows, rank[peers] > rank[nodes[rows]], len(nodes))
            values, axes = np.linalg.eigh([posteriors[node].between for node in nodes.tolist()])
            roots = (
                axes * np.sqrt(np.maximum(values, 0) * (later < tuning.FIRMING)[:, None])[:, None]
            )
            noise = layout.graph.noise[self._own_links[merged]]
            layout.errors[nodes] += roots @ np.stack([np.roll(noise, k, 1) for k in (1, 2)], axis=1)
