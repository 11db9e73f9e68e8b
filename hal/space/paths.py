"""Orbits: position and velocity in GCRF at any time, by numerical integration or from a two-line element set."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from gyrostat.hal.space.earth import DAY_S, EARTH_RADIUS, EARTH_RATE, MU, Earth
from gyrostat.native import Array, doubles, ffi, lib, rotation

_TURN_A_STEP = 0.01  # rad: a cubic through points this far apart is within 3 mm of a low orbit
_BLOCK_STEPS = 512
_KEPT_BLOCKS = 4
_SGP4_ELEMENTS = ("bstar", "ndot", "nddot", "ecco", "argpo", "inclo", "mo", "no_kozai", "nodeo")
_SGP4_DAY_ZERO = 2433281.5  # the Julian date from which it counts epochs


class Path(ABC):
    """Times are seconds from the epoch of `earth`. The orbit's size and shape are those at one instant."""

    def __init__(self, earth: Earth, semi_major: float, eccentricity: float, j2: float) -> None:
        self.earth, self.j2 = earth, j2
        self.perigee, self.apogee = semi_major * (1 - eccentricity), semi_major * (1 + eccentricity)
        self.mean_motion = math.sqrt(MU / semi_major**3)
        self.period_s = math.tau / self.mean_motion
        self.fastest_turn = math.sqrt(MU * (1 + eccentricity) / self.perigee**3)
        self.step_s = _TURN_A_STEP / max(self.fastest_turn, EARTH_RATE)

    @abstractmethod
    def states(self, times: Array) -> tuple[Array, Array]:
        """Position and velocity, a row for each time. They do not depend on what was asked for before."""


def state_from_elements(
    semi_major: float, eccentricity: float, inclination: float, node: float, perigee: float, anomaly: float
) -> tuple[Array, Array]:
    """`anomaly` is the true one."""
    semi_latus, cosine, sine = semi_major * (1 - eccentricity**2), math.cos(anomaly), math.sin(anomaly)
    position = semi_latus / (1 + eccentricity * cosine) * np.array([cosine, sine, 0.0])
    velocity = math.sqrt(MU / semi_latus) * np.array([-sine, eccentricity + cosine, 0.0])
    plane = rotation.multiply(rotation.from_rpy([inclination, 0.0, node]), rotation.from_rpy([0.0, 0.0, perigee]))
    return rotation.rotate(plane, position), rotation.rotate(plane, velocity)


def orbit_shape(position: Array, velocity: Array) -> tuple[float, float]:
    """The semi-major axis and the eccentricity."""
    radius = math.hypot(*position)
    eccentricity = math.hypot(*(np.cross(velocity, np.cross(position, velocity)) / MU - position / radius))
    return 1 / (2 / radius - float(velocity @ velocity) / MU), eccentricity


class IntegratedPath(Path):
    """Through a position and velocity at the time `t`. With `j2` zero it is Kepler's ellipse."""

    def __init__(self, earth: Earth, t: float, position: Array, velocity: Array, j2: float) -> None:
        super().__init__(earth, *orbit_shape(position, velocity), j2)
        self._from_s, self._block_starts = t, {0: np.concatenate([position, velocity])}
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_gravity", "_block")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Makes what cannot be pickled."""
        vars(self).update(state)
        self._gravity = ffi.new("gs_gravity *", {"mu": MU, "oblateness": self.j2 * EARTH_RADIUS**2})
        self._block = lru_cache(_KEPT_BLOCKS)(self._find_block)

    def _march(self, start: Array, way: int) -> Array:
        states = np.tile(start, (_BLOCK_STEPS + 1, 1))
        lib.gs_gravity_march(self._gravity, way * self.step_s, len(states), doubles(states))
        return states

    def _find_block(self, number: int) -> Array:
        """Blocks count outwards from the given state: 0, 1, … after it, and −1, −2, … before it."""
        way, inner = (1, number) if number >= 0 else (-1, number + 1)
        starts, known = self._block_starts, inner
        while known not in starts:
            known -= way
        for each in range(known, inner, way):
            starts[each + way] = self._march(starts[each], way)[-1].copy()
        return self._march(starts[inner], way)[::way]

    def states(self, times: Array) -> tuple[Array, Array]:
        steps, remainders_s = np.divmod(times - self._from_s, self.step_s)
        blocks, rows = np.divmod(steps.astype(int), _BLOCK_STEPS)
        states = np.empty((len(times), 6))
        for number in np.unique(blocks).tolist():
            within = blocks == number
            states[within] = self._block(number)[rows[within]]
        lib.gs_gravity_carry(self._gravity, len(times), doubles(remainders_s), doubles(states))
        return states[:, :3], states[:, 3:]


class TlePath(Path):
    """`satellite` is a `sgp4.api.Satrec`."""

    def __init__(self, earth: Earth, satellite: Any) -> None:
        super().__init__(earth, 1e3 * satellite.a * satellite.radiusearthkm, satellite.ecco, satellite.j2)
        self._satellite = satellite
        day, fraction = earth.julian_date
        self.measured_s = DAY_S * (satellite.jdsatepoch - day + satellite.jdsatepochF - fraction)  # its own epoch

    def __reduce__(self) -> tuple[Callable[..., "TlePath"], tuple[Any, ...]]:
        """A `Satrec` cannot be pickled, so it is made again from its elements."""
        given = self._satellite
        elements = [getattr(given, name) for name in _SGP4_ELEMENTS]
        return _tle_path, (self.earth, given.jdsatepoch, given.jdsatepochF, elements)

    def in_teme(self, times: Array) -> tuple[Array, Array]:
        """Not finite where SGP4 fails."""
        day, fraction = self.earth.julian_date
        errors, position, velocity = self._satellite.sgp4_array(np.full(len(times), day), fraction + times / DAY_S)
        metres = np.where(errors, np.nan, 1e3)[:, None]
        return metres * position, metres * velocity

    def states(self, times: Array) -> tuple[Array, Array]:
        position, velocity = self.in_teme(times)
        return self.earth.from_teme(times, position), self.earth.from_teme(times, velocity)


def satellite_from_elements(day: float, fraction: float, elements: list[float]) -> Any:
    """A `Satrec` from a Julian date in two parts, and `_SGP4_ELEMENTS` in SGP4's own units."""
    from sgp4.api import WGS72, Satrec

    satellite = Satrec()
    satellite.sgp4init(WGS72, "i", 0, day + fraction - _SGP4_DAY_ZERO, *elements)
    satellite.jdsatepoch, satellite.jdsatepochF = day, fraction
    return satellite


def _tle_path(earth: Earth, day: float, fraction: float, elements: list[float]) -> TlePath:
    return TlePath(earth, satellite_from_elements(day, fraction, elements))
