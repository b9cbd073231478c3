"""The two libraries that can open a recording: rosbags, from PyPI, and ROS's own rosbag2_py."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

#: Topic, type, the recorder's time in nanoseconds, and the serialized message.
Record = tuple[str, str, int, bytes]
#: Whether a topic of a type is to be read.
Wanted = Callable[[str, str], bool]


class RosbagsReader:
    """Needs no ROS, and reads the recordings of any distribution."""

    def __init__(self) -> None:
        self._reader = import_module("rosbags.rosbag2").Reader
        types = import_module("rosbags.typesys")
        # Range gained a field after Humble, and Humble's recordings hold no definitions.
        stores = types.Stores.ROS2_JAZZY, types.Stores.ROS2_HUMBLE
        self._stores = [types.get_typestore(store) for store in stores]

    def records(self, file: Path, wanted: Wanted, topics: dict[str, str]) -> Iterator[Record]:
        """The wanted messages of one storage file. Adds each topic's type to `topics`."""
        with self._reader(file) as reader:
            topics.update((c.topic, c.msgtype) for c in reader.connections)
            chosen = [c for c in reader.connections if wanted(c.topic, c.msgtype)]
            for connection, nanoseconds, raw in reader.messages(chosen) if chosen else ():
                yield connection.topic, connection.msgtype, nanoseconds, raw

    def decode(self, raw: bytes, kind: str) -> Any:
        """A message from its bytes."""
        try:
            return self._stores[0].deserialize_cdr(raw, kind)
        except Exception:
            self._stores.reverse()
            return self._stores[0].deserialize_cdr(raw, kind)


class RosReader:
    """What `rosdep install` gives. It reads the messages as its own distribution defines them."""

    def __init__(self) -> None:
        self._bags = import_module("rosbag2_py")
        self._deserialize = import_module("rclpy.serialization").deserialize_message

    def records(self, file: Path, wanted: Wanted, topics: dict[str, str]) -> Iterator[Record]:
        """The wanted messages of one storage file. Adds each topic's type to `topics`."""
        bags, reader = self._bags, self._bags.SequentialReader()
        storage = "mcap" if file.suffix == ".mcap" else "sqlite3"
        reader.open(bags.StorageOptions(str(file), storage), bags.ConverterOptions("", ""))
        kinds = {topic.name: topic.type for topic in reader.get_all_topics_and_types()}
        topics.update(kinds)
        chosen = [topic for topic, kind in kinds.items() if wanted(topic, kind)]
        reader.set_filter(bags.StorageFilter(topics=chosen))
        while chosen and reader.has_next():
            topic, raw, nanoseconds = reader.read_next()[:3]
            yield topic, kinds[topic], nanoseconds, raw

    def decode(self, raw: bytes, kind: str) -> Any:
        """A message from its bytes."""
        package, _, name = kind.split("/")
        # The padding stands for the variance that a Range lacks in a recording from Humble.
        return self._deserialize(raw + bytes(8), getattr(import_module(f"{package}.msg"), name))


def bag_reader() -> RosbagsReader | RosReader | None:
    """The first that is installed."""
    for kind in (RosbagsReader, RosReader):
        with suppress(ImportError):
            return kind()
    return None
