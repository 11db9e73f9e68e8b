"""One or several files, with the quantities that a command wants found in them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.config.tables.clock import BorrowedClock, Clock, find_clock, is_time
from gyrostat.tools.config.tables.columns import (
    Found,
    MissingColumns,
    candidates,
    count_named,
    describe_header,
    find_columns,
)
from gyrostat.tools.config.tables.quantities import TIME, Quantity
from gyrostat.tools.config.tables.table import Column, EmptyTable, Numbers, Table
from gyrostat.tools.config.tables.titles import find_groups

MAX_FILES = 64
RATES_HZ = (1e-4, 1e6)

_MOST_TITLES = 500


@dataclass(frozen=True)
class Block:
    rows: NDArray[np.int64]
    t: Array
    values: dict[str, Array]  # in SI, by the quantity's flag


@dataclass
class Source:
    """One file."""

    clock: Clock
    found: dict[str, Found]

    @property
    def _columns(self) -> list[Column]:
        return [*self.clock.columns, *(column for each in self.found.values() for column in each.columns)]

    @np.errstate(over="ignore", invalid="ignore")  # a wild number may overflow, and is then skipped like any infinity
    def _block(self, numbers: Numbers, ordered: bool) -> Block:
        widths = [len(self.clock.columns), *(len(each.columns) for each in self.found.values())]
        written, *parts = np.hsplit(numbers.values, np.cumsum(widths)[:-1])
        values = {
            flag: part * [column.scale for column in found.columns]
            for (flag, found), part in zip(self.found.items(), parts, strict=True)
        }
        return Block(numbers.rows, self.clock.times(numbers.rows, written, ordered), values)

    def blocks(self) -> Iterator[Block]:
        yield from (self._block(numbers, ordered=True) for numbers in self.clock.table.blocks(self._columns))
        self.clock.finish()

    def whole(self) -> Block:
        """In the order of the file, whatever that of time."""
        block = self._block(self.clock.table.read(self._columns), ordered=False)
        self.clock.finish()
        return block


def _score(titles: list[str], quantities: Sequence[Quantity]) -> int:
    titles = titles[:_MOST_TITLES]
    grouped = {index for group in find_groups(titles) if len(group.indices) > 2 for index in group.indices}
    return count_named(titles, quantities) + len(grouped) + any(map(is_time, titles))


def is_named_by_flag(path: Path, quantities: Sequence[Quantity]) -> bool:
    return any(path.name in (each.option or "") for each in quantities)


def _may_hold(table: Table, quantities: Sequence[Quantity]) -> bool:
    signals = [each for each in quantities if each.flag != TIME.flag]
    named = is_named_by_flag(table.path, signals) or count_named(table.titles, signals) > 0
    return named or any(candidates([table], each) for each in signals)


@dataclass
class Sources:
    """Collects every problem, so that one error can name every flag that is needed."""

    tables: list[Table]
    found: dict[str, Found] = field(default_factory=dict)
    clocks: dict[Table, Clock] = field(default_factory=dict)
    problems: list[InputError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def open(cls, paths: Sequence[Path], quantities: Sequence[Quantity]) -> "Sources":
        """Each file stays open. So of very many, only those that may hold something are kept."""
        sources = cls([])
        for path in dict.fromkeys(paths):
            try:
                table = Table(path, partial(_score, quantities=quantities))
            except EmptyTable as error:
                if path == paths[-1] and not sources.tables:
                    raise
                sources.warnings.append(f"{error}, so it is not used")
                continue
            if len(paths) <= MAX_FILES or _may_hold(table, quantities) or (path == paths[-1] and not sources.tables):
                sources.tables.append(table)
            if len(sources.tables) > MAX_FILES:
                raise InputError(f"the files that hold a signal are over the limit of {MAX_FILES}")
        return sources

    @property
    def name(self) -> str:
        return ", ".join(str(table.path) for table in self.tables)

    def find(self, quantity: Quantity) -> Found | None:
        try:
            found = find_columns(self.tables, quantity)
        except InputError as error:
            self.problems.append(error)
            return None
        if found:
            self.found[quantity.flag] = found
        return found

    def find_clocks(self, time: Quantity, rate_hz: float | None) -> None:
        """For the files in which something has been found; or, if that is none, for the first.

        One with no times takes them, row for row, from a file that holds nothing else.
        """
        if rate_hz is not None and not (math.isfinite(rate_hz) and RATES_HZ[0] <= rate_hz <= RATES_HZ[1]):
            raise InputError(f"--rate-hz: must be from {RATES_HZ[0]:g} to {RATES_HZ[1]:,.0f}")
        if rate_hz and time.unit:
            raise InputError("--time-unit: does not apply with --rate-hz, which counts samples")
        used = [table for table in self.tables if any(each.table is table for each in self.found.values())]
        lenders = [each for each in self.tables if each not in used and all(map(is_time, each.titles))]

        @cache
        def lent() -> tuple[Clock, Array]:
            clock = find_clock(lenders[0], time, rate_hz)
            used.append(lenders[0])
            return clock, np.concatenate([block.t for block in Source(clock, {}).blocks()])

        def clock_of(table: Table) -> Clock:
            try:
                return find_clock(table, time, rate_hz)
            except MissingColumns:
                if len(lenders) != 1 or rate_hz or table not in used:
                    raise
                return BorrowedClock(table, *lent())

        for table in used.copy() or self.tables[:1]:
            try:
                self.clocks[table] = clock_of(table)
            except InputError as error:
                self.problems.insert(0, error)
            self._refuse_shared_columns(table)
        if unused := [str(table.path) for table in self.tables if table not in used]:
            self.warnings.append(f"nothing is used from {', '.join(unused)}")

    def columns_used(self, table: Table) -> list[Column]:
        found = (column for each in self.found.values() if each.table is table for column in each.columns)
        return [*(self.clocks[table].columns if table in self.clocks else ()), *found]

    def _refuse_shared_columns(self, table: Table) -> None:
        indices = [column.index for column in self.columns_used(table)]
        for index in [index for index in indices if indices.count(index) > 1][:1]:
            self.problems.append(InputError(f"column {table.titles[index]}: is named for two different signals"))

    def refuse_problems(self, quantities: Sequence[Quantity]) -> None:
        if not self.problems:
            return
        name = self.name
        lines = list(dict.fromkeys(str(problem).removeprefix(f"{name}: ") for problem in self.problems))
        if any(isinstance(problem, MissingColumns) for problem in self.problems):
            settled = {*self.found, *["time"] * bool(self.clocks), *["time"] * any("counts" in line for line in lines)}
            open_units = [each for each in quantities if each.flag not in settled and not (each.unit or each.optional)]
            if open_units:
                flags = ", ".join(f"--{each.flag}-unit (else {next(iter(each.units))})" for each in open_units)
                lines.append(f"where the file states no unit, also give {flags}")
            lines += map(describe_header, self.tables)
        raise InputError(f"{name}: " + " | ".join(lines))

    def each(self) -> list[Source]:
        return [
            Source(clock, {flag: found for flag, found in self.found.items() if found.table is table})
            for table, clock in self.clocks.items()
        ]

    def describe(self, quantities: Sequence[Quantity]) -> list[str]:
        """What is read as what."""
        labelled, lines = {each.flag: each for each in quantities}, []
        for source in self.each():
            place = f"{source.clock.table.path}: " * (len(self.tables) > 1)
            lines.append(f"time: {place}{source.clock.description}")
            for flag, found in source.found.items():
                titles = ", ".join("-" * (column.sign < 0) + column.title for column in found.columns)
                units = " and ".join(dict.fromkeys(column.unit for column in found.columns))
                unit = "" if labelled[flag].any_unit else f", in {units}" + " (assumed)" * found.columns[0].assumed
                lines.append(f"{labelled[flag].label}: {place}{found.titles.split()[0]} {titles}{unit}")
        return lines
