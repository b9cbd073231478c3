import math

import numpy as np
import pytest
import yaml

from shadow_localization.core.errors import InputError
from shadow_localization.core.model.estimate import Method
from shadow_localization.files.maps import write_map
from shadow_localization.files.scenario import load_scenario, scenario_names
from shadow_localization.files.settings import read_settings
from shadow_localization.sim.recording import record

ANCHORS = {"a": [0, 0], "b": [4, 0], "c": [1, 1]}
HALL = {"corridors": [{"width": 4, "path": [[-1, 0], [10, 0]]}]}
BASE = {"version": 1, "radio": {"radius": 5}, "anchors": list(ANCHORS), "robots": ANCHORS}


@pytest.fixture
def load(tmp_path):
    """Loads the base scenario with some sections replaced; None removes one."""

    def load(r=None, **sections):
        document = BASE | {"robots": ANCHORS | ({"r": r} if r else {})} | sections
        path = tmp_path / "swarm.yaml"
        kept = {key: value for key, value in document.items() if value is not None}
        path.write_text(yaml.safe_dump(kept, sort_keys=False))
        return load_scenario(path)

    return load


def test_shipped_scenarios_load_by_name():
    sizes = {name: len(load_scenario(name).positions()) for name in scenario_names()}
    assert sizes == {
        "corridor": 15,
        "deploy": 15,
        "four_nodes": 4,
        "l_corridor": 17,
        "open_field": 40,
        "patrol": 13,
        "radio_bridge": 23,
        "tunnel": 30,
    }


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match=r"coridor: no such .* corridor, deploy"):
        load_scenario("coridor")


def test_a_folder_does_not_hide_a_shipped_scenario(tmp_path, monkeypatch):
    (tmp_path / "corridor").mkdir()
    monkeypatch.chdir(tmp_path)
    assert load_scenario("corridor").name == "corridor"


def test_a_robot_faces_its_route_and_the_run_outlasts_it(load):
    scenario = load({"position": [1, -1], "route": [[1, 9]], "speed": 0.25, "depart": 2})
    assert scenario.robots["r"].yaw == pytest.approx(math.pi / 2)
    assert scenario.simulation.duration == 2 + 40 + 30
    assert scenario.anchors == {"a": (0, 0), "b": (4, 0), "c": (1, 1)}


def test_estimator_settings_reach_every_robot(load):
    scenario = load({"height": 0.3}, estimator={"method": "shadow", "max_speed": 0})
    config = scenario.robots["r"].config
    assert load([2, 2], estimator={"tolerance": 0.5}).robots["r"].config.tolerance == 0.5
    assert (config.method, config.max_speed, config.height) == (Method.SHADOW, 0, 0.3)


def test_simulated_settings_hold_each_antenna_and_give_it_back(load, tmp_path):
    record(load({"position": [2, 2], "antenna": [0.3, -0.1]}, simulation={"duration": 1}), tmp_path)
    assert read_settings(tmp_path / "settings.yaml").antennas == {"r": (0.3, -0.1)}
    assert load([2, 2], settings="settings.yaml").robots["r"].config.antenna == (0.3, -0.1)


@pytest.mark.parametrize(
    ("sensors", "polls", "max_peers"),
    [
        ({}, "all", 0),
        (
            {"robots": {"r": {"polls": ["a", "b"], "max_peers": 4}}},
            {"a": list("bcr"), "b": list("acr"), "c": list("abr"), "r": list("ab")},
            4,
        ),
    ],
)
def test_simulated_settings_say_who_asks_whom(load, tmp_path, sensors, polls, max_peers):
    record(load([2, 2], sensors=sensors, simulation={"duration": 1}), tmp_path)
    settings = read_settings(tmp_path / "settings.yaml")
    assert (settings.polls, settings.max_peers) == (polls, max_peers)


def test_real_robots_need_no_position_but_cannot_be_simulated(load):
    scenario = load(
        robots=dict.fromkeys("abcr"), anchors={"ids": list("abc"), "handedness": "right"}
    )
    assert (scenario.anchors, scenario.handedness) == ({}, "right")
    with pytest.raises(InputError, match="give a, b, c, r a position"):
        scenario.positions()


def test_the_scenario_overrides_its_settings_file(load, tmp_path):
    (tmp_path / "uwb.yaml").write_text(
        "version: 1\nradio: {radius: 12, sigma: 0.2, bias: 0.1}\noffsets: {a: 0.05, r: 0.07}\n"
    )
    scenario = load(
        {"offset": -0.1},
        settings="uwb.yaml",
        radio={"sigma": 0.03},
        simulation={"radio": {"radius": 10}},
    )
    model, real = scenario.model, scenario.simulation.radio
    assert (model.radius, model.sigma, model.bias) == (12, 0.03, 0.1)
    assert (real.radius, real.sigma, real.bias) == (10, 0.03, 0.1)
    assert [scenario.robots[id].config.offset for id in "abr"] == [0.05, 0, -0.1]


