"""Where a device's own axes, signs and gearing become the body's. Every driver converts here, and only here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import FAR_NS, MASS_LAG_S, NS_PER_S, STALE_S, Commands, Readings, Sample
from gyrostat.native import rotation

Triple = Sequence[float]

_SAMPLES_TO_STALE = 3  # a slower sensor may lose two samples in a row
_MASS_MEMORY_S = 2.0  # over which a mass's motion is compared with its commands
_UNIT_TOLERANCE = 0.1  # on the length of a measured quaternion


def _clamp(value: float, limit: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"a command of {value} cannot be sent")
    return max(-limit, min(limit, value))


@dataclass(frozen=True, kw_only=True)
class MotorChannel:
    """The motor of a wheel or a CMG rotor. Its methods speak of the motor's shaft, in rad/s and N m."""

    name: str  # "wheel 2"
    index: int  # from 0
    id: int | None = None  # its address on the port
    rotor: bool = False
    by_speed: bool = False  # takes speeds rather than torques, as every rotor does
    by_duty: bool = False  # takes the duty of a bridge or an ESC
    tachometer: bool = True  # without one, no speed need be reported
    ratio: float = 1.0  # shaft turns for one turn of the wheel; negative if they turn opposite ways
    torque_constant: float | None = None  # N m/A
    pole_pairs: int | None = None
    max_torque: float = math.inf  # at the wheel
    max_speed: float = math.inf  # of the wheel
    max_current: float | None = None
    max_regen_current: float | None = None
    max_regen_power: float = math.inf
    inertia: float | None = None  # of a rotor, about its own axis

    def coasts(self, commands: Commands) -> bool:
        """The motor must give no torque, whatever its command."""
        return bool(commands.coast[self.index])

    def torque(self, commands: Commands) -> float:
        return 0.0 if self.coasts(commands) else _clamp(commands.unit[self.index], self.max_torque) / self.ratio

    def speed(self, commands: Commands) -> float:
        return _clamp((commands.rotor if self.rotor else commands.unit)[self.index], self.max_speed) * self.ratio

    def duty(self, commands: Commands) -> float:
        """From -1 to 1. Zero brakes, so a motor that `coasts` needs its bridge opened instead."""
        return _clamp(commands.unit[self.index], 1.0) * math.copysign(1, self.ratio)

    def report(self, readings: Readings, stamp_ns: int, speed: float) -> None:
        spin = readings.spin
        spin.speed[self.index] = speed / self.ratio
        spin.stamp_ns[self.index] = stamp_ns
        spin.valid[self.index] = 1


@dataclass(kw_only=True)
class GimbalChannel:
    """The servo of a gimbal. Its methods speak of the servo's output shaft, in rad and rad/s."""

    name: str
    index: int
    id: int | None = None
    ratio: float = 1.0  # shaft turns for one turn of the gimbal; negative if they turn opposite ways
    zero: float = 0.0  # the shaft's angle when the gimbal is at zero
    max_rate: float = math.inf  # of the gimbal
    max_current: float | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)  # of the gimbal
    initial: float = 0.0  # where the scenario expects the gimbal to start
    _angle: float = field(default=math.nan, init=False)

    def rate(self, commands: Commands) -> float:
        rate = _clamp(commands.unit[self.index], self.max_rate)
        past_limit = self._angle >= self.limits[1] if rate > 0 else self._angle <= self.limits[0]
        return 0.0 if past_limit else rate * self.ratio

    def report(self, readings: Readings, stamp_ns: int, angle: float, rate: float) -> None:
        gimbal = readings.gimbal
        gimbal.angle[self.index] = self._angle = (angle - self.zero) / self.ratio
        gimbal.rate[self.index] = rate / self.ratio
        gimbal.stamp_ns[self.index] = stamp_ns
        gimbal.valid[self.index] = 1


