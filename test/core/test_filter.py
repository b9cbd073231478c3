"""The filter's pieces, each against its formula."""

import cmath

import numpy as np
import pytest

from shadow_localization import RadioModel, RobotConfig, Walls
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.online.filter.filter import Filter
from shadow_localization.core.online.filter.hypotheses import Hypotheses
from shadow_localization.core.online.filter.lasting import LastingError
from shadow_localization.core.online.filter.mirror import Mirror
from shadow_localization.core.online.filter.mixture import (
    ANGLE,
    LINKS,
    POSITION,
    STRETCH,
    Gait,
    Mixture,
)
from shadow_localization.core.online.filter.motion import predict
from shadow_localization.core.online.filter.sharing import share
from shadow_localization.core.online.filter.sightings import Around, sightings
from shadow_localization.core.online.filter.update import Observation, innovate
from shadow_localization.core.online.filter.walls import keep_out_of_walls
from shadow_localization.core.online.filter.wheels import widen_priors
from shadow_localization.core.online.odometry import Motion, Odometry
from shadow_localization.core.online.wire.beacon import Place

MODEL, CONFIG = RadioModel(8.0, sigma=0.05), RobotConfig()


def mixture_at(*positions, variance=0.04):
    made = Hypotheses(MODEL, CONFIG).at(
        Mixture.empty(1e-3), np.array(positions), variance * np.eye(2), Gait.ODOMETRY
    )
    made.add_link("a")
    made.variances[:, ANGLE] = 0.01
    made.mean[:, ANGLE] = 0.7
    return made


def slopes(function, mixture):
    """Of `function(mixture)` along each state, by central differences."""

    def at(state, step):
        moved = mixture.copy_of([0])
        moved.mean[0, state] += step
        return function(moved)

    return np.array([(at(s, 1e-6) - at(s, -1e-6)) / 2e-6 for s in range(mixture.mean.shape[1])])


def test_a_range_is_linearized_by_its_derivative():
    mixture = mixture_at((2.0, 3.0))
    seen = Observation("a", 4.0, 0.0025, 1 - 1j, rise=1.5, lag=0.1, back=-0.2j, lever=0.3 + 0j)
    gradient = -slopes(lambda m: innovate(m, [seen]).residuals[0, 0], mixture)
    row = innovate(mixture, [seen]).rows[0, 0, -len(gradient) :]
    assert row == pytest.approx(gradient @ mixture.covariance[0], abs=1e-8)


def test_odometry_moves_the_covariance_by_its_derivative():
    def moved(mixture):
        predict(mixture, Motion(0.05 + 0.02j, 0.054, 0.01), 0.1, RobotConfig(odometry_drift=0))
        return mixture.mean[0]

    mixture = mixture_at((2.0, 3.0))
    jacobian, before = slopes(moved, mixture).T, mixture.covariance[0].copy()
    moved(mixture)
    expected = jacobian @ before @ jacobian.T
    # A link's offset is stationary: what the step forgets of it comes back as noise.
    expected[-1, -1] = mixture.lasting
    assert mixture.covariance[0] == pytest.approx(expected, abs=1e-6)


def test_splitting_keeps_the_mean_and_the_covariance():
    mixture = mixture_at((2.0, 3.0))
    mixture.split(np.array([0]), np.array([(0.6, 0.8)]))
    weight, offsets = mixture.weight, mixture.mean[:, POSITION] - (2.0, 3.0)
    within = np.tensordot(weight, mixture.covariance[:, POSITION, POSITION], 1)
    assert len(mixture) == 3 and weight @ offsets == pytest.approx([0, 0])
    assert within + (offsets.T * weight) @ offsets == pytest.approx(0.04 * np.eye(2))


def test_merging_keeps_them_too():
    mixture = mixture_at((0.0, 0.0), (0.1, 0.0), (5.0, 0.0))
    mixture.merge()
    assert mixture.weight == pytest.approx([2 / 3, 1 / 3])
    assert (mixture.mean[0, 0], mixture.covariance[0, 0, 0]) == pytest.approx((0.05, 0.0425))


def test_a_wall_through_the_middle_leaves_a_half_normal():
    occupied = np.zeros((400, 400), dtype=bool)
    occupied[:200] = True
    mixture = mixture_at((10.0, 10.0), variance=1.0)
    keep_out_of_walls(mixture, Walls(occupied, 0.05))
    assert mixture.mean[0, 1] - 10 == pytest.approx(np.sqrt(2 / np.pi), abs=0.05)
    assert mixture.covariance[0, 1, 1] == pytest.approx(1 - 2 / np.pi, abs=0.06)
    assert np.exp(mixture.log_weight[0]) == pytest.approx(0.5, abs=0.02)


def test_brushing_a_wall_again_and_again_does_not_make_a_robot_sure():
    occupied = np.zeros((400, 400), dtype=bool)
    occupied[:200] = True
    mixture = mixture_at((10.0, 10.0), variance=1.0)
    for _ in range(50):
        keep_out_of_walls(mixture, Walls(occupied, 0.05))
    assert mixture.covariance[0, 1, 1] > 0.75 * (1 - 2 / np.pi)


@pytest.mark.parametrize("share", [0.25, 0.8])
def test_the_size_of_lasting_errors_is_learnt(share):
    lasting, rng, size = LastingError(0.05), np.random.default_rng(0), share * 0.05
    mixture = mixture_at((0.0, 0.0))
    for name in "bcdefghij":
        mixture.add_link(name)
    mixture.variances[:, LINKS:] = 0.0
    for metre in range(500):
        mixture.mean[0, 0], mixture.mean[0, LINKS:] = metre, rng.normal(0, size, 10)
        lasting.learn(mixture)
    assert np.sqrt(lasting.variance) == pytest.approx(size, rel=0.1)


