"""Attitude from a MEMS gyro, an accelerometer and, optionally, a magnetometer. The kernel is in `native/mems/`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial

from gyrostat.flight.frames import Frames
from gyrostat.native import ffi, lib


@dataclass(frozen=True)
class MemsSettings:
    """SI. `native/mems/mems.h` describes each field."""

    gyro_noise: float
    gyro_bias: float
    gyro_drift: float
    gyro_range: float
    delay: float
    use_magnetometer: bool


class MemsEstimator:
    """The reference frame is East-North-Up with a magnetometer; without one it is level and starts at yaw 0."""

    def __init__(self, frames: Frames, settings: MemsSettings) -> None:
        self._state = ffi.new("gs_mems *", {"settings": asdict(settings)})
        self._estimate = frames.estimate
        self.update: Callable[[int], object] = partial(
            lib.gs_mems_update, self._state, frames.readings, frames.estimate
        )

    def set_heading(self, yaw: float) -> None:
        lib.gs_mems_set_heading(self._state, self._estimate, yaw)
