"""Keeps a simulation's DDS traffic on this machine. Needs no ROS."""

import os
from pathlib import Path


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
