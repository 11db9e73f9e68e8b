"""Joins the devices' shafts and sensors to the simulated plant."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gyrostat.hal.ports import GRAVITY, NS_PER_S, Sample, new_commands
from gyrostat.native import ffi, rotation
from gyrostat.sim.emulators.device import NEVER, clip
from gyrostat.sim.emulators.hand import Hand
from gyrostat.sim.emulators.masses import Masses, Slide
from gyrostat.sim.emulators.shafts import Gimbal, ImuSample, Motor, Output, Triple
from gyrostat.sim.simulation import Simulation


@dataclass(frozen=True)
class Mechanism:
    """How the devices are built into the bed. A ratio is shaft turns for one turn of the unit, with its sign."""

    mounting: Sequence[float]  # the quaternion from the IMU's axes to the body's
    motor_ratios: Sequence[float]
    gimbal_ratios: Sequence[float] = ()
    gimbal_zeros: Sequence[float] = ()  # each servo's angle when its gimbal is at zero
    slides: Sequence[Slide] = ()
    outputs: Sequence[Output] = ()


class Bed:
    """The server's `World`. `acting` holds what each device is acting on, in the scenario's terms."""

    def __init__(self, simulation: Simulation, mechanism: Mechanism, step_ns: int, has_accelerometer: bool) -> None:
        self.motors = [Motor() for _ in mechanism.motor_ratios]
        self.gimbals = [Gimbal() for _ in mechanism.gimbal_ratios]
        self.masses = Masses(simulation.plant, mechanism.slides)
        self.outputs = [replace(output) for output in mechanism.outputs]
        self.hand = Hand(simulation.plant)
        self.acting = new_commands()
        self.enabled_ns: int | None = None
        self.on_step: Callable[[int], None] = lambda now_ns: None
        self._simulation, self._mechanism, self._has_accelerometer = simulation, mechanism, has_accelerometer
        self._to_sensor: list[list[float]] = rotation.rotate(mechanism.mounting, np.eye(3)).tolist()
        self._mount: list[list[float]] = rotation.multiply(np.eye(4), mechanism.mounting).T.tolist()
        self._commands = ffi.new("gs_commands *", {"enabled": 1})
        self._now_ns = 0
        # A drive may be given either torques or speeds, whatever the scenario says, so its speed loop is run here.
        # A stepper has no such loop, and is left to the plant.
        self._wheels, self._cmgs = simulation.plant.core.wheels, simulation.plant.core.cmgs
        self._logs_speeds = bool(self._wheels.speed_commands)
        self._wheels.speed_commands = self._logs_speeds and bool(self._wheels.no_tachometer)
        self._speed_lag = max(self._wheels.speed_lag, 2 * (step_ns / NS_PER_S + self._wheels.lag))
        simulation.faults_from_ns = NEVER
        simulation.read(0)
        self._feel(0.0)

    def advance(self, now_ns: int) -> None:
        if now_ns > self._now_ns:
            dt = (now_ns - self._now_ns) / NS_PER_S
            self._command(dt)
            self._simulation.write(self._commands, self._now_ns)
            self._simulation.read(now_ns)
            self.masses.advance(dt)
            self._now_ns = now_ns
            self._feel(dt)

    @property
    def _any_enabled(self) -> bool:
        return any(each.enabled for group in (self.motors, self.gimbals, self.outputs) for each in group)

    def actuate(self, now_ns: int) -> None:
        if self.enabled_ns is None and self._any_enabled:
            self.enabled_ns = self._simulation.faults_from_ns = now_ns
        if self.enabled_ns is not None:
            self.hand.follow(now_ns)

    def record(self, now_ns: int) -> None:
        self._command(0.0)
        ffi.memmove(self.acting, self._commands, ffi.sizeof("gs_commands"))
        self.acting.enabled = self._any_enabled
        for index, (motor, ratio) in enumerate(zip(self.motors, self._mechanism.motor_ratios, strict=True)):
            if self.gimbals or self._logs_speeds:
                (self.acting.rotor if self.gimbals else self.acting.unit)[index] = (motor.wanted_speed or 0.0) / ratio
        self.on_step(now_ns)

    def _command(self, dt: float) -> None:
        commands, spin = self._commands, self._simulation.truth.spin
        for index, (motor, ratio) in enumerate(zip(self.motors, self._mechanism.motor_ratios, strict=True)):
            commands.coast[index] = not motor.enabled
            if self.gimbals:
                commands.rotor[index] = self._rotor_speed(motor, ratio, spin[index], index, dt)
                commands.unit[index] = self.gimbals[index].wanted_rate / self._mechanism.gimbal_ratios[index]
            else:
                commands.unit[index] = self._wheel_command(motor, ratio, spin[index])
        for output in self.outputs:
            open_s = max(0, output.shuts_ns - self._now_ns) / NS_PER_S
            share = min(1.0, open_s / output.valve_tick_s) if output.valve_tick_s else output.share
            getattr(commands, output.command)[output.index] = share * output.full

    def _wheel_command(self, motor: Motor, ratio: float, speed: float) -> float:
        wheels = self._wheels
        if wheels.duty_commands:
            return motor.duty * math.copysign(1, ratio)
        if wheels.speed_commands:
            return (motor.wanted_speed or 0.0) / ratio
        if motor.wanted_speed is None:
            return motor.wanted_torque * ratio
        friction = speed * (wheels.viscous + wheels.coulomb / math.hypot(speed, wheels.sticking_speed))
        torque: float = friction + wheels.inertia * (motor.wanted_speed / ratio - speed) / self._speed_lag
        return clip(torque, min(wheels.max_torque, abs(motor.wanted_torque * ratio)))

    def _rotor_speed(self, motor: Motor, ratio: float, speed: float, index: int, dt: float) -> float:
        """The plant's rotors take speeds, so a torque is given as the speed that it would reach."""
        coasted: float = speed * math.exp(-dt / self._cmgs.rotor_coast_time)
        gained: float = dt * motor.wanted_torque * ratio / self._cmgs.rotor_inertia[index]
        if motor.wanted_speed is None:
            return coasted + gained
        return coasted + clip(motor.wanted_speed / ratio - coasted, abs(gained)) if dt else speed

    def _rotor_torque(self, index: int, dt: float) -> float:
        """The mean over the step. The plant gives only that of the step's last half, when a speed is often reached."""
        speed = self._simulation.truth.spin[index]
        acceleration = (speed - self._last_spin[index]) / dt + speed / self._cmgs.rotor_coast_time
        return float(self._cmgs.rotor_inertia[index] * acceleration)

    def _feel(self, dt: float) -> None:
        """A tachometer or encoder that has failed keeps its last value, since these devices cannot say more."""
        truth, readings, mechanism = self._simulation.truth, self._simulation.readings, self._mechanism
        for index, (motor, ratio) in enumerate(zip(self.motors, mechanism.motor_ratios, strict=True)):
            if math.isfinite(speed := readings.spin.speed[index]):
                motor.speed = speed * ratio
            motor.angle += dt * truth.spin[index] * ratio
            driven_rotor = self.gimbals and dt and truth.motor_torque[index]
            motor.torque = (self._rotor_torque(index, dt) if driven_rotor else truth.motor_torque[index]) / ratio
        self._last_spin = list(truth.spin)
        for index, (gimbal, ratio) in enumerate(zip(self.gimbals, mechanism.gimbal_ratios, strict=True)):
            if math.isfinite(angle := readings.gimbal.angle[index]):
                gimbal.angle = mechanism.gimbal_zeros[index] + angle * ratio
                gimbal.rate = readings.gimbal.rate[index] * ratio

    def _in_sensor_axes(self, vector: Sequence[float]) -> Triple:
        x, y, z = vector
        first, second, third = (a * x + b * y + c * z for a, b, c in self._to_sensor)
        return first, second, third

    def _vector(self, sample: Sample) -> Triple | None:
        return self._in_sensor_axes(sample.value) if sample.valid else None

    def attitude(self) -> list[float]:
        return list(self._simulation.truth.q)

    def measure(self) -> ImuSample:
        truth, readings = self._simulation.truth, self._simulation.readings
        w, x, y, z = truth.q
        up = (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y))
        ideal_accel = self._in_sensor_axes([GRAVITY * part for part in up])
        qw, qx, qy, qz = (a * w + b * x + c * y + d * z for a, b, c, d in self._mount)
        return ImuSample(
            stamp_ns=readings.gyro.stamp_ns,
            gyro=self._vector(readings.gyro),
            accel=self._vector(readings.accel) if self._has_accelerometer else ideal_accel,
            mag=self._vector(readings.mag),
            gyro_bias=self._in_sensor_axes(truth.gyro_bias),
            attitude=(qw, qx, qy, qz),
        )
