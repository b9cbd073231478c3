"""A stretch of corridor that hangs on one robot, and that only its corner can place."""

import copy
import math
import random
from collections import Counter

import numpy as np
import pytest
from robot_lab import MODEL, Lab

from shadow_localization import InputError, Method, RadioModel, RobotConfig, Status
from shadow_localization.core.geometry.floorplan import corridor_floor, enclose, rasterize
from shadow_localization.core.inference import ensemble
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.online import BEACON_DTYPE
from shadow_localization.core.online.group.call import Call, Phase
from shadow_localization.core.online.group.leader import Leader
from shadow_localization.core.online.group.parcel import (
    MAX_MEMBERS,
    MAX_PARCEL,
    Fix,
    Member,
    Parcel,
    decode,
    encode,
    merge,
)
from shadow_localization.core.online.wire.beacon import MAX_BYTES, Beacon, pack, unpack

FLOOR = corridor_floor([(-1.0, 0.0), (20.0, 0.0), (20.0, 9.0)], 3.0)
WALLS = rasterize(enclose(FLOOR, 0.2), FLOOR, 0.1)
ANCHORS = {"a": (0.0, -1.2), "b": (0.2, 1.2), "c": (2.6, -0.9)}
NEAR = {"near": (3.2, 1.1), "hinge": (7.9, -0.3)}
FAR = {
    "f1": (11.6, 1.2),
    "f2": (12.2, -1.3),
    "f3": (13.4, 0.4),
    "f4": (15.6, 1.3),
    "f5": (16.1, -1.2),
    "f6": (18.9, 0.9),
    "f7": (20.8, -1.1),
    "f8": (21.1, 1.4),
    "f9": (19.6, 3.9),
    "f10": (21.0, 4.8),
}
PARCEL = 7


def corridor(**options):
    return Lab({**NEAR, **FAR}, ANCHORS, MODEL, WALLS, **options)


def placed(lab):
    return {name for name in FAR if lab[name].placed}


def kinds(data):
    return np.frombuffer(data, BEACON_DTYPE)["kind"]


def run_until(lab, done, seconds=40):
    for _ in range(seconds * 5):
        lab.run(0.2)
        if done():
            return
    raise AssertionError(f"still waiting after {seconds} s")


def phases(lab):
    beacons = (unpack(robot.beacon()) for robot in lab.robots.values())
    return {beacon.call.phase for beacon in beacons if beacon.call}


@pytest.fixture(scope="module")
def first_run():
    lab = corridor()
    run_until(lab, lambda: placed(lab) == FAR.keys())
    run_until(lab, lambda: not any(robot.busy for robot in lab.robots.values()))
    return lab


@pytest.fixture
def settled(first_run):
    return copy.deepcopy(first_run, {id(WALLS): WALLS})


@pytest.mark.slow
def test_a_group_is_placed_across_one_link_and_then_falls_quiet(settled):
    history = settled.run(5)
    assert all(step[name].placed for step in history for name in FAR)
    assert max(map(settled.miss, FAR)) < 0.4 and not settled.wrong
    assert all(settled[n].mahalanobis2(settled.truth[n]) < 12 for n in FAR)
    assert "group of" in settled["f5"].reason
    assert not any(PARCEL in kinds(robot.beacon()) for robot in settled.robots.values())


@pytest.mark.slow
def test_the_shadow_method_calls_no_group():
    configs = dict.fromkeys({**ANCHORS, **NEAR, **FAR}, RobotConfig(Method.SHADOW))
    lab = corridor(configs=configs)
    lab.run(10)
    assert lab["near"].placed and not placed(lab) and not phases(lab)


@pytest.mark.slow
def test_a_straight_corridor_leaves_the_group_its_mirror():
    lab = Lab({**NEAR, **dict(list(FAR.items())[:5])}, ANCHORS, MODEL, WALLS)
    run_until(lab, lambda: Phase.DONE in phases(lab))
    lab.run(4)
    assert not any(lab[name].placed for name in ("f1", "f2", "f4", "f5")) and not lab.wrong


@pytest.mark.slow
def test_a_third_of_the_beacons_may_be_lost():
    lab, rng = corridor(), random.Random(1)
    lab.mangle = lambda sender, receiver, data: data if rng.random() > 1 / 3 else None
    run_until(lab, lambda: placed(lab) == FAR.keys())
    assert not lab.wrong


