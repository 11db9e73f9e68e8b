"""Finds a thruster that is dead, reversed or stuck open.

The momentum balance is taken over short windows, each with whole pulses in it. Every way in which one thruster can fail
would leave its own impulse unexplained: its signature. A thruster is named once its signature has fitted in several
windows, and in more than any other. Two with the same torque are told apart by opening one.
"""

import math
from collections.abc import Callable

import numpy as np

from gyrostat.flight.actuators.balance import MomentumBalance
from gyrostat.flight.actuators.thruster_drive import ThrusterDrive
from gyrostat.flight.floats import Floats, added
from gyrostat.native import Array

_FAILURES = ("gives no thrust", "is reversed; check its direction", "is stuck open")
_STUCK_OPEN = 2
_MODEL_ERROR = 0.12  # of the thrust and the inertia together
_NOISE_SIGMAS = 4
_CLEAR = 2.5  # times those errors, that a signature must be to count
_MISFIT = 0.4  # of the signature, and of the unexplained impulse
_FITS = 3
_LAGS = 3  # after a pulse, until the gyro has seen it all
_LONGEST = 5  # times the shortest window
_MEMORY = 20  # windows, of the steady disturbance


class ThrusterWatch:
    def __init__(
        self,
        drive: ThrusterDrive,
        balance: MomentumBalance,
        tick_s: float,
        noise: float,
        delay_s: float,
        name: Callable[[float, int, str], object],
    ) -> None:
        """`noise` is the 1σ of the momentum, and `delay_s` the gyro's. `name` is told of each one that has failed."""
        self._drive, self._balance, self._name, self._noise = drive, balance, name, _NOISE_SIGMAS * noise
        self._torques, self._units = drive.thrusters.torques, drive.thrusters.units
        self._sizes = np.linalg.norm(self._torques, axis=1)
        self._weakest = float(self._sizes[self._sizes > 0].min())
        self._settle_s = _LAGS * drive.thrusters.lag + delay_s - tick_s
        least_s = max(2 * tick_s, 2 * self._settle_s, 2 * _CLEAR * self._noise / self._weakest)
        self._least_s = least_s - tick_s / 2
        self._fits = np.zeros((len(_FAILURES), self._units), dtype=int)
        self._fitting, self._probes = False, 0
        self._disturbance: Floats = (0.0, 0.0, 0.0)
        self._fired_s = -math.inf
        self._edge = self._last_torque = 0.0
        self._begin()

    def _begin(self) -> None:
        self._unexplained: Floats = (0.0, 0.0, 0.0)
        self._on_s, self._fired, self._elapsed_s, self._gyroscopic = np.zeros(self._units), False, 0.0, 0.0

    def step(self, t: float) -> float:
        drive, balance = self._drive, self._balance
        if not (balance.dt and drive.frames.commands.enabled):
            self._begin()
            return t
        self._unexplained = added(self._unexplained, 1.0, balance.unexplained)
        self._elapsed_s += balance.dt
        self._gyroscopic += balance.dt * math.hypot(*balance.own) * math.hypot(*drive.frames.rate())
        if drive.firing:
            self._on_s += balance.dt * drive.shares
            self._fired, self._fired_s, self._last_torque = True, t, math.hypot(*drive.torque)
        settled = t - self._fired_s >= self._settle_s - 1e-9
        if self._elapsed_s >= self._least_s * (1 if settled else _LONGEST):
            edge = 0.0 if settled else self._settle_s * self._last_torque / 2  # not yet seen, so the next window has it
            self._judge(t, edge + self._edge)
            self._edge = edge
            self._begin()
        return t

    def _judge(self, t: float, unseen: float) -> None:
        elapsed_s = self._elapsed_s
        unexplained = added(self._unexplained, -elapsed_s, self._disturbance)
        quiet = not (self._fired or self._fitting) and math.hypot(*unexplained) < self._weakest * elapsed_s / 2
        if quiet or not self._weigh(t, np.array(unexplained), unseen):
            self._disturbance = added(self._disturbance, 1 / (_MEMORY * elapsed_s), unexplained)

    def _weigh(self, t: float, unexplained: Array, unseen: float) -> bool:
        """Returns whether any signature fits."""
        on_s, drive = self._on_s, self._drive
        lasting_s = np.array([-on_s, -2 * on_s, self._elapsed_s - on_s])
        lasting_s[:, list(drive.lost)] = 0.0
        stuck = self._elapsed_s * self._sizes[list(drive.stuck)]
        modelled = math.hypot(*(on_s * self._sizes), *stuck, self._gyroscopic)
        error, sizes = _MODEL_ERROR * modelled + self._noise + unseen, np.abs(lasting_s) * self._sizes
        misfits = np.linalg.norm(unexplained - lasting_s[..., None] * self._torques, axis=-1)
        clear, size = sizes > _CLEAR * error, math.hypot(*unexplained)
        fits = clear & (misfits < _MISFIT * np.minimum(sizes, size) + error / 2) & (misfits < size / 2)
        self._fits = np.where(fits, self._fits + 1, np.where(clear, 0, self._fits))
        self._fitting, drive.probed = bool(self._fits.any()), None
        if (most := self._fits.max()) >= _FITS and fits.any():
            likeliest = np.argwhere(self._fits == most).tolist()
            self._probes += 1
            if len(likeliest) > 1 and self._probes < _FITS * self._units:
                drive.probed = likeliest[self._probes % len(likeliest)][1]
            else:
                self._conclude(t, *min(likeliest, key=lambda each: misfits[tuple(each)]))
        return bool(fits.any())

    def _conclude(self, t: float, failure: int, unit: int) -> None:
        self._fits[:], self._fitting, self._probes = 0, False, 0
        self._drive.isolate(unit, stuck_open=failure == _STUCK_OPEN)
        self._name(t, unit, _FAILURES[failure])
