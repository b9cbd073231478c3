"""Jacobians against finite differences, and covariances against simulated noise."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import approx_fprime, least_squares
from solver_lab import network_of, room

from shadow_localization import Method, RadioModel
from shadow_localization.core.batch import normal
from shadow_localization.core.batch.factors import Loss, barriers, linearize
from shadow_localization.core.batch.graph import Graph
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.problem import Problem
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.batch.relax import Relaxation
from shadow_localization.core.geometry.cliques import cliques
from shadow_localization.core.geometry.planarity import cayley_menger, misfits, novelty
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.fit import fit
from shadow_localization.core.inference.links import condense
from shadow_localization.core.work import finish

MODEL = RadioModel(9.0, sigma=0.02, outliers=1e-9)
EVIDENCE = Evidence(MODEL)
POINTS = np.array([(0, 0), (6, 0), (1, 5), (4, 3), (7, 5), (3, 8.0)])
FREE = np.arange(3, 6)


@pytest.fixture
def layout():
    network = network_of(dict(zip("abcdef", POINTS, strict=True)), MODEL.radius)
    graph = Graph(network.ids, condense(network, MODEL), {})
    problem = Problem(graph, EVIDENCE, Acceptance(MODEL, Method.JOINT, 0.99))
    return Layout(problem, dict(enumerate(POINTS[:3])))


def distances(layout, free):
    a, b = np.vstack([POINTS[:3], free.reshape(-1, 2)])[layout.graph.ends.T]
    return np.linalg.norm(a - b, axis=1)


def finite_differences(layout):
    """Link by link, as Humble's scipy 1.8 differentiates only scalars."""

    def distance(free, link):
        return distances(layout, free)[link]

    links = range(len(layout.graph.ends))
    return np.array([approx_fprime(POINTS[FREE].ravel(), distance, 1e-8, link) for link in links])


def expected_covariance(layout):
    slopes = finite_differences(layout)
    return MODEL.sigma**2 * np.linalg.inv(slopes.T @ slopes)


def test_the_jacobian_of_the_ranges(layout):
    ends, ones = layout.graph.ends, np.ones(len(layout.graph.ends))
    spans, touches = np.subtract(*POINTS[ends.T]), np.ones((1, len(ends)))
    unit = linearize(spans, layout.graph.ranges, ones, ones, touches, EVIDENCE).unit
    jacobian = normal.Jacobian(np.where(ends < 3, 3, ends - 3), unit, 3, np.zeros((0, 0)))
    slopes = finite_differences(layout)
    assert jacobian.matrix.toarray() == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("dense_nodes", [0, 150])
def test_dense_and_sparse_equations_solve_least_squares(monkeypatch, dense_nodes):
    monkeypatch.setattr(normal, "DENSE_NODES", dense_nodes)
    rng, nodes = np.random.default_rng(), np.array(3 * list(combinations(range(6), 2)))
    jacobian = normal.Jacobian(nodes, rng.normal(size=(45, 2)), 5, rng.normal(size=(4, 4)))
    pulls = rng.normal(size=49)
    expected = np.linalg.lstsq(jacobian.matrix.toarray(), pulls, rcond=None)[0]
    assert jacobian.factorized(0.0)(jacobian.gradient(pulls)) == pytest.approx(expected, abs=1e-8)


def test_a_refinement_finds_the_optimum_and_its_covariance(layout):
    layout.position[FREE], layout.placed[FREE] = POINTS[FREE] + (0.1, -0.05), True
    refinement = Refinement(layout, FREE)
    refinement.settle(FREE, thorough=True)
    blocks = np.einsum("icid->icd", expected_covariance(layout).reshape(3, 2, 3, 2))
    assert layout.position == pytest.approx(POINTS, abs=1e-4)
    assert refinement.covariances() == pytest.approx(blocks, rel=0.01, abs=1e-7)
    sampled = (layout.errors[FREE] ** 2).sum(axis=(1, 2))
    assert sampled == pytest.approx(np.trace(blocks, axis1=1, axis2=2), rel=0.3)


def test_a_relaxation_finds_them_for_each_hypothesis(layout):
    links = np.flatnonzero((layout.graph.ends >= 3).any(axis=1))
    starts = POINTS[FREE] + np.array([0.03, -0.05])[:, None, None]
    relaxed = finish(Relaxation(layout, FREE, links).run(starts, np.zeros((2, 64))))
    for points, errors in zip(relaxed.points, relaxed.errors.reshape(2, 6, -1), strict=True):
        assert points == pytest.approx(POINTS[FREE], abs=1e-3)
        assert errors @ errors.T == pytest.approx(expected_covariance(layout), rel=0.05, abs=1e-5)


