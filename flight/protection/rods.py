"""Finds a magnetorquer that is dead or reversed.

Nothing measures a rod, and its torque is no larger than the disturbances that it works against. So the momentum
balance only raises a doubt. A rod in doubt is then tested with a dither of random sign, which nothing else can imitate.
"""

import math
import random
from collections import deque
from collections.abc import Callable

import numpy as np

from gyrostat.flight.actuators.balance import MomentumBalance
from gyrostat.flight.actuators.rod_drive import RodDrive
from gyrostat.flight.actuators.unit_model import GAIN_ERROR
from gyrostat.flight.floats import Floats, added, cross, dot
from gyrostat.native import Array

_INERTIA_ERROR = 0.1
_BLOCKS = 50  # in the fit's memory
_FREEDOM = 50  # the misfit is taken to be only this many independent errors, since disturbances change slowly
_LEAST_ERROR = 0.01  # of what a rod can give in a block
_DOUBT_SIGMAS, _SURE_SIGMAS = 2, 5
_DOUBTFUL = 0.2  # an error of gain: a rod that has just died shows no more, while the fit remembers it working
_NO_HEADWAY = 0.12  # of the momentum: more than an error in the inertia usually hides
_DITHER = 0.5  # of the rod's limit
_PATTERN = (1, -1, -1, 1)  # a steady or ramping torque drops out, and the body ends where it began
_DITHER_DELAYS = 4  # a quarter of the pattern lasts this many delays of the gyro
_DITHER_NOISES = 3  # and gives this many σ of the momentum's noise
_LEAST_CYCLES, _MOST_CYCLES = 8, 200


class _GainFit:
    """Fits the unexplained torque with each rod's own, a residual dipole and a steady torque, over a fading memory."""

    def __init__(self, drive: RodDrive, memory_s: float, noise: float) -> None:
        self._drive, self._block_s, rods = drive, memory_s / _BLOCKS, drive.rods
        self._floor = 2 * noise**2 + (_LEAST_ERROR * rods.unit_torque * self._block_s) ** 2
        # Each unknown is scaled so that 1 is large: a rod's whole gain, its limit as a residual, or its torque.
        self._dipoles = np.concatenate([rods.axes, rods.command.limit * np.eye(3)])
        self._onto_axes = rods.controlled_axes
        self.forget()

    def forget(self) -> None:
        self._sums = np.zeros((len(self._dipoles) + 4,) * 2)
        self._steps: list[Floats] = []
        self._elapsed_s = 0.0

    def add(self, balance: MomentumBalance, dipoles: Floats, field: Floats, rate: float) -> bool:
        """Returns whether a block has ended."""
        self._steps.append((balance.dt, rate, *balance.own, *balance.unexplained, *field, *dipoles, 1.0, 1.0, 1.0))
        self._elapsed_s += balance.dt
        if self._elapsed_s < self._block_s:
            return False
        steps, self._steps, self._elapsed_s = np.array(self._steps), [], 0.0
        dt, rate_, own, unexplained, fields, dipoles_ = np.split(steps, [1, 2, 5, 8, 11], axis=1)
        torques = np.cross(self._dipoles, (dt * dipoles_).T @ fields)
        steady = self._drive.rods.unit_torque * dt.sum() * np.eye(3)
        rows = np.concatenate([torques, steady, unexplained.sum(axis=0, keepdims=True)]) @ self._onto_axes.T
        motion = np.linalg.norm(own[-1] - own[0]) + np.linalg.norm(own, axis=1) @ (rate_ * dt)[:, 0]
        self._sums = (1 - 1 / _BLOCKS) * self._sums + rows @ rows.T / (self._floor + (_INERTIA_ERROR * motion) ** 2)
        return True

    def doubts(self, sigmas: float) -> list[int]:
        normal, moments, squares = self._sums[:-1, :-1], self._sums[:-1, -1], self._sums[-1, -1]
        covariance = np.linalg.inv(normal + np.eye(len(normal)))
        errors: Array = covariance @ moments
        spread = np.sqrt(covariance.diagonal() * max(1.0, (squares - errors @ moments) / _FREEDOM))
        return np.flatnonzero(
            (-errors > sigmas * np.maximum(spread, _DOUBTFUL / _DOUBT_SIGMAS))[: self._drive.rods.units]
        ).tolist()


