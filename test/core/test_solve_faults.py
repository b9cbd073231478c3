"""Faults of an installation: survived where the rest fixes the robot, and named alike by both."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from solver_lab import localized, network_of, room

from shadow_localization import Network, RadioModel, Reading, Status, solve, solve_distributed
from shadow_localization.core.geometry.cliques import cliques
from shadow_localization.core.inference.checks import Checks, Trial
from shadow_localization.core.inference.faults import diagnose

both = pytest.mark.parametrize("solver", [solve, solve_distributed])
MODEL = RadioModel(16.0, sigma=0.05)
HALL = {"a": (0, 0), "b": (9, -1), "c": (11, 6), "d": (4, 9), "e": (-2, 5), "f": (5, 3.5)}
TAGS = {"t": (2.0, 2.0), "u": (7.5, 5.0)}


def measured(anchors=HALL, tags=TAGS, real=None, error=lambda a, metres: metres, seed=0, **more):
    """Tags that range to every anchor. The anchors stand at `real` where that differs."""
    rng, real = np.random.default_rng(seed), {**anchors, **(real or {})}
    readings = [
        Reading(tag, anchor, error(anchor, math.dist(place, real[anchor])) + rng.normal(0, 0.03))
        for tag, place in tags.items()
        for anchor in anchors
    ]
    return Network(readings, anchors, **more)


def first(count):
    return dict(list(HALL.items())[:count])


def assert_survived(solution, *words, tags=TAGS):
    for name, truth in tags.items():
        estimate = solution.estimates[name]
        assert estimate.status is Status.LOCALIZED
        assert math.dist(estimate.position, truth) < 0.25 and estimate.mahalanobis2(truth) < 13.8
    assert all(word in solution.warnings[0] for word in words), solution.warnings


@both
@pytest.mark.parametrize("count", [4, 6])
def test_a_moved_anchor_is_named_and_outvoted(solver, count):
    solution = solver(measured(first(count), real={"b": (12.0, -1.5)}), MODEL)
    assert_survived(solution, "whether b was moved")


@pytest.mark.parametrize("hidden", "abd")
def test_one_of_three_anchors_that_reads_long_is_no_bias(hidden):
    anchors = {name: HALL[name] for name in "abd"}
    tags = {f"t{x}{y}": (x, y) for x in (2, 4, 6) for y in (1, 3, 5)}
    network = measured(anchors, tags, error=lambda a, metres: metres + 1.5 * (a == hidden))
    solution = solve(network, MODEL)
    assert not localized(solution)
    assert f"whether {hidden} was moved, or is hidden" in solution.warnings[0]


@pytest.mark.slow
@both
def test_a_robot_that_cannot_check_a_false_anchor_does_not_build_on_it(solver):
    """`r` hears only `a` and `b`, and the silence of `c` and `t` would decide its mirror."""
    truth = {"a": (0, 0), "b": (6, 0), "c": (3, 5), "t": (2, 4.5), "u": (4.5, 4), "r": (3, -4)}
    network = network_of(truth, 7)
    readings = [r._replace(range=r.range + 1.5 * ("b" in r[:2])) for r in network.readings]
    solution = solver(replace(network, readings=readings), RadioModel(7.0, 0.05, miss=0.001))
    assert not any(e.is_wrong(truth[name]) for name, e in solution.estimates.items())
    assert any("whether b was moved" in warning for warning in solution.warnings)


@both
def test_two_exchanged_anchors_are_named_and_the_other_four_suffice(solver):
    solution = solver(measured(real={"a": HALL["c"], "c": HALL["a"]}), MODEL)
    assert_survived(solution, "a and c exchanged")


@both
def test_an_exchange_among_four_anchors_gives_no_pose(solver):
    solution = solver(measured(first(4), real={"a": HALL["d"], "d": HALL["a"]}), MODEL)
    assert not localized(solution)
    assert "a and d exchanged" in solution.warnings[0]


@both
@pytest.mark.parametrize(
    ("error", "words"),
    [
        (lambda _, metres: metres + 0.8, ("all off by +0.", "`calibrate` measures that bias")),
        (lambda _, metres: metres - 0.5, ("all off by -0.", "`calibrate` measures that bias")),
        (lambda _, metres: metres * 1.1, ("`calibrate` measures that scale",)),
    ],
)
def test_an_error_in_all_ranges_is_taken_out_and_named(solver, error, words):
    assert_survived(solver(measured(error=error), MODEL), *words)


@both
def test_a_height_that_was_left_out_is_found(solver):
    heights = dict.fromkeys(HALL, 4.0)
    network = measured(error=lambda _, metres: math.hypot(metres, 2.0), heights=heights)
    assert_survived(solver(network, MODEL), "fit a height of 2")


@pytest.mark.slow
def test_one_long_link_between_anchors_is_no_scale_of_all_ranges():
    rng = np.random.default_rng(0)
    at = {"a": (4.0, 4.0), "b": (11.0, 5.0), "c": (7.0, 10.0)}
    at |= {f"r{n}": tuple(point) for n, point in enumerate(rng.uniform(12, 40, (90, 2)))}
    pairs = [(a, b, d) for a, b in combinations(at, 2) if (d := math.dist(at[a], at[b])) < 8]
    readings = [Reading(a, b, d + rng.normal(0, 0.1) + 1.4 * (a + b == "ab")) for a, b, d in pairs]
    ends = np.array([[list(at).index(end) for end in r[:2]] for r in readings])
    slants, model = np.array([r.range for r in readings]), RadioModel(8.0, 0.1)
    anchors = dict(enumerate(list(at.values())[:3]))
    checks = Checks(ends, slants, np.zeros(len(at)), anchors, cliques(ends)[1], model)
    sound, scaled = checks.score([Trial(), Trial(scale=0.2)])[0]
    assert sound > scaled and not diagnose(checks).corrections


def test_a_bias_shows_among_robots_far_from_the_anchors():
    rng = np.random.default_rng(1)
    truth = {
        f"n{i}{j}": rng.uniform(-1, 1, 2) + 4 * np.array([i, j]) for i in range(6) for j in range(3)
    }
    readings = [
        Reading(a, b, distance + 0.7 + rng.normal(0, 0.05))
        for a, b in combinations(truth, 2)
        if (distance := math.dist(truth[a], truth[b])) < 9
    ]
    anchors = {name: tuple(truth[name]) for name in ("n00", "n02", "n11")}
    solution = solve(Network(readings, anchors), RadioModel(9.0, sigma=0.05))
    assert "that bias" in solution.warnings[0]
    assert len(localized(solution)) == 15
    assert not any(e.is_wrong(truth[name]) for name, e in solution.estimates.items())


@both
def test_no_pose_that_half_its_ranges_contradict(solver):
    errors = {"b": 2.6, "d": 4.1}
    network = measured(first(4), {"t": TAGS["t"]}, error=lambda a, r: r + errors.get(a, 0))
    solution = solver(network, MODEL)
    assert not localized(solution) and solution.warnings


@both
def test_no_pose_inside_a_wall(solver):
    deep = solver(measured(), MODEL, walls=room((1, 1, 3, 3))).estimates["t"]
    assert not deep.placed
    walls = room((1.9, 1.5, 2.9, 2.5))
    shallow = solver(measured(), MODEL, walls=walls).estimates["t"]
    assert not shallow.placed or walls.clearance(np.array(shallow.position)) > 0


@pytest.mark.slow
@both
def test_clean_runs_draw_no_warning(solver):
    model = RadioModel(16.0, sigma=0.03)
    runs = [solver(measured(first(4 + seed % 3), seed=seed), model) for seed in range(20)]
    assert sum(bool(solution.warnings) for solution in runs) <= 1
    assert sum(len(localized(solution)) for solution in runs) >= 39
