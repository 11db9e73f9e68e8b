"""The time of each row: from a column of times or date-times, from a counter and a rate, or from a rate alone."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.config.tables.cells import DAY_S
from gyrostat.tools.config.tables.columns import Candidate, MissingColumns, find_named, stated_unit, with_units
from gyrostat.tools.config.tables.quantities import Quantity
from gyrostat.tools.config.tables.table import Column, Table
from gyrostat.tools.config.tables.titles import split_title, split_unit
from gyrostat.tools.config.tables.units import TIME_UNITS

MAX_SPAN_S = 1e8

# Patterns for the words of a title, best first. A sensor's own stamp is steadier than the time of its arrival.
_TIMES = (
    r"^t$",
    r"^seconds elapsed$|header stamp( secs?)?$|^timestamp sample$",
    r"^(time ?stamp|time|zeit|date ?time|elapsed( time)?|ts|epoch|utc|s|ms|us|millis|micros|seconds|secs?)$",
    r"\b(time|timestamp|stamp|elapsed|epoch|date|datetime)\b",
)
_NOT_TIMES = r"\b(relative|delta|dt|zone|nsecs?|nanosec|coarse|location|gps|offset|step|interval|diff)\b"
_DATE_PARTS = r"^(utc )?(nano|year|month|day|hour|minute|second|valid)$"  # as Xsens writes them, a column each
_COUNTERS = (
    r"^((packet|sample|frame|field header|header) ?)?(counter|count|number|no|index|idx|seq|sample|packet|frame|n)$"
)
_EVERY_PACKET = ("packet", "number")  # x-io's count takes in packets of other kinds, so its steps mean nothing
_XSENS_TICKS = ("sample", "time", "fine")
_XSENS_DAY = 864_000_000  # some units start that count again after a day
_XSENS_DOT_STEP = 5000  # a DOT counts microseconds, at 120 Hz or less; other Xsens units count at 10 kHz
_PX4_TITLES = r"gyro_rad|accelerometer_m_s2|magnetometer_ga|timestamp_sample|^device_id$"
_STATED_RATE = re.compile(
    r"(?:(?:sampl[a-z]*|update|output|data)[ _]?(?:rate|freq[a-z]*)|^\W*rate)\W{0,9}"
    r"(?:hz\W{0,9}(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?)\W{0,3}hz)",
    re.I,
)
_UNIX_TIMES = (1e9, 4e9)  # from 2001 to 2096
_SHORTEST_ROS_STEP_NS = 1e4
_WRAPS = (2**8, 10**4, 2**16, 2**24, 2**31, 2**32)
_WRAP_STEPS = 100  # a step back is a wrap-around only if it then comes to no more than this many usual steps


@dataclass
class Clock:
    table: Table
    columns: tuple[Column, ...]  # none; one; or seconds and nanoseconds
    scale: float  # seconds for each unit of the column, or for each row
    description: str
    wraps: tuple[int, ...] = ()
    counts: bool = False  # time starts at 0
    xsens_dot: bool = False

    def __post_init__(self) -> None:
        self._rows, self._wrapped = 0, 0.0
        self._first: float | None = None
        self._last: float | None = None
        self._usual_step = _usual_step(self.table.peek(self.columns[0].index)) if self.columns else 1.0

    @property
    def assumed(self) -> bool:
        return bool(self.columns) and self.columns[0].assumed

    @property
    def written(self) -> "Clock":
        """The clock whose columns hold the times."""
        return self

    def finish(self) -> None:
        """After the table's last row."""

    def _refuse(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.table.path}: row {row}, column {self.columns[0].title}: {cause}")

    def _unwrap(self, written: Array, before: Array) -> Array:
        added = np.zeros(len(written))
        for k in np.flatnonzero(written < before) if self.wraps else ():
            fits = (wrap for wrap in self.wraps if before[k] < wrap)
            longest = _WRAP_STEPS * self._usual_step
            added[k] = next((wrap for wrap in fits if 0 < written[k] - before[k] + wrap <= min(longest, wrap / 8)), 0)
        return added

    def times(self, rows: NDArray[np.int64], values: Array, ordered: bool = True) -> Array:
        """For each block of rows in turn, from the values of `columns`. If `ordered`, time must not run backwards."""
        self._rows += len(rows)
        if not self.columns:
            return np.arange(self._rows - len(rows), self._rows, dtype=np.float64) * self.scale
        written = values[:, 0] + 1e-9 * values[:, 1] if len(self.columns) > 1 else values[:, 0]
        for k in np.flatnonzero(~np.isfinite(written))[:1]:
            raise self._refuse(rows[k], "the time is empty or not finite")
        before = np.r_[written[0] if self._last is None else self._last, written[:-1]]
        added = self._unwrap(written, before)
        for k in np.flatnonzero(written + added < before)[:1] if ordered else ():
            raise self._refuse(rows[k], f"time runs backwards, from {before[k]:.15g} to {written[k]:.15g}")
        unwrapped = written + (self._wrapped + np.cumsum(added))
        self._first = written[0] if self._first is None else self._first
        self._last, self._wrapped = written[-1], self._wrapped + added.sum()
        # While the unit is in doubt the span is too, so it is counted in usual steps of at most a second.
        for k in np.flatnonzero(np.abs(unwrapped - self._first) > MAX_SPAN_S * max(1 / self.scale, self._usual_step))[
            :1
        ]:
            raise self._refuse(
                rows[k],
                f"the clock jumped from {before[k]:.15g} to {written[k]:.15g}, over the limit of {MAX_SPAN_S:g} s, as "
                "when it is set during a recording; split the file there, or give --rate-hz if the rows are even",
            )
        seconds: Array = (unwrapped - self._first * self.counts) * self.scale
        return seconds


