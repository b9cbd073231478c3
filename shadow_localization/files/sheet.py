"""Finds a table in a text file and gives its columns as ids, numbers and times."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from shadow_localization.core.errors import InputError
from shadow_localization.files.columns import COLUMNS, Heading, bare_unit, find_columns, unit_factor
from shadow_localization.files.ids import clean_id, looks_western
from shadow_localization.files.limits import MAX_IDS, MAX_TABLE_BYTES, MAX_TABLE_LINES
from shadow_localization.files.numbers import CellError, parse_numbers
from shadow_localization.files.text import FilePath, Warn, log_warning, quoted, read_text
from shadow_localization.files.times import is_clock_time, parse_times

_SEPARATORS = ",;\t| "
_TITLE_LINES = 100
_LONGEST_HEADER = 20_000


class Sheet:
    """The wanted columns of one table. Every error names the file and the line."""

    def __init__(
        self,
        path: FilePath,
        required: Sequence[str],
        optional: Sequence[str] = (),
        encoding: str | None = None,
        warn: Warn = log_warning,
        advice: str = "",
    ) -> None:
        """`advice` ends the message about a missing column."""
        self.path = path
        self._warn = warn
        content, self._guessed = read_text(path, MAX_TABLE_BYTES, encoding)
        if content.count("\n") > MAX_TABLE_LINES:
            raise InputError(f"{path}: more lines than the limit of {MAX_TABLE_LINES:,}")
        source = io.StringIO(content)
        self._header_line, self._separator, header = self._find_header(source, required, advice)
        headings = self._headings(header, [*required, *optional])
        self._units = {name: heading.unit for name, heading in headings.items()}
        self._cells: dict[str, list[str]] = {name: [] for name in headings}
        self._ids: dict[str, str] = {}
        #: The line of the file on which each row starts.
        self.lines: list[int] = []
        self._read_rows(source, header, headings, required)
        if not self.lines:
            raise self._error_at(self._header_line, "the table has a header but no rows")

    def __contains__(self, name: str) -> bool:
        """Whether the table has this column, with anything in it."""
        return any(self._cells.get(name, ()))

    def error(self, row: int, cause: str) -> InputError:
        """An error about the row with this index."""
        return self._error_at(self.lines[row], cause)

    def keep(self, wanted: Sequence[bool]) -> None:
        """Drop the rows that are not wanted."""
        self.lines = list(itertools.compress(self.lines, wanted))
        for column in self._cells.values():
            column[:] = itertools.compress(column, wanted)

    def texts(self, name: str) -> list[str]:
        """A column as it is written; empty cells if the table lacks it."""
        return self._cells.get(name) or [""] * len(self.lines)

    def ids(self, name: str) -> list[str]:
        """A column of ids."""
        for row, cell in enumerate(self._cells[name]):
            if cell not in self._ids:
                self._ids[cell] = self._new_id(row, name, cell)
        return [self._ids[cell] for cell in self._cells[name]]

    def numbers(self, name: str, *, limit: float | None = None) -> list[float]:
        """A column in metres, seconds or radians.

        Without `limit`, NaN and infinity pass and an empty cell is NaN.
        """
        cells = self._cells[name]
        try:
            factor = unit_factor(name, self._units[name])
        except ValueError as error:
            raise self._error_at(self._header_line, str(error)) from None
        try:
            values = parse_numbers(cells, self._decimal_marks(factor))
        except CellError as error:
            raise self.error(error.index, f"{name} {error}") from None
        if factor != 1:  # In decimal, 1234 mm becomes the very same float as 1.234 m.
            scale = Decimal(repr(factor))
            values = [float(Decimal(repr(value)) * scale) for value in values]
        for row, value in enumerate(values if limit is not None else ()):
            if not cells[row]:
                raise self.error(row, f"{name} is empty")
            if not math.isfinite(value):
                raise self.error(row, f"{name} {quoted(cells[row])} is not a finite number")
            if limit is not None and abs(value) > limit:
                raise self.error(row, f"{name} {value:g} is beyond the limit of {limit:g}")
        return values

    def times(self) -> list[float]:
        """The time column in seconds."""
        cells = self._cells["time"]
        if not is_clock_time(cells[0]):
            return self.numbers("time", limit=math.inf)
        try:
            return parse_times(cells)
        except CellError as error:
            raise self.error(error.index, f"time {error}") from None

    def _error_at(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def _decimal_marks(self, factor: float) -> str:
        """The marks that are decimal in 1.234 or 1,234 when the column shows no more."""
        if factor < 0.015:  # In small units, thousands are as likely as three decimals.
            return "" if self._separator == ";" else "."
        return ".,"

    def _new_id(self, row: int, name: str, cell: str) -> str:
        if len(self._ids) >= MAX_IDS:
            raise self.error(row, f"more ids than the limit of {MAX_IDS:,}")
        if self._guessed and not cell.isascii():
            advice = "save it as UTF-8, or name its code page with --encoding"
            if not looks_western(cell):
                raise self.error(row, f"the file is not UTF-8 and {name} is unreadable; {advice}")
            if all(map(str.isascii, self._ids)):
                self._warn(
                    f"{self.path}, line {self.lines[row]}: the file is not UTF-8, so it was read "
                    f"as Windows-1252. If {quoted(cell)} is misspelt, {advice}"
                )
        try:
            return clean_id(cell)
        except ValueError as error:
            raise self.error(row, f"{name} {error}") from None

    def _find_header(
        self, source: io.StringIO, required: Sequence[str], advice: str
    ) -> tuple[int, str, list[str]]:
        nearest: tuple[int, int, str, list[str]] | None = None
        for number, line in enumerate(itertools.islice(source, _TITLE_LINES), 1):
            for separator in _SEPARATORS if line.strip() else "":
                cells = _split_header(line[:_LONGEST_HEADER], separator)
                found = find_columns(cells, required)
                missing = [name for name in required if name not in found]
                if not missing and not _is_prose(cells, separator, source):
                    return number, separator, cells
                if missing and (nearest is None or len(missing) < nearest[0]):
                    nearest = len(missing), number, line.strip(), missing
        if nearest is None:
            raise InputError(f"{self.path}: the file is empty")
        _, number, line, missing = nearest
        raise self._error_at(
            number,
            f"no column named {' or '.join(missing)} in {quoted(line)}; "
            f"the table needs a header with {', '.join(required)}{advice}",
        )

    def _headings(self, header: list[str], names: Sequence[str]) -> dict[str, Heading]:
        found = find_columns(header, names)
        for name, headings in found.items():
            if len(headings) > 1:
                titles = " and ".join(quoted(header[heading.index]) for heading in headings[:2])
                raise self._error_at(self._header_line, f"both {titles} could be the {name} column")
        return {name: headings[0] for name, headings in found.items()}

    def _rows(self, source: io.StringIO) -> Iterator[tuple[int, list[str]]]:
        lines = (line.strip().replace("\t", " ") for line in source)
        reader = csv.reader(
            lines if self._separator == " " else source,
            delimiter=self._separator,
            skipinitialspace=True,
        )
        start = self._header_line + 1
        try:
            for row in reader:
                end = self._header_line + reader.line_num
                if end > start and any(_holds_row(cell, self._separator, len(row)) for cell in row):
                    raise self._error_at(start, "a quotation mark is not closed on this line")
                yield start, [cell.strip() for cell in row]
                start = end + 1
        except csv.Error as error:
            raise self._error_at(start, f"{error}; is a quotation mark not closed?") from None

    def _read_rows(
        self,
        source: io.StringIO,
        header: list[str],
        headings: dict[str, Heading],
        required: Sequence[str],
    ) -> None:
        needed = max(headings[name].index for name in required) + 1
        width = max(index for index, title in enumerate(header) if title) + 1
        places = [(self._cells[name], heading.index) for name, heading in headings.items()]
        for line, row in self._rows(source):
            if not any(row) or row[:width] == header[:width] or _is_remark(row, needed):
                continue
            if len(row) < needed or any(row[len(header) :]):
                cause = f"{len(row)} values, but the header has {width} columns"
                if len(row) > width and self._separator == ",":
                    cause += "; with decimal commas, separate the columns by semicolons"
                raise self._error_at(line, cause)
            row += [""] * (width - len(row))
            if not self.lines and self._take_units(line, row, headings):
                continue
            self.lines.append(line)
            for cells, index in places:
                cells.append(row[index])

    def _take_units(self, line: int, row: list[str], headings: dict[str, Heading]) -> bool:
        """Take the units from a row below the header, if that is what it holds."""
        units = {
            name: bare_unit(row[heading.index])
            for name, heading in headings.items()
            if COLUMNS[name].units
        }
        known = {name: unit for name, unit in units.items() if unit in (COLUMNS[name].units or ())}
        if not known or any(re.search(r"\d", unit) for unit in units.values()):
            return False
        for name, unit in units.items():
            if self._units[name] and name in known and self._units[name] != unit:
                raise self._error_at(line, f"{name} is in {unit} here, {self._units[name]} above")
            if unit.strip("-") and (name in known or name != "time"):
                self._units[name] = unit
        return True


def _split_header(line: str, separator: str) -> list[str]:
    line = line.rstrip("\n")
    if separator == " ":
        return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line.lstrip("# "))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_prose(cells: list[str], separator: str, source: io.StringIO) -> bool:
    """Whether a line is a title that happens to hold the columns' names."""
    if separator != " ":
        return False
    position = source.tell()
    below = next((line for line in itertools.islice(source, _TITLE_LINES) if line.strip()), "")
    source.seek(position)
    return bool(below) and not len(cells) / 2 < len(below.split()) <= len(cells) + 1


def _is_remark(row: list[str], needed: int) -> bool:
    """Whether a row is a comment, a code fence or a ruled line."""
    first = row[0]
    if first.startswith(("#", "```")):
        return len(row) < needed or first == "#" or first.startswith("# ")
    return first[:1] in "-=:" and all(re.fullmatch(r"(:?[-=]{3,}:?)?", cell) for cell in row)


def _holds_row(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed a row of the table."""
    return any(
        line.count(separator) >= max(width - 1, 2) and re.search(r"\d", line)
        for line in cell.split("\n")[1:]
    )
