"""Pointing on magnetorquers, alone or with wheels on one or two axes. `magnetic_lqr.py` has the model."""

import math
from collections.abc import Collection

import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.actuators.allocator import Allocator
from gyrostat.flight.actuators.balance import MomentumBalance
from gyrostat.flight.actuators.rod_drive import RodDrive
from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.actuators.wheels import FLAT
from gyrostat.flight.background import Background
from gyrostat.flight.control.magnetic_lqr import RODS_ALONE, WITH_WHEELS, GainSchedule, Model, Request, sweep
from gyrostat.flight.floats import (
    ZERO,
    Floats,
    added,
    axis_and_size,
    between,
    cross,
    dot,
    scaled,
    short_way,
    times,
    unrotate,
)
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.flight.parts import SlowLaw
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.space.paths import Path
from gyrostat.native import Array

# Times, in orbits.
_STEP = 1 / 1100  # the field turns by 0.7° in a step
LEARNING_ORBITS = 1 / 6  # the time constant of the residual dipole's estimate
# Rates, in units of the orbit's.
_TUMBLING, _DETUMBLED = 40.0, 10.0
_NUTATION_A_STEP = 0.6  # rad
_MOST_DIPOLE = 0.5  # of the rods' limit, as a scale
_LONGEST_ERROR = 1.0  # rad: on rods alone, a larger θ asks for rates that the linear model cannot describe
_SPIN_UP = 0.25  # of the rods' torque, which have to take the wheel's reaction out of the body
_SPUN_UP = 0.1  # of the bias
_WORK_A_STEP = 20


def _span(vectors: Array) -> Array:
    """Orthonormal rows."""
    _, sizes, axes = np.linalg.svd(vectors.reshape(-1, 3), full_matrices=False)
    basis: Array = axes[sizes > FLAT * sizes.max(initial=0.0)]
    return basis


def lqr_model(
    inertia: Array,
    rods: RodSet,
    lost: Collection[int],
    wheels: ActuatorSet,
    wheel_span: Array,
    path: Path,
    tick_s: float,
    gravity_gradient: bool,
) -> Model:
    rod_axes, wheel_axes, bias = _span(rods.working(lost)), _span(wheel_span), wheel_span @ wheels.target_momentum
    moments, rate = np.linalg.eigvalsh(inertia), path.mean_motion
    nutation = math.hypot(*bias) / math.sqrt(moments[0] * moments[1])
    step_s = min(_STEP * path.period_s, _NUTATION_A_STEP / (nutation or rate))
    scales, momentum = WITH_WHEELS if len(wheel_axes) else RODS_ALONE, float(moments.mean()) * rate
    dipole = min(scales.rod_torque * momentum * rate / rods.field, _MOST_DIPOLE * rods.unit_torque / rods.field)
    stored = min(scales.wheel_momentum * momentum, float(wheels.unit_momenta.min(initial=math.inf)) / 4)
    states = np.array([scales.angle, scales.rate * rate, stored])
    inputs = np.repeat([dipole, scales.wheel_torque * momentum * rate], [len(rod_axes), len(wheel_axes)])
    step_s = max(round(step_s / tick_s), 1) * tick_s
    return Model(inertia, rod_axes, wheel_axes, bias, gravity_gradient, step_s, states**-2, inputs**-2)