@dataclass(kw_only=True)
class MassChannel:
    """The motor of a balance mass. A driver treats it as a gimbal: it sends `rate`, and passes the shaft to `report`.

    Few motors know where they are after power-up, so the angle may count from anywhere.
    """

    name: str
    index: int
    id: int | None = None
    ratio: float = 1.0  # radians of the shaft for each metre; negative if they move opposite ways
    travel: float = 0.0  # in m, either way from the middle
    max_rate: float = 0.0  # of the mass, in m/s
    position: float = 0.0  # from the middle. It is taken on trust until there is a target, and measured from then on
    target: float | None = None  # set by `bed balance`; with none, the mass stays still
    stamp_ns: int = field(default=-FAR_NS, init=False)
    valid: bool = field(default=False, init=False)
    _angle: float = field(default=math.nan, init=False)
    _speed: float = field(default=0.0, init=False)  # as last commanded
    _owed: float = field(default=0.0, init=False)  # commanded of late, and not moved

    def rate(self, commands: Commands) -> float:
        """Of the shaft, in rad/s."""
        self._speed = 0.0
        if self.target is not None and self.valid:
            self._speed = _clamp((_clamp(self.target, self.travel) - self.position) / MASS_LAG_S, self.max_rate)
        return self._speed * self.ratio

    def report(self, readings: Readings, stamp_ns: int, angle: float, rate: float = 0.0) -> None:
        if self.target is not None and math.isfinite(moved := (angle - self._angle) / self.ratio):
            dt = min((stamp_ns - self.stamp_ns) / NS_PER_S, STALE_S)
            self.position += moved
            self._owed += dt * (self._speed - self._owed / _MASS_MEMORY_S) - moved
        self._angle, self.stamp_ns, self.valid = angle, stamp_ns, math.isfinite(angle)
        if abs(self._owed) > self.max_rate * MASS_LAG_S:
            raise DeviceError(f"{self.name} does not move as it is told; check for a jam, and the sign of its encoder")


@dataclass(frozen=True, kw_only=True)
class OutputChannel:
    """A rod, a thruster or a piezo. It has no feedback."""

    name: str  # "rod 2"
    kind: Literal["rod", "thruster", "piezo"]
    index: int
    id: int | None = None
    full: float = 1.0  # the dipole or voltage at full output; negative if it acts the other way
    valve: bool = False  # a thruster that is either open or shut

    def share(self, commands: Commands) -> float:
        """Of full output, from -1 to 1, or for a thruster from 0. A valve is open for that share of the tick."""
        if self.kind == "thruster":
            return max(0.0, _clamp(commands.thruster[self.index], 1.0))
        return _clamp((commands.dipole if self.kind == "rod" else commands.piezo)[self.index] / self.full, 1.0)


class DeviceClock:
    """Puts a device's own timestamps on the loop's clock, so that bursts on the link do not bunch the samples."""

    _DRIFT = 5e-4  # more than any two crystals differ
    _LATE_NS = 30_000_000  # behind the quickest delivery
    _LATE_RUN = 10  # such samples in a row show that the device's clock has stepped

    def __init__(self) -> None:
        self._offset_ns: int | None = None
        self._device_ns = self._late = 0
        self._stamp_ns = -FAR_NS

    def stamp(self, device_ns: int, now_ns: int) -> int:
        """Call it with the newest sample of each read. The quickest delivery so far sets the offset."""
        delay_ns = now_ns - device_ns
        if self._offset_ns is None or device_ns < self._device_ns or self._late >= self._LATE_RUN:
            self._offset_ns = delay_ns
        self._offset_ns = min(delay_ns, self._offset_ns + int(self._DRIFT * max(0, device_ns - self._device_ns)))
        self._late = self._late + 1 if delay_ns - self._offset_ns > self._LATE_NS else 0
        self._device_ns = device_ns
        self._stamp_ns = max(device_ns + self._offset_ns, self._stamp_ns + 1)
        return self._stamp_ns


