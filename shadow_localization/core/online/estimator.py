"""The object that the ROS node, the simulator and `--distributed` all drive."""

import cmath
import math
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from shadow_localization.core.errors import InputError
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.model.estimate import Estimate
from shadow_localization.core.model.finding import Finding
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.anchor import Anchor
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.config import RobotConfig, checked_antenna
from shadow_localization.core.online.localizer import Localizer
from shadow_localization.core.online.loop_guard import LoopGuard
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.odometry import Odometry
from shadow_localization.core.online.peers import Peers
from shadow_localization.core.online.rest.screening import Screening
from shadow_localization.core.online.surroundings import Surroundings, survey
from shadow_localization.core.online.wire.announcer import Announcer
from shadow_localization.core.online.wire.beacon import wire_name
from shadow_localization.core.types import Point

#: Ranges travel in single precision, so even exact ones are this many radii off.
_ROUNDING = 1e-6


class RobotEstimator:
    """Localizes one robot from its own measurements and its neighbours' beacons.

    It does no I/O and reads no clock: `now` is the robot's own time in seconds. Call `step` about
    five times a second, and send `beacon()` to the `neighbours` whenever its bytes change.
    """

    _stepped: float
    _announcer: Announcer

    def __init__(
        self,
        robot_id: str,
        model: RadioModel,
        walls: Walls | None = None,
        config: RobotConfig | None = None,
    ) -> None:
        self.id = robot_id
        #: Refused input, by kind.
        self.counters: Counter[str] = Counter()
        self._name, self._config = wire_name(robot_id), config or RobotConfig()
        self._stated = model
        self._acceptance = Acceptance(model, self._config.method, self._config.confidence)
        self._model = replace(model, sigma=max(model.sigma, _ROUNDING * model.radius))
        if model.sigma == 0:
            self._model = replace(self._model, outliers=0.0)
        self._evidence = Evidence(self._model, walls)
        self._screening = Screening(model) if model.sigma and model.outliers else None
        self._anchor: Anchor | None = None
        self._reset()

    def set_anchor(self, position: Point, now: float, height: float | None = None) -> None:
        """Make the robot an anchor until `clear_anchor`. Call it again if the anchor moves."""
        if not all(abs(value) < 1e9 for value in (*position, height or 0.0)):
            raise InputError(f"anchor {self.id} needs finite coordinates, not {position}")
        self._notice(now)
        self._anchor = Anchor.after(self._anchor, position, height, now)
        self._peers.news = True

    def clear_anchor(self) -> None:
        """Make an anchor an ordinary robot again."""
        if self._anchor is not None:
            self._anchor, self._peers.news = None, True
            self._localizer.forget()

    def set_initial_pose(
        self, x: float, y: float, yaw: float, covariance: ArrayLike, now: float
    ) -> None:
        """Start from this pose, with its 3 x 3 covariance. Ranges can still overrule it."""
        pose, spread = np.array([x, y, yaw], dtype=float), np.asarray(covariance, dtype=float)
        if spread.shape != (3, 3) or not (np.abs([*pose, *spread.ravel()]) < 1e9).all():
            raise InputError("an initial pose needs finite numbers and a 3 x 3 covariance")
        spread = (spread + spread.T) / 2
        if np.linalg.eigvalsh(spread)[0] < -1e-9:
            raise InputError("the covariance of an initial pose must not have a negative variance")
        self._notice(now)
        if self._anchor is None:
            self._localizer.suggest(pose, spread, now)
            self._peers.news = True

    def restart(self) -> None:
        """Forget all that it has heard and concluded. An anchor stays one."""
        self._reset()

    def configure(self, config: RobotConfig) -> None:
        """Go on under other settings. A new method, antenna or height starts it afresh."""
        before, self._config = self._config, config
        self._acceptance = Acceptance(self._stated, config.method, config.confidence)
        lasting = ("method", "antenna", "height", "odometry_height", "offset")
        if any(getattr(before, name) != getattr(config, name) for name in lasting):
            self._reset()
            return
        self._peers.config, self._peers.news = config, True
        self._localizer.configure(config, self._acceptance)

    def add_range(self, peer: str, metres: float, now: float, antenna: Point | None = None) -> bool:
        """Take a reading, from the configured `antenna` or from another on the robot.

        One that cannot be a range is counted and gives False. Infinity is no answer (REP 117).
        """
        self._notice(now)
        lever = 0j
        if antenna is not None:
            lever = complex(*checked_antenna(antenna)) - complex(*self._config.antenna)
        return self._peers.add_range(peer, metres, now, lever)

    def add_beacon(self, sender: str, data: bytes, now: float) -> bool:
        """Take a beacon. A malformed one is counted; it, and one from afar, gives False."""
        self._notice(now)
        return self._peers.add_beacon(sender, bytes(data), now)

    def add_odometry(
        self, x: float, y: float, yaw: float, now: float, z: float | None = None
    ) -> None:
        """Take the robot's pose in its own odometry frame."""
        self._notice(now)
        if all(abs(value) < 1e9 for value in (x, y, yaw, z or 0.0)):
            self._odometry.add(x, y, yaw, z or 0.0, now)
        else:
            self.counters["invalid_odometry"] += 1

    def step(self, now: float) -> Estimate:
        """Bring the estimate and the beacon up to `now`."""
        self._notice(now)
        if now < self._stepped:
            self._reset()
        if now > self._stepped and self._has_work(now):
            self._step(now)
        if self._anchor is not None:
            return self._belief.estimate
        return _of_base(self._belief.estimate, complex(*self._config.antenna))

    def beacon(self) -> bytes:
        """The latest beacon, as records of `BEACON_DTYPE`."""
        return self._announcer.data

    @property
    def neighbours(self) -> frozenset[str]:
        """The robots whose beacons it wants."""
        # A stray id is not worth a subscription, but a slow radio has few readings to spare.
        least = 1 if self._peers.cycle > tuning.CURRENT * self._config.link_timeout else 2
        peers = self._peers.table.values()
        return frozenset(peer.id for peer in peers if peer.filter.count >= least or peer.beacon)

    @property
    def unaware(self) -> frozenset[str]:
        """The robots that it ranges to and that show no sign of hearing it."""
        return frozenset(
            peer.id
            for peer in self._peers.table.values()
            if peer.filter.usable and not (peer.beacon and self._name in peer.beacon.links)
        )

    @property
    def links(self) -> dict[str, Point]:
        """The positions of the placed robots that it has a range to."""
        view, peers = self._view, self._peers.table
        names = view.ranges.keys() & view.places.keys() & peers.keys()
        return {peers[name].id: view.places[name].position for name in sorted(names)}

    @property
    def residuals(self) -> dict[str, float]:
        """For each of `links`, the range minus the distance; empty without a pose."""
        estimate = self._belief.estimate
        if not estimate.placed or estimate.position is None:
            return {}
        return {
            peer: self._view.ranges[wire_name(peer)].range - math.dist(estimate.position, place)
            for peer, place in self.links.items()
        }

    @property
    def busy(self) -> bool:
        """Whether it is in a group's search, or about to call for one: more poses may follow."""
        return self._localizer.group.busy

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The faults that its data shows at present."""
        ids = {name: peer.id for name, peer in self._peers.table.items()} | {self._name: self.id}
        return tuple(
            f._replace(robot=ids.get(f.robot, f.robot), peers=tuple(ids.get(p, p) for p in f.peers))
            for f in self._localizer.findings(self._view)
        )

    def _step(self, now: float) -> None:
        then, self._stepped = max(self._stepped, now - tuning.LONGEST_PAUSE), now
        self._peers.expire(now)
        self._peers.news = self._peers.moves = False
        readings, localizer = self._peers.take_readings(now), self._localizer
        anchored = self._anchor.belief(now) if self._anchor else None
        driving = self._is_driving(now) or bool(anchored and anchored.drift)
        self._view = view = self._survey(driving, now)
        if anchored is not None:
            localizer.belief = anchored
            localizer.group.quit()
            self._guard.anchor(now)
        else:
            safe = self._guard.safe(view.places, now)
            nearby = Neighbourhood(self._name, view, safe, self._evidence)
            localizer.take_part(nearby, driving, now)
            try:
                with np.errstate(over="raise", invalid="raise", divide="raise"):
                    localizer.believe(nearby, readings, driving, then, now)
            except (ArithmeticError, np.linalg.LinAlgError):
                self.counters["degenerate_steps"] += 1
                localizer.give_up("its neighbours' beacons fit no position")
            self._guard.rest_on(self._belief.grounds, safe, now)
        self._announcer.update(self._belief, view, self._peers, self._guard, localizer.group, now)

    def _survey(self, driving: bool, now: float) -> Surroundings:
        """The links and the placed robots around, as seen from the antenna's present height."""
        config, height = self._config, self._anchor.height if self._anchor else None
        if height is None and config.odometry_height and self._odometry.live(now):
            height = config.height + self._odometry.at(now).z
        if height is not None and height != config.height:
            config = replace(config, height=height)
        self._announcer.height = config.height
        view = survey(self._name, self._peers, self._model, config, driving, now)
        history = self._localizer.history
        if self._screening is not None:
            if driving or view.stirred:
                self._screening.recall(view, history.examined)
            else:
                self._screening.screen(view)
        view.accuse(history.suspects)
        return view

    @property
    def _belief(self) -> Belief:
        return self._localizer.belief

    def _is_driving(self, now: float) -> bool:
        odometry = self._odometry
        turning = abs(odometry.turn_rate * complex(*self._config.antenna))
        return max(odometry.speed, turning) > tuning.STANDING and odometry.live(now)

    def _reset(self) -> None:
        self._peers = Peers(self._name, self._model, self._config, self.counters)
        self._odometry, self._guard = Odometry(), LoopGuard(self._peers.clock)
        self._localizer = Localizer(
            self.id, self._evidence, self._acceptance, self._odometry, self._peers, self.counters
        )
        self._announcer = Announcer(self._name, self._config, self._model.noise)
        self._view = Surroundings()
        self._stepped = self._latest = -math.inf
        if self._anchor is not None:
            self._anchor = Anchor(self._anchor.position, self._anchor.height)

    def _notice(self, now: float) -> None:
        """Start afresh when the clock goes back, as it does when a bag loops."""
        if now < self._latest - self._config.link_timeout:
            self._reset()
        self._latest = max(self._latest, now)

    def _has_work(self, now: float) -> bool:
        return (
            self._peers.news
            # An anchor passes a neighbour's moves on with its next heartbeat.
            or (self._peers.moves and self._anchor is None)
            or self._announcer.due(now)
            or self._localizer.group.leading
            or self._belief.drift > 0
            or self._localizer.searching
            or self._is_driving(now)
            or (self._peers.restless(now) and (self._anchor is None or bool(self.unaware)))
        )


def _of_base(estimate: Estimate, antenna: complex) -> Estimate:
    """The estimate of an antenna, as that of the robot that carries it."""
    if not antenna or estimate.position is None or estimate.covariance is None:
        return estimate
    var_x, cov_xy, var_y = estimate.covariance
    if estimate.yaw is None:
        doubt = abs(antenna) ** 2 / 2
        return replace(estimate, covariance=(var_x + doubt, cov_xy, var_y + doubt))
    arm = antenna * cmath.exp(1j * estimate.yaw)
    x, y = estimate.position
    side = 1j * arm * math.sqrt(estimate.var_yaw)
    covariance = (var_x + side.real**2, cov_xy + side.real * side.imag, var_y + side.imag**2)
    return replace(estimate, position=(x - arm.real, y - arm.imag), covariance=covariance)
