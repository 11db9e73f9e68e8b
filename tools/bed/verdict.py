"""Judges the responses to `bed verify`'s nudges, and names the mistake that would explain them."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from gyrostat.hal.ports import GRAVITY
from gyrostat.native import Array, rotation
from gyrostat.tools.bed.mounting import angles_between, best_rotation, quaternion, tidy_rpy_deg
from gyrostat.tools.bed.nudges import Response, body_inertia, expected_axes
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.scenario.root import Scenario

MAX_ANGLE = math.radians(20)
LEAST_GAIN = 0.6  # and its inverse is the most
NO_ANSWER = 0.25  # a gain below this
MISMOUNTED = "the IMU is not mounted as the rig file says; write imu.mounting_rpy_deg ="

MAX_STANDARD_ERROR = 0.12  # of a fitted axis; a third of MAX_ANGLE
_LEAST_REMOUNTING = 0.75 * MAX_ANGLE  # a smaller turn only spreads one unit's error over the others
_GRAVITY_TOLERANCE = 0.2  # far more than a scale error, and far less than a wrong unit or range
_TILT_SLACK = math.radians(10)


def _agree(measured: Array, expected: Array) -> bool:
    return bool(np.all(angles_between(measured, expected) <= MAX_ANGLE))


def plausible(gain: float) -> bool:
    return LEAST_GAIN <= gain <= 1 / LEAST_GAIN


class Verdict:
    """`problems` is empty for a pass. `up` is the mean of the accelerometer, in body axes as the rig file has them."""

    def __init__(self, scenario: Scenario, rig: RigSection, responses: Sequence[Response], up: Array) -> None:
        self._scenario, self._rig, self.responses, self._up = scenario, rig, responses, up
        self._actuators = scenario.actuators
        self._kind = self._actuators.rotor_noun
        self.expected = [expected_axes(scenario, index, each.angle) for index, each in enumerate(responses)]
        self.problems = list(self._find_problems())

    def axis_error(self, index: int) -> float:
        return float(angles_between(self.responses[index].axes, self.expected[index]).max())

    def body_gain(self, index: int) -> float:
        """The bed's momentum over what the unit should have given it."""
        return float(np.linalg.norm(self.responses[index].axes[0]))

    def _swing_gain(self, index: int) -> float:
        """How far a gimbal turned its rotor, over how far it reported."""
        return float(np.linalg.norm(self.responses[index].axes[-1])) / self.body_gain(index)

    def _find_problems(self) -> Iterator[str]:
        unclear = {index: cause for index in range(len(self.responses)) if (cause := self._unclear(index))}
        problems = [
            *unclear.values(),
            *self._wiring_problems([i for i in range(len(self.responses)) if i not in unclear]),
        ]
        yield from problems
        if not abs((force := float(np.linalg.norm(self._up))) / GRAVITY - 1) < _GRAVITY_TOLERANCE:
            yield f"the accelerometer reads {force:.3g} m/s² at rest; check its units and its range"
        elif not any(problem.startswith(MISMOUNTED) for problem in problems) and (tilted := self._tilt_problem()):
            yield tilted

    def _wiring_problems(self, clear: list[int]) -> Iterator[str]:
        astray = [index for index in clear if self.axis_error(index) > MAX_ANGLE]
        miswired = [self._miswiring(index) for index in astray]
        if astray and len(clear) == len(self.responses) and (rpy_deg := self._mounting()):
            also = "; moving every unit to another's port would look the same" if all(miswired) else ""
            yield f"{MISMOUNTED} {rpy_deg}{also}"
            return
        yield from (cause or self._unexplained(index) for index, cause in zip(astray, miswired, strict=True))
        yield from (cause for index in clear if index not in astray and (cause := self._wrong_size(index)))

    def _tilt_problem(self) -> str | None:
        if self._upright(self._up):
            return None
        return "the accelerometer says that the bed is tilted past its stop; check imu.mounting_rpy_deg"

    def _upright(self, up: Array) -> bool:
        bearing = self._scenario.air_bearing
        return (
            not bearing or math.atan2(math.hypot(*up[:2]), up[2]) <= math.radians(bearing.tilt_limit_deg) + _TILT_SLACK
        )

    def _unclear(self, index: int) -> str | None:
        """Why this response says nothing of the unit's direction."""
        response, unit = self.responses[index], f"{self._kind} {index + 1}"
        for name, gain in ((unit, response.spin_gain), (f"gimbal {index + 1}", response.gimbal_gain)):
            if gain is not None and abs(gain) < NO_ANSWER:
                causes = f"that it is free and powered, and its encoder and gear_ratio{self._dead_band}"
                return f"{name} hardly turned; check {causes}"
            if gain is not None and gain < 0:
                cure = self._reversed_feedback(index) if name == unit else None
                cure = cure or "reverse its encoder in the drive or the firmware"
                return f"{name} reports motion against its command; {cure}"
        sizes = np.linalg.norm(response.axes, axis=1)
        if np.any(response.standard_errors > MAX_STANDARD_ERROR * np.maximum(sizes, 1)):
            return f"the gyro's answer to {unit} is lost in other motion; steady the bed, keep hands off and try again"
        return self._missing_reaction(index)

    @property
    def _dead_band(self) -> str:
        wheels = self._scenario.wheels
        return ", and wheels.dead_band" if wheels and wheels.command == "duty" else ""

    def _reversed_feedback(self, index: int) -> str | None:
        """On our own board, the rig file can mend it. If the bed agrees with the feedback, the motor is reversed."""
        motor = getattr(self._rig, self._kind)[index]
        if motor.counts_per_turn:
            cure = f"counts_per_turn = {-motor.counts_per_turn}"
        elif motor.analog_rpm:
            cure = f"analog_rpm = {[-rpm + 0.0 for rpm in motor.analog_rpm]}"
        else:
            return None
        motor_too = self.responses[index].axes[0] @ self.expected[index][0] > 0
        cure += f" and sign = {-motor.sign}" if motor_too else ""
        flash = ", and flash again" if motor.analog_rpm else ""
        return f"its {'motor' if motor_too else 'feedback'} is reversed: write {cure} in its [[{self._kind}]]{flash}"

    def _missing_reaction(self, index: int) -> str | None:
        sizes, unit = np.linalg.norm(self.responses[index].axes, axis=1), f"{self._kind} {index + 1}"
        if sizes[0] < NO_ANSWER and self.responses[index].spin_gain is None:
            return self._unmoved(index)
        if sizes[0] < NO_ANSWER:
            return f"{unit} turned but the bed did not; check that it floats, clear of its stop, and the gyro's units"
        if sizes[-1] < NO_ANSWER * sizes[0]:
            return f"gimbal {index + 1} does not carry {unit}: the ports or ids of gimbals or rotors are swapped"
        return None

    def _unmoved(self, index: int) -> str:
        return (
            f"wheel {index + 1} did not turn the bed; check that both are free, and the motor's supply{self._dead_band}"
        )

    def _miswiring(self, index: int) -> str | None:
        """The wrong sign, port or zero that would give this response."""
        response, number, kind = self.responses[index], index + 1, self._kind
        gimbal_signs = (1, -1) if self._actuators.gimbals else (1,)
        others = sorted(range(self._scenario.units), key=lambda other: other != index)
        for other, spin_sign, gimbal_sign in itertools.product(others, (1, -1), gimbal_signs):
            axes = spin_sign * expected_axes(self._scenario, other, gimbal_sign * response.angle)
            axes[1:] *= gimbal_sign
            if not _agree(response.axes, axes):
                continue
            if other != index:
                unit = self._actuators.noun
                too = ", and a sign is wrong too" if -1 in (spin_sign, gimbal_sign) else ""
                return f"{unit} {number} moves the bed as {unit} {other + 1} should: ports or ids are swapped{too}"
            wrong = [part for part, sign in ((kind, spin_sign), ("gimbal", gimbal_sign)) if sign < 0]
            return self._wrong_signs(index, wrong)
        return self._wrong_zero(index)

    def _wrong_signs(self, index: int, parts: list[str]) -> str:
        if self._scenario.wheels and not self._scenario.wheels.reversible:
            return f"wheel {index + 1} spins the other way: swap two of its motor's leads, or reverse it in wheels.axes"
        signs = {part: -getattr(self._rig, part)[index].sign for part in parts}
        return "; ".join(
            f"{part} {index + 1} has the wrong sign: write sign = {sign} in its [[{part}]]"
            for part, sign in signs.items()
        )

    def _wrong_zero(self, index: int) -> str | None:
        measured, expected = self.responses[index].axes, self.expected[index]
        if not self._actuators.gimbals or not _agree(np.cross(*measured), np.cross(*expected)):
            return None
        return self._zero_advice(index, math.atan2(measured[0] @ expected[1], measured[0] @ expected[0]))

    def _zero_advice(self, index: int, ahead: float) -> str:
        gimbal, ahead_deg = self._rig.gimbal[index], math.degrees(ahead)
        zero_deg = gimbal.zero_deg - ahead_deg * gimbal.sign * gimbal.gear_ratio
        return f"gimbal {index + 1} is {abs(ahead_deg):.0f}° from where it reads; its zero_deg is about {zero_deg:.0f}"

    def _mounting(self) -> list[int] | None:
        """The mounting with which every response would be right, if there is one."""
        to_rates = np.linalg.inv(body_inertia(self._scenario))
        measured: Array = np.vstack([each.axes for each in self.responses]) @ to_rates
        expected: Array = np.vstack(self.expected) @ to_rates
        turn = best_rotation(rotation.unit(measured), rotation.unit(expected))
        if not _agree(rotation.rotate(turn, measured), expected) or not self._upright(rotation.rotate(turn, self._up)):
            return None
        if rotation.angle_between(turn, rotation.IDENTITY) < _LEAST_REMOUNTING:
            return None
        return tidy_rpy_deg(rotation.multiply(turn, quaternion(self._rig.imu.mounting_rpy_deg)))

    def _unexplained(self, index: int) -> str:
        response = self.responses[index]
        off_deg = math.degrees(self.axis_error(index))
        axis = ", ".join(f"{part:.2f}" for part in rotation.unit(response.axes[0]))
        return (
            f"{self._kind} {index + 1} acts {off_deg:.0f}° from the scenario's axes, and spins about ({axis}); "
            "check the scenario's layout and imu.mounting_rpy_deg"
        )

    def _wrong_size(self, index: int) -> str | None:
        response, unit = self.responses[index], f"{self._kind} {index + 1}"
        cheap = self._scenario.wheels and (self._scenario.wheels.command == "duty" or response.spin_gain is None)
        if cheap and not all(map(plausible, gains := (self.body_gain(index), response.spin_gain or 1.0))):
            return (
                f"{unit} moved the bed {math.prod(gains):.2f} times as much as it should; check its counts_per_turn or "
                f"steps_per_turn, the scenario's inertias and wheels.max_torque_nm{self._dead_band}"
            )
        if response.spin_gain is not None and not plausible(response.spin_gain):
            return (
                f"{unit} turned {response.spin_gain:.2f} times as fast as it should; "
                "check its torque constant, pole pairs and gear_ratio, and its inertia in the scenario"
            )
        if not plausible(moved := self.body_gain(index)):
            return (
                f"{unit} moved the bed {moved:.2f} times as much as it should; "
                "check its gear_ratio and pole pairs, and its own and the vehicle's inertia in the scenario"
            )
        if response.gimbal_gain is None:
            return None
        if not plausible(turned := self._swing_gain(index)):
            return f"gimbal {index + 1} turned {turned:.2f} times as far as it reported; check its gear_ratio"
        if not plausible(response.gimbal_gain):
            return (
                f"gimbal {index + 1} turned {response.gimbal_gain:.2f} times as far as it was told; "
                "check that it is free, and its gear_ratio and cmg.max_rate_rad_s"
            )
        return None
