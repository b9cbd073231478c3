"""`localized` is a promise: noise, lost links, walls, long ranges and a wrong model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from solver_lab import cropped, localized, pooled, room, seeds, solved, with_model, with_network

from shadow_localization.bench.still import cases
from shadow_localization.bench.still.accuracy import reachable
from shadow_localization.core.model.estimate import CHI2_999, Status
from shadow_localization.core.model.radio import RadioModel


def dense(seed=0):
    return cases.square(seed, 40, 25.0, RadioModel(10.0, sigma=0.1, miss=0.05))


def assert_safe(case, solution, least=30):
    result = case.score(solution.estimates)
    assert result.wrong == 0
    assert result.right >= least


@pytest.mark.slow
def test_the_open_square():
    drawn = list(map(cases.small_square, seeds(30)))
    result = pooled(drawn)
    assert result.right >= 0.8 * sum(map(reachable, drawn)) >= 0.5 * result.robots
    assert result.wrong <= 0.01
    assert result.median_error <= 1.25 * result.best_fit_error
    assert result.inside_95 >= 0.85


@pytest.mark.slow
def test_corridors_with_their_map():
    result = pooled(cropped(cases.corridors(seed), 30) for seed in seeds(8))
    assert result.right >= 0.5 * result.robots
    assert result.wrong <= 0.01
    assert result.median_error < min(1.25 * result.best_fit_error, 0.3)


@pytest.mark.slow
def test_the_map_bridges_a_gap_of_one_link_and_stops_drift():
    case = cases.corridors(0)
    result = pooled([case])
    assert result.wrong == 0 and result.right >= reachable(case) + 10
    assert result.median_error < min(result.best_fit_error, 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100, 108, 118, 121, 1002])
def test_a_corridor_is_not_folded_at_a_weak_joint(seed):
    """These fold if near mirrors are left out of the errors, or the walls' odds taken as exact.

    So they do if anything is built on robots that hang on undecided ones.
    """
    case = cases.corridors(seed)
    assert_safe(case, solved(case), least=15)


@pytest.mark.slow
def test_a_stretch_of_corridor_behind_robots_in_line_is_not_mirrored():
    case = cases.corridors(5000)
    assert_safe(case, solved(case), least=40)


@pytest.mark.slow
def test_a_gap_is_bridged_at_the_allowed_risk_where_no_safer_decision_is_left():
    case = cases.corridors(157)
    assert_safe(case, solved(case), least=50)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [187, 194])
def test_robots_that_the_walls_pin_down_need_not_wait_for_those_that_hold_them(seed):
    case = cases.corridors(seed)
    solution = solved(case)
    assert_safe(case, solution, least=55)
    assert case.score(solution.estimates).inside_95 >= 0.9


@pytest.mark.slow
def test_a_group_that_swings_with_those_that_hold_it_is_not_pinned_down():
    case = cases.corridors(7115)
    assert_safe(case, solved(case), least=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [125, 137])
def test_a_robot_that_the_final_fit_leaves_free_to_swing_has_no_pose(seed):
    case = cases.noisy_square(seed)
    solution = solved(case)
    covariances = [solution.estimates[name].covariance for name in localized(solution)]
    assert max(xx + yy for xx, _, yy in covariances) < case.model.radius**2
    assert_safe(case, solution)


@pytest.mark.slow
def test_the_ellipses_of_a_branch_that_swings_cover_its_arc():
    case = replace(cases.corridors(3022), walls=None)
    result = pooled([case])
    assert result.worst_error > 4 and result.wrong == 0


@pytest.mark.slow
def test_a_search_decides_nothing_by_nodes_that_may_swing_far():
    """Linearized odds at the far end would flip the whole network about a weak joint."""
    case = cases.square(129, 80, 49.0, RadioModel(10.0, sigma=0.25, miss=0.05))
    assert_safe(case, solved(case), least=10)


def test_the_ellipse_of_an_ambiguous_robot_covers_the_swing_of_its_neighbours():
    case = cases.small_square(3016)
    likely = {
        name: estimate
        for name, estimate in solved(case).estimates.items()
        if estimate.status is Status.AMBIGUOUS and estimate.probability > 0.9
    }
    assert len(likely) > 10
    assert max(e.mahalanobis2(case.truth[name]) for name, e in likely.items()) < CHI2_999


@pytest.mark.slow
def test_long_links():
    model = cases.small_square(0).model
    result = pooled(cases.square(seed, 30, 25.0, model, long_share=0.05) for seed in seeds(16))
    assert result.right >= 0.7 * result.robots
    assert result.wrong <= 0.02


@pytest.mark.slow
def test_long_links_are_found_where_the_network_swings_about_its_anchors():
    case = cases.long_links(1013)
    assert_safe(case, solved(case), least=85)


def test_long_links_at_an_anchor_do_not_put_it_in_doubt_while_other_anchors_confirm_it():
    case = cases.square(44, 30, 28.0, cases.small_square(0).model, long_share=0.05)
    assert_safe(case, solved(case), least=25)


@pytest.mark.slow
def test_a_near_mirror_of_a_close_pair_does_not_turn_the_network_behind_it():
    case = cases.noisy_square(13)
    result = pooled([case])
    assert result.right >= result.declared - 1 >= 7


def test_robots_built_on_nearly_touching_circles_are_not_flipped():
    case = cases.noisy_square(11)
    assert_safe(case, solved(case), least=70)


@pytest.mark.slow
def test_a_large_network_has_honest_sampled_covariances():
    case = cases.large(600, 0)
    estimates = solved(case).estimates
    poses = {name: e for name, e in estimates.items() if e.status is Status.LOCALIZED}
    assert len(poses) > 540
    assert not any(estimate.is_wrong(case.truth[name]) for name, estimate in poses.items())
    assert 0.3 < np.median([e.mahalanobis2(case.truth[name]) for name, e in poses.items()]) < 4


def test_anchors_in_the_corners_that_share_no_neighbour():
    case = cases.noisy_square(1)
    corners = [(5, 5), (50, 5), (5, 50), (50, 50)]
    names = [min(case.network.ids, key=lambda n, c=c: math.dist(case.truth[n], c)) for c in corners]
    case = with_network(case, anchors={name: case.truth[name] for name in names})
    assert_safe(case, solved(case), least=85)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"radius": 12.0}, "silence counts only up to"),
        ({"sigma": 0.0}, "more than sigma 0 allows"),
        ({"sigma": 0.02}, "more than sigma 0.02 allows"),
        ({"miss": 0.0}, "more than miss allows"),
    ],
)
def test_an_optimistic_model_is_corrected_with_a_warning(changes, warning):
    case = with_model(dense(), **changes)
    solution = solved(case)
    assert any(warning in text for text in solution.warnings)
    assert_safe(case, solution)


def test_a_true_model_gets_no_warning():
    assert solved(dense()).warnings == ()


def test_a_long_link_is_discounted_and_named():
    case = dense()
    first, *rest = case.network.readings
    solution = solved(with_network(case, readings=[first._replace(range=first.range + 1), *rest]))
    worst = max(solution.links, key=lambda link: abs(link.residual or 0))
    assert {worst.source, worst.target} == {first.source, first.target}
    assert worst.residual == pytest.approx(1, abs=0.3)
    assert f"{worst.source} to {worst.target}" in solution.warnings[-1]
    assert_safe(case, solution)


def test_ids_swapped_in_one_column_are_named():
    case = dense()
    swap = {"n15": "n25", "n25": "n15"}
    readings = [r._replace(source=swap.get(r.source, r.source)) for r in case.network.readings]
    solution = solved(with_network(case, readings=readings))
    assert any(
        "swapped ids" in text and ("n15" in text or "n25" in text) for text in solution.warnings
    )
    others = {name: e for name, e in solution.estimates.items() if name not in swap}
    assert_safe(case, replace(solution, estimates=others))


def test_two_of_three_anchors_swapped_give_no_pose():
    case = dense()
    (a, at_a), (b, at_b), (c, at_c) = case.network.anchors.items()
    solution = solved(with_network(case, anchors={a: at_b, b: at_a, c: at_c}))
    assert not localized(solution)
    assert "swapped ids" in solution.warnings[0]


def test_a_badly_surveyed_fourth_anchor_is_solved_as_a_robot():
    case = dense()
    name = next(name for name in case.truth if name not in case.network.anchors)
    wrong = tuple(np.add(case.truth[name], (3.0, -2.0)))
    solution = solved(with_network(case, anchors={**case.network.anchors, name: wrong}))
    assert name in solution.warnings[0]
    assert name in localized(solution)
    assert_safe(case, solution)


def test_heights_offsets_and_bias():
    case = dense()
    heights, offsets = dict.fromkeys(case.network.anchors, 2.0), {"n07": 0.6}
    readings = [
        r._replace(
            range=math.hypot(r.range, heights.get(r.source, 0) - heights.get(r.target, 0))
            + offsets.get(r.source, 0)
            + offsets.get(r.target, 0)
            + 0.3
        )
        for r in case.network.readings
    ]
    raised = with_network(case, readings=readings, heights=heights, offsets=offsets)
    level, slant = solved(case).estimates, solved(with_model(raised, bias=0.3)).estimates
    assert all(math.dist(slant[n].position, e.position) < 0.1 for n, e in level.items() if e.placed)


@pytest.mark.parametrize("seed", range(10, 14))
def test_real_ranges_in_a_plant(data_dir, seed):
    result = pooled([cases.trento_plant(data_dir, seed)])
    assert result.right >= 24
    assert result.worst_error < 2


def test_real_ranges_with_gross_outliers(data_dir):
    result = pooled([cases.michigan_uwb(data_dir, 10)])
    assert result.right == result.declared >= 3
    assert result.worst_error < 1


def test_links_through_a_wall_read_long_and_do_not_move_the_poses():
    case, rng = dense(), np.random.default_rng(0)
    walls = room((12.4, 8, 12.5, 16), size=60.0)
    readings = []
    for reading in case.network.readings:
        if not walls.blocked(*np.array([case.truth[name] for name in reading[:2]])):
            readings.append(reading)
        elif rng.random() < 0.5:
            readings.append(reading._replace(range=reading.range + rng.exponential(0.9)))
    case = replace(with_model(with_network(case, readings=readings), through_wall=0.5), walls=walls)
    result = case.score(solved(case).estimates)
    assert result.wrong == 0
    assert result.right >= 30
    assert result.median_error < 0.3
