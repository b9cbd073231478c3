"""The posterior of each of a batch of nodes, given its placed neighbours and witnesses.

This is the one decision on a single node: `solve` makes it for its whole frontier, and a robot at
rest for itself.
"""

from collections.abc import Callable, Sequence

import numpy as np

from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.candidates import Candidates, Circles, find_candidates
from shadow_localization.core.inference.ensemble import deviation
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.posterior import Posterior, merge
from shadow_localization.core.inference.silence import averaged
from shadow_localization.core.model.estimate import Method, Via
from shadow_localization.core.types import Array


def weigh(
    circles: Circles,
    origins: Sequence[int],
    silence: Callable[[Candidates], Array],
    evidence: Evidence,
    acceptance: Acceptance,
) -> list[Posterior]:
    """Weigh each node's candidates by ranges, silences and walls.

    `origins` names each node's first circle, and `silence` gives the candidates' `likelihood`.
    """
    found = find_candidates(circles, evidence)
    quiet = walls = np.zeros(len(found.row))
    if acceptance.method is not Method.TRILATERATION:
        quiet = averaged(silence(found))
        walls = _among_walls(evidence, found, circles.centres[found.row])

    # A row for each node, likeliest first: by ranges, with silences too, and with walls too.
    shape, rows = (len(origins), found.slot.max() + 1), np.arange(len(origins))[:, None]
    scores, numbers = np.full((3, *shape), -np.inf), np.zeros(shape, dtype=int)
    scores[:, found.row, found.slot] = found.score, found.score + quiet, found.score + quiet + walls
    numbers[found.row, found.slot] = np.arange(len(found.row))
    order = np.argsort(-scores[-1], axis=1, kind="stable")
    scores, numbers = scores[:, rows, order], numbers[rows, order]
    chances = np.exp(scores - scores.max(axis=2, keepdims=True))
    chances /= chances.sum(axis=2, keepdims=True)

    best, points = numbers[:, 0], found.points[numbers]
    same, between = merge(points, chances[-1], found.covariance[best], acceptance.firm)
    risks = (chances * ~same).sum(axis=2)
    sigmas = np.sqrt(found.sigma[best] ** 2 + between[:, 0, 0] + between[:, 1, 1]).tolist()
    shown = np.isfinite(scores[-1]) & ~same
    shown[:, 0], chances[-1, :, 0] = True, 1 - risks[-1]
    points, links = points - circles.centres[:, :1], circles.real.sum(axis=1).tolist()
    posteriors = []
    for row, (lead, risk) in enumerate(zip(best.tolist(), risks.T.tolist(), strict=True)):
        via = _via(risk, acceptance.risk)
        objection = acceptance.objection(int(found.agreeing[lead]), links[row], sigmas[row])
        options = points[row, shown[row]], chances[-1, row, shown[row]]
        extent = found.covariance[lead], found.errors[lead], between[row], sigmas[row]
        posteriors.append(Posterior(origins[row], *options, *extent, via, risk[-1], objection))
    return posteriors


def _via(risks: Sequence[float], limit: float) -> Via:
    """The evidence that decides the mirror, given the risk after each kind."""
    ranges, silence, walls = risks
    if ranges <= limit:
        return Via.TRILATERATION
    return Via.SHADOW if silence <= limit or silence**2 <= ranges * walls else Via.MAP


def _among_walls(evidence: Evidence, found: Candidates, peers: Array) -> Array:
    """The log chance of standing at each candidate, and of hearing its peers (n, k, 2) from there.

    The worst link alone counts, since one error in the position would explain them all.
    """
    if evidence.walls is None:
        return np.zeros(len(peers))
    spread = deviation(found.errors)
    links = evidence.link(found.points[:, None], peers, spread[:, None])
    return np.asarray(evidence.place(found.points, spread) + links.min(axis=1))
