"""Topic names and quality of service, shared by all nodes."""

import re

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from shadow_localization.core.errors import InputError

MAP_FRAME = "map"

# In each robot's namespace.
RANGES = "ranges"
ODOM = "odom"
POSE = "pose"
REGION = "region"
BEACON = "beacon"
INTRODUCTIONS = "introductions"
CMD_VEL = "cmd_vel"
TRUTH = "ground_truth"

MARKERS = "/swarm/markers"
ANCHORS = "/swarm/anchors"
ANCHORS_KEPT = "/swarm/anchors_kept"
DIAGNOSTICS = "/diagnostics"

#: For subscriptions: matches every publisher, and holds a burst of ranges.
INPUT_QOS = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For publishers: matches every volatile subscriber.
OUTPUT_QOS = QoSProfile(depth=64)
#: For what is repeated, so that only the newest message counts.
NEWEST_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_ID = re.compile(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_LONGEST_ID = 200


def topic(robot: str, name: str) -> str:
    """The full name of one of a robot's topics."""
    return f"/{robot}/{name}"


def is_valid_id(robot: str) -> bool:
    """Whether an id can be a ROS namespace."""
    return len(robot) <= _LONGEST_ID and _ID.fullmatch(robot) is not None


def check_id(robot: str) -> str:
    """The id, or an `InputError` if it cannot be a ROS namespace."""
    if not is_valid_id(robot):
        raise InputError(
            f"the id {robot!r} is not a valid ROS name: use letters, digits and underscores, "
            "and do not start with a digit"
        )
    return robot


def own_id(node: Node) -> str:
    """The id of the robot that a node belongs to, which is its namespace."""
    robot = str(node.get_namespace()).strip("/")
    if not robot:
        raise InputError("the namespace is the robot's id: start with --ros-args -r __ns:=/ID")
    return robot
