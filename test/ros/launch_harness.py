"""What the launch_testing modules share. Import it after `importorskip("launch_testing")`."""

import os
import unittest
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pytest
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from launch_testing.asserts import assertExitCodes
from ros_harness import Probe, private_domain

try:
    LAUNCH_FILES = Path(get_package_share_directory("shadow_localization"), "launch")
except (OSError, PackageNotFoundError):
    pytest.skip("build the package with colcon and source it first", allow_module_level=True)

_launch = ExitStack()


def describe(*launches):
    """Include each (file, arguments), on a private domain that lasts until `check_exits`."""
    _launch.close()
    _launch.enter_context(mock.patch.dict(os.environ, _launch.enter_context(private_domain())))
    includes = [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(LAUNCH_FILES / file)),
            launch_arguments=[(name, str(value)) for name, value in arguments.items()],
        )
        for file, arguments in launches
    ]
    return LaunchDescription([*includes, ReadyToTest()])


def check_exits(proc_info, proc_output, count):
    """Every one of so many processes ended with 0 and without a traceback."""
    _launch.close()
    assert len(proc_info.processes()) == count
    assertExitCodes(proc_info)
    assert b"Traceback" not in b"".join(event.text for event in proc_output)


class ProbeCase(unittest.TestCase):
    def setUp(self):
        self.ros = Probe()
        self.addCleanup(self.ros.close)
