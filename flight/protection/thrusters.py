"""Finds a thruster that is dead, reversed or stuck open.

The momentum balance is taken over short windows, each with whole pulses in it. Every way in which one thruster can fail
would leave its own impulse unexplained: its signature. A thruster is in doubt once its signature has fitted in
several windows. But a disturbance, or a twin with the same torque, can fit too. So it is opened for one window, and is
named only if that makes no difference, or the wrong one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gyrostat.flight.actuators.balance import MomentumBalance
from gyrostat.flight.actuators.thruster_drive import ThrusterDrive
from gyrostat.flight.floats import Floats, added
from gyrostat.native import Array

_FAILURES = ("gives no thrust", "is reversed; check its direction", "is stuck open")
_STUCK_OPEN = 2
_MODEL_ERROR = 0.12  # of the thrust and the inertia together
_NOISE_SIGMAS = 4
_RESOLUTION = 0.005  # of full thrust: less is never judged
_CLEAR = 2.5  # times those errors, that a signature must be to count
_MISFIT = 0.4  # of the signature, and of the unexplained impulse
_FITS = 3
_OPEN = 0.8  # of the window: one that is open for more than this cannot be probed
_LAGS = 3  # after a pulse, until the gyro has seen it all
_LONGEST = 4  # times the shortest window, that one waits for a pause in the firing
_MEMORY = 20  # windows, of the steady disturbance


class _Probe(NamedTuple):
    failure: int
    unit: int
    before: Array  # the unexplained torque that raised the doubt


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
        self._fitting = False
        self._probe: _Probe | None = None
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
        if self._elapsed_s >= self._least_s:
            drive.probed = None
        if self._elapsed_s >= self._least_s + (
            0.0 if settled else self._settle_s if self._probe else _LONGEST * self._least_s
        ):
            edge = 0.0 if settled else self._settle_s * self._last_torque / 2  # not yet seen, so the next window has it
            self._judge(t, edge + self._edge)
            self._edge = edge
            self._begin()
        return t

    def _judge(self, t: float, unseen: float) -> None:
        elapsed_s = self._elapsed_s
        unexplained = added(self._unexplained, -elapsed_s, self._disturbance)
        quiet = not (self._fired or self._fitting) and math.hypot(*unexplained) < self._weakest * elapsed_s / 2
        if self._probe:
            self._answer(t, self._probe, np.array(unexplained))
        elif quiet or not self._weigh(t, np.array(unexplained), unseen):
            self._disturbance = added(self._disturbance, 1 / (_MEMORY * elapsed_s), unexplained)

    def _signatures_s(self) -> Array:
        """For each failure and each thruster, the on-time whose impulse would be left unexplained."""
        lasting_s = np.array([-self._on_s, -2 * self._on_s, self._elapsed_s - self._on_s])
        lasting_s[:, list(self._drive.lost)] = 0.0
        return lasting_s

    def _weigh(self, t: float, unexplained: Array, unseen: float) -> bool:
        """Returns whether any signature fits."""
        lasting_s, elapsed_s = self._signatures_s(), self._elapsed_s
        stuck = elapsed_s * self._sizes[list(self._drive.stuck)]
        error = _MODEL_ERROR * math.hypot(*(self._on_s * self._sizes), *stuck, self._gyroscopic)
        error += self._noise + unseen + _RESOLUTION * self._weakest * elapsed_s
        sizes, size = np.abs(lasting_s) * self._sizes, math.hypot(*unexplained)
        clear = sizes > _CLEAR * error
        misfits = np.linalg.norm(unexplained - lasting_s[..., None] * self._torques, axis=-1)
        fits = clear & (misfits < _MISFIT * np.minimum(sizes, size) + error / 2) & (misfits < size / 2)
        self._fits = np.where(fits, self._fits + 1, np.where(clear, 0, self._fits))
        self._fitting = bool(self._fits.any())
        if doubts := np.argwhere(fits & (self._fits >= _FITS)).tolist():
            wide_open = self._on_s > _OPEN * elapsed_s
            failure, unit = min(doubts, key=lambda each: (wide_open[each[1]], misfits[tuple(each)]))
            if wide_open[unit]:
                self._conclude(t, failure, unit)
            else:
                self._probe, self._drive.probed = _Probe(failure, unit, unexplained / elapsed_s), unit
        return bool(fits.any())

    def _answer(self, t: float, probe: _Probe, unexplained: Array) -> None:
        """A disturbance, or another thruster's failure, would have gone on as before."""
        signatures = self._signatures_s()[:, probe.unit, None] * self._torques[probe.unit]
        misfits, self._probe = np.linalg.norm(unexplained - signatures, axis=1), None
        failure = probe.failure if probe.failure == _STUCK_OPEN else int(misfits[:_STUCK_OPEN].argmin())
        others = np.linalg.norm([unexplained - self._elapsed_s * probe.before, unexplained], axis=1)
        margin = _MODEL_ERROR * np.linalg.norm(signatures[failure])  # a twin's failure may fit just as well
        if misfits[failure] + margin < others[: 1 if failure == _STUCK_OPEN else 2].min():
            self._conclude(t, failure, probe.unit)
            return
        self._fits[:, probe.unit] = 0
        if self._fits.max() < _FITS:
            self._disturbance = added(self._disturbance, 1.0, probe.before.tolist())

    def _conclude(self, t: float, failure: int, unit: int) -> None:
        self._fits[:], self._fitting = 0, False
        self._drive.isolate(unit, stuck_open=failure == _STUCK_OPEN)
        self._name(t, unit, _FAILURES[failure])
