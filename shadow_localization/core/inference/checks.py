"""The ranges that can be checked before any robot is placed.

A range between anchors has to match their distance, a robot's ranges to three anchors have to meet
in one point, and the six ranges among four radios have to fit into a plane.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shadow_localization.core.geometry.circles import intersect
from shadow_localization.core.geometry.planarity import misfits as out_of_plane
from shadow_localization.core.geometry.planarity import novelty
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.fit import Fit, fit
from shadow_localization.core.inference.links import horizontal
from shadow_localization.core.inference.outliers import outlier_rate, with_outliers
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array, Point

#: The most that are tried of a robot's anchors, of such robots, and of the other checks.
_MOST_ANCHORS, _MOST_ROBOTS, _MOST_CHECKS = 8, 32, 150


class Trial(NamedTuple):
    """A supposed fault. The default is none."""

    bias: float = 0.0
    scale: float = 0.0
    #: By how much all robots are higher than stated.
    lift: float = 0.0
    #: The factor by which the noise is larger than stated.
    noise: float = 1.0
    exchanged: tuple[int, ...] = ()
    moved: tuple[int, ...] = ()
    #: An anchor whose ranges all read long, and by how much. Below 0 they read short.
    hidden: tuple[int, ...] = ()
    excess: float = 0.0

    def corrected(self, slants: Array) -> Array:
        """What the ranges would be without its bias and scale."""
        return np.asarray(np.maximum(slants - self.bias, 0.0) / (1 + self.scale))


class Checks:
    """The checks among numbered radios, whose links have `ends` (m, 2) and slant ranges (m,).

    `foursomes` (c, 6) lists links in the order of `cayley_menger`.
    """

    def __init__(
        self,
        ends: Array,
        slants: Array,
        heights: Array,
        anchors: Mapping[int, Point],
        foursomes: Array,
        model: RadioModel,
    ) -> None:
        self._ends, self._slants, self._heights = ends, slants, heights
        self.anchors, self._points = sorted(anchors), np.zeros((len(heights), 2))
        self._points[self.anchors] = np.reshape([anchors[a] for a in self.anchors], (-1, 2))
        self._anchor = np.isin(np.arange(len(heights)), self.anchors)
        self._pairs = _thinned(np.flatnonzero(self._anchor[ends].all(axis=1)), _MOST_CHECKS)
        # With three anchors, four radios would only repeat the other checks.
        few_anchors = self._anchor[ends[foursomes]].sum(axis=(1, 2)) < 9
        self._foursomes = _thinned(foursomes[few_anchors], _MOST_CHECKS)
        self._novelty = novelty(slants, self._foursomes)
        self.evidence = Evidence(with_outliers(model, RadioModel.outliers))
        if len(self._foursomes) >= tuning.ENOUGH_CHECKS:
            rate = outlier_rate(self._out_of_plane([Trial()])[0][0], model.noise)
            self.evidence = Evidence(with_outliers(self.evidence.model, rate))
        among_four = min(tuning.SHOWING * self.evidence.model.outliers, 1.0)
        self._among_four = Evidence(with_outliers(model, among_four))
        #: The robots with three anchors, and their links to those, padded with ones not real.
        self.robots, self._links, self._peers, self._real = self._stars()
        #: The anchors that are checked, the worst fitting first, and whether noise explains all.
        self.suspects, self.passed = self._first_look()

    @property
    def typical_range(self) -> float:
        """The median of the ranges."""
        return max(float(np.median(self._slants)), self.evidence.model.noise)

    @property
    def gap(self) -> float:
        """How far the `robots` are said to be below their anchors, on average."""
        if not self.robots:
            return 0.0
        rises = self._heights[self._peers] - self._heights[self.robots][:, None]
        return float(rises[self._real].mean())

    def amount(self, trial: Trial) -> float:
        """The size of a bias or a scale, or else the robots' height."""
        return trial.bias or trial.scale or float(self._heights[self.robots].mean() + trial.lift)

    def uses(self, anchor: int) -> int:
        """In how many checks an anchor's position counts."""
        among_anchors = np.count_nonzero(self._ends[self._pairs] == anchor)
        return int(among_anchors + np.count_nonzero(self._real & (self._peers == anchor)))

    def is_confirmed(self, anchor: int) -> bool:
        """Whether its ranges to two other anchors fit, so that it is not moved or hidden."""
        residuals, variance = self._between_anchors([Trial()])
        fitting = self._pairs[self.evidence.inlier(residuals, variance)[0] > 0.5]
        return int(np.count_nonzero(self._ends[fitting] == anchor)) >= 2

    def hearing(self, anchors: Sequence[int]) -> Array:
        """The mask of the `robots` that have a range to one of these anchors."""
        return np.asarray(np.isin(self._peers, anchors).any(axis=1))

    def concerned(self, anchors: Sequence[int]) -> list[int]:
        """The others that have a range to one of these anchors or, given none, all robots."""
        ends = self._ends[np.isin(self._ends, anchors).any(axis=1)] if anchors else self._ends
        others = np.setdiff1d(ends, anchors).astype(int)
        robots = others[~self._anchor[others]]
        return list((robots if len(robots) else others).tolist())

    def misfits(self, anchor: int, places: Array) -> Array:
        """The errors of an anchor's ranges, with the `robots` at `places`."""
        points = np.column_stack([self._points, self._heights])
        points[self.robots, :2] = places
        links = np.append(self._pairs, self._links[self._real])
        links = links[(self._ends[links] == anchor).any(axis=1)]
        lengths = np.linalg.norm(np.subtract(*points[self._ends[links].T]), axis=1)
        return np.asarray(np.abs(self._slants[links] - lengths))

    def score(self, trials: Sequence[Trial]) -> tuple[Array, Array]:
        """Each trial's log likelihood, and where it puts the `robots`, (trials, robots, 2)."""
        scores = self.evidence.range(*self._between_anchors(trials)).sum(axis=1)
        misfits, variance = self._out_of_plane(trials)
        either = [self._among_four.range(sign * misfits, variance) for sign in (1, -1)]
        scores += np.logaddexp(*either) @ self._novelty
        checked = len(self._pairs) + np.count_nonzero(self._real)
        scores -= checked * np.log1p([trial.scale for trial in trials])
        if not self.robots:
            return scores, np.zeros((len(trials), 0, 2))
        found, best, likelihood = self._fit(trials)
        return scores + likelihood.sum(axis=1), found.position[best]

    def _stars(self) -> tuple[list[int], Array, Array, Array]:
        heard: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        mixed = np.flatnonzero(self._anchor[self._ends].sum(axis=1) == 1)
        for link in mixed[np.argsort(self._slants[mixed], kind="stable")].tolist():
            robot, anchor = sorted(self._ends[link].tolist(), key=self._anchor.__getitem__)
            heard[robot].append((link, anchor))
        robots = sorted(robot for robot, links in heard.items() if len(links) >= 3)
        counts = np.array([len(heard[robot]) for robot in robots], dtype=int)
        slots = range(min(counts.max(initial=0), _MOST_ANCHORS))
        table = [[heard[r][slot % len(heard[r])] for slot in slots] for r in robots]
        links, peers = np.moveaxis(
            np.array(table, dtype=int).reshape(len(robots), len(slots), 2), 2, 0
        )
        return robots, links, peers, np.array(slots) < counts[:, None]

    def _first_look(self) -> tuple[list[int], bool]:
        """Test the checks against noise. Of many robots, keep the worst and a fair sample."""
        residuals, variance = self._between_anchors([Trial()])
        squares = (residuals**2 / variance)[0]
        freedom, blame = np.ones(len(squares)), np.zeros(len(self._heights))
        np.add.at(blame, self._ends[self._pairs], 1e-9 + np.minimum(squares, 25)[:, None])
        if self.robots:
            found, best, _ = self._fit([Trial()])
            each = (found.residuals**2 / found.variances)[best[0]] * self._real
            total = each.sum(axis=1)
            squares, freedom = np.append(squares, total), np.append(freedom, self._real.sum(1) - 2)
            np.add.at(blame, self._peers, 1e-9 + np.minimum(each + total[:, None] / 4, 25))
            fair = _thinned(np.arange(len(total)), _MOST_ROBOTS // 2)
            keep = np.union1d(fair, np.argsort(-total, kind="stable")[: _MOST_ROBOTS // 2])
            self.robots = [self.robots[row] for row in keep]
            self._links, self._peers = self._links[keep], self._peers[keep]
            self._real = self._real[keep]
        squares, freedom = np.append(squares, squares.sum()), np.append(freedom, freedom.sum())
        passed = bool((squares <= freedom + 3 * np.sqrt(2 * freedom) + 3).all())
        if passed and len(self._foursomes):
            misfits = self._out_of_plane([Trial()])[0] / self.evidence.model.noise
            passed = bool(np.median(misfits) < 0.6745 + 2.5 / math.sqrt(self._novelty.sum()))
        return np.argsort(-blame, kind="stable")[: np.count_nonzero(blame)].tolist(), passed

    def _supposed(self, trials: Sequence[Trial], links: Array) -> tuple[Array, Array, Array]:
        """Under each trial, the links' slant ranges, their rises, and their variances."""
        a, b = np.moveaxis(self._ends[links], -1, 0)
        noise, slants, rises, variances = self.evidence.model.noise, [], [], []
        for trial in trials:
            heights = self._heights + trial.lift * ~self._anchor
            heights[list(trial.exchanged)] = heights[list(trial.exchanged[::-1])]
            moved, hidden = (
                (a == one[0]) | (b == one[0]) if one else 0 * a
                for one in (trial.moved, trial.hidden)
            )
            slants.append(trial.corrected(self._slants[links] - trial.excess * hidden))
            rises.append(heights[a] - heights[b])
            variances.append((noise * trial.noise) ** 2 + tuning.MOVE**2 * moved)
        return np.array(slants), np.array(rises), np.array(variances)

    def _positions(self, trials: Sequence[Trial], anchors: Array) -> Array:
        """Where each trial has these anchors."""
        numbers = np.repeat(anchors[None], len(trials), axis=0)
        for row, trial in zip(numbers, trials, strict=True):
            if trial.exchanged:
                both = np.isin(anchors, trial.exchanged)
                row[both] = sum(trial.exchanged) - row[both]
        return np.asarray(self._points[numbers])

    def _between_anchors(self, trials: Sequence[Trial]) -> tuple[Array, Array]:
        slants, rises, variances = self._supposed(trials, self._pairs)
        ends = self._positions(trials, self._ends[self._pairs])
        apart = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=-1)
        return slants - np.hypot(apart, rises), variances

    def _out_of_plane(self, trials: Sequence[Trial]) -> tuple[Array, Array]:
        noise = self.evidence.model.noise
        ranges, gain = horizontal(*self._supposed(trials, self._foursomes)[:2], noise)
        misfits = out_of_plane(ranges.reshape(-1, 6), gain.reshape(-1, 6))
        # In the readings' own units: shrinking a figure does not make it flatter.
        misfits = misfits.reshape(len(trials), -1) * [[1 + trial.scale] for trial in trials]
        variance = (noise * np.array([[trial.noise] for trial in trials])) ** 2
        return np.minimum(misfits, self.evidence.model.radius), variance

    def _fit(self, trials: Sequence[Trial]) -> tuple[Fit, Array, Array]:
        """All fits and, for each trial and robot, the number of the best and its log likelihood."""
        evidence, real = self.evidence, self._real
        slants, rises, variances = self._supposed(trials, self._links)
        ranges, gain = horizontal(slants, rises, evidence.model.noise)
        short = np.minimum(slants - np.abs(rises), 0.0)
        extra = (
            np.log(gain) + evidence.range(short, variances) - evidence.range(0 * short, variances)
        )
        centres, spread = self._positions(trials, self._peers), variances * gain**2
        a, b = [0, 0, 1], [1, 2, 2]
        crossings = intersect(centres[:, :, a], ranges[..., a], centres[:, :, b], ranges[..., b])
        starts = np.concatenate(crossings[:2], axis=2)
        count, width = starts.shape[2], real.shape[1]
        spread = np.where(real, spread, (1e3 * evidence.model.radius) ** 2)
        ranges, spread = (np.repeat(v.reshape(-1, width), count, axis=0) for v in (ranges, spread))
        centres = np.repeat(centres.reshape(-1, width, 2), count, axis=0)
        found = fit(starts.reshape(-1, 2), centres, ranges, spread, evidence, 4)
        likelihood = found.likelihood(evidence).reshape(-1, count)
        best = (count * np.arange(len(likelihood)) + likelihood.argmax(1)).reshape(len(trials), -1)
        return found, best, likelihood.ravel()[best] + (extra * real).sum(axis=-1)


def _thinned(rows: Array, most: int) -> Array:
    return rows[:: 1 + (len(rows) - 1) // most] if len(rows) else rows
