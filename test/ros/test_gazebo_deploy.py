"""`deploy` in headless Gazebo: the robots drive into the tunnel and stay localized.

Under `launch_test`, this prints its figures and takes the arguments of gazebo.launch.py.
"""

import math
import unittest

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch_testing is not installed")

import gazebo_harness  # noqa: E402
import launch_harness  # noqa: E402

from shadow_localization.files.scenario import load_scenario  # noqa: E402
from shadow_localization.ros.diagnostics import AT_REST  # noqa: E402
from shadow_localization.sim.scoring import score_frames  # noqa: E402

PATIENCE = 1800


@gazebo_harness.needs_gazebo
@pytest.mark.launch_test
def generate_test_description():
    return gazebo_harness.describe("deploy", processes="each")


class TestDeploy(launch_harness.ProbeCase):
    def test_robots_reach_their_places_and_know_where_they_are(self, test_args):
        scenario = load_scenario("deploy")
        run = gazebo_harness.Recording(self.ros, scenario)
        start = self.ros.wait_for(lambda: run.states.get("driving"), "the start", PATIENCE)
        end = start + scenario.simulation.duration
        self.ros.wait_for(lambda: run.now > end + 1, "the end", PATIENCE)
        frames = list(run.frames(start, end))
        score = score_frames(frames, min_links=2)
        print(f"{len(frames)} rounds of ranges: {score}")

        self.ros.wait_for(lambda: AT_REST in run.states, "the last robot")
        for id, robot in scenario.robots.items():
            assert math.dist(run.truth(id)[:2], (robot.position, *robot.route)[-1]) < 0.2
        assert len(frames) > 0.5 * scenario.simulation.rate * (end - start)
        assert score.median_error <= 0.25 and score.wrong <= 0.005
        if "method" not in test_args:
            assert score.localized >= 0.9


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_everything_exits_cleanly(self, proc_info, proc_output):
        launch_harness.check_exits(proc_info, proc_output, 20)
