"""Launch actions that the launch files share."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, SetEnvironmentVariable
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from shadow_localization.core.errors import InputError
from shadow_localization.files.scenario_spec import Scenario
from shadow_localization.ros.loopback import loopback_environment
from shadow_localization.ros.processes import NodeSpec
from shadow_localization.ros.rviz_view import framed_view

#: Dozens of processes that stop at once need longer than launch's 5 s on a small machine.
_STOP_PATIENCE = "30"


def description(
    arguments: Sequence[tuple[str, Any, str]], actions: Callable[[Any], list[Any]]
) -> LaunchDescription:
    """Declares each (name, default, help), then runs `actions(context)`."""
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def flag(arguments: Mapping[str, str], name: str) -> bool:
    """A launch argument that is true or false."""
    value = arguments[name].lower()
    if value not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {arguments[name]!r}")
    return value in ("true", "1")


def node_actions(specs: Sequence[NodeSpec]) -> list[Any]:
    """One process for each spec."""
    return [
        Node(
            package="shadow_localization",
            executable=f"shadow_{spec.node}",
            namespace=spec.namespace or None,
            parameters=[{name: _typed(value) for name, value in spec.parameters.items()}],
            output="screen",
            sigterm_timeout=_STOP_PATIENCE,
        )
        for spec in specs
    ]


def loopback_actions() -> list[Any]:
    """Keeps the processes that are launched afterwards on this machine."""
    return [SetEnvironmentVariable(name, value) for name, value in loopback_environment().items()]


def rviz_action(scenario: Scenario, use_sim_time: bool) -> Any:
    """RViz with the swarm's view, or a note where it is not installed."""
    if shutil.which("rviz2") is None:
        return LogInfo(msg="RViz 2 was not found, so it is left out: install ros-$ROS_DISTRO-rviz2")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(framed_view(scenario))],
        parameters=[{"use_sim_time": use_sim_time}],
    )


def _typed(value: Any) -> Any:
    """Launch reads plain text as YAML, which turns an id such as `on` into a boolean."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
