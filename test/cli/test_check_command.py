import math
import re
from itertools import combinations

import numpy as np
import pytest

from shadow_localization.bench.still.cases import exact_square
from shadow_localization.check import extra_robot
from shadow_localization.cli.main import main
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.files.maps import write_map

FOUR = {"a": (0, 0), "b": (8, 0), "c": (4, -7), "d": (4, 3)}


def positions(path, points):
    path.write_text("id,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in points.items()))
    return str(path)


def ranges(path, points, radius):
    pairs = ((a, b, math.dist(points[a], points[b])) for a, b in combinations(points, 2))
    rows = (f"{a},{b},{d}\n" for a, b, d in pairs if d <= radius)
    path.write_text("source,target,range\n" + "".join(rows))
    return str(path)


@pytest.fixture
def check(capsys):
    def run(*arguments):
        assert main(["check", *map(str, arguments)]) == 0
        return re.sub(r"\s+", " ", capsys.readouterr().out)

    return run


def test_the_four_node_example_is_rigid_and_needs_its_shadow_edge(check, tmp_path):
    layout = positions(tmp_path / "layout.csv", FOUR)
    anchors = positions(tmp_path / "anchors.csv", {name: FOUR[name] for name in "abc"})
    measured = ranges(tmp_path / "ranges.csv", FOUR, 9)
    report = check(layout, "--radius", 9)
    assert "Rigid: yes Globally rigid: no Localizable by trilateration: no, 0 of 1" in report
    assert "Localizable with shadow edges: yes, 1 of 1" in report
    assert "Only with shadow edges: 'd'" in report
    assert check(layout, "--radius", 9, "--anchor-ids", "c, a,b") == report
    assert check(layout, "--radius", 9, "--anchors", anchors) == report
    assert check(measured, "--radius", 9, "--anchors", anchors, "--sigma", 0, "--miss", 0) == report


def test_three_links_make_it_globally_rigid(check, tmp_path):
    report = check(positions(tmp_path / "layout.csv", FOUR), "--radius", 11)
    assert "Globally rigid: yes Localizable by trilateration: yes" in report
    assert "One more robot" not in report


def test_anchors_need_no_links_among_themselves(check, tmp_path):
    layout = {"a": (-8, 0), "b": (8, 0), "c": (0, 8), "d": (0, 1)}
    report = check(positions(tmp_path / "layout.csv", layout), "--radius", 9)
    assert "Rigid: yes Globally rigid: yes" in report


def test_one_silence_is_not_enough_for_a_radio_that_misses(check, tmp_path):
    report = check(positions(tmp_path / "layout.csv", FOUR), "--radius", 9, "--miss", 0.1)
    assert "Localizable with shadow edges: no" in report


def check_four_with_wall(check, tmp_path, cells):
    occupied = np.zeros((200, 200), bool)
    occupied[cells] = True
    write_map(Walls(occupied, 0.1, (-5.0, -10.0, 0.0)), tmp_path / "map.yaml")
    layout = positions(tmp_path / "layout.csv", FOUR)
    return check(layout, "--radius", 9, "--map", tmp_path / "map.yaml")


def test_a_witness_behind_a_wall_does_not_count(check, tmp_path):
    report = check_four_with_wall(check, tmp_path, np.s_[48:52, 80:100])
    assert "Localizable with shadow edges: no" in report


def test_a_mirror_that_a_wall_rules_out_is_not_credited_to_shadow_edges(check, tmp_path):
    report = check_four_with_wall(check, tmp_path, np.s_[60:80, 80:100])
    assert "Only with the map: 'd'" in report and "Only with shadow edges" not in report


@pytest.mark.slow
def test_says_what_each_robot_lacks(check, tmp_path):
    layout = {"a": (-1, 0), "b": (3, -1), "c": (1, -3), "d": (3, 3.5)}
    layout |= {"e": (9, 1.5), "f": (15, 3), "g": (21, 4), "h": (50, 0)}
    report = check(positions(tmp_path / "layout.csv", layout), "--radius", 7, "--miss", 0.5)
    assert "Rigid: no, 3 of 5 can move" in report
    assert re.search(r"'e': its links to 'b', 'd' put it at [^;]*\(9, 1.5\)", report)
    assert "'f': tied to the anchors by too few links" in report
    assert "'g': its only link, to 'f'" in report
    assert "'h': no link" in report


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.slow
def test_the_extra_robot_localizes_as_many_as_promised(check, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(extra_robot, "_MOST_SOLVED", 2)
    case = exact_square(seed, 40, 0.22)
    layout = {name: (100 * x, 100 * y) for name, (x, y) in case.truth.items()}
    options = "--radius", 22, "--anchor-ids", ",".join(case.network.anchors), "--method", "shadow"
    before = check(positions(tmp_path / "before.csv", layout), *options)
    x, y, gain = re.search(
        r"helps most at \((\S+), (\S+)\).* localizes (\d+) more", before
    ).groups()
    after = check(positions(tmp_path / "after.csv", {**layout, "new": (x, y)}), *options)
    counts = [int(re.search(r"shadow edges: \w+, (\d+)", text)[1]) for text in (before, after)]
    assert counts[1] == counts[0] + 1 + int(gain)


def test_a_ranges_table_gets_a_place_too(check, tmp_path):
    anchors = positions(tmp_path / "anchors.csv", {name: FOUR[name] for name in "abc"})
    report = check(ranges(tmp_path / "ranges.csv", FOUR, 9), "--radius", 9, "--anchors", anchors)
    assert "localizes 1 more: 'd'" in report


def test_a_scenario_is_a_layout(check):
    assert "Localizable with shadow edges: yes, 1 of 1" in check("four_nodes")


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("a,b\n1,2\n", [], "source, target, range, or for a layout id, x, y"),
        ("source,target,range\na,b,1\n", [], "--anchors"),
        ("id,x,y\na,0,0\nb,1,0\nc,2,0\n", [], "collinear"),
        ("id,x,y\na,0,0\nb,1,0\n", [], "three anchors"),
        ("id,x,y\na,0,0\nb,1,zero\n", [], "line 3"),
        ("time,id,x,y\n0,a,0,0\n1,a,1,0\n", [], "'a' moves"),
        ("id,x,y\na,0,0\nb,1,0\nc,0,1\n", ["--anchor-ids", "a,b,z"], "no 'z'"),
    ],
)
def test_bad_input_names_the_file_and_the_cause(tmp_path, capsys, content, options, cause):
    (tmp_path / "input.csv").write_text(content)
    assert main(["check", str(tmp_path / "input.csv"), "--radius", "5", *options]) == 2
    message = capsys.readouterr().err
    assert "input.csv" in message and cause in message
