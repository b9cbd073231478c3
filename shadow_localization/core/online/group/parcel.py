"""The reports that flow to a group's leader and the plan that flows back, and their bytes."""

import math
import struct
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shadow_localization.core.errors import InputError
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.types import Array, Point

MAX_MEMBERS = 64
_MAX_GROUNDS = 24
MAX_PARCEL = 12_000
_HEADER = struct.Struct("<HH?")
_CHECKSUM = 4
_MEMBER = struct.Struct("<IB??2fB")
_LINK = struct.Struct("<If")
_FIX = struct.Struct(f"<I2d3f?{2 * SKETCH_WIDTH}s")
_LEVELS = 127


class Member(NamedTuple):
    """One robot's links by the peers' keys; a range is negative if no reading is usable."""

    hops: int
    #: Whether it has asked every robot that is not among its links.
    complete: bool
    #: Whether a neighbour that wants help has yet to join.
    expecting: bool
    height: float
    #: The share of gross links around it.
    outlier_rate: float
    links: Mapping[int, float]


class Fix(NamedTuple):
    """A robot's place, with the sketch of its error."""

    position: Point
    sketch: Array
    probability: float
    height: float = 0.0
    #: Whether silence to it means something.
    witness: bool = False


@dataclass(frozen=True)
class Parcel:
    """A report or a plan.

    A report has members with their links, and fixes of the placed robots around them. A plan
    has the members on which the search had all that it could use, and fixes of those it placed.
    """

    members: Mapping[int, Member] = field(default_factory=dict)
    fixes: Mapping[int, Fix] = field(default_factory=dict)
    #: Whether members were left out.
    cut: bool = False


def merge(reports: Iterable[Parcel]) -> Parcel:
    """One report with as many of the members as fit, those nearest to the leader first.

    The placed robots that they range to come with them, and mere witnesses as room is left.
    """
    offered: dict[int, Member] = {}
    placed: dict[int, Fix] = {}
    witnesses: dict[int, Fix] = {}
    cut = False
    for report in reports:
        offered, cut = {**report.members, **offered}, cut or report.cut
        linked = {name for member in report.members.values() for name in member.links}
        for name, fix in report.fixes.items():
            (placed if name in linked else witnesses).setdefault(name, fix)
    members: dict[int, Member] = {}
    fixes: dict[int, Fix] = {}
    room = MAX_PARCEL - _HEADER.size - _CHECKSUM
    for name, member in sorted(offered.items(), key=lambda item: (item[1].hops, item[0])):
        new = sorted(member.links.keys() & placed.keys() - offered.keys() - fixes.keys())
        new = new[: _MAX_GROUNDS - len(fixes)]
        size = _MEMBER.size + len(member.links) * _LINK.size + len(new) * _FIX.size
        if size > room or len(members) == MAX_MEMBERS:
            break
        members[name], room = member, room - size
        fixes.update((other, placed[other]) for other in new)
    spare = min(_MAX_GROUNDS - len(fixes), room // _FIX.size)
    fixes |= {name: witnesses[name] for name in sorted(witnesses.keys() - fixes.keys())[:spare]}
    return Parcel(members, fixes, cut or len(members) < len(offered))


def encode(parcel: Parcel) -> bytes:
    """The parcel's bytes. Sketches are rounded to a byte an entry."""
    parts = [_HEADER.pack(len(parcel.members), len(parcel.fixes), parcel.cut)]
    for name, member in parcel.members.items():
        parts.append(_MEMBER.pack(name, *member[:-1], len(member.links)))
        parts += [_LINK.pack(*link) for link in member.links.items()]
    for name, fix in parcel.fixes.items():
        unit = float(np.abs(fix.sketch).max()) / _LEVELS
        levels = np.rint(fix.sketch / (unit or 1.0)).astype(np.int8).tobytes()
        values = (unit, fix.probability, fix.height)
        parts.append(_FIX.pack(name, *fix.position, *values, fix.witness, levels))
    return _sealed(b"".join(parts))


def _sealed(data: bytes) -> bytes:
    """A changed key would turn a link into a silence, and no check of the numbers could tell."""
    return data + zlib.crc32(data).to_bytes(_CHECKSUM, "little")


@lru_cache(maxsize=32)
def decode(data: bytes, longest: float) -> Parcel:
    """The parcel in `data`. Raises `InputError` unless it is whole, with no length too long."""
    if _sealed(data[:-_CHECKSUM]) != data:
        raise InputError("wrong checksum")
    data, members, fixes = data[:-_CHECKSUM], {}, {}
    try:
        member_count, fix_count, cut = _HEADER.unpack_from(data)
        at = _HEADER.size
        for _ in range(member_count):
            name, *fields, degree = _MEMBER.unpack_from(data, at)
            start, at = at + _MEMBER.size, at + _MEMBER.size + degree * _LINK.size
            members[name] = Member._make([*fields, dict(_LINK.iter_unpack(data[start:at]))])
        records = list(_FIX.iter_unpack(data[at:]))
    except struct.error:
        raise InputError("wrong size") from None
    if at > len(data) or len(records) != fix_count or member_count > MAX_MEMBERS:
        raise InputError("wrong size")
    for name, x, y, unit, probability, height, witness, levels in records:
        if not (math.hypot(x, y) < 1e12 and 0 <= probability <= 1 and 0 <= unit < longest / 100):
            raise InputError("out of range")
        sketch = unit * np.frombuffer(levels, np.int8).reshape(2, SKETCH_WIDTH).astype(float)
        fixes[name] = Fix((x, y), sketch, probability, height, witness)
    heights = [m.height for m in members.values()] + [fix.height for fix in fixes.values()]
    ranges = [metres for member in members.values() for metres in member.links.values()]
    if not all(abs(h) < max(longest, 1e4) for h in heights) or not all(
        abs(metres) < longest for metres in ranges
    ):
        raise InputError("out of range")
    if not all(0 <= member.outlier_rate <= 1 for member in members.values()):
        raise InputError("out of range")
    return Parcel(members, fixes, cut)
