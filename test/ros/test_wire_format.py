"""The ranges and markers that are packed by hand, against rclpy's own serialization."""

import math
import struct

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Range
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray, UVCoordinate

from shadow_localization.ros.cdr import CdrReader
from shadow_localization.ros.ranges import pack_range, unpack_range
from shadow_localization.ros.rviz.marks import pack_marks, unpack_marks

TEXT = st.text("ab_/é", max_size=9)
NUMBER = st.floats(-1e6, 1e6, width=32)


@st.composite
def markers(draw):
    marker = Marker(ns=draw(TEXT), text=draw(TEXT), id=draw(st.integers(-9, 9)), type=5, action=2)
    marker.header.frame_id, marker.header.stamp = draw(TEXT), Time(sec=3, nanosec=4)
    marker.pose.position.y, marker.pose.orientation.z = draw(NUMBER), draw(NUMBER)
    marker.scale.z, marker.color.g, marker.lifetime.sec = draw(NUMBER), draw(NUMBER), 7
    marker.points = [Point(x=x, y=1.0, z=2.0) for x in draw(st.lists(NUMBER, max_size=3))]
    marker.colors = [ColorRGBA(r=r, a=1.0) for r in draw(st.lists(NUMBER, max_size=2))]
    return marker


@settings(max_examples=40, deadline=None, suppress_health_check=[HealthCheck.too_slow])
@given(st.lists(markers(), max_size=3), TEXT)
def test_markers_come_through_whole_but_for_textures_and_meshes(plain, name):
    sent = deserialize_message(serialize_message(MarkerArray(markers=plain)), MarkerArray)
    for marker in sent.markers:
        marker.texture_resource = marker.texture.format = marker.mesh_resource = name
        marker.texture.data = marker.mesh_file.data = name.encode()
        marker.uv_coordinates = [UVCoordinate()] * len(name)
    marks = unpack_marks(serialize_message(sent))
    assert [m.places.tolist() for m in marks] == [[[p.x, p.y] for p in m.points] for m in plain]
    assert deserialize_message(pack_marks(marks), MarkerArray).markers == plain


@pytest.mark.parametrize("peer", ["", "a", "ab", "abc", "fleet/robot"])
def test_a_range_reads_the_same_both_ways(peer):
    message = deserialize_message(pack_range(peer, 2.5, Time(sec=-3, nanosec=4)), Range)
    assert (message.header.frame_id, message.range) == (peer, 2.5)
    assert message.header.stamp == Time(sec=-3, nanosec=4)
    assert message.min_range == 0 and message.max_range > 1e38
    assert unpack_range(serialize_message(message)) == (peer, 2.5, (-3, 4))


def test_a_range_too_large_for_the_message_is_an_answer_without_a_distance():
    assert math.isnan(unpack_range(pack_range("a", 1e300, Time())).metres)


@pytest.mark.parametrize(
    ("metres", "limits", "taken"),
    [
        (3.0, (0.0, 0.0), 3.0),
        (3.0, (0.5, 10.0), 3.0),
        (12.0, (0.5, 10.0), math.nan),
        (0.25, (0.5, 0.0), math.nan),
        (math.inf, (0.5, 10.0), math.inf),
    ],
)
def test_a_range_outside_its_own_limits_is_an_answer_without_a_distance(metres, limits, taken):
    message = Range(range=metres, min_range=limits[0], max_range=limits[1])
    assert unpack_range(serialize_message(message)).metres == pytest.approx(taken, nan_ok=True)


def test_a_big_endian_sender_is_understood():
    data = bytes(4) + struct.pack(">iII2sBx4f", 3, 4, 2, b"a", 0, 0, 0, 9, 2.5)
    assert unpack_range(data) == ("a", 2.5, (3, 4))
    numbers = CdrReader(bytes(4) + struct.pack(">I4xdd", 1, 1.5, 2.5)).sequence(16, 8)
    assert struct.unpack("<dd", numbers) == (1.5, 2.5)


def test_a_message_that_is_cut_short_or_of_another_encoding_is_refused():
    marker = Marker(ns="links", points=[Point(), Point()], text="name")
    whole = pack_marks(unpack_marks(serialize_message(MarkerArray(markers=[marker]))))
    for data in (*(whole[:size] for size in range(len(whole))), b"\0\7" + whole[2:]):
        with pytest.raises(ValueError, match=r"ends early|not plain"):
            unpack_marks(data)
    for size in range(36):
        with pytest.raises(ValueError, match=r"ends early|not plain"):
            unpack_range(pack_range("a", 1.0, Time())[:size])
