"""The attitudes that an orbit gives to point at: its own frame, a place on the ground, and the Sun."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gyrostat.flight.guidance.targets import Attitudes as Attitudes
from gyrostat.flight.guidance.targets import Samples
from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, doubles, lib, rotation

_OBLIQUITY = math.radians(23.439279)
_ECLIPTIC_NORTH = np.array([0.0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)])
_BLOCK_STEPS = 128


def from_axes(y: Array, z: Array) -> Array:
    """The attitudes whose y and z axes are these unit vectors, by Shepperd's method."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.cross(y, z).T, y.T, z.T
    products = np.array(  # 4 q qᵀ
        [
            [1 + xx + yy + zz, yz - zy, zx - xz, xy - yx],
            [yz - zy, 1 + xx - yy - zz, xy + yx, zx + xz],
            [zx - xz, xy + yx, 1 - xx + yy - zz, yz + zy],
            [xy - yx, zx + xz, yz + zy, 1 - xx - yy + zz],
        ]
    )
    return rotation.unit(products[np.diagonal(products).argmax(axis=1), :, np.arange(len(z))])


def orbit_frame(position: Array, velocity: Array) -> Array:
    """z points to the Earth's centre and y against the orbit's normal, which leaves x near the velocity."""
    return from_axes(rotation.unit(rotation.cross(velocity, position)), -rotation.unit(position))


def nadir_frame(path: Path, times: Array) -> Array:
    return orbit_frame(*path.states(times))


def ground_frame(place: Array, path: Path, times: Array) -> Array:
    """The orbit frame, turned the shortest way until z is on `place`: one, or one for each time.

    That turn is undefined only for a place at the zenith, where the ground never is.
    """
    position, velocity = path.states(times)
    frame = orbit_frame(position, velocity)
    x, y, z = rotation.unit(rotation.unrotate(frame, path.earth.from_fixed(times, place) - position)).T
    return rotation.multiply(frame, rotation.unit(np.column_stack([1 + z, -y, x, np.zeros(len(times))])))


def sun_frame(path: Path, times: Array) -> Array:
    """z points to the Sun, and y to the north of the ecliptic, which the Sun never comes near."""
    z = rotation.unit(path.earth.sun(times) - path.states(times)[0])
    return from_axes(rotation.unit(_ECLIPTIC_NORTH - (z @ _ECLIPTIC_NORTH)[:, None] * z), z)


def knots(path: Path, attitude_at: Attitudes, step_s: float, block: int) -> Array:
    steps = block * _BLOCK_STEPS + np.arange(-lib.GS_KNOTS_BEFORE, _BLOCK_STEPS + 2 + lib.GS_KNOTS_AFTER, dtype=float)
    return rotation.without_sign_flips(attitude_at(path, step_s * steps))


@dataclass(frozen=True, eq=False)
class Moving:
    """A `Target` from a smooth attitude alone. A quintic through its knots gives the rate and acceleration too."""

    knots_of: Callable[[Attitudes, float, int], Array]  # a block's, on the orbit that is now predicted
    attitude_at: Attitudes
    step_s: float

    @property
    def block_s(self) -> float:
        return _BLOCK_STEPS * self.step_s

    def sample(self, times: Array) -> Samples:
        blocks, places = np.divmod(times / self.step_s, _BLOCK_STEPS)
        places += lib.GS_KNOTS_BEFORE
        rows = np.empty((len(times), 10))
        starts = [0, *((blocks[1:] != blocks[:-1]).nonzero()[0] + 1).tolist()] if len(times) else []
        for start, end in pairwise([*starts, len(times)]):
            block, within = doubles(self.knots_of(self.attitude_at, self.step_s, int(blocks[start]))), slice(start, end)
            lib.gs_attitudes_between(block, self.step_s, end - start, doubles(places[within]), doubles(rows[within]))
        attitudes = rotation.without_sign_flips(rows[:, :4]) if len(starts) > 1 else rows[:, :4]
        return Samples(attitudes, rows[:, 4:7], rows[:, 7:])
