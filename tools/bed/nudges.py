"""The small open-loop motions of `bed verify`, and what the gyro should make of them."""

import math
from dataclasses import dataclass

import numpy as np

from gyrostat.hal.ports import NS_PER_S, Commands, Readings
from gyrostat.native import Array
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.scenario.cmg import CmgSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM
from gyrostat.tools.config.scenario.wheels import WheelsSection
from gyrostat.tools.run.assembly.turns import structure_of
from gyrostat.tools.run.flexible.structure import effective_inertia

BODY_RATE = math.radians(2)  # what a nudge aims to give the bed
GIMBAL_SWING = math.radians(30)
MAX_RATE = math.radians(30)
LEAST_EFFECT = 0.2  # a wheel whose axis has a smaller cosine with a one-axis table's cannot be tested

_DUTY_RATE = math.radians(10)  # a smaller nudge would be lost in a dead band, or between an encoder's counts
_FEWEST_SAMPLES = 15
_REST_S = 0.2
_SHORTEST_RAMP_S, _LONGEST_RAMP_S = 0.25, 2.0
_LONGEST_PERIOD_S = 5.0
_ATTITUDE_RAMP_S = 0.5  # turns the bed by 1°, which stands out from an attitude sensor's noise
_ATTITUDE_SAMPLES_IN_A_RAMP = 3
_GIMBAL_RATE = 1.5  # rad/s
_TRAVEL_SHARE, _RATE_SHARE = 0.9, 0.8  # of a gimbal's limits, which a lagging or stepped servo must not meet
_VESC_LEAST_ERPM = 1100  # a little over its dead zone


class Abandoned(Exception):
    """The nudges cannot go on. The message says why."""


def refuse_racing(readings: Readings) -> None:
    if (rate := math.hypot(*readings.gyro.value)) > MAX_RATE:
        raise Abandoned(f"the bed reached {math.degrees(rate):.0f}°/s; check the scenario's inertias")


def refuse_few(samples: int) -> None:
    if samples < _FEWEST_SAMPLES:
        raise Abandoned("too few readings came; check the links with `gyrostat bed probe`")


def wheel_command(wheels: WheelsSection, speed: float, acceleration: float = 0.0) -> float:
    """What makes a wheel do that, in the terms that its drive takes."""
    if wheels.command != "duty":
        return speed if wheels.command == "speed" else wheels.inertia * acceleration
    share = wheels.inertia * acceleration / wheels.max_torque_nm + speed / wheels.max_speed
    return share and share * (1 - wheels.dead_band) + math.copysign(wheels.dead_band, share)


@dataclass(frozen=True)
class Path:
    """Straight lines between knots."""

    times: Array
    values: Array

    def at(self, t: float) -> float:
        return float(np.interp(t, self.times, self.values))

    def slope(self, t: float, dt: float) -> float:
        return (self.at(t + dt) - self.at(t)) / dt


@dataclass(frozen=True)
class Nudge:
    """One unit's motion, from where it starts. It ends where it began."""

    index: int
    duration_s: float
    inertia: float  # of the wheel or rotor
    spin: Path
    gimbal: Path | None = None
    wheels: WheelsSection | None = None

    def command(self, commands: Commands, t: float, dt: float, base_speed: float) -> None:
        if self.gimbal:
            commands.rotor[self.index], commands.unit[self.index] = self.spin.at(t), self.gimbal.slope(t, dt)
        elif self.wheels:
            commands.unit[self.index] = wheel_command(self.wheels, base_speed + self.spin.at(t), self.spin.slope(t, dt))

    @property
    def measured(self) -> bool:
        return self.wheels is None or self.wheels.tachometer


def body_inertia(scenario: Scenario) -> Array:
    """With each CMG's own, averaged over its gimbal's angles."""
    own = scenario.units * float(np.mean(scenario.cmg.unit_inertia_kgm2)) if scenario.cmg else 0.0
    return effective_inertia(scenario.vehicle.inertia + own * np.eye(3), scenario.hinge)


