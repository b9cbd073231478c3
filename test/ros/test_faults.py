"""Over real DDS: a peer that sends what no healthy robot would, and a network that fails.

The network's faults are mostly waiting, so that they run in the background of the other tests.
"""

import itertools
import math
import random
import re
import time
from collections import ChainMap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

import fault_hosts
import fault_lab
from diagnostic_msgs.msg import DiagnosticArray
from ros_harness import range_message
from sensor_msgs.msg import PointCloud2
from small_swarm import MODEL, SmallSwarm, write_scenario

from shadow_localization.core.online import BEACON_DTYPE, RobotEstimator
from shadow_localization.ros.diagnostics import read_report
from shadow_localization.ros.messages import fill_cloud, point_fields

TRUTH = {"a": (0, 0), "b": (4, 0), "c": (0, 4), "d": (4, 3.5), "r": (1.5, 2.2)}
PEER_AT = (2.5, -1.0)


class Peer:
    """The swarm of TRUTH, settled, and one more radio that it hears and whose node is ours."""

    def __init__(self, ros, fresh=False):
        self.ros = ros
        scenario = write_scenario(ros.folder, TRUTH, anchors="a, b, c, d")
        self.victim = ros.start("robot", "r", fresh=fresh, scenario=scenario)
        ros.start("swarm", scenario=scenario, robots=["a", "b", "c", "d"])
        ros.start("coordinator", scenario=scenario)
        self.swarm = SmallSwarm(ros, TRUTH)
        self._diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
        ros.wait_for(self.swarm.whole, "the swarm")
        ros.every(0.2, self._be_heard)

    def beacon(self, place=PEER_AT, sender="peer"):
        """A well-formed beacon of an anchor at `place` that has the true peer's ranges."""
        estimator = RobotEstimator(sender, MODEL)
        estimator.set_anchor(place, 0.0)
        for tick in range(3):
            for id, at in TRUTH.items():
                estimator.add_range(id, math.dist(at, PEER_AT), tick / 5)
            estimator.step(tick / 5)
        return estimator.beacon()

    def send(self, data, topic="/peer/beacon", sender="peer"):
        cloud = PointCloud2(fields=point_fields(BEACON_DTYPE), point_step=BEACON_DTYPE.itemsize)
        cloud.header.frame_id = sender
        fill_cloud(cloud, data, self.ros.node.get_clock().now().to_msg())
        self.ros.publish(topic, cloud)

    def range(self, robot, peer, metres):
        stamp = self.ros.node.get_clock().now().to_msg()
        self.ros.publish(f"/{robot}/ranges", range_message(peer, metres, stamp))

    def report(self):
        """The victim's latest."""
        statuses = (status for message in self._diagnostics[::-1] for status in message.status)
        return next((r for s in statuses if (r := read_report(s)) and r.id == "r"), None)

    def refused(self):
        return sum(report.counters.values()) if (report := self.report()) else 0

    def assert_unharmed(self):
        since = time.monotonic() + 1
        self.ros.wait_for(lambda: self.swarm.whole(since), "poses")
        assert self.swarm.wrong == []
        assert [process.popen.poll() for process in self.ros.processes] == [None] * 3

    def _be_heard(self):
        for id, at in TRUTH.items():
            self.range(id, "peer", random.gauss(math.dist(at, PEER_AT), MODEL.sigma))


@pytest.fixture
def peer(ros):
    return Peer(ros)


@pytest.fixture(scope="module", autouse=True)
def labs(request, tmp_path_factory):
    """The results to come of each series of faults, if a test is going to ask for them."""
    wanted = any("fault_results" in getattr(i, "fixturenames", ()) for i in request.session.items)
    series = fault_lab.SERIES if wanted and not fault_hosts.obstacle() else ()
    with ThreadPoolExecutor() as pool:
        yield [pool.submit(fault_lab.measure, tmp_path_factory.mktemp("lab"), s) for s in series]


@pytest.fixture
def fault_results(labs):
    if not labs:
        pytest.skip(fault_hosts.obstacle())
    results = [lab.result() for lab in labs]
    wrong = [pose for result in results for pose in result["start"]["wrong"]]
    return ChainMap({"start": {**results[0]["start"], "wrong": wrong}}, *results)


def edited(beacon, field, value):
    records = np.frombuffer(beacon, BEACON_DTYPE).copy()
    records[field] = value
    return records.tobytes()


