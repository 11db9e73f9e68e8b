"""A cluster of single-gimbal control moment gyros."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.actuators.base import ActuatorSet, Command
from gyrostat.flight.actuators.envelope import Envelope
from gyrostat.flight.actuators.unit_model import STEP_SIGMAS, Feedback, UnitModel
from gyrostat.hal.ports import Readings
from gyrostat.hal.signals import Signal, freshness_signals
from gyrostat.native import Array, fill, structs, view

_ENCODER_PLAY = math.radians(0.02)  # 1σ
_BED_ENCODER_PLAY = math.radians(0.1)  # a hobby servo's steps and backlash
_GIMBAL_STEP = 0.3  # rad; more than a real encoder's jitter, and less than a lost turn or a flipped high bit
_ROTOR_STEP, _ROTOR_OVERSPEED = 0.1, 1.1  # of its set speed: a step between two samples, and the most it may have


@dataclass(frozen=True, kw_only=True, eq=False)
class CmgSet(ActuatorSet):
    noun, rotor_noun, driven_noun = "CMG", "rotor", "gimbal"
    section, counted_as = "cmg", "gimbals"
    torque_key, momentum_key = "cmg.max_rate_rad_s", "cmg.momentum_nms"
    signals = (
        Signal("rotor_cmd", "commands.rotor", "gimbals", "rad/s", "Commanded rotor speed"),
        Signal("gimbal_meas", "readings.gimbal.angle", "gimbals", "rad", "Measured gimbal angle"),
        Signal("gimbal_rate_meas", "readings.gimbal.rate", "gimbals", "rad/s", "Measured gimbal rate"),
        *freshness_signals("gimbal", "gimbal", "gimbals"),
        Signal("rotor_meas", "readings.spin.speed", "gimbals", "rad/s", "Measured rotor speed"),
        *freshness_signals("rotor", "spin", "gimbals"),
        Signal("gimbal", "truth.gimbal", "gimbals", "rad", "True gimbal angle"),
        Signal("gimbal_rate", "truth.gimbal_rate", "gimbals", "rad/s", "True gimbal rate"),
        Signal("rotor", "truth.spin", "gimbals", "rad/s", "True rotor speed"),
    )

    axes: Array  # of the gimbals
    angles: Array  # at the start
    unit_inertia: Array  # about the gimbal, spin and torque axes
    max_rate: float
    max_accel: float
    rate_step: float
    angle_limits: Array | None
    rotor_speed: float
    spinup_s: float

    @property
    def gimbals(self) -> int:
        return self.units

    @property
    def is_pair(self) -> bool:
        """A scissored pair has one way to turn. Any other cluster is steered by a law, on a one-axis table too."""
        return self.units == 2

    @property
    def command(self) -> Command:
        return Command("gimbal rate", "rad/s", self.max_rate)

    @property
    def unit_torque(self) -> float:
        return float(self.rotor_inertias.max()) * self.rotor_speed * self.max_rate

    @property
    def unit_momenta(self) -> Array:
        return self.rotor_inertias * self.rotor_speed

    def spin_axes_at(self, angles: Array) -> Array:
        """A row for each unit, at one configuration or at each of a stack of them."""
        turned = angles[..., None]
        axes: Array = np.cos(turned) * self.spin_axes + np.sin(turned) * np.cross(self.axes, self.spin_axes)
        return axes

    @property
    def starting_momentum(self) -> Array:
        return self.unit_momenta @ self.spin_axes_at(self.angles)

    @property
    def starting_positions(self) -> Array:
        return self.angles

    def positions(self, readings: Readings) -> Array:
        return view(readings.gimbal.angle)[: self.units].copy()

    def momenta(self, body_rates: Array, positions: Array, rates: Array, speeds: Array | None = None) -> Array:
        spins = self.spin_axes_at(positions)
        frames = np.array([np.broadcast_to(self.axes, spins.shape), spins, np.cross(self.axes, spins)])
        along = self.unit_inertia[:, None, None] * np.einsum("anui,ni->anu", frames, body_rates)
        along[0] += self.unit_inertia[0] * rates
        along[1] += self.rotor_inertias * (self.rotor_speed if speeds is None else speeds)
        momenta: Array = np.einsum("anu,anui->ni", along, frames)
        return momenta

    @property
    def has_stops(self) -> bool:
        return self.angle_limits is not None

    @property
    def torque_slope(self) -> float:
        return float(self.unit_momenta.min()) * self.max_accel

    @property
    def added_inertia(self) -> Array:
        spins = self.spin_axes_at(self.angles)
        frames = np.array([self.axes, spins, np.cross(self.axes, spins)])
        inertia: Array = np.einsum("a,aui,auj->ij", self.unit_inertia, frames, frames)
        return inertia

    def _envelope(self, sizes: Array, lost: Collection[int]) -> Envelope:
        working = self.working(lost)
        return Envelope(self.axes[working], sizes[working], True, self.controlled_axes)

    def momentum_envelope(self, lost: Collection[int] = ()) -> Envelope:
        """A stuck unit's own momentum is left out: it shifts the envelope, and adds nothing to its size."""
        return self._envelope(self.unit_momenta, lost)

    def torque_envelope(self, lost: Collection[int] = ()) -> Envelope:
        return self._envelope(self.unit_momenta * self.max_rate, lost)

    def controls_all_axes(self, lost: Collection[int] = ()) -> bool:
        """Half of a scissored pair would load the bearing with torque about another axis, so both are needed."""
        return len(self.working(lost)) >= (2 if self.is_pair else 3)

    def run_down_s(self, tick_s: float) -> float:
        """At constant power while the supply is the limit, and then along the spin-up's ramp."""
        energy = float(self.unit_momenta.max()) * self.rotor_speed / 2
        corner = min(1.0, self.braking_power * self.spinup_s / (2 * energy))  # as a share of full speed
        return energy * (1 - corner**2) / self.braking_power + corner * self.spinup_s

    def unit_model(self, bandwidth: float, on_bed: bool) -> UnitModel:
        # A gimbal is of use for about a radian, so a loop has no need to turn it faster than its bandwidth.
        usual_rate, full = min(self.max_rate, bandwidth), self.rotor_speed
        play = _BED_ENCODER_PLAY if on_bed else _ENCODER_PLAY
        step = _GIMBAL_STEP if on_bed else STEP_SIGMAS * play
        feedbacks = [
            Feedback("gimbal", "angle", "gimbal", step, 2 * (self.max_rate if on_bed else usual_rate)),
            Feedback("spin", "speed", "rotor", _ROTOR_STEP * full, full / min(self.spinup_s, 1.0)),
        ]
        return UnitModel(
            feedbacks=feedbacks,
            scales=[1.0] * self.units,
            lost_event="gimbal_stuck",
            lag=self.lag,
            lag_factor=1.0,
            max_accel=self.max_accel,
            max_command=self.max_rate,
            usual_command=usual_rate,
            command_step=self.rate_step,
            torque_step=self.rate_step * float(self.unit_momenta.max()),
            noise=play,
            max_speed=_ROTOR_OVERSPEED * full,
            rotor_speed=full,
        )

    def unit_states(self, gimbal_angles: Array, rotor_speeds: Array) -> Array:
        return np.concatenate([np.sin(gimbal_angles), np.cos(gimbal_angles)])

    def fill_model(self, model: structs.gs_vehicle, readings: Readings) -> None:
        super().fill_model(model, readings)
        model.has_gimbals = True
        fill(model.gimbal_axis, self.axes)
        fill(model.torque_axis, np.cross(self.axes, self.spin_axes))
        fill(model.unit_inertia, self.unit_inertia)
        fill(readings.gimbal.angle, self.angles)
        fill(readings.spin.speed, [self.rotor_speed] * self.units)
