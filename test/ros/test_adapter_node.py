import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from sensor_msgs.msg import JointState, Range
from std_msgs.msg import Float64

SCENARIO = """
radio: {radius: 10}
robots: {a: [0, 0], b: [5, 0], c: [0, 5]}
anchors: [a, b, c]
sensors:
  device: tiers
  robots: {a: {address: 1}, b: {address: 2}, c: {address: 3}}
"""


def links(heard):
    return {(message.header.frame_id, message.range) for message in heard}


def test_a_preset_takes_both_ends_from_topics_that_appear_later(ros, tmp_path):
    (tmp_path / "swarm.yaml").write_text(SCENARIO)
    heard = ros.listen(Range, "/a/ranges")
    adapter = ros.start("adapter", "a", scenario=tmp_path / "swarm.yaml")
    ros.wait_for(lambda: ros.node.count_publishers("/a/ranges"), "the adapter")

    def measure():
        for pair, metres in {"n_2/n_3": 7.0, "n_1/n_2": 5.0, "n_3/n_1": 5.5}.items():
            ros.publish(f"/uwb/tof/{pair}/distance", Range(range=metres))

    ros.every(0.1, measure)
    ros.wait_for(lambda: len(heard) > 20 and len(links(heard)) >= 2, "ranges")
    assert links(heard) == {("b", 5.0), ("c", 5.5)}
    assert adapter.stop() == 0


def test_any_type_serves_with_fields_and_a_unit(ros):
    heard = ros.listen(Range, "/a/ranges")
    keys = {"topic": "uwb", "range": "position[]", "peer": "name[]", "unit": "mm"}
    ros.start("adapter", "a", **keys, addresses=["0x0b=b"])
    message = JointState(name=["11", "12"], position=[2500.0, 4000.0])
    ros.every(0.1, lambda: ros.publish("/a/uwb", message))
    ros.wait_for(lambda: len(heard) >= 2, "ranges")
    assert links(heard) == {("b", 2.5), ("radio_12", 4.0)}


def test_a_wrong_field_is_named_with_the_choices(ros):
    adapter = ros.start("adapter", "a", topic="to_{peer}", range="distance")
    ros.every(0.1, lambda: ros.publish("/a/to_b", Float64(data=2.0)))
    ros.wait_for(lambda: "Float64 has no distance; it has data" in adapter.output, "the message")
    assert adapter.stop() == 0


def test_a_missing_message_package_is_named(ros):
    adapter = ros.start("adapter", "a", topic="uwb", type="absent_msgs/Uwb", range="d", peer="p")
    assert adapter.wait() == 2
    assert "absent_msgs/Uwb is not installed" in adapter.output
