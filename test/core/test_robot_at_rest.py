import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from robot_lab import ANCHORS, MODEL, Lab

from shadow_localization import InputError, Method, RobotConfig, RobotEstimator, Status, Walls

#: Hears a and b. From its mirror image (2, -3) it would hear c.
SHADOWED = {"r": (2.0, 3.0)}
INSIDE = {"r": (2.0, -1.0)}
#: Where one link in twenty is missing, it takes several silences to rule out that mirror.
WITNESSES = {**ANCHORS, "d": (0.5, -4.0), "e": (3.5, -4.0)}
#: Each is placed by the three before it.
LADDER = {"r": (2.5, 2.0), "s": (6.0, -1.5), "t": (7.5, 2.5), "u": (9.5, -0.5)}


def test_three_ranges_trilaterate():
    lab = Lab(INSIDE)
    lab.run(4)
    assert (lab["r"].status, lab["r"].via) == (Status.LOCALIZED, "trilateration")
    assert lab.miss("r") < 0.05
    assert lab.robots["r"].links == ANCHORS
    assert max(map(abs, lab.robots["r"].residuals.values())) < 0.05


@pytest.mark.parametrize("miss", [0.0, 0.001, 0.01])
def test_a_shadow_edge_resolves_the_mirror(miss):
    lab = Lab(SHADOWED, model=replace(MODEL, miss=miss))
    lab.run(7)
    assert (lab["r"].status, lab["r"].via) == (Status.LOCALIZED, "shadow")
    assert lab.miss("r") < 0.05
    assert [(e.witness, e.position) for e in lab["r"].shadow_edges] == [("c", ANCHORS["c"])]
    assert math.dist(lab["r"].alternatives[0], (2.0, -3.0)) < 0.2


def test_several_silences_of_a_lossy_radio_resolve_it():
    lab = Lab(SHADOWED, WITNESSES)
    lab.run(7)
    assert (lab["r"].status, lab["r"].via) == (Status.LOCALIZED, "shadow")
    assert lab.miss("r") < 0.05
    assert [edge.witness for edge in lab["r"].shadow_edges] == ["c", "d", "e"]


def test_one_silence_of_a_lossy_radio_gives_odds_and_no_pose():
    lab = Lab(SHADOWED)
    lab.run(20)
    assert lab["r"].status is Status.AMBIGUOUS
    assert lab["r"].probability == pytest.approx(1 / 1.05, abs=0.005)
    assert lab.miss("r") < 0.2


@pytest.mark.parametrize(
    "config",
    [
        RobotConfig(method=Method.TRILATERATION),
        RobotConfig(max_peers=2),
        RobotConfig(polls=frozenset("ab")),
    ],
)
def test_silence_that_does_not_count(config):
    lab = Lab(SHADOWED, WITNESSES, configs={"r": config})
    lab.run(8)
    assert lab["r"].status is Status.AMBIGUOUS
    assert lab["r"].probability == pytest.approx(0.5, abs=0.02)


def test_a_wall_explains_silence():
    occupied = np.zeros((200, 200), dtype=bool)
    occupied[77:79, 115:125] = True
    lab = Lab({"r": (2.0, 1.5)}, walls=Walls(occupied, 0.1, (-10.0, -10.0, 0.0)))
    lab.run(8)
    assert "c" not in lab.robots["r"].neighbours
    assert lab["r"].status is Status.AMBIGUOUS and lab["r"].probability < 0.6


def test_a_witness_that_loses_its_radio_flips_nobody():
    lab = Lab({"r": (2.0, -3.0)})
    lab.run(5)
    lab.hears = lambda *pair: "c" not in pair
    lab.run(15)
    assert lab["r"].status is Status.AMBIGUOUS and lab["r"].probability < 0.6
    assert not lab.wrong


def test_collinear_neighbours_leave_two_options():
    anchors = {"a": (0.0, 0.0), "b": (2.0, 0.02), "c": (4.0, 0.0)}
    lab = Lab({"r": (1.0, 2.0)}, anchors)
    lab.run(8)
    assert lab["r"].status is Status.AMBIGUOUS


@pytest.mark.slow
def test_poses_built_on_a_withdrawn_one_follow_and_return():
    lab = Lab(LADDER)
    lab.run(14)
    assert all(lab[name].placed for name in LADDER)
    lab.hears = lambda source, target: (source in ANCHORS) == (target in ANCHORS)
    lab.run(6)
    assert not any(step[name].placed for step in lab.run(10) for name in LADDER)
    lab.hears = lambda source, target: True
    lab.run(14)
    assert all(lab[name].placed for name in LADDER)
    assert not lab.wrong


