"""A set of reaction wheels."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.actuators.base import ActuatorSet, Command
from gyrostat.flight.actuators.duty import DutyMotor
from gyrostat.flight.actuators.envelope import Envelope
from gyrostat.flight.actuators.unit_model import GAIN_ERROR, NOISE_SIGMAS, STEP_SIGMAS, Feedback, UnitModel
from gyrostat.hal.ports import Readings
from gyrostat.hal.signals import Signal, freshness_signals
from gyrostat.native import Array, fill, structs, view

FLAT = 1e-3  # unit axes whose smallest singular value is below this leave an axis without control
RUN_DOWN_TORQUE = 0.8  # of the limit: the rest is for friction that the model has wrong
STILL_FRACTION = 0.002  # of the speed limit
_GENTLEST_APPROACH_S = 0.25  # a quicker approach to a speed would only pass on the tachometer's noise
# Shares of the speed limit.
_SPEED_RESOLUTION = 1e-5  # where no noise is stated
_SPEED_STEP, _BED_SPEED_STEP = 0.01, 0.05  # between two samples, that the model need not explain
_OVERSPEED = 1.05
_DUTY_ERROR = 0.03  # a dead band is seldom known better, and it shows whenever a wheel turns round


@dataclass(frozen=True, kw_only=True, eq=False)
class WheelSet(ActuatorSet):
    noun = rotor_noun = driven_noun = "wheel"
    section = counted_as = "wheels"
    torque_key, momentum_key = "wheels.max_torque_nm", "wheels.max_speed_rpm"
    signals = (
        Signal("wheel_meas", "readings.spin.speed", "wheels", "rad/s", "Measured wheel speed"),
        *freshness_signals("wheel", "spin", "wheels"),
        Signal("wheel", "truth.spin", "wheels", "rad/s", "True wheel speed, relative to the body"),
        Signal("motor_torque", "truth.motor_torque", "wheels", "N m", "True motor torque on a wheel"),
    )

    speeds: Array  # at the start
    max_torque: float
    max_speed: float
    speed_commands: bool = False
    duty: DutyMotor | None = None  # if they take duties
    at_rest: bool = False  # a bed's are, until they are driven; only a tachometer could show otherwise
    bias_speed: float = 0.0
    coulomb: float = 0.0
    viscous: float = 0.0
    sticking_speed: float = 0.2
    tachometer_noise: float = 0.0

    @property
    def command(self) -> Command:
        if self.speed_commands:
            return Command("wheel speed", "rad/s", self.max_speed)
        if self.duty:
            return Command("wheel duty", "", 1.0, self.duty.least_duty)
        return Command("wheel torque", "N m", self.max_torque)

    @property
    def unit_torque(self) -> float:
        return self.max_torque

    @property
    def friction_share(self) -> float:
        return (self.coulomb + self.viscous * self.max_speed) / self.max_torque

    @property
    def back_emf_rate(self) -> float:
        return self.duty.back_emf_rate if self.duty else 0.0

    @property
    def one_way(self) -> bool:
        return self.duty is not None and not self.duty.reversible

    @property
    def idle_speed(self) -> float:
        """A one-way wheel has the same room either way at half speed."""
        return self.one_way * self.max_speed / 2

    @property
    def unit_momenta(self) -> Array:
        return self.rotor_inertias * self.max_speed

    @property
    def starting_momentum(self) -> Array:
        return (self.rotor_inertias * self.speeds) @ self.spin_axes

    @property
    def starting_positions(self) -> Array:
        return self.speeds

    def positions(self, readings: Readings) -> Array:
        return view(readings.spin.speed)[: self.units].copy()

    def momenta(self, body_rates: Array, positions: Array, rates: Array, speeds: Array | None = None) -> Array:
        return (self.rotor_inertias * positions) @ self.spin_axes

    @property
    def unarmed_speeds(self) -> Array:
        return self.speeds if self.tachometer and not self.one_way else np.zeros(self.units)

    @property
    def free_inertia(self) -> Array:
        if self.speed_commands or self.duty:
            return np.zeros((3, 3))
        return (self.spin_axes.T * self.rotor_inertias) @ self.spin_axes

    def _envelope(self, sizes: Array, centres: Array, lost: Collection[int]) -> Envelope:
        working, share = self.working(lost), 1 - self.idle_speed / self.max_speed
        axes = self.spin_axes[working]
        return Envelope(axes, share * sizes[working], False, self.controlled_axes, centres[working] @ axes)

    def momentum_envelope(self, lost: Collection[int] = ()) -> Envelope:
        return self._envelope(self.unit_momenta, self.idle_speed * self.rotor_inertias, lost)

    def torque_envelope(self, lost: Collection[int] = ()) -> Envelope:
        return self._envelope(np.full(self.units, self.max_torque), np.zeros(self.units), lost)

    def controls_all_axes(self, lost: Collection[int] = ()) -> bool:
        effect = self.spin_axes[self.working(lost)] @ self.controlled_axes.T
        return bool(effect.size and np.linalg.matrix_rank(effect, tol=FLAT) == len(self.controlled_axes))

    @property
    def response_lag(self) -> float:
        """The mean delay from a command to its torque. No speed loop is quicker than twice the lag of its motor."""
        return max(self.lag, 2 * (self.lag - self.speed_lag)) if self.speed_commands else self.lag

    def approach_s(self, tick_s: float) -> float:
        """The time constant with which a wheel nears its top speed, or rest. At four lags it does not overshoot."""
        return max(_GENTLEST_APPROACH_S, 4 * self.response_lag) + 2 * tick_s

    def run_down_s(self, tick_s: float) -> float:
        """At constant power, then at constant torque, then fading out."""
        inertia, torque = float(self.rotor_inertias.max()), RUN_DOWN_TORQUE * self.max_torque
        power, speed = self.braking_power, self.max_speed
        corner = min(speed, power / torque)
        fading_s = -math.log(STILL_FRACTION) * self.approach_s(tick_s)
        return inertia * (speed**2 - corner**2) / (2 * power) + inertia * corner / torque + fading_s

    def unit_model(self, bandwidth: float, on_bed: bool) -> UnitModel:
        inertia = float(self.rotor_inertias.max())
        step = (_BED_SPEED_STEP if on_bed else _SPEED_STEP) * self.max_speed + STEP_SIGMAS * self.tachometer_noise
        # A real drive's samples are not evenly spaced, so its model can be out by more.
        step_rate = (1 + GAIN_ERROR) * (2 if on_bed else 1) * self.max_torque / inertia
        unknown = _DUTY_ERROR * self.max_torque if self.duty else 0.0
        return UnitModel(
            feedbacks=[Feedback("spin", "speed", "wheel", step, step_rate)] if self.tachometer else [],
            scales=self.rotor_inertias.tolist(),
            lost_event="wheel_lost",
            lag=self.response_lag,
            lag_factor=2.0 if self.speed_commands else 1.0,
            max_accel=math.inf,
            max_command=self.max_torque,
            usual_command=self.max_torque,
            command_step=unknown,
            torque_step=unknown,
            noise=inertia * max(self.tachometer_noise, _SPEED_RESOLUTION * self.max_speed),
            max_speed=_OVERSPEED * self.max_speed + NOISE_SIGMAS * self.tachometer_noise,
        )

    def unit_states(self, gimbal_angles: Array, rotor_speeds: Array) -> Array:
        return rotor_speeds / self.max_speed

    def fill_model(self, model: structs.gs_vehicle, readings: Readings) -> None:
        super().fill_model(model, readings)
        if not self.tachometer:
            fill(readings.spin.speed, self.speeds * (not self.at_rest))
            readings.spin.valid[0 : self.units] = [True] * self.units
