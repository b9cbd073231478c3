"""The RViz 2 view, centred on a scenario and zoomed to hold it. Needs no ROS."""

import atexit
import tempfile
from pathlib import Path
from typing import Any

import yaml

from shadow_localization.files.scenario import packaged_dir
from shadow_localization.files.scenario_spec import Scenario
from shadow_localization.sim.gazebo import extent

#: Pixels of the window that the panel and the bars take.
_TRIM = (380, 100)
_MARGIN = 1.5


def framed_config(scenario: Scenario) -> dict[str, Any]:
    """The packaged view; unchanged if the scenario has neither positions nor walls."""
    config: dict[str, Any] = yaml.safe_load((packaged_dir("rviz") / "swarm.rviz").read_text())
    if box := extent(scenario):
        # Real robots have no start in the scenario, and may be a link away from what has.
        complete = all(robot.position for robot in scenario.robots.values())
        box = box.grown(_MARGIN if complete or scenario.boxes else scenario.model.radius)
        window = config["Window Geometry"]
        scale = min(
            (window["Width"] - _TRIM[0]) / box.length, (window["Height"] - _TRIM[1]) / box.width
        )
        config["Visualization Manager"]["Views"]["Current"].update(X=box.x, Y=box.y, Scale=scale)
    return config


def framed_view(scenario: Scenario) -> Path:
    """A file for `rviz2 -d`, which lasts as long as this process."""
    with tempfile.NamedTemporaryFile("w", prefix="swarm_", suffix=".rviz", delete=False) as file:
        yaml.safe_dump(framed_config(scenario), file, sort_keys=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return Path(file.name)
