import math

import numpy as np

from shadow_localization import Network, RadioModel, Reading, Status, solve

MODEL = RadioModel(6.0, sigma=0.05, miss=0.001)
ANCHORS = {"a": (0.0, 0.0), "b": (-3.0, 2.0), "c": (-3.0, -2.0)}


def test_silence_cuts_a_circle_to_the_arc_that_faces_away():
    estimate = solve(Network([Reading("r", "a", 5.0), *_anchor_links()], ANCHORS), MODEL)
    estimate = estimate.estimates["r"]
    assert estimate.status is Status.BOUNDED
    assert {edge.witness for edge in estimate.shadow_edges} == {"b", "c"}
    (arc,) = estimate.arcs
    assert np.allclose(np.linalg.norm(arc, axis=1), 5.0, atol=0.01)
    assert min(math.dist(p, ANCHORS[name]) for p in arc for name in "bc") > 5.6
    assert max(map(estimate.mahalanobis2, arc)) < 13.8


def test_a_robot_heard_without_a_range_is_no_witness():
    readings = [Reading("r", "a", 5.0), Reading("r", "b", math.nan), *_anchor_links()]
    estimate = solve(Network(readings, ANCHORS), MODEL).estimates["r"]
    assert [edge.witness for edge in estimate.shadow_edges] == ["c"]


def _anchor_links():
    return [Reading(p, q, math.dist(ANCHORS[p], ANCHORS[q])) for p, q in ("ab", "ac", "bc")]
