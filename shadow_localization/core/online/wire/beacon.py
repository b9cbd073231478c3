"""What a robot tells its neighbours, and its bytes: records that fill a PointCloud2."""

import hashlib
import math
import struct
from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from shadow_localization.core.errors import InputError
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.inference.region import ANCESTORS, SAMPLES, Region
from shadow_localization.core.online.group.call import Call, Phase
from shadow_localization.core.online.group.parcel import MAX_PARCEL
from shadow_localization.core.types import Array, Point, as_point

VERSION = 1
MAX_LINKS = 128
_NAME_BYTES = 24
_VALUES = 8
BEACON_DTYPE = np.dtype(
    [
        ("version", "u1"),
        ("kind", "u1"),
        ("flags", "<u2"),
        ("depth", "<u4"),
        ("x", "<f8"),
        ("y", "<f8"),
        ("range", "<f8"),
        ("values", "<f4", (_VALUES,)),
        ("id", "u1", (_NAME_BYTES,)),
    ]
)
_RECORD = struct.Struct(f"<BBHI3d{_VALUES}f{_NAME_BYTES}s")
_SKETCH_SHAPE = (2, SKETCH_WIDTH)
_REGION_SHAPE = (SAMPLES, ANCESTORS + 1, 2)
#: A parcel's bytes as whole numbers, since every field of every record must be finite.
_LOAD = np.dtype(
    [
        ("doubles", "<u4", 3),
        ("high", "<u2", _VALUES),
        ("low", "u1", _VALUES),
        ("id", "u1", _NAME_BYTES),
    ]
)
_REGION_RECORDS = ANCESTORS + SAMPLES * (ANCESTORS + 1) * 2 // _VALUES
MAX_BYTES = _RECORD.size * (3 + 2 * MAX_LINKS + _REGION_RECORDS + MAX_PARCEL // _LOAD.itemsize)
_PLACED, _COMPLETE, _OWN, _WITNESS, _DISPUTED, _WANTING, _RELAYS = (1 << n for n in range(7))
#: Beyond any place on Earth, and small enough to square.
_LARGEST = 1e12


class _Kind(IntEnum):
    SENDER = 0
    RADIO = 1
    LINK = 2
    SKETCH = 3
    ANCESTOR = 4
    REGION = 5
    CALL = 6
    PARCEL = 7
    READING = 8


class Place(NamedTuple):
    """Where a placed robot is, and how recently an anchor vouched for it."""

    position: Point
    #: (var_x, cov_xy, var_y) relative to its neighbours.
    local: tuple[float, float, float]
    speed: float
    #: Seconds since the oldest information that it rests on left an anchor.
    age: float
    #: The length of its longest chain of supporters.
    depth: int
    #: The chance that it is the wrong option, with the risk of those that it rests on.
    risk: float = 0.0


class Heard(NamedTuple):
    """One of the sender's links."""

    #: Horizontal metres; negative when the peer is heard but no reading is usable.
    range: float
    variance: float
    rate: float
    #: Measured by the sender, not taken from the peer's beacon.
    own: bool
    #: The peer has been answering for long enough that others' silence to it means something.
    witness: bool
    #: The range contradicts where the peer says it is.
    disputed: bool
    place: Place | None


@dataclass(frozen=True, eq=False)
class Beacon:
    """A robot's place, if it has one, and its links with its neighbours' places."""

    sender: str
    #: The first counts beacons, the second only those with news.
    sequence: int
    revision: int
    links: dict[str, Heard]
    #: Whether every live robot that is missing from `links` was asked and stayed silent.
    complete: bool
    height: float = 0.0
    offset: float = 0.0
    place: Place | None = None
    velocity: Point = (0.0, 0.0)
    #: Standard deviation of the velocity; 0 for a robot that stands still.
    drift: float = 0.0
    sketch: Array | None = None
    region: Region | None = None
    #: How many of the links around it have proved gross, and how many were checked.
    tally: tuple[float, float] = (0.0, 0.0)
    #: Whether it would join a group, the group that it is in, and the report or plan it passes on.
    wanting: bool = False
    call: Call | None = None
    parcel: bytes = b""
    #: The last reading of each peer that does not measure the link itself: its number, the range
    #: as the radio gave it, and its age. None from a sender that does not pass readings on.
    readings: dict[str, tuple[int, float, float]] | None = None
    #: The swarm's logical clock when it was written; 0 from a sender that keeps none.
    clock: float = 0.0

    @property
    def awaiting(self) -> bool:
        """Whether the sender is in a group that has no plan yet."""
        return self.call is not None and self.call.phase < Phase.DONE


@lru_cache(maxsize=1024)
def wire_name(robot_id: str) -> str:
    """The id as beacons carry it: itself or, if that does not fit, its start and a digest."""
    raw = robot_id.encode(errors="replace")
    if len(raw) <= _NAME_BYTES and b"\0" not in raw:
        return raw.decode()
    start = raw.replace(b"\0", b"")[: _NAME_BYTES - 11].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(raw).hexdigest()[:10]}"


