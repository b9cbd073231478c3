"""A weighted sum of Gaussians over a robot's state, and the ways in which it grows and shrinks."""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from shadow_localization.core.geometry.ellipses import separations
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.types import Array

#: The state: the antenna's position, the rotation from the odometry frame to the map, a velocity
#: for when odometry does not give one, the slow errors, and from `LINKS` on each link's offset.
X, Y, ANGLE, VX, VY, STRETCH, TURNING, VEER, BIAS, SCALE, HEIGHT, LINKS = range(12)
POSITION, VELOCITY = slice(X, Y + 1), slice(VX, VY + 1)
WHEELS, RADIO = slice(STRETCH, VEER + 1), slice(BIAS, HEIGHT + 1)
#: The variance of a heading of which nothing is known, and that above which it is as good as that.
ANY_ANGLE, VAGUE_ANGLE = math.pi**2 / 3, 0.25


class Gait(IntEnum):
    """What moves a component."""

    ODOMETRY = 0
    PARKED = 1
    #: A velocity of its own: there is no odometry, or it is not believed.
    FREE = 2
    #: The same, while it holds its course.
    CRUISING = 3


class LinkState(IntEnum):
    """What a component takes a link for."""

    SOUND = 0
    #: Off by the same amount wherever the robot is, as with a wrong antenna delay.
    FIXED = 1
    #: Off by an amount that changes slowly, as behind an obstacle.
    OFFSET = 2
    #: Off by one that changes fast, as to a radio that is not where it says.
    ERRATIC = 3


_ROWS = ("log_weight", "mean", "errors", "priors", "gait", "uncalibrated", "rough", "trial")
_TABLES = ("link_state", "link_age", "counted")