class MagneticLaw(SlowLaw):
    """It brakes, and spins up the bias, while it has no attitude to hold, no gains yet, or too high a rate."""

    def __init__(
        self,
        vehicle: Vehicle,
        allocator: Allocator,
        rods: RodDrive,
        balance: MomentumBalance,
        guidance: Guidance,
        navigation: Navigation,
        background: Background,
        tick_s: float,
    ) -> None:
        self._vehicle, self._frames, self._allocator, self._rods = vehicle, vehicle.frames, allocator, rods
        self._balance, self._guidance, self._navigation, self._tick_s = balance, guidance, navigation, tick_s
        self._job = background.job("magnetic", sweep)
        self._period_s, self._orbit_rate = navigation.path.period_s, navigation.path.mean_motion
        self._inertia = vehicle.starting_inertia.tolist()
        self.residual = self._frames.telemetry.declare("residual_est", "xyz", "A m^2", "Learnt residual dipole")
        self._tumbling = False
        self.reset()

    def reset(self) -> None:
        vehicle, allocator, rods = self._vehicle, self._allocator, self._rods
        self._model = model = lqr_model(
            vehicle.starting_inertia,
            rods.rods,
            rods.lost,
            allocator.store,
            allocator.wheel_span,
            self._navigation.path,
            self._tick_s,
            vehicle.core.gravity_parameter > 0,
        )
        self._span, self._bias = allocator.wheel_span.tolist(), model.bias.tolist()
        self._effort, self._free = np.diag(model.input_weights), len(model.rod_axes) == 3 and not len(model.wheel_axes)
        self._inputs = np.zeros((3 + len(model.wheel_axes), len(model.input_weights)))
        self._inputs[3:, len(model.rod_axes) :] = np.eye(len(model.wheel_axes))
        self._job.cancel()
        allocator.wake()
        self._gains: GainSchedule | None = None
        self._planned: tuple[object, int] | None = None
        self._replan_s = self._due_s = -math.inf
        self._dipole = self._wheel_torque = self._wheel_aim = ZERO
        self._following = False

    def _stored(self) -> Floats:
        """The working wheels' momentum, less their bias."""
        return added(times(self._span, self._frames.demand.momentum), -1.0, self._bias)

    def must_detumble(self, under_way: bool) -> bool:
        spun_up = math.hypot(*self._stored()) <= _SPUN_UP * math.hypot(*self._bias) or not any(self._bias)
        return math.hypot(*self._frames.rate()) > _DETUMBLED * self._orbit_rate * (1 if under_way else 2) or not spun_up

    def step(self, t: float) -> None:
        self._frames.demand.hdot = self._wheel_torque

    def command(self, t: float) -> float:
        frames, rods, rate = self._frames, self._rods, self._frames.rate()
        speed = math.hypot(*rate) / self._orbit_rate
        self._tumbling = speed > (_DETUMBLED if self._tumbling else _TUMBLING)
        aimed = frames.estimate.valid and not frames.reference.rate_only and frames.readings.gyro.valid
        if aimed:
            self._plan(t)
        if aimed and not self._tumbling and self._steer(t, rate):
            self._learn()
            rods.give_dipole(t, self._dipole)
            return 0.0 if self._job.pending else min(self._due_s - t, rods.wait_s(t))
        along, size = axis_and_size(self._stored())
        self._wheel_torque = scaled(-min(_SPIN_UP * rods.rods.unit_torque, size / self._model.step_s / 4), along)
        self._following, self._due_s = False, -math.inf
        wait_s = rods.brake(t, rate)
        return 0.0 if self._job.pending else min(wait_s, self._model.step_s)

    def _plan(self, t: float) -> None:
        """An orbit ahead, every half orbit, and at once for a new target."""
        guidance, step_s = self._guidance, self._model.step_s
        if self._job.pending:
            if gains := self._job.poll(t):
                self._gains, self._due_s = gains, -math.inf
        elif t >= self._replan_s or self._planned != (guidance.leg, guidance.revision):
            self._planned, self._replan_s = (guidance.leg, guidance.revision), t + self._period_s / 2
            steps = math.ceil(self._period_s / step_s)
            request = Request(self._model, self._navigation.path, guidance.leg.target, t, steps)
            self._job.submit(t, request, _WORK_A_STEP * steps, self._replan_s)

    def _steer(self, t: float, rate: Floats) -> bool:
        """Finds the dipole and the wheels' torque once a step. Returns whether there are gains for it."""
        gains, model = self._gains, self._model
        if t < self._due_s or gains is None:
            return gains is not None
        step = math.floor((t - gains.start_s + self._tick_s / 2) / model.step_s)
        if step >= len(gains.fields):
            return False
        self._due_s = gains.start_s + (step + 1) * model.step_s - self._tick_s / 2
        turn, turning = between(gains.attitudes[step].tolist(), self._frames.estimate.q), gains.rates[step].tolist()
        stored = self._stored()
        state, field = self._state(turn, turning, rate, stored), gains.fields[step] if self._free else self._rods.field
        inputs, rods = self._inputs, len(model.rod_axes)
        inputs[:3, :rods] = np.array([cross(axis, field) for axis in model.rod_axes.tolist()]).T
        weighed = self._effort + inputs.T @ gains.on_inputs[step] @ inputs
        best = np.linalg.solve(weighed, -inputs.T @ (gains.on_state[step] @ state))
        dipole = (best[:rods] @ model.rod_axes).tolist()
        self._dipole = added(unrotate(turn, dipole) if self._free else dipole, -1.0, self._cancelling())
        self._drive_wheels((best[rods:] @ model.wheel_axes).tolist(), stored)
        return True

    def _state(self, turn: Floats, turning: Floats, rate: Floats, stored: Floats) -> list[float]:
        """Far from the target, the axes matter.

        Rods alone are steered on the momentum in the target's axes, where the predicted field holds at any attitude.
        Wheels turn with the body, so with them all is in body axes, and the field is the measured one.
        """
        angle, nominal = short_way(turn), added(times(self._inertia, turning), 1.0, self._bias)
        if self._free:
            back = (turn[0], -turn[1], -turn[2], -turn[3])
            momentum = added(unrotate(back, times(self._inertia, rate)), -1.0, nominal)
            return [*scaled(_LONGEST_ERROR / max(math.hypot(*angle), _LONGEST_ERROR), angle), *momentum, 1.0]
        relative = added(added(rate, -1.0, unrotate(turn, turning)), 1.0, cross(turning, angle))
        momentum = added(added(times(self._inertia, relative), 1.0, cross(angle, nominal)), 1.0, stored)
        return [*angle, *momentum, *times(self._model.wheel_axes.tolist(), stored), 1.0]

    def _drive_wheels(self, torque: Floats, stored: Floats) -> None:
        """They are held to the momentum asked of them, since their friction can exceed the law's torque."""
        step_s = self._model.step_s
        along, behind = axis_and_size(added(self._wheel_aim, -1.0, stored) if self._following else ZERO)
        behind = min(behind, self._model.input_weights[-1] ** -0.5 * step_s * 2)
        self._wheel_torque = added(torque, behind / step_s / 2, along)
        self._wheel_aim, self._following = added(added(stored, behind, along), step_s, torque), True

    def _cancelling(self) -> Floats:
        """The dipole that has the residual's torque. With a rod lost, it is not the residual itself."""
        residual = self.residual
        return residual if len(self._model.rod_axes) == 3 else self._rods.dipole_for(cross(residual, self._rods.field))

    def _learn(self) -> None:
        """The part of the residual dipole that lies across the field explains what the balance has left over."""
        balance, field, residual = self._balance, self._rods.field, self.residual
        if squared := dot(field, field):
            left = added(balance.unexplained, -balance.dt, cross(residual, field))
            residual[0:3] = added(residual, 1 / (LEARNING_ORBITS * self._period_s * squared), cross(field, left))
