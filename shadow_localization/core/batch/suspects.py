"""Radios whose ranges mostly disagree with the solution: swapped ids or a wrong survey."""

from collections.abc import Iterator

import numpy as np

from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.silence import is_weak
from shadow_localization.core.model.estimate import Method, Reason
from shadow_localization.core.model.finding import Fault, Finding
from shadow_localization.core.types import Array


def false_anchors(layout: Layout) -> Array:
    """The anchors that most of their links contradict."""
    bad, links = _disagreements(layout)
    return np.flatnonzero(layout.anchor & (bad >= 2) & (2 * bad > links))


def findings(layout: Layout) -> Iterator[Finding]:
    """What the residuals and the silences say about whole radios and single links."""
    graph = layout.graph
    bad, links = _disagreements(layout)
    suspects = {
        *np.flatnonzero((bad >= 2) & (2 * bad >= links) | (bad >= 3) & (3 * bad >= links)).tolist(),
        *(
            n
            for n, v in layout.decisions.posteriors.items()
            if v.objection is Reason.CONTRADICTED and not layout.placed[n]
        ),
    }
    yield from (Finding(Fault.CONTRADICTED, graph.ids[node]) for node in sorted(suspects))
    if layout.acceptance.method is not Method.TRILATERATION:
        nodes = np.flatnonzero(layout.placed & graph.alive)
        weak = nodes[is_weak((layout.problem.handicaps + layout.witnesses.records(nodes))[nodes])]
        yield from (Finding(Fault.WEAK, graph.ids[node]) for node in weak)
    yield from gross_links(layout, layout.anchor)


def gross_links(layout: Layout, blamed: Array) -> Iterator[Finding]:
    """Each link that disagrees with the solution. An end in the mask `blamed` is named as peer."""
    numbers, residuals = layout.residuals()
    gross = _is_gross(layout, numbers, residuals)
    for ends, residual in zip(layout.graph.ends[numbers[gross]], residuals[gross], strict=True):
        robot, peer = (layout.graph.ids[end] for end in sorted(ends, key=blamed.__getitem__))
        yield Finding(Fault.MISPLACED, robot, (peer,), abs(float(residual)))


def _is_gross(layout: Layout, links: Array, residuals: Array) -> Array:
    return np.asarray(residuals**2 > tuning.NAMED_LINK**2 * layout.variance[links])


def _disagreements(layout: Layout) -> tuple[Array, Array]:
    """For each node, how many of its links to placed nodes are gross, and how many there are."""
    links, residuals = layout.residuals()
    ends, size = layout.graph.ends[links], layout.graph.size
    gross = ends[_is_gross(layout, links, residuals)]
    return np.bincount(gross.ravel(), minlength=size), np.bincount(ends.ravel(), minlength=size)
