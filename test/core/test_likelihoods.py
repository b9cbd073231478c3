"""Each likelihood against its formula."""

import math

import numpy as np
import pytest
from scipy import stats

from shadow_localization import RadioModel
from shadow_localization.core.inference import shadow_edges, silence, tuning
from shadow_localization.core.inference.candidates import Circles, find_candidates
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.outliers import (
    inflation,
    outlier_rate,
    with_outliers,
    with_reach,
)
from shadow_localization.core.inference.silence import Causes, Silences

MODEL = RadioModel(8.0, sigma=0.05)
EVIDENCE = Evidence(MODEL)


def test_a_range_is_a_gaussian_mixed_with_a_lomax_tail():
    residuals = np.array([-3.0, -0.2, 0.0, 0.04, 0.3, 1.5, 40.0])
    scale = 2 * math.hypot(MODEL.tail, 3 * MODEL.sigma)
    side = 0.5 + 0.4 * residuals / np.hypot(residuals, MODEL.sigma)
    ordinary = 0.98 * stats.norm.pdf(residuals, scale=MODEL.sigma)
    gross = 0.02 * side * stats.lomax.pdf(np.abs(residuals), 3, scale=scale)
    assert EVIDENCE.range(residuals, MODEL.sigma**2) == pytest.approx(np.log(ordinary + gross))
    assert EVIDENCE.inlier(residuals, MODEL.sigma**2) == pytest.approx(
        ordinary / (ordinary + gross)
    )


def test_the_link_curve_is_a_normal_step_that_halves_at_the_fade():
    distances, fading = np.linspace(0, 20, 201), RadioModel(8.0, fade=2.0)
    expected = stats.norm.sf(distances, 10.0, math.hypot(1.0, 0.5))
    assert shadow_edges.in_disk(fading, distances, 0.5) == pytest.approx(expected, abs=2e-4)


def test_the_ideal_radio_gives_the_rule_of_the_paper():
    ideal = RadioModel(8.0, sigma=0.0, miss=0.0)
    inside, outside = shadow_edges.unheard(
        ideal, shadow_edges.in_disk(ideal, np.array([7.99, 8.01]))
    )
    assert math.exp(inside) < 1e-9 and outside == 0
    assert shadow_edges.is_shadow_edge(outside, inside)
    assert not shadow_edges.is_shadow_edge(inside, inside)


def chance_of_silences(count, handicap=None, record=0.0, wall=0.0, sigma=0.0, distance=7.0):
    """That of a robot with links of 2 and 3 m, to so many witnesses that stand together."""
    odds = silence.handicap_odds(MODEL, np.array([2.0, 3.0]), np.zeros(2, dtype=int), count + 1)
    odds[1:] = odds[1:] if record else -700.0
    odds[0] = odds[0] if handicap is None else handicap
    zeros, errors = np.zeros(count, dtype=int), np.tile(sigma * np.eye(2), (count, 1, 1))
    others = np.tile([distance, 0.0], (count, 1))
    pairs = Silences(
        zeros, zeros, 1 + np.arange(count), 0 * others, errors, others, 0 * errors, zeros
    )
    causes = Causes(odds, np.full(odds.shape, record), wall)
    return math.exp(silence.averaged(silence.likelihood(EVIDENCE, pairs, causes, 1))[0])


def test_one_silence_keeps_its_chance_and_many_share_a_cause():
    assert chance_of_silences(1) == pytest.approx(MODEL.miss)
    assert 1e-3 < chance_of_silences(5) < chance_of_silences(2) < chance_of_silences(1)


def test_without_a_shared_cause_silences_multiply():
    assert chance_of_silences(3, handicap=-700.0) == pytest.approx(MODEL.miss**3)


def test_a_handicap_is_a_mixture_over_the_radio():
    prior, lossy = 0.1, 1 - (1 - MODEL.miss) / 2

    def mixed(count):
        return (1 - prior) * MODEL.miss**count + prior * lossy**count

    found = chance_of_silences(4, handicap=[math.log(prior / (1 - prior)), -700.0, -700.0])
    assert found == pytest.approx(mixed(4) * (MODEL.miss / mixed(1)) ** 4)


def test_a_bad_record_and_a_likely_wall_excuse_even_one_silence():
    assert chance_of_silences(1, record=10.0) > 0.4
    assert chance_of_silences(1, wall=0.1) > 2 * MODEL.miss


