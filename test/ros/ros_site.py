"""A small swarm as a user would run it: plain parameters, and ranges from their own publisher."""

import math

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Range

from shadow_localization.ros.diagnostics import read_report

RADIUS = 6
ANCHORS = {"a": (0.0, 0.0), "b": (4.0, 0.0), "c": (2.0, 3.0)}
#: Hears all three anchors.
TRILATERATED = (2.0, 5.0)
#: Hears a and b. Its mirror image would hear c.
SHADOWED = (2.0, -4.0)
#: Hears c and the trilaterated robot, and so would its mirror image.
AMBIGUOUS = (3.5, 8.0)
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Site:
    def __init__(self, ros, **robots):
        self.ros = ros
        self.truth = {**ANCHORS, **robots}
        #: The robots whose radios report; the others only answer.
        self.reporting = set(self.truth)
        self.poses = {id: ros.listen(PoseWithCovarianceStamped, f"/{id}/pose") for id in self.truth}
        self.reports = {}
        self.anchors_file = ros.folder / "anchors.csv"
        rows = "".join(f"{id},{x},{y}\n" for id, (x, y) in ANCHORS.items())
        self.anchors_file.write_text("id,x,y\n" + rows)
        self._noise = np.random.default_rng(0)
        ros.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self.radio = ros.every(0.2, self.measure)

    def start_robot(self, id, **parameters):
        return self.ros.start("robot", id, radius=RADIUS, sigma=0.05, **parameters)

    def start_anchors(self, **parameters):
        """The coordinator, and the anchors' nodes in one process."""
        self.ros.start("coordinator", anchors_file=self.anchors_file)
        self.ros.start("swarm", robots=list(ANCHORS), radius=RADIUS, sigma=0.05, **parameters)

    def measure(self):
        for source in self.reporting:
            for target, place in self.truth.items():
                distance = math.dist(self.truth[source], place)
                if source != target and distance <= RADIUS:
                    self.send_range(source, target, distance + self._noise.normal(0, 0.02))

    def send_range(self, source, target, metres):
        message = Range(range=float(metres))
        message.header.frame_id = target
        self.ros.publish(f"/{source}/ranges", message, BEST_EFFORT)

    def status(self, id):
        return self.reports[id].estimate.status.value if id in self.reports else None

    def wait_for_status(self, id, status):
        self.reports.pop(id, None)
        self.ros.wait_for(lambda: self.status(id) == status, f"{id} to be {status}")
        return self.reports[id]

    def next_pose(self, id, skip=0):
        count = len(self.poses[id]) + skip
        self.ros.wait_for(lambda: len(self.poses[id]) > count, f"a pose of {id}")
        return self.poses[id][-1]

    def error(self, id, message):
        position = message.pose.pose.position
        return math.dist((position.x, position.y), self.truth[id])

    def worst_error(self):
        return max(self.error(id, pose) for id, poses in self.poses.items() for pose in poses)

    def _on_diagnostics(self, message):
        for report in filter(None, map(read_report, message.status)):
            self.reports[report.id] = report