def test_a_wall_pushes_with_the_gradient_of_its_score():
    evidence = Evidence(MODEL, room((-15, -15, 15, 0)))

    def at(point):
        return barriers(point[None], False, Loss.EXACT, evidence)

    for point in np.array([(1.0, 0.12), (2.0, 0.02), (-1.0, -0.13)]):
        push = at(point).unit[0] * at(point).weight * at(point).residual
        assert push == pytest.approx(approx_fprime(point, lambda p: at(p).score[0], 1e-5), abs=0.01)


def test_one_position_is_fitted_as_without_its_gross_range():
    ranges = np.linalg.norm(POINTS - (3.0, 1.5), axis=1) + np.array([2, -1, 3, -2, 0, 120]) / 100
    evidence, variances = Evidence(RadioModel(9.0, 0.02)), np.full((1, 6), 0.02**2)
    found = fit(np.array([(3.2, 1.3)]), POINTS[None], ranges[None], variances, evidence, 5)
    plain = least_squares(lambda p: np.linalg.norm(POINTS - p, axis=1)[:5] - ranges[:5], (3, 1))
    assert found.position[0] == pytest.approx(plain.x, abs=1e-3)
    assert (found.inliers[0] > 0.5).tolist() == [True] * 5 + [False]
    expected = 0.02**2 * np.linalg.inv(plain.jac.T @ plain.jac)
    assert found.uncertainty(evidence)[1][0] == pytest.approx(expected, rel=0.02, abs=1e-6)


def test_curvature_bounds_a_position_between_touching_circles():
    centres, variances = np.array([[(-3.0, 0.0), (3.0, 0.0)]]), np.full((1, 2), MODEL.sigma**2)
    found = fit(np.zeros((1, 2)), centres, np.full((1, 2), 3.0), variances, EVIDENCE, 1)
    across = np.linspace(-3, 3, 601)
    density = np.exp(-((np.hypot(3, across) - 3) ** 2) / MODEL.sigma**2)
    moment = density @ across**2 / density.sum()
    assert moment <= found.uncertainty(EVIDENCE)[1][0, 1, 1] <= 1.5 * moment


def test_the_cayley_menger_gradient_and_the_size_of_a_misfit():
    sides = np.array([np.linalg.norm(a - b) for a, b in combinations(POINTS[:4], 2)])
    (volume,), (slopes,) = cayley_menger(sides[None])
    assert volume == pytest.approx(0, abs=1e-8)
    numeric = approx_fprime(sides, lambda six: cayley_menger(six[None])[0][0])
    assert slopes == pytest.approx(numeric, rel=1e-4)
    noisy = sides + np.random.default_rng().normal(0, 0.02, (20_000, 6))
    assert np.sqrt(np.mean(misfits(noisy) ** 2)) == pytest.approx(0.02, rel=0.05)


def test_cliques_that_repeat_one_check_count_as_one():
    points = np.vstack([[(0, 0), (3, 0), (7, 0)], np.random.default_rng().uniform(2, 6, (5, 2))])
    ends = np.array([(a, b) for a, b in combinations(range(8), 2) if a < 3])
    ranges, fours = np.linalg.norm(np.subtract(*points[ends.T]), axis=1), cliques(ends)[1]
    assert len(fours) == 5 and novelty(ranges, fours).sum() == pytest.approx(1)
    assert novelty(np.tile(ranges, 2), fours[0] + [[0], [len(ends)]]) == pytest.approx([1, 1])


def test_cliques_are_those_of_an_exhaustive_search():
    rng = np.random.default_rng()
    pairs = [pair for pair in combinations(range(12), 2) if rng.random() < 0.6]
    ends = rng.permuted(rng.permutation(pairs), axis=1)
    for size, found in zip((3, 4), cliques(ends), strict=True):
        every = (list(combinations(nodes, 2)) for nodes in combinations(range(12), size))
        expected = [links for links in every if set(links) <= set(pairs)]
        assert sorted(list(map(tuple, row)) for row in np.sort(ends[found]).tolist()) == expected
    assert [part.shape for part in cliques(ends[:0])] == [(0, 3), (0, 6)]
