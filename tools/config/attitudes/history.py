"""What every reader gives, and what they have in common: frames, time systems and angles."""

import math
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import MAX_MAGNITUDE
from gyrostat.tools.config.files.text import BadLine
from gyrostat.tools.config.tables.cells import DateReader

Frame = Literal["inertial", "orbit"]

# Each is one of ours, and its attitude from that one. J2000 is 0.02 arcseconds from GCRF, which is left out.
INERTIAL: tuple[Frame, Sequence[float]] = "inertial", rotation.IDENTITY
NADIR_DOWN: tuple[Frame, Sequence[float]] = "orbit", rotation.IDENTITY
RADIAL_FIRST: tuple[Frame, Sequence[float]] = "orbit", (0.5, 0.5, 0.5, -0.5)  # x up, and z along the orbit's normal

_DATE_DECIMALS = 6  # a date in seconds is good to a microsecond, and what lies beyond that is rounding
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184}
TIME_SYSTEMS = ("UTC", *_AHEAD_OF_TAI_S)


@dataclass(frozen=True)
class History:
    times: Array  # in seconds. With a `time_system` they count from 1970 on that clock, as Unix time does on UTC
    attitudes: Array  # of the body, scalar first
    lines: Sequence[int]
    line_name: str  # "line", or "row" for a table
    time_system: str | None = None
    frame: Frame | None = None  # if the file says
    unclear_date: str | None = None  # one that is not written year first, nor with its month's name

    def place(self, row: int) -> str:
        return f"{self.line_name} {self.lines[row]}"

    def seconds_from(self, epoch: datetime | None, path: Path) -> Array:
        """Dates count from `epoch`, or without one from the first. Other times are left as they are."""
        if epoch and self.unclear_date:
            cause = f"{self.unclear_date!r} does not say which is the day and which the month"
            raise InputError(f"{path}: {self.place(0)}: {cause}; write dates as 2026-03-20 or 20 Mar 2026")
        if self.time_system is None:
            return self.times
        zero_s = epoch.timestamp() + _ahead_of_utc_s(self.time_system, epoch) if epoch else self.times[0]
        seconds: Array = (self.times - zero_s).round(_DATE_DECIMALS)
        return seconds


def _ahead_of_utc_s(time_system: str, when: datetime) -> float:
    if time_system == "UTC":
        return 0.0
    import erfa

    with warnings.catch_warnings():  # ERFA doubts any year for which its table of leap seconds may be short
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return float(erfa.dat(when.year, when.month, when.day, 0.0)) + _AHEAD_OF_TAI_S[time_system]


def from_angles(axes: str, angles_deg: Array) -> Array:
    """Turns about these axes one after another, each as the last has left it. 1 is x."""
    attitudes = np.array(rotation.IDENTITY)
    for axis, angles in zip(axes, np.radians(angles_deg).T, strict=True):
        turn = rotation.from_rotation_vector(np.outer(angles, np.eye(3)[int(axis) - 1]))
        attitudes = rotation.multiply(attitudes, turn)
    return attitudes


def is_sequence(axes: str) -> bool:
    return len(axes) == 3 and set(axes) <= set("123") and axes[0] != axes[1] != axes[2]


class Parser:
    """Reads the values of one file, and names the line of any that is wrong."""

    def __init__(self, max_rows: int) -> None:
        self._max_rows, self._dates, self._rows = max_rows, DateReader(), 0

    def choice(self, line: int, key: str, value: str, known: Collection[str]) -> str:
        """The one of `known` that it spells, in any case."""
        for name in known:
            if name.upper() == value.upper():
                return name
        raise BadLine(line, f"{key} {value[:60]!r} cannot be used; Gyrostat reads {', '.join(known)}")

    def date(self, line: int, text: str) -> float:
        with suppress(ValueError):
            if math.isfinite(seconds := self._dates.read(text)) and self._dates.is_calendar:
                return seconds
        raise BadLine(line, f"{text[:40]!r} is not a date and time, such as 2026-03-20T12:00:00")

    def count_row(self, line: int) -> None:
        self._rows += 1
        if self._rows > self._max_rows:
            raise BadLine(line, f"the number of rows is over the limit of {self._max_rows:,}")

    def row(self, line: int, cells: Sequence[str], count: int) -> list[float]:
        if len(cells) != count:
            raise BadLine(line, f"has {len(cells)} numbers after its time, and needs {count}; is it cut short?")
        return [self.number(line, cell) for cell in cells]

    def number(self, line: int, text: str) -> float:
        with suppress(ValueError):
            if abs(number := float(text.replace("\u2212", "-").replace("D", "e"))) <= MAX_MAGNITUDE:  # D is Fortran's
                return number
        raise BadLine(line, f"{text[:40]!r} is not a usable number")