@dataclass
class Mixture:
    """h components over n states. Each also holds a hypothesis on every discrete unknown."""

    log_weight: Array  # (h,)
    mean: Array  # (h, n)
    #: The error's covariance with the swarm's shared error sources (its sketch), then with itself.
    errors: Array  # (h, n, SKETCH_WIDTH + n)
    #: The variances that the `WHEELS` states began with; 0 once they have changed.
    priors: Array  # (h, 3)
    gait: Array  # (h,)
    uncalibrated: Array  # (h,)
    rough: Array  # (h,)
    #: Readings for which it is still on trial.
    trial: Array  # (h,)
    #: Each link's `LinkState`, and for how many readings it has held.
    link_state: Array  # (h, links)
    link_age: Array  # (h, links)
    #: The log-likelihood of each silence and line of sight that is in the weight already.
    counted: Array  # (h, sightings)
    #: The variance of a sound link's offset.
    lasting: float
    links: list[str] = field(default_factory=list)
    sightings: list[tuple[str, bool]] = field(default_factory=list)

    @classmethod
    def empty(cls, lasting: float) -> "Mixture":
        """No component and no link."""
        return cls._zeros(0, lasting, [], [])

    def blank(self, count: int) -> "Mixture":
        """So many components with this one's links, all zero."""
        return self._zeros(count, self.lasting, self.links, self.sightings)

    @classmethod
    def _zeros(
        cls, h: int, lasting: float, links: list[str], sightings: list[tuple[str, bool]]
    ) -> "Mixture":
        n = LINKS + len(links)
        return cls(
            np.zeros(h),
            np.zeros((h, n)),
            np.zeros((h, n, SKETCH_WIDTH + n)),
            np.zeros((h, 3)),
            np.zeros(h, int),
            np.zeros(h, bool),
            np.zeros(h, bool),
            np.zeros(h, int),
            np.zeros((h, len(links)), int),
            np.zeros((h, len(links)), int),
            np.zeros((h, len(sightings))),
            lasting,
            links,
            sightings,
        )

    def __len__(self) -> int:
        return len(self.log_weight)

    @property
    def covariance(self) -> Array:
        """(h, n, n), as a view."""
        return self.errors[:, :, SKETCH_WIDTH:]

    @property
    def sketch(self) -> Array:
        """(h, n, SKETCH_WIDTH), as a view."""
        return self.errors[:, :, :SKETCH_WIDTH]

    @property
    def variances(self) -> Array:
        """The covariances' diagonals (h, n), as a view that can be written to."""
        return np.asarray(np.einsum("hii->hi", self.covariance))

    @property
    def weight(self) -> Array:
        """The weights, summing to 1."""
        weight = np.exp(self.log_weight - self.log_weight.max())
        return np.asarray(weight / weight.sum())

    @property
    def miscalibration(self) -> float:
        """The probability that the radio is uncalibrated."""
        return float(self.weight @ self.uncalibrated) if self.uncalibrated.any() else 0.0

    @property
    def lead(self) -> int:
        """The heaviest component."""
        return int(self.log_weight.argmax())

    @property
    def free(self) -> Array:
        """Which components go by a velocity of their own."""
        return np.asarray(self.gait >= Gait.FREE.value)

    @property
    def steered(self) -> Array:
        """Which components follow the odometry with a heading that means something."""
        return np.asarray(
            (self.gait == Gait.ODOMETRY.value) & (self.covariance[:, ANGLE, ANGLE] < VAGUE_ANGLE)
        )

    def position_moments(self) -> tuple[Array, Array]:
        """The mean and the covariance of the position, over all components."""
        positions, within = self.mean[:, POSITION], self.covariance[:, POSITION, POSITION]
        if len(self) == 1:
            return positions[0], within[0]
        weight = self.weight
        middle = weight @ positions
        offsets = positions - middle
        return middle, (within.T @ weight) + (offsets.T * weight) @ offsets

    def copy_of(self, rows: Array | list[int]) -> "Mixture":
        """A new mixture of these components."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROWS + _TABLES})

    def keep(self, rows: Array) -> None:
        """Keep these components, in this order; one may be named twice."""
        for name in _ROWS + _TABLES:
            setattr(self, name, getattr(self, name)[rows])

    def extend(self, *others: "Mixture") -> None:
        """Add the components of mixtures with the same links."""
        for name in _ROWS + _TABLES:
            setattr(self, name, np.concatenate([getattr(m, name) for m in (self, *others)]))

    def transform(self, matrices: Array) -> None:
        """Pass the errors through linear maps (h, n, n)."""
        self.errors = matrices @ self.errors
        self.covariance[:] = self.covariance @ matrices.transpose(0, 2, 1)

    def reset(self, rows: Array | slice, state: int, variance: Array | float) -> None:
        """Make one state 0 with this variance, independent of the others."""
        self.mean[rows, state] = self.errors[rows, state] = self.covariance[rows, :, state] = 0.0
        self.covariance[rows, state, state] = variance

    def add_link(self, name: str) -> None:
        """Give a link a state."""
        old, self.links = replace(self), [*self.links, name]
        grown = self.blank(len(self))
        for name in ("mean", "errors", "link_state", "link_age"):
            values = getattr(old, name)
            getattr(grown, name)[tuple(map(slice, values.shape))] = values
            setattr(self, name, getattr(grown, name))
        self.covariance[:, -1, -1] = self.lasting

    def drop_link(self, name: str) -> None:
        """Marginalize a link's state."""
        column = self.links.index(name)
        state = LINKS + column
        self.links = [other for other in self.links if other != name]
        self.mean = np.delete(self.mean, state, 1)
        self.errors = np.delete(np.delete(self.errors, state, 1), SKETCH_WIDTH + state, 2)
        self.link_state = np.delete(self.link_state, column, 1)
        self.link_age = np.delete(self.link_age, column, 1)

    def heaviest(self) -> Array:
        """Which components may branch or split."""
        least = self.log_weight.max() - tuning.PRUNE_NATS / 2
        if len(self) > tuning.BRANCHING:
            least = max(least, np.sort(self.log_weight)[-tuning.BRANCHING - 1] + 1e-9)
        return np.asarray(self.log_weight >= least)

    def split(self, rows: Array, directions: Array) -> None:
        """Replace components by three narrower ones along a direction each (r, 2).

        Together they keep the mean and the covariance.
        """
        narrowing = tuning.NARROWING
        parts = self.copy_of(rows)
        row = np.einsum("rd,rdk->rk", directions, parts.errors[:, POSITION])
        column = row[:, SKETCH_WIDTH:]
        variance = (column[:, POSITION] * directions).sum(axis=1, keepdims=True)
        shift = column * np.sqrt(2 * (1 - narrowing) / variance)
        # The sketch shrinks with the deviation, so that the error stays as shared as it was.
        loss = np.where(np.arange(row.shape[1]) < SKETCH_WIDTH, math.sqrt(narrowing), narrowing)
        parts.errors -= (column / variance)[:, :, None] * ((1 - loss) * row)[:, None]
        sides = [parts.copy_of(np.arange(len(rows))) for _ in range(2)]
        for side, sign in zip(sides, (1, -1), strict=True):
            side.mean += sign * shift
            side.log_weight -= math.log(4)
        self.errors[rows] = parts.errors
        self.log_weight[rows] -= math.log(2)
        self.extend(*sides)

    def prune(self) -> None:
        """Drop the hopeless, and put the heaviest first."""
        behind = self.log_weight - self.log_weight.max()
        weights = behind.tolist()
        crowded = len(weights) > tuning.MOST_COMPONENTS
        if crowded or weights[-1] <= -tuning.PRUNE_NATS or weights != sorted(weights)[::-1]:
            limit = np.where(self.trial > 0, -tuning.TRIAL_NATS, -tuning.PRUNE_NATS)
            order = np.argsort(-self.log_weight, kind="stable")
            self.keep(order[(behind > limit)[order]][: tuning.MOST_COMPONENTS])

    def merge(self) -> None:
        """Join components that hold the same hypotheses and nearly coincide. Prune first."""
        if len(self) < 2:
            return
        kind = self.link_state @ len(LinkState) ** np.arange(len(self.links))
        kind = ((kind * len(Gait) + self.gait) * 2 + self.uncalibrated) * 2 + self.rough
        if len(set(kind.tolist())) == len(self):
            return
        distances = separations(self.mean[:, POSITION], self.covariance[:, POSITION, POSITION])
        first, second = np.nonzero((distances < tuning.MERGE) & (kind[:, None] == kind))
        first, second, motion = first[first < second], second[first < second], slice(ANGLE, VY + 1)
        if not len(first):
            return
        offsets = _wrapped(self.mean[second, : VY + 1] - self.mean[first, : VY + 1])[:, motion]
        distance = (offsets**2 / (self.variances[first, motion] + 1e-12)).sum(axis=1)
        distance += distances[first, second]
        close = distance < tuning.MERGE
        if not close.any():
            return
        into = list(range(len(self)))
        for heavy, light in zip(first[close].tolist(), second[close].tolist(), strict=True):
            if into[heavy] == heavy and into[light] == light:
                into[light] = heavy
        self._match_moments(np.array(into))

    def _match_moments(self, into: Array) -> None:
        heads, group = np.unique(into, return_inverse=True)
        weight = np.exp(self.log_weight - self.log_weight[into])
        total = np.bincount(group, weight)
        shares = (group == np.arange(len(heads))[:, None]) * weight / total[:, None]
        offsets = _wrapped(self.mean - self.mean[into])
        shift = shares @ offsets
        offsets -= shift[group]
        errors = shares @ self.errors.reshape(len(self), -1)
        self.keep(heads)
        self.errors = errors.reshape(self.errors.shape)
        rows = np.flatnonzero(np.bincount(group) > 1)
        spread = (offsets.T * shares[rows, None]) @ offsets
        within = self.covariance[rows]
        self.sketch[rows] = stretched(self.sketch[rows], within, within + spread)
        self.covariance[rows] += spread
        self.mean += shift
        self.log_weight += np.log(total)


def stretched(sketch: Array, narrow: Array, wide: Array) -> Array:
    """The sketch of an error whose covariance has grown, and that is as shared as before.

    Components differ because their neighbours' errors are unknown. Taken for an error of the
    robot's own, that spread would go back to those neighbours as news.
    """
    before, after = np.linalg.cholesky(np.array([narrow, wide]) + 1e-10 * np.eye(wide.shape[-1]))
    return np.asarray(after @ np.linalg.solve(before, sketch))


def _wrapped(offsets: Array) -> Array:
    offsets[:, ANGLE] = (offsets[:, ANGLE] + math.pi) % math.tau - math.pi
    return offsets