@pytest.mark.slow
def test_another_robot_leads_when_the_leader_dies():
    lab = Lab({**NEAR, **FAR, "spare": (8.0, 0.0)}, ANCHORS, MODEL, WALLS)
    run_until(lab, lambda: Phase.GATHERING in phases(lab))
    lab.run(1)
    calls = [unpack(lab.robots[name].beacon()).call for name in ("f1", "f2")]
    (leader,) = {call.leader for call in calls}
    lab.hears = lambda *pair: leader not in pair
    lab.mangle = lambda sender, receiver, data: None if leader in (sender, receiver) else data
    run_until(lab, lambda: placed(lab) >= FAR.keys() - {leader})
    assert not lab.wrong


@pytest.mark.slow
def test_fixes_go_with_their_link_to_the_anchors_and_return_with_it(settled):
    settled.hears = lambda *pair: "hinge" not in pair
    settled.mangle = lambda sender, receiver, data: None if "hinge" in (sender, receiver) else data
    settled.run(8)
    assert not placed(settled)
    settled.hears, settled.mangle = lambda *pair: True, lambda sender, receiver, data: data
    run_until(settled, lambda: placed(settled) == FAR.keys(), 6)
    assert not settled.wrong


@pytest.mark.slow
def test_fixes_follow_a_new_survey_of_the_anchors(settled):
    for name, (x, y) in ANCHORS.items():
        settled.robots[name].set_anchor((x + 30.0, y), settled.now + 2)
    settled.now += 2
    settled.run(8)
    assert not placed(settled)
    for name, position in ANCHORS.items():
        settled.robots[name].set_anchor(position, settled.now)
    run_until(settled, lambda: placed(settled) == FAR.keys())
    assert max(map(settled.miss, FAR)) < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("odometry", [False, True])
def test_a_robot_that_drives_off_its_fix_keeps_a_true_pose(settled, odometry):
    if odometry:
        settled.odometry["f3"] = 1.0
    before = np.subtract(settled["f3"].position, settled.truth["f3"])
    settled.run(1, f3=(0.4, 0.0))
    settled.run(8)
    after = np.subtract(settled["f3"].position, settled.truth["f3"])
    assert placed(settled) == FAR.keys() and math.dist(before, after) < 0.1 and not settled.wrong


@pytest.mark.slow
def test_a_robot_that_is_carried_gives_up_its_fix(settled):
    settled.truth["f3"] = (17.5, 0.2)
    settled.run(4)
    settled.wrong.clear()
    run_until(settled, lambda: settled["f3"].placed)
    assert settled.miss("f3") < 0.4 and not settled.wrong


@pytest.mark.slow
def test_damaged_reports_and_plans_are_counted_and_sent_again():
    lab, rng = corridor(), random.Random(0)

    def mangle(sender, receiver, data):
        records = np.frombuffer(data, BEACON_DTYPE).copy()
        if len(rows := np.flatnonzero(records["kind"] == PARCEL)) and rng.random() < 0.3:
            records["id"][rows[0], rng.randrange(24)] ^= 1
        return records.tobytes()

    lab.mangle = mangle
    run_until(lab, lambda: placed(lab) == FAR.keys())
    assert any(robot.counters["malformed_beacons"] for robot in lab.robots.values())
    assert not lab.wrong


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_a_leader_answers_any_report(seed):
    rng = random.Random(seed)
    lengths = rng.choice([[0.0], [3.0], [-1.0, 0.0, 1e-9, 1.0, 2.0, 5.0, 590.0]])
    names, grounds = range(rng.randint(1, 8)), range(10, 10 + rng.randint(0, 4))
    members = {}
    for name in names:
        links = {other: rng.choice(lengths) for other in (*names, *grounds) if rng.random() < 0.7}
        members[name] = Member(name, rng.random() < 0.8, False, rng.choice([0, 3]), 0.0, links)
    sketch = ensemble.fresh(np.random.default_rng(seed), 2)
    fixes = {
        name: Fix((rng.choice([0, 2, 1e9]), 0.0), rng.choice([0, 1e-20, 1]) * sketch, 1.0)
        for name in grounds
    }
    leader = Leader(Evidence(MODEL, rng.choice([None, WALLS])), 0.99, Counter())
    leader.call(0.0)
    assert leader.gathered(Parcel(members, fixes), 100.0)
    while (plan := leader.search()) is None:
        pass
    assert decode(encode(plan), 600.0).fixes.keys() <= members.keys()


