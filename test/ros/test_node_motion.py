"""Simulated time, odometry, heading and tf, over real DDS."""

import importlib.util
import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from ros_site import TRILATERATED, Site
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Range

from shadow_localization.ros.messages import odometry_message, planar, yaw_of
from shadow_localization.ros.transforms import odom_in_map

HAS_TF = importlib.util.find_spec("tf2_msgs") is not None


def seconds(message):
    return Time.from_msg(message.header.stamp).nanoseconds * 1e-9


def test_a_pause_keeps_the_pose_and_a_rewind_starts_again(ros):
    site = Site(ros, t=TRILATERATED)
    site.radio.cancel()
    now, running, rounds = 1000.0, True, 0

    def advance():
        nonlocal now, rounds
        rounds += 1
        if running:
            now += 0.2
            site.measure()
        ros.publish("/clock", Clock(clock=Time(seconds=now).to_msg()))

    ros.every(0.1, advance)
    site.start_anchors(use_sim_time=True)
    robot = site.start_robot("t", use_sim_time=True, link_timeout=2)
    assert 1000 < seconds(site.next_pose("t", skip=10)) <= now + 1e-6

    running, resume, said = False, rounds + 30, robot.output
    ros.wait_for(lambda: rounds > resume, "the end of a pause longer than link_timeout")
    running = True
    site.next_pose("t", skip=5)
    assert robot.output == said

    now, site.truth["t"] = 10.0, (2.0, -2.0)
    ros.wait_for(lambda: seconds(site.poses["t"][-1]) < 1000, "a pose after the rewind")
    site.next_pose("t", skip=5)
    assert all(site.error("t", pose) < 0.5 for pose in site.poses["t"] if seconds(pose) < 1000)


def test_odometry_gives_the_heading_and_map_to_odom(ros):
    start, heading = (1.0, -1.0), 1.0
    conventions = {"shared": ("/tf", "shared/odom"), "namespaced": ("/namespaced/tf", "odom")}
    site = Site(ros, shared=start, namespaced=(start[0] + 1.5, start[1]))
    starts = dict(site.truth)
    site.radio.cancel()
    site.start_anchors()
    robots = [site.start_robot(id, tf=id) for id in conventions]
    steps = 0

    def drive():
        nonlocal steps
        steps += all(site.poses.values())
        along = 1.5 * (1 - math.cos(steps / 15))
        for id in conventions:
            x, y = starts[id]
            site.truth[id] = (x + along * math.cos(heading), y + along * math.sin(heading))
            message = odometry_message(id, (5.0, along - 2, math.pi / 2), Time().to_msg())
            message.header.frame_id = "odom"
            ros.publish(f"/{id}/odom", message)
        site.measure()

    ros.every(0.2, drive)
    for id in conventions:
        poses = site.poses[id]
        ros.wait_for(lambda p=poses: p and p[-1].pose.covariance[35] < 0.07**2, "a heading")
        assert yaw_of(poses[-1].pose.pose.orientation) == pytest.approx(heading, abs=0.3)
    if not HAS_TF:
        assert [robot.output.count("running without tf") for robot in robots] == [1, 1]
        return

    from tf2_msgs.msg import TFMessage

    for id, (topic, child) in conventions.items():
        messages = ros.listen(TFMessage, topic)
        (sent,) = ros.wait_for(lambda m=messages: m, f"a transform on {topic}")[-1].transforms
        assert (sent.header.frame_id, sent.child_frame_id) == ("map", child)
        assert seconds(sent) > seconds(site.poses[id][-2])
        shift, yaw = sent.transform.translation, yaw_of(sent.transform.rotation)
        assert yaw == pytest.approx(heading - math.pi / 2, abs=0.3)
        origin = complex(shift.x, shift.y) + complex(5, -2) * complex(math.cos(yaw), math.sin(yaw))
        assert abs(origin - complex(*starts[id])) < 1.0


def test_odom_in_map_carries_the_odometry_pose_onto_the_map_pose():
    assert odom_in_map((1.0, 5.0, math.pi), (2.0, 0.0, math.pi / 2)) == pytest.approx(
        (1.0, 3.0, math.pi / 2)
    )


def test_the_simulator_drives_a_robot_by_cmd_vel(ros):
    path = ros.folder / "pair.yaml"
    path.write_text(
        "radio: {radius: 50, sigma: 0.01, miss: 0, outliers: 0}\nanchors: [a, b, c]\n"
        "robots: {a: [0, 0], b: [4, 0], c: [2, 3], r: {position: [0, 5], yaw: 1.5707963}}\n"
    )
    truth = ros.listen(PoseStamped, "/r/ground_truth")
    odometry = ros.listen(Odometry, "/r/odom")
    ranges = ros.listen(Range, "/r/ranges")
    simulator = ros.start("simulator", scenario=path)
    forward = Twist()
    forward.linear.x = 1.0
    ros.every(0.2, lambda: ros.publish("/r/cmd_vel", forward))
    ros.wait_for(lambda: truth and truth[-1].pose.position.y > 6, "the robot to drive")
    assert planar(truth[-1].pose)[0] == pytest.approx(0, abs=1e-3)
    ros.wait_for(lambda: odometry and odometry[-1].pose.pose.position.x > 1, "odometry")
    ros.wait_for(lambda: any(r.header.frame_id == "a" and r.range > 6 for r in ranges), "a range")
    assert simulator.stop() == 0
