"""swarm.launch.py under launch_testing, with a process per robot and with shared ones."""

import math
import unittest
from pathlib import Path

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

import launch_harness  # noqa: E402
from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from geometry_msgs.msg import PoseWithCovarianceStamped  # noqa: E402
from visualization_msgs.msg import Marker, MarkerArray  # noqa: E402

from shadow_localization.files.scenario import load_scenario  # noqa: E402

SITE = Path(__file__).with_name("launch_site.yaml")


@pytest.mark.launch_test
@launch_testing.parametrize("processes, count", [("each", 8), ("2", 4)])
def generate_test_description(processes, count):
    return launch_harness.describe(("swarm.launch.py", {"scenario": SITE, "processes": processes}))


class TestSwarm(launch_harness.ProbeCase):
    def test_poses_are_true_and_the_ambiguous_robot_is_silent(self):
        truth = load_scenario(SITE).positions()
        poses = {id: self.ros.listen(PoseWithCovarianceStamped, f"/{id}/pose") for id in truth}
        reports = self.ros.listen(DiagnosticArray, "/diagnostics")
        silent = poses.pop("ambiguous")
        self.ros.wait_for(lambda: all(len(sent) > 10 for sent in poses.values()), "poses")
        for id, sent in poses.items():
            for position in (message.pose.pose.position for message in sent):
                assert math.dist((position.x, position.y), truth[id]) < 0.3

        def said():
            return [s.message for r in reports for s in r.status if s.hardware_id == "ambiguous"]

        self.ros.wait_for(lambda: any(text.startswith("ambiguous: ") for text in said()), "why")
        self.ros.wait_for(lambda: self.ros.node.count_publishers("/ambiguous/pose"), "its topic")
        assert not silent

    def test_a_dashed_line_joins_the_shadowed_robot_and_its_witness(self):
        drawings = self.ros.listen(MarkerArray, "/swarm/markers")

        def edges():
            markers = (marker for drawing in drawings for marker in drawing.markers)
            shadows = (m for m in markers if m.ns == "shadow_edges" and m.action == Marker.ADD)
            return [marker for marker in shadows if marker.points[0].y < -3]

        edge = self.ros.wait_for(edges, "a shadow edge")[0]
        assert edge.type == Marker.LINE_LIST and len(edge.points) > 4
        assert math.dist((edge.points[0].x, edge.points[0].y), (2, -4)) < 0.3
        assert min(math.dist((point.x, point.y), (2, 3)) for point in edge.points) < 0.3


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info, proc_output, count):
        launch_harness.check_exits(proc_info, proc_output, count)