def pack(beacon: Beacon) -> bytes:
    """The beacon as records of `BEACON_DTYPE`."""
    radio = (beacon.height, beacon.offset, *beacon.velocity, beacon.drift, *beacon.tally)
    flags = _COMPLETE * beacon.complete | _WANTING * beacon.wanting
    flags |= _RELAYS * (beacon.readings is not None)
    counts = beacon.revision % 2**16, beacon.sequence % 2**32
    records = [
        _place_record(_Kind.SENDER, beacon.sender, flags, beacon.place),
        _record(_Kind.RADIO, "", *counts, (beacon.clock, 0.0, 0.0), radio),
    ]
    for name, link in beacon.links.items():
        flags = _OWN * link.own | _WITNESS * link.witness | _DISPUTED * link.disputed
        records.append(_place_record(_Kind.LINK, name, flags, link.place, link[:3]))
    for name, (count, metres, age) in (beacon.readings or {}).items():
        records.append(_record(_Kind.READING, name, 0, count % 2**32, (0.0, 0.0, metres), (age,)))
    if beacon.sketch is not None:
        records.append(_array_records(_Kind.SKETCH, beacon.sketch))
    if (region := beacon.region) is not None:
        records += [_record(_Kind.ANCESTOR, name, depth=region.hops) for name in region.ancestors]
        records.append(_array_records(_Kind.REGION, region.paths, as_point(region.paths[0, 0])))
    if (call := beacon.call) is not None:
        way = (call.hops, call.parent, 0.0)
        records.append(_record(_Kind.CALL, call.leader, call.phase, call.serial, way))
    if beacon.parcel:
        records.append(_parcel_records(beacon.parcel))
    return b"".join(records)


@lru_cache(maxsize=256)
def unpack(data: bytes) -> Beacon:
    """The beacon in `data`. Raises `InputError` with a short cause if it is not a valid one."""
    if data[:1] not in (b"", bytes([VERSION])):
        raise InputError("unknown version")
    if len(data) % _RECORD.size or len(data) < 2 * _RECORD.size:
        raise InputError("wrong size")
    records: defaultdict[int, list[tuple]] = defaultdict(list)
    sender, radio, *rest = _RECORD.iter_unpack(data)
    for record in rest:
        records[record[1]].append(record)
    table = np.frombuffer(data, BEACON_DTYPE)
    with np.errstate(invalid="ignore"):
        if not all(np.abs(table[f]).max() < _LARGEST for f in ("x", "y", "range", "values")):
            raise InputError("not finite")
    if (sender[1], radio[1]) != (_Kind.SENDER, _Kind.RADIO):
        raise InputError("no sender")
    links = {_name(r): _heard(r) for r in records[_Kind.LINK]}
    readings = {_name(r): (r[3], r[6], max(r[7], 0.0)) for r in records[_Kind.READING]}
    place, region = _place(sender), None
    if ancestors := records[_Kind.ANCESTOR]:
        paths = _array(records[_Kind.REGION], _REGION_SHAPE)
        region = Region(paths, tuple(map(_name, ancestors[:ANCESTORS])), ancestors[0][3])
    if len(links) > MAX_LINKS or min(radio[11:14]) < 0:
        raise InputError("out of range")
    return Beacon(
        sender=_name(sender),
        sequence=radio[3],
        revision=radio[2],
        links=links,
        complete=bool(sender[2] & _COMPLETE),
        height=radio[7],
        offset=radio[8],
        place=place,
        velocity=radio[9:11],
        drift=radio[11],
        sketch=None if place is None else _array(records[_Kind.SKETCH], _SKETCH_SHAPE),
        region=region,
        tally=radio[12:14],
        wanting=bool(sender[2] & _WANTING),
        call=next(map(_call, records[_Kind.CALL]), None),
        parcel=_parcel(table) if records[_Kind.PARCEL] else b"",
        readings=readings if sender[2] & _RELAYS else None,
        clock=radio[4],
    )


