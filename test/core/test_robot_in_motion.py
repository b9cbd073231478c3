import math
from dataclasses import replace

import pytest
from robot_lab import MODEL, Lab

from shadow_localization import Status

LOSSY = replace(MODEL, miss=0.5)
TWO_AND_TWO = {"a": (0.0, 0.0), "b": (5.0, 0.0), "c": (1.0, -4.4), "d": (4.0, -4.4)}


def lab_with(position, odometry, model=MODEL):
    lab = Lab({"r": position}, model=model)
    if odometry:
        lab.odometry["r"] = 2.0
    return lab


@pytest.mark.parametrize("odometry", [True, False])
def test_a_robot_stays_localized_while_it_drives_out_of_one_anchors_reach(odometry):
    lab = lab_with((2.0, -1.0), odometry, LOSSY)
    lab.run(4)
    history = lab.run(10, r=(0.0, 0.5)) + lab.run(10)
    assert "c" not in lab.robots["r"].links
    assert all(step["r"].placed for step in history)
    assert lab.miss("r") < 0.15 and not lab.wrong


def test_heading_is_unknown_until_the_robot_has_moved():
    lab = lab_with((2.0, -1.0), odometry=True)
    lab.run(5)
    assert lab["r"].yaw is None and lab["r"].var_yaw > 3
    lab.run(5, r=(0.4, 0.2))
    assert abs(lab["r"].yaw - 2.0) < 3 * math.sqrt(lab["r"].var_yaw) < 0.3


def test_a_turn_resolves_the_mirror_and_a_straight_line_does_not():
    lab = lab_with((0.5, 3.2), odometry=True, model=LOSSY)
    lab.run(4)
    assert not any(step["r"].placed for step in lab.run(6, r=(0.4, 0.0)))
    assert lab["r"].status is Status.AMBIGUOUS
    lab.run(3, r=(0.0, 0.4))
    assert lab["r"].placed and lab.miss("r") < 0.2
    assert not lab.wrong


@pytest.mark.parametrize("odometry", [True, False])
def test_a_robot_without_links_keeps_its_pose_only_by_odometry_and_recovers(odometry):
    lab = lab_with((0.0, -2.0), odometry)
    lab.run(4)
    lab.run(4, r=(0.4, 0.0))
    known = lab["r"].covariance[0] + lab["r"].covariance[2]
    lab.hears = lambda *pair: "r" not in pair
    lab.run(4, r=(0.3, 0.3))
    assert lab["r"].placed == odometry
    if odometry:
        assert lab["r"].yaw is not None and lab.miss("r") < 0.3
        assert lab["r"].covariance[0] + lab["r"].covariance[2] > known
    lab.hears = lambda *pair: True
    lab.run(5)
    assert lab["r"].placed and lab.miss("r") < 0.15
    assert not lab.wrong


@pytest.mark.parametrize("odometry", [True, False])
@pytest.mark.parametrize("driven", [0, 3])
def test_a_carried_robot_withdraws_and_recovers(odometry, driven):
    lab = lab_with((-0.5, -2.0), odometry)
    lab.run(4)
    lab.run(driven, r=(0.0, 0.4))
    lab.truth["r"] = (4.5, -2.5)
    lab.run(0.4)
    lab.wrong.clear()
    lab.run(5)
    assert lab["r"].placed and lab.miss("r") < 0.15
    assert not lab.wrong


@pytest.mark.slow
@pytest.mark.parametrize("odometry", [True, False])
def test_two_silent_witnesses_undo_a_mirror_that_no_range_shows(odometry):
    """The robot drives beside the line of a and b, and is carried to the other side of it."""
    lab = Lab({"r": (1.0, -2.8)}, anchors=TWO_AND_TWO)
    if odometry:
        lab.odometry["r"] = 2.0
    lab.run(4)
    lab.run(4, r=(0.25, 0.0))
    assert lab["r"].placed and lab.miss("r") < 0.2
    lab.truth["r"] = (2.0, 2.8)
    lab.run(12, r=(0.15, 0.0))
    lab.wrong.clear()
    for step in lab.run(2, r=(0.15, 0.0)):
        assert not step["r"].placed
    assert min(math.dist(mode.position, lab.truth["r"]) for mode in lab["r"].modes) < 0.3
    lab.run(10)
    assert lab["r"].placed and lab.miss("r") < 0.2 and not lab.wrong


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["c", "cd"])
def test_links_that_fail_never_send_a_robot_to_its_mirror(lost):
    lab = Lab({"r": (0.0, -2.8)}, anchors=TWO_AND_TWO)
    lab.odometry["r"] = 2.0
    lab.run(4)
    lab.run(4, r=(0.25, 0.0))
    lab.hears = lambda *pair: not ("r" in pair and set(pair) & set(lost))
    lab.run(12, r=(0.2, 0.0))
    assert lab["r"].placed == (len(lost) == 1)
    lab.run(3, r=(0.0, -0.3))
    lab.run(8, r=(-0.2, 0.0))
    assert lab["r"].placed and lab.miss("r") < 0.2 and not lab.wrong


def test_odometry_that_restarts_does_not_move_the_robot():
    lab = lab_with((0.0, -2.0), odometry=True)
    lab.run(4)
    lab.run(8, r=(0.5, 0.0))
    lab.odometry["r"] = -1.0
    history = lab.run(5, r=(0.0, 0.4))
    assert all(step["r"].placed for step in history) and not lab.wrong
    assert lab["r"].yaw == pytest.approx(-1.0, abs=0.2)


@pytest.mark.slow
def test_a_moving_group_cut_off_from_the_anchors_gives_up_its_poses_as_it_drifts():
    group = {"r": (1.0, 1.0), "s": (3.0, 1.5), "t": (2.0, -1.0), "u": (4.0, -2.0)}
    lab = Lab(group)
    lab.odometry = dict.fromkeys(group, 0.5)
    velocities = dict.fromkeys(group, (0.1, 0.2))
    lab.run(4)
    lab.run(6, **velocities)
    assert all(lab[name].placed for name in group)
    lab.hears = lambda source, target: (source in group) == (target in group)
    assert all(step[name].placed for step in lab.run(5, **velocities) for name in group)
    # Ranges among themselves cannot tell them how the whole group has turned.
    velocities = dict.fromkeys(group, (1.0, 2.0))
    lab.run(20, **velocities)
    assert not any(step[name].placed for step in lab.run(2, **velocities) for name in group)
    assert not lab.wrong
