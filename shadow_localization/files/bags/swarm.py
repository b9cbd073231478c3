"""One swarm's ranges and odometry in a recording, taken as its nodes would take them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from shadow_localization.core.errors import InputError
from shadow_localization.core.model.network import Reading
from shadow_localization.core.types import Point
from shadow_localization.files.bags.namespaces import namespace_of, shown_namespaces
from shadow_localization.files.bags.recording import ODOMETRY, Recording, range_topic
from shadow_localization.files.tables import AnchorRow, OdometryRow
from shadow_localization.files.text import FilePath, Warn, listed, log_warning

#: Metres of an odometry's z that are not worth a warning.
_LEVEL = 0.01


class RecordedRanges(NamedTuple):
    """Each list is in order of time."""

    readings: list[Reading]
    #: The ranges of +Inf: the peer was asked, and nothing came back (REP 117).
    silences: list[Reading]
    #: The place on its source of each reading's antenna, unless that is the main one.
    antennas: dict[Reading, Point]


class RecordedSwarm:
    """The swarm in the namespace `swarm`, or the only one of a recording."""

    def __init__(self, path: FilePath, swarm: str | None = None) -> None:
        self._path, self._recording = path, Recording(Path(path))
        self._left_out: dict[str, list[str]] = defaultdict(list)
        peers: dict[str, set[str]] = defaultdict(set)
        for topic, ranges in self._recording.ranges.items():
            if ids := {peer for _, peer, _ in ranges if peer}:
                peers[range_topic(topic)[0]] |= ids
        peers.pop("", None)
        shown = shown_namespaces(peers, self._recording.topics)
        stated = set() if swarm is None else {f"/{swarm.strip('/')}".rstrip("/")}
        known = {*shown.values(), *stated}
        homes = {owner: shown.get(owner, namespace_of(owner, known)) for owner in peers}
        choices = stated or set(homes.values()) or {""}
        if len(choices) > 1:
            names = listed(sorted(name or "/" for name in choices))
            raise InputError(f"{path}: it holds the swarms {names}; choose one with --swarm")
        #: What the swarm's topics start with: `/north`, or nothing.
        self.namespace = choices.pop()
        self._others = set(homes.values()) - {self.namespace}
        self._ids = {o: self._id(o) for o, home in homes.items() if home == self.namespace}
        self._unsure = not known and bool(homes) and all("/" in id for id in self._ids.values())

    def ranges(self, places: Mapping[str, Point] | None = None) -> RecordedRanges:
        """Those of the main antennas, and of the further ones that `places` has as `ID/NAME`."""
        found = RecordedRanges([], [], {})
        for topic, ranges in self._recording.ranges.items():
            owner, antenna = range_topic(topic)
            if owner not in self._ids:
                self._left_out["of no robot of this swarm"].append(topic)
                continue
            name = f"{self._ids[owner]}/{antenna}"
            if antenna and name not in (places or {}):
                advice = f"give --settings with `antennas: {{ID/{antenna}: [x, y]}}`"
                cause = "which only `track` uses" if places is None else advice
                self._left_out[f"a further antenna, {cause}"].append(topic)
                continue
            readings = [Reading(self._ids[owner], peer, m, t) for t, peer, m in ranges if peer]
            if len(readings) < len(ranges):
                self._left_out["the messages with no peer in header.frame_id"].append(topic)
            for reading in readings:
                (found.silences if reading.range == math.inf else found.readings).append(reading)
            if antenna and places:
                found.antennas.update(dict.fromkeys(readings, places[name]))
        if not found.readings:
            raise InputError(f"{self._path}: {self._lack(bool(found.silences))}")
        for rows in (found.readings, found.silences):
            rows.sort(key=lambda reading: reading.time or 0.0)
        return found

    def odometry(
        self, robots: Collection[str], with_height: bool = False
    ) -> tuple[list[OdometryRow], list[AnchorRow]]:
        """The odometry in order of time and, if wanted, the same with its z.

        `robots` are the ids that may move. An `odom` under no id is that of the only one.
        """
        rows, heights = [], []
        owners = self._odometry_owners(robots)
        for topic, id in owners.items():
            poses = self._recording.odometry[topic]
            valid = [p for p in poses if all(map(math.isfinite, p if with_height else p[:4]))]
            if len(valid) < len(poses):
                self._left_out["the poses that are not finite"].append(topic)
            rows += [OdometryRow(time, id, x, y, yaw) for time, x, y, yaw, _ in valid]
            if with_height:
                heights += [AnchorRow(id, x, y, z, time) for time, x, y, _, z in valid]
            elif any(abs(pose[4]) > _LEVEL for pose in valid):
                self._left_out["only the z, which --odometry-height adds"].append(topic)
        lacking = set(robots) - set(owners.values())
        for topic, kind in self._recording.topics.items():
            if kind == ODOMETRY and topic not in owners and (lacking or topic.endswith("/odom")):
                self._left_out[f"not on {self.namespace}/<id>/odom"].append(topic)
        return sorted(rows, key=lambda row: row.time), heights

    def report(self, warn: Warn) -> None:
        """Say in one line what was left out of all that has been asked for."""
        if self._unsure:
            warn(
                f"{self._path}: the ids are taken to be {listed(sorted(self._ids.values()))}; "
                "if they start with the swarm's namespace, name it with --swarm"
            )
        parts = [f"{listed(sorted(names))} ({cause})" for cause, names in self._left_out.items()]
        if parts:
            warn(f"{self._path}: not used: {'; '.join(parts)}")

    def _id(self, owner: str) -> str:
        return owner.removeprefix(f"{self.namespace}/")

    def _odometry_owners(self, robots: Collection[str]) -> dict[str, str]:
        """The id behind each odometry topic that has one."""
        recorded, owners = self._recording.odometry, {}
        bare = [topic for topic in (f"{self.namespace}/odom", "/odom") if topic in recorded]
        for topic in recorded:
            owner = topic.removesuffix("/odom")
            home = namespace_of(owner, {self.namespace, *self._others})
            if owner in self._ids or (topic not in bare and home == self.namespace):
                owners[topic] = self._id(owner)
        # A radio without any topic has no computer, and so no odometry.
        running = {*self._ids, *(topic.rpartition("/")[0] for topic in self._recording.topics)}
        drivers = [id for id in robots if f"{self.namespace}/{id}" in running] or list(robots)
        ours = bare and (bare[0] != "/odom" or not self._others)
        if ours and len(drivers) == 1 and drivers[0] not in owners.values():
            owners[bare[0]] = drivers[0]
        return owners

    def _lack(self, silences: bool) -> str:
        if silences:
            return "no peer ever answered: every range is +Inf"
        return (
            f"no sensor_msgs/Range on {self.namespace}/<id>/ranges with a peer in header.frame_id; "
            f"its topics are {', '.join(sorted(self._recording.topics)[:20]) or 'none'}"
        )


def read_bag(path: FilePath, swarm: str | None = None, warn: Warn = log_warning) -> list[Reading]:
    """The answers that a swarm's main antennas got, in order of time. Silence is their absence."""
    recorded = RecordedSwarm(path, swarm)
    readings, silences, _ = recorded.ranges()
    recorded.report(warn)
    if silent := sorted(_ends(silences) - _ends(readings)):
        warn(f"{path}: left out {listed(silent)}: all their ranges are +Inf, which is no answer")
    return readings


def _ends(readings: Iterable[Reading]) -> set[str]:
    return {end for reading in readings for end in reading[:2]}