def _record(
    kind: _Kind,
    name: str = "",
    flags: int = 0,
    depth: int = 0,
    doubles: tuple[float, ...] = (0.0, 0.0, 0.0),
    values: tuple[float, ...] = (),
) -> bytes:
    padding = (0.0,) * (_VALUES - len(values))
    return _RECORD.pack(VERSION, kind, flags, depth, *doubles, *values, *padding, name.encode())


def _place_record(
    kind: _Kind, name: str, flags: int, place: Place | None, link: tuple[float, ...] = (0, 0, 0)
) -> bytes:
    if place is None:
        return _record(kind, name, flags, 0, (0.0, 0.0, link[0]), link[1:])
    values = (*link[1:], *place.local, place.speed, place.age, place.risk)
    depth = min(place.depth, 2**32 - 1)
    return _record(kind, name, flags | _PLACED, depth, (*place.position, link[0]), values)


def _array_records(kind: _Kind, array: Array, origin: Point = (0.0, 0.0)) -> bytes:
    """Single precision suffices for offsets from `origin`, also in UTM coordinates."""
    rows = (array.reshape(-1, 2) - origin).reshape(-1, _VALUES).tolist()
    return b"".join([_RECORD.pack(VERSION, kind, 0, 0, *origin, 0.0, *row, b"") for row in rows])


def _array(records: list[tuple], shape: tuple[int, ...]) -> Array:
    if len(records) * _VALUES != math.prod(shape):
        raise InputError("wrong size")
    pairs = np.array([record[7:-1] for record in records]).reshape(-1, 2)
    return np.asarray(pairs + records[0][4:6]).reshape(shape)


def _parcel_records(parcel: bytes) -> bytes:
    load = np.frombuffer(parcel + bytes(-len(parcel) % _LOAD.itemsize), _LOAD)
    table = np.zeros(len(load), BEACON_DTYPE)
    table["version"], table["kind"], table["depth"] = VERSION, _Kind.PARCEL, len(parcel)
    table["x"], table["y"], table["range"] = load["doubles"].T
    table["values"], table["id"] = load["high"].astype(float) * 256 + load["low"], load["id"]
    return table.tobytes()


def _parcel(table: Array) -> bytes:
    rows = table[table["kind"] == _Kind.PARCEL]
    load, values = np.zeros(len(rows), _LOAD), rows["values"].astype(np.int64)
    load["doubles"] = np.stack([rows["x"], rows["y"], rows["range"]], axis=1).astype(np.int64)
    load["high"], load["low"], load["id"] = values >> 8, values & 255, rows["id"]
    if not 0 <= load.nbytes - int(rows["depth"][0]) < _LOAD.itemsize or load.nbytes > MAX_PARCEL:
        raise InputError("wrong size")
    return load.tobytes()[: rows["depth"][0]]


def _call(record: tuple) -> Call:
    if record[2] > max(Phase) or not 0 <= record[4] < 255:
        raise InputError("out of range")
    return Call(_name(record), record[3], Phase(record[2]), int(record[4]), int(record[5]))


def _name(record: tuple) -> str:
    return str(record[-1].rstrip(b"\0").decode(errors="ignore"))


def _place(record: tuple) -> Place | None:
    if not record[2] & _PLACED:
        return None
    var_x, cov_xy, var_y, speed, age, risk = record[9:15]
    if (
        min(var_x, var_y, speed, age, risk, 1 - risk) < 0
        or cov_xy**2 > 1.001 * var_x * var_y + 1e-30
    ):
        raise InputError("out of range")
    return Place(record[4:6], (var_x, cov_xy, var_y), speed, age, record[3], risk)


def _heard(record: tuple) -> Heard:
    flags = record[2]
    if record[7] < 0:
        raise InputError("out of range")
    own, witness, disputed = bool(flags & _OWN), bool(flags & _WITNESS), bool(flags & _DISPUTED)
    return Heard(record[6], record[7], record[8], own, witness, disputed, _place(record))