def _wheel_nudge(wheels: WheelsSection, index: int, momentum: float, shortest_s: float) -> Nudge:
    """Up, down through the start, and back, so that the bed's attitude also ends where it began."""
    torque = wheels.max_torque_nm / (2 if wheels.command != "duty" else 4)  # a duty must overcome back-EMF too
    momentum = min(momentum, wheels.inertia * wheels.max_speed / 4, torque * _LONGEST_RAMP_S)
    ramp_s = max(shortest_s, momentum / torque)
    spin = Path(_REST_S + ramp_s * np.array([0, 1, 3, 4]), momentum / wheels.inertia * np.array([0, 1, -1, 0]))
    return Nudge(index, 2 * _REST_S + 4 * ramp_s, wheels.inertia, spin, wheels=wheels)


def _cmg_nudge(
    cmg: CmgSection, index: int, momentum: float, least_speed: float, angle: float, shortest_s: float
) -> Nudge:
    """One rotor turns slowly while its gimbal swings. A wrong sign would throw the bed if all ran at full speed."""
    inertia = float(cmg.momenta[index]) / cmg.rotor_speed
    speed = min(cmg.rotor_speed, max(least_speed, momentum / inertia))
    ramp_s = max(shortest_s, cmg.rotor_spinup_s * speed / cmg.rotor_speed)
    limits = cmg.angle_limits
    least, greatest = (-math.inf, math.inf) if limits is None else _TRAVEL_SHARE * (limits[index] - angle)
    angles = np.array([0, np.clip(greatest, 0, GIMBAL_SWING), np.clip(least, -GIMBAL_SWING, 0), 0])
    travel = np.cumsum(np.abs(np.diff(angles, prepend=0)))
    gimbal_rate = min(_GIMBAL_RATE, _RATE_SHARE * cmg.max_rate_rad_s, GIMBAL_SWING / shortest_s)
    swing = Path(2 * _REST_S + ramp_s + travel / gimbal_rate, angles)
    slowing_s = swing.times[-1] + _REST_S
    spin = Path(np.array([_REST_S, _REST_S + ramp_s, slowing_s, slowing_s + ramp_s]), speed * np.array([0, 1, 1, 0]))
    return Nudge(index, float(spin.times[-1]) + 2 * _REST_S, inertia, spin, swing)


def shortest_ramp_s(scenario: Scenario, rig: RigSection) -> float:
    """A flexible structure moves as one body only if it is pushed for longer than its slowest mode's period."""
    needs_s = [_SHORTEST_RAMP_S]
    if scenario.flexible:
        needs_s.append(math.tau / float(structure_of(scenario).clamped.frequencies.min()))
    if rig.attitude:
        needs_s += [_ATTITUDE_RAMP_S, _ATTITUDE_SAMPLES_IN_A_RAMP / rig.attitude.rate_hz]
    return min(max(needs_s), _LONGEST_PERIOD_S)


def plan_nudge(scenario: Scenario, rig: RigSection, index: int, gimbal_angle: float, shortest_s: float) -> Nudge:
    by_duty = scenario.wheels and scenario.wheels.command == "duty"
    momentum = (_DUTY_RATE if by_duty else BODY_RATE) * float(np.linalg.eigvalsh(body_inertia(scenario))[0])
    if scenario.wheels and scenario.hinge is not None:
        momentum /= max(LEAST_EFFECT, abs(float(scenario.wheels.axes_array[index] @ scenario.hinge)))
    if scenario.wheels:
        return _wheel_nudge(scenario.wheels, index, momentum, shortest_s)
    assert scenario.cmg is not None
    rotor = rig.rotor[index]
    least_rpm = _VESC_LEAST_ERPM / (rotor.pole_pairs * rotor.gear_ratio) if rotor.pole_pairs else 0.0
    return _cmg_nudge(scenario.cmg, index, momentum, least_rpm * RAD_S_PER_RPM, gimbal_angle, shortest_s)


def expected_axes(scenario: Scenario, index: int, angle: float) -> Array:
    """A wheel's spin axis, or a CMG's spin and torque axes at this gimbal angle: one in each row."""
    spin_axes = scenario.actuators.spin_axes
    if not scenario.cmg:
        return spin_axes[index : index + 1]
    spin = spin_axes[index]
    torque = np.cross(scenario.cmg.gimbal_axes_array[index], spin)
    axes: Array = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]) @ [spin, torque]
    return axes