def test_a_wall_is_likely_among_flat_triangles_and_ruled_out_among_stout_ones():
    flat, stout = np.tile([3.0, 4.1, 7.0], (200, 1)), np.tile([6.0, 6.5, 7.0], (200, 1))
    assert silence.wall_chance(EVIDENCE, flat) == pytest.approx(2 * MODEL.miss, rel=0.05)
    assert silence.wall_chance(EVIDENCE, np.vstack([flat, stout[:70]])) == 0


def test_one_error_in_the_position_excuses_witnesses_at_the_edge_together():
    one, five = (chance_of_silences(n, -700.0, sigma=0.3, distance=7.85) for n in (1, 5))
    assert one == pytest.approx(0.05 + 0.95 * stats.norm.sf(0.15 / 0.3), abs=0.05)
    assert five > 20 * one**5


@pytest.mark.parametrize("offset", [0.0, 0.06, 0.12])
def test_the_odds_of_two_mirrors_are_those_of_the_integrated_likelihood(offset):
    centres = np.array([(0.0, 0.0), (5.0, 0.0), (2.0, offset)])
    ranges, variance = np.linalg.norm(centres - (3.0, 3.0), axis=1), np.full(3, MODEL.sigma**2)
    parts = centres, np.zeros((3, 2, 4)), ranges, variance, np.ones(3, dtype=bool)
    found = find_candidates(Circles(*(part[None] for part in parts)), EVIDENCE)
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-0.6, 0.6, 121)]), axis=-1)

    def mass(point):
        residuals = ranges - np.linalg.norm((grid + point)[..., None, :] - centres, axis=-1)
        return np.exp(EVIDENCE.range(residuals, variance).sum(axis=-1)).sum()

    first, second = found.points[:2]
    assert first[1] * second[1] < 0
    odds = math.log(mass(first) / mass(second))
    assert found.score[0] - found.score[1] == pytest.approx(odds, abs=0.5)


def test_the_share_of_gross_links_follows_from_the_share_of_failing_cliques():
    failing = 1 - 0.95**tuning.SHOWING
    misfits = np.where(np.arange(1000) < 1000 * failing, 1.0, 0.05)
    assert outlier_rate(misfits, MODEL.sigma) == pytest.approx(0.05, abs=0.001)
    assert outlier_rate(misfits[:0], MODEL.sigma) == 0


def test_only_many_short_links_shorten_the_radius():
    assert with_reach(MODEL, np.linspace(1, 6, 5)) is MODEL
    assert with_reach(MODEL, np.linspace(1, 6, 50)).radius == pytest.approx(6 - 2 * MODEL.sigma)


def test_a_link_that_nothing_checks_is_gross_at_the_rate_that_the_others_show():
    def added(rate):
        evidence = Evidence(with_outliers(MODEL, rate))
        return inflation(evidence, np.zeros(2), MODEL.sigma**2, np.array([0.8, 0.0]), rate)

    checked, unchecked = added(0.05)
    assert checked < 0.2 * MODEL.sigma**2
    assert unchecked == pytest.approx(2 * MODEL.tail**2 * 0.5 / (1 - math.log(0.05)))
    assert not added(0.0).any()


def test_a_suspicious_residual_is_covered_although_no_link_has_proved_gross():
    """A tenth of an error of 0.7 m shows, which is over four deviations of that residual."""
    added = inflation(EVIDENCE, np.array([0.07]), MODEL.sigma**2, np.array([0.1]), 0.0)
    assert 0.7**2 / added[0] < 2


def test_a_turn_that_the_neighbours_share_does_not_excuse_a_long_range():
    centres = np.array([(0.0, 0.0), (7.0, 0.0), (7.0, 6.0), (0.0, 6.0), (3.0, -2.0)])
    turn = 0.1 * (centres + 40)[:, ::-1, None] * [[-1.0], [1.0]]
    ranges = np.linalg.norm(centres - (3.0, 3.0), axis=1) + np.eye(5)[0] * 0.8
    parts = centres, turn, ranges, np.full(5, MODEL.sigma**2), np.ones(5, dtype=bool)
    found = find_candidates(Circles(*(part[None] for part in parts)), EVIDENCE)
    best = found.score.argmax()
    assert found.agreeing[best] == 4 and found.points[best] == pytest.approx((3, 3), abs=0.01)
