"""The shipped scenarios. What is claimed of a layout holds on any seed, so the seed is arbitrary.

Run with SHADOW_TEST_SEED=N to try another.
"""

import os
from dataclasses import replace
from itertools import takewhile

import pytest

from shadow_localization.bench import scenarios
from shadow_localization.bench.score import score_frames
from shadow_localization.core.model.estimate import Method, Status
from shadow_localization.files.scenario import load_scenario
from shadow_localization.sim.swarm import simulate

pytestmark = pytest.mark.slow
SEED = int(os.environ.get("SHADOW_TEST_SEED", 0))


def unbroken(name, **changes):
    """The scenario on a radio with no missing or long link: one can cut a sparse chain."""
    scenario = load_scenario(name)
    radio = replace(scenario.simulation.radio, miss=0.0, outliers=0.0, through_wall=0.0)
    return scenario.simulated_with(seed=SEED, radio=radio, **changes)


def localized(frame):
    return {id for id, estimate in frame.estimates.items() if estimate.status is Status.LOCALIZED}


@pytest.mark.parametrize("name", ["four_nodes", "corridor", "l_corridor", "tunnel", "open_field"])
def test_shadow_edges_place_robots_that_trilateration_cannot_and_none_is_ever_wrong(name):
    scenario = unbroken(name, rate=2.5, duration=22.0 if name == "tunnel" else 12.0)
    frames = list(simulate(scenario))
    *_, baseline = simulate(scenario, method=Method.TRILATERATION, duration=4.0)
    gained = localized(frames[-1]) - localized(baseline)
    assert localized(baseline) <= localized(frames[-1])
    assert len(gained) > len(localized(baseline))
    assert any(frames[-1].estimates[id].shadow_edges for id in gained)
    assert score_frames(frames).wrong == 0


@pytest.mark.parametrize("name", ["corridor", "l_corridor"])
def test_a_long_link_that_little_checks_gives_no_wrong_pose(name):
    *_, last = simulate(load_scenario(name).simulated_with(seed=1002), duration=12.0)
    assert len(localized(last)) >= 8 and score_frames([last]).wrong == 0


def test_the_demo_needs_silence_and_names_what_it_cannot_place():
    scenario = load_scenario("corridor")
    *_, last = simulate(scenario, duration=12.0)
    assert localized(last) == {f"r{n}" for n in range(1, 11)}
    assert last.estimates["r11"].status is Status.AMBIGUOUS
    assert last.estimates["r12"].status is Status.BOUNDED
    *_, last = simulate(replace(scenario, model=replace(scenario.model, miss=1.0)), duration=8.0)
    assert localized(last) == {"r1", "r2"}


def test_unsurveyed_anchors_take_the_stated_handedness():
    *_, last = simulate(replace(unbroken("four_nodes"), handedness="right"))
    assert last.estimates["n4"].position == pytest.approx((2.8, 2.4), abs=0.1)


def test_deploy_stays_localized():
    scenario = load_scenario("deploy").simulated_with(seed=SEED, rate=2.0, duration=32.0)
    score = score_frames(simulate(scenario), min_links=2)
    assert score.localized >= 0.9
    assert score.median_error <= 0.25
    assert score.wrong <= 0.005


def test_each_relay_of_the_bridge_hears_only_the_one_before_and_after():
    frames = simulate(unbroken("radio_bridge"), duration=1.0)
    links = {frozenset(link) for frame in frames for link in frame.links if link[1][0] == "r"}
    assert links == {frozenset((f"r{n}" if n else "a3", f"r{n + 1}")) for n in range(20)}


def test_the_bridge_is_bounded_from_end_to_end():
    score = scenarios.score_still("radio_bridge", range(SEED, SEED + 1))
    assert score.bounded >= 0.95
    assert score.bounded_median_error <= 1.0
    assert score.inside_999 >= 0.97


@pytest.mark.parametrize("method", [Method.TRILATERATION, Method.SHADOW])
def test_the_older_methods_place_none_of_the_bridge(method):
    frames = simulate(unbroken("radio_bridge"), method=method, duration=8.0)
    assert score_frames(frames).bounded == 0


@pytest.mark.parametrize(("known", "odometry"), [(("A", "B"), True), (("C", "D"), False)])
def test_real_robots_are_tracked_from_moving_anchors(data_dir, known, odometry):
    frames = takewhile(lambda f: f.time < 35, scenarios.tiers_frames(data_dir, known, odometry))
    score = score_frames(frames, after=15.0)
    assert score.localized >= 0.95
    assert score.median_error <= 0.1
    assert score.worst_error < 1.0


def test_links_that_graze_a_corner_together_do_not_fold_the_tunnel():
    *_, last = simulate(load_scenario("tunnel").simulated_with(seed=2004), duration=14.0)
    assert len(localized(last)) >= 8 and score_frames([last]).wrong == 0
