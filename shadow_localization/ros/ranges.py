"""A range to a peer as a `sensor_msgs/Range`, whose `frame_id` is the peer's id."""

import math
import struct
from typing import NamedTuple

from builtin_interfaces.msg import Time
from rclpy.node import Node
from sensor_msgs.msg import Range

from shadow_localization.ros.cdr import LITTLE_ENDIAN, Stamp, byte_order
from shadow_localization.ros.runtime.inbox import Inbox
from shadow_localization.sensors.range_limits import within_limits

_LARGEST_FLOAT32 = 3.4e38
#: Humble's message ends before this field.
_VARIANCE = bytes(4) if hasattr(Range, "variance") else b""
#: On the wire, the peer's id starts here: after the header, the stamp and its own length.
_ID_START = 16


class Ranged(NamedTuple):
    """What a `Range` says."""

    peer: str
    #: As `within_limits` leaves it.
    metres: float
    stamp: Stamp


def pack_range(peer: str, metres: float, stamp: Time) -> bytes:
    """A `Range` that is ready to publish."""
    if _LARGEST_FLOAT32 < abs(metres) < math.inf:
        metres = math.nan
    name = peer.encode()
    layout = f"<iII{_floats_start(len(name) + 1) - _ID_START}s4x4xff"
    fields = stamp.sec, stamp.nanosec, len(name) + 1, name, _LARGEST_FLOAT32, metres
    return LITTLE_ENDIAN + struct.pack(layout, *fields) + _VARIANCE


def unpack_range(data: bytes) -> Ranged:
    """A `Range` as it came over the wire."""
    order = byte_order(data)
    try:
        sec, nanosec, size = struct.unpack_from(f"{order}iII", data, len(LITTLE_ENDIAN))
        _, shortest, longest, metres = struct.unpack_from(f"{order}4f", data, _floats_start(size))
    except struct.error:
        raise ValueError("the message ends early") from None
    peer = data[_ID_START : _ID_START + size].partition(b"\0")[0].decode()
    metres = within_limits(metres, shortest, longest)
    return Ranged(peer.removeprefix("/"), metres, Stamp(sec, nanosec))


def range_inbox(node: Node, topic: str) -> Inbox:
    """A subscription that yields `Ranged`."""
    return Inbox(node, Range, topic, unpack=unpack_range)


def _floats_start(id_size: int) -> int:
    """The offset of the four floats: past the id and the radiation type, and aligned."""
    return (_ID_START + id_size + 1 + 3) // 4 * 4
