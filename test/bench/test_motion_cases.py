"""Moving robots, on logs of the benchmark's kind and with faults put into them."""

import cmath
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from shadow_localization import RadioModel, Reading, RobotConfig, Walls
from shadow_localization.bench.moving import accuracy as motion
from shadow_localization.bench.moving import cases as motion_cases
from shadow_localization.core.model.finding import Fault
from shadow_localization.files.tables import AnchorRow, OdometryRow
from shadow_localization.files.timed_log import TimedLog, trajectories

pytestmark = pytest.mark.slow


def edited(case, readings=None, odometry=None, until=math.inf, **fields):
    """The start of a case, with each reading and odometry row passed through a function."""
    log = case.log
    log = replace(
        log,
        readings=[(readings or (lambda r: r))(r) for r in log.readings if r.time <= until],
        odometry=[(odometry or (lambda r: r))(r) for r in log.odometry if r.time <= until],
        **fields,
    )
    return replace(case, log=log)


@cache
def hall():
    return edited(motion_cases.hall(1), until=40)


def tracked(case, method="ours"):
    frames = list(motion.METHODS[method](case))
    named = {(f.fault, *f.peers) for frame in frames for f in frame.findings}
    return motion.score(iter(frames), case), named, frames


def distance(reading):
    log = hall().log
    return math.dist(
        log.truth["r1"].position(reading.time), log.anchors[reading.target].position(0)
    )


@pytest.mark.parametrize("method", ["ours", "particles", "ekf"])
def test_every_filter_follows_a_clean_drive_and_no_fault_is_named(method):
    score, named, _ = tracked(hall(), method)
    assert score.usable == 1 and score.median_error < 0.08 and not named


@pytest.mark.parametrize("name", ["slow-hall", "obstructed-hall", "turn-back-no-odometry"])
def test_hard_radios_give_usable_and_honest_poses(name):
    score, *_ = tracked(edited(motion.CASES[name](7), until=60))
    assert score.usable >= 0.9 and score.wrong == 0 and score.inside_95 >= 0.9


def test_a_link_that_has_just_gone_does_not_hide_the_mirror():
    """This robot is fast, and turns back seconds after it has left its third anchor's reach."""
    score, *_ = tracked(edited(motion.CASES["turn-back-no-odometry"](1006), until=40))
    assert score.usable == 1 and score.wrong <= 0.01


@pytest.mark.parametrize("seed", [2000, 3002])
def test_a_robot_that_blames_the_wrong_one_of_three_anchors_finds_its_place(seed):
    """At first its ranges happen to fit another place, with another anchor hidden or a bias."""
    score, _, frames = tracked(edited(motion.CASES["hidden-anchor"](seed), until=50))
    last = frames[-1]
    assert score.wrong <= 0.02
    assert last.estimates["r1"].placed
    assert math.dist(last.estimates["r1"].position, last.truth["r1"]) < 0.3


def test_an_anchor_that_was_found_false_at_rest_stays_out_when_the_swarm_sets_off():
    def hidden(reading):
        return reading._replace(range=reading.range + 1.3 * ("a2" in reading[:2]))

    score, _, frames = tracked(edited(motion.CASES["deploy"](1), hidden, until=7))
    assert score.declared == score.right
    assert (Fault.MISPLACED, "r1", ("a2",)) in [finding[:3] for finding in frames[-1].findings]


def test_a_slow_radio_without_odometry_gives_no_wrong_pose():
    score, *_ = tracked(edited(motion.CASES["slow-hall-no-odometry"](7), until=60))
    assert score.localized > 0.2 and score.wrong == 0


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (lambda r: r.range + 0.5, (Fault.BIAS,)),
        (lambda r: r.range * 1.08, (Fault.SCALE,)),
        (lambda r: r.range - 1.2 * (r.target == "a3" and r.time > 8), (Fault.MISPLACED, "a3")),
        (lambda r: 4.321 if r.target == "a2" and r.time > 8 else r.range, (Fault.STALE, "a2")),
    ],
)
def test_faulty_ranges_are_survived_and_named(change, finding):
    score, named, _ = tracked(edited(hall(), lambda r: r._replace(range=change(r))))
    assert finding in named
    assert score.usable >= 0.9 and score.wrong == 0


