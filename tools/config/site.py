"""Where a scenario flies. A log keeps it beside the scenario, so that a replay builds the same flight code."""

from dataclasses import dataclass
from typing import Literal

from gyrostat.hal.sensors import Sensor, list_sensors


@dataclass(frozen=True)
class Site:
    bed: bool = False  # an operator arms and stops the run
    heading: Literal["arming", "enu", "as-is"] = "as-is"  # "arming": yaw 0 is the heading at arming
    imu: bool = False  # there is an accelerometer
    magnetometer: bool = False
    attitude: bool = False  # there is a quaternion measurement
    attitude_rate_hz: float | None = None  # of a rig's own attitude sensor; None for an IMU's solution
    attitude_delay_s: float = 0.0
    braking_power_w: float | None = None  # the most that one wheel or rotor may return to its supply
    sun: bool = False  # there is a Sun sensor
    orbit: bool = False  # a navigation receiver gives position and velocity
    live: tuple[str, ...] = ()  # the parts that a script supplied as objects; stepping counts as "control"
    further: tuple[str, ...] = ()  # the kind of each sensor that has no flag above, such as a second star tracker
    # What a rig file did to its magnetometer's readings, so that `identify` can say what it should do.
    imu_mounting_rpy_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    magnetometer_offset_ut: tuple[float, float, float] | None = None
    magnetometer_matrix: tuple[tuple[float, float, float], ...] | None = None

    def __post_init__(self) -> None:
        list_sensors(self._kinds)

    @property
    def _kinds(self) -> list[str]:
        flags = {"gyro": True, "accel": self.imu, "mag": self.magnetometer, "attitude": self.attitude, "sun": self.sun}
        return [kind for kind in flags if flags[kind]] + ["position", "velocity"] * self.orbit + list(self.further)

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return list_sensors(self._kinds)

    def sensors_of(self, kind: str) -> list[Sensor]:
        return [sensor for sensor in self.sensors if sensor.kind.reading == kind]
