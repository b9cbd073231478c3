import math
import random
from dataclasses import replace

import pytest
from solver_lab import cropped, network_of, pooled, seeds, with_model

from shadow_localization import Method, RadioModel, Status, solve, solve_distributed
from shadow_localization.bench.score import Score
from shadow_localization.bench.still.cases import (
    corridors,
    exact_square,
    noisy_square,
    small_square,
    square,
    trento_plant,
    uib_underground,
)

pytestmark = pytest.mark.slow


def placed(solution):
    return {n: e.position for n, e in solution.estimates.items() if e.status is Status.LOCALIZED}


def on_robots(case):
    return case.score(solve_distributed(case.network, case.model, walls=case.walls).estimates)


@pytest.mark.parametrize("method, share", [(Method.TRILATERATION, 1.0), (Method.SHADOW, 0.95)])
def test_exact_ranges_reach_what_the_central_rule_reaches(method, share):
    reached = wanted = 0
    for case in (exact_square(seed, 25, 0.36) for seed in seeds(4)):
        poses = placed(solve_distributed(case.network, case.model, method=method))
        central = placed(solve(case.network, case.model, method=method))
        assert poses.keys() <= central.keys()
        assert all(math.dist(p, case.truth[n]) < 1e-3 * case.model.radius for n, p in poses.items())
        reached, wanted = reached + len(poses), wanted + len(central)
    assert reached >= share * wanted > 0


def test_the_order_and_direction_of_the_input_do_not_matter():
    case = cropped(small_square(1), 12)
    readings = [r._replace(source=r.target, target=r.source) for r in case.network.readings]
    random.Random(0).shuffle(readings)
    shuffled = solve_distributed(replace(case.network, readings=readings), case.model)
    assert placed(shuffled) == placed(solve_distributed(case.network, case.model)) != {}


@pytest.mark.parametrize("decimals", [4, 6])
def test_a_rounded_table_is_still_exact(decimals):
    case = cropped(exact_square(2), 20)
    readings = [r._replace(range=round(r.range, decimals)) for r in case.network.readings]
    poses = placed(solve_distributed(replace(case.network, readings=readings), case.model))
    assert len(poses) >= 0.9 * len(placed(solve_distributed(case.network, case.model)))
    assert max(math.dist(p, case.truth[n]) for n, p in poses.items()) < 100 * 10.0**-decimals


@pytest.mark.parametrize("long_share, radius", [(0.0, 10.0), (0.05, 10.0), (0.0, 12.0)])
def test_noisy_networks_are_mostly_placed_and_not_wrong(long_share, radius):
    drawn = (square(seed, 15, 17.0, small_square(0).model, long_share) for seed in seeds(8))
    total = sum((on_robots(with_model(case, radius=radius)) for case in drawn), Score())
    assert total.right >= 0.7 * total.robots
    assert total.wrong <= 0.02
    assert total.median_error <= 2 * total.best_fit_error and total.inside_95 >= 0.85


def test_gross_links_some_hops_away_widen_a_pose_that_nothing_checks():
    truth = {f"{row}{n}": (3.0 * n, 3.0 * "abc".index(row)) for n in range(9) for row in "abc"}
    truth["end"] = (28.5, 0.5)
    network = network_of(truth, 7, ("a7", "c7", "b8"), without=["c8end"])
    long = {("a0", "b1"), ("c0", "c2"), ("b1", "a2"), ("b8", "end")}
    readings = [r._replace(range=r.range + 1.2 * (r[:2] in long)) for r in network.readings]
    model = RadioModel(6.0, sigma=0.05)
    end = solve_distributed(replace(network, readings=readings), model).estimates["end"]
    assert end.placed and math.dist(end.position, truth["end"]) > 1
    assert not end.is_wrong(truth["end"])


def test_corridors_are_placed_nearly_as_far_as_solve_places_them():
    drawn = [cropped(corridors(seed), 22) for seed in seeds(8)]
    live, central = sum(map(on_robots, drawn), Score()), pooled(drawn)
    assert live.right >= 0.85 * central.right >= 0.3 * central.robots
    assert live.wrong == 0 and live.inside_95 >= 0.85


@pytest.mark.parametrize("case", [corridors(5), noisy_square(13)], ids=["in_line", "close_pair"])
def test_a_near_mirror_at_a_bottleneck_does_not_turn_the_group_behind_it(case):
    result = on_robots(case)
    assert result.declared >= 8 and result.right >= result.declared - 1 and result.worst_error < 3


def test_a_group_that_fits_either_side_of_a_short_hinge_gets_no_fix():
    result = on_robots(cropped(corridors(400), 22))
    assert result.declared >= 10 and result.wrong == 0


def test_a_group_starts_from_the_silence_of_an_anchor_that_no_member_hears():
    result = on_robots(cropped(noisy_square(1003), 40))
    assert result.right >= 15 and result.wrong == 0


@pytest.mark.parametrize("seed", [1002, 1007])
def test_radios_in_line_do_not_pass_for_a_bias(seed):
    case = cropped(noisy_square(seed), 18)
    assert not solve_distributed(case.network, case.model).warnings


@pytest.mark.parametrize("seed", [3, 6])
def test_real_ranges_in_a_plant(data_dir, seed):
    result = on_robots(trento_plant(data_dir, seed))
    assert result.right >= 24 and result.worst_error < 2


def test_real_ranges_in_a_narrow_strip(data_dir):
    total = sum((on_robots(uib_underground(data_dir, seed)) for seed in range(1005, 1010)), Score())
    assert total.wrong <= 0.03 and total.usable >= 0.5