@pytest.mark.parametrize("turn", [-0.25, 0.25])
def test_an_error_that_grows_slowly_is_blamed_on_the_anchor_that_moved(turn):
    """The anchor is moved round the robot's start, so that no range is a surprise."""
    log = hall().log
    anchor, truth = complex(*log.anchors["a3"].position(0)), log.truth["r1"]
    way = complex(*truth.position(0)) - anchor
    moved = complex(*truth.position(0)) - way * cmath.exp(1j * turn)

    def measured(reading):
        error = abs(complex(*truth.position(reading.time)) - moved) - distance(reading)
        return reading._replace(range=reading.range + error * (reading.target == "a3"))

    score, named, _ = tracked(edited(hall(), measured))
    assert named == {(Fault.MISPLACED, "a3")}
    assert score.usable >= 0.9 and score.wrong == 0 and score.worst_error < 0.3


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda row: row._replace(x=0.0, y=0.0, yaw=0.0), Fault.ODOMETRY_STILL),
        (lambda row: row._replace(x=row.x + 0.5 * max(row.time - 15, 0)), Fault.ODOMETRY_SLIP),
        (lambda row: row._replace(yaw=-row.yaw), Fault.ODOMETRY_YAW),
        (lambda row: row._replace(y=-row.y, yaw=-row.yaw), Fault.ODOMETRY_YAW),
        (lambda row: row._replace(x=0.7 * row.x, y=0.7 * row.y), Fault.ODOMETRY_SCALE),
        (lambda row: row._replace(x=100 * row.x, y=100 * row.y), Fault.ODOMETRY_JUMPS),
        (lambda row: row._replace(yaw=math.degrees(row.yaw)), Fault.ODOMETRY_YAW),
    ],
)
def test_faulty_odometry_is_survived_and_named(change, fault):
    score, named, _ = tracked(edited(hall(), odometry=change))
    assert (fault,) in named
    assert score.usable >= 0.9 and score.wrong == 0


@pytest.mark.parametrize(("left", "turn"), [(1, 1), (1, -1), (-1, -1), (1, 180 / math.pi)])
def test_the_heading_is_right_however_the_yaw_is_written(left, turn):
    case = edited(hall(), odometry=lambda row: row._replace(y=left * row.y, yaw=turn * row.yaw))
    *_, frames = tracked(case)
    before, last = (complex(*frame.truth["r1"]) for frame in frames[-2:])
    error = frames[-1].estimates["r1"].yaw - cmath.phase(last - before)
    assert abs(math.remainder(error, math.tau)) < 0.2


def exchanged(first, second):
    other = {first: second, second: first}
    return lambda reading: reading._replace(target=other.get(reading.target, reading.target))


@pytest.mark.parametrize("pair", [("a1", "a2"), ("a2", "a3")])
def test_exchanged_anchors_are_named_and_give_no_wrong_pose(pair):
    score, named, frames = tracked(edited(hall(), exchanged(*pair), until=20))
    assert (Fault.EXCHANGED, *pair) in named and not score.wrong > 0
    assert not frames[-1].estimates["r1"].placed


def test_the_other_anchors_still_fix_a_robot_when_two_are_exchanged():
    log, rng = hall().log, np.random.default_rng(0)
    more = {"a5": (5.0, -2.0), "a6": (15.0, 7.0)}
    readings = [
        r._replace(target=id, range=math.dist(log.truth["r1"].position(r.time), at) + error)
        for r in log.readings
        if r.target == "a1"
        for (id, at), error in zip(more.items(), rng.normal(0, 0.05, 2), strict=True)
    ]
    anchors = log.anchors | trajectories(AnchorRow(id, *at) for id, at in more.items())
    case = replace(hall(), log=replace(log, readings=[*log.readings, *readings], anchors=anchors))
    _, named, frames = tracked(edited(case, exchanged("a1", "a3"), until=20))
    # Among the corners alone this exchange is an exact reflection, so score once all are heard.
    score = motion.score(iter(frames[5:]), edited(case, until=20))
    assert named == {(Fault.EXCHANGED, "a1", "a3")} and score.usable == 1 and score.wrong == 0


def test_a_height_that_was_not_stated_is_found_and_named():
    score, _, frames = tracked(edited(hall(), lambda r: r._replace(range=math.hypot(r.range, 2.5))))
    assert score.usable >= 0.9 and score.wrong == 0 and score.median_error < 0.1
    (finding,) = frames[-1].findings
    assert (finding.fault, abs(finding.amount)) == (Fault.HEIGHT, pytest.approx(2.5, abs=0.15))


