import math

import numpy as np
import pytest

from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.estimate import CHI2_95, Estimate, Mode, ShadowEdge, Status
from shadow_localization.view.shapes import STATUS_COLORS, Primitive, robot_shapes, wall_shapes
from shadow_localization.view.trail import Trail


def drawn(estimate, links=None):
    shapes = robot_shapes("r1", estimate, links or {})
    assert len({shape.namespace for shape in shapes}) == len(shapes)
    assert all(len(shape.points) % 2 == 0 for shape in shapes if shape.kind is Primitive.LINES)
    return {shape.namespace: shape for shape in shapes}


def reaches(shape, point):
    return min(math.dist(own, point) for own in shape.points) < 0.3


def test_a_robot_without_a_position_draws_nothing():
    assert drawn(Estimate(), {"a": (1.0, 1.0)}) == {}


def test_a_localized_robot_shows_its_grounds():
    estimate = Estimate(
        Status.LOCALIZED,
        (0.0, 0.0),
        (0.04, 0.01, 0.02),
        alternatives=((0.0, 4.0),),
        shadow_edges=(ShadowEdge("w", (6.0, 0.0)),),
        yaw=math.pi / 2,
    )
    shapes = drawn(estimate, {"a": (1.0, 2.0)})
    assert shapes["robots"].color == STATUS_COLORS[Status.LOCALIZED]
    assert shapes["labels"].text == "r1"
    assert shapes["links"].points == ((0.0, 0.0), (1.0, 2.0))
    assert shapes["headings"].points[1] == pytest.approx((0.0, 0.36))
    assert reaches(shapes["rejected_mirrors"], (0.0, 4.0))
    assert "options" not in shapes
    dashes = np.reshape(shapes["shadow_edges"].points, (-1, 2, 2))
    assert len(dashes) > 10
    assert (dashes[1:, 0, 0] > dashes[:-1, 1, 0]).all()
    assert reaches(shapes["shadow_edges"], (6.0, 0.0))
    outline = [estimate.mahalanobis2(point) for point in shapes["ellipses"].points]
    assert outline == pytest.approx([CHI2_95] * len(outline))


def test_a_rejected_mirror_is_tied_to_the_witness_nearest_to_it():
    edges = ShadowEdge("far", (7.0, 1.0)), ShadowEdge("near", (0.0, 8.0))
    estimate = Estimate(
        Status.LOCALIZED, (0.0, 0.0), alternatives=((0.0, 4.0),), shadow_edges=edges
    )
    shapes = drawn(estimate)
    assert shapes["witness_ties"].points == ((0.0, 4.0), (0.0, 8.0))
    assert reaches(shapes["shadow_edges"], (0.0, 8.0))


def test_a_moving_robots_belief_is_drawn_before_it_has_a_position():
    modes = Mode(0.6, (0.0, 3.0), (0.01, 0.0, 0.01)), Mode(0.4, (0.0, -3.0), (0.01, 0.0, 0.01))
    beliefs = drawn(Estimate(modes=modes))["beliefs"]
    assert reaches(beliefs, (0.0, 3.0)) and reaches(beliefs, (0.0, -3.0))


def test_a_trail_follows_the_pose_and_not_its_noise_or_its_jumps():
    trail = Trail()
    for x in (0.0, 0.1, -0.1, 0.5, 1.0):
        trail.follow(Estimate(Status.LOCALIZED, (x, 0.0)))
    trail.follow(Estimate(Status.AMBIGUOUS, (2.0, 0.0)))
    assert [x for x, _ in trail.points] == [0.0, 0.5, 1.0]
    trail.follow(Estimate(Status.LOCALIZED, (9.0, 0.0)))
    assert list(trail.points) == [(9.0, 0.0)]


def test_an_ambiguous_robot_shows_both_options():
    shapes = drawn(Estimate(Status.AMBIGUOUS, (0.0, 1.0), alternatives=((0.0, -1.0),)))
    assert shapes["robots"].points == ((0.0, 1.0),)
    assert reaches(shapes["options"], (0.0, -1.2))
    assert "rejected_mirrors" not in shapes


def test_separate_arcs_are_not_joined():
    arcs = (((0.0, 1.0), (1.0, 1.0), (2.0, 0.0)), ((5.0, 5.0), (6.0, 6.0)))
    shapes = drawn(Estimate(Status.BOUNDED, (1.0, 1.0), arcs=arcs))
    assert shapes["arcs"].points == ((0, 1), (1, 1), (1, 1), (2, 0), (5, 5), (6, 6))


def test_what_is_not_finite_is_left_out():
    edge = ShadowEdge("w", (math.inf, 0.0))
    estimate = Estimate(Status.LOCALIZED, (0.0, 0.0), (math.inf, 0, 1), shadow_edges=(edge,))
    assert drawn(estimate, {"a": (math.nan, 0.0)}).keys() == {"robots", "labels"}


def test_wall_triangles_face_up_and_cover_the_occupied_cells():
    (shape,) = wall_shapes(Walls(np.tri(4, dtype=bool), 0.5, (1.0, 2.0, 0.3)))
    triangles = np.reshape(shape.points, (-1, 3, 2))
    areas = np.linalg.det(triangles[:, 1:] - triangles[:, :1]) / 2
    assert (areas > 0).all()
    assert areas.sum() == pytest.approx(10 * 0.25)
    assert wall_shapes(None) == wall_shapes(Walls(np.zeros((2, 2)), 1.0)) == []
