"""Points in one line, and the flips over them that a search must weigh."""

import numpy as np
import pytest
from solver_lab import FOUR, network_of

from shadow_localization.core.batch.beam import Beam
from shadow_localization.core.batch.graph import Graph
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.problem import Problem
from shadow_localization.core.geometry.hinges import hinges
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.links import condense
from shadow_localization.core.model.estimate import Method
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.work import finish

GROUP = {"d": (2, -3), "e": (1, -4), "f": (3.2, -4.2)}


def test_only_two_or_more_points_in_line_are_a_hinge():
    in_line, alone, triangle = [(0, 1), (1, 2), (3, 4)], [(5, 5)], [(0, 0), (2, 0), (1, 1)]
    points, sets = np.array(alone + in_line + triangle, float), np.repeat([0, 2, 3], [1, 3, 3])
    ((number, hinge),) = hinges(points, sets, 0.3)
    assert number == 2
    assert hinge.flipped(np.array([(1.0, 0.0)])) == pytest.approx(np.array([(-1, 2)]))
    assert not list(hinges(points[:0], sets[:0], 0.3))


@pytest.mark.parametrize("rows", [1, 2])
def test_a_reviewed_beam_weighs_the_flip_of_its_group_once(rows):
    model = RadioModel(5.5, sigma=0.02, miss=1.0)
    network = network_of(FOUR | GROUP, model.radius)
    graph = Graph(network.ids, condense(network, model), {})
    problem = Problem(graph, Evidence(model), Acceptance(model, Method.JOINT, 0.99))
    beam = Beam.empty(Layout(problem, {graph.index[n]: FOUR[n] for n in "abc"}), 1.0)
    for name in GROUP:
        beam = finish(finish(beam.extended(graph.index[name])).refined()).pruned(0.0, rows)

    beam = finish(beam.reviewed())
    assert beam.chances[:2] == pytest.approx([0.5, 0.5], abs=1e-3)
    below, above = sorted(beam.points[:2], key=lambda points: points[0, 1])
    assert below == pytest.approx(np.array(list(GROUP.values())), abs=1e-3)
    assert above == pytest.approx(below * (1, -1), abs=1e-3)