def test_circling_one_anchor_favours_neither_mirror():
    """The robot passes close by one anchor, and then drives straight on until it hears a second."""
    *_, frames = tracked(edited(motion.CASES["lone"](2), until=32))
    assert not any(frame.estimates["r1"].placed for frame in frames)
    assert (
        min(math.dist(m.position, frames[-1].truth["r1"]) for m in frames[-1].estimates["r1"].modes)
        < 0.3
    )


def test_a_start_between_rare_ranges_gives_no_wrong_pose():
    case, wait = motion.CASES["slow-hall-no-odometry"](3), 20
    log = case.log
    first = log.truth["r1"].position(0)
    parked = [
        r._replace(range=math.dist(first, log.anchors[r.target].position(0)))
        for r in log.readings
        if r.time < wait
    ]
    driven = [r._replace(time=r.time + wait) for r in log.readings if r.time < 15]
    path = [AnchorRow("r1", *log.truth["r1"].position(t), time=t + wait) for t in range(16)]
    log = replace(log, readings=parked + driven, truth=trajectories(path))
    score, _, frames = tracked(replace(case, log=log))
    assert frames[5 * wait].estimates["r1"].placed and score.wrong == 0


def test_a_height_that_changes_is_taken_from_the_odometry():
    def lifted(reading):
        rise = 2 + 2 * math.sin(reading.time / 4)
        return reading._replace(range=math.hypot(reading.range, rise))

    rows = [AnchorRow("r1", 0, 0, 2 + 2 * math.sin(t / 4), t) for t in np.arange(0, 41, 0.2)]
    case = edited(hall(), lifted, heights=trajectories(rows))
    score, named, _ = tracked(replace(case, config=RobotConfig(odometry_height=True)))
    assert score.usable == 1 and score.worst_error < 0.3 and not named


def test_the_pose_is_that_of_the_base_when_the_antenna_is_off_centre():
    truth = hall().log.truth["r1"]
    first, second = (complex(*truth.position(time)) for time in (0.0, 0.2))
    start = cmath.phase(second - first)
    yaws = {row.time: start + row.yaw for row in hall().log.odometry}

    def from_antenna(reading):
        antenna = complex(*truth.position(reading.time)) + 0.4 * cmath.exp(1j * yaws[reading.time])
        anchor = complex(*hall().log.anchors[reading.target].position(0))
        return reading._replace(range=reading.range - distance(reading) + abs(antenna - anchor))

    case = replace(edited(hall(), from_antenna), config=RobotConfig(antenna=(0.4, 0.0)))
    score, named, _ = tracked(case)
    assert score.usable == 1 and score.median_error < 0.08 and not named


def test_a_real_drone_is_tracked_without_calibration(data_dir):
    score, *_ = tracked(motion.CASES["inha"](0))
    assert score.median_error <= 0.15 and score.inside_95 >= 0.85 and score.wrong == 0


@pytest.mark.parametrize("seed", range(3))
def test_wheels_that_spin_against_a_wall_are_named(seed):
    """The robot leaves all anchors but one, turns into a wall, and its odometry drives on."""
    rng, occupied = np.random.default_rng(seed), np.ones((100, 320), dtype=bool)
    occupied[25:75, 10:310] = False
    anchors = {"a1": (1.0, 1.5), "a2": (1.2, 3.5), "a3": (5.0, 2.5)}
    readings, odometry, truth = [], [], []
    for time in (np.arange(200) / 5).tolist():
        x, y = 2 + 0.5 * min(time, 15), 2.5 + 0.5 * max(time - 17, 0)
        odometry.append(OdometryRow(time, "r1", x, y, math.pi / 4 * min(max(time - 15, 0), 2)))
        truth.append(AnchorRow("r1", x, min(y, 3.65), time=time))
        for id, at in anchors.items():
            if (metres := math.dist(at, truth[-1][1:3])) < 6:
                readings.append(Reading("r1", id, metres + rng.normal(0, 0.05), time))
    places = trajectories(AnchorRow(id, *at) for id, at in anchors.items())
    log = TimedLog(readings, places, odometry, trajectories(truth))
    case = motion_cases.MotionCase(log, RadioModel(6.0, 0.05), Walls(occupied, 0.05))
    score, named, _ = tracked(case)
    assert (Fault.ODOMETRY_SLIP,) in named and score.wrong == 0
