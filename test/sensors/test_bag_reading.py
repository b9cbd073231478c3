import csv
import dataclasses
import math
import shutil
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pytest

from shadow_localization.cli.main import main
from shadow_localization.core.errors import InputError
from shadow_localization.core.model.network import Reading
from shadow_localization.files.bags import RecordedSwarm, is_bag, read_bag
from shadow_localization.files.timed_log import read_log

rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="the `bags` extra is not installed")
typesys = pytest.importorskip("rosbags.typesys")

START = 1_700_000_000
JAZZY = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
HUMBLE = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)


def header(store, frame):
    """The stamp is that of a robot whose clock was never set."""
    stamp = store.types["builtin_interfaces/msg/Time"](12, 0)
    return store.types["std_msgs/msg/Header"](stamp, frame)


def range_to(peer, metres, store=JAZZY, **limits):
    kind = store.types["sensor_msgs/msg/Range"]
    zeros = {field.name: 0 for field in dataclasses.fields(kind) if field.name != "__msgtype__"}
    return kind(**zeros | {"header": header(store, peer), "range": metres} | limits)


def odometry(x, y, yaw, z=0.0):
    def new(name, *values):
        return JAZZY.types[f"geometry_msgs/msg/{name}"](*values)

    turn = new("Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = new("PoseWithCovariance", new("Pose", new("Point", x, y, z), turn), np.zeros(36))
    still = new("Twist", new("Vector3", 0, 0, 0), new("Vector3", 0, 0, 0))
    twist = new("TwistWithCovariance", still, np.zeros(36))
    return JAZZY.types["nav_msgs/msg/Odometry"](header(JAZZY, "odom"), "base_link", pose, twist)


def record(path, messages, storage="MCAP", store=JAZZY, compression=None):
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, time, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            nanoseconds = START * 10**9 + round(time * 1e9)
            writer.write(connections[topic], nanoseconds, store.serialize_cdr(message, kind))
    return path


MESSAGES = [
    ("/a/ranges", 0.0, range_to("b", 2.5)),
    ("/a/sonar", 0.25, range_to("sonar_link", 0.5)),
    ("/a/odom", 0.5, odometry(1.0, 2.0, 0.5)),
    ("/a/odom", 0.75, odometry(math.nan, 2.0, 0.5)),
    ("/site/b/ranges", 1.0, range_to("/a", 2.75)),
]
READINGS = [Reading("a", "b", 2.5, START), Reading("site/b", "a", 2.75, START + 1)]


@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_ranges_and_odometry_come_with_the_recorders_time(tmp_path, storage, compression):
    swarm = RecordedSwarm(record(tmp_path / "bag", MESSAGES, storage, compression=compression))
    assert swarm.ranges().readings == READINGS
    rows, _ = swarm.odometry({"a"})
    assert [tuple(row) for row in rows] == [(START + 0.5, "a", 1.0, 2.0, pytest.approx(0.5))]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_any_file_of_a_recording_names_it_and_metadata_may_be_lost(tmp_path, storage):
    bag = record(tmp_path / "bag", MESSAGES, storage)
    for path in bag.iterdir():
        assert is_bag(path)
        assert read_bag(path) == READINGS
    (bag / "metadata.yaml").unlink()
    assert read_bag(bag) == READINGS
    assert not is_bag(tmp_path / "ranges.csv")


@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_intact_storage_is_read_whatever_became_of_the_metadata(tmp_path, storage, compression):
    bag = record(tmp_path / "bag", MESSAGES, storage, compression=compression)
    metadata = bag / "metadata.yaml"
    (file,) = set(bag.iterdir()) - {metadata}
    assert is_bag(file) and read_bag(file) == READINGS
    whole = metadata.read_text()
    for text in (whole.replace(f"identifier: {storage.lower()}", 'identifier: ""'), whole[:40], ""):
        assert text != whole
        metadata.write_text(text)
        assert read_bag(bag) == READINGS


def test_an_unpacked_copy_is_not_read_twice_and_a_missing_part_is_named(tmp_path):
    bag = record(tmp_path / "bag", MESSAGES, compression="FILE")
    plain = record(tmp_path / "plain" / "bag", MESSAGES)
    (plain / "bag.mcap").rename(bag / "bag.mcap")
    (bag / "metadata.yaml").unlink()
    assert read_bag(bag) == READINGS
    with pytest.raises(InputError, match=r"lists bag\.mcap, which is missing"):
        read_bag(plain)


def test_humbles_shorter_range_is_read_without_definitions(tmp_path):
    messages = [("/a/ranges", 0.0, range_to("b", 2.5, HUMBLE))]
    bag = record(tmp_path / "bag", messages, "SQLITE3", HUMBLE)
    database = sqlite3.connect(next(bag.glob("*.db3")))
    database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    database.close()
    assert read_bag(bag) == READINGS[:1]


def test_a_recording_without_ranges_lists_its_topics(tmp_path):
    with pytest.raises(InputError, match="/a/sonar"):
        read_bag(record(tmp_path / "bag", MESSAGES[1:3]))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("share", [0.0, 0.3, 0.9])
def test_a_cut_recording_is_refused_with_advice(tmp_path, storage, share):
    bag = record(tmp_path / "bag", MESSAGES, storage)
    file = next(path for path in bag.iterdir() if path.suffix != ".yaml")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    with pytest.raises(InputError, match="recover"):
        read_bag(bag)


@pytest.mark.parametrize("command", ["solve", "track"])
def test_commands_take_a_recording(tmp_path, capsys, command):
    anchors = {"a": (0, 0), "b": (6, 0), "c": (0, 5)}
    table = tmp_path / "anchors.csv"
    table.write_text("id,x,y\n" + "".join(f"{id},{x},{y}\n" for id, (x, y) in anchors.items()))
    messages = [
        ("/r/ranges", tick / 5, range_to(id, math.dist(at, (2, 3)) + 0.01 * math.sin(tick)))
        for tick in range(40)
        for id, at in anchors.items()
    ]
    bag = record(tmp_path / "bag", messages)
    assert main([command, str(bag), "--anchors", str(table), "--radius", "10"]) == 0
    head, *rows = (line.split(",") for line in capsys.readouterr().out.splitlines())
    last = dict(zip(head, [row for row in rows if "r" in row][-1], strict=True))
    assert last["status"] == "localized"
    assert math.dist((float(last["x"]), float(last["y"])), (2, 3)) < 0.1


@pytest.mark.parametrize("store", [JAZZY, HUMBLE], ids=["jazzy", "humble"])
def test_ros_reads_a_recording_as_rosbags_does(tmp_path, monkeypatch, store):
    pytest.importorskip("rosbag2_py", reason="rosbag2_py is not installed")
    messages = [
        ("/r/ranges", 1.0, range_to("a", 2.5, store)),
        ("/r/odom", 2.0, odometry(1, 2, 0.5)),
    ]
    path = record(tmp_path / "bag", [*messages, ("/other", 3.0, messages[0][2])], "SQLITE3", store)

    def contents():
        swarm = RecordedSwarm(path)
        return swarm.ranges().readings, swarm.odometry({"r"})[0]

    expected = contents()
    monkeypatch.setitem(sys.modules, "rosbags.rosbag2", None)
    assert contents() == expected and all(expected)


def links(tmp_path, pairs, *others, **options):
    """The links that are read from ranges on each (owner, peer), and the warnings."""
    messages = [(f"{owner}/ranges", 0, range_to(peer, 1)) for owner, peer in pairs]
    messages += [(topic, 0, header(JAZZY, "map")) for topic in others]
    warnings = []
    readings = read_bag(record(tmp_path / "bag", messages), warn=warnings.append, **options)
    return {reading[:2] for reading in readings}, warnings


@pytest.mark.parametrize("namespace", ["", "/north", "/site/north"])
@pytest.mark.parametrize(("one", "two"), [("r1", "r2"), ("team/r1", "team/r2"), ("team/r1", "r2")])
def test_the_swarms_namespace_is_no_part_of_an_id(tmp_path, namespace, one, two):
    pairs = {(one, two), (two, one), ("tag", "door")}
    assert links(tmp_path, [(f"{namespace}/{a}", b) for a, b in pairs]) == (pairs, [])


@pytest.mark.parametrize("topic", ["/north/door/beacon", "/north/swarm/anchors"])
def test_other_topics_show_the_namespace_of_a_tag(tmp_path, topic):
    assert links(tmp_path, [("/north/r1", "door")], topic) == ({("r1", "door")}, [])


def test_a_namespace_that_nothing_shows_is_asked_for(tmp_path):
    found, (warning,) = links(tmp_path / "1", [("/north/r1", "door")])
    assert found == {("north/r1", "door")} and "--swarm" in warning
    assert links(tmp_path / "2", [("/north/r1", "door")], swarm="north") == ({("r1", "door")}, [])
    with pytest.raises(InputError, match=r"on /south/<id>/ranges .* are /north/r1/ranges"):
        links(tmp_path / "3", [("/north/r1", "door")], swarm="south")


@pytest.mark.parametrize("other", ["/south", ""])
def test_two_swarms_are_never_merged(tmp_path, other):
    pairs = [("/north/a", "b"), ("/north/b", "a"), (f"{other}/a", "c"), (f"{other}/c", "a")]
    with pytest.raises(InputError, match=r"holds the swarms .* choose one with --swarm"):
        links(tmp_path / "1", pairs)
    found, (warning,) = links(tmp_path / "2", pairs, swarm="north")
    assert found == {("a", "b"), ("b", "a")} and f"'{other}/c/ranges'" in warning
    assert links(tmp_path / "3", pairs, swarm=f"{other}/")[0] == {("a", "c"), ("c", "a")}


def test_a_range_outside_its_limits_is_an_answer_and_infinity_is_none(tmp_path):
    ranges = [("b", 3), ("b", 65), ("b", 0.25), ("b", -math.inf), ("c", math.inf)]
    messages = [
        ("/a/ranges", time, range_to(peer, metres, min_range=0.5, max_range=10))
        for time, (peer, metres) in enumerate(ranges)
    ]
    warnings = []
    readings = read_bag(record(tmp_path / "bag", messages), warn=warnings.append)
    expected = [3, math.nan, math.nan, -math.inf]
    assert [reading.range for reading in readings] == pytest.approx(expected, nan_ok=True)
    assert len(warnings) == 1 and "left out 'c'" in warnings[0]
    with pytest.raises(InputError, match="no peer ever answered"):
        read_bag(record(tmp_path / "silent", messages[-1:]))


ANCHORS = {"a": (0, 0, 0), "b": (6, 0, 0), "c": (0, 5, 0)}
TIMES = [tick / 5 for tick in range(20)]


def ranging(topic, at, anchors=ANCHORS):
    return [(topic, t, range_to(id, math.dist(p, at))) for t in TIMES for id, p in anchors.items()]


def standing(topic, z=0.0):
    return [(topic, time, odometry(0, 0, 0, z)) for time in TIMES]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Runs a command on a recording. Gives the last row of `r`, and the warnings."""
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{id},{x},{y}\n" for id, (x, y, _) in ANCHORS.items())
    Path("anchors.csv").write_text(f"id,x,y\n{rows}")

    def run(messages, *options, command="track"):
        shutil.rmtree("bag", ignore_errors=True)
        source = "ranges.csv" if messages is None else str(record(Path("bag"), messages))
        assert main([command, source, "--anchors=anchors.csv", "--radius=10", *options]) == 0
        out, err = capsys.readouterr()
        last = [row for row in csv.DictReader(out.splitlines()) if row["id"] == "r"][-1]
        return last, [line for line in err.splitlines() if line.startswith("warning:")]

    return run


def position(row):
    assert row["status"] == "localized"
    return float(row["x"]), float(row["y"])


@pytest.mark.parametrize("command", ["solve", "track"])
def test_commands_take_the_swarms_namespace(run, command):
    row, warnings = run(ranging("/north/r/ranges", (2, 3, 0)), "--swarm=north", command=command)
    assert position(row) == pytest.approx((2, 3), abs=0.05) and not warnings


@pytest.mark.parametrize(
    ("sources", "topics", "owners", "unused"),
    [
        (["/r", "/a"], ["/odom"], {"r"}, None),
        (["/a"], ["/odom"], {"r"}, None),
        (["/north/r", "/north/a"], ["/north/odom"], {"r"}, None),
        (["/north/r", "/north/a"], ["/north/r/odom", "/south/r/odom"], {"r"}, "/south/r/odom"),
        (["/r", "/s"], ["/odom"], set(), "/odom"),
        (["/r", "/s"], ["/odom", "/r/odom"], {"r"}, "/odom"),
        (["/r"], ["/odom", "/r/odom"], {"r"}, "/odom"),
        (["/r"], ["/odometry/filtered"], set(), "/odometry/filtered"),
    ],
)
def test_odometry_goes_to_its_robot_or_into_a_warning(run, sources, topics, owners, unused):
    messages = [(f"{s}/ranges", 0, range_to("r" if s[-1] == "a" else "a", 2)) for s in sources]
    bag = record(Path("bag"), messages + [(topic, 0, odometry(1, 2, 0)) for topic in topics])
    warnings = []
    log = read_log(bag, "anchors.csv", warn=warnings.append)
    assert [row.id for row in log.odometry] == list(owners)
    assert [f"not used: '{unused}' (" in text for text in warnings] == [True] * bool(unused)


def test_odometry_may_have_a_recording_of_its_own(run):
    ranges = record(Path("ranges"), ranging("/r/ranges", (2, 3, 0)))
    log = read_log(ranges, "anchors.csv", record(Path("wheels"), standing("/odom")))
    assert [row.id for row in log.odometry] == ["r"] * len(TIMES)


def test_a_further_antenna_gives_a_heading_once_it_has_a_place(run):
    front, rear = ranging("/r/ranges", (2, 1.4, 0)), ranging("/r/ranges/rear", (2, 0.6, 0))
    Path("uwb.yaml").write_text("radio: {sigma: 0.02}\nantennas: {r: [0.4, 0], r/rear: [-0.4, 0]}")
    row, warnings = run(front + rear + standing("/odom"), "--settings=uwb.yaml")
    assert position(row) == pytest.approx((2, 1), abs=0.03) and not warnings
    assert float(row["yaw"]) == pytest.approx(math.pi / 2, abs=0.05)


def test_the_odometrys_z_counts_as_in_the_node(run):
    row, warnings = run(ranging("/r/ranges", (2, 1, 2)) + standing("/odom", 2), "--odometry-height")
    assert position(row) == pytest.approx((2, 1), abs=0.03) and not warnings


def test_all_that_is_not_used_makes_one_warning(run):
    messages = ranging("/r/ranges", (2, 1, 0)) + ranging("/r/ranges/rear", (2, 0, 0))
    messages += [("/r/ranges", 1, range_to("", 1)), ("/ranges", 1, range_to("a", 1))]
    messages += [*standing("/r/odom", 2), ("/r/odom", 1, odometry(math.nan, 0, 0))]
    row, (warning,) = run(messages)
    assert position(row) == pytest.approx((2, 1), abs=0.03)
    for part in ("/r/ranges/rear", "no peer", "'/ranges'", "--odometry-height", "not finite"):
        assert part in warning


@pytest.mark.parametrize("command", ["solve", "track"])
def test_infinity_is_silence_in_a_recording_and_a_failed_reading_in_a_table(run, command):
    """Only the silence of `c` tells the robot from its mirror image, which is beside `c`."""
    messages = ranging("/r/ranges", (1, -4, 0), ANCHORS | {"c": (math.inf, 0, 0)})
    for id, at in ANCHORS.items():
        messages += ranging(f"/{id}/ranges", at, {k: p for k, p in ANCHORS.items() if k != id})
    options = "--radius=8", "--polls=all", "--miss=0.001", *["--max-speed=0"] * (command == "track")
    row, warnings = run(messages, *options, command=command)
    assert position(row) == pytest.approx((1, -4), abs=0.05) and not warnings
    rows = [f"{t},{topic[1]},{m.header.frame_id},{m.range}" for topic, t, m in messages]
    Path("ranges.csv").write_text("\n".join(["time,source,target,range", *rows]))
    row, warnings = run(None, *options, command=command)
    assert row["status"] == "ambiguous" and "20 infinite" in warnings[0]
