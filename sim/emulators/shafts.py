"""The bed as a device feels it: in SI, but about the device's own shaft or axes."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Triple = tuple[float, float, float]


@dataclass(slots=True)
class Motor:
    """The shaft of a wheel's or rotor's motor. The plant writes its motion, and the drive what acts on it."""

    torque_constant: float = 0.04
    pole_pairs: int = 7
    speed: float = 0.0
    angle: float = 0.0
    torque: float = 0.0  # as delivered
    enabled: bool = False
    wanted_torque: float = 0.0  # while there is a wanted speed, the most that may be used to reach it
    wanted_speed: float | None = None
    duty: float = 0.0  # of a bridge or an ESC, where the scenario's wheels take one

    def coast(self) -> None:
        self.enabled, self.wanted_torque, self.wanted_speed, self.duty = False, 0.0, None, 0.0

    def push(self, torque: float) -> None:
        self.enabled, self.wanted_torque, self.wanted_speed = True, torque, None

    def switch(self, duty: float) -> None:
        self.enabled, self.duty = True, duty

    def run_at(self, speed: float, torque_limit: float) -> None:
        self.enabled, self.wanted_torque, self.wanted_speed = True, torque_limit, speed


@dataclass(slots=True)
class Gimbal:
    """The output shaft of a gimbal servo. Its gears hold it still when it is not driven."""

    angle: float = 0.0
    rate: float = 0.0
    enabled: bool = False
    wanted_rate: float = 0.0


@dataclass(slots=True)
class Output:
    """What drives a rod, a thruster or a piezo."""

    command: Literal["dipole", "thruster", "piezo"]  # its place in the plant's commands
    index: int
    full: float = 1.0  # that command at full output, with its sign
    valve_tick_s: float = 0.0  # a valve's command is a share of this time; 0 for all else
    enabled: bool = False
    share: float = 0.0
    shuts_ns: int = 0  # a valve is open until then


class ImuSample(NamedTuple):
    """In the sensor's axes. A vector is None while its sensor gives nothing."""

    stamp_ns: int
    gyro: Triple | None
    accel: Triple | None
    mag: Triple | None
    gyro_bias: Triple
    attitude: tuple[float, float, float, float]  # sensor to East-North-Up, scalar first