def test_a_widened_prior_gives_what_it_would_have_from_the_start():
    def driven(prior):
        mixture = mixture_at((0.0, 0.0))
        mixture.variances[:, STRETCH] = mixture.priors[:, 0] = prior
        mixture.covariance[0, [0, STRETCH], [STRETCH, 0]] = 10 * prior
        mixture.variances[:, 0] += 100 * prior
        # After 10 m of odometry, x proves to be 4 m further on.
        gain = mixture.covariance[0, 0] / (mixture.variances[0, 0] + 0.01)
        mixture.mean[0] += 4 * gain
        mixture.errors[0] -= np.outer(gain, mixture.errors[0, 0])
        return mixture

    narrow, wide = driven(0.02**2), driven(0.4**2)
    widen_priors(narrow)
    assert narrow.mean == pytest.approx(wide.mean) and narrow.errors == pytest.approx(wide.errors)


@pytest.mark.slow
@pytest.mark.parametrize("excess", [0.6, 2.0])
def test_a_belief_that_began_on_a_gross_range_finds_the_place(excess):
    centres, truth = [4 + 0j, 4.3 - 0.5j, 5.5 + 3j, 9 + 3.4j, 10.5 + 0.2j], 7.3 - 0.2j
    filter_, odometry = Filter("r", Evidence(MODEL), CONFIG), Odometry()
    for step in range(40):
        filter_.advance(odometry, step / 5)
        seen = [
            Observation(str(n), abs(truth - centre) + excess * (n == 0), 0.0025, centre)
            for n, centre in enumerate(centres[: 1 + step // 2])
        ]
        filter_.correct(seen, 3.0)
        filter_.tidy(12.0, 1.0)
    middle, spread = filter_.mixture.position_moments()
    assert complex(*middle) == pytest.approx(truth, abs=0.1) and spread.trace() < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("long", range(3))
def test_each_of_three_first_ranges_may_be_the_gross_one(long):
    centres, truth = [0j, 12 + 0j, 12 + 12j], 7.5 + 5j
    filter_, odometry = Filter("r", Evidence(RadioModel(20.0, 0.05)), CONFIG), Odometry()
    seen = [
        Observation(str(n), abs(truth - centre) + 1.5 * (n == long), 0.0025, centre)
        for n, centre in enumerate(centres)
    ]
    filter_.advance(odometry, 0.0)
    filter_.correct(seen, 3.0)
    misses = np.abs(filter_.mixture.mean[:, POSITION] @ (1, 1j) - truth)
    assert 0.03 < filter_.mixture.weight @ (misses < 0.3) < 0.9


def test_a_silence_counts_once_however_long_it_lasts():
    mixture = mixture_at((0.0, 2.0), (0.0, 20.0))
    silent = {"w": Place((0.0, 0.0), (0.0, 0.0, 0.0), 0.0, 0.0, 0)}
    gains = [sightings(mixture, Around(silent, {}, 0.0), Evidence(MODEL)) for _ in range(3)]
    assert gains[0][0] < -2 and gains[0][1] == pytest.approx(0)
    assert not np.any(gains[1:])


def test_a_mirror_image_has_the_same_ranges_also_after_driving_straight_on():
    links = [Observation(n, 0.0, 1.0, centre) for n, centre in (("a", 1 + 2j), ("b", 4 - 1j))]
    mixture, image, course = mixture_at((2.0, 3.0)), mixture_at((2.0, 3.0)), 1.1
    Mirror(links).reflect(image, course)
    assert image.mean[0, POSITION] == pytest.approx((0.0, 1.0))
    for side in (mixture, image):
        predict(side, Motion(2 * np.exp(1j * course), 2.0, 0.0), 4.0, CONFIG)
    for seen in links:
        here, there = (abs(complex(*m.mean[0, POSITION]) - seen.centre) for m in (mixture, image))
        assert here == pytest.approx(there)


def test_a_shared_error_is_whole_and_unrelated_to_the_neighbours():
    mixture, rng = mixture_at((2.0, 3.0)), np.random.default_rng(0)
    theirs = rng.standard_normal((2, mixture.sketch.shape[2]))
    share(mixture, np.array([0]), [theirs], rng)
    own = mixture.sketch[0, POSITION]
    assert own @ own.T == pytest.approx(0.04 * np.eye(2), abs=1e-6)
    assert own @ theirs.T == pytest.approx(np.zeros((2, 2)), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "other"), [((0.54, 3.81), (0.57, 4.58)), ((0.39, 2.53), (0.58, 1.14))]
)
def test_one_moving_neighbour_never_rules_the_true_place_out(own, other):
    """Both drive straight, at a speed and a heading each, so up to four places fit equally well."""
    filter_, odometry = Filter("r", Evidence(RadioModel(10.0, 0.05)), CONFIG), Odometry()
    rng = np.random.default_rng(0)
    for time in np.arange(0.0, 12.0, 0.2).tolist():
        truth, centre = 9.8 + time * cmath.rect(*own), time * cmath.rect(*other)
        odometry.add(time * own[0], 0.0, 0.0, 0.0, time)
        filter_.advance(odometry, time)
        metres = abs(truth - centre) + rng.normal(0, 0.035)
        filter_.correct([Observation("n", metres, 0.05**2, centre)], 3.0)
        filter_.tidy(12.0, 1.0)
    misses = np.abs(filter_.mixture.mean[:, POSITION] @ (1, 1j) - truth)
    assert filter_.mixture.weight @ (misses < 1.5) > 0.02
