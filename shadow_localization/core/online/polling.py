"""What a robot may conclude, from its links and its neighbours' beacons, of whom its radio asks."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping

from shadow_localization.core.inference.polling import SHORTEST_LIST, list_limit
from shadow_localization.core.online.wire.beacon import Beacon, Place


def infer_asked(
    name: str, heard: Collection[str], beacons: Mapping[str, Beacon], places: Mapping[str, Place]
) -> tuple[Callable[[str], bool], bool]:
    """Whether the silence of the robot `name` to another counts, and whether it does to all.

    For a radio of which nothing is stated: it asks no more than its links prove that it does.
    """
    anchors = {other for other, place in places.items() if is_anchor(place)}
    robots = [beacons[other] for other in heard if other in beacons and other not in anchors]
    if robots and not _two_sided(name, heard, beacons, anchors):
        room = len(heard) < _list_length(robots)
        return lambda other: room, room
    # It is a tag, and cannot tell how many anchors its radio has room for.
    room = len(heard) < SHORTEST_LIST and not anchors.isdisjoint(heard)
    return lambda other: room and other in anchors, False


def is_anchor(place: Place) -> bool:
    """Whether a place rests on nothing but a survey."""
    return place.depth == 0


def _list_length(robots: Collection[Beacon]) -> float:
    """The most peers that the radios around seem able to list."""
    own = [sum(link.own for link in beacon.links.values()) for beacon in robots]
    measured = sum(link.range >= 0 for beacon in robots for link in beacon.links.values())
    return (measured > sum(own) and list_limit(own)) or math.inf


def _two_sided(
    name: str, heard: Collection[str], beacons: Mapping[str, Beacon], anchors: Collection[str]
) -> bool:
    """Whether its neighbours share other neighbours and yet do not range to each other."""
    beyond: Counter[str] = Counter()
    for peer in beacons.keys() & heard:
        for other in beacons[peer].links:
            if other != name and not (peer in anchors and other in anchors):
                if other in heard:
                    return False
                beyond[other] += 1
    return sum(count - 1 for count in beyond.values()) > 1
