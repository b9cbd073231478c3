"""Every likely way to place a few ambiguous nodes together."""

from dataclasses import dataclass, replace

import numpy as np

from shadow_localization.core.solver.layout import SAMPLES, Layout
from shadow_localization.core.solver.options import MAX_LINKS, Circles, find_options
from shadow_localization.core.solver.springs import Loss, linearize, next_loss
from shadow_localization.core.solver.surroundings import drift, silence
from shadow_localization.core.types import Array


@dataclass(frozen=True)
class Beam:
    """Hypotheses on the positions of some unplaced nodes. Arrays have a row for each."""

    layout: Layout
    nodes: Array
    #: The nodes' links to each other and to placed nodes.
    links: Array
    points: Array
    #: How far the placed nodes give way, as a weight for each of their error samples.
    strain: Array
    #: The nodes' error samples: those inherited, then two of their own for each node.
    errors: Array
    #: Log likelihoods: of the ranges, integrated; of the silences; of the worst place and link.
    fit: Array
    quiet: Array
    walls: Array
    #: The chance that the truth is among the hypotheses dropped so far.
    lost: float = 0.0

    @classmethod
    def empty(cls, layout: Layout) -> "Beam":
        """The one hypothesis about no nodes."""
        none, zero = np.zeros(0, dtype=int), np.zeros(1)
        points, errors = np.zeros((1, 0, 2)), np.zeros((1, 0, 2, SAMPLES))
        strain, walls = np.zeros((1, SAMPLES)), np.zeros((1, 2))
        return cls(layout, none, none, points, strain, errors, zero, zero, walls)

    @property
    def chances(self) -> Array:
        """Each hypothesis' share of the belief."""
        score = self.fit + self.quiet + self.walls.sum(axis=1)
        weights = np.exp(score - score.max())
        return np.asarray(weights / weights.sum())

    def covariances(self, row: int) -> Array:
        """Each node's covariance under one hypothesis, given the placed nodes."""
        own = self.errors[row, :, :, SAMPLES:]
        return np.asarray(own @ own.swapaxes(1, 2))

    def extended(self, node: int) -> "Beam":
        """The hypotheses with one more node, which has two links to the others or placed ones."""
        layout, graph = self.layout, self.layout.graph
        peers = graph.peers(node)
        known = layout.placed[peers] | (self._numbers(peers) >= 0)
        links = graph.links(node)[known]
        peers, used = peers[known][:MAX_LINKS], links[:MAX_LINKS]
        shape = (len(self.points), len(used))
        circles = Circles(
            self._positions(peers),
            self._errors(np.arange(shape[0])[:, None], peers),
            np.broadcast_to(graph.ranges[used], shape),
            np.broadcast_to(layout.variance[used], shape),
            np.ones(shape, dtype=bool),
        )
        options = find_options(circles, layout.evidence)
        parents = self.take(options.row)
        errors = np.pad(parents.errors, [(0, 0), (0, 0), (0, 0), (0, 2)])
        beam = replace(
            parents,
            nodes=np.append(self.nodes, node),
            links=np.append(self.links, links),
            points=np.concatenate([parents.points, options.points[:, None]], axis=1),
            errors=np.concatenate([errors, options.errors[:, None]], axis=1),
            fit=parents.fit + options.score,
        )
        return beam._surveyed(len(self.nodes))

    def take(self, rows: Array) -> "Beam":
        """Only these hypotheses, in this order."""
        names = ("points", "strain", "errors", "fit", "quiet", "walls")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def pruned(self, negligible: float, most: int) -> "Beam":
        """The likeliest hypotheses first, without those that together weigh `negligible`."""
        chances = self.chances
        order = np.argsort(-chances, kind="stable")
        tails = np.append(np.cumsum(chances[order][::-1])[::-1], 0.0)
        count = max(min(int((tails > negligible).sum()), most), 1)
        return replace(self.take(order[:count]), lost=self.lost + float(tails[count]))

    def resurveyed(self) -> "Beam":
        """With silences and walls judged afresh, as later nodes have moved the earlier ones."""
        beam = replace(self, quiet=np.zeros_like(self.quiet), walls=np.zeros_like(self.walls))
        return beam._surveyed(0).pruned(0.0, len(self.points))

    def refined(self) -> "Beam":
        """Each hypothesis at its own optimum, and those that meet there counted once."""
        layout, graph = self.layout, self.layout.graph
        ends = graph.ends[self.links]
        numbers = self._numbers(ends)
        rest = layout.position[ends] * (numbers < 0)[..., None]
        basis, slopes, touches = self._coordinates(ends, numbers)
        given = basis.shape[1]
        state = np.hstack([self.strain @ basis, self.points.reshape(len(self.points), -1)])
        ranges, variance = graph.ranges[self.links], layout.variance[self.links]
        prior = np.arange(state.shape[1]) < given
        damping = np.diag(np.where(prior, 1.0, layout.evidence.model.radius**-2))
        fresh = (ends == self.nodes[-1]).any(axis=1)
        flat = slopes.reshape(-1, state.shape[1]).T
        normal = np.zeros((len(state), *damping.shape))
        residual = np.zeros((len(state), len(ranges)))

        def spans(rows: Array) -> Array:
            return np.asarray(
                rest[:, 0] - rest[:, 1] + (state[rows] @ flat).reshape(len(rows), -1, 2)
            )

        rows, steps = np.arange(len(state)), 0
        loss: Loss | None = Loss.PULLING
        while loss is not None and len(rows):
            springs = linearize(
                spans(rows), ranges, variance, touches, fresh, loss, layout.evidence
            )
            braced = np.flatnonzero(springs.brace.any(axis=0))
            along = _project(springs.unit, springs.weight, slopes)
            across = _project(springs.normal[:, braced], springs.brace[:, braced], slopes[braced])
            jacobian = np.concatenate([along, across], axis=1)
            normal[rows] = jacobian.swapaxes(1, 2) @ jacobian + damping
            pull = (np.sqrt(springs.weight) * springs.residual)[:, None] @ along
            step = np.linalg.solve(normal[rows], (pull[:, 0] - state[rows] * prior)[..., None])[
                ..., 0
            ]
            reach = np.abs(step[:, given:]).max(axis=1, keepdims=True)
            state[rows] += step / np.maximum(4 * reach / layout.evidence.model.radius, 1)
            residual[rows] = ranges - np.linalg.norm(spans(rows), axis=-1)
            settled = ((residual[rows] - springs.residual) ** 2 < 0.25 * variance).all(axis=1)
            done = settled & (residual[rows] ** 2 < 9 * variance).all(axis=1)
            following = next_loss(loss, steps + 1, bool(settled.all()))
            rows, loss, steps = rows[~done], following, steps + 1 if following is loss else 0
        fit = layout.evidence.range(residual, variance).sum(axis=1)
        fit -= ((state[:, :given] ** 2).sum(axis=1) + np.linalg.slogdet(normal)[1]) / 2
        root = np.linalg.inv(np.linalg.cholesky(normal[:, given:, given:]))
        own = root.swapaxes(1, 2)
        inherited = -own @ (root @ normal[:, given:, :given]) @ basis.T
        beam = replace(
            self,
            points=state[:, given:].reshape(self.points.shape),
            strain=state[:, :given] @ basis.T,
            errors=np.concatenate([inherited, own], axis=-1).reshape(self.errors.shape),
            fit=fit,
        )
        return beam._distinct()

    def _coordinates(self, ends: Array, numbers: Array) -> tuple[Array, Array, Array]:
        """The strains that matter, each link's span by strain and points, and who it touches."""
        layout = self.layout
        holders = np.unique(ends[numbers < 0])
        basis = np.linalg.qr(layout.errors[holders].reshape(-1, SAMPLES).T)[0]
        members = (numbers[..., None] == np.arange(len(self.nodes))).astype(float)
        giving = layout.errors[ends] @ basis * (numbers < 0)[..., None, None]
        moving = np.kron((members[:, 0] - members[:, 1])[:, None], np.eye(2))
        slopes = np.concatenate([giving[:, 0] - giving[:, 1], moving], axis=-1)
        return basis, slopes, members.sum(axis=1)

    def _distinct(self) -> "Beam":
        beam = self.take(np.argsort(-self.chances, kind="stable"))
        own = beam.errors[..., SAMPLES:]
        scaled = (beam.points - beam.points[0]) / np.sqrt(np.median(drift(own) ** 2, axis=0))[
            :, None
        ]
        apart = np.abs(scaled[:, None] - scaled).max(axis=(2, 3))
        return beam.take(np.flatnonzero(~np.tril(apart < 0.7, -1).any(axis=1)))

    def _surveyed(self, first: int) -> "Beam":
        """With the silences and walls of the nodes from number `first` on added."""
        layout, graph = self.layout, self.layout.graph
        count, new = len(self.points), self.nodes[first:]
        owners = np.tile(new, count)
        items, placed = layout.silent(self.points[:, first:].reshape(-1, 2), owners)
        later, earlier = np.tril_indices(len(self.nodes), -1)
        silent = (later >= first) & ~graph.hears(self.nodes[later], self.nodes[earlier])
        later, earlier = later[silent], earlier[silent]
        gaps = np.linalg.norm(self.points[:, later] - self.points[:, earlier], axis=-1)
        near, pairs = np.nonzero(gaps < layout.earshot)
        rows = np.append(items // len(new), near)
        own = np.append(items % len(new) + first, later[pairs])
        others = np.append(placed, self.nodes[earlier[pairs]])
        witnesses, which = np.unique(others, return_inverse=True)
        silences = silence(
            layout,
            self.points[rows, own],
            self.errors[rows, own],
            self._positions(witnesses)[rows, which],
            self._errors(rows, others),
            graph.heights[self.nodes[own]] - graph.heights[others],
        )
        quiet = self.quiet + np.bincount(rows, silences, minlength=count)
        return replace(self, quiet=quiet, walls=np.minimum(self.walls, self._walls(first)))

    def _walls(self, first: int) -> Array:
        """The worst place and the worst link alone, as the nodes are out of place together."""
        evidence = self.layout.evidence
        if evidence.walls is None:
            return self.walls
        ends = self.layout.graph.ends[self.links]
        latest = self._numbers(ends).max(axis=1)
        ends, adrift = ends[latest >= first], drift(self.errors)
        place = evidence.place(self.points[:, first:], adrift[:, first:])
        a, b = self._positions(ends[:, 0]), self._positions(ends[:, 1])
        link = evidence.link(a, b, adrift[:, latest[latest >= first]])
        return np.stack([place.min(axis=1), link.min(axis=1)], axis=1)

    def _numbers(self, nodes: Array) -> Array:
        """Each node's place among the beam's, or -1."""
        return np.asarray((nodes[..., None] == self.nodes) @ np.arange(1, len(self.nodes) + 1) - 1)

    def _positions(self, nodes: Array) -> Array:
        """Where each hypothesis has these nodes, be they placed or its own."""
        layout, numbers = self.layout, self._numbers(nodes)
        points = layout.position[nodes] + np.einsum(
            "ncs,hs->hnc", layout.errors[nodes], self.strain
        )
        points[:, numbers >= 0] = self.points[:, numbers[numbers >= 0]]
        return np.asarray(points)

    def _errors(self, rows: Array, nodes: Array) -> Array:
        """The error samples of each node under the hypothesis beside it."""
        rows, nodes = np.broadcast_arrays(rows, nodes)
        numbers = self._numbers(nodes)
        own = numbers >= 0
        errors = np.zeros((*nodes.shape, *self.errors.shape[2:]))
        errors[~own, :, :SAMPLES] = self.layout.errors[nodes[~own]]
        errors[own] = self.errors[rows[own], numbers[own]]
        return errors


def _project(directions: Array, weight: Array, slopes: Array) -> Array:
    """Rows of a weighted Jacobian: the slopes (m, 2, unknowns) along directions (h, m, 2)."""
    scaled = (directions * np.sqrt(weight)[..., None]).swapaxes(0, 1)
    return np.asarray((scaled @ slopes).swapaxes(0, 1))
