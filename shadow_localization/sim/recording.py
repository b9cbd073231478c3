"""A simulated run as tables, to try the commands on or to feed another method."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from shadow_localization.core.errors import InputError
from shadow_localization.core.model.polling import Polls
from shadow_localization.core.online import RobotConfig
from shadow_localization.files.atomic import atomic_write
from shadow_localization.files.maps import write_map
from shadow_localization.files.scenario import Scenario
from shadow_localization.files.settings import Settings, write_settings
from shadow_localization.files.tables import Cell, write_table
from shadow_localization.sim.world import World

_HEADERS = {
    "ranges.csv": ("time", "source", "target", "range"),
    "anchors.csv": ("id", "x", "y", "z"),
    "odometry.csv": ("time", "id", "x", "y", "yaw"),
    "truth.csv": ("time", "id", "x", "y"),
}


def record(scenario: Scenario, folder: Path) -> list[str]:
    """Write the run's tables, its settings and its map. Returns the files' names."""
    if scenario.path.resolve() in (folder.resolve() / n for n in ("settings.yaml", "map.yaml")):
        raise InputError(f"{folder}: the scenario itself would be replaced; choose another folder")
    tables = {name: rows for name, rows in _tables(scenario).items() if rows}
    configs = {id: robot.config for id, robot in scenario.robots.items()}
    settings = Settings(
        scenario.model,
        offsets={id: config.offset for id, config in configs.items() if config.offset},
        heights={id: config.height for id, config in configs.items() if config.height},
        polls=_polls(configs),
        # The file has one limit for all. Under the shortest, no full list passes for silence.
        max_peers=min((c.max_peers for c in configs.values() if c.max_peers), default=0),
        antennas={id: config.antenna for id, config in configs.items() if any(config.antenna)},
    )
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as files:
        for name, rows in tables.items():
            write_table(files.enter_context(atomic_write(folder / name)), _HEADERS[name], rows)
        write_settings(files.enter_context(atomic_write(folder / "settings.yaml")), settings)
        if scenario.walls is not None:
            write_map(scenario.walls, folder / "map.yaml")
    return [*tables, "settings.yaml", *(["map.yaml"] if scenario.walls is not None else [])]


def _polls(configs: Mapping[str, RobotConfig]) -> Polls:
    """The simulated radio asks everyone, but the scenario's own `polls` limit a robot."""
    if all(config.polls is None for config in configs.values()):
        return "all"
    return {
        id: sorted(configs.keys() - {id} if config.polls is None else config.polls)
        for id, config in configs.items()
    }


def _tables(scenario: Scenario) -> dict[str, list[tuple[Cell, ...]]]:
    world = World(scenario)
    tables: dict[str, list[tuple[Cell, ...]]] = {name: [] for name in _HEADERS}
    for id in scenario.anchor_ids:
        tables["anchors.csv"].append((id, *world.positions[id], scenario.robots[id].config.height))
    for now in scenario.simulation.rounds():
        world.advance(now)
        tables["ranges.csv"] += [(now, *reading[:3]) for reading in world.measure()]
        tables["odometry.csv"] += [(now, id, *pose) for id, pose in world.odometry.items()]
        if scenario.moving or now == 0:
            tables["truth.csv"] += [(now, id, *at) for id, at in world.positions.items()]
    return tables