def test_malformed_beacons_are_counted_and_do_no_harm(ros, peer):
    good, sent = peer.beacon(), []
    beacons = ros.publisher(PointCloud2, "/peer/beacon")
    ros.wait_for(lambda: beacons.get_subscription_count() == len(TRUTH), "listeners")
    before = peer.refused()

    def send(data):
        peer.send(data)
        sent.append(data)

    for name, data in {
        "NaN": edited(good, "x", math.nan),
        "infinite": edited(good, "values", math.inf),
        "huge": edited(good, "y", 1e300),
        "unknown version": edited(good, "version", 200),
        "oversized": good * (100_000 // len(good)),
        "cut": good[:-7],
        "empty": b"",
    }.items():
        others = before + len(sent)  # The most that the kinds before this one can account for.
        send(data)
        timer = ros.every(2.0, lambda data=data: send(data))
        ros.wait_for(lambda others=others: peer.refused() > others, f"a count of {name} beacons")
        timer.cancel()
    peer.assert_unharmed()


def test_beacons_with_random_damage_do_no_harm(ros, peer):
    good, rng, sent = peer.beacon(), random.Random(0), []

    def send():
        data = bytearray(good)
        for _ in range(rng.randint(1, 6)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        peer.send(bytes(data), rng.choice(["/peer/beacon", "/r/introductions"]))
        sent.append(data)

    ros.every(0.02, send)
    ros.wait_for(lambda: len(sent) > 300 and peer.refused(), "the beacons to be sent")
    peer.assert_unharmed()


def test_a_false_position_is_outvoted(ros, peer):
    liar = RobotEstimator("peer", MODEL)
    liar.set_anchor((9.0, 7.0), time.monotonic())

    def lie():
        for id, at in TRUTH.items():
            liar.add_range(id, random.gauss(math.dist(at, PEER_AT), MODEL.sigma), time.monotonic())
        liar.step(time.monotonic())
        peer.send(liar.beacon())

    ros.every(0.2, lie)
    ros.wait_for(lambda: (r := peer.report()) and abs(r.residuals.get("peer", 0)) > 3, "the lie")
    peer.swarm.run(3)
    peer.assert_unharmed()
    # A robot that starts amid the lie has no earlier pose to hold on to.
    peer.victim.stop()
    ros.processes.remove(peer.victim)
    ros.start("robot", "r", scenario=ros.folder / "swarm.yaml")
    peer.assert_unharmed()
    assert math.dist(peer.report().estimate.position, TRUTH["r"]) < 0.3


def test_a_flood_of_new_ids_does_not_grow_memory(ros):
    peer = Peer(ros, fresh=True)  # A fork grows as it touches the libraries that it inherited.
    status = Path(f"/proc/{peer.victim.popen.pid}/status")
    if not status.exists():
        pytest.skip("memory is read from /proc")
    numbers = itertools.count()
    template = peer.beacon(sender="id0000000")

    def flood():
        for number in itertools.islice(numbers, 20):
            id = f"id{number:07}"
            peer.range("r", id, 3.0)
            if number % 4 == 0:
                peer.send(template.replace(b"id0000000", id.encode()), "/r/introductions", id)

    def kilobytes():
        return int(re.search(r"VmRSS:\s*(\d+)", status.read_text())[1])

    def bytes_per_id():
        before, dropped = kilobytes(), peer.refused()
        ros.wait_for(lambda: peer.refused() >= dropped + 5_000, "the flood")
        return 1024 * (kilobytes() - before) / (peer.refused() - dropped)

    # Bounded tables and subscriptions fill once, and scipy loads once, at times that depend on the
    # machine. Only a leak grows in every stretch of the flood.
    timer = ros.every(0.025, flood)
    assert any(bytes_per_id() < 150 for _ in range(10))
    assert len(peer.report().neighbours) <= 128
    timer.cancel()
    peer.assert_unharmed()


@pytest.mark.parametrize("fault", ["start", *fault_lab.FAULTS])
def test_no_pose_is_wrong_and_the_swarm_recovers(fault_results, fault):
    assert fault_results[fault]["wrong"] == []
    assert fault_results[fault]["recovery"] is not None


@pytest.mark.parametrize("fault", ["packet_loss", "partition"])
def test_the_beacons_really_cross_the_faulty_switch(fault_results, fault):
    assert fault_results[fault]["dropped"] > 20
