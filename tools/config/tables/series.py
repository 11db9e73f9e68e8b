"""A whole table in memory: its time, and one of several sets of named columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.config.tables.cells import DateReader
from gyrostat.tools.config.tables.clock import find_clock
from gyrostat.tools.config.tables.columns import MissingColumns, count_named, find_named, stated_unit
from gyrostat.tools.config.tables.quantities import TIME, Quantity
from gyrostat.tools.config.tables.table import Column, Table


@dataclass(frozen=True)
class Series:
    quantity: Quantity  # the one that the file has
    t: Array  # s
    values: Array  # a column for each name, in SI units; NaN where a cell is empty
    rows: NDArray[np.int64]  # of the file, counted from 1 as an editor does
    time_title: str
    dates: DateReader | None  # that has read the times, if they are dates or times of day


def _columns(table: Table, quantity: Quantity) -> list[Column] | None:
    """A quantity that has units must state one, since no flag can."""
    indices = [index for name in quantity.names if (index := find_named(table, name, quantity)) is not None]
    if len(indices) < len(quantity.names):
        return None
    units = [stated_unit(table, index, quantity) if quantity.units else "" for index in indices]
    for index, name, unit in zip(indices, quantity.names, units, strict=True):
        if quantity.units and unit not in quantity.units:
            titles = " or ".join(f"{name}_{each}" for each in quantity.units)
            raise InputError(
                f"{table.path}: column {table.titles[index][:40]}: its unit is not clear; name it {titles}"
            )
    return [
        Column(index, table.titles[index], unit, quantity.units) for index, unit in zip(indices, units, strict=True)
    ]


def read_series(path: Path, choices: Sequence[Quantity]) -> Series:
    """The first of `choices` whose columns are all there. The caller checks the order of time, and empty values."""
    table = Table(path, partial(count_named, quantities=[TIME, *choices]))
    for quantity in choices:
        if (columns := _columns(table, quantity)) is None:
            continue
        try:
            clock = find_clock(table, TIME, None)
        except MissingColumns:
            break
        numbers, first = table.read([*clock.columns, *columns]), len(clock.columns)
        t = clock.times(numbers.rows, numbers.values[:, :first], ordered=False)
        values = numbers.values[:, first:] * [column.scale for column in columns]
        dated = first and table.holds_dates(clock.columns[0].index)
        title = clock.columns[0].title if first else ""
        return Series(quantity, t, values, numbers.rows, title, table.dates if dated else None)
    wanted = " or ".join(dict.fromkeys(quantity.label for quantity in choices))
    raise InputError(f"{path}: needs the columns t and {wanted}, but its header has {', '.join(table.titles[:30])}")
