"""What a vehicle meets along its orbit. The models are too slow for a tick, so they fill a table, a block at a time."""

import math
from typing import NamedTuple

import numpy as np

from gyrostat.hal.space.atmosphere import air_density
from gyrostat.hal.space.earth import ASTRONOMICAL_UNIT, EARTH_RADIUS, geodetic
from gyrostat.hal.space.geomagnetism import magnetic_field
from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, doubles, ffi, lib, structs

SOLAR_PRESSURE = 1361 / 299792458  # N/m² at one astronomical unit: the solar constant over the speed of light

_BLOCK_ROWS = 256
_PAST_S = 120.0  # stays in the table, for the oldest sample that a slow and late sensor can give


class Conditions(NamedTuple):
    """A row for each time, in GCRF. `native/orbit/track.h` describes each field."""

    position: Array
    velocity: Array
    field: Array
    sun: Array
    pressure: Array
    density: Array


def conditions(path: Path, times: Array) -> Conditions:
    earth = path.earth
    position, velocity = path.states(times)
    fixed = earth.to_fixed(times, position)
    field = earth.from_fixed(times, magnetic_field(earth.epoch.timestamp() + times, fixed))
    sun = earth.sun(times) - position
    distance = np.linalg.norm(sun, axis=1)
    pressure = SOLAR_PRESSURE * (ASTRONOMICAL_UNIT / distance) ** 2
    return Conditions(position, velocity, field, sun / distance[:, None], pressure, air_density(geodetic(fixed)[2]))


class Table(NamedTuple):
    first: int  # the first row's time, in steps of the path
    rows: Array


def table_along(path: Path, from_s: float, until_s: float, density: float | None = None) -> Table:
    """The conditions over those times, and for a while before and after."""
    step_s = path.step_s
    first = math.floor((from_s - _PAST_S) / step_s) - 1
    along = conditions(path, step_s * np.arange(first, math.ceil(until_s / step_s) + _BLOCK_ROWS, dtype=np.float64))
    if density is not None:
        along.density[:] = density
    return Table(first, np.ascontiguousarray(np.column_stack(along)))


class Track:
    """`density` is one to use at every height."""

    def __init__(self, path: Path, density: float | None = None) -> None:
        self.path, self._density = path, density
        self.core = ffi.new("gs_track *", {"step_s": path.step_s, "until_s": -math.inf, "earth_radius": EARTH_RADIUS})
        self._point = ffi.new("gs_track_point *")
        self._from_s, self.until_s = math.inf, -math.inf

    def cover(self, from_s: float, until_s: float) -> None:
        """Moves the table on, so that it holds those times."""
        self.load(table_along(self.path, from_s, until_s, self._density))

    def load(self, table: Table) -> None:
        step_s, count = self.path.step_s, len(table.rows)
        self._rows = doubles(table.rows)
        self._from_s, self.until_s = step_s * (table.first + 1), step_s * (table.first + count - 3)
        self.core.rows, self.core.first, self.core.count = self._rows, table.first, count
        self.core.until_s = self.until_s

    def at(self, t: float) -> structs.gs_track_point:
        """The next call overwrites it."""
        if not self._from_s <= t <= self.until_s:
            self.cover(t, t)
        lib.gs_track_at(self.core, t, self._point)
        return self._point

    def in_shadow(self, t: float) -> bool:
        return bool(lib.gs_track_in_shadow(self.core, self.at(t)))
