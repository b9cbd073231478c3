"""Ranges and odometry out of rosbag2 recordings, MCAP or SQLite."""

import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from shadow_localization.core.errors import InputError
from shadow_localization.files.bags.libraries import bag_reader
from shadow_localization.sensors.range_limits import within_limits

_SUFFIXES = (".mcap", ".db3")
_ZSTD = ".zstd"
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_RANGE = "sensor_msgs/msg/Range"
ODOMETRY = "nav_msgs/msg/Odometry"
_RANGE_TOPIC = re.compile(r"(.*)/ranges(?:/(.+))?")


def is_bag(path: str | Path) -> bool:
    """Whether `path` names a recording: its folder, its metadata.yaml or one storage file."""
    path = Path(path)
    return (
        path.is_dir() or _is_storage(path) or path.name == "metadata.yaml" or path.suffix == ".bag"
    )


class Recording:
    """The messages of every `ranges`, `ranges/<antenna>` and `odom` topic.

    Times are the recorder's, not the header stamps, so the robots' clocks need not agree.
    """

    def __init__(self, path: Path) -> None:
        #: The type of every topic, read or not.
        self.topics: dict[str, str] = {}
        #: Time, peer and metres, by topic.
        self.ranges: dict[str, list[tuple[float, str, float]]] = {}
        #: Time, x, y, yaw and z, by topic.
        self.odometry: dict[str, list[tuple[float, float, float, float, float]]] = {}
        for part in _parts(path):
            for topic, kind, time, message in _messages(part, self.topics):
                if kind == _RANGE:
                    peer = message.header.frame_id.strip("/")
                    metres = within_limits(message.range, message.min_range, message.max_range)
                    self.ranges.setdefault(topic, []).append((time, peer, float(metres)))
                else:
                    self.odometry.setdefault(topic, []).append((time, *_pose(message.pose.pose)))


def range_topic(topic: str) -> tuple[str, str]:
    """The path before `/ranges`, and the antenna's name after it. Either may be empty."""
    owner, antenna = _RANGE_TOPIC.findall(topic)[0]
    return owner, antenna


def _is_storage(path: Path) -> bool:
    return path.name.lower().removesuffix(_ZSTD).endswith(_SUFFIXES)


def _parts(path: Path) -> list[Path]:
    """The storage files. They describe themselves, and metadata.yaml is often lost or wrong."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_file() and path.suffix == ".bag":
        raise InputError(f"{path}: a ROS 1 bag; convert it with `rosbags-convert`")
    if not path.is_dir():
        return [path]
    if listed := _listed(path / "metadata.yaml"):
        files = [path / name for name in listed]
    else:
        files = sorted(filter(_is_storage, path.iterdir()))
    # Playing a compressed recording leaves an unpacked copy beside each file.
    parts = []
    for plain in dict.fromkeys(Path(str(file).removesuffix(_ZSTD)) for file in files):
        copies = [file for file in (Path(f"{plain}{_ZSTD}"), plain) if file.exists()]
        if not copies:
            raise InputError(
                f"{path}: metadata.yaml lists {plain.name}, which is missing; "
                "to read the rest, remove metadata.yaml"
            )
        parts.append(copies[0])
    if not parts:
        raise InputError(f"{path}: a folder, but no recording: it has no .mcap or .db3 file")
    return parts


def _listed(metadata: Path) -> list[str]:
    """The storage files that the metadata names, if it can be read."""
    try:
        description = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]
        return [Path(name).name for name in description["relative_file_paths"]]
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, RecursionError):
        return []


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The file, or a temporary copy if it is compressed or its suffix is in capitals."""
    if path.suffix in _SUFFIXES:
        yield path
        return
    name = path.name.lower()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, name.removesuffix(_ZSTD))
        opener = _zstd().open if name.endswith(_ZSTD) else open
        with opener(path, "rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield copy


def _zstd() -> Any:
    """Whichever binding came with rosbags."""
    for name in ("compression.zstd", "backports.zstd", "zstandard"):
        with suppress(ImportError):
            return import_module(name)
    raise InputError("it is compressed: unpack it with `ros2 bag convert`, or install rosbags")


def _messages(path: Path, topics: dict[str, str]) -> Iterator[tuple[str, str, float, Any]]:
    """(topic, type, time, message) for our topics. Adds every topic's type to `topics`."""
    reader = bag_reader()
    if reader is None:
        raise InputError(
            f"{path}: reading recordings needs rosbags or a sourced ROS 2: `pip install rosbags`, "
            "or `rosdep install` in a ROS workspace"
        )
    try:
        with _unpacked(path) as file:
            found: dict[str, str] = {}
            for topic, kind, nanoseconds, raw in reader.records(file, _is_ours, found):
                if raw[:4] == _ZSTD_MAGIC:  # CDR starts with a zero.
                    raw = _zstd().decompress(raw)
                yield _absolute(topic), kind, nanoseconds / 1e9, reader.decode(raw, kind)
            topics.update((_absolute(topic), kind) for topic, kind in found.items())
    except MemoryError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # Damage surfaces as errors of SQLite, zstd, lz4 or struct.
        raise InputError(
            f"{path}: cannot read the recording ({error or type(error).__name__}); if it was cut "
            f"short, try `{'sqlite3 FILE .recover' if '.db3' in path.suffixes else 'mcap recover'}`"
        ) from error


def _absolute(topic: str) -> str:
    """A recording that a script wrote may lack the leading slash."""
    return f"/{topic.lstrip('/')}"


def _is_ours(topic: str, kind: str) -> bool:
    if kind == _RANGE:
        return _RANGE_TOPIC.fullmatch(_absolute(topic)) is not None
    return kind == ODOMETRY and _absolute(topic).endswith("/odom")


def _pose(pose: Any) -> tuple[float, float, float, float]:
    q = pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return float(pose.position.x), float(pose.position.y), yaw, float(pose.position.z)
