"""Listens to a live swarm, without disturbing it."""

import time
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible
from sensor_msgs.msg import Range

from shadow_localization.ros import names
from shadow_localization.ros.anchoring import AnchorTable, read_anchors_message
from shadow_localization.ros.diagnostics import COORDINATOR, Report, read_report
from shadow_localization.ros.inbox import Inbox
from shadow_localization.ros.sensor_node import SENSOR_PREFIX

_TYPES = {names.RANGES: "sensor_msgs/msg/Range", names.ODOM: "nav_msgs/msg/Odometry"}
_MOST_LINKS = 50_000


@dataclass
class Observation:
    """What was seen and heard."""

    #: How many robot nodes run under each id.
    robots: Counter[str] = field(default_factory=Counter)
    #: Ids whose `ranges` topic has a publisher.
    ranging: set[str] = field(default_factory=set)
    #: The latest ranges, by (robot, peer).
    ranges: dict[tuple[str, str], deque[float]] = field(
        default_factory=lambda: defaultdict(lambda: deque(maxlen=50))
    )
    reports: dict[str, Report] = field(default_factory=dict)
    #: What drivers and the coordinator complain of, by their name.
    complaints: dict[str, str] = field(default_factory=dict)
    #: Publishers and subscribers that cannot talk to each other, by topic.
    mismatches: dict[str, str] = field(default_factory=dict)
    anchors: AnchorTable = field(default_factory=dict)
    radius: float | None = None


def observe(node: Node, seconds: float) -> Observation:
    """Listen until no new robot or topic has appeared for `seconds`, or four times as long."""
    seen = Observation()
    diagnostics = Inbox(node, DiagnosticArray, names.DIAGNOSTICS)
    tables = [
        Inbox(node, Path, names.ANCHORS_KEPT, names.LATCHED_QOS),
        Inbox(node, Path, names.ANCHORS, names.NEWEST_QOS),
    ]
    inboxes: dict[str, Inbox] = {}
    start = changed = surveyed = time.monotonic()
    while (now := time.monotonic()) < min(changed + seconds, start + 4 * seconds):
        if now >= surveyed:
            surveyed, before = now + 0.5, len(seen.robots) + len(inboxes)
            _survey(node, seen)
            for robot in seen.ranging - inboxes.keys():
                inboxes[robot] = Inbox(node, Range, names.topic(robot, names.RANGES))
            if len(seen.robots) + len(inboxes) > before:
                changed = now
        for robot, inbox in inboxes.items():
            for message in inbox.take():
                if len(seen.ranges) < _MOST_LINKS:
                    peer = message.header.frame_id.removeprefix("/")
                    seen.ranges[robot, peer].append(message.range)
        for message in diagnostics.take():
            for status in message.status:
                _note(status, seen)
        for message in (message for table in tables for message in table.take()):
            seen.anchors = read_anchors_message(message)
        time.sleep(0.05)
    seen.mismatches = _mismatches(node, seen)
    seen.radius = _ask_radius(node, min(seen.robots)) if seen.robots else None
    return seen


def _survey(node: Node, seen: Observation) -> None:
    nodes = node.get_node_names_and_namespaces()
    named = Counter(space.strip("/") for name, space in nodes if name == "shadow_robot")
    for topic, types in node.get_topic_names_and_types():
        robot, _, kind = topic[1:].rpartition("/")
        if not robot or not node.count_publishers(topic):
            continue
        if kind == names.RANGES and _TYPES[kind] in types:
            seen.ranging.add(robot)
        elif kind == names.BEACON and "sensor_msgs/msg/PointCloud2" in types:
            named[robot] = node.count_publishers(topic)  # Also where the node was renamed.
    seen.robots = named


def _note(status: DiagnosticStatus, seen: Observation) -> None:
    if report := read_report(status):
        seen.reports[report.id] = report
    elif status.name.startswith((SENSOR_PREFIX, COORDINATOR)):
        if status.level == DiagnosticStatus.OK:
            seen.complaints.pop(status.name, None)
        else:
            seen.complaints[status.name] = status.message


def _mismatches(node: Node, seen: Observation) -> dict[str, str]:
    found = {}
    for topic, _ in node.get_topic_names_and_types():
        robot, _, kind = topic[1:].rpartition("/")
        if robot not in seen.robots and robot != "swarm" and topic != "/clock":
            continue
        publishers = node.get_publishers_info_by_topic(topic)
        for reader in node.get_subscriptions_info_by_topic(topic):
            for writer in publishers if reader.node_name != node.get_name() else ():
                verdict, reason = qos_check_compatible(writer.qos_profile, reader.qos_profile)
                ends = f"from {writer.node_name} to {reader.node_name}"
                if writer.topic_type != reader.topic_type:
                    wanted = _TYPES.get(kind, reader.topic_type)
                    found[topic] = f"wrong type {ends}: {writer.topic_type} instead of {wanted}"
                elif verdict == QoSCompatibility.ERROR:
                    cause = reason.split(";")[0].removeprefix("ERROR: ")
                    found[topic] = f"mismatched QoS {ends}: {cause}"
    return found


def _ask_radius(node: Node, robot: str) -> float | None:
    if not names.is_valid_id(robot):
        return None
    client = node.create_client(GetParameters, f"/{robot}/shadow_robot/get_parameters")
    if not client.wait_for_service(1.0):
        return None
    answer = client.call_async(GetParameters.Request(names=["radius"]))
    rclpy.spin_until_future_complete(node, answer, timeout_sec=2.0)
    values = answer.result().values if answer.done() else []
    return (values[0].double_value or values[0].integer_value or None) if values else None
