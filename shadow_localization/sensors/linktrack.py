"""Nooploop LinkTrack: the binary NodeFrame2, NodeFrame3 and NodeFrame5."""

import re
import statistics
from typing import NamedTuple

from shadow_localization.core.model.network import Reading
from shadow_localization.sensors.parser import Parser


class _NodeFrame(NamedTuple):
    """Sizes in bytes. The head ends in the number of peer blocks; a checksum follows them."""

    head: int
    block: int
    id: int


_LAYOUTS = {0x04: _NodeFrame(119, 13, 1), 0x05: _NodeFrame(21, 7, 1), 0x08: _NodeFrame(24, 10, 4)}
_START = re.compile(rb"\x55[\x04\x05\x08]")
#: Ids are per role. Nodes and anchors never share a network, so both go by the bare number.
_ROLES = ("", "", "tag", "console", "master", "slave", "monitor")


class LinkTrackParser(Parser):
    """Nodes and anchors are addressed `3`, tags `tag3`.

    Every start mark is tried, also inside other frames: the length in a cut frame would
    otherwise hide the good frames behind it.
    """

    def feed(self, chunk: bytes) -> list[Reading]:
        data = self._buffer + chunk
        readings: list[Reading] = []
        keep = last_byte = max(len(data) - 1, 0)
        for mark in _START.finditer(data):
            start, layout = mark.start(), _LAYOUTS[mark[0][1]]
            if len(data) - start < layout.head:
                keep = min(keep, start)
                continue
            length = int.from_bytes(data[start + 2 : start + 4], "little")
            if length != layout.head + data[start + layout.head - 1] * layout.block + 1:
                continue
            if len(data) - start < length:
                keep = min(keep, start)
            elif (found := _read_frame(data[start : start + length], layout)) is not None:
                self.records += 1
                readings += found
                keep = last_byte
        self._buffer = data[keep:]
        return readings


def _read_frame(frame: bytes, layout: _NodeFrame) -> list[Reading] | None:
    """One reading a peer, or None if the frame is damaged."""
    blocks = range(layout.head, len(frame) - 1, layout.block)
    # One cut frame in 256 passes the checksum; the next frame's start or a false role betrays it.
    if (
        sum(frame[:-1]) % 256 != frame[-1]
        or _holds_next_frame(frame, layout)
        or any(frame[at] >= len(_ROLES) for at in (4, *blocks))
    ):
        return None

    def address(at: int) -> str:
        return f"{_ROLES[frame[at]]}{int.from_bytes(frame[at + 1 : at + 1 + layout.id], 'little')}"

    peers: dict[str, list[int]] = {}
    for block in blocks:
        at = block + 1 + layout.id
        millimetres = int.from_bytes(frame[at : at + 3], "little", signed=True)
        peers.setdefault(address(block), []).append(millimetres)
    # A frame may list one peer several times.
    return [
        Reading(address(4), peer, statistics.median([v for v in values if v > 0] or values) / 1000)
        for peer, values in peers.items()
    ]


def _holds_next_frame(frame: bytes, layout: _NodeFrame) -> bool:
    """Whether the same mark, a possible length and the same radio's id appear again inside."""
    at = 0
    while 0 < (at := frame.find(frame[:2], at + 1)) <= len(frame) - 4:
        peers, rest = divmod(frame[at + 2] + 256 * frame[at + 3] - layout.head - 1, layout.block)
        if 0 <= peers < 256 and not rest and frame[4:6].startswith(frame[at + 4 : at + 6]):
            return True
    return False