class BorrowedClock(Clock):
    """The times are in a file of their own, with a row for each of this table's."""

    def __init__(self, table: Table, lender: Clock, times: Array) -> None:
        super().__init__(table, (), 1.0, f"from {lender.table.path}: {lender.description}")
        self._lender, self._times = lender, times

    @property
    def written(self) -> Clock:
        return self._lender

    def _mismatch(self, rows: str) -> InputError:
        lender = self._lender.table.path
        return InputError(f"{self.table.path}: has {rows} rows than the {len(self._times):,} times in {lender}")

    def times(self, rows: NDArray[np.int64], values: Array, ordered: bool = True) -> Array:
        self._rows += len(rows)
        if self._rows > len(self._times):
            raise self._mismatch("more")
        return self._times[self._rows - len(rows) : self._rows]

    def finish(self) -> None:
        if self._rows < len(self._times):
            raise self._mismatch("fewer")


def _usual_step(values: Array) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.abs(np.diff(values[np.isfinite(values)]))
    steps = np.sort(steps[steps > 0])
    return float(steps[(len(steps) - 1) // 2]) if steps.size else 0.0


def _words(title: str) -> str:
    return " ".join(split_unit(split_title(title)[0], TIME_UNITS)[0])


def is_time(title: str) -> bool:
    return any(re.search(pattern, _words(title)) for pattern in (*_TIMES[:-1], _COUNTERS))


def _best_time(table: Table, time: Quantity) -> int | None:
    """Columns that advance come first, and of those the finest."""
    if (own := find_named(table, "t", time)) is not None and table.titles[own] != "T":
        return own
    ranked = []
    for index, title in enumerate(table.titles if table.header.row else []):
        words = _words(title)
        rank = next((rank for rank, pattern in enumerate(_TIMES) if re.search(pattern, words)), None)
        if title == "T" or (rank is None and table.holds_dates(index)):  # T may be a temperature
            rank = len(_TIMES)
        if rank is None or re.search(_NOT_TIMES, words) or re.search(_DATE_PARTS, " ".join(split_title(title)[0])):
            continue
        if not np.isfinite(values := table.peek(index)).any():
            continue
        if (nanoseconds := _nanoseconds_beside(table, index)) is not None:
            values = values + 1e-9 * table.peek(nanoseconds)
        advancing = np.count_nonzero(np.diff(values)) / max(len(values) - 1, 1)
        ranked.append((-round(advancing, 1), rank, index))
    if not ranked:
        return None
    _refuse_several_clocks(table, best := min(ranked)[2])
    return best


def _refuse_several_clocks(table: Table, index: int) -> None:
    values = table.peek(index)
    for other, title in enumerate(table.titles):
        if title == table.titles[index] and (np.abs(table.peek(other) - values) > 2 * _usual_step(values)).any():
            raise InputError(
                f"{table.path}: columns {index + 1} and {other + 1} are both {title}, and differ; if each sensor has "
                "its own times, save one file a sensor; else choose with --time"
            )


def _nanoseconds_beside(table: Table, index: int) -> int | None:
    pair = "|".join(" ".join(split_title(title)[0]) for title in table.titles[index : index + 2])
    return index + 1 if re.search(r"\bsecs?\|.*\b(n|nano ?)secs?$", pair) else None


def stated_rate(table: Table) -> float | None:
    """From a line over the header, like `// Sample rate: 50.0Hz`."""
    matches = (_STATED_RATE.search(line[:200]) for line in table.preamble)
    rates = {float((match[1] or match[2]).replace(",", ".")) for match in matches if match}
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def _counter(table: Table, index: int | None, rate_hz: float, origin: str) -> Clock:
    if index is None or split_title(table.titles[index])[0] == _EVERY_PACKET:
        return Clock(table, (), 1 / rate_hz, f"rows at {rate_hz:g} Hz ({origin})")
    column, step = Column(index, table.titles[index], "", {}), _usual_step(table.peek(index)) or 1.0
    description = f"column {column.title}, a counter at {rate_hz:g} Hz ({origin})"
    return Clock(table, (column,), 1 / (rate_hz * step), description, _WRAPS, counts=True)


def _usual_unit(table: Table, column: Column, values: Array, longest_step: float) -> tuple[str, str] | None:
    """The unit of a column that states none, where the tool that wrote it or the size of its values makes it clear."""
    words, step = split_title(column.title)[0], _usual_step(values)
    if words[-1:] in (("millis",), ("ms",), ("micros",), ("us",), ("elapsed",), ("seconds",)) and words != ("elapsed",):
        return {"mil": "ms", "ms": "ms", "mic": "us", "us": "us"}.get(words[-1][:3], "s"), "by its name"
    if words[:1] == ("timestamp",) and any(re.search(_PX4_TITLES, title) for title in table.titles):
        return "us", "as PX4 writes it"
    if (column.title == "%time" or words == ("field", "header", "stamp")) and step >= _SHORTEST_ROS_STEP_NS:
        return "ns", "as ROS writes it"
    for unit in ("s", "ms", "us", "ns"):
        # A large count of a finer unit has the size of a Unix time too, but it has no fractions and takes long steps.
        plausible_step = step * TIME_UNITS[unit] < longest_step
        if _UNIX_TIMES[0] < values[0] * TIME_UNITS[unit] < _UNIX_TIMES[1] and plausible_step:
            return (unit, "Unix time") if unit != "s" or step < 1 else None
    return None


def _from_column(table: Table, index: int, time: Quantity) -> Clock:
    title, values = table.titles[index], table.peek(index)
    if table.holds_dates(index):
        if time.unit not in (None, "s"):
            raise InputError(
                f"{table.path}: column {title}: holds dates or times of day, so --time-unit does not apply"
            )
        return Clock(table, (Column(index, title, "s", TIME_UNITS),), 1.0, f"column {title}, a clock time", (DAY_S,))
    if (nanoseconds := _nanoseconds_beside(table, index)) is not None:
        return _from_pair(table, index, nanoseconds)
    wraps: tuple[int, ...] = _WRAPS[2:] if np.all(np.modf(values[np.isfinite(values)])[0] == 0) else ()
    if split_title(title)[0] == _XSENS_TICKS and not time.unit:
        dot = _usual_step(values) > _XSENS_DOT_STEP
        description = f"column {title}, in {'us' if dot else 'steps of 0.1 ms'} (as Xsens writes it)"
        wraps = (*wraps, _XSENS_DAY)
        return Clock(table, (Column(index, title, "", {}),), 1e-6 if dot else 1e-4, description, wraps, xsens_dot=dot)
    [column] = with_units(Candidate(table, (index,)), time).columns
    origin = " (assumed)" * column.assumed
    if column.assumed and (usual := _usual_unit(table, column, values, time.longest_step)):
        column, origin = replace(column, unit=usual[0], assumed=False), f" ({usual[1]})"
    return Clock(table, (column,), column.scale, f"column {title}, in {column.unit}{origin}", wraps)


def _from_pair(table: Table, seconds: int, nanoseconds: int) -> Clock:
    columns = tuple(Column(index, table.titles[index], "", {}) for index in (seconds, nanoseconds))
    return Clock(table, columns, 1.0, f"columns {columns[0].title} and {columns[1].title}, in s and ns")


def find_clock(table: Table, time: Quantity, rate_hz: float | None) -> Clock:
    """With `rate_hz`, the column that `--time` names is a counter, and any other column of times is passed over."""
    counters = [k for k, title in enumerate(table.titles) if re.search(_COUNTERS, " ".join(split_title(title)[0]))]
    counter = next((index for index in counters if np.isfinite(table.peek(index)).any()), None)
    if time.option is None:
        index = None if rate_hz else _best_time(table, time)
    elif (index := find_named(table, time.option, time)) is None:
        pair = [find_named(table, name.strip(), time) for name in time.option.split(",")]
        if len(pair) == 2 and pair[0] is not None and pair[1] is not None and not (rate_hz or time.unit):
            return _from_pair(table, pair[0], pair[1])
        raise MissingColumns(f"missing column {time.option[:80]}: give the time's name, or number from 1, with --time")
    if rate_hz:
        return _counter(table, counter if index is None else index, rate_hz, "--rate-hz")
    rate_hz = stated_rate(table)
    if index is not None and (index not in counters or stated_unit(table, index, time) in TIME_UNITS):
        return _from_column(table, index, time)
    if index is not None and time.unit and not rate_hz:
        return _from_column(table, index, time)
    counter = counter if index is None else index
    if rate_hz and time.unit:
        raise InputError(f"{table.path}: states a rate of {rate_hz:g} Hz and has no times, so leave out --time-unit")
    if rate_hz:
        return _counter(table, counter, rate_hz, "stated in the file")
    if counter is not None:
        raise MissingColumns(f"column {table.titles[counter]} counts samples, not time: give their rate with --rate-hz")
    raise MissingColumns(
        "missing column t: give the time's name, or number from 1, with --time; or the rows' rate with --rate-hz"
    )
