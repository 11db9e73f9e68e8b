"""Judges `bed verify`'s nudges on a one-axis table, where a unit shows only its effect about that axis."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gyrostat.native import Array, rotation
from gyrostat.tools.bed import mounting
from gyrostat.tools.bed.mounting import angles_between
from gyrostat.tools.bed.nudges import LEAST_EFFECT
from gyrostat.tools.bed.verdict import MAX_ANGLE, MISMOUNTED, NO_ANSWER, Verdict

_NEARLY_LEVEL = 0.3  # below this cosine between the axis and the vertical, gravity cannot tell the axis's two ends


def _turn(start: Array, end: Array) -> float:
    """The signed angle from one pair of numbers to another. A wheel has one number, so it is 0 or π."""
    cross = end[0] * start[1] - end[1] * start[0] if len(start) == 2 else 0.0
    return math.atan2(cross, float(start @ end))


class TableVerdict(Verdict):
    @cached_property
    def _hinge(self) -> Array:
        assert self._scenario.hinge is not None
        return self._scenario.hinge

    def _effects(self, index: int) -> tuple[Array, Array]:
        """As measured and as expected: about the table's axis, of a wheel's spin or of a CMG's spin and swing."""
        return self.responses[index].axes @ self._hinge, self.expected[index] @ self._hinge

    def _acts(self, index: int) -> bool:
        return bool(np.linalg.norm(self._effects(index)[1]) >= LEAST_EFFECT)

    def axis_error(self, index: int) -> float:
        return abs(_turn(*self._effects(index))) if self._acts(index) else 0.0

    def body_gain(self, index: int) -> float:
        expected = float(np.linalg.norm(self._effects(index)[1]))
        return float(np.linalg.norm(self.responses[index].axes)) / (expected if self._acts(index) else 1.0)

    def _swing_gain(self, index: int) -> float:
        return 1.0  # only a mixture of spin and swing is seen, so a gimbal's gears show in `body_gain`

    def _missing_reaction(self, index: int) -> str | None:
        if not self._acts(index) or self.body_gain(index) >= NO_ANSWER:
            return None
        if self.responses[index].spin_gain is None:
            return self._unmoved(index)
        carried = f", and that gimbal {index + 1} carries it" if self._actuators.gimbals else ""
        return (
            f"{self._kind} {index + 1} turned but the table did not; check that it is free, the gyro's units{carried}"
        )

    def _wiring_problems(self, clear: list[int]) -> Iterator[str]:
        acting = [index for index in clear if self._acts(index)]
        if acting and (rpy_deg := self._table_mounting(acting)):
            yield f"{MISMOUNTED} {rpy_deg}"
            return
        for index in clear:
            if index in acting:
                cause = self._wrong_way(index) if self.axis_error(index) > MAX_ANGLE else self._wrong_size(index)
                yield from filter(None, [cause])
            elif self.body_gain(index) > LEAST_EFFECT + NO_ANSWER:
                yield f"wheel {index + 1} turns the table, but the scenario has it across the axis; check ports and ids"

    def _table_mounting(self, acting: list[int]) -> list[int] | None:
        """A mounting that puts the gyro's answer on the table's axis, if the rig file's does not.

        A reversed wheel and an IMU that is upside down look the same to the gyro, so the accelerometer decides.
        """
        axis = np.linalg.svd(np.vstack([self.responses[index].axes for index in acting]))[2][0]
        upward = float(rotation.rotate(self._scenario.vehicle.attitude, self._hinge)[2])
        if abs(upward) > _NEARLY_LEVEL:
            axis *= math.copysign(1, upward * float(axis @ self._up))
        else:
            axis *= math.copysign(1, float(axis @ self._hinge))
        if angles_between(axis, self._hinge) <= MAX_ANGLE:
            return None
        written = mounting.quaternion(self._rig.imu.mounting_rpy_deg)
        in_sensor = rotation.unrotate(written, axis)
        for square in mounting.SQUARE_RPY_DEG:
            in_body = rotation.rotate(mounting.quaternion(square), in_sensor)
            if angles_between(in_body, self._hinge) < mounting.RIGHT_ANGLE_SLACK:
                return list(square)
        return mounting.tidy_rpy_deg(rotation.multiply(mounting.best_rotation(axis[None], self._hinge[None]), written))

    def _wrong_way(self, index: int) -> str:
        if not self._actuators.gimbals:
            return self._wrong_signs(index, ["wheel"])
        measured, expected = self._effects(index)
        if abs(_turn(-expected, measured)) > MAX_ANGLE:
            return self._zero_advice(index, _turn(expected, measured))
        return (  # its momentum about the axis is h sin δ
            f"rotor {index + 1} or gimbal {index + 1} has the wrong sign, which one axis cannot tell apart: "
            "see which turns against its axis in the scenario, and reverse its sign"
        )

    def _tilt_problem(self) -> str | None:
        expected_up = rotation.unrotate(self._scenario.vehicle.attitude, (0.0, 0.0, 1.0))
        found, expected = (float(angles_between(up, self._hinge)) for up in (self._up, expected_up))
        if abs(found - expected) <= MAX_ANGLE:
            return None
        return (
            f"the accelerometer has the table's axis {math.degrees(found):.0f}° from the vertical, and the scenario "
            f"{math.degrees(expected):.0f}°; check imu.mounting_rpy_deg, air_bearing.axis and vehicle.initial_rpy_deg"
        )
