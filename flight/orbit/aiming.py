"""Targets that are given as directions: a line of sight, and a second direction that fixes the roll about it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.orbit.targets import from_axes, ground_frame, nadir_frame, sun_frame
from gyrostat.hal.space.earth import EARTH_RADIUS, EARTH_RATE
from gyrostat.hal.space.ground import Ground, Strip
from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, rotation

Sight = Literal["sun", "nadir", "velocity"] | Ground
Toward = Literal["sun", "nadir", "velocity", "orbit-normal", "north", "ground-motion"]

_TURN_A_KNOT = 0.03  # rad of the fastest line of sight, which is then interpolated to 1e-9 rad
_ROLL_A_KNOT = 0.06  # rad of the fastest roll, which is rare and needs less
_LEAST_RANGE_M = 50e3
_POLE = np.array([0.0, 0.0, 1.0])

# A flip that peaks at the rate p lasts 2 × _FLIP / p, with an almost steady rate. Its acceleration and jerk peak at
# about these times p² and p³.
_FLIP, _FLIP_ACCEL, _FLIP_JERK = 2.75, 0.65, 2.0
_LIMIT_SHARE = 0.95  # the rest is for the line of sight's own motion
_SLOWER, _SLOWEST = 0.92, 1 / 3  # a flip that breaks a limit is slowed by the first, down to the second
_FLIP_SAMPLES = 201
_ON_THE_LINE = 1e-9  # of the distance covered in a step: a smaller miss is rounding, and must not choose the side


def sight_frame(sight: Sight, path: Path, times: Array) -> Array:
    """z is the line of sight, and the roll about it is one that is smooth everywhere."""
    if not isinstance(sight, str):
        return ground_frame(sight.at(times)[0], path, times)
    if sight == "velocity":
        position, velocity = path.states(times)
        return from_axes(rotation.unit(np.cross(velocity, position)), rotation.unit(velocity))
    return sun_frame(path, times) if sight == "sun" else nadir_frame(path, times)


def _direction(toward: Toward, sight: Sight, path: Path, times: Array) -> Array:
    """In GCRF, and not always of unit length."""
    earth = path.earth
    if toward == "north":  # as the place that is looked at has it, so that north is up in its picture
        up = np.zeros((1, 3)) if isinstance(sight, str) else sight.at(times)[1]
        return earth.from_fixed(times, _POLE - up[:, 2:] * up)
    if toward == "ground-motion" and isinstance(sight, Strip):
        return earth.from_fixed(times, sight.heading(times))
    position, velocity = path.states(times)
    if toward == "ground-motion":
        over_ground: Array = velocity - EARTH_RATE * np.cross(earth.from_fixed(times, _POLE), position)
        return over_ground
    if toward == "sun":
        return rotation.unit(earth.sun(times) - position)
    return rotation.unit(
        {"nadir": -position, "velocity": velocity, "orbit-normal": np.cross(position, velocity)}[toward]
    )


class _Flip(NamedTuple):
    """Where the second direction passes close to the line of sight, it is pushed aside for a while."""

    middle_s: float
    half_s: float
    push: complex

    def at(self, times: Array) -> NDArray[np.complex128]:
        share = np.maximum(1 - ((times - self.middle_s) / self.half_s) ** 2, 0.0) ** 3
        return np.asarray(self.push * share, dtype=np.complex128)


@dataclass(frozen=True)
class Aim:
    """An `Attitudes` whose z is on `sight`, and whose x is as near as it can be to `toward`.

    If `toward` misses the line of sight by a small angle β at the rate Ω, the roll flips through half a turn at Ω / β.
    So around each such pass it is pushed sideways, until the flip is within `limits`: rate, acceleration and jerk.
    The line of sight is never touched, and away from a flip neither is the roll.
    """

    sight: Sight
    toward: Toward | None = None
    limits: tuple[float, float, float] = (math.inf, math.inf, math.inf)

    def step_s(self, path: Path) -> float:
        """Between knots."""
        return min(self._sight_step_s(path), _ROLL_A_KNOT / self._flip_rate if self.toward else math.inf)

    def __call__(self, path: Path, times: Array) -> Array:
        """For rising `times`."""
        if self.toward is None:
            return sight_frame(self.sight, path, times)
        return self._rolled(path, times, self._flips(path, times))

    def _sight_step_s(self, path: Path) -> float:
        if isinstance(sight := self.sight, str):
            return path.step_s
        height_m = max(sight.first.height_m, sight.last.height_m) if isinstance(sight, Strip) else sight.height_m
        speed = path.fastest_turn * path.perigee + sight.speed
        return min(path.step_s, _TURN_A_KNOT / (speed / max(path.perigee - EARTH_RADIUS - height_m, _LEAST_RANGE_M)))

    @property
    def _flip_rate(self) -> float:
        rate, accel, jerk = self.limits
        return _LIMIT_SHARE * min(rate, math.sqrt(accel / _FLIP_ACCEL), math.cbrt(jerk / _FLIP_JERK))

    def _rolled(self, path: Path, times: Array, flips: Iterable[_Flip]) -> Array:
        frame = sight_frame(self.sight, path, times)
        roll = np.angle(self._across(path, times, frame) + sum(flip.at(times) for flip in flips))
        return rotation.multiply(frame, rotation.from_rotation_vector(np.outer(roll, _POLE)))

    def _across(self, path: Path, times: Array, frame: Array) -> NDArray[np.complex128]:
        """The second direction's part across the line of sight, as x + iy. Its angle is the roll."""
        assert self.toward is not None
        x, y, _ = rotation.unrotate(frame, _direction(self.toward, self.sight, path, times)).T
        across: NDArray[np.complex128] = x + 1j * y
        return across

    def _flips(self, path: Path, times: Array) -> Iterator[_Flip]:
        """Those that can reach these times. They are found on one fixed grid, so every block finds the same."""
        step_s, first_s = self._sight_step_s(path), _FLIP / self._flip_rate
        longest_s = min(first_s / _SLOWEST, path.period_s / 4)  # an orbit can have two flips
        grid = step_s * np.arange((times[0] - longest_s) // step_s - 2, (times[-1] + longest_s) // step_s + 4)
        across = self._across(path, grid, sight_frame(self.sight, path, grid))
        apart = np.abs(across)
        for row in 1 + np.flatnonzero((apart[1:-1] < apart[:-2]) & (apart[1:-1] <= apart[2:])):
            if drift := complex(across[row + 1] - across[row - 1]) / 2:
                nearest = complex(across[row]) / drift  # in steps: how far past it is, and how far aside
                side = 1j * drift / step_s * (1 if nearest.imag > -_ON_THE_LINE else -1)
                middle_s, miss_s = float(grid[row]) - step_s * nearest.real, step_s * abs(nearest.imag)
                if abs(nearest.real) < 1 and miss_s < 1 / self._flip_rate:
                    yield self._within_limits(path, middle_s, miss_s, side, min(first_s, longest_s), longest_s)

    def _within_limits(
        self, path: Path, middle_s: float, miss_s: float, side: complex, half_s: float, longest_s: float
    ) -> _Flip:
        """`miss_s` is β / Ω, and `side` is the direction of the miss, with the size Ω."""
        while True:
            flip = _Flip(middle_s, half_s, side * max(half_s / _FLIP - miss_s, 0.0))
            times, step_s = np.linspace(middle_s - half_s, middle_s + half_s, _FLIP_SAMPLES, retstep=True)
            attitudes = self._rolled(path, times, [flip])
            rates = rotation.rotation_between(attitudes[:-1], attitudes[1:])[:, 2] / step_s
            peaks = (np.abs(np.diff(rates, order)).max() / step_s**order for order in range(3))
            if half_s >= longest_s or all(a <= _LIMIT_SHARE * b for a, b in zip(peaks, self.limits, strict=True)):
                return flip
            half_s = min(half_s / _SLOWER, longest_s)