class Recording:
    """The readings of one nudge, by their time of measurement, so that each counts once however it was delayed."""

    def __init__(self) -> None:
        self.gyro: dict[int, list[float]] = {}
        self.spin: dict[int, list[float]] = {}
        self.gimbal: dict[int, list[float]] = {}
        self.attitude: dict[int, list[float]] = {}

    def add(self, readings: Readings, index: int, start_ns: int) -> None:
        gyro, spin, gimbal = readings.gyro, readings.spin, readings.gimbal
        for samples, stamp_ns, values in (
            (self.gyro, gyro.stamp_ns, list(gyro.value)),
            (self.spin, spin.stamp_ns[index], [spin.speed[index]]),
            (self.gimbal, gimbal.stamp_ns[index], [gimbal.angle[index], gimbal.rate[index]]),
        ):
            if math.isfinite(sum(values)):
                samples[stamp_ns - start_ns] = values
        if readings.attitude.valid:
            self.attitude[readings.attitude.stamp_ns - start_ns] = list(readings.attitude.value)

    def count(self, nudge: Nudge) -> int:
        return min(map(len, [self.gyro, *[self.spin] * nudge.measured, *[self.gimbal] * bool(nudge.gimbal)]))


def as_rows(samples: dict[int, list[float]]) -> Array:
    """In order, each with its time in seconds first."""
    return np.array([[time_ns / NS_PER_S, *values] for time_ns, values in sorted(samples.items())])


@dataclass(frozen=True)
class Response:
    """What one nudge did."""

    axes: Array  # as `expected_axes`, but from the gyro and the unit's feedback: unit vectors if all is right
    standard_errors: Array  # of each axis
    spin_gain: float | None  # the unit's own feedback, if it has any, over what it was told to do
    gimbal_gain: float | None
    angle: float  # of the gimbal at the start


def _gain(wanted: Array, measured: Array) -> float:
    """The ratio of their sizes, which a lag between them does not change, with the sign of their agreement."""
    wanted, measured = wanted - wanted.mean(), measured - measured.mean()
    return math.copysign(math.hypot(*measured) / max(math.hypot(*wanted), 1e-12), wanted @ measured)


def integral(t: Array, values: Array) -> Array:
    total: Array = np.cumsum(np.diff(t, prepend=t[0])[:, None] * values, axis=0)
    return total


def body_momentum(scenario: Scenario, gyro: Array) -> Array:
    """With what a table's bearing and its wire have taken. Each row of `gyro` has its time first."""
    momentum = gyro[:, 1:] @ body_inertia(scenario)
    if (table := scenario.air_bearing) and table.axis:
        turned = integral(gyro[:, 0], gyro[:, 1:])
        momentum += table.drag_nm_s * turned + table.torsion_nm_rad * integral(gyro[:, 0], turned)
    return momentum


def measure_response(nudge: Nudge, recording: Recording, scenario: Scenario) -> Response:
    """The bed's momentum is fitted as what the unit takes from it, plus a slow drift."""
    gyro, spin, gimbal = map(as_rows, (recording.gyro, recording.spin, recording.gimbal))
    t = gyro[:, 0]
    planned = np.interp(t, nudge.spin.times, nudge.spin.values)
    speed = np.interp(t, spin[:, 0], spin[:, 1]) if nudge.measured else planned
    drift = np.vander(t / nudge.duration_s, 3)
    if nudge.gimbal:
        angle = float(gimbal[0, 1])
        swing = np.interp(t, gimbal[:, 0], gimbal[:, 1]) - angle
        taken = nudge.inertia * speed[:, None] * np.column_stack([np.cos(swing), np.sin(swing)])
        drift = np.column_stack([drift, np.interp(t, gimbal[:, 0], gimbal[:, 2])])  # the gimbal's own momentum
        gimbal_gain = _gain(np.interp(t, nudge.gimbal.times, nudge.gimbal.values), swing)
    else:
        angle, gimbal_gain, taken = 0.0, None, nudge.inertia * speed[:, None]
    design, momentum = np.column_stack([taken, drift]), body_momentum(scenario, gyro)
    solver = np.linalg.pinv(design)
    fit = solver @ momentum
    scatter = math.sqrt(np.mean(np.sum((momentum - design @ fit) ** 2, axis=1)))
    count = taken.shape[1]
    spin_gain = _gain(planned, speed) if nudge.measured else None
    return Response(-fit[:count], scatter * np.linalg.norm(solver[:count], axis=1), spin_gain, gimbal_gain, angle)
