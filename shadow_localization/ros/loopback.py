"""Keeps a simulation's DDS traffic on this machine. Needs no ROS."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PRIVATE_DOMAINS = range(70, 101)


def loopback_environment() -> dict[str, str]:
    """The variables to set before a process starts ROS.

    `ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST` finds only 32 processes under Fast DDS, so that
    gets a profile instead.
    """
    if "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        profile = str(Path(__file__).with_name("loopback.xml"))
        return {
            "FASTRTPS_DEFAULT_PROFILES_FILE": profile,
            "FASTDDS_DEFAULT_PROFILES_FILE": profile,
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
            "ROS_DISCOVERY_SERVER": "",
        }
    if os.environ.get("ROS_DISTRO") == "humble":
        return {"ROS_LOCALHOST_ONLY": "1"}
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """The environment of a loopback domain that no other run or test on this machine holds."""
    for domain in _PRIVATE_DOMAINS:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", 7405 + 250 * domain))  # A port that DDS leaves unused.
            except OSError:
                continue
            yield {**loopback_environment(), "ROS_DOMAIN_ID": str(domain)}
            return
    raise OSError("no free ROS domain on the loopback interface: set ROS_DOMAIN_ID")
