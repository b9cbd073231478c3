"""The text that `check` prints."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from shadow_localization.check.deployment import Deployment, place
from shadow_localization.check.extra_robot import best_extra_robot
from shadow_localization.core.inference.shadow_edges import ignoring_silence
from shadow_localization.core.model.estimate import Estimate, Method
from shadow_localization.files.ids import natural_order
from shadow_localization.files.text import listed

_WAYS = {
    Method.TRILATERATION: "by trilateration",
    Method.SHADOW: "with shadow edges",
    Method.JOINT: "with joint mirrors",
}


def report(deployment: Deployment, method: Method) -> Iterator[str]:
    """The verdicts for every method, then what is left over under `method`, and its cure."""
    model, robots = deployment.model, deployment.robots
    results = {way: deployment.estimates(way) for way in Method}
    yield (
        f"Robots: {len(robots)}, anchors: {len(deployment.network.anchors)}, "
        f"links: {deployment.ranged.number_of_edges()}. "
        f"Radius {model.radius:g}, sigma {model.sigma:g}, miss {model.miss:g}.\n"
    )
    flexing = len(deployment.flexing)
    yield _verdict("Rigid", f"no, {flexing} of {len(robots)} can move" if flexing else "yes")
    yield _verdict("Globally rigid", "yes" if deployment.globally_rigid else "no")
    for way, estimates in results.items():
        count = sum(estimates[name].placed for name in robots)
        answer = "yes" if count == len(robots) else "no"
        yield _verdict(f"Localizable {_WAYS[way]}", f"{answer}, {count} of {len(robots)}")

    steps = [(_WAYS[way], results[way]) for way in list(Method)[: list(Method).index(method) + 1]]
    if deployment.walls is not None and len(steps) > 1:
        deaf = replace(deployment, model=ignoring_silence(model))
        steps.insert(1, ("with the map", deaf.estimates(Method.SHADOW)))
    for (_, before), (words, after) in pairwise(steps):
        if gained := [n for n in robots if after[n].placed and not before[n].placed]:
            yield "\n" + _wrapped(f"Only {words}: {listed(gained, len(gained))}")
    lacks = defaultdict(list)
    for name in robots:
        if not results[method][name].placed:
            lacks[deployment.lack(name, results[method])].append(name)
    if lacks:
        yield f"\nNot localizable {_WAYS[method]}:"
        for lack, names in lacks.items():
            yield _wrapped(f"  {listed(names, len(names))}: {lack}")
        yield ""
        yield from map(_wrapped, _cure(deployment, method, results[method]))


def _verdict(question: str, answer: str) -> str:
    return f"{question + ':':32}{answer}"


def _wrapped(text: str) -> str:
    return textwrap.fill(
        text, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def _cure(
    deployment: Deployment, method: Method, estimates: Mapping[str, Estimate]
) -> Iterator[str]:
    extra = best_extra_robot(deployment, method, estimates)
    if extra is None:
        yield "No place was found where one more robot localizes another."
    else:
        yield f"One more robot helps most at {place(extra.position)}."
        yield f"  It links to {listed(sorted(extra.ranges, key=natural_order))}"
        yield f"  and localizes {len(extra.gained)} more: {listed(extra.gained)}"
    if not deployment.layout:
        yield (
            "A ranges table does not say where unlocalized robots stand: only links to localized "
            "robots, and to the likelier option of ambiguous ones, were foreseen."
        )
