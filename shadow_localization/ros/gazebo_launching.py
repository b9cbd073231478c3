"""Launch actions for Gazebo and its bridge."""

import atexit
import math
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from shadow_localization.core.errors import InputError
from shadow_localization.files.scenario_spec import Scenario
from shadow_localization.sim.gazebo import tight_spots, write_world

#: Gazebo Harmonic.
_OLDEST_GAZEBO = 8


def missing_software() -> str:
    """What to install before Gazebo can be launched; empty if all is there."""
    missing = {}
    if not _has_gazebo():
        missing["Gazebo Harmonic or later (`gz sim`)"] = "ros-$ROS_DISTRO-ros-gz-sim"
    if "ros_gz_bridge" not in get_packages_with_prefixes():
        missing["ros_gz_bridge"] = "ros-$ROS_DISTRO-ros-gz-bridge"
    if not missing:
        return ""
    return (
        f"could not find {' or '.join(missing)}: run `sudo apt install "
        f"{' '.join(missing.values())}` and source ROS again. swarm.launch.py needs no Gazebo"
    )


def gazebo_actions(scenario: Scenario, *, gui: bool, real_time_factor: str) -> list[Any]:
    """Gazebo with the scenario's world, and the bridge. The launch ends when either does."""
    factor = _factor(real_time_factor)
    if missing := missing_software():
        raise InputError(missing)
    folder = Path(tempfile.mkdtemp(prefix="shadow_world_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    files = write_world(scenario, folder, factor)
    return [
        *(LogInfo(msg=f"warning: {message}") for message in tight_spots(scenario)),
        ExecuteProcess(
            cmd=["gz", "sim", "-r", *([] if gui else ["-s"]), str(files.world)],
            name="gazebo",
            output="screen",
            sigterm_timeout="30",
            on_exit=Shutdown(reason="Gazebo ended"),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": ParameterValue(str(files.bridge), value_type=str)}],
            ros_arguments=["--log-level", "warn"],
            output="screen",
            on_exit=Shutdown(reason="the bridge ended"),
        ),
    ]


def _has_gazebo() -> bool:
    """Gazebo Classic has a `gz` too, so ask for the simulator's versions."""
    try:
        answer = subprocess.run(["gz", "sim", "--versions"], capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return False
    majors = (line.partition(b".")[0] for line in answer.stdout.splitlines())
    return any(major.isdigit() and int(major) >= _OLDEST_GAZEBO for major in majors)


def _factor(text: str) -> float:
    try:
        if 0 < (factor := float(text)) < math.inf:
            return factor
    except ValueError:
        pass
    raise InputError(f"real_time_factor must be a number above 0, not {text!r}")