@pytest.mark.parametrize("late_steps", [0, 1, 5])
def test_a_clique_cut_off_from_the_anchors_does_not_hold_itself_up(late_steps):
    """Nor when its beacons are 0.2 s or a whole second late, and so look fresher than they are."""
    in_transit = defaultdict(list)

    def late(sender, receiver, data):
        queue = in_transit[sender, receiver]
        queue.append(data)
        return queue.pop(0) if len(queue) > late_steps else None

    clique = {
        "r": (1.0, 1.0),
        "s": (3.0, 1.5),
        "t": (2.0, -1.0),
        "u": (4.0, -2.0),
        "v": (0.0, -2.0),
    }
    lab = Lab(clique)
    lab.mangle = late
    lab.run(5)
    assert all(lab[name].placed for name in clique)
    lab.hears = lambda source, target: (source in ANCHORS) == (target in ANCHORS)
    lab.run(6 + late_steps)
    assert not any(step[name].placed for step in lab.run(10) for name in clique)


@pytest.mark.slow
def test_repeated_readings_and_loops_do_not_shrink_the_covariance():
    lab = Lab(LADDER)
    lab.run(16)
    early = {name: lab[name].covariance for name in LADDER}
    lab.run(30)
    for name, (var_x, _, var_y) in early.items():
        assert lab[name].covariance[0] + lab[name].covariance[2] > 0.8 * (var_x + var_y)
    assert early["u"][0] + early["u"][2] > 2 * (early["r"][0] + early["r"][2])


def test_a_range_that_one_end_reports_serves_both():
    lab = Lab(INSIDE)
    lab.hears = lambda source, target: source != "r"
    lab.run(5)
    assert lab["r"].placed and lab.miss("r") < 0.1


@pytest.mark.slow
def test_clocks_need_not_agree_and_may_go_back():
    lab = Lab(LADDER)
    lab.clocks.update(r=1.7e9, s=-500.0, b=42.0)
    lab.run(14)
    assert all(lab[name].placed for name in LADDER)
    lab.now = 0.0
    lab.run(14)
    assert all(lab[name].placed for name in LADDER)
    assert not lab.wrong


def test_heights_and_offsets_are_taken_out():
    configs = {"a": RobotConfig(height=2.0), "r": RobotConfig(offset=0.3)}
    lab = Lab(INSIDE, configs=configs)

    def error(*pair):
        level = math.dist(*(lab.truth[name] for name in pair))
        return math.hypot(level, 2.0 * ("a" in pair)) - level + 0.3 * ("r" in pair)

    lab.error = error
    lab.run(6)
    assert lab["r"].placed and lab.miss("r") < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["long", "spikes", "failure codes", "mostly negative"])
def test_a_faulty_link_is_outvoted(fault):
    lab = Lab(INSIDE, {**ANCHORS, "d": (5.0, -3.0), "e": (1.0, 2.0)})
    draw = lab.random.random
    errors = {
        "long": lambda: 1.0,
        "spikes": lambda: 3.0 * (draw() < 0.15),
        "failure codes": lambda: 650.0 * (draw() < 0.4),
        "mostly negative": lambda: -10.0 if draw() < 0.8 else 1.5,
    }
    lab.error = lambda *pair: errors[fault]() if set(pair) == {"r", "a"} else 0.0
    lab.run(10)
    assert lab["r"].placed and lab.miss("r") < 0.1
    assert not lab.wrong


def test_long_ids_stay_apart():
    names = [f"warehouse_robot_with_a_long_name_{n}" for n in range(4)]
    lab = Lab({names[3]: (2.0, -1.0)}, dict(zip(names, ANCHORS.values(), strict=False)))
    lab.run(4)
    assert lab[names[3]].placed
    assert lab.robots[names[3]].neighbours == set(names[:3])


@pytest.mark.slow
def test_a_chain_of_single_links_is_bounded_by_the_corridor():
    occupied = np.ones((40, 300), dtype=bool)
    occupied[10:30, 5:-5] = False
    anchors = {"a": (1.0, -0.6), "b": (1.0, 0.6), "c": (3.0, 0.0)}
    chain = {"r": (7.5, 0.4), "s": (12.0, -0.5), "t": (16.5, 0.2), "u": (21.0, 0.6)}
    lab = Lab(chain, anchors, walls=Walls(occupied, 0.1, (0.0, -2.0, 0.0)))
    lab.run(10)
    for name, truth in chain.items():
        assert lab[name].status is Status.BOUNDED and lab[name].arcs
        assert lab.miss(name) < 1 and lab[name].mahalanobis2(truth) < 13.8
    lab.hears = lambda *pair: set(pair) != {"c", "r"}
    lab.run(6)
    assert all(step[name].status is Status.UNLOCALIZED for step in lab.run(8) for name in chain)


def test_an_anchor_can_be_cleared_and_needs_finite_coordinates():
    robot = RobotEstimator("a", MODEL)
    robot.set_anchor((1.0, 2.0), 0.0)
    assert (robot.step(0.0).status, robot.step(0.0).position) == (Status.ANCHOR, (1.0, 2.0))
    robot.clear_anchor()
    assert robot.step(0.2).reason == "no ranges"
    with pytest.raises(InputError, match="finite"):
        robot.set_anchor((math.nan, 0.0), 1.0)


@pytest.mark.parametrize(
    "change", [{"method": "best"}, {"confidence": 1.0}, {"max_speed": -1}, {"link_timeout": 0}]
)
def test_a_bad_setting_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        RobotConfig(**change)
