"""The broadcast of map -> odom (REP 105)."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.time import Time as Instant

from shadow_localization.core.errors import InputError
from shadow_localization.ros import names
from shadow_localization.ros.messages import PlanarPose, quaternion
from shadow_localization.ros.parameters import declare

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

_TOPICS = {"shared": "/tf", "namespaced": "tf", "none": ""}


def odom_in_map(in_map: PlanarPose, in_odom: PlanarPose) -> PlanarPose:
    """The pose of the odometry frame, from one robot's pose in both frames."""
    yaw = in_map[2] - in_odom[2]
    cos, sin = math.cos(yaw), math.sin(yaw)
    x, y = in_odom[:2]
    return in_map[0] - cos * x + sin * y, in_map[1] - sin * x - cos * y, yaw


class OdomBroadcaster:
    """Publishes one robot's map -> odom, in the swarm's tf tree or in the robot's own."""

    def __init__(self, node: Node, robot: str, map_frame: str) -> None:
        convention = declare(node, "tf", "shared", "shared (/tf), namespaced (/ID/tf) or none")
        if convention not in _TOPICS:
            raise InputError(f"parameter tf must be {', '.join(_TOPICS)}, not {convention!r}")
        self._odom_frame = declare(node, "odom_frame", "", "Default: the odometry's own frame")
        tolerance = declare(node, "transform_tolerance", 0.5, "Seconds that tf is dated ahead")
        if not 0 <= tolerance <= 60:
            raise InputError(f"parameter transform_tolerance must be 0 to 60 s, not {tolerance}")
        self._tolerance = Duration(seconds=tolerance)
        self._node = node
        self._robot = robot
        self._map_frame = map_frame
        self._topic = _TOPICS[convention]
        self._publisher: Publisher | None = None

    def prepare(self) -> None:
        """Advertise the topic. Only a robot with odometry needs it."""
        if self._publisher is not None or not self._topic:
            return
        if TFMessage is None:
            self._node.get_logger().warning("tf2_msgs is not installed: running without tf")
            self._topic = ""
        else:
            self._publisher = self._node.create_publisher(TFMessage, self._topic, names.OUTPUT_QOS)

    def publish(self, in_map: PlanarPose, in_odom: PlanarPose, frame: str, stamp: Time) -> None:
        """Broadcast the transform, dated ahead so that it holds until the next one."""
        if self._publisher is None:
            return
        frame = frame.lstrip("/") or "odom"
        if frame == "odom" and self._publisher.topic_name == "/tf":
            frame = f"{self._robot}/odom"  # One tree cannot hold every robot's plain `odom`.
        x, y, yaw = odom_in_map(in_map, in_odom)
        message = TransformStamped(child_frame_id=self._odom_frame or frame)
        message.header.frame_id = self._map_frame
        message.header.stamp = (Instant.from_msg(stamp) + self._tolerance).to_msg()
        message.transform.translation.x, message.transform.translation.y = float(x), float(y)
        message.transform.rotation = quaternion(yaw)
        self._publisher.publish(TFMessage(transforms=[message]))
