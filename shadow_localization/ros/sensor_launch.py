"""Which node reads a robot's sensor. Needs no ROS."""

from shadow_localization.files.scenario import load_scenario


def sensor_node(scenario: str, robot: str) -> tuple[str, dict[str, str]] | None:
    """The executable and its parameters, to start in the robot's namespace; None if it has none."""
    loaded = load_scenario(scenario)
    sensor = loaded.sensors.get(robot)
    if sensor is None or not (sensor.baud or sensor.topic):
        return None
    executable = "shadow_serial" if sensor.baud else "shadow_adapter"
    return executable, {"scenario": str(loaded.path.resolve())}
