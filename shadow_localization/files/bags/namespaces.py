"""Where in a topic the swarm's namespace ends and the robot's id begins.

An id may hold slashes, so `/north/r1/ranges` alone does not tell. A range names its peer by the
id, though, and the peer's own topics are under the namespace and that id.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

_ANCHORS = ("swarm/anchors", "swarm/anchors_kept")


def shown_namespaces(peers: Mapping[str, set[str]], topics: Collection[str]) -> dict[str, str]:
    """The namespace of each owner of a `ranges` topic, where the recording shows it.

    `peers` has the ids that each owner's ranges name. All paths are like `/north/r1`, and the
    root is empty.
    """
    owners = {*peers, *(topic.rpartition("/")[0] for topic in topics)}
    named: dict[str, set[str]] = defaultdict(set)
    for owner, ids in peers.items():
        for prefix in _prefixes(owner):
            named[prefix] |= {f"{prefix}/{id}" for id in ids}

    def support(owner: str, prefix: str) -> int:
        coordinator = any(f"{prefix}/{name}" in topics for name in _ANCHORS)
        recorded_peers = sum(f"{prefix}/{id}" in owners for id in peers[owner])
        return coordinator + recorded_peers + (owner in named[prefix])

    best = {owner: max((support(owner, p), p) for p in _prefixes(owner)) for owner in peers}
    return {owner: prefix for owner, (count, prefix) in best.items() if count}


def namespace_of(owner: str, namespaces: Collection[str]) -> str:
    """The innermost of some namespaces that holds `owner`, or else the root."""
    return max((prefix for prefix in _prefixes(owner) if prefix in namespaces), default="")


def _prefixes(path: str) -> list[str]:
    return [path[:end] for end, letter in enumerate(path) if letter == "/"]
