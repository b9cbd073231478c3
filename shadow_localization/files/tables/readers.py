"""Reads the tables of ranges, positions and odometry."""

import copy
import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from shadow_localization.core.errors import InputError
from shadow_localization.core.model.estimate import Status
from shadow_localization.core.model.network import Reading
from shadow_localization.core.online.config import MAX_ARM
from shadow_localization.core.types import Point
from shadow_localization.files.limits import MAX_COORDINATE
from shadow_localization.files.tables.table import Table
from shadow_localization.files.text import FilePath, Warn, keyword, log_warning, quoted

_NO_POSE = (Status.AMBIGUOUS.value, Status.BOUNDED.value, Status.UNLOCALIZED.value)
_RANGE_COLUMNS = ("source", "target", "range")


class AnchorRow(NamedTuple):
    """A known position; `time` is None for one that never changes."""

    id: str
    x: float
    y: float
    z: float = 0.0
    time: float | None = None


class OdometryRow(NamedTuple):
    """A pose in the robot's own odometry frame."""

    time: float
    id: str
    x: float
    y: float
    yaw: float


def read_ranges(
    path: FilePath,
    *,
    encoding: str | None = None,
    warn: Warn = log_warning,
    strict_time: bool = True,
) -> list[Reading]:
    """Every row of a ranges table, in the file's order, invalid readings included.

    Without `strict_time`, a time column that cannot be read is left out with a warning.
    """
    table = Table(path, _RANGE_COLUMNS, ("time",), encoding, warn)
    return _readings(table, None if strict_time else warn)


def read_timed_ranges(
    path: FilePath, *, encoding: str | None = None, warn: Warn = log_warning
) -> tuple[list[Reading], dict[Reading, Point]]:
    """A ranges table's rows, and the place on its source of the antenna of each that gives one."""
    axes = ("antenna_x", "antenna_y")
    table = Table(path, _RANGE_COLUMNS, ("time", *axes), encoding, warn)
    readings = _readings(table)
    given = [bool(x or y) for x, y in zip(*map(table.texts, axes), strict=True)]
    if not any(given):
        return readings, {}
    table.keep(given)
    zeros = [0.0] * sum(given)
    xs, ys = (table.numbers(axis, limit=MAX_ARM) if axis in table else zeros for axis in axes)
    return readings, dict(zip(compress(readings, given), zip(xs, ys, strict=True), strict=True))


def _readings(table: Table, excuse: Warn | None = None) -> list[Reading]:
    """With `excuse`, times that cannot be read are reported to it and left out."""
    columns = table.ids("source"), table.ids("target"), table.numbers("range")
    try:
        times = optional_times(table)
    except InputError as error:
        if excuse is None:
            raise
        excuse(f"{error}. The times are not needed here, and were left out")
        times = [None] * len(table.lines)
    return list(map(Reading, *columns, times))


def read_positions(
    path: FilePath, *, encoding: str | None = None, warn: Warn = log_warning
) -> list[AnchorRow]:
    """The rows of a layout or a survey, in the file's order and without repeats.

    The output of `solve` and `track` is such a table too: its rows without a pose are left out.
    """
    table = Table(path, ("id", "x", "y"), ("z", "time", "status"), encoding, warn)
    posed = [keyword(status) not in _NO_POSE for status in table.texts("status")]
    if not all(posed):
        warn(f"{path}: left out {posed.count(False)} rows whose status is not a pose")
        table.keep(posed)
    xs, ys = (table.numbers(axis, limit=MAX_COORDINATE) for axis in "xy")
    zs = table.numbers("z", limit=MAX_COORDINATE) if "z" in table else [0.0] * len(xs)
    names, times = table.ids("id"), _sparse_times(table)
    fixed = {name for name, time in zip(names, times, strict=True) if time is None}
    rows: dict[tuple[str, float | None], tuple[int, AnchorRow]] = {}
    for index, row in enumerate(map(AnchorRow, names, xs, ys, zs, times)):
        line, earlier = rows.setdefault((row.id, row.time), (table.lines[index], row))
        if earlier != row:
            raise table.error(index, f"{quoted(row.id)} has another position on line {line}")
        if row.time is not None and row.id in fixed:
            raise table.error(index, f"{quoted(row.id)} has a time here, but none in another row")
    return [row for _, row in rows.values()]


def read_anchors(
    path: FilePath, *, encoding: str | None = None, warn: Warn = log_warning
) -> list[AnchorRow]:
    """The rows of an anchors table, which must name three anchors or more."""
    rows = read_positions(path, encoding=encoding, warn=warn)
    count = len({row.id for row in rows})
    if count < 3:
        raise InputError(f"{path}: at least three anchors are needed, but it lists {count}")
    return rows


def read_odometry(
    path: FilePath, *, encoding: str | None = None, warn: Warn = log_warning
) -> list[OdometryRow]:
    """Every row of an odometry table, in the file's order."""
    return read_drive(path, encoding=encoding, warn=warn)[0]


def read_drive(
    path: FilePath, *, encoding: str | None = None, warn: Warn = log_warning
) -> tuple[list[OdometryRow], list[AnchorRow]]:
    """An odometry table's rows, and the same with their heights if it has a `z` column."""
    table = Table(path, ("time", "id", "x", "y", "yaw"), ("z",), encoding, warn)
    xs, ys = (table.numbers(axis, limit=MAX_COORDINATE) for axis in "xy")
    yaws = table.numbers("yaw", limit=math.inf)
    times, ids = table.times(), table.ids("id")
    heights = []
    if "z" in table:
        given = [bool(cell) for cell in table.texts("z")]
        part = copy.copy(table)
        part.keep(given)
        rows = compress(zip(ids, xs, ys, times, strict=True), given)
        zs = part.numbers("z", limit=MAX_COORDINATE) if any(given) else []
        heights = [AnchorRow(id, x, y, z, t) for (id, x, y, t), z in zip(rows, zs, strict=True)]
    return list(map(OdometryRow, times, ids, xs, ys, yaws)), heights


def optional_times(table: Table) -> Sequence[float | None]:
    """The time of each row, or None for each where the table has no times."""
    return table.times() if "time" in table else [None] * len(table.lines)


def _sparse_times(table: Table) -> list[float | None]:
    """As `optional_times`, but a row may leave its time empty: that position never changes."""
    timed = [bool(cell) for cell in table.texts("time")]
    part = copy.copy(table)
    part.keep(timed)
    times = iter(optional_times(part))
    return [next(times) if has_time else None for has_time in timed]
