"""The Earth's shape and rotation, and the Sun and Moon, in GCRF. ERFA is imported only once there is an orbit."""

import math
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from gyrostat.native import Array

MU = 3.986004418e14  # m³/s²
EARTH_RADIUS = 6378137.0  # m, at the equator of WGS 84
FLATTENING = 1 / 298.257223563
J2 = 1.08262668e-3
DAY_S = 86400.0
EARTH_RATE = math.tau * 1.00273781191135448 / DAY_S  # of the Earth rotation angle (IAU 2000)
ASTRONOMICAL_UNIT = 149597870700.0  # m

_KNOT_S = 3600.0  # a straight line between hours is within 1e-9 rad of the pole's and the Sun's directions
_KEPT_KNOTS = 64
_SUN, _MOON, _INTERMEDIATE, _TEME = slice(0, 3), slice(3, 6), slice(6, 15), slice(15, 24)


def ground_point(latitude: float, longitude: float, height_m: float) -> tuple[Array, Array]:
    """A geodetic place's position and its upward direction, in the Earth's own axes."""
    across = math.cos(latitude)
    up = np.array([across * math.cos(longitude), across * math.sin(longitude), math.sin(latitude)])
    squash = (1 - FLATTENING) ** 2
    normal = EARTH_RADIUS / math.sqrt(across**2 + squash * up[2] ** 2)
    return normal * up * (1.0, 1.0, squash) + height_m * up, up


def geodetic(positions: Array) -> tuple[Array, Array, Array]:
    """Latitude, longitude and height, from positions in the Earth's own axes."""
    import erfa

    longitude, latitude, height_m = erfa.gc2gde(EARTH_RADIUS, FLATTENING, positions)
    return latitude, longitude, height_m


def _turned(vectors: Array, angles: Array) -> Array:
    """About z."""
    x, y, z = np.broadcast_to(vectors, (len(angles), 3)).T
    cosine, sine = np.cos(angles), np.sin(angles)
    return np.column_stack([cosine * x - sine * y, sine * x + cosine * y, z])


class Earth:
    """Times are seconds from `epoch`, which is UTC. UT1 is taken as UTC there, and polar motion as zero."""

    def __init__(self, epoch: datetime) -> None:
        import erfa

        self.epoch = epoch
        midnight = epoch.replace(hour=0, minute=0, second=0, microsecond=0)
        day = float(sum(erfa.cal2jd(epoch.year, epoch.month, epoch.day)))
        self.julian_date = day, (epoch - midnight) / timedelta(days=1)
        with warnings.catch_warnings():  # ERFA doubts any year for which its table of leap seconds may be short
            warnings.simplefilter("ignore", erfa.ErfaWarning)
            self._terrestrial_date = erfa.taitt(*erfa.utctai(*self.julian_date))
        self._starting_angle = float(erfa.era00(*self.julian_date))
        self._knot = lru_cache(_KEPT_KNOTS)(self._find_knot)

    def __reduce__(self) -> tuple[Callable[[datetime], "Earth"], tuple[datetime]]:
        return _earth_at, (self.epoch,)

    def _find_knot(self, index: float) -> Array:
        """All that changes slowly: the Sun, the Moon, and the matrices from GCRF to the intermediate frame and TEME."""
        import erfa

        days = index * _KNOT_S / DAY_S
        terrestrial = self._terrestrial_date[0], self._terrestrial_date[1] + days
        universal = self.julian_date[0], self.julian_date[1] + days
        heliocentric, _, _ = erfa.ufunc.epv00(*terrestrial)
        intermediate = erfa.c2i06a(*terrestrial)
        teme = erfa.rz(erfa.era00(*universal) - erfa.gmst82(*universal), intermediate)
        bodies = ASTRONOMICAL_UNIT * np.concatenate([-heliocentric["p"], erfa.moon98(*terrestrial)["p"]])
        return np.concatenate([bodies, intermediate.ravel(), teme.ravel()])

    def _slow(self, times: Array, columns: slice) -> Array:
        places = times / _KNOT_S
        indices, which = np.unique(np.floor(places), return_inverse=True)
        before, after = (np.array([self._knot(index + k)[columns] for index in indices])[which] for k in (0, 1))
        values: Array = before + (places - indices[which])[:, None] * (after - before)
        return values

    def _to_gcrf(self, times: Array, frame: slice, vectors: Array) -> Array:
        turned: Array = np.einsum("tij,ti->tj", self._slow(times, frame).reshape(-1, 3, 3), vectors)
        return turned

    def sun(self, times: Array) -> Array:
        """From the Earth's centre, with no light time or aberration."""
        return self._slow(times, _SUN)

    def moon(self, times: Array) -> Array:
        """From the Earth's centre, good to about 20 arcseconds."""
        return self._slow(times, _MOON)

    def from_teme(self, times: Array, vectors: Array) -> Array:
        return self._to_gcrf(times, _TEME, vectors)

    def from_fixed(self, times: Array, vectors: Array) -> Array:
        """From the Earth's own axes to GCRF: one vector, or one for each time."""
        return self._to_gcrf(times, _INTERMEDIATE, _turned(vectors, self._starting_angle + EARTH_RATE * times))

    def elevation(self, times: Array, positions: Array, ground: Array, up: Array) -> Array:
        """Of each position above the horizon of a point on the ground, which is in the Earth's own axes."""
        sight = self.to_fixed(times, positions) - ground
        angle: Array = np.arctan2(np.sum(sight * up, axis=1), np.linalg.norm(np.cross(sight, up), axis=1))
        return angle

    def to_fixed(self, times: Array, vectors: Array) -> Array:
        intermediate = np.einsum("tij,tj->ti", self._slow(times, _INTERMEDIATE).reshape(-1, 3, 3), vectors)
        return _turned(intermediate, -self._starting_angle - EARTH_RATE * times)


@lru_cache(1)
def _earth_at(epoch: datetime) -> Earth:
    """The copies in a worker's requests share their knots."""
    return Earth(epoch)