def test_a_pose_that_has_drifted_between_walls_waits_for_its_group():
    ladder = {f"r{i}": (6.5 + 4.0 * (i // 2), (-1.1, 1.2)[i % 2]) for i in range(6)}
    lab = Lab({"near": NEAR["near"], **ladder}, ANCHORS, RadioModel(6.0, 0.05, 0.001), WALLS)
    run_until(lab, lambda: any("group's fit" in lab[name].reason for name in ladder))
    assert not lab["r5"].placed
    assert {lab[n].status for n in ladder if "group's fit" in lab[n].reason} == {Status.BOUNDED}
    run_until(lab, lambda: lab["r5"].placed)
    assert lab.miss("r5") < 0.3 and not lab.wrong


def test_a_leader_gives_no_fix_off_the_map_and_one_on_it():
    def search(shift):
        links = {1: 3.0, 2: 3.0}
        grounds = {n: Fix((shift + 4.0 * n, 0.0), np.zeros((2, 48)), 1.0) for n in links}
        leader.call(0.0)
        leader.gathered(Parcel({0: Member(0, True, False, 0.0, 0.0, links)}, grounds), 100.0)
        while (plan := leader.search()) is None:
            pass
        return plan.fixes

    floor = corridor_floor([(0.0, 1.5), (12.0, 1.5)], 4.0)
    leader = Leader(Evidence(MODEL, rasterize(enclose(floor, 0.2), floor, 0.1)), 0.99, Counter())
    assert not search(shift=40.0)
    assert search(shift=0.0)[0].position == pytest.approx((6.0, 5**0.5), abs=0.05)


@pytest.mark.parametrize(("cut", "fixed"), [(False, {0, 9}), (True, {0})])
def test_the_outermost_members_of_a_cut_group_get_no_fix(cut, fixed):
    corners = dict(enumerate([(0.0, 0.0), (4.0, 0.0), (2.0, 3.0)], 1))
    at = {**corners, 0: (2.0, 1.0), 9: (3.0, 2.0)}
    members = {
        name: Member(
            hops, True, False, 0.0, 0.0, {n: math.dist(at[name], at[n]) for n in at.keys() - {name}}
        )
        for name, hops in ((0, 0), (9, 3))
    }
    grounds = {name: Fix(point, np.zeros((2, 48)), 1.0) for name, point in corners.items()}
    leader = Leader(Evidence(MODEL), 0.99, Counter())
    leader.call(0.0)
    leader.gathered(Parcel(members, grounds, cut), 100.0)
    while (plan := leader.search()) is None:
        pass
    assert plan.fixes.keys() == fixed


def report(name, hops, links=12):
    fix = Fix((5e5 + name, -3.0), ensemble.fresh(np.random.default_rng(name), 2), 1.0, 0.5, True)
    ranges = {1000 + name + step: 0.25 * step for step in range(links)}
    return Parcel({name: Member(hops, True, False, 0.5, 0.0, ranges)}, {1000 + name: fix})


@pytest.mark.parametrize("links", [4, 128])
def test_reports_are_bounded_and_keep_the_nearest(links):
    merged = merge(report(name, 20 - name // 10, links) for name in range(200))
    assert merged.cut and 0 < len(merged.members) <= MAX_MEMBERS
    assert min(merged.members) >= 130 and len(encode(merged)) <= MAX_PARCEL


def test_a_parcel_survives_a_beacon():
    sent = merge(report(name, name) for name in range(30))
    call = Call("leader", 2**32 - 1, Phase.GATHERING, 3, 2**32 - 1)
    data = pack(Beacon("r", 0, 0, {}, True, wanting=True, call=call, parcel=encode(sent)))
    beacon = unpack(data)
    parcel = decode(beacon.parcel, 600.0)
    assert len(data) <= MAX_BYTES and beacon.call == call and beacon.wanting
    assert parcel.members == sent.members and parcel.fixes.keys() == sent.fixes.keys()
    for name, fix in parcel.fixes.items():
        assert fix.position == sent.fixes[name].position
        assert fix.sketch == pytest.approx(sent.fixes[name].sketch, abs=0.003)


def test_every_field_of_a_parcel_is_a_modest_number_whatever_its_bytes():
    """A reader that skips these records still checks that."""
    data = pack(Beacon("r", 0, 0, {}, True, parcel=b"\xff" * 999))
    records = np.frombuffer(data, BEACON_DTYPE)
    assert all(np.abs(records[field]).max() < 1e12 for field in ("x", "y", "range", "values"))
    assert unpack(data).parcel == b"\xff" * 999


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[:-1], lambda data: data[:9], lambda data: data + b"\0", lambda data: b"\1"],
)
def test_a_parcel_that_is_not_whole_is_refused(damage):
    with pytest.raises(InputError, match="wrong checksum"):
        decode(damage(encode(report(1, 1))), 600.0)


@pytest.mark.parametrize("metres", [math.nan, math.inf, 1e6])
def test_a_parcel_with_an_impossible_range_is_refused(metres):
    with pytest.raises(InputError, match="out of range"):
        decode(encode(Parcel({1: Member(1, True, False, 0.0, 0.0, {2: metres})})), 600.0)