def test_a_sensor_limits_whom_its_robot_asks(load):
    scenario = load([2, 2], sensors={"robots": {"r": {"polls": ["a", "b"], "max_peers": 4}}})
    config = scenario.robots["r"].config
    assert (config.polls, config.max_peers) == ({"a", "b"}, 4)
    assert scenario.robots["a"].config.polls is None


def test_segments_block_sight_and_leave_open_ground_around(load):
    walls = load(walls={"segments": [[[2, -1], [2, 3]]]}).walls
    targets = np.array([(4.0, 0.0), (4.0, -4.0), (-8.0, 8.0)])
    assert walls.blocked(np.zeros(2), targets).tolist() == [True, False, False]


def test_a_map_gives_the_walls_that_it_was_written_from(load, tmp_path):
    drawn = load(walls=HALL)
    write_map(drawn.walls, tmp_path / "hall.yaml")
    mapped = load(walls={"map": "hall.yaml"})
    assert np.array_equal(mapped.walls.occupied, drawn.walls.occupied)
    assert sum(box.length * box.width for box in mapped.boxes) == pytest.approx(11.4 * 4.4 - 44)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"robot": {}}, "unknown key 'robot'; did you mean 'robots'"),
        ({"version": 2, "novelty": 1}, "reads version 1, not 2"),
        ({"radio": None}, "'radio', or a 'settings' file, is missing"),
        ({"radio": {"radius": -1}}, "radio.radius: must be above 0"),
        ({"radio": {"radius": 5, "sigma": "low"}}, "radio.sigma: expected a number"),
        ({"settings": "absent.yaml"}, "settings: there is no file"),
        ({"estimator": {"confidence": 99}}, "estimator.confidence: must lie between"),
        ({"estimator": {"method": "best"}}, "one of trilateration, shadow, joint"),
        ({"simulation": {"loss": 5}}, "simulation.loss: expected at most 1"),
        ({"simulation": {"seed": -1}}, "simulation.seed: expected at least 0"),
        ({"simulation": {"radio": {"radios": 3}}}, "unknown key 'radios'"),
        ({"robots": ANCHORS | {"r-1": [2, 2]}}, "'r-1' cannot be a ROS namespace"),
        ({"r": [1, 2, 3]}, "robots.r: expected a list of 2 numbers"),
        ({"r": [1, math.nan]}, r"robots.r\[1\]: expected a number"),
        ({"r": {"position": [1, 2], "yaw": 90}}, "robots.r.yaw: expected at most 6.28"),
        ({"r": {"route": [[1, 2]]}}, "needs a position to start from"),
        ({"anchors": ["a", "b"]}, "at least three anchors"),
        ({"anchors": ["a", "b", "b"]}, "'b' is listed twice"),
        ({"anchors": ["a", "b", "z"]}, "'z' is not among the robots"),
        ({"r": [8, 0], "anchors": ["a", "b", "r"]}, "collinear"),
        ({"r": {"height": 1}, "anchors": ["a", "b", "r"]}, "give r a position"),
        ({"r": {"position": [1, 2], "route": [[3, 3]]}, "anchors": list("abr")}, "stand still"),
        ({"anchors": {"ids": list("abc"), "handedness": "right"}}, "the third to its right"),
        ({"anchors": {"ids": list("bac"), "handedness": "left"}}, r"first must be at \[0, 0\]"),
        ({"anchors": {"ids": list("ab"), "handedness": "left"}}, "exactly three anchors"),
        ({"r": [5, 3], "walls": HALL}, r"robots.r: \[5.0, 3.0\] is inside a wall"),
        (
            {
                "r": {"position": [1, -1], "route": [[3, -1]]},
                "walls": {"segments": [[[2, -3], [2, 3]]]},
            },
            "the route crosses a wall",
        ),
        ({"walls": HALL | {"map": "m.yaml"}}, "cannot be combined with a map"),
        ({"walls": HALL | {"thickness": 0.01}}, "walls.thickness: expected at least 0.2"),
        ({"walls": {"segments": [[[2, 2]]]}}, "two or more points"),
        ({"walls": {"segments": [[[9, 9], [1e8, 1e8]]]}}, "over the limit"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(load, sections, message):
    with pytest.raises(InputError, match=rf"swarm\.yaml, line \d+: .*{message}"):
        load(**sections)
