"""CMGs: a steering law inside the gimbals' limits, and the rotors' way up to speed and down."""

import math
from functools import partial

import numpy as np

from gyrostat.flight.actuators.cmgs import CmgSet
from gyrostat.flight.frames import Frames
from gyrostat.flight.parts import GimbalLaw
from gyrostat.native import Array, ffi, fill, lib, structs, view

# Fractions of the rotors' set speed.
_SPEED_TOLERANCE = 0.03
_STILL = 0.005


class CmgDrive:
    def __init__(
        self,
        gimbals: CmgSet,
        frames: Frames,
        model: structs.gs_vehicle,
        law: GimbalLaw,
        tick_s: float,
        fallback: GimbalLaw | None = None,
    ) -> None:
        self._fallback = fallback
        self._model, self._gimbals, self.law, self._tick_s = model, gimbals, law, tick_s
        self._commands, self._readings = frames.commands, frames.readings
        self._units = range(gimbals.units)
        self._dead_rotors: set[int] = set()
        self._rotor_fraction = 0.0
        self._guard = ffi.new(
            "gs_gimbal_guard *",
            {
                "max_rate": gimbals.max_rate,
                "max_accel": gimbals.max_accel,
                "reaction_s": gimbals.lag + tick_s,
                "speed_tolerance": _SPEED_TOLERANCE * gimbals.rotor_speed,
                "vehicle": model,
                "commands": self._commands,
            },
        )
        limits = gimbals.angle_limits
        fill(self._guard.min_angle, [-math.inf] * gimbals.units if limits is None else limits[:, 0])
        fill(self._guard.max_angle, [math.inf] * gimbals.units if limits is None else limits[:, 1])
        fill(self._guard.known_speed, [gimbals.rotor_speed] * gimbals.units)
        self._steer, self._check = law.steer, partial(lib.gs_guard_gimbals, self._guard)

    def steer(self, t: float) -> None:
        self._steer(t)
        if status := self._check():
            if status == lib.GS_DRIVE_NOT_FINITE:
                raise ArithmeticError("the torque demand or the gimbal rates are not finite")
            self._tell_law()

    def command(self, rates: Array) -> None:
        """A caller's own gimbal rates, in place of a law's. Rates that are already within the limits pass unchanged."""
        units, demand, limit = len(self._units), self._model.demand, self._gimbals.max_rate
        commands = view(self._commands.unit)[:units]
        commands[:] = np.where(list(self._guard.locked)[:units], 0.0, np.clip(rates, -limit, limit))
        if self._check() == lib.GS_DRIVE_NOT_FINITE:
            raise ArithmeticError("the torque demand or the gimbal rates are not finite")
        demand.hdot = demand.delivered = (commands @ view(self._model.jacobian).reshape(-1, 3)[:units]).tolist()

    def probe(self, unit: int, size: float) -> None:
        self._guard.probe[unit] = size

    def tell_monitor(self, response: structs.gs_response) -> None:
        """A gimbal's effort is its command."""

    def fall_back(self) -> bool:
        """Gives up a user's steering law for the built-in one. Returns whether there was such a law to give up."""
        if self._fallback is None:
            return False
        self.law, self._steer, self._fallback = self._fallback, self._fallback.steer, None
        self._tell_law()
        return True

    def _tell_law(self) -> None:
        speeds = view(self._readings.spin.speed)[: len(self._units)]
        fill(self._guard.known_speed, speeds)
        momenta = np.maximum(speeds, 0.0) * self._gimbals.rotor_inertias
        self.law.set_units(momenta.tolist(), [bool(self._guard.locked[unit]) for unit in self._units])

    def _set_rotors(self, fraction: float) -> None:
        """Gimbals are held meanwhile."""
        self._rotor_fraction = min(max(fraction, 0.0), 1.0)
        for unit in self._units:
            dead = unit in self._dead_rotors
            self._commands.unit[unit], self._commands.coast[unit] = 0.0, dead
            self._commands.rotor[unit] = 0.0 if dead else self._rotor_fraction * self._gimbals.rotor_speed

    def spin_up(self, t: float) -> None:
        self._set_rotors(self._rotor_fraction + self._tick_s / self._gimbals.spinup_s)

    def run_down(self, t: float) -> None:
        gimbals = self._gimbals
        # What braking by one set speed a second would give back to the supply.
        power = float(gimbals.unit_momenta.max()) * gimbals.rotor_speed * self._rotor_fraction
        self._set_rotors(self._rotor_fraction - self._tick_s / max(gimbals.spinup_s, power / gimbals.braking_power))

    def engage(self) -> None:
        self._set_rotors(1.0)
        self.law.reset()

    def isolate(self, unit: int, spinning: bool = False) -> None:
        self._guard.locked[unit] = True
        self._commands.unit[unit] = 0.0
        if not spinning:
            self._dead_rotors.add(unit)
            self._commands.rotor[unit], self._commands.coast[unit] = 0.0, True
        self._tell_law()

    def _rotors_at(self, fraction: float, tolerance: float) -> bool:
        spin, full = self._readings.spin, self._gimbals.rotor_speed
        return self._rotor_fraction == fraction and all(
            spin.valid[unit] and abs(spin.speed[unit] / full - fraction) < tolerance
            for unit in self._units
            if unit not in self._dead_rotors
        )

    @property
    def up_to_speed(self) -> bool:
        gimbals_report = all(self._readings.gimbal.valid[unit] for unit in self._units)
        return gimbals_report and self._rotors_at(1.0, _SPEED_TOLERANCE)

    @property
    def still(self) -> bool:
        return self._rotors_at(0.0, _STILL)
