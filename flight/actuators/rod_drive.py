"""Commands the magnetorquers.

Braking and unloading both ask for m = (u × B) / |B|², whose torque is minus the part of u that lies across B. The part
along B waits until the orbit has turned the field.

- Braking is B-dot, m = −k Ḃ / |B|², with Ḃ = B × ω from the gyro: u = k ω. See Avanzini and Giulietti, "Magnetic
  detumbling of a rigid spacecraft", Journal of Guidance, Control, and Dynamics 35(4), 2012.
- Unloading is the cross-product law, u = k H. H is the stored momentum plus the body's own, so a slew leaves it alone.
"""

import math
import operator
from functools import partial

import numpy as np

from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.actuators.torquer import TorquerDrive
from gyrostat.flight.carried import CarriedVector
from gyrostat.flight.floats import Floats, cross, dot, scaled, times
from gyrostat.flight.frames import Frames
from gyrostat.flight.outside_torque import Forecast, OutsideTorque, fading_torque
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import ffi, structs, view

_TURN_AN_UPDATE = 0.02  # rad of the field in body axes; a dipole held for that long loses under 1 % of its effect
_WEAKEST = 0.05  # of a rod's usual torque: a direction with less is given up, rather than driven to the limit for


class RodDrive(TorquerDrive):
    def __init__(
        self, rods: RodSet, frames: Frames, model: structs.gs_vehicle, outside: OutsideTorque, tick_s: float
    ) -> None:
        super().__init__(rods, frames)
        self.rods, self._model, self._tick_s = rods, model, tick_s
        self._limits, self._axes = rods.max_dipoles.tolist(), rods.axes.T.tolist()
        self._gain = rods.braking_gain * float(np.trace(view(model.inertia).reshape(3, 3))) / 3
        self._carried, self._carried_field = CarriedVector(frames.readings.mag), ffi.new("double[]", 3)
        self.field: Floats = (0.0, 0.0, 0.0)  # in body axes, now; zero if it is not known
        self.torque: Floats = self.field  # of the last commands, as a mean over the cycle
        self.braking = False
        self.dither: tuple[int, float] | None = None  # a rod that is being tested, and the share that is added to it
        self._speed = 0.0
        self._arrange()
        outside.add(self._forecast)  # each tick's own torque comes from `model.dipole`

    def _arrange(self) -> None:
        self._shares, self._dipoles = self.rods.shares(self.lost).tolist(), self.rods.working(self.lost)

    def isolate(self, unit: int) -> None:
        super().isolate(unit)
        self._arrange()

    def sense(self, t: float) -> None:
        """A slow, late or waiting magnetometer is carried forward on the gyro."""
        mag, rate = self.frames.readings.mag, self.frames.rate()
        field, self._speed = self._carried.update(t, rate), math.hypot(*rate)
        self.field = field if mag.valid else (0.0, 0.0, 0.0)
        self._carried_field[0:3] = field
        fresh = self._carried.measured_s == t and not self.rods.rest
        self._model.field = mag.value if fresh else self._carried_field

    def resting(self, t: float) -> bool:
        rest = self.rods.rest
        return rest is not None and (t + self._tick_s / 2) % rest.cycle_s < rest.off_s

    def brake(self, t: float, rate: Floats) -> float:
        """A test has the rods to itself, in case they are making the tumble worse."""
        self._oppose(t, 0.0 if self.dither else self._gain, rate)
        self.braking = True
        return self.wait_s(t)

    def unload(self, t: float, momentum: Floats) -> float:
        self._oppose(t, self.rods.unloading_gain, momentum)
        return self.wait_s(t)

    def rest(self, t: float) -> float:
        self._write([0.0] * len(self._limits))
        return self.wait_s(t)

    def _oppose(self, t: float, gain: float, unwanted: Floats) -> None:
        squared = dot(self.field, self.field)
        self.give_dipole(t, scaled(gain / squared if squared else 0.0, cross(unwanted, self.field)))

    def wait_s(self, t: float) -> float:
        """Until the field has turned too far for the last dipole, or a rest begins or ends."""
        wait_s = _TURN_AN_UPDATE / ((self._speed + self.rods.field_turn) or 1e-9)
        if rest := self.rods.rest:
            phase_s = (t + self._tick_s / 2) % rest.cycle_s
            wait_s = min(wait_s, (rest.off_s if phase_s < rest.off_s else rest.cycle_s) - phase_s)
        return wait_s

    def dipole_for(self, torque: Floats) -> Floats:
        """The least dipole of the working rods that comes nearest to this torque, about the axes that turn."""
        rods = self.rods
        torques = rods.controlled_axes @ np.cross(self._dipoles, self.field).T
        gram = torques @ torques.T + (_WEAKEST * rods.unit_torque) ** 2 * np.eye(len(torques))
        dipole: Floats = (np.linalg.solve(gram, rods.controlled_axes @ torque) @ torques @ self._dipoles).tolist()
        return dipole

    def give(self, t: float, torque: Floats) -> Floats:
        return self.give_dipole(t, self.dipole_for(torque))

    def give_dipole(self, t: float, dipole: Floats) -> Floats:
        """As a mean over the cycle. Saturation keeps its direction. Returns the mean torque."""
        shares, duty = times(self._shares, dipole), self.rods.duty
        scale = 1 / max(duty, *map(abs, shares))
        shares = [scale * share for share in shares]
        if self.dither:
            unit, added = self.dither
            shares[unit] = min(max(shares[unit], abs(added) - 1), 1 - abs(added)) + added
        dipoles = list(map(operator.mul, shares, self._limits))
        self._write([0.0] * len(dipoles) if self.resting(t) else dipoles)
        self.torque = scaled(duty, cross(self._total(dipoles), self.field))
        return self.torque

    def command(self, t: float, commands: Floats) -> Floats:
        limits = [0.0 if unit in self.lost or self.resting(t) else limit for unit, limit in enumerate(self._limits)]
        self._write([min(max(dipole, -limit), limit) + 0.0 for dipole, limit in zip(commands, limits, strict=True)])
        return cross(self._model.dipole, self.field)

    def _total(self, dipoles: Floats) -> list[float]:
        return [sum(map(operator.mul, row, dipoles)) for row in self._axes]

    def _write(self, dipoles: list[float]) -> None:
        self.commands[0 : len(dipoles)], self._model.dipole, self.braking = dipoles, self._total(dipoles), False

    def _forecast(self) -> Forecast:
        """The present torque, fading as the momentum is shed."""
        field, attitude = self.frames.readings.mag, np.array(list(self.frames.estimate.q))
        torque = np.array(cross(self._model.dipole, field.value))
        return partial(fading_torque, torque, attitude, field.stamp_ns / NS_PER_S, self.rods.unloading_gain)