def _store(sample: Sample, stamp_ns: int, matrix: list[list[float]], vector: Sequence[float]) -> None:
    for axis, row in enumerate(matrix):
        sample.value[axis] = sum(map(float.__mul__, row, vector))
    sample.stamp_ns = stamp_ns
    sample.valid = 1


class ImuChannel:
    """An IMU. Its methods take the sensor's own axes and SI units."""

    name = "imu"

    def __init__(
        self,
        mounting: Sequence[float] = rotation.IDENTITY,
        *,
        magnetometer: bool = False,
        onboard_attitude: bool = False,
        rate_hz: float | None = None,
        boot_baud: int | None = None,
        output_port: int = 1,
        hard_iron: Triple = (0.0, 0.0, 0.0),
        soft_iron: Sequence[Triple] | None = None,
    ) -> None:
        """`mounting` takes the sensor's axes to the body's. The field is `soft_iron` (reading − `hard_iron`)."""
        self.magnetometer, self.onboard_attitude = magnetometer, onboard_attitude
        self.rate_hz, self.boot_baud, self.output_port = rate_hz, boot_baud, output_port
        self._to_body: list[list[float]] = rotation.rotate(mounting, np.eye(3)).T.tolist()
        self._unmount: list[list[float]] = rotation.multiply(np.eye(4), rotation.conjugate(mounting)).T.tolist()
        self._hard_iron = hard_iron
        self._mag_to_body = self._to_body if soft_iron is None else (np.array(self._to_body) @ soft_iron).tolist()

    def report(self, readings: Readings, stamp_ns: int, gyro: Triple, accel: Triple, mag: Triple | None = None) -> None:
        """In rad/s, m/s² (specific force: +g upward at rest) and tesla."""
        _store(readings.gyro, stamp_ns, self._to_body, gyro)
        _store(readings.accel, stamp_ns, self._to_body, accel)
        if mag is not None and self.magnetometer:
            field = [part - offset for part, offset in zip(mag, self._hard_iron, strict=True)]
            _store(readings.mag, stamp_ns, self._mag_to_body, field)

    def report_attitude(self, readings: Readings, stamp_ns: int, q: Sequence[float]) -> None:
        """`q` is scalar first, and takes the sensor's axes to East-North-Up."""
        if self.onboard_attitude:
            _store(readings.attitude, stamp_ns, self._unmount, q)


class AttitudeChannel:
    """A second sensor that measures attitude alone, such as motion capture."""

    name = "attitude"

    def __init__(
        self,
        mounting: Sequence[float] = rotation.IDENTITY,
        world: Sequence[float] = rotation.IDENTITY,
        *,
        rate_hz: float = 100.0,
        delay_s: float = 0.0,
    ) -> None:
        """`mounting` takes the sensor's axes to the body's, and `world` its world frame to the one with z up."""
        self.rate_hz, self.delay_s = rate_hz, delay_s
        self.max_age_s = delay_s + max(STALE_S, _SAMPLES_TO_STALE / rate_hz)
        converted = rotation.multiply(rotation.multiply(world, np.eye(4)), rotation.conjugate(mounting))
        self._convert: list[list[float]] = converted.T.tolist()

    def report(self, readings: Readings, stamp_ns: int, q: Sequence[float]) -> None:
        """`q` is scalar first, and takes the sensor's axes to its own world frame. `stamp_ns` is when it arrived.

        Anything but a unit quaternion is ignored: some systems send zeros or NaN for a body that they cannot see.
        """
        if abs((length := math.hypot(*q)) - 1) < _UNIT_TOLERANCE:
            measured_ns = stamp_ns - round(self.delay_s * NS_PER_S)
            _store(readings.attitude, measured_ns, self._convert, [float(part) / length for part in q])


def mean(vectors: Sequence[Triple]) -> list[float]:
    """Of the samples that arrived in one tick, so that none is lost to an IMU that is faster than the loop."""
    return [sum(axis) / len(vectors) for axis in zip(*vectors, strict=True)]
