"""Reads the tables of a survey: ranges, reception rates, or ranges beside true ranges."""

import math
from collections import defaultdict

import numpy as np

from shadow_localization.core.calibration import Ranges, Survey
from shadow_localization.core.calibration.survey import (
    Tracks,
    survey_of_ranges,
    survey_of_reception,
)
from shadow_localization.core.errors import InputError
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.network import Reading
from shadow_localization.files.bags import is_bag, read_bag
from shadow_localization.files.ids import natural_order
from shadow_localization.files.limits import MAX_COORDINATE
from shadow_localization.files.plausibility import invalid_readings
from shadow_localization.files.tables.readers import optional_times, read_positions
from shadow_localization.files.tables.table import Table
from shadow_localization.files.text import FilePath, Warn, keyword, listed, log_warning, quoted

_BLOCKED = {"los": False, "": False, "nlos": True}


def read_survey(
    path: FilePath,
    truth_path: FilePath | None,
    *,
    anchors_path: FilePath | None = None,
    height: float = 0.0,
    walls: Walls | None = None,
    min_reception: float = 0.1,
    swarm: str | None = None,
    encoding: str | None = None,
    warn: Warn = log_warning,
) -> Survey:
    """A survey from a table or a recording and, unless it holds true ranges, the true positions.

    The anchors' table wins over the truth's. `height` is the z of true positions that have none.
    """
    if truth_path is None and anchors_path is None:
        return _single_links(path, encoding, warn)
    truth, anchors = (
        _read_tracks(table, z, encoding, warn) if table else {}
        for table, z in ((truth_path, height), (anchors_path, 0.0))
    )
    truth = {**truth, **anchors}
    tables = " or ".join(str(table) for table in (truth_path, anchors_path) if table)
    moving = any(len(track) > 1 for track in truth.values())
    measured = (
        read_bag(path, swarm, warn)
        if is_bag(str(path))
        else _read_table(path, moving, encoding, warn)
    )
    try:
        if isinstance(measured, dict):
            names = {name for pair in measured for name in pair}
            survey = survey_of_reception(measured, truth, walls, min_reception)
        else:
            for message in invalid_readings(measured):
                warn(message)
            names = {name for reading in measured for name in reading[:2]}
            survey = survey_of_ranges(measured, truth, walls, anchors)
    except InputError as error:
        raise InputError(f"{path} and {tables}: {error}") from None
    for left_out, cause in (
        (names - truth.keys(), f"they have no position in {tables}"),
        (truth.keys() - set(survey.ids), f"they have no link in {path} and may have been off"),
    ):
        if left_out:
            warn(f"left out {listed(sorted(left_out, key=natural_order))}: {cause}")
    return survey


def _read_tracks(path: FilePath, height: float, encoding: str | None, warn: Warn) -> Tracks:
    rows = defaultdict(list)
    table = read_positions(path, encoding=encoding, warn=warn)
    lift = 0.0 if any(row.z for row in table) else height
    for row in table:
        rows[row.id].append((row.time or 0.0, row.x, row.y, row.z + lift))
    return {name: np.array(sorted(track)) for name, track in rows.items()}


def _read_table(
    path: FilePath, timed: bool, encoding: str | None, warn: Warn
) -> list[Reading] | dict[tuple[str, str], float]:
    """The readings of a table or, if it has none, each direction's mean reception rate."""
    table = Table(path, ("source", "target"), ("range", "reception", "time"), encoding, warn)
    sources, targets = table.ids("source"), table.ids("target")
    if "range" in table:
        times = optional_times(table) if timed else [None] * len(sources)
        return list(map(Reading, sources, targets, table.numbers("range"), times))
    if "reception" not in table:
        raise InputError(f"{path}: a survey needs a filled column named range or reception")
    rates = defaultdict(list)
    for row, rate in enumerate(table.numbers("reception", limit=math.inf)):
        if not 0 <= rate <= 1:
            hint = "for percentages, head the column reception (%)"
            raise table.error(row, f"reception {rate:g} is not from 0 to 1; {hint}")
        rates[sources[row], targets[row]].append(rate)
    return {pair: sum(values) / len(values) for pair, values in rates.items()}


def _single_links(path: FilePath, encoding: str | None, warn: Warn) -> Survey:
    """Ranges beside their true values. Rows with one true range and condition are repeats."""
    advice = "; or give the true positions with --truth"
    if is_bag(str(path)):
        raise InputError(f"{path}: a recording holds no true ranges; give positions with --truth")
    table = Table(path, ("true_range", "range"), ("condition",), encoding, warn, advice)
    measured = np.array(table.numbers("range"))
    distance = np.array(table.numbers("true_range", limit=MAX_COORDINATE))
    conditions = [keyword(cell) for cell in table.texts("condition")]
    for row, condition in enumerate(conditions):
        if condition not in _BLOCKED:
            raise table.error(row, f"condition {quoted(condition)} is neither los nor nlos")
        if distance[row] < 0:
            raise table.error(row, f"true_range {distance[row]:g} is negative")
    for message in invalid_readings([Reading("a", "b", metres) for metres in measured.tolist()]):
        warn(message)
    blocked = np.array([_BLOCKED[condition] for condition in conditions])
    placement = 2 * np.unique(distance, return_inverse=True)[1] + blocked
    return Survey(Ranges(measured, distance, placement, blocked))