class _DitherTest:
    """The rod's error of gain is the slope of the unexplained impulse against the dither's, cycle by cycle."""

    def __init__(self, unit: int, drive: RodDrive, quarter_s: float, signs: random.Random) -> None:
        self.unit, self._drive, self._quarter_s, self._signs = unit, drive, quarter_s, signs
        self._dipole = (drive.rods.axes[unit] * drive.rods.max_dipoles[unit]).tolist()
        self._onto_axes = drive.rods.controlled_axes
        self._cycles: list[list[float]] = []
        self._coming: list[float] = []
        self._until_s = -math.inf
        self._given: Floats = (0.0, 0.0, 0.0)
        self._unexplained: Floats = self._given

    def step(self, t: float, balance: MomentumBalance, field: Floats, rested: bool) -> float | None:
        """Returns the rod's gain, once it is clear whether the rod works."""
        drive = self._drive
        if drive.dither:
            self._given = added(self._given, drive.dither[1] * balance.dt * (not rested), cross(self._dipole, field))
            self._unexplained = added(self._unexplained, 1.0, balance.unexplained)
        if t < self._until_s:
            return None
        if drive.dither:
            given = self._onto_axes @ self._given
            self._cycles[-1][0] += float(given @ (self._onto_axes @ self._unexplained))
            self._cycles[-1][1] += float(given @ given)
        if not self._coming:
            if (gain := self._gain()) is not None:
                return gain
            sign = self._signs.choice((-_DITHER, _DITHER))
            self._coming = [sign * each for each in _PATTERN]
            self._cycles.append([0.0, 0.0])
        self._given = self._unexplained = (0.0, 0.0, 0.0)
        drive.dither, self._until_s = (self.unit, self._coming.pop()), t + self._quarter_s
        return None

    def _gain(self) -> float | None:
        weight = sum(weight for _, weight in self._cycles)
        if len(self._cycles) >= _LEAST_CYCLES and weight:
            error = sum(product for product, _ in self._cycles) / weight
            sigma = math.hypot(*(product - error * weight for product, weight in self._cycles)) / weight
            if abs(error + GAIN_ERROR) > _SURE_SIGMAS * sigma:
                return 1 + error
        return 1.0 if len(self._cycles) >= _MOST_CYCLES else None


class RodWatch:
    def __init__(
        self,
        drive: RodDrive,
        balance: MomentumBalance,
        tick_s: float,
        memory_s: float,
        noise: float,
        delay_s: float,
        name: Callable[[float, int, str], object],
    ) -> None:
        """`noise` is the 1σ of the momentum, and `delay_s` the gyro's. `name` is told of each rod that has failed."""
        self._drive, self._balance, self._name, self._noise = drive, balance, name, noise
        self._fit, self._signs, self._sigmas = _GainFit(drive, memory_s, noise), random.Random(0), _DOUBT_SIGMAS
        rest, noise_s = drive.rods.rest, _DITHER_NOISES * noise / (_DITHER * drive.rods.unit_torque)
        quarter_s = max(_DITHER_DELAYS * delay_s, min(noise_s, memory_s / _BLOCKS))
        unit_s = rest.cycle_s if rest else tick_s
        self._quarter_s = math.ceil(quarter_s / unit_s - 1e-9) * unit_s - tick_s / 2
        self._doubted: deque[int] = deque()
        self._test: _DitherTest | None = None
        self._braked_from: float | None = None  # the momentum's size
        self._promised = 0.0  # the change in it since, by the commands
        self._field: Floats = (0.0, 0.0, 0.0)
        self._t = 0.0

    def step(self, t: float) -> float:
        drive, balance = self._drive, self._balance
        field = [(then + now) / 2 for then, now in zip(self._field, drive.field, strict=True)]
        rested, self._field, self._t = drive.resting(self._t), drive.field, t
        if not (drive.frames.commands.enabled and any(drive.field) and balance.dt):
            return math.inf
        if self._test:
            if (gain := self._test.step(t, balance, field, rested)) is not None:
                self._conclude(t, self._test.unit, gain)
        elif self._doubted:
            self._test = _DitherTest(self._doubted.popleft(), drive, self._quarter_s, self._signs)
        elif drive.braking:
            self._watch_headway()
        else:
            self._braked_from, dipoles = None, list(drive.commands[0 : drive.rods.units])
            if self._fit.add(balance, dipoles, field, math.hypot(*drive.frames.rate())):
                self._doubted += [unit for unit in self._fit.doubts(self._sigmas) if unit not in drive.lost]
        return t if self._test or self._doubted else math.inf

    def _watch_headway(self) -> None:
        """A tumble's gyroscopic torque hides each rod's own. But it cannot change the size of the momentum."""
        drive, momentum = self._drive, self._balance.momentum
        size = math.hypot(*momentum)
        if self._braked_from is None or size < self._braked_from / 2:
            self._braked_from, self._promised = size, 0.0
        self._promised += self._balance.dt * dot(drive.torque, momentum) / (size or 1.0)
        missing = size - self._braked_from - self._promised
        least = self._sigmas / _DOUBT_SIGMAS * (_NO_HEADWAY * self._braked_from + _SURE_SIGMAS * self._noise)
        if self._promised < 0 and missing > max(least, -_DOUBTFUL * self._promised) and -self._promised > least / 4:
            self._doubted += [unit for unit in range(drive.rods.units) if unit not in drive.lost]

    def _conclude(self, t: float, unit: int, gain: float) -> None:
        self._test = self._drive.dither = self._braked_from = None
        self._fit.forget()
        if gain > 1 - GAIN_ERROR:
            self._sigmas += 1  # or the same disturbance would have it tested for ever
        else:
            self._drive.isolate(unit)
            self._name(t, unit, "is reversed; check its wiring" if gain < -GAIN_ERROR else "gives no torque")
