"""Recordings in the rosbag2 format."""

from shadow_localization.files.bags.recording import is_bag
from shadow_localization.files.bags.swarm import RecordedSwarm, read_bag

__all__ = ["RecordedSwarm", "is_bag", "read_bag"]
