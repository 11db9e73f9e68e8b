"""Reaction wheels: allocation, null motion, and carrying on without a lost wheel."""

import math
from functools import partial

import numpy as np

from gyrostat.flight.actuators.wheels import FLAT, RUN_DOWN_TORQUE, STILL_FRACTION, WheelSet
from gyrostat.flight.frames import Frames
from gyrostat.native import Array, ffi, fill, lib, structs, view

_USABLE_SPEED = 0.98  # of the limit, so that the drive's own limiter never acts
_NULL_TORQUE = 0.2  # of the limit: null motion leaves the rest for control
_NEAR_IDLE = 0.02  # of the speed limit: a one-way wheel is up to speed within this
_NOISE_SIGMAS = 3  # of a tachometer, by which one reading may be off
_LEAST_LEAD_S = 0.3  # of full torque: room for the delay of a real drive's link and speed estimate
_LEAST_LEAD_TICKS = 12  # and for a lag that is not stated, but that a slow loop could live with
_CHOSEN_IN_FLIGHT = 7  # wheels whose way of turning may change on a loss; each more doubles that tick's work
_NULL_MOTION_S, _NULL_MOTION_TICKS = 5.0, 50  # their sum is its time constant, far slower than any drive


def null_motion_s(tick_s: float) -> float:
    return _NULL_MOTION_S + _NULL_MOTION_TICKS * tick_s


def _resting_speeds(axes: Array, bias: float, max_speed: float, kept: Array) -> Array:
    """Speeds that hold no net momentum, with the slowest as far from zero as `bias` asks and the layout allows.

    The first wheels turn the ways that `kept` gives. Every choice of ways is tried for the rest.
    """
    if not bias or len(axes) <= axes.shape[1]:
        return np.zeros(len(axes))
    free = len(axes) - len(kept)
    choices = 2.0 * (np.arange(2**free)[:, None] >> np.arange(free)[::-1] & 1) - 1
    signs = np.hstack([np.tile(kept, (len(choices), 1)), choices])
    speeds = signs - signs @ axes @ np.linalg.pinv(axes)
    best: Array = speeds[np.argmax((np.abs(speeds).min(axis=1) + 1e-9) * np.abs(speeds).sum(axis=1))]
    turning = np.abs(best)[np.abs(best) > 1e-6]
    return best * min(bias / float(turning.min()), max(bias, max_speed / 2) / float(turning.max()))


class WheelDrive:
    def __init__(self, drives: WheelSet, frames: Frames, model: structs.gs_vehicle, tick_s: float) -> None:
        self._drives = drives
        self._commands, self._spin = frames.commands, frames.readings.spin
        self._lost: set[int] = set()
        names = ("speed_commands", "max_torque", "max_speed", "coulomb", "viscous", "sticking_speed")
        settings = {name: getattr(drives, name) for name in names}
        links = {"tick_s": tick_s, "vehicle": model, "commands": self._commands}
        # A speed set-point may lead the measured speed by this much full torque. More would be wind-up.
        lead_s = max(_LEAST_LEAD_S, _LEAST_LEAD_TICKS * tick_s, 2 * drives.response_lag) + tick_s
        noise_span = 2 * _NOISE_SIGMAS * drives.tachometer_noise
        settings |= {
            "usable_speed": _USABLE_SPEED * drives.max_speed,
            "approach_s": drives.approach_s(tick_s),
            "setpoint_lead": lead_s * drives.max_torque / drives.rotor_inertias.max() + noise_span,
            "null_motion_s": null_motion_s(tick_s),
            "null_torque": _NULL_TORQUE * drives.max_torque,
            "run_down_torque": RUN_DOWN_TORQUE * drives.max_torque,
            "braking_power": drives.braking_power,
        }
        self.core = ffi.new("gs_allocation *", settings | links)
        if drives.duty:
            self.core.duty_commands, self.core.duty = True, drives.duty.settings(tick_s, drives.tachometer)
        if not drives.tachometer:
            self.core.modelled_speed = self._spin.speed
        self._allocate = partial(lib.gs_allocate, self.core)
        self._arrange()

    def _arrange(self) -> None:
        idle = self._lost or self._drives.spares
        working = np.array([unit not in idle for unit in range(self._drives.units)])
        controlled = self._drives.controlled_axes
        axes = self._drives.spin_axes @ controlled.T * working[:, None]
        resting = np.full(len(axes), self._drives.idle_speed)
        ways = np.where(view(self.core.resting_speed)[: len(axes)] < self._drives.idle_speed, -1.0, 1.0)[working]
        kept = ways[:-_CHOSEN_IN_FLIGHT] if self._lost and len(ways) > _CHOSEN_IN_FLIGHT + 1 else np.ones(1)
        resting[working] += _resting_speeds(axes[working], self._drives.bias_speed, self._drives.max_speed, kept)
        self.core.working[0 : len(axes)] = working.tolist()
        fill(self.core.pseudoinverse, np.linalg.pinv(axes.T, rcond=FLAT) @ controlled * working[:, None])
        fill(self.core.resting_speed, resting)

    def steer(self, t: float) -> None:
        if self._allocate():
            raise ArithmeticError("the torque demand is not finite")

    def command(self, commands: Array) -> None:
        """A caller's own wheel torques, speeds or duties. Those that are within the limits pass unchanged."""
        if lib.gs_allocate_given(self.core, commands.tolist()):
            raise ArithmeticError("the wheel commands are not finite")

    def probe(self, unit: int, size: float) -> None:
        self.core.probe[unit] = size

    def tell_monitor(self, response: structs.gs_response) -> None:
        response.allocation = self.core

    def spin_up(self, t: float) -> None:
        for unit in range(self._drives.units):
            self._commands.unit[unit], self._commands.coast[unit] = 0.0, unit in self._lost
        if self._drives.one_way:
            lib.gs_allocate_spin_up(self.core)

    def run_down(self, t: float) -> None:
        """One-way wheels are left to coast. Braking them would hand the body all their idle momentum at once."""
        for unit in range(self._drives.units) if self._drives.one_way else ():
            self._commands.coast[unit] = True
        lib.gs_allocate_run_down(self.core)

    def engage(self) -> None:
        for unit in range(self._drives.units):
            self._commands.coast[unit] = unit in self._lost
            lib.gs_allocate_hold(self.core, unit)
            if not self.core.working[unit] and self._is_still(unit):  # a spare; its reading is only noise
                self._commands.unit[unit] = 0.0

    def isolate(self, unit: int, spinning: bool = False) -> None:
        self._lost.add(unit)
        self._commands.unit[unit], self._commands.coast[unit] = 0.0, True
        self._arrange()

    @property
    def up_to_speed(self) -> bool:
        drives, spin = self._drives, self._spin
        near = _NEAR_IDLE * drives.max_speed + _NOISE_SIGMAS * drives.tachometer_noise if drives.one_way else math.inf
        return all(
            spin.valid[unit] and abs(spin.speed[unit] - drives.idle_speed) < near for unit in range(drives.units)
        )

    def _is_still(self, unit: int) -> bool:
        drives = self._drives
        return abs(self._spin.speed[unit]) < STILL_FRACTION * drives.max_speed + _NOISE_SIGMAS * drives.tachometer_noise

    @property
    def still(self) -> bool:
        driven = (unit for unit in range(self._drives.units) if not self._commands.coast[unit])
        return all(self._spin.valid[unit] and self._is_still(unit) for unit in driven)
