"""Every likely way to place a few ambiguous nodes together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from shadow_localization.core.batch.graph import SAMPLES
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.relax import Relaxation
from shadow_localization.core.geometry.hinges import hinges
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.candidates import Circles, along_circle, find_candidates
from shadow_localization.core.inference.ensemble import deviation
from shadow_localization.core.inference.silence import SHIFTS, Silences, averaged
from shadow_localization.core.types import Array, lengths
from shadow_localization.core.work import Work

_BY_ROW = ("points", "strain", "errors", "fit", "silence", "walls")
#: So many hypotheses are extended by a loose node between two pauses: each becomes dozens.
_LOOSE_ROWS = 8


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
    #: Log likelihoods: of ranges and places, integrated; of silences, by shift; of the worst link.
    fit: Array
    silence: Array
    walls: Array
    #: The chance that the truth is among the hypotheses dropped so far.
    lost: float = 0.0
    #: What the log likelihoods are divided by.
    temperature: float = 1.0

    @classmethod
    def empty(cls, layout: Layout, temperature: float) -> "Beam":
        """The one hypothesis about no nodes."""
        none, zero = np.zeros(0, dtype=int), np.zeros(1)
        points, errors = np.zeros((1, 0, 2)), np.zeros((1, 0, 2, SAMPLES))
        strain, silence = np.zeros((1, SAMPLES)), np.zeros((1, len(SHIFTS)))
        return cls(
            layout, none, none, points, strain, errors, zero, silence, zero, temperature=temperature
        )

    @cached_property
    def chances(self) -> Array:
        """Each hypothesis' share of the belief."""
        score = self.fit + averaged(self.silence) + self.walls
        weights = np.exp((score - score.max()) / self.temperature)
        return np.asarray(weights / weights.sum())

    def covariances(self, row: int) -> Array:
        """Each node's covariance under one hypothesis, given the placed nodes."""
        own = self.errors[row, :, :, SAMPLES:]
        return np.asarray(own @ own.swapaxes(1, 2))

    def sigmas(self) -> Array:
        """Each node's standard deviation relative to its neighbours, under the first hypothesis."""
        ends = self.layout.graph.ends[self.links]
        errors = self._errors(np.array(0), ends).reshape(len(ends), 2, -1)
        members = (ends[..., None] == self.nodes).astype(float)
        signs = members[:, 0] - members[:, 1]
        mean = (signs / np.abs(signs).sum(axis=0)).T @ (errors[:, 0] - errors[:, 1])
        return np.asarray(lengths(mean))

    def extended(self, node: int, loose: bool = False) -> Work["Beam"]:
        """The hypotheses with one more node, linked to the others or to placed ones.

        A `loose` node is tried all round its first neighbour; any other needs two links.
        """
        parts, size = [], _LOOSE_ROWS if loose else len(self.points)
        for start in range(0, len(self.points), size):
            parts.append(self.take(slice(start, start + size))._extended(node, loose))
            yield 3 + len(parts[-1].points) / 16
        if len(parts) == 1:
            return parts[0]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(p, name) for p in parts]) for name in _BY_ROW
        }
        return replace(parts[0], **joined)

    def _extended(self, node: int, loose: bool) -> "Beam":
        layout, graph = self.layout, self.layout.graph
        peers = graph.peers(node)
        known = layout.placed[peers] | (self._index[peers] >= 0)
        links = graph.links(node)[known]
        peers, used = peers[known][: tuning.MOST_CIRCLES], links[: tuning.MOST_CIRCLES]
        shape = (len(self.points), len(used))
        circles = Circles(
            self._positions(peers),
            self._errors(np.arange(shape[0])[:, None], peers),
            np.broadcast_to(graph.ranges[used], shape),
            np.broadcast_to(layout.variance[used], shape),
            np.ones(shape, dtype=bool),
        )
        found = (
            along_circle(circles, layout.acceptance.loosest)
            if loose
            else find_candidates(circles, layout.evidence)
        )
        parents = self.take(found.row)
        errors = np.zeros((len(found.row), len(self.nodes) + 1, *found.errors.shape[1:]))
        errors[:, :-1, :, :-2], errors[:, -1] = parents.errors, found.errors
        beam = replace(
            parents,
            nodes=np.append(self.nodes, node),
            links=np.append(self.links, links),
            points=np.concatenate([parents.points, found.points[:, None]], axis=1),
            errors=errors,
            fit=parents.fit
            + found.score
            + layout.evidence.place(found.points, deviation(found.errors)),
        )
        return beam._surveyed(len(self.nodes))

    def take(self, rows: Array | slice) -> "Beam":
        """Only these hypotheses, in this order."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_ROW})

    def pruned(self, negligible: float, most: int) -> "Beam":
        """The likeliest hypotheses first, without those that together weigh `negligible`."""
        chances = self.chances
        order = np.argsort(-chances, kind="stable")
        tails = np.append(np.cumsum(chances[order][::-1])[::-1], 0.0)
        count = max(min(int((tails > negligible).sum()), most), 1)
        return replace(self.take(order[:count]), lost=self.lost + float(tails[count]))

    def reviewed(self) -> Work["Beam"]:
        """With the first hypothesis' flips added, and silences and walls judged afresh.

        Nodes in one line have one optimum for both of its sides, and later nodes drag them to one
        side only. So the other side may never have been a hypothesis.
        """
        beam, count = self, len(self.points)
        if flips := list(self._flips()):
            beam = self.take(np.append(np.arange(count), np.zeros(len(flips), dtype=int)))
            beam.points[count:] = flips
            beam = yield from beam.refined()
        beam = replace(beam, silence=np.zeros_like(beam.silence), walls=np.zeros_like(beam.walls))
        return beam._surveyed(0).pruned(0.0, len(beam.points))

    def refined(self) -> Work["Beam"]:
        """Each hypothesis at its own optimum, and those that meet there counted once."""
        relaxation = Relaxation(self.layout, self.nodes, self.links)
        relaxed = yield from relaxation.run(self.points, self.strain)
        beam = replace(self, **relaxed._asdict())
        if len(beam.points) == 1:
            return beam
        beam = beam.take(np.argsort(-beam.chances, kind="stable"))
        scale = np.median(deviation(beam.errors[..., SAMPLES:]), axis=0).clip(
            max=3 * self.layout.acceptance.firm
        )
        scaled = ((beam.points - beam.points[0]) / scale[:, None]).reshape(len(beam.points), -1)
        repeats = np.tril(cdist(scaled, scaled, "chebyshev") < 0.5, -1).any(axis=1)
        return beam.take(np.flatnonzero(~repeats))

    def _flips(self) -> Iterator[Array]:
        """The first hypothesis, flipped from each node on where the rest hangs on a hinge."""
        ends = self.layout.graph.ends[self.links]
        holders, which = np.unique(ends.ravel(), return_inverse=True)
        last_held, firsts = np.full(len(holders), -1), np.arange(len(self.nodes) - 1)[:, None]
        np.maximum.at(last_held, which, self._index[ends[:, ::-1].ravel()])
        sets, holding = np.nonzero((self._index[holders] < firsts) & (firsts <= last_held))
        points, width = self.points[0], tuning.HINGE_WIDTH * self.layout.evidence.model.noise
        for first, hinge in hinges(self._positions(holders)[0, holding], sets, width):
            yield np.vstack([points[:first], hinge.flipped(points[first:])])

    def _surveyed(self, first: int) -> "Beam":
        """With the silences and walls of the nodes from number `first` on added."""
        layout, graph = self.layout, self.layout.graph
        count, new = len(self.points), self.nodes[first:]
        owners = np.tile(new, count)
        items, placed = layout.witnesses.near(self.points[:, first:].reshape(-1, 2), owners)
        later, earlier = np.nonzero(np.tri(len(new), len(self.nodes), first - 1, dtype=bool))
        later += first
        silent = graph.silent(self.nodes[later], self.nodes[earlier])
        later, earlier = later[silent], earlier[silent]
        gaps = lengths(self.points[:, later] - self.points[:, earlier])
        near, pairs = np.nonzero(gaps < layout.evidence.max_range)
        rows = np.append(items // len(new), near)
        own = np.append(items % len(new) + first, later[pairs])
        others = np.append(placed, self.nodes[earlier[pairs]])
        witnesses, which = np.unique(others, return_inverse=True)
        nodes, where = self.nodes[own], self._positions(witnesses)[rows, which]
        ends = self.points[rows, own], self.errors[rows, own], where, self._errors(rows, others)
        silences = Silences(
            rows, nodes, others, *ends, graph.heights[nodes] - graph.heights[others]
        )
        silence = self.silence + layout.witnesses.likelihood(silences, count)
        return replace(self, silence=silence, walls=np.minimum(self.walls, self._walls(first)))

    def _walls(self, first: int) -> Array:
        """The worst link alone, as the nodes are out of place together."""
        if self.layout.evidence.walls is None:
            return self.walls
        ends = self.layout.graph.ends[self.links]
        latest = self._index[ends].max(axis=1)
        ends, spread = ends[latest >= first], deviation(self.errors)[:, latest[latest >= first]]
        a, b = self._positions(ends[:, 0]), self._positions(ends[:, 1])
        return np.asarray(self.layout.evidence.link(a, b, spread).min(axis=1))

    @cached_property
    def _index(self) -> Array:
        """Each node's place among the beam's, or -1."""
        index = np.full(self.layout.graph.size, -1)
        index[self.nodes] = np.arange(len(self.nodes))
        return index

    def _positions(self, nodes: Array) -> Array:
        """Where each hypothesis has these nodes, be they placed or its own."""
        layout, numbers = self.layout, self._index[nodes]
        moves = self.strain @ layout.errors[nodes].reshape(-1, SAMPLES).T
        points = layout.position[nodes] + moves.reshape(len(moves), -1, 2)
        points[:, numbers >= 0] = self.points[:, numbers[numbers >= 0]]
        return np.asarray(points)

    def _errors(self, rows: Array, nodes: Array) -> Array:
        """The error samples of each node under the hypothesis beside it."""
        rows, nodes = np.broadcast_arrays(rows, nodes)
        numbers = self._index[nodes]
        own = numbers >= 0
        errors = np.zeros((*nodes.shape, *self.errors.shape[2:]))
        errors[~own, :, :SAMPLES] = self.layout.errors[nodes[~own]]
        errors[own] = self.errors[rows[own], numbers[own]]
        return errors
