"""A table of numbers in a text file, however a logger or a spreadsheet has saved it.

Rows are counted as an editor or a spreadsheet counts them: from 1 at the top of the file.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.config.tables.cells import SPACES, DateReader, NumberReader, is_date_time, split_cells, unit_in
from gyrostat.tools.config.tables.header import REMARK, Score, find_header, is_blank
from gyrostat.tools.config.tables.lines import MAX_ROW_LENGTH, Lines
from gyrostat.tools.config.tables.units import unit_name

MAX_ROWS = 5_000_000  # of a table that is held in memory whole
MAX_TITLE_ROWS = 1000

_SAMPLE_ROWS = 300
_HEAD_CHARACTERS = 2**21

Row = tuple[int, list[str]]


class EmptyTable(InputError):
    pass


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    unit: str
    units: Mapping[str, float]  # the factors to SI of those that a cell may name
    sign: int = 1
    assumed: bool = False  # neither the file nor the user gave the unit

    @property
    def scale(self) -> float:
        return self.sign * self.units.get(self.unit, 1.0)


@dataclass(frozen=True)
class Numbers:
    rows: NDArray[np.int64]
    values: Array  # in each column's own unit; NaN where a cell is empty


class Table:
    """Its first rows can be looked at freely. The whole can be read once."""

    def __init__(self, path: Path, score: Score) -> None:
        self.path, self.lines = path, Lines(path)
        self._parts, self._head = self.lines.parts(), list[str]()
        for part in self._parts:
            self._head += part
            if len(self._head) > MAX_TITLE_ROWS + _SAMPLE_ROWS or sum(map(len, self._head)) > _HEAD_CHARACTERS:
                break
        if is_blank(self._head[:MAX_TITLE_ROWS]):
            raise EmptyTable(f"{path}: the file is empty")
        self.header = find_header(self._head[:MAX_TITLE_ROWS], score)
        self.titles, self._delimiter = self.header.titles, self.header.delimiter
        self.preamble = self._head[: self.header.last_row]
        self._numbers, self.dates = NumberReader(str(path)), DateReader()
        self._open_row: tuple[int, str] | None = None
        if not self._sample:
            raise EmptyTable(f"{path}: there are no rows of data under the header in row {self.header.row}")

    @cached_property
    def _sample(self) -> list[list[str]]:
        first = self.header.last_row
        rows = list(itertools.islice(self._rows(self._head[first:], first + 1), _SAMPLE_ROWS))
        if not rows:
            self._refuse_open_quote()
        self._open_row = None
        return [cells for _, cells in rows]

    def _sampled(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for cells in self._sample]

    def holds_dates(self, index: int) -> bool:
        return any(map(is_date_time, self._sampled(index)[:3]))

    def unit_under(self, index: int) -> str:
        """The unit that a row under the header gives, or the cells themselves."""
        written = itertools.chain([self.header.units.get(index, "")], map(unit_in, self._sampled(index)[:10]))
        return unit_name(next(filter(None, written), ""))

    def peek(self, index: int) -> Array:
        """The column's first values, with NaN for whatever is not one."""
        numbers, dates, values = NumberReader(""), self.holds_dates(index) and DateReader(), []
        for cell in self._sampled(index):
            try:
                values.append(dates.read(cell) if dates else numbers.read(cell, "")[0])
            except ValueError:
                values.append(math.nan)
        return np.array(values)

    def _refuse_open_quote(self) -> None:
        if self._open_row:
            raise InputError(f"{self.path}: row {self._open_row[0]}: a quotation mark is never closed")

    def _rows(self, lines: list[str], first_row: int) -> Iterator[Row]:
        delimiter = self._delimiter
        for row, line in enumerate(lines, first_row):
            if self._open_row:  # a quoted cell, in a column of notes, may hold line breaks
                row, line = self._open_row[0], f"{self._open_row[1]} {line}"
                if len(line) > MAX_ROW_LENGTH:
                    self._refuse_open_quote()
            elif not line.strip(SPACES + delimiter + '"') or REMARK.match(line):
                continue
            elif line in self.preamble[self.header.row - 1 :] and self.header.row:
                continue  # a logger that is started again may write its header again
            self._open_row = (row, line) if line.count('"') % 2 and f'{delimiter}"' in delimiter + line else None
            if not self._open_row:
                yield row, split_cells(line, delimiter)

    def _check_width(self, row: int, cells: list[str], columns: Sequence[Column]) -> None:
        width = len(self.titles)
        if any(cell.strip(SPACES) for cell in cells[width:]):
            hint = "; with decimal commas, separate the columns by semicolons or tabs" * (self._delimiter == ",")
            other = "the header has" if self.header.row else "other rows have"
            raise InputError(f"{self.path}: row {row}: has {len(cells)} cells, but {other} {width}{hint}")
        if lacking := [column.index for column in columns if column.index >= len(cells)]:
            raise InputError(
                f"{self.path}: row {row}: ends before column {self.titles[min(lacking)]}, with {len(cells)} of "
                f"{width} cells; if the recording was cut short, delete that row"
            )

    def _value(self, cell: str, row: int, column: Column, dated: bool) -> float:
        place = f"row {row}, column {column.title}"
        try:
            if dated:
                return self.dates.read(cell)
            value, unit = self._numbers.read(cell, place)
            if unit and unit_name(unit) != column.unit:
                value *= column.units[unit_name(unit)] / column.units[column.unit]
        except (ValueError, KeyError):
            wanted = "a date and time" if dated else "a number"
            raise InputError(f"{self.path}: {place}: {cell.strip()[:40]!r} is not {wanted}") from None
        return value

    def _read_by_cell(self, lines: list[str], first_row: int, columns: Sequence[Column], dated: list[int]) -> Numbers:
        rows, values = [], []
        for row, cells in self._rows(lines, first_row):
            if len(cells) != len(self.titles):
                self._check_width(row, cells, columns)
            rows.append(row)
            values.append([self._value(cells[each.index], row, each, each.index in dated) for each in columns])
        return Numbers(np.array(rows, np.int64), np.array(values).reshape(-1, len(columns)))

    def _read_at_once(self, lines: list[str], first_row: int, columns: Sequence[Column], dated: list[int]) -> Numbers:
        """NumPy reads plain rows 50 times faster than `_read_by_cell`. Any other row raises `ValueError`."""
        delimiter, rows = self._delimiter, np.arange(first_row, first_row + len(lines))
        if "" in lines:
            rows, lines = rows[[bool(line) for line in lines]], list(filter(None, lines))
        widths = {len(line.split()) if delimiter == " " else line.count(delimiter) + 1 for line in lines}
        text = "\n" + "\n".join(lines) + "\n"
        if len(widths) != 1 or self._open_row or "#" in text or "//" in text or (dated and delimiter == " "):
            raise ValueError
        if widths.pop() > len(self.titles) and not all(line.rstrip(" ").endswith(delimiter) for line in lines):
            raise ValueError
        self._read_by_cell(lines[:1], rows[0], columns, dated)
        if "," in self._numbers.marks:
            if delimiter == "," or not self._numbers.sure_of_comma or ("." in text and not dated):
                raise ValueError
            text = text.replace(",", ".")
        if delimiter != " ":  # empty cells; the first pass leaves every second one of a run
            for _ in range(2):
                text = text.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
            text = text.replace(f"{delimiter}\n", f"{delimiter}nan\n")
        values = np.loadtxt(
            text[1:-1].split("\n"),
            delimiter=delimiter.strip(" ") or None,
            usecols=[column.index for column in columns],
            converters=dict.fromkeys(dated, self.dates.read) or None,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
        if len(values) != len(rows) or text.count('"') % 2 or np.isnan(values).all(axis=1).any():
            raise ValueError
        if not self._numbers.marks:
            for fractional in np.flatnonzero((np.modf(values)[0] != 0).any(axis=1))[:1]:
                self._read_by_cell([lines[fractional]], rows[fractional], columns, dated)
        return Numbers(rows, values)

    def blocks(self, columns: Sequence[Column]) -> Iterator[Numbers]:
        dated = [column.index for column in columns if "s" in column.units and self.holds_dates(column.index)]
        row = self.header.last_row + 1
        for lines in itertools.chain([self._head[row - 1 :]], self._parts):
            numbers = None
            with suppress(ValueError):
                numbers = self._read_at_once(lines, row, columns, dated)
            numbers = numbers or self._read_by_cell(lines, row, columns, dated)
            self._numbers.check_marks(finished=False)
            row += len(lines)
            if len(numbers.rows):
                yield numbers
        self._refuse_open_quote()
        self._numbers.check_marks(finished=True)

    def read(self, columns: Sequence[Column]) -> Numbers:
        blocks, count = [], 0
        for block in self.blocks(columns):
            blocks.append(block)
            if (count := count + len(block.rows)) > MAX_ROWS:
                raise InputError(f"{self.path}: the number of rows is over the limit of {MAX_ROWS:,}")
        return Numbers(np.concatenate([each.rows for each in blocks]), np.concatenate([each.values for each in blocks]))
