"""The estimator for sensors that need no filter."""

from collections.abc import Callable, Sequence
from functools import partial

from gyrostat.flight.estimation.heading import turn_to_heading
from gyrostat.flight.frames import Frames
from gyrostat.hal.sensors import Sensor
from gyrostat.native import ffi, lib, rotation


class DirectEstimator:
    """Passes on the rate, and the first attitude sensor that has a sample. Between samples it integrates the gyro."""

    def __init__(self, frames: Frames, sensors: Sequence[Sensor], gyro_timeout_s: float) -> None:
        self._frames = frames
        self._state = ffi.new("gs_direct *", {"readings": frames.readings, "estimate": frames.estimate})
        self._state.heading, self._state.gyro_timeout_s = rotation.IDENTITY, gyro_timeout_s
        self._state.sensors, self._state.attitude = len(sensors), [sensor.place(frames.readings) for sensor in sensors]
        self.update: Callable[[int], object] = partial(lib.gs_direct_update, self._state)

    def set_heading(self, yaw: float) -> None:
        turn_to_heading(self._frames.estimate, self._state.heading, yaw)
